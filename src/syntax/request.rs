//! Tells the kinds of request apart, and reads mutations and upsert blocks.

use super::function::disjunction;
use super::nquads::{Action, read_triple};
use super::parser::{Cursor, Part, Rule};
use super::query::{query, schema_query};
use super::tree::{Filter, Mutation, Query, Request, Write};
use crate::error::{Kind, Result};
use crate::limits::Limit;

/// Parses queries, a schema query, an RDF mutation or an upsert block.
pub fn parse_request(text: &str) -> Result<Request> {
    Limit::RequestSize.check(text.len())?;
    request(text).map_err(|error| {
        let start = text.trim_start();
        if start.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"')) {
            error.hint("For a mutation in JSON, use dql_mutate.")
        } else if !start.is_empty() && super::parse_schema(text).is_ok() {
            error.hint("For a schema, use dql_alter.")
        } else {
            error
        }
    })
}

fn request(text: &str) -> Result<Request> {
    let mut cursor = Cursor::new(text, 0);
    let write = match cursor.step(Rule::request_start)?.rule() {
        Rule::upsert_keyword => upsert(&mut cursor)?,
        Rule::mutation_start => Write { query: Query::default(), mutations: vec![mutation(&mut cursor)?] },
        _ => return document(cursor),
    };
    cursor.step(Rule::request_end)?;
    Ok(Request::Write(write))
}

pub(super) fn document(cursor: Cursor) -> Result<Request> {
    let definitions: Vec<Part> = cursor.finish(Rule::document)?.collect();
    match definitions.as_slice() {
        [only] if only.rule() == Rule::schema_query => schema_query(only).map(Request::Schema),
        _ if definitions.iter().all(|part| part.rule() == Rule::fragment) => {
            Err(Kind::Syntax.error("the request has fragments but no query"))
        }
        _ => query(&definitions).map(Request::Query),
    }
}

fn upsert(cursor: &mut Cursor) -> Result<Write> {
    let (mut definitions, mut mutations, mut has_query) = (Vec::new(), Vec::new(), false);
    loop {
        let step = cursor.step(Rule::upsert_step)?;
        match step.rule() {
            Rule::mutation_keyword => mutations.push(mutation(cursor)?),
            Rule::definition_start => {
                let definition = cursor.group(Rule::definition, b'}')?;
                if definition.rule() == Rule::query && std::mem::replace(&mut has_query, true) {
                    return Err(definition
                        .error("an upsert has one query at most")
                        .hint("Put all blocks in one query."));
                }
                definitions.push(definition);
            }
            _ if mutations.is_empty() => return Err(step.error("an upsert needs a mutation")),
            _ => return Ok(Write { query: query(&definitions)?, mutations }),
        }
    }
}

fn mutation(cursor: &mut Cursor) -> Result<Mutation> {
    let mut mutation = Mutation::default();
    if cursor.step(Rule::mutation_head)?.rule() == Rule::condition_start {
        mutation.condition = Some(condition(cursor)?);
        cursor.step(Rule::mutation_body)?;
    }
    loop {
        let (action, triples) = match cursor.step(Rule::mutation_step)?.rule() {
            Rule::set_keyword => (Action::Set, &mut mutation.set),
            Rule::delete_keyword => (Action::Delete, &mut mutation.delete),
            _ => return Ok(mutation),
        };
        loop {
            let step = cursor.step(Rule::triples_step)?;
            if step.rule() != Rule::triple {
                break;
            }
            triples.push(read_triple(&step, cursor, action)?.triple);
        }
    }
}

/// Reads `@if(…)`.
pub(super) fn condition(cursor: &mut Cursor) -> Result<Filter> {
    disjunction(&cursor.group(Rule::condition, b')')?.first()?)
}
