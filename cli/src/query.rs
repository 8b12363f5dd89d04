//! `dql query`

use std::io::{self, Write};

use serde_json::{Map, Value as Json};

use crate::arguments::{Query, Server};
use crate::database::{Database, Rows};
use crate::failure::{Failure, Result};
use crate::input::Source;

pub fn run(server: &Server, options: &Query) -> Result<()> {
    let database = Database::connect(server)?;
    let source = Source::new(&options.file, options.encoding)?;
    let request = source.text()?;
    let reply = send(&database, &request, options).map_err(|failure| failure.within(&source.name, &request))?;
    let reply = reply.first().unwrap_or("null");
    // A reply may be nested more deeply than serde_json reads, and is then printed as it came.
    let indented = serde_json::from_str::<Json>(reply).map(|reply| format!("{reply:#}"));
    Ok(writeln!(io::stdout(), "{}", indented.as_deref().unwrap_or(reply))?)
}

fn send(database: &Database, request: &str, options: &Query) -> Result<Rows> {
    let is_json = request.trim_start().strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'));
    if !is_json {
        let variables: Map<_, _> =
            options.variables.iter().map(|(name, value)| (name.clone(), value.as_str().into())).collect();
        return database.call("dql_json($1, $2::jsonb)", &[request, &Json::Object(variables).to_string()]);
    }
    if !options.variables.is_empty() {
        return Err(Failure::new("a JSON mutation takes no --var"));
    }
    serde_json::from_str::<Json>(request)?;
    database.call("dql_mutate($1::jsonb)", &[request]).map_err(|mut failure| {
        // It counts within one of the strings, not within the file.
        failure.position = None;
        failure
    })
}
