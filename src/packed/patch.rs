//! Collects a write's changes to derived data, as one patch for each key.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};

use foldhash::HashMap;

use super::key::{self, Family, Slot};
use super::{FORMAT, Part, Row, Shelf, lists, values, varint};
use crate::Uid;
use crate::error::Result;
use crate::graph::Direction;
use crate::limits::checkpoint;
use crate::schema::PredicateId;

/// Set in a slot byte when the member is taken away.
pub(super) const REMOVED: u8 = 0x80;

/// Rows in one statement.
pub(super) const BATCH: usize = 4096;

/// In each method, `present` says whether the member was added or taken away.
#[derive(Default)]
pub struct Patches {
    bodies: HashMap<Vec<u8>, Vec<u8>>,
}

impl Patches {
    pub fn is_empty(&self) -> bool {
        self.bodies.is_empty()
    }

    /// About how much memory they take.
    pub fn bytes(&self) -> usize {
        self.bodies.iter().map(|(key, body)| 2 * size_of::<Vec<u8>>() + key.len() + body.capacity()).sum()
    }

    pub fn edge(&mut self, predicate: PredicateId, subject: Uid, object: Uid, present: bool) {
        self.link(predicate, Direction::Forward, subject, object, present);
        self.link(predicate, Direction::Reverse, object, subject, present);
    }

    pub fn link(&mut self, predicate: PredicateId, direction: Direction, from: Uid, to: Uid, present: bool) {
        let key = Family::Edges(direction).block(predicate, from);
        self.append(&key, key::slot_of(from), present, |body| varint::put(body, to));
    }

    pub fn value(&mut self, predicate: PredicateId, subject: Uid, lang: &str, stored: &[u8], present: bool) {
        let key = Family::Values.block(predicate, subject);
        self.append(&key, key::slot_of(subject), present, |body| values::put(body, lang.as_bytes(), stored));
    }

    pub fn posting(&mut self, key: &[u8], node: Uid, present: bool) {
        self.append(key, 0, present, |body| varint::put(body, node));
    }

    fn append(&mut self, key: &[u8], slot: Slot, present: bool, member: impl FnOnce(&mut Vec<u8>)) {
        let body = match self.bodies.get_mut(key) {
            Some(body) => body,
            None => self.bodies.entry(key.to_vec()).or_default(),
        };
        body.push(if present { slot } else { slot | REMOVED });
        member(body);
    }

    /// Each key with the body of its patch, in key order.
    pub fn into_sorted(self) -> Vec<(Vec<u8>, Vec<u8>)> {
        let mut patches: Vec<_> = self.bodies.into_iter().collect();
        patches.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        patches
    }

    /// Inserts the patches that change anything, and says how many those were.
    pub fn insert(self, shelf: &dyn Shelf) -> Result<usize> {
        let mut rows = Vec::new();
        let part = random_part();
        for (key, body) in self.into_sorted() {
            checkpoint()?;
            let mut data = vec![FORMAT];
            match key::parse(&key)?.1 {
                Family::Values => values::simplify(&body, &mut data)?,
                _ => lists::simplify(&body, &mut data)?,
            }
            if data.len() > 1 {
                rows.push(Row { key, part, data });
            }
        }
        rows.chunks(BATCH).try_for_each(|batch| shelf.put(batch))?;
        Ok(rows.len())
    }
}

/// Random rather than from a sequence, which logical replication would leave behind.
pub(super) fn random_part() -> Part {
    thread_local!(static DRAWN: Cell<u64> = const { Cell::new(0) });
    DRAWN.set(DRAWN.get() + 1);
    RandomState::new().hash_one(DRAWN.get()) as Part | Part::MIN
}

/// Sorts changes, and drops each pair of them that cancels.
pub(super) fn cancel<T: Ord>(changes: &mut Vec<(T, bool)>) {
    changes.sort_unstable();
    let mut kept = 0;
    for position in 0..changes.len() {
        let (member, present) = &changes[position];
        if kept > 0 && changes[kept - 1].0 == *member && changes[kept - 1].1 != *present {
            kept -= 1;
        } else {
            changes.swap(kept, position);
            kept += 1;
        }
    }
    changes.truncate(kept);
}
