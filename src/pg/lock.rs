//! Locks for the whole graph, in PostgreSQL's lock manager.
//!
//! They are object locks on `dql.predicate`, which unlike advisory locks no other code can take.

use pgrx::pg_sys::{self, Oid};

#[derive(Clone, Copy)]
pub enum Purpose {
    /// Shared by writers; a schema change needs it alone.
    Schema = 1,
    Repacking = 2,
    /// Held for a moment, while a sequence is read and moved.
    Counters = 3,
    /// On a cluster: held by each call that reads; a schema change needs it alone to commit.
    Reading = 4,
    /// On a cluster: held while the count index is compared with the heads; a repack needs it alone to commit.
    Comparing = 5,
    /// On a cluster: held while a write commits. Its lanes take the numbers from here on.
    Committing = 6,
}

pub struct Lock {
    tag: pg_sys::LOCKTAG,
    mode: pg_sys::LOCKMODE,
}

impl Lock {
    pub fn exclusive(table: Oid, purpose: Purpose) -> Lock {
        Lock::on_object([this_database(), pg_sys::RelationRelationId, table], purpose as u16, pg_sys::ExclusiveLock)
    }

    pub fn shared(table: Oid, purpose: Purpose) -> Lock {
        Lock { mode: pg_sys::ShareLock as pg_sys::LOCKMODE, ..Lock::exclusive(table, purpose) }
    }

    /// Many may hold it at once, but not while anyone holds it shared. A standby allows this mode.
    pub fn joint(table: Oid, purpose: Purpose) -> Lock {
        Lock { mode: pg_sys::RowExclusiveLock as pg_sys::LOCKMODE, ..Lock::exclusive(table, purpose) }
    }

    pub fn lane(mut self, lane: u16) -> Lock {
        self.tag.locktag_field4 += lane;
        self
    }

    /// PostgreSQL's own lock, which a new connection takes on its database.
    pub fn database() -> Lock {
        Lock::on_object([Oid::INVALID, pg_sys::DatabaseRelationId, this_database()], 0, pg_sys::RowExclusiveLock)
    }

    fn on_object([database, catalog, object]: [Oid; 3], part: u16, mode: u32) -> Lock {
        let tag = pg_sys::LOCKTAG {
            locktag_field1: database.to_u32(),
            locktag_field2: catalog.to_u32(),
            locktag_field3: object.to_u32(),
            locktag_field4: part,
            locktag_type: pg_sys::LockTagType::LOCKTAG_OBJECT as u8,
            locktag_lockmethodid: pg_sys::DEFAULT_LOCKMETHOD as u8,
        };
        Lock { tag, mode: mode as pg_sys::LOCKMODE }
    }

    pub fn is_free(&self) -> bool {
        // SAFETY: releases what was just acquired.
        self.try_acquire() && unsafe { pg_sys::LockRelease(&self.tag, self.mode, false) }
    }

    /// Held until the transaction or subtransaction ends.
    pub fn acquire(&self) {
        // SAFETY: the tag is complete, and a transaction is open.
        unsafe { pg_sys::LockAcquire(&self.tag, self.mode, false, false) };
    }

    pub fn try_acquire(&self) -> bool {
        // SAFETY: as in `acquire`.
        unsafe {
            pg_sys::LockAcquire(&self.tag, self.mode, false, true) != pg_sys::LockAcquireResult::LOCKACQUIRE_NOT_AVAIL
        }
    }

    /// Holds the lock only while `work` runs. If that raises an error, the abort releases it.
    pub fn during<T>(&self, work: impl FnOnce() -> T) -> T {
        self.acquire();
        let result = work();
        self.release();
        result
    }

    pub fn release(&self) {
        // SAFETY: as in `acquire`. A lock that is not held gives a warning.
        unsafe { pg_sys::LockRelease(&self.tag, self.mode, false) };
    }
}

pub fn this_database() -> Oid {
    // SAFETY: set once, when the backend starts.
    unsafe { pg_sys::MyDatabaseId }
}
