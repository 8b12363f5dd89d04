//! A subtransaction, which is the one way to give back a lock that others wait for through a transaction id.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use pgrx::pg_sys;

use crate::error::Result;

/// Keeps what `work` did if it returns true. Whoever catches an error expects its own subtransaction to be the
/// current one, so this one ends however `work` does.
///
/// # Safety
/// A transaction must be open, outside parallel mode. A rollback pops the snapshots that `work` left pushed.
pub unsafe fn run(work: impl FnOnce() -> Result<bool>) -> Result<bool> {
    // SAFETY: these are the steps of a PL/pgSQL block with an EXCEPTION clause.
    unsafe {
        let (memory, resources) = (pg_sys::CurrentMemoryContext, pg_sys::CurrentResourceOwner);
        pg_sys::BeginInternalSubTransaction(std::ptr::null());
        pg_sys::CurrentMemoryContext = memory;
        let outcome = catch_unwind(AssertUnwindSafe(work));
        if matches!(outcome, Ok(Ok(true))) {
            pg_sys::ReleaseCurrentSubTransaction();
        } else {
            pg_sys::RollbackAndReleaseCurrentSubTransaction();
        }
        (pg_sys::CurrentMemoryContext, pg_sys::CurrentResourceOwner) = (memory, resources);
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }
}
