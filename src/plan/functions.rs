//! Plans root functions and filters.

use std::rc::Rc;

use compact_str::CompactString;

use super::{Comparator, Comparison, Condition, Function, Logic, Planner, SearchKind, Test, Use, alter_hint};
use crate::error::{At, Kind, Result};
use crate::graph::Attribute;
use crate::limits::checkpoint;
use crate::schema::{Predicate, TYPE_PREDICATE};
use crate::syntax::{self, Argument, Filter, Languages, Name, PredicateRef};

const FUNCTIONS: &[&str] = &[
    "eq",
    "lt",
    "le",
    "gt",
    "ge",
    "between",
    "uid",
    "uid_in",
    "has",
    "type",
    "allofterms",
    "anyofterms",
    "alloftext",
    "anyoftext",
    "ngram",
    "regexp",
    "match",
    "near",
    "within",
    "contains",
    "intersects",
    "similar_to",
    "allof",
    "anyof",
    "checkpwd",
];

/// A root function starts from the whole graph, so it asks more of the schema than a filter does.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Position {
    Root,
    Filter,
}

impl Position {
    pub(super) fn usage(self) -> Use {
        if self == Position::Root { Use::FromOtherBlock } else { Use::Anywhere }
    }
}

pub(super) fn logic<T>(filter: &Filter, test: &mut impl FnMut(&syntax::Function) -> Result<T>) -> Result<Logic<T>> {
    checkpoint()?;
    Ok(match filter {
        Filter::Function(function) => Logic::Test(test(function).at(function.span)?),
        Filter::Not(inner) => Logic::Not(Box::new(logic(inner, test)?)),
        Filter::And(parts) => Logic::And(parts.iter().map(|part| logic(part, test)).collect::<Result<_>>()?),
        Filter::Or(parts) => Logic::Or(parts.iter().map(|part| logic(part, test)).collect::<Result<_>>()?),
    })
}

impl Planner<'_> {
    pub(super) fn root(&mut self, function: &syntax::Function) -> Result<Condition> {
        let test = self.test(function, Position::Root).at(function.span)?;
        Ok(Logic::Test(Function { test, span: function.span }))
    }

    pub(super) fn filter(&mut self, filter: &Filter) -> Result<Condition> {
        logic(filter, &mut |function| {
            Ok(Function { test: self.test(function, Position::Filter)?, span: function.span })
        })
    }

    /// Plans a mutation's `@if`.
    pub fn guard(&mut self, filter: &Filter) -> Result<Condition> {
        logic(filter, &mut |function| match self.test(function, Position::Filter)? {
            test @ (Test::Len(..) | Test::Val(..)) => Ok(Function { test, span: function.span }),
            _ => Err(Kind::Misuse.error("@if can only compare len(variable) or val(variable) with a constant")),
        })
    }

    fn test(&mut self, function: &syntax::Function, position: Position) -> Result<Test> {
        let name = function.name.text.as_str();
        if let Some((option, _)) = function.options.first().filter(|_| name != "similar_to") {
            return Err(Kind::Syntax.error(format!("{name} has no option \"{}\"", option.text)).at(option.span));
        }
        if matches!(function.arguments.first(), Some(Argument::Predicate(it)) if it.name.text == "uid") {
            return Err(Kind::Misuse
                .error(format!("{name} takes a predicate, and \"uid\" is none"))
                .hint("Choose nodes by their uids with uid(0x1, 0x2)."));
        }
        if let Some(kind) = SearchKind::from_name(name) {
            return match (kind, function.arguments.split_first()) {
                (SearchKind::Compare(comparator), Some((Argument::Call(call), rest))) => {
                    self.derived(call, comparator, self.compared(function, comparator, rest)?, position)
                }
                _ => self.search(function, kind, position),
            };
        }
        match name {
            "uid" => self.nodes(&function.arguments, true, position.usage()).map(Test::Uid),
            "uid_in" if position == Position::Root => Err(Kind::Misuse
                .error("uid_in cannot be a root function")
                .hint("Use it in a filter, as in q(func: has(edge)) @filter(uid_in(edge, 0x1)).")),
            "uid_in" => self.uid_in(function),
            "has" => {
                let (predicate, rest) = function.subject()?;
                function.exactly::<0>(rest)?;
                check_one_language(predicate)?;
                Ok(self.attribute(predicate)?.map_or(Test::Nothing, Test::Has))
            }
            "type" => self.node_type(function, position),
            "allof" | "anyof" => self.custom(function),
            "similar_to" => self.similar(function, position),
            "checkpwd" => {
                let (predicate, rest) = function.subject()?;
                let [guess] = function.exactly(rest)?;
                if position == Position::Root {
                    return Err(Kind::Misuse.error("checkpwd cannot be a root function"));
                }
                let guess = self.text(guess)?;
                Ok(self.password(predicate)?.map_or(Test::Nothing, |it| Test::CheckPassword(it, guess)))
            }
            _ => Err(Kind::UndefinedFunction
                .error(format!("there is no function \"{name}\""))
                .at(function.name.span)
                .suggest(name, FUNCTIONS.iter().copied())),
        }
    }

    fn uid_in(&mut self, function: &syntax::Function) -> Result<Test> {
        let (predicate, rest) = function.subject()?;
        if rest.is_empty() {
            return Err(function.wrong_count(2, 1));
        }
        let targets = self.nodes(rest, false, Use::Anywhere)?;
        Ok(match self.attribute(predicate)? {
            Some(Attribute::Edge(edge)) => Test::UidIn(edge, targets),
            _ => Test::Nothing,
        })
    }

    /// `type(T)` is `eq(dgraph.type, T)`.
    fn node_type(&mut self, function: &syntax::Function, position: Position) -> Result<Test> {
        let [name] = &function.arguments[..] else { return Err(function.wrong_count(1, function.arguments.len())) };
        let predicate =
            PredicateRef { name: Name { text: TYPE_PREDICATE.into(), span: function.span }, ..PredicateRef::default() };
        let equality =
            syntax::Function { arguments: vec![Argument::Predicate(predicate), name.clone()], ..function.clone() };
        self.search(&equality, SearchKind::Compare(Comparator::Eq), position)
    }

    /// A comparison of `val(x)`, `len(x)` or `count(p)`.
    fn derived(
        &mut self,
        call: &syntax::Function,
        comparator: Comparator,
        operands: Vec<CompactString>,
        position: Position,
    ) -> Result<Test> {
        match call.name.text.as_str() {
            "val" => {
                let variable = self.variables.mention(&call.variable_name()?, position.usage());
                Ok(Test::Val(variable, Comparison::new(comparator, operands)))
            }
            "len" if position == Position::Root => Err(Kind::Misuse
                .error("len() finds no nodes, so it cannot be in a root function")
                .hint("Use it in a filter.")),
            "len" => Ok(Test::Len(
                self.variables.mention(&call.variable_name()?, position.usage()),
                comparator.counts(&operands)?,
            )),
            "count" => {
                let (predicate, rest) = call.subject()?;
                call.exactly::<0>(rest)?;
                let counts = comparator.counts(&operands)?;
                let Some(attribute) = self.attribute(predicate)? else { return Ok(Test::Nothing) };
                if position == Position::Filter {
                    return Ok(Test::Count(attribute, counts));
                }
                self.check_root_count(&attribute, comparator, &counts)?;
                let positive = counts.into_iter().map(|range| *range.start().max(&1)..=*range.end());
                Ok(Test::Count(attribute, positive.collect()))
            }
            other => Err(Kind::Misuse.error(format!("{other}() cannot be compared")).at(call.span)),
        }
    }

    fn check_root_count(
        &self,
        attribute: &Attribute,
        comparator: Comparator,
        counts: &[std::ops::RangeInclusive<usize>],
    ) -> Result<()> {
        let predicate = attribute.predicate();
        if predicate.count_index.is_none() && !self.allow_scan {
            return Err(Kind::Misuse
                .error(format!("comparing a count at the root needs @count on \"{}\"", predicate.name))
                .hint(alter_hint(&Predicate { count_index: Some(0), ..Predicate::clone(predicate) })));
        }
        let asks_for_none = match comparator {
            Comparator::Lt | Comparator::Le => counts.iter().all(|range| *range.end() == 0),
            _ => counts.iter().any(|range| *range.start() == 0),
        };
        if asks_for_none {
            return Err(Kind::InvalidArgument
                .error(format!("a root function cannot find the nodes without \"{}\"", predicate.name))
                .hint("Start from other nodes, and compare the count in a filter."));
        }
        Ok(())
    }

    pub(super) fn password(&self, written: &PredicateRef) -> Result<Option<Rc<Predicate>>> {
        match self.attribute(written)?.as_ref().map(Attribute::predicate) {
            Some(other) if !other.is_password() => Err(Kind::TypeMismatch
                .error(format!("checkpwd takes a password, but \"{}\" is of type {}", other.name, other.type_name()))
                .at(written.name.span)),
            predicate => Ok(predicate.cloned()),
        }
    }
}

pub(super) fn check_one_language(predicate: &PredicateRef) -> Result<()> {
    match &predicate.languages {
        Languages::Untagged => Ok(()),
        Languages::Preferred { tags, or_any } if tags.len() + usize::from(*or_any) == 1 => Ok(()),
        _ => Err(Kind::Syntax
            .error("a function takes one language tag or \"@.\", and no list or \"@*\"")
            .at(predicate.name.span)),
    }
}
