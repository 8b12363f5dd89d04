//! Builds queries: parameters, blocks and fields.

use foldhash::HashMap;

use super::fragment::Fragments;
use super::function::{self, call, predicate, refuse_misspelt_directive, sort_by, variable};
use super::math::math;
use super::modifier::Modifiers;
use super::parser::{Part, Parts, Rule};
use super::text::{decode, excerpt, name, unknown};
use super::tree::*;
use crate::error::{At, Kind, Result, Span};
use crate::limits::checkpoint;
use crate::value::{Aggregation, ScalarType};

const PARAMETER_TYPES: [ScalarType; 5] =
    [ScalarType::String, ScalarType::Int, ScalarType::Float, ScalarType::Bool, ScalarType::Vector];

/// Joins queries and fragments into one query.
pub(super) fn query(definitions: &[Part]) -> Result<Query> {
    let (queries, others): (Vec<_>, Vec<_>) = definitions.iter().partition(|part| part.rule() == Rule::query);
    let mut fragments = Fragments::default();
    for fragment in others {
        // Built once on its own, so that a fault shows even if the fragment is never used.
        add_fields(&fragments.define(fragment)?, &Fragments::default(), &mut Vec::new())?;
    }
    fragments.check_expansion(&queries)?;

    let mut query = Query::default();
    let mut declared = HashMap::default();
    for part in queries.into_iter().flat_map(Part::parts) {
        checkpoint()?;
        match part.rule() {
            Rule::block => query.blocks.push(block(&part, &fragments)?),
            Rule::declaration => {
                let parameter = parameter(&part)?;
                let meaning = (parameter.scalar_type, parameter.required, parameter.default.clone());
                match declared.insert(parameter.name.text.clone(), meaning.clone()) {
                    None => query.parameters.push(parameter),
                    Some(earlier) if earlier == meaning => {}
                    Some(_) => {
                        let message = format!("${} is declared in two different ways", excerpt(&parameter.name.text));
                        return Err(Kind::DuplicateName.error(message).at(part.span()));
                    }
                }
            }
            _ => {}
        }
    }
    Ok(query)
}

fn parameter(declaration: &Part) -> Result<Parameter> {
    let mut parts = declaration.parts();
    let (title, type_name) = (name(&parts.required()?)?, parts.required()?);
    let scalar_type = ScalarType::from_name(type_name.text())
        .filter(|known| PARAMETER_TYPES.contains(known))
        .ok_or_else(|| {
            unknown(Kind::UndefinedName, "parameter type", type_name.text(), PARAMETER_TYPES.map(|known| known.name()))
        })
        .at(type_name.span())?;
    let required = parts.optional(Rule::required).is_some();
    let default = parts.next().map(|value| decode(value.text()).at(value.span())).transpose()?;
    if required && default.is_some() {
        return Err(declaration.error("a required parameter cannot have a default").hint("Drop the ! or the default."));
    }
    Ok(Parameter { name: title, scalar_type, required, default })
}

fn block(block: &Part, fragments: &Fragments) -> Result<Block> {
    let mut parts = block.parts();
    let variable = label(&mut parts, Rule::binding)?;
    let title = name(&parts.required()?)?;
    let mut modifiers = Modifiers::of_block(&title);
    add_selection(parts, fragments, &mut modifiers)?;
    let (root, selection) = modifiers.into_root().at(title.span)?;
    Ok(Block { name: title, variable, root, selection })
}

/// An alias or a variable's name, if one comes next.
pub(super) fn label(parts: &mut Parts, rule: Rule) -> Result<Option<Name>> {
    parts.optional(rule).map(|label| name(&label.first()?)).transpose()
}

fn add_selection(parts: Parts, fragments: &Fragments, modifiers: &mut Modifiers) -> Result<()> {
    for part in parts {
        match part.rule() {
            Rule::fields => add_fields(&part, fragments, &mut modifiers.selection.fields)?,
            _ => modifiers.add(&part)?,
        }
    }
    Ok(())
}

fn add_fields(body: &Part, fragments: &Fragments, fields: &mut Vec<Field>) -> Result<()> {
    for part in body.parts() {
        checkpoint()?;
        if part.rule() == Rule::field {
            fields.push(field(&part, fragments)?);
        } else if let Some(body) = fragments.body(&part)? {
            add_fields(body, fragments, fields)?;
        }
    }
    Ok(())
}

fn field(field: &Part, fragments: &Fragments) -> Result<Field> {
    let mut parts = field.parts();
    let leading_alias = label(&mut parts, Rule::alias)?;
    let variable = label(&mut parts, Rule::binding)?;
    let alias = leading_alias.or(label(&mut parts, Rule::alias)?);
    let head = parts.required()?;

    let mut modifiers = Modifiers::of_field();
    let kind = match head.rule() {
        Rule::count => count(&head, &mut modifiers)?,
        Rule::computed => computed(call(&head.first()?)?)?,
        Rule::math if alias.is_none() && variable.is_none() => {
            return Err(head.error("math() needs an alias or a variable").hint("Write x: math(…) or x as math(…)."));
        }
        Rule::math => FieldKind::Math(math(&head.first()?)?),
        _ => match predicate(&head)? {
            named if is_plain(&named, "uid") => FieldKind::Uid,
            named if is_plain(&named, "_predicate_") => FieldKind::PredicateNames,
            named => FieldKind::Predicate(named),
        },
    };
    add_selection(parts, fragments, &mut modifiers)?;
    if head.rule() == Rule::predicate && !modifiers.selection.fields.is_empty() {
        head.parts().nth(1).as_ref().map(refuse_misspelt_directive).transpose()?;
    }
    if head.rule() == Rule::count && !modifiers.selection.fields.is_empty() {
        return Err(head.error("a count cannot have fields").hint("Ask for the edge as a field of its own."));
    }
    let span = Span { start: field.span().start, end: head.span().start + head.text().trim_end().len() };
    Ok(Field { alias, variable, kind, selection: modifiers.selection, span })
}

fn is_plain(predicate: &PredicateRef, word: &str) -> bool {
    predicate.name.text == word && !predicate.reverse && predicate.languages == Languages::Untagged
}

fn count(count: &Part, modifiers: &mut Modifiers) -> Result<FieldKind> {
    let mut parts = count.parts();
    let counted = predicate(&parts.required()?)?;
    parts.try_for_each(|modifier| modifiers.add(&modifier))?;
    Ok(match counted {
        _ if is_plain(&counted, "uid") => FieldKind::CountUid,
        _ if is_plain(&counted, "_predicate_") => FieldKind::CountPredicateNames,
        _ => FieldKind::Count(counted),
    })
}

/// A field that is written as a call.
fn computed(call: Function) -> Result<FieldKind> {
    let misuse = |form: &str| Kind::Syntax.error(format!("{} takes {form}", call.name.text)).at(call.span);
    if !call.options.is_empty() {
        return Err(misuse("no named arguments"));
    }
    match (call.name.text.as_str(), call.arguments.as_slice()) {
        ("val", _) => variable(&call).map(FieldKind::Val),
        ("uid", _) => Err(misuse("no arguments as a field").hint("Use uid(…) after func: or in a @filter.")),
        ("expand", arguments) => expand(arguments)?
            .map(FieldKind::Expand)
            .ok_or_else(|| misuse("_all_, _forward_, _reverse_, val(variable) or the names of types")),
        ("checkpwd", [Argument::Predicate(predicate), Argument::Literal(guess)]) => {
            Ok(FieldKind::CheckPassword(predicate.clone(), guess.clone()))
        }
        ("checkpwd", _) => Err(misuse("a predicate and a password")),
        (other, arguments) => match (Aggregation::from_name(other), arguments) {
            (Some(aggregation), [operand]) => Ok(FieldKind::Aggregate(aggregation, sort_by(operand.clone())?)),
            _ => Err(misuse("one argument, such as val(x)")),
        },
    }
}

fn expand(arguments: &[Argument]) -> Result<Option<Expand>> {
    if let [Argument::Call(call)] = arguments {
        return (call.name.text == "val").then(|| variable(call).map(Expand::Variable)).transpose();
    }
    let Some(names) = arguments.iter().map(function::word).collect::<Option<Vec<Name>>>() else {
        return Ok(None);
    };
    let keyword = |name: &Name| match name.text.as_str() {
        "_all_" => Some(Expand::All),
        "_forward_" => Some(Expand::Forward),
        "_reverse_" => Some(Expand::Reverse),
        _ => None,
    };
    Ok(match names.iter().find_map(keyword) {
        Some(keyword) => (names.len() == 1).then_some(keyword),
        None => (!names.is_empty()).then_some(Expand::Types(names)),
    })
}

pub(super) fn schema_query(request: &Part) -> Result<SchemaQuery> {
    let mut query = SchemaQuery::default();
    for part in request.parts() {
        let mut parts = part.parts();
        if part.rule() == Rule::schema_settings {
            query.settings = parts.build(name)?;
            continue;
        }
        let key = parts.required()?;
        let names = match key.text() {
            "pred" => &mut query.predicates,
            "type" => &mut query.types,
            other => return Err(unknown(Kind::Syntax, "argument", other, ["pred", "type"]).at(key.span())),
        };
        names.extend(parts.build(name)?);
    }
    Ok(query)
}
