//! Raises the engine's errors and notices as PostgreSQL's.

use pgrx::pg_sys::panic::ErrorReport;
use pgrx::{PgLogLevel, PgSqlErrorCode};

use crate::error::{Details, Error};

pub fn raise(error: Error, function: &'static str) -> ! {
    let Details { kind, message, detail, hint, .. } = error.into_details();
    // As MAKE_SQLSTATE packs it: six bits for each character, the first one lowest.
    let code = kind.sqlstate().bytes().rev().fold(0, |code, digit| code << 6 | i32::from(digit - b'0'));
    let mut report = ErrorReport::new(PgSqlErrorCode::from(code), without_nul(message), function);
    if let Some(detail) = detail {
        report = report.set_detail(without_nul(detail));
    }
    if let Some(hint) = hint {
        report = report.set_hint(without_nul(hint));
    }
    report.report(PgLogLevel::ERROR);
    unreachable!("an ERROR does not return")
}

pub fn notice(message: &'static str, hint: &str) {
    ErrorReport::new(PgSqlErrorCode::ERRCODE_SUCCESSFUL_COMPLETION, message, "dql")
        .set_hint(hint)
        .report(PgLogLevel::NOTICE);
}

fn without_nul(text: String) -> String {
    if text.contains('\0') { text.replace('\0', "\\u0000") } else { text }
}
