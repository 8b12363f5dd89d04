//! Settings that hold for a part of one call.

use std::ffi::{CStr, c_int};

use pgrx::pg_sys;
use pgrx::pg_sys::GucAction::GUC_ACTION_SAVE;
use pgrx::pg_sys::GucContext::PGC_USERSET;
use pgrx::pg_sys::GucSource::PGC_S_SESSION;

pub type Setting = (&'static CStr, &'static CStr);

/// Makes the operators and functions in our statements PostgreSQL's own.
pub const FIXED_PATH: Setting = (c"search_path", c"pg_catalog, pg_temp");

/// Works as a function's `SET` clause does. If the call fails, the abort ends it.
pub struct Overrides(c_int);

impl Overrides {
    pub fn begin(settings: &[Setting]) -> Overrides {
        // SAFETY: names and values are static strings.
        unsafe {
            let level = pg_sys::NewGUCNestLevel();
            for (name, value) in settings {
                let (name, value) = (name.as_ptr(), value.as_ptr());
                pg_sys::set_config_option(name, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
            }
            Overrides(level)
        }
    }

    pub fn end(self) {
        // SAFETY: goes back to the level that `begin` left.
        unsafe { pg_sys::AtEOXact_GUC(true, self.0) };
    }
}
