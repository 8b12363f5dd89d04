//! Keeps commits apart from those who must not see half of one.
//!
//! Citus commits on the coordinator first and then on each worker, and only after that are the transaction's locks
//! released. So a lock that is taken just before the commit is held for as long as the commit can be seen in part.

use std::cell::Cell;
use std::ffi::c_void;

use pgrx::pg_guard;
use pgrx::pg_sys::{self, Oid};

use crate::pg::lock::{Lock, Purpose};

/// Committers are spread over this many locks, so that waiting for one of them holds up few others.
const LANES: u16 = 64;

/// What a transaction has changed. Each kind waits for more at its commit than the one before.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Change {
    Triples,
    Packing,
    Schema,
}

thread_local! {
    static CHANGED: Cell<Option<(Change, Oid)>> = const { Cell::new(None) };
    static IS_WATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Has the transaction take the locks for such a change when it commits.
pub fn announce(graph: Oid, change: Change) {
    if !IS_WATCHING.replace(true) {
        // SAFETY: the callback takes no argument, and the library is never unloaded.
        unsafe { pg_sys::RegisterXactCallback(Some(on_transaction_event), std::ptr::null_mut()) };
    }
    if CHANGED.get().is_none_or(|(before, _)| before < change) {
        CHANGED.set(Some((change, graph)));
    }
}

#[pg_guard]
unsafe extern "C-unwind" fn on_transaction_event(event: pg_sys::XactEvent::Type, _argument: *mut c_void) {
    let (Some((change, graph)), pg_sys::XactEvent::XACT_EVENT_PRE_COMMIT) = (CHANGED.take(), event) else { return };
    if change >= Change::Schema {
        Lock::exclusive(graph, Purpose::Reading).acquire();
    }
    // SAFETY: set once, when the backend starts.
    let lane = unsafe { pg_sys::MyProcPid } as u16 % LANES;
    Lock::joint(graph, Purpose::Committing).lane(lane).acquire();
    // Last, since an upsert that holds up commits may go on to use the count index.
    if change >= Change::Packing {
        Lock::exclusive(graph, Purpose::Comparing).acquire();
    }
}

fn lanes(graph: Oid) -> impl Iterator<Item = Lock> {
    (0..LANES).map(move |lane| Lock::shared(graph, Purpose::Committing).lane(lane))
}

/// Returns once all commits that are under way have reached every worker.
pub fn wait_for_those_under_way(graph: Oid) {
    // All are tried before any is waited for, or this would also wait for commits that start meanwhile.
    let busy: Vec<Lock> = lanes(graph).filter(|lane| !lane.is_free()).collect();
    busy.iter().for_each(|lane| lane.during(|| ()));
}

/// Makes the graph stand still until [`let_go`] or an abort: others go on writing, but wait at their commit.
pub fn hold(graph: Oid) {
    lanes(graph).for_each(|lane| lane.acquire());
}

pub fn let_go(graph: Oid) {
    lanes(graph).for_each(|lane| lane.release());
}

pub fn without_repacks<T>(graph: Oid, work: impl FnOnce() -> T) -> T {
    Lock::joint(graph, Purpose::Comparing).during(work)
}
