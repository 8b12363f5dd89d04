//! Raises the engine's errors and notices as PostgreSQL's.

use std::ffi::{CStr, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use pgrx::pg_sys::panic::{CaughtError, ErrorReport, ErrorReportWithLevel};
use pgrx::{PgLogLevel, PgSqlErrorCode};

use crate::error::{Details, Error, Kind};

/// pgrx unwinds every SQL error as a panic. With `RUST_BACKTRACE` in the server's environment, its hook would spend
/// megabytes on a backtrace for each, and send that as the error's detail. Only bugs need one.
pub fn keep_backtraces_for_bugs() {
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.payload().is::<CaughtError>() && !panic.payload().is::<ErrorReportWithLevel>() {
            hook(panic);
        }
    }));
}

pub fn raise(error: Error, function: &'static str) -> ! {
    let Details { kind, message, detail, hint, .. } = error.into_details();
    raise_parts(PgSqlErrorCode::from(code(kind)), message, detail, hint, function)
}

/// Raises an error of PostgreSQL's anew. Passing it on as it is, pgrx would leak the name of its text domain each time.
pub fn reraising<T>(function: &'static str, work: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let Some(CaughtError::PostgresError(error)) = panic.downcast_ref() else { resume_unwind(panic) };
        let (detail, hint) = (error.detail().map(String::from), error.hint().map(String::from));
        raise_parts(error.sql_error_code(), error.message().into(), detail, hint, function)
    })
}

fn raise_parts(
    code: PgSqlErrorCode,
    message: String,
    detail: Option<String>,
    hint: Option<String>,
    function: &'static str,
) -> ! {
    let mut report = ErrorReport::new(code, without_nul(message), function);
    if let Some(detail) = detail {
        report = report.set_detail(without_nul(detail));
    }
    if let Some(hint) = hint {
        report = report.set_hint(without_nul(hint));
    }
    report.report(PgLogLevel::ERROR);
    unreachable!("an ERROR does not return")
}

/// Reports a FATAL error. Unlike pgrx it neither allocates nor unwinds, so the allocator may call it.
pub fn end_connection(kind: Kind, message: &CStr) -> ! {
    unsafe extern "C-unwind" {
        fn errstart(level: c_int, domain: *const c_char) -> bool;
        fn errcode(code: c_int) -> c_int;
        fn errmsg(format: *const c_char, ...) -> c_int;
        fn errfinish(file: *const c_char, line: c_int, function: *const c_char);
    }
    // SAFETY: this is what `ereport` expands to. At this level it aborts the transaction and exits the process.
    unsafe {
        errstart(PgLogLevel::FATAL as c_int, std::ptr::null());
        errcode(code(kind));
        errmsg(c"%s".as_ptr(), message.as_ptr());
        errfinish(c"report.rs".as_ptr(), line!() as c_int, c"end_connection".as_ptr());
    }
    unreachable!("a FATAL error does not return")
}

/// As MAKE_SQLSTATE packs it: six bits for each character, the first one lowest.
fn code(kind: Kind) -> c_int {
    kind.sqlstate().bytes().rev().fold(0, |code, digit| code << 6 | c_int::from(digit - b'0'))
}

pub fn notice(message: &str, hint: &str) {
    ErrorReport::new(PgSqlErrorCode::ERRCODE_SUCCESSFUL_COMPLETION, message.to_owned(), "dql")
        .set_hint(hint)
        .report(PgLogLevel::NOTICE);
}

fn without_nul(text: String) -> String {
    if text.contains('\0') { text.replace('\0', "\\u0000") } else { text }
}
