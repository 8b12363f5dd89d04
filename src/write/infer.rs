//! Gives a predicate that was never declared the type of its first triple.

use std::collections::BTreeMap;

use compact_str::CompactString;
use foldhash::HashMap;

use super::facts::{Fact, Term};
use crate::error::{At, Kind, Result};
use crate::limits::checkpoint;
use crate::schema::{Predicate, Schema, check_name};
use crate::store::Database;
use crate::syntax::Shape;
use crate::value::{ScalarType, Value};

/// Stores the predicates that the facts need and the schema lacks. Says whether there were any.
///
/// A mutation goes by the first triple, as in Dgraph. A load may `widen` a predicate for the later ones: to `@lang` for
/// a tag, and from int for a fraction, which would otherwise be cut off.
pub fn add_missing<'a>(
    database: &dyn Database,
    schema: &Schema,
    facts: impl Iterator<Item = &'a Fact>,
    widen: bool,
) -> Result<bool> {
    // In the order of their names, so that two transactions that add the same ones cannot deadlock.
    let mut missing: BTreeMap<&CompactString, Predicate> = BTreeMap::new();
    let mut objects = HashMap::default();
    for fact in facts {
        checkpoint()?;
        let Some(name) = fact.predicate.as_ref().filter(|name| schema.get(name).is_none()) else { continue };
        if !missing.contains_key(name) {
            missing.insert(name, infer(name, fact).at(fact.span)?);
        }
        let Some(predicate) = missing.get_mut(name) else { continue };
        if widen && !fact.lang.is_empty() && predicate.scalar_type.is_some_and(ScalarType::is_text) {
            (predicate.lang, predicate.scalar_type) = (true, Some(ScalarType::String));
        }
        if widen
            && predicate.scalar_type == Some(ScalarType::Int)
            && let fraction @ Some(ScalarType::Float | ScalarType::BigFloat) = type_of(&fact.object).at(fact.span)?
        {
            predicate.scalar_type = fraction;
        }
        if !predicate.list && !predicate.is_password() {
            let first = objects.entry((name, fact.subject, &fact.lang)).or_insert(&fact.object);
            predicate.list = fact.shape == Shape::List || **first != fact.object;
        }
    }
    for predicate in missing.values_mut() {
        predicate.list &= !predicate.lang;
        database.add_predicate(predicate)?;
    }
    if missing.is_empty() {
        return Ok(false);
    }
    database.refresh();
    let names: Vec<CompactString> = missing.into_keys().cloned().collect();
    if database.predicates(Some(&names))?.len() < names.len() {
        return Err(Kind::Privilege.error("row-level security hides a predicate that this request writes"));
    }
    Ok(true)
}

fn infer(name: &CompactString, fact: &Fact) -> Result<Predicate> {
    check_name(name)?;
    let scalar_type = type_of(&fact.object)?;
    let list = scalar_type.is_none() && fact.shape != Shape::Single;
    Ok(Predicate { name: name.clone(), scalar_type, list, ..Predicate::default() })
}

fn type_of(object: &Term) -> Result<Option<ScalarType>> {
    Ok(match object {
        Term::Value(value) | Term::Typed(value) => Some(value.scalar_type()),
        Term::Number(digits) => Some(Value::from_json_number(digits, None)?.scalar_type()),
        Term::Node(_) | Term::Star => None,
    })
}
