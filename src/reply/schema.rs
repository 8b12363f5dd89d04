//! Answers a schema query.

use super::Sink;
use crate::error::Result;
use crate::graph::Graph;
use crate::schema::{NodeType, Predicate};
use crate::syntax::{Name, SchemaQuery};

/// Writes into the object that is open.
pub fn write_schema(query: &SchemaQuery, graph: &dyn Graph, sink: &mut impl Sink) -> Result<()> {
    let everything = query.predicates.is_empty() && query.types.is_empty();
    let is_asked = |names: &[Name], name: &str| everything || names.iter().any(|asked| asked.text == name);
    sink.key(&["schema"]);
    sink.open_array();
    for predicate in graph.schema()?.iter().filter(|it| is_asked(&query.predicates, &it.name)) {
        write_predicate(predicate, &query.settings, sink);
    }
    sink.close_unless_empty();

    sink.key(&["types"]);
    sink.open_array();
    graph.types()?.iter().filter(|it| is_asked(&query.types, &it.name)).for_each(|it| write_type(it, sink));
    sink.close_unless_empty();
    Ok(())
}

fn write_predicate(predicate: &Predicate, settings: &[Name], sink: &mut impl Sink) {
    let is_asked = |setting: &str| settings.is_empty() || settings.iter().any(|asked| asked.text == setting);
    sink.open_object();
    sink.key(&["predicate"]);
    sink.string(&predicate.name);
    if is_asked("type") {
        sink.key(&["type"]);
        sink.string(predicate.type_name());
    }
    if is_asked("tokenizer") {
        sink.key(&["tokenizer"]);
        sink.open_array();
        predicate.indexes.iter().for_each(|index| sink.string(&index.tokenizer.to_string()));
        sink.close_unless_empty();
    }
    let flags = [
        ("index", "index", !predicate.indexes.is_empty()),
        ("reverse", "reverse", predicate.reverse),
        ("count", "count", predicate.count_index.is_some()),
        ("list", "list", predicate.list),
        ("upsert", "upsert", predicate.upsert),
        ("unique", "unique", predicate.unique),
        ("lang", "lang", predicate.lang),
        ("noconflict", "no_conflict", predicate.no_conflict),
    ];
    for (_, key, _) in flags.into_iter().filter(|&(setting, _, set)| set && is_asked(setting)) {
        sink.key(&[key]);
        sink.bool(true);
    }
    sink.close();
}

fn write_type(node_type: &NodeType, sink: &mut impl Sink) {
    sink.open_object();
    sink.key(&["name"]);
    sink.string(&node_type.name);
    sink.key(&["fields"]);
    sink.open_array();
    for field in &node_type.fields {
        sink.open_object();
        sink.key(&["name"]);
        sink.string(field);
        sink.close();
    }
    sink.close();
    sink.close();
}
