//! Checks a syntax tree against the schema and the request's parameters, and orders its blocks.

mod arguments;
mod blocks;
mod comparison;
mod facets;
mod fields;
mod functions;
mod grouping;
mod math;
pub mod parameters;
mod search;
mod step;
mod tree;
mod variables;

pub use comparison::{Comparator, Comparison};
use parameters::Parameters;
pub use tree::*;
use variables::{Use, Variables};

use crate::error::{Kind, Result};
use crate::graph::{Attribute, Direction, Edge, Property};
use crate::schema::{Predicate, Schema};
use crate::syntax::{self, Languages, PredicateRef};

pub struct Planner<'a> {
    /// Holds at least the predicates that the request names.
    schema: &'a Schema,
    parameters: &'a Parameters<'a>,
    /// Whether a function may run without the index that it calls for.
    allow_scan: bool,
    variables: Variables,
}

impl<'a> Planner<'a> {
    pub fn new(schema: &'a Schema, parameters: &'a Parameters<'a>, allow_scan: bool) -> Planner<'a> {
        Planner { schema, parameters, allow_scan, variables: Variables::default() }
    }

    /// Notes a variable that a mutation uses.
    pub fn variable(&mut self, name: &syntax::Name) -> VariableId {
        self.variables.mention(name, Use::Anywhere)
    }

    pub fn plan(mut self, query: &syntax::Query) -> Result<Plan> {
        let blocks = self.blocks(&query.blocks)?;
        let (variables, order) = self.variables.finish(blocks.len())?;
        Ok(Plan { blocks, order, variables })
    }

    /// `None` if the schema lacks the predicate.
    fn attribute(&self, written: &PredicateRef) -> Result<Option<Attribute>> {
        let Some(predicate) = self.schema.get(&written.name.text) else { return Ok(None) };
        let name = &predicate.name;
        let refuse = |message: String, remedy: Option<Predicate>| {
            let error = Kind::Misuse.error(message).at(written.name.span);
            Err(remedy.map_or_else(|| error.clone(), |remedy| error.clone().hint(alter_hint(&remedy))))
        };
        if written.reverse && !predicate.reverse {
            let remedy = predicate.is_edge().then(|| Predicate { reverse: true, ..Predicate::clone(predicate) });
            return refuse(format!("~{name} needs @reverse on \"{name}\""), remedy);
        }
        if written.languages != Languages::Untagged && !predicate.lang {
            return refuse(format!("a language tag needs @lang on \"{name}\""), lang_remedy(predicate));
        }
        let predicate = predicate.clone();
        Ok(Some(match (predicate.is_edge(), written.reverse) {
            (true, true) => Attribute::Edge(Edge { predicate, direction: Direction::Reverse }),
            (true, false) => Attribute::Edge(Edge { predicate, direction: Direction::Forward }),
            (false, _) => Attribute::Property(Property { predicate, languages: written.languages.clone() }),
        }))
    }

    /// `what` names the function or clause that takes no edge.
    fn property(&self, written: &PredicateRef, what: &str) -> Result<Option<Property>> {
        match self.attribute(written)? {
            Some(Attribute::Property(property)) if !property.predicate.is_password() => Ok(Some(property)),
            None => Ok(None),
            Some(attribute) => {
                let kind = if matches!(attribute, Attribute::Edge(_)) { "an edge" } else { "a password" };
                let message = format!("{what} takes a value, but \"{}\" is {kind}", written.name.text);
                Err(Kind::TypeMismatch.error(message).at(written.name.span))
            }
        }
    }
}

/// The predicate with `@lang`, if it can have that.
pub fn lang_remedy(predicate: &Predicate) -> Option<Predicate> {
    let possible = predicate.scalar_type.is_some_and(|scalar_type| scalar_type.is_text()) && !predicate.list;
    possible.then(|| Predicate { lang: true, scalar_type: Some(crate::value::ScalarType::String), ..predicate.clone() })
}

pub fn alter_hint(remedy: &Predicate) -> String {
    format!("SELECT dql_alter('{}');", remedy.to_string().replace('\'', "''"))
}
