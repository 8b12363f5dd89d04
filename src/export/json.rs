//! A triple as a JSON object.

use super::{Object, Triple, bare};
use crate::reply::{Sink, TextSink};
use crate::value::Value;
use crate::{Uid, uid};

pub fn object(triple: &Triple) -> String {
    let name = triple.predicate.name.as_str();
    let key = [name, if triple.lang.is_empty() { "" } else { "@" }, triple.lang].concat();
    let mut sink = TextSink::default();
    open_node(triple.subject, &mut sink);
    sink.key(&[&key]);
    match &triple.object {
        Object::Node(node) if triple.predicate.list => in_list(&mut sink, |sink| write_target(*node, triple, sink)),
        Object::Node(node) => write_target(*node, triple, &mut sink),
        // Outside a list, a loader would take it for the namespace of the object.
        Object::Value(value) if key == "namespace" => {
            in_list(&mut sink, |sink| write_value(value, sink));
            write_facets(&key, triple, &mut sink, |facet, sink| {
                sink.open_object();
                sink.key(&["0"]);
                write_value(facet, sink);
                sink.close();
            });
        }
        Object::Value(value) => {
            write_value(value, &mut sink);
            write_facets(&key, triple, &mut sink, write_value);
        }
    }
    sink.close();
    sink.into_text()
}

fn in_list(sink: &mut TextSink, write: impl FnOnce(&mut TextSink)) {
    sink.open_array();
    write(sink);
    sink.close();
}

fn open_node(node: Uid, sink: &mut TextSink) {
    sink.open_object();
    sink.key(&["uid"]);
    sink.string(&uid::format(node));
}

fn write_target(node: Uid, triple: &Triple, sink: &mut TextSink) {
    open_node(node, sink);
    write_facets(&triple.predicate.name, triple, sink, write_value);
    sink.close();
}

fn write_value(value: &Value, sink: &mut TextSink) {
    match value {
        // Dgraph reads these from strings only.
        Value::Vector(_) | Value::BigFloat(_) | Value::Password(_) => sink.string(&value.to_string()),
        Value::Float(_) => sink.number(&bare(value)),
        _ => sink.value(value),
    }
}

fn write_facets(owner: &str, triple: &Triple, sink: &mut TextSink, write: fn(&Value, &mut TextSink)) {
    for (key, facet) in triple.facets.iter() {
        sink.key(&[owner, "|", key]);
        write(facet, sink);
    }
}
