//! Reads a function's arguments as texts, operands or nodes.

use compact_str::{CompactString, format_compact};

use super::parameters::parse_uids;
use super::{Comparator, Nodes, Operand, Planner, Use};
use crate::error::{At, Error, Kind, Result};
use crate::graph::NodeSet;
use crate::limits::checkpoint;
use crate::syntax::{Argument, Function, LiteralForm, Name, PredicateRef};

impl Function {
    /// The predicate that comes first, and the other arguments.
    pub(super) fn subject(&self) -> Result<(&PredicateRef, &[Argument])> {
        match self.arguments.split_first() {
            Some((Argument::Predicate(predicate), rest)) => Ok((predicate, rest)),
            _ => Err(Kind::Misuse.error(format!("{} takes a predicate as its first argument", self.name.text))),
        }
    }

    /// `rest` follows the first argument.
    pub(super) fn exactly<'a, const N: usize>(&self, rest: &'a [Argument]) -> Result<&'a [Argument; N]> {
        rest.try_into().map_err(|_| self.wrong_count(N + 1, rest.len() + 1))
    }

    pub(super) fn wrong_count(&self, expected: usize, found: usize) -> Error {
        let plural = if expected == 1 { "" } else { "s" };
        Kind::UndefinedFunction.error(format!("{} takes {expected} argument{plural}, not {found}", self.name.text))
    }

    /// The variable of `val(x)` or `len(x)`.
    pub(super) fn variable_name(&self) -> Result<Name> {
        match &self.arguments[..] {
            [Argument::Literal(it)] if it.form == LiteralForm::Bare => {
                Ok(Name { text: it.text.clone(), span: it.span })
            }
            _ => Err(Kind::Misuse.error(format!("{}() takes the name of one variable", self.name.text)).at(self.span)),
        }
    }
}

impl Planner<'_> {
    /// A list comes back in its square brackets, and a pattern between its slashes.
    pub(super) fn text(&self, argument: &Argument) -> Result<CompactString> {
        checkpoint()?;
        match argument {
            Argument::Literal(literal) => self.parameters.text(literal),
            Argument::Pattern { source, flags, .. } => Ok(format_compact!("/{source}/{flags}")),
            Argument::List(members, _) => {
                let members: Vec<CompactString> =
                    members.iter().map(|member| self.text(member)).collect::<Result<_>>()?;
                Ok(format_compact!("[{}]", members.join(",")))
            }
            Argument::Predicate(predicate) => Ok(predicate.name.text.clone()),
            Argument::Call(call) => {
                Err(Kind::Misuse.error(format!("a literal is expected here, not {}()", call.name.text)).at(call.span))
            }
        }
    }

    pub(super) fn operand(&mut self, argument: &Argument, usage: Use) -> Result<Operand> {
        match argument {
            Argument::Call(call) if call.name.text == "val" => {
                Ok(Operand::Variable(self.variables.mention(&call.variable_name()?, usage)))
            }
            _ => self.text(argument).map(Operand::Text),
        }
    }

    /// The literals that a comparison is with. Square brackets around them are optional.
    pub(super) fn compared(
        &self,
        function: &Function,
        comparator: Comparator,
        rest: &[Argument],
    ) -> Result<Vec<CompactString>> {
        let mut texts = Vec::new();
        for argument in unbracketed(rest) {
            match argument {
                Argument::Literal(literal) => texts.extend(self.parameters.texts(literal)?),
                other => texts.push(self.text(other)?),
            }
        }
        check_arity(function, comparator, rest, texts.len())?;
        Ok(texts)
    }

    /// Uids, lists of them and `uid(…)`. Where `bare_variables` holds, a word names a variable.
    pub(super) fn nodes(&mut self, arguments: &[Argument], bare_variables: bool, usage: Use) -> Result<Nodes> {
        let (mut uids, mut variables) = (Vec::new(), Vec::new());
        for argument in arguments {
            checkpoint()?;
            let inner = match argument {
                Argument::Literal(it) if bare_variables && it.form == LiteralForm::Bare && !is_number(&it.text) => {
                    variables.push(self.variables.mention(&Name { text: it.text.clone(), span: it.span }, usage));
                    continue;
                }
                Argument::Literal(literal) => {
                    uids.extend(parse_uids(&self.parameters.text(literal)?).at(literal.span)?);
                    continue;
                }
                Argument::List(members, _) => self.nodes(members, bare_variables, usage)?,
                Argument::Call(call) if call.name.text == "uid" => self.nodes(&call.arguments, true, usage)?,
                _ => return Err(Kind::Misuse.error("a uid or uid(variable) is expected here")),
            };
            uids.extend(inner.literal.iter());
            variables.extend(inner.variables);
        }
        Ok(Nodes { literal: NodeSet::from_unsorted(uids), variables })
    }
}

fn is_number(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_digit())
        || word.starts_with("0x")
        || word.starts_with("0X")
        || word.starts_with('-')
}

pub(super) fn unbracketed(arguments: &[Argument]) -> impl Iterator<Item = &Argument> {
    arguments.iter().flat_map(|argument| match argument {
        Argument::List(members, _) => members,
        other => std::slice::from_ref(other),
    })
}

pub(super) fn check_arity(function: &Function, comparator: Comparator, rest: &[Argument], values: usize) -> Result<()> {
    if rest.is_empty() || !comparator.arity().contains(&values) {
        return Err(function.wrong_count(comparator.arity().start().max(&1) + 1, values + 1));
    }
    Ok(())
}
