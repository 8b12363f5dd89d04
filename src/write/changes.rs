//! Checks facts against the schema, and turns them into rows to delete and rows to write.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::facts::{FRESH, Fact, Term};
use crate::Uid;
use crate::error::{At, Kind, Result};
use crate::index::Tokenizer;
use crate::plan::{alter_hint, lang_remedy};
use crate::schema::{Predicate, PredicateId};
use crate::store::{EdgeRow, RowRange, ValueRow, slot};
use crate::value::{ScalarType, Value};

/// A language tag is part of index keys.
const LONGEST_TAG: usize = 64;

/// One mutation. Its deletes run before its sets, and of two sets of one slot the later wins.
#[derive(Default)]
pub struct Changes {
    pub predicates: BTreeMap<PredicateId, Rc<Predicate>>,
    pub delete_edges: Vec<RowRange>,
    pub delete_values: Vec<RowRange>,
    /// Single values, each to be deleted only if it equals the one given.
    pub delete_if_equal: Vec<(RowRange, Value)>,
    pub set_edges: Vec<EdgeRow>,
    /// A password's row still holds its hash here.
    pub set_values: Vec<ValueRow>,
}

/// Whether text that looks like a bcrypt hash is one, as in an export, or is a password like any other.
#[derive(Clone, Copy, PartialEq)]
pub enum Hashes {
    Typed,
    Recognised,
}

impl Changes {
    pub fn set(&mut self, predicate: &Rc<Predicate>, fact: Fact, hashes: Hashes) -> Result<()> {
        let span = fact.span;
        self.admit(predicate, &fact).at(span)?;
        let Fact { subject, object, lang, facets, .. } = fact;
        if let Term::Node(object) = object {
            self.set_edges.push(EdgeRow { predicate: predicate.id, subject, object, single: !predicate.list, facets });
            return Ok(());
        }
        let value = typed(predicate, &object, hashes).at(span)?;
        if let Some(index) = predicate.indexes.iter().find(|index| index.tokenizer == Tokenizer::Geo) {
            // Not every shape can be indexed, and only here is its place in the text still known.
            index.tokenizer.tokens(&value, "", &mut |_| {}).at(span)?;
        }
        let mut stored = Vec::new();
        match &object {
            Term::Typed(written) if !matches!(value, Value::Password(_) | Value::Vector(_)) => {
                written.encode(&mut stored)
            }
            _ => value.encode(&mut stored),
        }
        let slot = slot::of(predicate, &lang, &value);
        self.set_values.push(ValueRow { predicate: predicate.id, subject, slot, lang, value: stored, facets });
        Ok(())
    }

    pub fn delete(&mut self, predicate: &Rc<Predicate>, fact: &Fact) -> Result<()> {
        self.admit(predicate, fact).at(fact.span)?;
        let range = |low, high| RowRange { predicate: predicate.id, subject: fact.subject, low, high };
        let at_slot = |slot| range(slot, slot | slot::NEIGHBOURS);
        match &fact.object {
            Term::Star if fact.lang.is_empty() => self.clear(predicate, fact.subject),
            Term::Star => self.delete_values.push(at_slot(slot::of_language(&fact.lang))),
            Term::Node(object) => self.delete_edges.push(range(*object as i64, *object as i64)),
            _ if predicate.is_password() => {
                let error =
                    Kind::Misuse.error(format!("the password \"{}\" cannot be deleted by its value", predicate.name));
                return Err(error.at(fact.span).hint("Write * as the object, or null in JSON."));
            }
            object => {
                let value = typed(predicate, object, Hashes::Typed).at(fact.span)?;
                let range = at_slot(slot::of(predicate, &fact.lang, &value));
                if predicate.list { self.delete_values.push(range) } else { self.delete_if_equal.push((range, value)) }
            }
        }
        Ok(())
    }

    /// `S P *`
    pub fn clear(&mut self, predicate: &Rc<Predicate>, subject: Uid) {
        self.predicates.entry(predicate.id).or_insert_with(|| predicate.clone());
        let (ranges, low) =
            if predicate.is_edge() { (&mut self.delete_edges, 0) } else { (&mut self.delete_values, i64::MIN) };
        ranges.push(RowRange { predicate: predicate.id, subject, low, high: i64::MAX });
    }

    fn admit(&mut self, predicate: &Rc<Predicate>, fact: &Fact) -> Result<()> {
        self.predicates.entry(predicate.id).or_insert_with(|| predicate.clone());
        let name = &predicate.name;
        if fact.object != Term::Star && predicate.is_edge() != matches!(fact.object, Term::Node(_)) {
            let (takes, given) = if predicate.is_edge() { ("a node", "a value") } else { ("a value", "a node") };
            return Err(Kind::TypeMismatch.error(format!("\"{name}\" takes {takes}, not {given}")));
        }
        if !fact.lang.is_empty() && !predicate.lang {
            let error = Kind::Misuse.error(format!("a language tag needs @lang on \"{name}\""));
            return Err(lang_remedy(predicate)
                .into_iter()
                .fold(error, |error, remedy| error.hint(alter_hint(&remedy))));
        }
        if fact.lang.len() > LONGEST_TAG {
            return Err(
                Kind::Limit.error(format!("a language tag may have {LONGEST_TAG} bytes, not {}", fact.lang.len()))
            );
        }
        Ok(())
    }

    /// The uids that are written and were not made by this request.
    pub fn explicit_uids(&self) -> impl Iterator<Item = Uid> {
        let ends = self.set_edges.iter().flat_map(|row| [row.subject, row.object]);
        ends.chain(self.set_values.iter().map(|row| row.subject)).filter(|node| node & FRESH == 0)
    }

    /// Gives the new nodes their uids, which start at `first`.
    pub fn number_new_nodes(&mut self, first: Uid) {
        let number = |node: &mut Uid| {
            if *node & FRESH != 0 {
                *node = first + (*node & !FRESH);
            }
        };
        self.set_edges.iter_mut().flat_map(|row| [&mut row.subject, &mut row.object]).for_each(number);
        self.set_values.iter_mut().for_each(|row| number(&mut row.subject));
        let conditional = self.delete_if_equal.iter_mut().map(|(range, _)| range);
        self.delete_values.iter_mut().chain(conditional).for_each(|range| number(&mut range.subject));
        for range in &mut self.delete_edges {
            let mut nodes = [range.subject, range.low as Uid, range.high as Uid];
            nodes.iter_mut().for_each(number);
            (range.subject, range.low, range.high) = (nodes[0], nodes[1] as i64, nodes[2] as i64);
        }
    }
}

/// The object in the predicate's type.
pub(super) fn typed(predicate: &Predicate, object: &Term, hashes: Hashes) -> Result<Value> {
    let scalar_type = predicate.scalar_type.unwrap_or(ScalarType::Default);
    let value = match (object, scalar_type) {
        (Term::Value(value) | Term::Typed(value), ScalarType::Password) => match (value, value.as_text()) {
            (Value::Password(_), _) => Ok(value.clone()),
            (_, Some(text)) if hashes == Hashes::Recognised => Value::parse(text, ScalarType::Password),
            (_, Some(text)) => Value::hash_password(text),
            (_, None) => Err(Kind::TypeMismatch.error("a password is a string")),
        },
        (Term::Number(digits), ScalarType::Password) => Value::hash_password(digits),
        (Term::Value(value) | Term::Typed(value), _) => value.convert(scalar_type),
        (Term::Number(digits), _) => {
            Value::from_json_number(digits, Some(scalar_type)).and_then(|it| it.convert(scalar_type))
        }
        (Term::Node(_) | Term::Star, _) => Err(Kind::TypeMismatch.error("a value is expected")),
    };
    value.map_err(|error| error.context(&predicate.name))
}
