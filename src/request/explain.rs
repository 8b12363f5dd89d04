//! `dql_explain`: runs a request's query and tells what each step did. It writes nothing.

use std::cell::RefCell;
use std::time::Instant;

use super::{Parsed, Settings, evaluate};
use crate::error::Result;
use crate::plan::parameters::{Arguments, Parameters};
use crate::store::{Database, Store, load_schema};
use crate::syntax::Request;
use crate::write;

pub fn explain(
    database: &dyn Database,
    parsed: &Parsed,
    source: &str,
    arguments: &Arguments,
    settings: Settings,
) -> Result<Vec<String>> {
    let (started, statements, trace) = (Instant::now(), database.statements(), RefCell::default());
    let mut writes = Vec::new();
    match &parsed.request {
        Request::Query(query) => drop(evaluate(database, parsed, query, arguments, settings, Some(&trace))?),
        Request::Schema(_) => drop(load_schema(database, None)?),
        Request::Write(request) => {
            let schema = parsed.schema(database)?;
            let parameters = Parameters::bind(&request.query.parameters, arguments, false)?;
            let draft = write::draft(&Store::new(database), &schema, request, &parameters, settings, Some(&trace))?;
            writes.extend(draft.mutations.iter().map(|mutation| match mutation {
                Some((deletes, sets)) => format!("mutation: not run  (delete={} set={})", deletes.len(), sets.len()),
                None => "mutation: its @if does not hold".to_owned(),
            }));
        }
    }
    let (statements, milliseconds) = (database.statements() - statements, started.elapsed().as_secs_f64() * 1000.0);
    let mut lines = trace.borrow().lines(source);
    lines.append(&mut writes);
    lines.push(format!("total  (statements={statements} time={milliseconds:.3} ms)"));
    Ok(lines)
}
