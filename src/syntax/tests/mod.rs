mod errors;
mod json;
mod limits;
mod mutations;
mod queries;
mod schemas;

use super::*;
use crate::error::Error;
use crate::value::Value;

fn query(text: &str) -> Query {
    match parse_request(text).unwrap() {
        Request::Query(query) => query,
        other => panic!("not a query: {other:?}"),
    }
}

fn write(text: &str) -> Write {
    match parse_request(text).unwrap() {
        Request::Write(write) => write,
        other => panic!("not a write: {other:?}"),
    }
}

fn refusal(text: &str) -> Error {
    parse_request(text).expect_err(text)
}

fn in_block(fields: &str) -> String {
    format!("{{ q(func: uid(1)) {{ {fields} }} }}")
}

fn texts(names: &[Name]) -> Vec<&str> {
    names.iter().map(|name| name.text.as_str()).collect()
}

/// Triples on a line each, in a notation that shows the kind of every term.
fn show(triples: &[Triple]) -> Vec<String> {
    let node = |node: &Node| match node {
        Node::Uid(uid) => format!("{uid:#x}"),
        Node::Blank(label) => format!("_:{label}"),
        Node::Variable(name) => format!("uid({})", name.text),
        Node::Parameter(name) => format!("${}", name.text),
        Node::Iri(iri) => format!("<{iri}>"),
    };
    let line = |triple: &Triple| {
        let object = match &triple.object {
            Object::Node(target) => node(target),
            Object::Value(Value::Default(text)) => format!("{text:?}"),
            Object::Value(value) => format!("{value:?}"),
            Object::Number(digits) => digits.to_string(),
            Object::Variable(name) => format!("val({})", name.text),
            Object::Parameter(name) => format!("${}", name.text),
            Object::Star => "*".into(),
        };
        let lang = if triple.lang.is_empty() { String::new() } else { format!("@{}", triple.lang) };
        let facets = triple.facets.iter().map(|(key, value)| match value {
            FacetValue::Value(value) => format!(" {key}={value:?}"),
            FacetValue::Parameter(name) => format!(" {key}=${}", name.text),
        });
        let predicate = triple.predicate.as_deref().unwrap_or("*");
        format!("{} {predicate} {object}{lang}{}", node(&triple.subject), facets.collect::<String>())
    };
    triples.iter().map(line).collect()
}
