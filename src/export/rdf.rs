//! A triple as an N-Quad.

use super::{Object, Triple, bare};
use crate::schema::Iri;
use crate::uid;
use crate::value::{ScalarType, Value};

pub fn line(triple: &Triple) -> String {
    let object = match &triple.object {
        Object::Node(node) => format!("<{}>", uid::format(*node)),
        Object::Value(value) => match (triple.lang, datatype(value, triple)) {
            ("", None) => quoted(value),
            ("", Some(datatype)) => format!("{}^^<{datatype}>", quoted(value)),
            (lang, _) => format!("{}@{lang}", quoted(value)),
        },
    };
    let facet = |(key, value): (&str, &Value)| {
        format!("{key}={}", if value.as_text().is_some() { quoted(value) } else { bare(value) })
    };
    let facets: Vec<String> = triple.facets.iter().map(facet).collect();
    let facets = if facets.is_empty() { String::new() } else { format!(" ({})", facets.join(", ")) };
    format!("<{}> {} {object}{facets} .", uid::format(triple.subject), Iri(&triple.predicate.name))
}

fn datatype(value: &Value, triple: &Triple) -> Option<&'static str> {
    match (value.scalar_type(), triple.predicate.scalar_type) {
        // Dgraph's live loader crashes on xs:decimal, and here the schema says as much.
        (ScalarType::BigFloat, Some(ScalarType::BigFloat)) => None,
        (written, _) => written.datatype(),
    }
}

/// JSON's escapes are among those of N-Quads.
fn quoted(value: &Value) -> String {
    serde_json::Value::String(value.to_string()).to_string()
}
