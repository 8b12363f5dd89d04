//! Plans the fields between a pair of braces.

use std::rc::Rc;

use compact_str::{CompactString, format_compact};
use foldhash::HashSet;

use super::functions::logic;
use super::{Body, Cascade, Expansion, Field, FieldKind, Planner, ScopeId, Use};
use crate::error::{At, Kind, Result};
use crate::graph::Attribute;
use crate::limits::checkpoint;
use crate::syntax::{self, Expand, Languages, PredicateRef, Selection, SortBy};

/// What the fields of one body have in common.
struct Place<'a> {
    selection: &'a Selection,
    scope: ScopeId,
    cascade: &'a Cascade,
    /// Where an aggregate's variable must be defined.
    aggregated: Use,
}

impl Planner<'_> {
    pub(super) fn body(
        &mut self,
        selection: &Selection,
        scope: ScopeId,
        cascade: Cascade,
        aggregated: Use,
    ) -> Result<Body> {
        if !selection.group_by.is_empty() {
            return Ok(Body { scope, grouping: Some(self.grouping(selection, scope)?), ..Body::default() });
        }
        let place = Place { selection, scope, cascade: &cascade, aggregated };
        let (mut fields, mut identities) = (Vec::with_capacity(selection.fields.len()), HashSet::default());
        for written in &selection.fields {
            checkpoint()?;
            let field = self.field(written, &place).at(written.span)?;
            if !identities.insert(identity(written, &field.key)) {
                let remedy = match field.kind {
                    FieldKind::Expand(..) => "Name all the types in one, as in expand(A, B).".to_owned(),
                    _ => format!("Give one of them an alias, as in other: {}", field.key),
                };
                let message = format!("\"{}\" appears twice in one block", field.key);
                return Err(Kind::DuplicateName.error(message).at(written.span).hint(remedy));
            }
            fields.push(Rc::new(field));
        }
        Ok(Body { scope, fields, cascade, normalize: selection.normalize, grouping: None })
    }

    fn field(&mut self, written: &syntax::Field, place: &Place) -> Result<Field> {
        use syntax::FieldKind as Written;
        if written.selection.recurse.is_some() {
            return Err(Kind::Misuse.error("@recurse belongs on a block, not on a field"));
        }
        let (mut flat, mut required) = (written.alias.is_some(), false);
        let (key, kind) = match &written.kind {
            Written::Uid => {
                flat = true;
                ("uid".into(), FieldKind::Uid)
            }
            Written::CountUid => ("count".into(), FieldKind::CountUid),
            Written::PredicateNames => ("_predicate_".into(), FieldKind::PredicateNames),
            Written::CountPredicateNames => ("count(_predicate_)".into(), FieldKind::CountPredicateNames),
            Written::Predicate(predicate) => {
                flat |= predicate.languages == Languages::All;
                required = place.cascade.requires(&directed_name(predicate));
                let step = self.nested(written, place)?;
                let kind = match self.attribute(predicate)? {
                    Some(Attribute::Edge(edge)) => FieldKind::Edge(edge, step),
                    Some(Attribute::Property(it)) if !it.predicate.is_password() => FieldKind::Values(it, step.facets),
                    _ => FieldKind::Absent,
                };
                (tagged_name(predicate), kind)
            }
            Written::Count(predicate) => {
                let step = self.nested(written, place)?;
                let kind = self.attribute(predicate)?.map_or(FieldKind::Absent, |it| FieldKind::Count(it, step));
                (format_compact!("count({})", directed_name(predicate)), kind)
            }
            Written::Val(name) if written.variable.is_some() => {
                return Err(Kind::Misuse
                    .error("val() cannot define a variable")
                    .hint(format!("Copy it with math({}).", name.text)));
            }
            Written::Val(name) => (format_compact!("val({})", name.text), FieldKind::Val(self.variable(name))),
            Written::Math(math) => {
                let name = written.variable.as_ref().map_or("", |name| &name.text);
                (format_compact!("val({name})"), FieldKind::Math(self.formula(math)?))
            }
            Written::Aggregate(aggregation, SortBy::Variable(name)) => (
                format_compact!("{}(val({}))", aggregation.name(), name.text),
                FieldKind::Aggregate(*aggregation, self.variables.mention(name, place.aggregated)),
            ),
            Written::Aggregate(aggregation, SortBy::Predicate(predicate)) => {
                let (function, name) = (aggregation.name(), &predicate.name.text);
                return Err(Kind::Misuse
                    .error(format!("outside @groupby, {function} takes a variable"))
                    .hint(format!("Write \"v as {name}\" one level below, and {function}(val(v)) here.")));
            }
            Written::Expand(expand) => ("expand()".into(), self.expansion(expand, written, place)?),
            Written::CheckPassword(predicate, guess) => {
                required = place.cascade.requires(&predicate.name.text);
                let guess = self.parameters.text(guess)?;
                let kind =
                    self.password(predicate)?.map_or(FieldKind::Absent, |it| FieldKind::CheckPassword(it, guess));
                (format_compact!("checkpwd({})", predicate.name.text), kind)
            }
        };
        let inputs = match &kind {
            FieldKind::Math(formula) => &formula.operands[..],
            FieldKind::Val(variable) | FieldKind::Aggregate(_, variable) => std::slice::from_ref(variable),
            _ => &[],
        };
        let variable = self.variables.define(written.variable.as_ref(), place.scope, inputs)?;
        let key = written.alias.as_ref().map_or(key, |alias| alias.text.clone());
        Ok(Field { key, flat, required, variable, kind, span: written.span })
    }

    fn nested(&mut self, written: &syntax::Field, place: &Place) -> Result<super::Step> {
        let scope = self.variables.open_scope(Some(place.scope));
        self.step(&written.selection, scope, place.cascade)
    }

    fn expansion(&mut self, expand: &Expand, written: &syntax::Field, place: &Place) -> Result<FieldKind> {
        if written.alias.is_some() || written.variable.is_some() {
            return Err(Kind::Misuse.error("expand() stands for several fields, so it takes no alias and no variable"));
        }
        if let Some(filter) = &written.selection.filter {
            logic(filter, &mut |function| match function.name.text.as_str() {
                "type" => Ok(()),
                _ => Err(Kind::Misuse.error("a filter on expand() can only test type()")),
            })?;
        }
        let expansion = match expand {
            Expand::All => Expansion::All,
            Expand::Forward => Expansion::Forward,
            Expand::Reverse => Expansion::Reverse,
            Expand::Types(names) => Expansion::Types(names.iter().map(|name| name.text.clone()).collect()),
            Expand::Variable(name) => Expansion::Variable(self.variables.mention(name, Use::FromOtherBlock)),
        };
        let named = place.selection.fields.iter().filter_map(|field| match &field.kind {
            syntax::FieldKind::Predicate(it) if matches!(it.languages, Languages::Untagged | Languages::All) => {
                Some(directed_name(it))
            }
            _ => None,
        });
        Ok(FieldKind::Expand(expansion, self.nested(written, place)?, named.collect()))
    }
}

/// Two fields of one block may not share this, although a grouped edge shares its key with the plain one.
fn identity(written: &syntax::Field, key: &CompactString) -> CompactString {
    match &written.kind {
        syntax::FieldKind::Expand(Expand::All | Expand::Types(_)) => key.clone(),
        syntax::FieldKind::Expand(expand) => format_compact!("{key}{expand:?}"),
        _ if written.alias.is_some() => key.clone(),
        _ if !written.selection.group_by.is_empty() => format_compact!("{key} @groupby"),
        syntax::FieldKind::CountUid => "count(uid)".into(),
        syntax::FieldKind::Count(predicate) => format_compact!("count({})", tagged_name(predicate)),
        syntax::FieldKind::Predicate(predicate) if predicate.languages == Languages::All => format_compact!("{key}@*"),
        _ => key.clone(),
    }
}

pub(super) fn directed_name(predicate: &PredicateRef) -> CompactString {
    CompactString::const_new(if predicate.reverse { "~" } else { "" }) + &predicate.name.text
}

fn tagged_name(predicate: &PredicateRef) -> CompactString {
    let mut name = directed_name(predicate);
    if let Languages::Preferred { tags, or_any } = &predicate.languages {
        for (position, tag) in tags.iter().map(CompactString::as_str).chain(or_any.then_some(".")).enumerate() {
            name.push(if position == 0 { '@' } else { ':' });
            name.push_str(tag);
        }
    }
    name
}
