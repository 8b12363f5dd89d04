//! Writes the graph out, a line at a time, in the forms that Dgraph's loaders and `dql_load` read.

mod json;
mod rdf;

use std::collections::BTreeMap;
use std::ops::ControlFlow::{Break, Continue};

use crate::Uid;
use crate::error::{Kind, Result};
use crate::limits::checkpoint;
use crate::schema::{NodeType, Predicate, TYPE_PREDICATE};
use crate::store::{Access, Database, ValueRow, load_schema, value_batches};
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

pub fn export(database: &dyn Database, format: &str, emit: &mut dyn FnMut(&str)) -> Result<()> {
    let line = match format {
        "rdf" => rdf::line,
        "json" => json::line,
        "schema" => return export_schema(database, emit),
        _ => {
            let error = Kind::InvalidArgument.error(format!("\"{format:.60}\" is not a format"));
            return Err(error.hint("The formats are rdf, json and schema."));
        }
    };
    let mut write = |triple: Triple| {
        checkpoint()?;
        emit(&line(&triple)?);
        Ok(Continue(()))
    };
    for predicate in load_schema(database, None)?.iter() {
        if predicate.is_edge() {
            database.edges_after(predicate.id, (0, 0), &mut |row| {
                let (object, facets) = (Object::Node(row.object), Facets::decode(row.facets)?);
                write(Triple { subject: row.subject, predicate, object, lang: "", facets })
            })?;
        } else if !predicate.is_password() || database.has_access(Access::Admin)? {
            value_batches(database, predicate.id, 0, |rows| {
                let mut hashes = hashes_of(database, predicate, &rows)?;
                for row in &rows {
                    let object =
                        Object::Value(hashes.remove(&row.subject).map_or_else(|| Value::decode(&row.value), Ok)?);
                    let facets = Facets::decode(&row.facets)?;
                    write(Triple { subject: row.subject, predicate, object, lang: &row.lang, facets }).map(drop)?;
                }
                Ok(Continue(()))
            })?;
        }
    }
    Ok(())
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

/// A facet has no declared type, so a float must look like one.
fn facet_number(facet: &Value) -> String {
    let text = facet.to_string();
    if matches!(facet, Value::Float(_)) && !text.contains(['.', 'e']) { text + ".0" } else { text }
}
