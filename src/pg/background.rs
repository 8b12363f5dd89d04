//! Decides when a writer repacks, and calls the background worker for one that cannot do it itself.

use std::cell::Cell;
use std::ffi::c_void;
use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use pgrx::{pg_guard, pg_sys};

use super::session::{self, Session};
use super::{report, worker};
use crate::error::Result;
use crate::store::{Access, Transaction};
use crate::write;

/// A backend repacks after storing this many patches. Fewer would rewrite hot heads more often; more would slow reads.
const PATCHES_PER_REPACK: usize = 512;

/// How long repacking waits for its turn. Whoever has it longer will repack too, or the next writer will.
pub const PATIENCE: Duration = Duration::from_secs(2);

thread_local! {
    /// Starts at random, so that connections that each write a little also repack between them.
    static UNTIL_REPACK: Cell<usize> = Cell::new(RandomState::new().hash_one(()) as usize % PATCHES_PER_REPACK);
    static PATCHES_IN_TRANSACTION: Cell<usize> = const { Cell::new(0) };
    static IS_WORKER_WANTED: Cell<bool> = const { Cell::new(false) };
}

pub fn repack_is_due(patches: usize) -> bool {
    PATCHES_IN_TRANSACTION.set(PATCHES_IN_TRANSACTION.get() + patches);
    let left = UNTIL_REPACK.get().checked_sub(patches);
    // Each repack steps over all that its transaction has folded before, so in a long one they grow rarer.
    UNTIL_REPACK.set(left.unwrap_or(PATCHES_PER_REPACK.max(PATCHES_IN_TRANSACTION.get() / 8)));
    left.is_none()
}

pub fn repack_after_commit() {
    IS_WORKER_WANTED.set(true);
}

pub fn watch_transactions() {
    // SAFETY: the callback takes no argument, and the library is never unloaded.
    unsafe { pg_sys::RegisterXactCallback(Some(on_transaction_event), std::ptr::null_mut()) };
}

#[pg_guard]
unsafe extern "C-unwind" fn on_transaction_event(event: pg_sys::XactEvent::Type, _argument: *mut c_void) {
    use pg_sys::XactEvent::{XACT_EVENT_ABORT, XACT_EVENT_COMMIT, XACT_EVENT_PREPARE};
    if !matches!(event, XACT_EVENT_COMMIT | XACT_EVENT_ABORT | XACT_EVENT_PREPARE) {
        return;
    }
    let is_long = PATCHES_IN_TRANSACTION.take() > 8 * PATCHES_PER_REPACK;
    if is_long {
        UNTIL_REPACK.set(PATCHES_PER_REPACK);
    }
    if (IS_WORKER_WANTED.take() || is_long) && event == XACT_EVENT_COMMIT {
        worker::start();
    }
}

/// `dql_compact`
pub fn compact(session: &Session) -> Result<()> {
    write::require(session, Access::Write)?;
    session::refuse_if_read_only();
    if session.is_repeatable() || !session.sees_all_rows() {
        repack_after_commit();
        if !worker::run() {
            report::notice("no background worker is free to repack", "Try again, or under READ COMMITTED.");
        }
    } else if !repack_in_turn(session, PATIENCE)? {
        report::notice("another transaction is repacking or changing the schema", "Try again when it has ended.");
    }
    Ok(())
}

/// Polls rather than queues, so that it can be no part of a deadlock.
pub fn repack_in_turn(session: &Session, patience: Duration) -> Result<bool> {
    let started = Instant::now();
    while !(session.try_lock_for_write() && session.try_lock_for_repack()) {
        if started.elapsed() > patience {
            return Ok(false);
        }
        crate::limits::checkpoint()?;
        std::thread::sleep(Duration::from_millis(2));
    }
    write::fold_stored(session).map(|()| true)
}
