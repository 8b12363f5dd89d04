//! A triple as a JSON object.

use super::{Object, Triple, facet_number};
use crate::error::Result;
use crate::reply::{Sink, TextSink};
use crate::uid;
use crate::value::Value;

pub fn line(triple: &Triple) -> Result<String> {
    let name = triple.predicate.name.as_str();
    let key = [name, if triple.lang.is_empty() { "" } else { "@" }, triple.lang].concat();
    let mut sink = TextSink::default();
    open_node(triple.subject, &mut sink);
    sink.key(&[&key]);
    match &triple.object {
        Object::Node(node) if triple.predicate.list => {
            sink.open_array();
            write_target(*node, triple, &mut sink);
            sink.close();
        }
        Object::Node(node) => write_target(*node, triple, &mut sink),
        Object::Value(value) => {
            match value {
                // Dgraph reads these from strings only.
                Value::Vector(_) | Value::BigFloat(_) | Value::Password(_) => sink.string(&value.to_string()),
                Value::Float(_) => sink.number(&facet_number(value)),
                _ => sink.value(value),
            }
            write_facets(&key, triple, &mut sink);
        }
    }
    sink.close();
    Ok(sink.into_text())
}

fn open_node(node: crate::Uid, sink: &mut TextSink) {
    sink.open_object();
    sink.key(&["uid"]);
    sink.string(&uid::format(node));
}

fn write_target(node: crate::Uid, triple: &Triple, sink: &mut TextSink) {
    open_node(node, sink);
    write_facets(&triple.predicate.name, triple, sink);
    sink.close();
}

fn write_facets(owner: &str, triple: &Triple, sink: &mut TextSink) {
    for (key, facet) in triple.facets.iter() {
        sink.key(&[owner, "|", key]);
        if facet.is_number() { sink.number(&facet_number(facet)) } else { sink.value(facet) }
    }
}
