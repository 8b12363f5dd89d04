//! The calling convention of our SQL functions: arguments in, one value or a set of them out.
//!
//! `#[pg_extern]` would pass jsonb through `serde_json::Value`, and generate the SQL that we write by hand.

use pgrx::pg_sys::{self, Datum, FunctionCallInfo, Oid};

use super::datum::{Row, varlena_header};
use super::trigger::Event;
use super::{host, report};
use crate::error::{Kind, Result};

/// What a function returns.
pub enum Output {
    Null,
    Void,
    Bool(bool),
    Int8(i64),
    /// The content of a text, json or jsonb.
    Varlena(Vec<u8>),
    /// A trigger's row. With `Void` it returns none.
    Tuple(pg_sys::HeapTuple),
}

/// Defines C functions for `CREATE FUNCTION … LANGUAGE c`. Each one lists the types of its arguments.
macro_rules! sql_functions {
    ($($(#[$meta:meta])* fn $name:ident($call:pat_param $(, $oid:ident)*) $body:block)*) => {$(
        const _: () = {
            #[unsafe(export_name = concat!("pg_finfo_", stringify!($name)))]
            extern "C" fn version() -> &'static pgrx::pg_sys::Pg_finfo_record {
                &pgrx::pg_sys::Pg_finfo_record { api_version: 1 }
            }
        };

        $(#[$meta])*
        #[pgrx::pg_guard]
        #[unsafe(no_mangle)]
        unsafe extern "C-unwind" fn $name(info: pgrx::pg_sys::FunctionCallInfo) -> pgrx::pg_sys::Datum {
            let types = [$(pgrx::pg_sys::$oid),*];
            // SAFETY: PostgreSQL calls it as the install script declares it, which is with these types.
            unsafe { $crate::pg::call::dispatch(info, stringify!($name), &types, |$call| $body) }
        }
    )*};
}

pub(super) use sql_functions;

pub struct Call<'a> {
    pub arguments: Row<'a>,
    info: FunctionCallInfo,
}

/// # Safety
/// `info` must be that of a call whose arguments have these types.
pub unsafe fn dispatch(
    info: FunctionCallInfo,
    name: &'static str,
    types: &[Oid],
    body: impl FnOnce(&Call) -> Result<Output>,
) -> Datum {
    let _allowance = host::Allowance::begin();
    // SAFETY: the call has `nargs` arguments, which stay valid until it returns.
    let given = unsafe { (*info).args.as_slice((*info).nargs as usize) };
    let (datums, nulls): (Vec<Datum>, Vec<bool>) = given.iter().map(|it| (it.value, it.isnull)).unzip();
    // SAFETY: as above.
    let call = Call { arguments: unsafe { Row::new(types, &datums, &nulls) }, info };
    match report::reraising(name, || body(&call)) {
        Err(error) => report::raise(error, name),
        Ok(Output::Null) => {
            // SAFETY: this is how a function says that its result is null, or that its set is empty.
            unsafe {
                (*info).isnull = true;
                if pgrx::is_a((*info).resultinfo, pg_sys::NodeTag::T_ReturnSetInfo) && (*(*info).flinfo).fn_retset {
                    (*(*info).resultinfo.cast::<pg_sys::ReturnSetInfo>()).isDone = pg_sys::ExprDoneCond::ExprEndResult;
                }
            }
            Datum::null()
        }
        Ok(Output::Void) => Datum::null(),
        Ok(Output::Bool(truth)) => Datum::from(truth),
        Ok(Output::Int8(number)) => Datum::from(number),
        Ok(Output::Varlena(content)) => varlena(&content),
        Ok(Output::Tuple(tuple)) => Datum::from(tuple),
    }
}

/// A copy in the current memory context.
pub(super) fn varlena(content: &[u8]) -> Datum {
    let header = varlena_header(content.len() + 4);
    // SAFETY: palloc gives room for both parts or raises an error, as it does for a size that a header cannot hold.
    unsafe {
        let copy = pg_sys::palloc(content.len() + header.len()).cast::<u8>();
        copy.copy_from_nonoverlapping(header.as_ptr(), header.len());
        copy.add(header.len()).copy_from_nonoverlapping(content.as_ptr(), content.len());
        Datum::from(copy)
    }
}

/// Takes the content of each row's only column.
pub type Emit<'a> = &'a mut dyn FnMut(&[u8]);

impl Call<'_> {
    /// Returns a set of text or jsonb through a tuplestore, which spills to disk past `work_mem`.
    pub fn rows(&self, oid: Oid, produce: impl FnOnce(Emit) -> Result<()>) -> Result<Output> {
        use pg_sys::SetFunctionReturnMode::{SFRM_Materialize, SFRM_Materialize_Random};
        // SAFETY: this is the materialize protocol of fmgr's README: store and descriptor are made in the query's
        // memory and handed over in the `ReturnSetInfo`, and the store copies each row.
        unsafe {
            let result = (*self.info).resultinfo.cast::<pg_sys::ReturnSetInfo>();
            if !pgrx::is_a(result.cast(), pg_sys::NodeTag::T_ReturnSetInfo)
                || (*result).allowedModes & SFRM_Materialize as i32 == 0
            {
                return Err(Kind::Misuse.error("this function returns a set, which cannot be taken here"));
            }
            let outer = pg_sys::MemoryContextSwitchTo((*(*result).econtext).ecxt_per_query_memory);
            let description = pg_sys::CreateTemplateTupleDesc(1);
            pg_sys::TupleDescInitEntry(description, 1, c"value".as_ptr(), oid, -1, 0);
            let can_rewind = (*result).allowedModes & SFRM_Materialize_Random as i32 != 0;
            let store = pg_sys::tuplestore_begin_heap(can_rewind, false, pg_sys::work_mem);
            pg_sys::MemoryContextSwitchTo(outer);
            ((*result).returnMode, (*result).setResult, (*result).setDesc) = (SFRM_Materialize, store, description);

            produce(&mut |content| {
                let (mut datum, mut is_null) = (varlena(content), false);
                pg_sys::tuplestore_putvalues(store, description, &raw mut datum, &raw mut is_null);
                pg_sys::pfree(datum.cast_mut_ptr());
            })?;
        }
        Ok(Output::Void)
    }

    pub fn trigger_event(&self) -> Result<Event<'_>> {
        // SAFETY: the context of a call is null or a node, and its tag says which.
        unsafe {
            let context = (*self.info).context;
            if !pgrx::is_a(context, pg_sys::NodeTag::T_TriggerData) {
                return Err(Kind::Misuse.error("a trigger function can only be called as a trigger"));
            }
            Ok(Event::of(&*context.cast()))
        }
    }

    pub fn lines(&self, lines: Vec<String>) -> Result<Output> {
        self.rows(pg_sys::TEXTOID, |emit| {
            lines.iter().for_each(|line| emit(line.as_bytes()));
            Ok(())
        })
    }
}
