//! The calling convention of a trigger function: an event with its rows in, a row out.

use std::marker::PhantomData;

use pgrx::PgTupleDesc;
use pgrx::pg_sys::{self, Datum, Oid};

use super::call::{Output, varlena};
use super::datum::Row;
use crate::error::{Kind, Result};

pub enum Event<'a> {
    Statement,
    Insert(Tuple<'a>),
    Update { old: Tuple<'a>, new: Tuple<'a> },
    Delete(Tuple<'a>),
}

impl<'a> Event<'a> {
    /// # Safety
    /// `data` must be what PostgreSQL passed to the trigger function that is running.
    pub(super) unsafe fn of(data: &'a pg_sys::TriggerData) -> Event<'a> {
        if data.tg_event & pg_sys::TRIGGER_EVENT_ROW == 0 {
            return Event::Statement;
        }
        // SAFETY: a row's event has the tuples that are read below, and they are rows of its relation.
        let tuple = |tuple| unsafe { Tuple::deform(tuple, (*data.tg_relation).rd_att) };
        match data.tg_event & pg_sys::TRIGGER_EVENT_OPMASK {
            pg_sys::TRIGGER_EVENT_INSERT => Event::Insert(tuple(data.tg_trigtuple)),
            pg_sys::TRIGGER_EVENT_UPDATE => {
                Event::Update { old: tuple(data.tg_trigtuple), new: tuple(data.tg_newtuple) }
            }
            _ => Event::Delete(tuple(data.tg_trigtuple)),
        }
    }
}

pub struct Tuple<'a> {
    original: pg_sys::HeapTuple,
    description: pg_sys::TupleDesc,
    types: Vec<Oid>,
    datums: Vec<Datum>,
    nulls: Vec<bool>,
    call: PhantomData<&'a pg_sys::TriggerData>,
}

impl Tuple<'_> {
    /// # Safety
    /// The description must be the tuple's, and both must outlive the result.
    unsafe fn deform(original: pg_sys::HeapTuple, description: pg_sys::TupleDesc) -> Self {
        // SAFETY: this wrapper only borrows the description.
        let types: Vec<Oid> =
            unsafe { PgTupleDesc::from_pg_unchecked(description) }.iter().map(|it| it.atttypid).collect();
        let (mut datums, mut nulls) = (vec![Datum::null(); types.len()], vec![true; types.len()]);
        // SAFETY: there is room for each column.
        unsafe { pg_sys::heap_deform_tuple(original, description, datums.as_mut_ptr(), nulls.as_mut_ptr()) };
        Tuple { original, description, types, datums, nulls, call: PhantomData }
    }

    pub fn row(&self) -> Row<'_> {
        // SAFETY: the datums point into the tuple, which outlives the call.
        unsafe { Row::new(&self.types, &self.datums, &self.nulls) }
    }

    pub fn unchanged(&self) -> Output {
        Output::Tuple(self.original)
    }

    /// A copy with other contents, or nulls, in some columns. Each comes with the varlena type that it must have.
    pub fn with_varlenas(&self, columns: &[(usize, Oid, Option<&[u8]>)]) -> Result<Output> {
        let (mut datums, mut nulls) = (self.datums.clone(), self.nulls.clone());
        for &(column, oid, content) in columns {
            if self.types.get(column) != Some(&oid) {
                return Err(Kind::Misuse.error("the trigger function does not fit the columns of this relation"));
            }
            (datums[column], nulls[column]) = (content.map_or(Datum::null(), varlena), content.is_none());
        }
        // SAFETY: each column has a datum of its type. The copy is made in the memory that the executor has for the row.
        Ok(Output::Tuple(unsafe { pg_sys::heap_form_tuple(self.description, datums.as_mut_ptr(), nulls.as_mut_ptr()) }))
    }
}
