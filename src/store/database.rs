//! What the store needs from the database that it lives in.

use compact_str::CompactString;

use crate::Uid;
use crate::error::Result;
use crate::graph::{Direction, Flow, Lists};
use crate::packed::Shelf;
use crate::schema::{NodeType, Predicate, PredicateId};
use crate::value::{ScalarType, Value};

pub trait Database: Catalog + Rows + Shelf + Transaction {}

impl<T: Catalog + Rows + Shelf + Transaction> Database for T {}

pub trait Catalog {
    /// The stored predicates of these names, or all of them.
    fn predicates(&self, names: Option<&[CompactString]>) -> Result<Vec<Predicate>>;

    fn predicate_by_id(&self, id: PredicateId) -> Result<Option<Predicate>>;

    /// Stores the predicate under a new id, unless another transaction has just stored one of its name.
    fn add_predicate(&self, predicate: &Predicate) -> Result<()>;

    fn replace_predicate(&self, predicate: &Predicate) -> Result<()>;

    /// Removes the predicate, or all of them, but not their data.
    fn remove_predicates(&self, id: Option<PredicateId>) -> Result<()>;

    /// All types, in the order of their names.
    fn types(&self) -> Result<Vec<NodeType>>;

    fn put_type(&self, node_type: &NodeType) -> Result<()>;

    /// Removes the type, or all of them.
    fn remove_types(&self, name: Option<&str>) -> Result<()>;

    /// The type that the custom tokenizer takes, if there is one of this name.
    fn tokenizer_type(&self, name: &str) -> Result<Option<ScalarType>>;

    /// A custom tokenizer's tokens for each value.
    fn tokenize(&self, name: &str, values: &[&Value]) -> Result<Lists<Vec<u8>>>;
}

/// `B` is `Vec<u8>` in a row to write, and `&[u8]` in one that is being read.
#[derive(Clone, Debug, PartialEq)]
pub struct EdgeRow<B = Vec<u8>> {
    pub predicate: PredicateId,
    pub subject: Uid,
    pub object: Uid,
    /// No two such rows may share predicate and subject.
    pub single: bool,
    pub facets: B,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ValueRow<B = Vec<u8>> {
    pub predicate: PredicateId,
    pub subject: Uid,
    /// Tells a node's values apart; see [`super::slot`].
    pub slot: i64,
    pub lang: CompactString,
    pub value: B,
    pub facets: B,
}

impl ValueRow<&[u8]> {
    pub fn into_owned(self) -> ValueRow {
        let ValueRow { predicate, subject, slot, lang, value, facets } = self;
        ValueRow { predicate, subject, slot, lang, value: value.to_vec(), facets: facets.to_vec() }
    }
}

/// The rows of one predicate and subject whose object or slot lies between the bounds, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct RowRange {
    pub predicate: PredicateId,
    pub subject: Uid,
    pub low: i64,
    pub high: i64,
}

/// A node's hold on a value of a `@unique` predicate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Claim {
    pub predicate: PredicateId,
    pub digest: [u8; 16],
    pub subject: Uid,
}

pub type VisitEdge<'a> = &'a mut dyn FnMut(EdgeRow<&[u8]>) -> Flow;
pub type VisitValue<'a> = &'a mut dyn FnMut(ValueRow<&[u8]>) -> Flow;

/// The triples themselves. Visitors must not call back.
pub trait Rows {
    /// Visits the edges that leave, or in reverse reach, these nodes, in any order.
    fn edges(&self, predicate: PredicateId, direction: Direction, nodes: &[Uid], visit: VisitEdge) -> Result<()>;

    /// Visits the edges past this subject and object, in that order.
    fn edges_after(&self, predicate: PredicateId, after: (Uid, Uid), visit: VisitEdge) -> Result<()>;

    /// Visits the values of these nodes, in any order.
    fn values(&self, predicate: PredicateId, nodes: &[Uid], visit: VisitValue) -> Result<()>;

    /// Visits the values of the subjects past this one, in their order.
    fn values_after(&self, predicate: PredicateId, after: Uid, visit: VisitValue) -> Result<()>;

    /// Inserts and visits those rows that no other is in the way of.
    fn insert_edges(&self, rows: &[EdgeRow], inserted: VisitEdge) -> Result<()>;

    fn insert_values(&self, rows: &[ValueRow], inserted: VisitValue) -> Result<()>;

    fn delete_edges(&self, ranges: &[RowRange], deleted: VisitEdge) -> Result<()>;

    fn delete_values(&self, ranges: &[RowRange], deleted: VisitValue) -> Result<()>;

    /// Lets a predicate that had single edges have lists of them.
    fn allow_edge_lists(&self, predicate: PredicateId) -> Result<()>;

    /// Removes the edges, values, claims and passwords of the predicate, or of all.
    fn remove_rows(&self, predicate: Option<PredicateId>) -> Result<()>;

    /// Inserts and returns those claims whose value nobody holds.
    fn insert_claims(&self, claims: &[Claim]) -> Result<Vec<Claim>>;

    fn delete_claims(&self, claims: &[Claim]) -> Result<()>;

    fn claims(&self, predicate: PredicateId, visit: &mut dyn FnMut(Claim) -> Flow) -> Result<()>;

    fn remove_claims(&self, predicate: PredicateId) -> Result<()>;

    fn insert_passwords(&self, hashes: &[(PredicateId, Uid, CompactString)]) -> Result<()>;

    fn delete_passwords(&self, holders: &[(PredicateId, Uid)]) -> Result<()>;

    /// Visits the subjects past this one with their hashes, in their order. Only an admin may.
    fn passwords_after(
        &self,
        predicate: PredicateId,
        after: Uid,
        visit: &mut dyn FnMut(Uid, &str) -> Flow,
    ) -> Result<()>;

    fn check_password(&self, predicate: PredicateId, subject: Uid, guess: &str) -> Result<bool>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
    Admin,
}

/// Writing a uid below this moves the counter for new nodes past it. Higher ones do not, lest one use up all the rest.
pub const RESERVED_UIDS: Uid = 1 << 62;

pub trait Transaction {
    /// Whether packed rows may stand in for the triples. They may not when policies hide some of those.
    fn may_read_packed(&self) -> bool;

    /// Whether the caller sees every triple.
    fn sees_all_rows(&self) -> bool;

    fn has_access(&self, access: Access) -> Result<bool>;

    /// Whether the transaction keeps one snapshot throughout.
    fn is_repeatable(&self) -> bool;

    /// Lets reads see the transaction's writes and, unless it is repeatable, others' commits. Says if there were any.
    fn refresh(&self) -> bool;

    /// A number that two calls get only if they see the very same rows.
    fn state(&self) -> Option<u64> {
        None
    }

    /// Starts the reads by which an upsert decides what to write.
    fn begin_look(&self) {}

    /// Whether those reads saw one state of the graph, as they always do on one server. If not, it must look again.
    fn end_look(&self) -> bool {
        true
    }

    /// Runs `work` on the latest committed state, whatever the transaction's snapshot.
    fn on_latest(&self, work: &mut dyn FnMut() -> Result<()>) -> Result<()>;

    /// Keeps the schema as it is until the transaction ends.
    fn lock_for_write(&self) -> Result<()>;

    /// Waits for all writers, and holds off new ones until the transaction ends.
    fn lock_for_alter(&self) -> Result<()>;

    /// Locks the keys in the order given until the transaction ends, waiting for whoever holds them.
    fn lock_keys(&self, keys: &[i64]) -> Result<()>;

    /// Whether [`Transaction::tentatively`] is worth its cost.
    fn may_give_back(&self) -> bool {
        false
    }

    /// Undoes all that `work` did, its locks included, unless it returns true.
    fn tentatively(&self, work: &mut dyn FnMut() -> Result<bool>) -> Result<bool> {
        work()
    }

    /// Makes this the one transaction that repacks, if it can be that without waiting or risking a conflict.
    fn try_lock_for_repack(&self) -> bool;

    /// Counts patches that this transaction has stored, and says when it is time to repack.
    fn repack_is_due(&self, patches: usize) -> bool;

    /// Has someone else repack once this transaction has committed.
    fn repack_after_commit(&self);

    /// Keeps all uids up to this one from being handed out.
    fn reserve_uids(&self, highest: Uid) -> Result<()>;

    /// The first of `count` consecutive uids that no triple uses.
    fn allocate_uids(&self, count: usize) -> Result<Uid>;

    fn statements(&self) -> usize;
}
