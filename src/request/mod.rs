//! Takes a request from its text to its reply.

mod explain;
mod parsed;

use std::time::{Duration, Instant};

pub use explain::explain;
pub use parsed::Parsed;

use crate::error::{Error, Kind, Result};
use crate::exec::{self, Results};
use crate::plan::parameters::{Arguments, Parameters};
use crate::plan::{Plan, Planner};
use crate::reply::{self, Sink};
use crate::store::{Database, Store};
use crate::syntax::{self, Query, Request};
use crate::write;

#[derive(Clone, Copy)]
pub struct Settings {
    pub debug: bool,
    pub allow_scan: bool,
    pub execution: exec::Options,
}

/// What the user should be told besides the reply.
#[derive(Clone, Copy, Default)]
pub struct Remarks {
    /// The default cap cut a sorted list.
    pub capped: bool,
}

/// Writes `{"data": …}`.
pub fn answer(
    database: &dyn Database,
    parsed: &Parsed,
    arguments: &Arguments,
    settings: Settings,
    sink: &mut impl Sink,
) -> Result<Remarks> {
    let started = settings.debug.then(Instant::now);
    sink.open_object();
    sink.key(&["data"]);
    sink.open_object();
    let mut remarks = Remarks::default();
    match &parsed.request {
        Request::Schema(query) => reply::write_schema(query, &Store::new(database), sink)?,
        Request::Query(query) => {
            let (plan, results) = evaluate(database, parsed, query, arguments, settings, None)?;
            let processing = started.map(|started| started.elapsed());
            reply::write_blocks(&plan, &results, settings.debug, sink)?;
            if let Some((started, processing)) = started.zip(processing) {
                write_latency(parsed.parsing, processing, started.elapsed() - processing, sink);
            }
            remarks.capped = results.capped;
        }
        Request::Write(request) => {
            let parameters = Parameters::bind(&request.query.parameters, arguments, false)?;
            let written = write::write(database, request, &parsed.predicates, &parameters, settings)?;
            write_outcome(&written, settings.debug, sink)?;
            remarks.capped = written.results.capped;
        }
    }
    sink.close();
    sink.close();
    Ok(remarks)
}

/// Writes the members of a query's only result block, as an array.
pub fn rows(
    database: &dyn Database,
    parsed: &Parsed,
    arguments: &Arguments,
    settings: Settings,
    sink: &mut impl Sink,
) -> Result<Remarks> {
    let Request::Query(query) = &parsed.request else {
        return Err(Kind::Misuse.error("dql_rows takes a query").hint("Use dql() for mutations and schema queries."));
    };
    let (plan, results) = evaluate(database, parsed, query, arguments, settings, None)?;
    let printing = |paths: bool| {
        let is_wanted = move |&(_, block): &(usize, &crate::plan::Block)| {
            block.prints && matches!(block.kind, crate::plan::BlockKind::Shortest(_)) == paths
        };
        plan.blocks.iter().enumerate().filter(is_wanted).map(|(position, _)| position).collect::<Vec<_>>()
    };
    // A shortest block usually only feeds the block that is meant.
    let blocks = Some(printing(false)).filter(|blocks| !blocks.is_empty()).unwrap_or_else(|| printing(true));
    if blocks.len() > 1 {
        return Err(Kind::Misuse
            .error(format!("dql_rows takes one result block, not {}", blocks.len()))
            .at(query.blocks[blocks[1]].name.span)
            .hint("Name the other blocks var, or use dql()."));
    }
    sink.open_array();
    blocks.into_iter().try_for_each(|block| reply::write_members(&plan, &results, block, settings.debug, sink))?;
    sink.close();
    Ok(Remarks { capped: results.capped })
}

fn evaluate(
    database: &dyn Database,
    parsed: &Parsed,
    query: &Query,
    arguments: &Arguments,
    settings: Settings,
    trace: Option<&std::cell::RefCell<exec::Trace>>,
) -> Result<(Plan, Results)> {
    let schema = parsed.schema(database)?;
    let parameters = Parameters::bind(&query.parameters, arguments, true)?;
    let plan = Planner::new(&schema, &parameters, settings.allow_scan).plan(query)?;
    let results = exec::execute(&plan, &Store::new(database), settings.execution, trace)?;
    Ok((plan, results))
}

fn write_outcome(written: &write::Written, debug: bool, sink: &mut impl Sink) -> Result<()> {
    for (key, text) in [("code", "Success"), ("message", "Done")] {
        sink.key(&[key]);
        sink.string(text);
    }
    sink.key(&["uids"]);
    sink.open_object();
    for (name, uid) in &written.uids {
        sink.key(&[name]);
        sink.string(&crate::uid::format(*uid));
    }
    sink.close();
    sink.key(&["queries"]);
    sink.open_object();
    reply::write_blocks(&written.plan, &written.results, debug, sink)?;
    sink.close();
    Ok(())
}

fn write_latency(parsing: Duration, processing: Duration, json: Duration, sink: &mut impl Sink) {
    sink.key(&["server_latency"]);
    sink.open_object();
    for (key, time) in
        [("parsing", parsing), ("processing", processing), ("json", json), ("total", parsing + processing + json)]
    {
        sink.key(&[key]);
        sink.string(&format!("{time:.0?}"));
    }
    sink.close();
}

/// Adds to an error the line of `source` that it points at.
pub fn locate(error: Error, source: &str) -> Error {
    let Some(span) = error.span else { return error };
    let place = syntax::locate(source, span);
    let detail = error.detail.as_ref().map_or_else(|| place.clone(), |more| format!("{place}\n{more}"));
    error.detail(detail)
}
