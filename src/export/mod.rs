//! Writes the graph out, a line at a time, in the forms that Dgraph's loaders and `dql_load` read.

mod json;
mod rdf;

use std::collections::BTreeMap;
use std::ops::ControlFlow::{Break, Continue};

use compact_str::CompactString;

use crate::Uid;
use crate::error::{Kind, Result};
use crate::limits::checkpoint;
use crate::schema::{NodeType, Predicate, TYPE_PREDICATE};
use crate::store::{Access, Database, ValueRow, load_schema, read_value, value_batches};
use crate::value::{Facets, Value};

struct Triple<'a> {
    subject: Uid,
    predicate: &'a Predicate,
    object: Object,
    lang: &'a str,
    facets: Facets,
}

enum Object {
    Node(Uid),
    /// In the type that it was written with.
    Value(Value),
}

/// What the user should be told of an export.
#[derive(Default)]
pub struct Caveats {
    /// The role may not read their hashes.
    pub lacks_passwords: bool,
    /// How many values a change of schema has left without a reading, and the first predicate with one.
    pub misfits: Option<(usize, CompactString)>,
}

pub fn export(database: &dyn Database, format: &str, emit: &mut dyn FnMut(&str)) -> Result<Caveats> {
    match format {
        "rdf" => each_triple(database, &mut |triple| emit(&rdf::line(triple))),
        "json" => export_json(database, emit),
        "schema" => export_schema(database, emit).map(|()| Caveats::default()),
        _ => Err(Kind::InvalidArgument
            .error(format!("\"{format:.60}\" is not a format"))
            .hint("The formats are rdf, json and schema.")),
    }
}

/// One array, since Dgraph's loaders do not read JSON Lines.
fn export_json(database: &dyn Database, emit: &mut dyn FnMut(&str)) -> Result<Caveats> {
    let mut previous: Option<String> = None;
    emit("[");
    let caveats = each_triple(database, &mut |triple| {
        if let Some(object) = previous.replace(json::object(triple)) {
            emit(&(object + ","));
        }
    })?;
    previous.as_deref().into_iter().chain(["]"]).for_each(emit);
    Ok(caveats)
}

fn each_triple(database: &dyn Database, visit: &mut dyn FnMut(&Triple)) -> Result<Caveats> {
    let mut caveats = Caveats::default();
    let mut write = |triple: Triple| {
        visit(&triple);
        checkpoint().map(Continue)
    };
    for predicate in load_schema(database, None)?.iter() {
        if predicate.is_edge() {
            database.edges_after(predicate.id, (0, 0), &mut |row| {
                let (object, facets) = (Object::Node(row.object), Facets::decode(row.facets)?);
                write(Triple { subject: row.subject, predicate, object, lang: "", facets })
            })?;
        } else if predicate.is_password() && !database.has_access(Access::Admin)? {
            caveats.lacks_passwords = true;
        } else {
            value_batches(database, predicate.id, 0, |rows| {
                let mut hashes = hashes_of(database, predicate, &rows)?;
                for row in &rows {
                    if !(predicate.lang || row.lang.is_empty()) || read_value(predicate, &row.value)?.is_none() {
                        caveats.misfits.get_or_insert_with(|| (0, predicate.name.clone())).0 += 1;
                    }
                    let object =
                        Object::Value(hashes.remove(&row.subject).map_or_else(|| Value::decode(&row.value), Ok)?);
                    let facets = Facets::decode(&row.facets)?;
                    write(Triple { subject: row.subject, predicate, object, lang: &row.lang, facets }).map(drop)?;
                }
                Ok(Continue(()))
            })?;
        }
    }
    Ok(caveats)
}

/// The hashes for these rows, if they are those of a password.
fn hashes_of(database: &dyn Database, predicate: &Predicate, rows: &[ValueRow]) -> Result<BTreeMap<Uid, Value>> {
    let mut hashes = BTreeMap::new();
    if let (true, Some(first), Some(last)) = (predicate.is_password(), rows.first(), rows.last()) {
        database.passwords_after(predicate.id, first.subject - 1, &mut |subject, hash| {
            hashes.insert(subject, Value::Password(hash.into()));
            Ok(if subject < last.subject { Continue(()) } else { Break(()) })
        })?;
    }
    Ok(hashes)
}

fn export_schema(database: &dyn Database, emit: &mut dyn FnMut(&str)) -> Result<()> {
    let schema = load_schema(database, None)?;
    schema
        .iter()
        .filter(|predicate| predicate.name != TYPE_PREDICATE)
        .for_each(|predicate| emit(&predicate.to_string()));
    for NodeType { name, mut fields } in database.types()? {
        // A type keeps naming a dropped predicate, but cannot be declared with it.
        fields.retain(|field| schema.get(field.trim_start_matches('~')).is_some());
        NodeType { name, fields }.to_string().lines().for_each(&mut *emit);
    }
    Ok(())
}

/// A value without quotes or a type. Dgraph takes a number for a float only if it has a point, even before an exponent.
fn bare(value: &Value) -> String {
    let mut text = value.to_string();
    if matches!(value, Value::Float(_)) && !text.contains('.') {
        text.insert_str(text.find('e').unwrap_or(text.len()), ".0");
    }
    text
}
