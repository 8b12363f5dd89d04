//! Decides when a writer repacks, and starts a short-lived background worker for one that cannot do it itself.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use pgrx::bgworkers::{BackgroundWorkerBuilder, BgWorkerStartTime, DynamicBackgroundWorker};
use pgrx::pg_guard;
use pgrx::pg_sys::{self, Datum, Oid};

use super::session::{self, Session, Snapshot};
use super::{host, report};
use crate::error::Result;
use crate::store::{Access, Transaction};
use crate::write;

/// A backend repacks after storing this many patches. Fewer would rewrite hot heads more often; more would slow reads.
const PATCHES_PER_REPACK: usize = 512;

/// How long repacking waits for its turn. Whoever has it longer will repack too, or the next writer will.
const PATIENCE: Duration = Duration::from_secs(2);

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
        start_worker(0);
    }
}

/// `None` if all of `max_worker_processes` are in use.
fn start_worker(notify: i32) -> Option<DynamicBackgroundWorker> {
    // SAFETY: set once, when the backend starts.
    let database = unsafe { pg_sys::MyDatabaseId };
    BackgroundWorkerBuilder::new("pg_dql repack")
        .set_library("pg_dql")
        .set_function("dql_repack_worker")
        .enable_spi_access()
        .set_start_time(BgWorkerStartTime::RecoveryFinished)
        .set_argument(Some(Datum::from(database.to_u32())))
        .set_notify_pid(notify)
        .load_dynamic()
        .ok()
}

/// `dql_compact`
pub fn compact(session: &Session) -> Result<()> {
    write::require(session, Access::Write)?;
    session::refuse_if_read_only();
    if session.is_repeatable() || !session.sees_all_rows() {
        repack_after_commit();
        // SAFETY: set once, when the backend starts.
        match start_worker(unsafe { pg_sys::MyProcPid }) {
            // It fails only if the server is going down.
            Some(worker) => drop(worker.wait_for_shutdown()),
            None => report::notice("no background worker is free to repack", "Try again, or under READ COMMITTED."),
        }
    } else if !repack_in_turn(session, PATIENCE)? {
        report::notice("another transaction is repacking or changing the schema", "Try again when it has ended.");
    }
    Ok(())
}

/// Polls rather than queues, so that it can be no part of a deadlock.
fn repack_in_turn(session: &Session, patience: Duration) -> Result<bool> {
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

/// Has SIGTERM end the worker at its next checkpoint. The default handler exits on the spot, even from within `malloc`.
fn defer_termination() {
    #[cfg(not(feature = "pg18"))]
    use pg_sys::pqsignal;
    #[cfg(feature = "pg18")]
    use pg_sys::pqsignal_be as pqsignal;

    // pgrx's own binding is wrapped in a guard, which must not run in a signal handler.
    unsafe extern "C-unwind" {
        fn die(signal: c_int);
    }
    // SAFETY: this is the handler of every ordinary backend, and it only sets flags.
    unsafe { pqsignal(pg_sys::SIGTERM as c_int, Some(die)) };
}

#[pg_guard]
#[unsafe(no_mangle)]
pub extern "C-unwind" fn dql_repack_worker(database: Datum) {
    defer_termination();
    let _allowance = host::Allowance::begin();
    let settings = [
        (c"search_path", c"pg_catalog, pg_temp"),
        (c"default_transaction_isolation", c"read committed"),
        (c"default_transaction_read_only", c"off"),
        // A repack that a crash undoes leaves its patches as they were.
        (c"synchronous_commit", c"off"),
    ];
    // SAFETY: this is a background worker's start as PostgreSQL documents it, followed by one transaction.
    let is_awaited = unsafe {
        pg_sys::BackgroundWorkerUnblockSignals();
        pg_sys::BackgroundWorkerInitializeConnectionByOid(Oid::from(database.value() as u32), Oid::INVALID, 0);
        for (name, value) in settings {
            pg_sys::SetConfigOption(
                name.as_ptr(),
                value.as_ptr(),
                pg_sys::GucContext::PGC_SUSET,
                pg_sys::GucSource::PGC_S_OVERRIDE,
            );
        }
        pg_sys::SetCurrentStatementStartTimestamp();
        pg_sys::StartTransactionCommand();
        (*pg_sys::MyBgworkerEntry).bgw_notify_pid != 0
    };
    // Workers that nobody waits for must not pile up behind a long transaction.
    let patience = if is_awaited { PATIENCE } else { PATIENCE / 40 };
    if session::table(c"packed").is_ok()
        && let Err(error) = Session::with(Snapshot::New, |session| repack_in_turn(session, patience))
    {
        report::raise(error, "dql_repack_worker");
    }
    // SAFETY: ends the transaction begun above.
    unsafe { pg_sys::CommitTransactionCommand() };
}
