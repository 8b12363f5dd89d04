//! The background worker: it repacks once, with the rights of the tables' owner, and exits.

use std::cell::Cell;
use std::ffi::{CStr, c_int};

use pgrx::bgworkers::BackgroundWorkerBuilder;
use pgrx::pg_sys::{self, Datum, Oid};
use pgrx::{PgRelation, pg_guard};

use super::background::{PATIENCE, repack_in_turn};
use super::lock::{Lock, this_database};
use super::overrides::{FIXED_PATH, Setting};
use super::session::{Session, Snapshot};
use super::{host, report};
use crate::error::{Kind, Result};
use crate::limits::{self, Host};

/// These override whatever the database's owner has set.
const SETTINGS: [Setting; 7] = [
    (c"role", c"none"),
    FIXED_PATH,
    (c"default_transaction_isolation", c"read committed"),
    (c"default_transaction_read_only", c"off"),
    // A repack that a crash undoes leaves its patches as they were.
    (c"synchronous_commit", c"off"),
    // Turns off triggers, which a role can have the right to create on tables that it does not own.
    (c"session_replication_role", c"replica"),
    // The deadlock detector does not see that `dql_compact` waits for the worker.
    (c"lock_timeout", c"2s"),
];

fn description() -> BackgroundWorkerBuilder {
    BackgroundWorkerBuilder::new("pg_dql repack")
        .set_library("pg_dql")
        .set_function("dql_repack_worker")
        .enable_spi_access()
        .set_argument(Some(Datum::from(this_database().to_u32())))
}

/// Starts a worker if one of `max_worker_processes` is free. It raises no error, so it may follow a commit.
pub fn start() {
    let mut worker = pg_sys::BackgroundWorker::from(&description());
    // SAFETY: the description is copied. With no handle to return, nothing is allocated.
    unsafe { pg_sys::RegisterDynamicBackgroundWorker(&raw mut worker, std::ptr::null_mut()) };
}

/// Starts a worker and waits for its end. Says whether one was free.
pub fn run() -> bool {
    // SAFETY: set once, when the backend starts.
    let worker = description().set_notify_pid(unsafe { pg_sys::MyProcPid }).load_dynamic();
    // Waiting fails only if the server is going down.
    worker.map(|worker| worker.wait_for_shutdown()).is_ok()
}

#[pg_guard]
#[unsafe(no_mangle)]
pub extern "C-unwind" fn dql_repack_worker(database: Datum) {
    connect(Oid::from(database.value() as u32));
    let _allowance = host::Allowance::begin();
    limits::set_host(Host { checkpoint, ..host::HOST });
    // SAFETY: a worker has an entry for as long as it runs.
    let is_awaited = unsafe { (*pg_sys::MyBgworkerEntry).bgw_notify_pid } != 0;
    // Workers that nobody waits for must not pile up behind a long transaction.
    let patience = if is_awaited { PATIENCE } else { PATIENCE / 40 };
    let Some(role) = least_trusted_owner() else { return };
    become_role(role);
    match Session::with(Snapshot::New, |session| repack_in_turn(session, patience)) {
        // SAFETY: ends the transaction that `connect` began. Leaving without this aborts it.
        Ok(_) => unsafe { pg_sys::CommitTransactionCommand() },
        Err(error) if error.kind == Kind::Conflict => {}
        Err(error) => report::raise(error, "dql_repack_worker"),
    }
}

/// Connects as a superuser, since an owner need not be able to log in, and begins a transaction.
fn connect(database: Oid) {
    #[cfg(not(feature = "pg18"))]
    use pg_sys::pqsignal;
    #[cfg(feature = "pg18")]
    use pg_sys::pqsignal_be as pqsignal;
    unsafe extern "C-unwind" {
        fn die(signal: c_int);
    }
    // SAFETY: this is a background worker's start as PostgreSQL documents it.
    unsafe {
        // The default handler exits from within the signal, which may have come in the middle of malloc.
        pqsignal(pg_sys::SIGTERM as c_int, Some(die));
        pg_sys::BackgroundWorkerUnblockSignals();
        pg_sys::BackgroundWorkerInitializeConnectionByOid(database, Oid::INVALID, 0);
        for (name, value) in SETTINGS {
            let (context, source) = (pg_sys::GucContext::PGC_SUSET, pg_sys::GucSource::PGC_S_OVERRIDE);
            pg_sys::SetConfigOption(name.as_ptr(), value.as_ptr(), context, source);
        }
        pg_sys::SetCurrentStatementStartTimestamp();
        pg_sys::StartTransactionCommand();
        pg_sys::pgstat_report_activity(pg_sys::BackendState::STATE_RUNNING, c"pg_dql repack".as_ptr());
    }
}

/// Whoever owns the schema or a table that repacking uses can put code in its way, so it gets no rights but theirs.
///
/// `None` if the extension is gone, or if there are two such roles, neither of which should act as the other.
fn least_trusted_owner() -> Option<Oid> {
    let [packed, predicates] = [c"packed", c"predicate"].map(open);
    let (packed, predicates) = (packed?, predicates?);
    // SAFETY: an open relation has its row of pg_class. Its schema exists, and that row is read before its release.
    unsafe {
        let cache = pg_sys::SysCacheIdentifier::NAMESPACEOID as c_int;
        let schema = pg_sys::SearchSysCache1(cache, Datum::from(packed.namespace_oid()));
        let schema_owner = (*pg_sys::heap_tuple_get_struct::<pg_sys::FormData_pg_namespace>(schema)).nspowner;
        pg_sys::ReleaseSysCache(schema);

        let owners = [(*packed.rd_rel).relowner, (*predicates.rd_rel).relowner, schema_owner];
        let mut ordinary = owners.into_iter().filter(|&owner| !pg_sys::superuser_arg(owner));
        let role = ordinary.next().unwrap_or(schema_owner);
        (packed.namespace_oid() == predicates.namespace_oid() && ordinary.all(|other| other == role)).then_some(role)
    }
}

/// The table stays locked until the transaction ends, so that its name goes on meaning it.
fn open(table: &CStr) -> Option<PgRelation> {
    // SAFETY: the names are only read, and the oid is that of a locked relation.
    unsafe {
        let name = pg_sys::makeRangeVar(c"dql".as_ptr().cast_mut(), table.as_ptr().cast_mut(), -1);
        let (mode, flags) = (pg_sys::AccessShareLock as pg_sys::LOCKMODE, pg_sys::RVROption::RVR_MISSING_OK);
        let oid = pg_sys::RangeVarGetRelidExtended(name, mode, flags, None, std::ptr::null_mut());
        (oid != Oid::INVALID).then(|| PgRelation::open(oid))
    }
}

/// As VACUUM runs index expressions: the role cannot be left, and nothing can be put off until the commit.
fn become_role(role: Oid) {
    let context =
        pg_sys::SECURITY_LOCAL_USERID_CHANGE | pg_sys::SECURITY_RESTRICTED_OPERATION | pg_sys::SECURITY_NOFORCE_RLS;
    // SAFETY: sets two variables of this process, which exits after the transaction and so need not set them back.
    unsafe { pg_sys::SetUserIdAndSecContext(role, context as c_int) };
}

/// Also gives way to DROP DATABASE and its like, which hold the database's lock while they wait for others to leave.
fn checkpoint() -> Result<()> {
    const CHECKPOINTS_PER_LOOK: u32 = 64;
    thread_local!(static PASSED: Cell<u32> = const { Cell::new(0) });
    if PASSED.replace(PASSED.get().wrapping_add(1)).is_multiple_of(CHECKPOINTS_PER_LOOK) && !Lock::database().is_free()
    {
        return Err(Kind::Conflict.error("another process needs the database to itself"));
    }
    (host::HOST.checkpoint)()
}
