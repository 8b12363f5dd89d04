//! Builds filters, calls and their arguments.

use super::expected::DIRECTIVES;
use super::parser::{Part, Rule};
use super::text::{excerpt, literal, name, refuse_nul};
use super::tree::*;
use crate::error::{At, Kind, Result};
use crate::limits::{Limit, checkpoint};

/// Their first argument is a uid, a variable or a type.
const WITHOUT_PREDICATE: [&str; 4] = ["uid", "val", "len", "type"];

pub(super) fn disjunction(part: &Part) -> Result<Filter> {
    filter(part, 0)
}

/// A chain of AND or of OR is one node, so only brackets and NOT make the tree deeper.
fn filter(part: &Part, depth: usize) -> Result<Filter> {
    Limit::Nesting.check(depth).at(part.span())?;
    match part.rule() {
        Rule::function => call(part).map(Filter::Function),
        Rule::negation => {
            let mut parts = part.parts();
            let negations = std::iter::from_fn(|| parts.optional(Rule::not_keyword)).count();
            let operand = filter(&parts.required()?, depth + negations.max(1))?;
            Ok(if negations % 2 == 1 { Filter::Not(Box::new(operand)) } else { operand })
        }
        rule => {
            let mut operands = Vec::new();
            for operand in part.parts() {
                checkpoint()?;
                match (rule, filter(&operand, depth)?) {
                    (Rule::conjunction, Filter::And(inner)) | (Rule::disjunction, Filter::Or(inner)) => {
                        operands.extend(inner);
                    }
                    (_, other) => operands.push(other),
                }
            }
            Ok(match <[Filter; 1]>::try_from(operands) {
                Ok([only]) => only,
                Err(operands) if rule == Rule::conjunction => Filter::And(operands),
                Err(operands) => Filter::Or(operands),
            })
        }
    }
}

pub(super) fn call(call: &Part) -> Result<Function> {
    let mut parts = call.parts();
    let mut title = name(&parts.required()?)?;
    title.text.make_ascii_lowercase();
    let starts_with_predicate = !WITHOUT_PREDICATE.contains(&title.text.as_str());
    let (mut arguments, mut options) = (Vec::new(), Vec::new());
    for part in parts {
        checkpoint()?;
        match part.rule() {
            Rule::option => options.push(option(&part)?),
            Rule::predicate if starts_with_predicate && arguments.is_empty() => {
                arguments.push(Argument::Predicate(tested_predicate(&part)?));
            }
            _ => arguments.push(term(&part)?),
        }
    }
    Ok(Function { name: title, arguments, options, span: call.span() })
}

pub(super) fn option(option: &Part) -> Result<(Name, Literal)> {
    let mut parts = option.parts();
    Ok((name(&parts.required()?)?, literal(&parts.required()?)?))
}

/// An argument in a place where a word is a value, not a predicate.
pub(super) fn term(part: &Part) -> Result<Argument> {
    match part.rule() {
        Rule::function => call(part).map(Argument::Call),
        Rule::list => Ok(Argument::List(part.parts().build(term)?, part.span())),
        Rule::pattern => pattern(part),
        Rule::predicate => {
            let mut parts = part.parts();
            let word = literal(&parts.required()?)?;
            match parts.next() {
                Some(languages) => {
                    Err(languages.error("a value has no language").hint("Put a value with @ in quotes."))
                }
                None => Ok(Argument::Literal(word)),
            }
        }
        _ => literal(part).map(Argument::Literal),
    }
}

fn pattern(part: &Part) -> Result<Argument> {
    refuse_nul(part.text()).at(part.span())?;
    let (written, flags) = part.text().get(1..).and_then(|text| text.rsplit_once('/')).unwrap_or_default();
    // Inside the slashes every slash is escaped, so the backslash before it cannot belong to another escape.
    Ok(Argument::Pattern { source: written.replace("\\/", "/"), flags: flags.into(), span: part.span() })
}

pub(super) fn predicate(part: &Part) -> Result<PredicateRef> {
    let mut parts = part.parts();
    let named = untagged(name(&parts.required()?)?);
    let Some(list) = parts.next() else { return Ok(named) };
    if list.span().start > named.name.span.end {
        refuse_misspelt_directive(&list)?;
    }
    Ok(PredicateRef { languages: languages(&list)?, ..named })
}

/// Any word may be a language. But after a space, or before fields, one that is nearly a directive is meant as that.
pub(super) fn refuse_misspelt_directive(list: &Part) -> Result<()> {
    let word = list.first()?;
    let error = word.error(format!("unknown directive \"{}\"", excerpt(word.text()))).suggest(word.text(), DIRECTIVES);
    if error.hint.is_some() { Err(error) } else { Ok(()) }
}

fn untagged(mut name: Name) -> PredicateRef {
    let reverse = name.text.starts_with('~');
    if reverse {
        name.text.remove(0);
    }
    PredicateRef { name, reverse, languages: Languages::Untagged }
}

fn languages(list: &Part) -> Result<Languages> {
    let written: Vec<&str> = list.parts().map(|language| language.text()).collect();
    let tags = written.strip_suffix(&["."]).unwrap_or(&written);
    if written == ["*"] {
        Ok(Languages::All)
    } else if tags.contains(&"*") {
        Err(list.error("@* stands for every language, and cannot be part of a list"))
    } else if tags.contains(&".") {
        Err(list.error("\".\" stands for any language, and comes last in the list"))
    } else {
        Ok(Languages::Preferred { tags: tags.iter().map(|&tag| tag.into()).collect(), or_any: tags != written })
    }
}

fn tested_predicate(part: &Part) -> Result<PredicateRef> {
    let tested = without_all_languages(predicate(part)?)?;
    match &tested.languages {
        Languages::Preferred { tags, or_any } if tags.len() + usize::from(*or_any) > 1 => {
            Err(part.error("a function takes one language at most").hint("Join one call for each language with OR."))
        }
        _ => Ok(tested),
    }
}

pub(super) fn without_all_languages(predicate: PredicateRef) -> Result<PredicateRef> {
    if predicate.languages == Languages::All {
        let error = Kind::Syntax.error("@* is only for fields").hint("Name a language, or write @. for any.");
        return Err(error.at(predicate.name.span));
    }
    Ok(predicate)
}

/// An argument that is just a name.
pub(super) fn word(argument: &Argument) -> Option<Name> {
    match argument {
        Argument::Predicate(PredicateRef { name, reverse: false, languages: Languages::Untagged }) => {
            Some(name.clone())
        }
        Argument::Literal(Literal { form: LiteralForm::Bare | LiteralForm::Quoted, text, span }) => {
            Some(Name { text: text.clone(), span: *span })
        }
        _ => None,
    }
}

/// The `x` of `val(x)`.
pub(super) fn variable(call: &Function) -> Result<Name> {
    match call.arguments.as_slice() {
        [only] if call.options.is_empty() => word(only),
        _ => None,
    }
    .ok_or_else(|| Kind::Syntax.error("val takes the name of one variable").at(call.span))
}

/// What a sort or an aggregate works on.
pub(super) fn sort_by(argument: Argument) -> Result<SortBy> {
    let span = match argument {
        Argument::Predicate(predicate) => return Ok(SortBy::Predicate(predicate)),
        Argument::Call(call) if call.name.text == "val" => return variable(&call).map(SortBy::Variable),
        Argument::Literal(Literal { form: LiteralForm::Bare | LiteralForm::Quoted, text, span }) => {
            return Ok(SortBy::Predicate(untagged(Name { text, span })));
        }
        Argument::Call(Function { span, .. })
        | Argument::Literal(Literal { span, .. })
        | Argument::Pattern { span, .. }
        | Argument::List(_, span) => span,
    };
    Err(Kind::Syntax.error("expected a predicate or val(variable)").at(span))
}
