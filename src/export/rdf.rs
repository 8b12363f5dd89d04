//! A triple as an N-Quad.

use super::{Object, Triple, facet_number};
use crate::error::Result;
use crate::schema::Iri;
use crate::uid;
use crate::value::Value;

pub fn line(triple: &Triple) -> Result<String> {
    let object = match &triple.object {
        Object::Node(node) => format!("<{}>", uid::format(*node)),
        Object::Value(value) => match (triple.lang, value.scalar_type().datatype()) {
            ("", None) => quoted(value),
            ("", Some(datatype)) => format!("{}^^<{datatype}>", quoted(value)),
            (lang, _) => format!("{}@{lang}", quoted(value)),
        },
    };
    let facet = |(key, value): (&str, &Value)| {
        format!("{key}={}", if value.as_text().is_some() { quoted(value) } else { facet_number(value) })
    };
    let facets: Vec<String> = triple.facets.iter().map(facet).collect();
    let facets = if facets.is_empty() { String::new() } else { format!(" ({})", facets.join(", ")) };
    Ok(format!("<{}> {} {object}{facets} .", uid::format(triple.subject), Iri(&triple.predicate.name)))
}

/// JSON's escapes are among those of N-Quads.
fn quoted(value: &Value) -> String {
    serde_json::Value::String(value.to_string()).to_string()
}
