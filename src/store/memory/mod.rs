//! A database in memory, on which tests and fuzzers run the whole engine without a server.
//!
//! It has one user and no snapshots, so its locks do nothing. A clone serves as a savepoint.

mod rows;
mod shelf;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use compact_str::CompactString;

use super::{Access, Catalog, Transaction};
use crate::error::{Kind, Result};
use crate::graph::Lists;
use crate::plan::parameters::Arguments;
use crate::reply::TextSink;
use crate::request::{self, Parsed, Settings};
use crate::schema::{NodeType, Predicate, PredicateId};
use crate::value::{ScalarType, Value};
use crate::{MAX_UID, Uid, exec};

#[derive(Clone, Default)]
pub struct Memory {
    predicates: RefCell<BTreeMap<PredicateId, Predicate>>,
    types: RefCell<BTreeMap<CompactString, NodeType>>,
    rows: RefCell<rows::Tables>,
    packed: RefCell<shelf::Table>,
    last_predicate: Cell<PredicateId>,
    last_uid: Cell<Uid>,
    rows_only: Cell<bool>,
}

/// The ways to reach an answer, which must all reach the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    Shortcuts,
    Blocks,
    Rows,
}

impl Route {
    pub const ALL: [Route; 3] = [Route::Shortcuts, Route::Blocks, Route::Rows];
}

impl Memory {
    /// The reply as JSON text. A request that fails may leave some of its writes behind.
    pub fn answer(&self, parsed: &Parsed, route: Route) -> Result<String> {
        let execution = exec::Options { now: 0.0, shortcuts: route == Route::Shortcuts };
        let settings = Settings { debug: false, allow_scan: true, execution };
        let mut sink = TextSink::default();
        self.rows_only.set(route == Route::Rows);
        let outcome = request::answer(self, parsed, &Arguments::new(), settings, &mut sink);
        self.rows_only.set(false);
        outcome.map(|_| sink.into_text())
    }
}

impl Catalog for Memory {
    fn predicates(&self, names: Option<&[CompactString]>) -> Result<Vec<Predicate>> {
        let is_wanted = |predicate: &&Predicate| names.is_none_or(|names| names.contains(&predicate.name));
        Ok(self.predicates.borrow().values().filter(is_wanted).cloned().collect())
    }

    fn predicate_by_id(&self, id: PredicateId) -> Result<Option<Predicate>> {
        Ok(self.predicates.borrow().get(&id).cloned())
    }

    fn add_predicate(&self, predicate: &Predicate) -> Result<()> {
        self.last_predicate.update(|last| last + 1);
        self.replace_predicate(&Predicate { id: self.last_predicate.get(), ..predicate.clone() })
    }

    fn replace_predicate(&self, predicate: &Predicate) -> Result<()> {
        self.predicates.borrow_mut().insert(predicate.id, predicate.clone());
        Ok(())
    }

    fn remove_predicates(&self, id: Option<PredicateId>) -> Result<()> {
        self.predicates.borrow_mut().retain(|&other, _| id.is_some_and(|id| id != other));
        Ok(())
    }

    fn types(&self) -> Result<Vec<NodeType>> {
        Ok(self.types.borrow().values().cloned().collect())
    }

    fn put_type(&self, node_type: &NodeType) -> Result<()> {
        self.types.borrow_mut().insert(node_type.name.clone(), node_type.clone());
        Ok(())
    }

    fn remove_types(&self, name: Option<&str>) -> Result<()> {
        self.types.borrow_mut().retain(|other, _| name.is_some_and(|name| name != other));
        Ok(())
    }

    fn tokenizer_type(&self, _name: &str) -> Result<Option<ScalarType>> {
        Ok(None)
    }

    fn tokenize(&self, name: &str, _values: &[&Value]) -> Result<Lists<Vec<u8>>> {
        Err(Kind::UndefinedName.error(format!("no custom tokenizer is named \"{name}\"")))
    }
}

impl Transaction for Memory {
    fn may_read_packed(&self) -> bool {
        !self.rows_only.get()
    }

    fn sees_all_rows(&self) -> bool {
        true
    }

    fn has_access(&self, _access: Access) -> Result<bool> {
        Ok(true)
    }

    fn is_repeatable(&self) -> bool {
        false
    }

    fn refresh(&self) -> bool {
        false
    }

    fn on_latest(&self, work: &mut dyn FnMut() -> Result<()>) -> Result<()> {
        work()
    }

    fn lock_for_write(&self) -> Result<()> {
        Ok(())
    }

    fn lock_for_alter(&self) -> Result<()> {
        Ok(())
    }

    fn lock_keys(&self, _keys: &[i64]) -> Result<()> {
        Ok(())
    }

    fn try_lock_for_repack(&self) -> bool {
        true
    }

    /// Patches stay until the caller folds them, so that it decides which state is read.
    fn repack_is_due(&self, _patches: usize) -> bool {
        false
    }

    fn repack_after_commit(&self) {}

    fn reserve_uids(&self, highest: Uid) -> Result<()> {
        self.last_uid.update(|last| last.max(highest));
        Ok(())
    }

    fn allocate_uids(&self, count: usize) -> Result<Uid> {
        loop {
            let first = self.last_uid.get() + 1;
            let last = self.last_uid.get().checked_add(count as Uid).filter(|&last| last <= MAX_UID);
            let last = last.ok_or_else(|| Kind::OutOfRange.error("all uids have been handed out"))?;
            self.last_uid.set(last);
            if !self.rows.borrow().uses_any(first..=last) {
                return Ok(first);
            }
        }
    }

    fn statements(&self) -> usize {
        0
    }
}

/// Visits until the visitor breaks or fails.
fn visit_each<T>(items: impl IntoIterator<Item = T>, mut visit: impl FnMut(T) -> crate::graph::Flow) -> Result<()> {
    for item in items {
        if visit(item)?.is_break() {
            break;
        }
    }
    Ok(())
}
