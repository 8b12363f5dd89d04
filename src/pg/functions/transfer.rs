//! The SQL functions that move a graph in and out.

use pgrx::pg_sys;

use crate::error::Kind;
use crate::export::export;
use crate::pg::call::{Output, sql_functions};
use crate::pg::report::notice;
use crate::pg::session::{Session, Snapshot};
use crate::request::locate;
use crate::write;

sql_functions! {
    fn dql_load(call, TEXTOID) {
        let text = call.arguments.text(0)?;
        let count = Session::with(Snapshot::New, |session| write::load(session, text));
        Ok(Output::Int8(count.map_err(|error| locate(error, text))? as i64))
    }

    fn dql_allocate_uids(call, INT8OID, INT8OID) {
        let (count, above) = (call.arguments.int8(0)?, call.arguments.int8(1)?);
        let (Ok(count @ 1..=0xffff_ffff), Ok(above)) = (usize::try_from(count), u64::try_from(above)) else {
            return Err(Kind::InvalidArgument.error("count must be from 1 to 4294967295, and above not negative"));
        };
        Ok(Output::Int8(Session::with(Snapshot::New, |session| write::allocate_uids(session, count, above))? as i64))
    }

    fn dql_export(call, TEXTOID) {
        let format = call.arguments.text(0)?;
        call.rows(pg_sys::TEXTOID, |emit| {
            let mut emit = |line: &str| emit(line.as_bytes());
            let caveats = Session::with(Snapshot::OfStatement, |it| export(it, format, &mut emit))?;
            if caveats.lacks_passwords {
                notice("the export leaves out passwords", "Only a role with admin access gets their hashes.");
            }
            if let Some((count, predicate)) = caveats.misfits {
                notice(
                    &format!("the export has values that no longer fit their schema: {count}, the first in \"{predicate}\""),
                    "Mend or delete them through dql.triples, or load the export with --skip-bad.",
                );
            }
            Ok(())
        })
    }
}
