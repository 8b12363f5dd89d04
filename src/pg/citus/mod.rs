//! A graph that `dql_distribute` has spread over the workers of a Citus cluster.
//!
//! Every call goes through the coordinator, which keeps the locks and the sequences. Citus makes a commit atomic, but
//! has no snapshot across workers; the locks in [`commits`] make up for that wherever an answer would be wrong.

pub mod commits;
mod looks;

use std::cell::Cell;
use std::ops::ControlFlow::Break;

use pgrx::pg_sys::{self, Oid};

use self::looks::Looks;
use super::datum::Param;
use super::lock::{Lock, Purpose};
use super::overrides::{FIXED_PATH, Overrides, Setting};
use super::spi::{Mode, Statement, Variant};
use crate::error::{Kind, Result};

/// Has a row if the table is distributed, which says whether this server is the coordinator.
static PLACEMENT: Statement = Statement::qualified(
    c"SELECT groupid OPERATOR(pg_catalog.=) 0 FROM pg_catalog.pg_dist_partition, pg_catalog.pg_dist_local_group
      WHERE logicalrelid OPERATOR(pg_catalog.=) $1::pg_catalog.oid",
);

const SETTINGS: [Setting; 3] = [
    FIXED_PATH,
    // Otherwise writers to several shards take turns. Ours have locked what they change, in order.
    (c"citus.enable_deadlock_prevention", c"off"),
    // A read then saves each worker a BEGIN and a COMMIT.
    (c"citus.select_opens_transaction_block", c"off"),
];

/// One call on a distributed graph. If it fails, the abort undoes what `begin` did.
pub struct Call {
    pub looks: Looks,
    graph: Oid,
    settings: Overrides,
    is_reading: Cell<bool>,
}

impl Call {
    /// `None` if the graph lies on this server alone. Without Citus, finding that out is one probe of a cache.
    /// The caller's lock on `packed`, which `dql_distribute` waits for, keeps the answer true.
    ///
    /// # Safety
    /// SPI must be connected, and a call that is returned must be ended before that is finished.
    pub unsafe fn begin(graph: Oid, packed: Oid, is_repeatable: bool, sees_all_rows: bool) -> Result<Option<Call>> {
        // SAFETY: a lookup in the catalog, which gives an invalid oid for what is not there.
        let partitions =
            unsafe { pg_sys::get_relname_relid(c"pg_dist_partition".as_ptr(), pg_sys::PG_CATALOG_NAMESPACE.into()) };
        if partitions == Oid::INVALID {
            return Ok(None);
        }
        // The one way to a new snapshot that is open in parallel mode too.
        // SAFETY: a transaction is open, and each push has its pop, here or in `end`.
        let push_latest = || unsafe { pg_sys::PushActiveSnapshot(pg_sys::GetCatalogSnapshot(partitions)) };
        let mut is_coordinator = None;
        // SAFETY: SPI is connected.
        unsafe {
            push_latest();
            PLACEMENT.run(Variant::AnyPath, Mode::Read, &[Param::int8(packed.to_u32().into())], &mut |row| {
                row.bool(0).map(|it| is_coordinator = Some(it)).map(Break)
            })?;
            pg_sys::PopActiveSnapshot();
        }
        match is_coordinator {
            None => Ok(None),
            Some(false) => Err(Kind::Unsupported
                .error("a distributed graph cannot be used through a worker")
                .hint("Connect to the coordinator.")),
            Some(true) if is_repeatable => Err(Kind::Unsupported
                .error("a distributed graph needs the isolation level READ COMMITTED")
                .detail("Citus has no snapshot across workers.")
                .hint("For a still graph: LOCK dql.edge, dql.value, dql.packed IN SHARE MODE;")),
            Some(true) if !sees_all_rows => {
                Err(Kind::Unsupported.error("row-level security is not supported on a distributed graph"))
            }
            Some(true) => {
                // The schema is read after the lock, so that the indexes it names are there until the call ends.
                Lock::joint(graph, Purpose::Reading).acquire();
                push_latest();
                Ok(Some(Call {
                    looks: Looks::new(graph),
                    graph,
                    settings: Overrides::begin(&SETTINGS),
                    is_reading: Cell::new(true),
                }))
            }
        }
    }

    /// A writer has the lock on the schema instead, and must not wait for that while a schema change waits for it.
    pub fn stop_reading(&self) {
        if self.is_reading.replace(false) {
            Lock::joint(self.graph, Purpose::Reading).release();
        }
    }

    pub fn end(self) {
        self.stop_reading();
        self.settings.end();
        // SAFETY: pops what `begin` pushed.
        unsafe { pg_sys::PopActiveSnapshot() };
    }
}
