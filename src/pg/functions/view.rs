//! The functions behind the view `dql.triples`: two that show stored bytes as jsonb, and the trigger that writes.

use std::cell::RefCell;
use std::ffi::c_void;

use pgrx::pg_guard;
use pgrx::pg_sys::{self, CommandId, SubTransactionId};

use crate::error::{Kind, Result};
use crate::pg::call::{Output, sql_functions};
use crate::pg::datum::Row;
use crate::pg::jsonb::JsonbSink;
use crate::pg::report;
use crate::pg::session::{Session, Snapshot};
use crate::pg::trigger::{Event, Tuple};
use crate::reply::Sink;
use crate::value::{Facets, ScalarType, Value};
use crate::write::{Edits, Preview, ViewRow, shown_value};

const SUBJECT: usize = 0;
const PREDICATE: usize = 1;
const OBJECT: usize = 2;
const VALUE: usize = 3;
const LANG: usize = 4;
const FACETS: usize = 5;

sql_functions! {
    fn dql_value_to_jsonb(call, BYTEAOID, TEXTOID) {
        let (stored, type_name) = (call.arguments.bytea(0)?, call.arguments.text(1)?);
        let value = ScalarType::from_name(type_name).map_or_else(|| Value::decode(stored), |it| shown_value(stored, it));
        JsonbSink::of_value(&value?).map(Output::Varlena)
    }

    fn dql_facets_to_jsonb(call, BYTEAOID) {
        Ok(facets_jsonb(&Facets::decode(call.arguments.bytea(0)?)?)?.map_or(Output::Null, Output::Varlena))
    }

    fn dql_write_triples(call) {
        match call.trigger_event()? {
            Event::Insert(new) => with_edits(|edits| add(edits, None, &new)),
            Event::Update { old, new } => with_edits(|edits| add(edits, Some(&old), &new)),
            Event::Delete(old) => with_edits(|edits| {
                let columns = old.row();
                let row = read_row(edits, &columns)?;
                Ok(if edits.delete(&row)? { old.unchanged() } else { Output::Void })
            }),
            Event::Statement => {
                Pending::take().map(|it| Session::with(Snapshot::New, |session| it.edits.write(session))).transpose()?;
                Ok(Output::Void)
            }
        }
    }
}

fn with_edits(work: impl FnOnce(&mut Edits) -> Result<Output>) -> Result<Output> {
    let mut pending = Pending::take().unwrap_or_else(Pending::new);
    let returned = work(&mut pending.edits)?;
    PENDING.with_borrow_mut(|all| all.push(pending));
    Ok(returned)
}

/// Returns the row for RETURNING, or none if the statement has updated it before.
fn add(edits: &mut Edits, old: Option<&Tuple>, new: &Tuple) -> Result<Output> {
    let (old_columns, columns) = (old.map(Tuple::row), new.row());
    let row = read_row(edits, &columns)?;
    let preview = match old_columns.as_ref().map(|columns| read_row(edits, columns)).transpose()? {
        None => Some(edits.insert(&row)?),
        Some(old) => edits.update(&old, &row)?,
    };
    let Some(Preview { value, facets }) = preview else { return Ok(Output::Void) };
    new.with_varlenas(&[
        (VALUE, pg_sys::JSONBOID, value.as_ref().map(JsonbSink::of_value).transpose()?.as_deref()),
        (LANG, pg_sys::TEXTOID, (!row.lang.is_empty()).then_some(row.lang.as_bytes())),
        (FACETS, pg_sys::JSONBOID, facets_jsonb(&facets)?.as_deref()),
    ])
}

fn read_row<'a>(edits: &mut Edits, row: &'a Row) -> Result<ViewRow<'a>> {
    if row.is_null(SUBJECT) || row.is_null(PREDICATE) {
        return Err(Kind::InvalidArgument
            .error("a triple needs a subject and a predicate")
            .hint("dql.allocate_uids(count) gives the first of so many unused uids."));
    }
    let predicate = row.text(PREDICATE)?;
    if !edits.knows(predicate) {
        Session::with(Snapshot::New, |session| edits.look_up(session, predicate))?;
    }
    let node = |column| super::uid_of_number(row.int8(column)?);
    let given = |column| (!row.is_null(column)).then_some(column);
    Ok(ViewRow {
        subject: node(SUBJECT)?,
        predicate,
        object: given(OBJECT).map(node).transpose()?,
        value: given(VALUE).map(|column| row.jsonb(column)).transpose()?,
        lang: given(LANG).map(|column| row.text(column)).transpose()?.unwrap_or_default(),
        facets: given(FACETS).map(|column| row.jsonb(column)).transpose()?,
    })
}

fn facets_jsonb(facets: &Facets) -> Result<Option<Vec<u8>>> {
    if facets.is_empty() {
        return Ok(None);
    }
    let mut sink = JsonbSink::default();
    sink.open_object();
    for (key, value) in facets.iter() {
        sink.key(&[key]);
        sink.value(value);
    }
    sink.close();
    sink.finish().map(Some)
}

/// The rows of a statement that has not ended yet.
struct Pending {
    /// All parts of a statement share it, those in WITH too, and a statement in a function that it calls has a later one.
    command: CommandId,
    subtransaction: SubTransactionId,
    edits: Edits,
}

// The innermost statement comes last.
thread_local!(static PENDING: RefCell<Vec<Pending>> = const { RefCell::new(Vec::new()) });

impl Pending {
    fn new() -> Pending {
        // SAFETY: reads the state of the open transaction.
        let subtransaction = unsafe { pg_sys::GetCurrentSubTransactionId() };
        Pending { command: current_command(), subtransaction, edits: Edits::default() }
    }

    /// Those of the statement whose trigger is firing.
    fn take() -> Option<Pending> {
        let command = current_command();
        PENDING.with_borrow_mut(|all| all.pop_if(|pending| pending.command == command))
    }
}

fn current_command() -> CommandId {
    // SAFETY: a trigger fires under the snapshot of its statement.
    unsafe { (*pg_sys::GetActiveSnapshot()).curcid }
}

/// Sees to it that a statement that fails leaves no rows behind.
pub fn watch_transactions() {
    // SAFETY: the callbacks take no argument, and the library is never unloaded.
    unsafe {
        pg_sys::RegisterXactCallback(Some(on_transaction_event), std::ptr::null_mut());
        pg_sys::RegisterSubXactCallback(Some(on_subtransaction_event), std::ptr::null_mut());
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn on_transaction_event(event: pg_sys::XactEvent::Type, _argument: *mut c_void) {
    use pg_sys::XactEvent::{XACT_EVENT_PRE_COMMIT, XACT_EVENT_PRE_PREPARE};
    if !PENDING.take().is_empty() && matches!(event, XACT_EVENT_PRE_COMMIT | XACT_EVENT_PRE_PREPARE) {
        let error =
            Kind::NotReady.error("rows for dql.triples were not written, since its statement trigger did not fire");
        report::raise(error, "dql_write_triples");
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn on_subtransaction_event(
    event: pg_sys::SubXactEvent::Type,
    ended: SubTransactionId,
    _parent: SubTransactionId,
    _argument: *mut c_void,
) {
    if event == pg_sys::SubXactEvent::SUBXACT_EVENT_ABORT_SUB {
        PENDING.with_borrow_mut(|all| all.retain(|pending| pending.subtransaction < ended));
    }
}
