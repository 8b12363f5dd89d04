//! Prepared statements over SPI. pgrx's own `Spi` takes a transaction id and keeps results until the commit.

use std::ffi::{CStr, c_int};
use std::ops::ControlFlow::Continue;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::Relaxed;

use pgrx::pg_sys::{self, Datum, Oid};

use super::datum::{Param, Row};
use crate::error::{Kind, Result};
use crate::graph::Flow;

/// Planned at its first use, for the types of that call's parameters, and kept for the life of the backend.
/// PostgreSQL plans it again whenever the tables or the role's policies change.
pub struct Statement {
    /// Both by [`Variant`].
    sql: [&'static CStr; 3],
    plan: [AtomicPtr<pg_sys::_SPI_plan>; 3],
    pub is_qualified: bool,
}

/// Each has a plan of its own, since PostgreSQL plans again whenever the `search_path` differs from the last time.
#[derive(Clone, Copy, PartialEq)]
pub enum Variant {
    /// On this server, under the caller's `search_path`.
    AnyPath,
    /// On this server, under the fixed one.
    Local,
    /// On the workers of Citus, under the fixed one.
    Distributed,
}

/// Which snapshot a statement runs on.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// The active one. The statement only reads.
    Read,
    /// The one that SQL would take for a new statement.
    Write,
    /// The latest, even in a repeatable transaction.
    WriteOnLatest,
}

pub type Visit<'a> = &'a mut dyn FnMut(&Row) -> Flow;

impl Statement {
    pub const fn new(sql: &'static CStr) -> Statement {
        Statement { sql: [sql; 3], plan: [const { AtomicPtr::new(std::ptr::null_mut()) }; 3], is_qualified: false }
    }

    /// For text that names the schema of every operator, function and type. A query that needs no other statement
    /// leaves the `search_path` alone, and setting that would be a tenth of a small query's time.
    pub const fn qualified(sql: &'static CStr) -> Statement {
        Statement { is_qualified: true, ..Statement::new(sql) }
    }

    /// Another text for Citus, which can push down neither `ctid` nor a lateral probe.
    pub const fn distributed(mut self, sql: &'static CStr) -> Statement {
        self.sql[Variant::Distributed as usize] = sql;
        self
    }

    /// Visits each row as it comes. A visitor that stops early also stops the statement.
    ///
    /// # Safety
    /// SPI must be connected, a snapshot active, and the parameters of the same types in every call.
    pub unsafe fn run(&self, variant: Variant, mode: Mode, params: &[Param], visit: Visit) -> Result<()> {
        if params.iter().any(Param::is_too_large) {
            return Err(Kind::Limit
                .error("the values of one statement take more than 1 GB")
                .hint("Write fewer at once."));
        }
        let _planner = IndexScansOnly::set();
        // SAFETY: the caller's promises are those that these need.
        unsafe {
            let plan = self.plan(variant, params)?;
            #[cfg(not(feature = "pg13"))]
            if mode != Mode::WriteOnLatest {
                return streaming::run(plan, mode, params, visit);
            }
            run_and_collect(plan, mode, params, visit)
        }
    }

    /// # Safety
    /// SPI must be connected.
    unsafe fn plan(&self, variant: Variant, params: &[Param]) -> Result<pg_sys::SPIPlanPtr> {
        let (sql, kept) = (self.sql[variant as usize], &self.plan[variant as usize]);
        if kept.load(Relaxed).is_null() {
            let mut types: Vec<Oid> = params.iter().map(|param| param.oid).collect();
            // Citus needs the values to choose shards, and itself says when a generic plan will do.
            let options = if variant == Variant::Distributed { 0 } else { pg_sys::CURSOR_OPT_GENERIC_PLAN as c_int };
            // SAFETY: SPI copies the text and the types, and `SPI_keepplan` moves the plan out of this call's memory.
            unsafe {
                let plan = pg_sys::SPI_prepare_cursor(sql.as_ptr(), types.len() as c_int, types.as_mut_ptr(), options);
                check(pg_sys::SPI_keepplan(plan))?;
                kept.store(plan, Relaxed);
            }
        }
        Ok(kept.load(Relaxed))
    }
}

/// SPI returns a negative code only when it is misused; all else is raised.
fn check(code: c_int) -> Result<()> {
    if code < 0 { Err(Kind::NotReady.error(format!("SPI failed with code {code}"))) } else { Ok(()) }
}

/// # Safety
/// `description` must be a valid tuple descriptor.
unsafe fn column_types(description: pg_sys::TupleDesc) -> Vec<Oid> {
    // SAFETY: columns are numbered from 1 to `natts`.
    unsafe { (1..=(*description).natts).map(|column| pg_sys::SPI_gettypeid(description, column)).collect() }
}

/// # Safety
/// As for [`Statement::run`].
unsafe fn run_and_collect(plan: pg_sys::SPIPlanPtr, mode: Mode, params: &[Param], visit: Visit) -> Result<()> {
    let mut datums: Vec<Datum> = params.iter().map(|param| param.datum().unwrap_or(Datum::null())).collect();
    let nulls: Vec<u8> = params.iter().map(|param| if param.datum().is_some() { b' ' } else { b'n' }).collect();
    let none = std::ptr::null_mut();
    // SAFETY: the arrays have one entry for each parameter, and the table's tuples fit its descriptor until it is freed.
    unsafe {
        let snapshot = if mode == Mode::WriteOnLatest { pg_sys::GetLatestSnapshot() } else { none };
        check(pg_sys::SPI_execute_snapshot(
            plan,
            datums.as_mut_ptr(),
            nulls.as_ptr().cast(),
            snapshot,
            none,
            mode == Mode::Read,
            true,
            0,
        ))?;
        let (table, count) = (pg_sys::SPI_tuptable, pg_sys::SPI_processed as usize);
        if table.is_null() {
            return Ok(());
        }
        let types = column_types((*table).tupdesc);
        let (mut datums, mut nulls) = (vec![Datum::null(); types.len()], vec![true; types.len()]);
        let mut flow = Ok(Continue(()));
        for position in 0..count {
            pg_sys::heap_deform_tuple(
                *(*table).vals.add(position),
                (*table).tupdesc,
                datums.as_mut_ptr(),
                nulls.as_mut_ptr(),
            );
            flow = visit(&Row::new(&types, &datums, &nulls));
            if flow != Ok(Continue(())) {
                break;
            }
        }
        pg_sys::SPI_freetuptable(table);
        flow.map(drop)
    }
}

/// Rows straight from the executor, without a copy. PostgreSQL 13's SPI cannot do this.
#[cfg(not(feature = "pg13"))]
mod streaming {
    use pgrx::pg_guard;

    use super::*;

    #[repr(C)]
    struct Receiver<'a> {
        /// First, so that PostgreSQL's pointer to it is a pointer to all this.
        callbacks: pg_sys::DestReceiver,
        types: Vec<Oid>,
        visit: Visit<'a>,
        flow: Flow,
    }

    /// # Safety
    /// As for [`Statement::run`].
    pub unsafe fn run(plan: pg_sys::SPIPlanPtr, mode: Mode, params: &[Param], visit: Visit) -> Result<()> {
        let callbacks = pg_sys::DestReceiver {
            receiveSlot: Some(receive),
            rStartup: Some(start),
            rShutdown: Some(end),
            rDestroy: Some(end),
            mydest: pg_sys::CommandDest::DestNone,
        };
        let mut receiver = Receiver { callbacks, types: Vec::new(), visit, flow: Ok(Continue(())) };
        // SAFETY: the list has room for each parameter, and it and the receiver outlive the execution.
        unsafe {
            let list = pg_sys::makeParamList(params.len() as c_int);
            for (position, param) in params.iter().enumerate() {
                let (value, isnull) = (param.datum().unwrap_or(Datum::null()), param.datum().is_none());
                let entry = pg_sys::ParamExternData {
                    value,
                    isnull,
                    pflags: pg_sys::PARAM_FLAG_CONST as u16,
                    ptype: param.oid,
                };
                (*list).params.as_mut_ptr().add(position).write(entry);
            }
            let dest = (&raw mut receiver).cast();
            // Citus crashes on a list that is there but empty.
            let params = if params.is_empty() { std::ptr::null_mut() } else { list };
            let options =
                pg_sys::SPIExecuteOptions { params, read_only: mode == Mode::Read, dest, ..Default::default() };
            check(pg_sys::SPI_execute_plan_extended(plan, &options))?;
            pg_sys::pfree(list.cast());
        }
        receiver.flow.map(drop)
    }

    #[pg_guard]
    unsafe extern "C-unwind" fn start(
        receiver: *mut pg_sys::DestReceiver,
        _operation: c_int,
        description: pg_sys::TupleDesc,
    ) {
        // SAFETY: this is the receiver that `run` made, and the descriptor is that of the rows to come.
        unsafe { (*receiver.cast::<Receiver>()).types = column_types(description) };
    }

    #[pg_guard]
    unsafe extern "C-unwind" fn receive(
        slot: *mut pg_sys::TupleTableSlot,
        receiver: *mut pg_sys::DestReceiver,
    ) -> bool {
        // SAFETY: this is the receiver that `run` made. Once deformed, the slot has a datum and a flag for each column,
        // which stay valid until this returns.
        unsafe {
            let receiver = &mut *receiver.cast::<Receiver>();
            let columns = receiver.types.len();
            if ((*slot).tts_nvalid as usize) < columns {
                pg_sys::slot_getsomeattrs_int(slot, columns as c_int);
            }
            let datums = std::slice::from_raw_parts((*slot).tts_values, columns);
            let nulls = std::slice::from_raw_parts((*slot).tts_isnull, columns);
            receiver.flow = (receiver.visit)(&Row::new(&receiver.types, datums, nulls));
            matches!(receiver.flow, Ok(Continue(())))
        }
    }

    extern "C-unwind" fn end(_receiver: *mut pg_sys::DestReceiver) {}
}

/// Each statement is written for one plan: nested loops over index scans. A kept plan made from the statistics of an
/// empty table would scan it for ever after, so the planner is given no choice. Setting the variables themselves
/// costs nanoseconds where a `SET` clause costs microseconds.
struct IndexScansOnly([bool; SWITCHES.len()]);

type Switch = fn() -> *mut bool;

const SWITCHES: [(Switch, bool); 10] = [
    (|| &raw mut pg_sys::enable_indexscan, true),
    (|| &raw mut pg_sys::enable_tidscan, true),
    (|| &raw mut pg_sys::enable_nestloop, true),
    (|| &raw mut pg_sys::enable_seqscan, false),
    (|| &raw mut pg_sys::enable_bitmapscan, false),
    (|| &raw mut pg_sys::enable_hashjoin, false),
    (|| &raw mut pg_sys::enable_mergejoin, false),
    (|| &raw mut pg_sys::enable_hashagg, false),
    (|| &raw mut pg_sys::enable_sort, false),
    (|| &raw mut pg_sys::jit_enabled, false),
];

impl IndexScansOnly {
    fn set() -> IndexScansOnly {
        // SAFETY: these are variables of this backend, which has one thread.
        IndexScansOnly(SWITCHES.map(|(switch, wanted)| unsafe { switch().replace(wanted) }))
    }
}

impl Drop for IndexScansOnly {
    fn drop(&mut self) {
        for ((switch, _), before) in SWITCHES.into_iter().zip(self.0) {
            // SAFETY: as in `set`.
            unsafe { switch().write(before) };
        }
    }
}
