//! Lets an upsert decide by one state of the graph, never by half of another's commit.
//!
//! Two looks that read the same rows, with a wait for all commits under way between them, saw each commit whole or not
//! at all. Only when looks keep differing are the commits of others held up for one.

use std::cell::Cell;

use pgrx::pg_sys::Oid;

use super::commits;
use crate::pg::datum::Row;

/// So many looks in a row may fail before commits are held up.
const HOPEFUL_LOOKS: usize = 2;

pub struct Looks {
    graph: Oid,
    /// Of the rows that the look under way has read, and of those that the one before it read.
    sum: Cell<Option<u64>>,
    previous_sum: Cell<Option<u64>>,
    failures: Cell<usize>,
}

impl Looks {
    pub fn new(graph: Oid) -> Looks {
        Looks { graph, sum: Cell::default(), previous_sum: Cell::default(), failures: Cell::default() }
    }

    pub fn begin(&self) {
        self.end();
        if self.failures.get() >= HOPEFUL_LOOKS {
            commits::hold(self.graph);
        } else if self.previous_sum.get().is_some() {
            commits::wait_for_those_under_way(self.graph);
        }
        self.sum.set(Some(0));
    }

    /// A sum, since the shards answer in any order.
    pub fn saw(&self, row: &Row) {
        self.sum.set(self.sum.get().map(|sum| sum.wrapping_add(row.fingerprint())));
    }

    /// Whether the look saw one state.
    pub fn end(&self) -> bool {
        let Some(sum) = self.sum.take() else { return false };
        let held_commits = self.failures.get() >= HOPEFUL_LOOKS;
        if held_commits {
            commits::let_go(self.graph);
        }
        let is_sound = self.previous_sum.replace(Some(sum)) == Some(sum) || held_commits;
        self.failures.set(if is_sound { 0 } else { self.failures.get() + 1 });
        is_sound
    }
}
