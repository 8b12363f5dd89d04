//! One call's connection to the tables: its snapshot, its rights and its locks.

use std::cell::{Cell, OnceCell};
use std::ffi::CStr;
use std::ops::ControlFlow::{Break, Continue};

use pgrx::pg_sys::{self, Oid};

use super::citus::commits::{self, Change};
use super::datum::{Param, Row};
use super::lock::{Lock, Purpose};
use super::overrides::{FIXED_PATH, Overrides};
use super::own_statement::OwnStatement;
use super::spi::{Mode, Statement, Variant, Visit};
use super::{background, citus, settings, state, subtransaction, tables};
use crate::Uid;
use crate::error::{Kind, Result};
use crate::store::{Access, Transaction};

/// Which snapshot a call starts from, by the volatility of its function.
#[derive(Clone, Copy, PartialEq)]
pub enum Snapshot {
    /// That of the SQL statement that makes the call.
    OfStatement,
    /// A new one, with all that the transaction has written.
    New,
}

pub struct Session {
    /// `dql.predicate`, which stands for the graph in locks and in the rights of an admin.
    predicates: Oid,
    /// `dql.edge`, which stands for it in the rights of readers and writers.
    edges: Oid,
    sees_all_rows: bool,
    snapshot: Snapshot,
    on_latest: Cell<bool>,
    statements: Cell<usize>,
    /// Set at the first statement that needs it.
    fixed_path: OnceCell<Overrides>,
    /// `None` unless the graph is distributed.
    cluster: Option<citus::Call>,
}

impl Session {
    /// If `work` fails or raises, the caller must raise too; the abort then closes what this has opened.
    pub fn with<T>(snapshot: Snapshot, work: impl FnOnce(&Session) -> Result<T>) -> Result<T> {
        let [predicates, edges, values, packed] = [c"predicate", c"edge", c"value", c"packed"].map(table);
        let (predicates, edges, packed) = (predicates?, edges?, packed?);
        // SAFETY: a transaction is open. Turning on row-level security alters this table too, as dql_distribute does,
        // so with the lock the catalog's caches are up to date, and stay so.
        unsafe { pg_sys::LockRelationOid(packed, pg_sys::AccessShareLock as pg_sys::LOCKMODE) };
        let sees_all_rows = ![edges, values?, packed].into_iter().any(has_policies);
        let mut session = Session {
            predicates,
            edges,
            sees_all_rows,
            snapshot,
            on_latest: Cell::new(false),
            statements: Cell::new(0),
            fixed_path: OnceCell::new(),
            cluster: None,
        };
        // SAFETY: a function runs in a transaction, under its statement's snapshot. Each push has its pop below.
        unsafe {
            pg_sys::SPI_connect();
            if snapshot == Snapshot::New {
                session.push_snapshot();
            }
        }
        crate::write::require(&session, Access::Read)?;
        // SAFETY: SPI is connected, and the call is ended below.
        session.cluster = unsafe { citus::Call::begin(predicates, packed, session.is_repeatable(), sees_all_rows) }?;
        let result = work(&session)?;
        if let Some(cluster) = session.cluster.take() {
            cluster.end();
        }
        if let Some(path) = session.fixed_path.take() {
            path.end();
        }
        // SAFETY: as above.
        unsafe {
            if snapshot == Snapshot::New {
                pg_sys::PopActiveSnapshot();
            }
            pg_sys::SPI_finish();
        }
        Ok(result)
    }

    /// # Safety
    /// The snapshot must be popped again.
    unsafe fn push_snapshot(&self) {
        // SAFETY: a transaction is open, and a volatile function does not run in parallel mode.
        unsafe {
            pg_sys::CommandCounterIncrement();
            pg_sys::PushActiveSnapshot(if self.on_latest.get() {
                pg_sys::GetLatestSnapshot()
            } else {
                pg_sys::GetTransactionSnapshot()
            });
        }
    }

    pub fn read(&self, statement: &Statement, params: &[Param], visit: Visit) -> Result<()> {
        self.run(statement, Mode::Read, params, visit)
    }

    /// The first row, as `convert` reads it.
    pub fn read_one<T>(
        &self,
        statement: &Statement,
        params: &[Param],
        convert: impl Fn(&Row) -> Result<T>,
    ) -> Result<Option<T>> {
        let mut first = None;
        self.read(statement, params, &mut |row| convert(row).map(|value| first = Some(value)).map(Break))?;
        Ok(first)
    }

    pub fn read_all<T>(
        &self,
        statement: &Statement,
        params: &[Param],
        convert: impl Fn(&Row) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut all = Vec::new();
        self.read(statement, params, &mut |row| convert(row).map(|value| all.push(value)).map(Continue))?;
        Ok(all)
    }

    /// Visits what the statement returns.
    pub fn write_returning(&self, statement: &Statement, params: &[Param], visit: Visit) -> Result<()> {
        self.run(statement, if self.on_latest.get() { Mode::WriteOnLatest } else { Mode::Write }, params, visit)
    }

    pub fn write(&self, statement: &Statement, params: &[Param]) -> Result<()> {
        self.write_returning(statement, params, &mut |_| Ok(Continue(())))
    }

    fn run(&self, statement: &Statement, mode: Mode, params: &[Param], visit: Visit) -> Result<()> {
        self.statements.set(self.statements.get() + 1);
        let _own = OwnStatement::begin();
        let (variant, visit): (Variant, Visit) = match &self.cluster {
            // A policy may call a function that depends on the path.
            None if statement.is_qualified && self.sees_all_rows && self.fixed_path.get().is_none() => {
                (Variant::AnyPath, visit)
            }
            None => {
                self.fix_path();
                (Variant::Local, visit)
            }
            Some(cluster) => (Variant::Distributed, &mut move |row| {
                cluster.looks.saw(row);
                visit(row)
            }),
        };
        // SAFETY: a session exists only while SPI is connected under a snapshot, and each statement has one caller.
        unsafe { statement.run(variant, mode, params, visit) }
    }

    fn fix_path(&self) {
        if !self.is_distributed() {
            self.fixed_path.get_or_init(|| Overrides::begin(&[FIXED_PATH]));
        }
    }

    /// Reads and moves a sequence with nobody in between.
    pub fn with_counters_locked<T>(&self, work: impl FnOnce() -> T) -> T {
        Lock::exclusive(self.predicates, Purpose::Counters).during(work)
    }

    pub fn try_lock_for_write(&self) -> bool {
        self.announce(Change::Triples);
        Lock::shared(self.predicates, Purpose::Schema).try_acquire()
    }

    pub fn is_distributed(&self) -> bool {
        self.cluster.is_some()
    }

    /// Runs `work`, which only reads, on one state of the whole graph. On one server that is the snapshot's.
    pub fn on_one_state<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        if !self.is_distributed() {
            return work();
        }
        commits::hold(self.predicates);
        self.refresh();
        tables::shards::refuse_if_in_doubt(self)?;
        work().inspect(|_| commits::let_go(self.predicates))
    }

    pub fn without_repacks<T>(&self, work: impl FnOnce() -> T) -> T {
        commits::without_repacks(self.predicates, work)
    }

    /// Comes before the wait for the lock that the change needs.
    fn announce(&self, change: Change) {
        if let Some(cluster) = &self.cluster {
            cluster.stop_reading();
            commits::announce(self.predicates, change);
        }
    }
}

pub fn table(name: &CStr) -> Result<Oid> {
    // SAFETY: both are lookups in the catalog, which give an invalid oid for what is not there.
    let table = unsafe { pg_sys::get_relname_relid(name.as_ptr(), pg_sys::get_namespace_oid(c"dql".as_ptr(), true)) };
    if table == Oid::INVALID {
        return Err(Kind::NotReady.error(format!("the table dql.{} is missing", name.to_string_lossy())));
    }
    Ok(table)
}

/// Whether row-level security restricts the current role on this table.
pub fn has_policies(table: Oid) -> bool {
    // SAFETY: a lookup in the catalog.
    unsafe { pg_sys::check_enable_rls(table, Oid::INVALID, true) == pg_sys::CheckEnableRlsResult::RLS_ENABLED as i32 }
}

/// The transaction's id, which it has from its first write on.
pub fn writer_id() -> Option<pg_sys::TransactionId> {
    // SAFETY: reads a variable of the transaction.
    Some(unsafe { pg_sys::GetTopTransactionIdIfAny() }).filter(|&id| id != pg_sys::TransactionId::INVALID)
}

/// Tells two snapshots apart if any transaction ended between them: that raises the one, or lowers the other.
fn commits_seen() -> (pg_sys::TransactionId, u32) {
    // SAFETY: a session has an active snapshot.
    let snapshot = unsafe { &*pg_sys::GetActiveSnapshot() };
    (snapshot.xmax, snapshot.xcnt)
}

thread_local! {
    /// The last transaction that changed the schema after commits that its snapshot misses. It sees the packed rows
    /// that it derived from the latest state together with older ones, and those do not fit each other.
    static AHEAD_OF_SNAPSHOT: Cell<Option<pg_sys::TransactionId>> = const { Cell::new(None) };
}

fn is_ahead_of_snapshot() -> bool {
    AHEAD_OF_SNAPSHOT.get().is_some_and(|id| Some(id) == writer_id())
}

impl Transaction for Session {
    fn may_read_packed(&self) -> bool {
        self.sees_all_rows && settings::ENABLE_PACKED.get() && (self.on_latest.get() || !is_ahead_of_snapshot())
    }

    fn sees_all_rows(&self) -> bool {
        self.sees_all_rows
    }

    fn has_access(&self, access: Access) -> Result<bool> {
        let (table, right) = match access {
            Access::Read => (self.edges, pg_sys::ACL_SELECT),
            Access::Write => (self.edges, pg_sys::ACL_INSERT),
            Access::Admin => (self.predicates, pg_sys::ACL_UPDATE),
        };
        // SAFETY: looks up a table that exists, for the current role.
        Ok(unsafe { pg_sys::pg_class_aclcheck(table, pg_sys::GetUserId(), right as pg_sys::AclMode) }
            == pg_sys::AclResult::ACLCHECK_OK)
    }

    fn is_repeatable(&self) -> bool {
        // SAFETY: reads a variable of this backend.
        unsafe { pg_sys::XactIsoLevel >= pg_sys::XACT_REPEATABLE_READ as i32 }
    }

    fn refresh(&self) -> bool {
        let before = commits_seen();
        if self.snapshot == Snapshot::New {
            // SAFETY: replaces the snapshot that this session pushed.
            unsafe {
                pg_sys::PopActiveSnapshot();
                self.push_snapshot();
            }
        }
        // A commit reaches the workers after the coordinator, whose snapshot therefore does not tell.
        self.is_distributed() || commits_seen() != before
    }

    fn state(&self) -> Option<u64> {
        if self.is_distributed() { None } else { state::current(self.predicates) }
    }

    fn begin_look(&self) {
        if let Some(cluster) = &self.cluster {
            cluster.looks.begin();
        }
    }

    fn end_look(&self) -> bool {
        self.cluster.as_ref().is_none_or(|cluster| cluster.looks.end())
    }

    fn on_latest(&self, work: &mut dyn FnMut() -> Result<()>) -> Result<()> {
        let outer = self.on_latest.replace(self.is_repeatable());
        self.refresh();
        work()?;
        self.on_latest.set(outer);
        self.refresh();
        Ok(())
    }

    fn lock_for_write(&self) -> Result<()> {
        refuse_if_read_only();
        self.announce(Change::Triples);
        Lock::shared(self.predicates, Purpose::Schema).acquire();
        Ok(())
    }

    fn lock_for_alter(&self) -> Result<()> {
        refuse_if_read_only();
        self.announce(Change::Schema);
        Lock::exclusive(self.predicates, Purpose::Schema).acquire();
        if self.is_distributed() {
            return tables::shards::refuse_if_in_doubt(self);
        }
        if !self.is_repeatable() {
            return Ok(());
        }
        let seen = commits_seen();
        self.on_latest(&mut || {
            if commits_seen() != seen {
                // SAFETY: the transaction may write, and so may have an id.
                AHEAD_OF_SNAPSHOT.set(Some(unsafe { pg_sys::GetTopTransactionId() }));
            }
            Ok(())
        })
    }

    /// A transaction that has written holds locks that it cannot give back anyway, and many subtransactions in one
    /// would slow down every snapshot on the server.
    fn may_give_back(&self) -> bool {
        writer_id().is_none()
    }

    fn tentatively(&self, work: &mut dyn FnMut() -> Result<bool>) -> Result<bool> {
        // The end of the subtransaction would undo that.
        self.fix_path();
        // SAFETY: a writer is not in parallel mode. `refresh` replaces the session's snapshot, so the subtransaction
        // gets one of its own to replace.
        unsafe {
            subtransaction::run(|| {
                self.push_snapshot();
                work().inspect(|_| pg_sys::PopActiveSnapshot())
            })
        }
        .inspect(|_| _ = self.refresh())
    }

    fn lock_keys(&self, keys: &[i64]) -> Result<()> {
        // A look may hold up the very commit that frees a key.
        self.end_look();
        tables::locks::lock_keys(self, keys)?;
        // A key is free once its holder has committed on the coordinator, which is before the workers have.
        if self.is_distributed() {
            commits::wait_for_those_under_way(self.predicates);
        }
        Ok(())
    }

    /// Under a stricter level, rewriting rows that others read could cost them or us a serialization failure.
    fn try_lock_for_repack(&self) -> bool {
        let is_locked = self.sees_all_rows
            && !self.is_repeatable()
            && Lock::exclusive(self.predicates, Purpose::Repacking).try_acquire();
        if is_locked {
            self.announce(Change::Packing);
        }
        is_locked
    }

    fn repack_is_due(&self, patches: usize) -> bool {
        background::repack_is_due(patches)
    }

    fn repack_after_commit(&self) {
        background::repack_after_commit();
    }

    fn reserve_uids(&self, highest: Uid) -> Result<()> {
        tables::uids::reserve(self, highest)
    }

    fn allocate_uids(&self, count: usize) -> Result<Uid> {
        tables::uids::allocate(self, count)
    }

    fn statements(&self) -> usize {
        self.statements.get()
    }
}

/// A standby's transactions are read-only too.
pub fn refuse_if_read_only() {
    // SAFETY: raises an error or does nothing.
    unsafe { pg_sys::PreventCommandIfReadOnly(c"a write to the graph".as_ptr()) };
}
