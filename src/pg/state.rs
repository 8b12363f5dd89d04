//! Tells when a call sees the very same rows as an earlier one, so that what that one read still holds.
//!
//! Two snapshots with the same end and the same running transactions see the same commits, on a standby too. A
//! transaction that has written anything also sees its own changes, which a savepoint may undo, so it gets no state.

use std::cell::RefCell;

use pgrx::pg_sys::{self, Oid, TransactionId};

use super::session::{has_policies, writer_id};

#[derive(Default)]
struct Seen {
    number: u64,
    role: Oid,
    /// The snapshot's end, and then its running transactions and subtransactions.
    transactions: Vec<TransactionId>,
}

thread_local!(static SEEN: RefCell<Seen> = RefCell::default());

/// `table` is the one that the caller reads. A policy on it could depend on anything.
pub fn current(table: Oid) -> Option<u64> {
    if has_policies(table) || writer_id().is_some() {
        return None;
    }
    // SAFETY: a session has an active snapshot, whose arrays have the lengths that it gives and outlive this.
    let (snapshot, running, subtransactions, role) = unsafe {
        let snapshot = &*pg_sys::GetActiveSnapshot();
        let array = |start: *mut TransactionId, length| {
            if length == 0 { &[] } else { std::slice::from_raw_parts(start, length) }
        };
        (
            snapshot,
            array(snapshot.xip, snapshot.xcnt as usize),
            array(snapshot.subxip, snapshot.subxcnt as usize),
            pg_sys::GetUserId(),
        )
    };
    let transactions = || [&snapshot.xmax].into_iter().chain(running).chain(subtransactions);
    SEEN.with_borrow_mut(|seen| {
        if seen.role != role || !seen.transactions.iter().eq(transactions()) {
            *seen = Seen { number: seen.number + 1, role, transactions: transactions().copied().collect() };
        }
        Some(seen.number)
    })
}
