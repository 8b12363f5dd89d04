//! The `dql.*` settings.

use std::ffi::{CStr, CString};

use pgrx::{GucContext, GucFlags, GucRegistry, GucSetting, pg_sys};

use crate::exec;
use crate::limits::Limit;
use crate::request::Settings;

static DEBUG: GucSetting<bool> = GucSetting::<bool>::new(false);
static ALLOW_SCAN: GucSetting<bool> = GucSetting::<bool>::new(false);
static ENABLE_SHORTCUTS: GucSetting<bool> = GucSetting::<bool>::new(true);
pub static ENABLE_PACKED: GucSetting<bool> = GucSetting::<bool>::new(true);

/// In the order of [`Limit::ALL`].
static LIMITS: [GucSetting<i32>; Limit::ALL.len()] = {
    let mut settings = [const { GucSetting::<i32>::new(0) }; Limit::ALL.len()];
    let mut position = 0;
    while position < settings.len() {
        let limit = Limit::ALL[position];
        assert!(limit as usize == position);
        settings[position] = GucSetting::<i32>::new((limit.default_value() / unit(limit)) as i32);
        position += 1;
    }
    settings
};

const fn unit(limit: Limit) -> usize {
    if limit.is_size() { 1024 } else { 1 }
}

#[inline]
pub fn limit(limit: Limit) -> usize {
    LIMITS[limit as usize].get() as usize * unit(limit)
}

pub fn current() -> Settings {
    const POSTGRES_EPOCH: f64 = 946_684_800.0;
    // SAFETY: reads a variable of the transaction, as now() does.
    let now = unsafe { pg_sys::GetCurrentTransactionStartTimestamp() } as f64 / 1e6 + POSTGRES_EPOCH;
    let execution = exec::Options { now, shortcuts: ENABLE_SHORTCUTS.get() };
    Settings { debug: DEBUG.get(), allow_scan: ALLOW_SCAN.get(), execution }
}

pub fn define() {
    let switches: [(&CStr, &CStr, _); 4] = [
        (c"dql.debug", c"Adds each node's uid and the server's timings to replies.", &DEBUG),
        (c"dql.allow_scan", c"Lets a function scan where it lacks its index, rather than fail.", &ALLOW_SCAN),
        (
            c"dql.enable_shortcuts",
            c"Lets the planner use indexes and reorder work. It never changes an answer.",
            &ENABLE_SHORTCUTS,
        ),
        (c"dql.enable_packed", c"Reads packed blocks rather than rows. It never changes an answer.", &ENABLE_PACKED),
    ];
    for (name, description, setting) in switches {
        GucRegistry::define_bool_guc(name, description, c"", setting, GucContext::Userset, GucFlags::default());
    }
    for (limit, setting) in Limit::ALL.into_iter().zip(&LIMITS) {
        let (description, most) = match limit {
            Limit::RequestSize => (c"The longest text of a request.", 1 << 20),
            // Parsing recurses, and must stay within the smallest stack that PostgreSQL expects.
            Limit::Nesting => (c"The deepest nesting of a request.", 1000),
            Limit::Fields => (c"The most fields in a request, with its fragments in place.", i32::MAX),
            Limit::PatternSize => (c"The longest regular expression.", 1 << 20),
            Limit::RecurseEdges => (c"The most edges that @recurse follows with loop: true.", i32::MAX),
            // jsonb holds less than 256 MB.
            Limit::ReplySize => (c"The largest reply.", 240 << 10),
            Limit::Memory => (c"The most memory that one call may use.", i32::MAX),
        };
        // PostgreSQL keeps the pointer to the name for good.
        let name = Box::leak(CString::new(limit.setting()).unwrap_or_default().into_boxed_c_str());
        let flags = if limit.is_size() { GucFlags::UNIT_KB } else { GucFlags::default() };
        GucRegistry::define_int_guc(name, description, c"", setting, 1, most, GucContext::Userset, flags);
    }
    // SAFETY: the prefix is a static string. From here on a misspelt setting is an error.
    #[cfg(not(any(feature = "pg13", feature = "pg14")))]
    unsafe {
        pg_sys::MarkGUCPrefixReserved(c"dql".as_ptr());
    }
}
