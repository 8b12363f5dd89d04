//! Plans `@groupby`.

use compact_str::{CompactString, format_compact};

use super::fields::directed_name;
use super::{GroupTotal, Grouping, Planner, ScopeId, TotalKind};
use crate::error::{At, Kind, Result};
use crate::graph::Attribute;
use crate::syntax::{self, FieldKind, Selection, SortBy};
use crate::value::{Aggregation, ScalarType};

impl Planner<'_> {
    pub(super) fn grouping(&mut self, selection: &Selection, scope: ScopeId) -> Result<Grouping> {
        let mut keys = Vec::new();
        for key in &selection.group_by {
            let name = key.alias.as_ref().map_or_else(|| directed_name(&key.predicate), |alias| alias.text.clone());
            let attribute = self.attribute(&key.predicate)?;
            if matches!(attribute, Some(Attribute::Property(_))) {
                self.property(&key.predicate, "@groupby")?;
            }
            keys.push((name, attribute));
        }
        let mut totals: Vec<GroupTotal> = Vec::new();
        for field in &selection.fields {
            let (key, kind) = self.total(field).at(field.span)?;
            let key = field.alias.as_ref().map_or(key, |alias| alias.text.clone());
            if field.variable.is_some() && !matches!(keys[..], [(_, None | Some(Attribute::Edge(_)))]) {
                return Err(Kind::Misuse
                    .error("a variable inside @groupby needs one key, which is an edge")
                    .at(field.span));
            }
            let variable = self.variables.define(field.variable.as_ref(), scope, &[])?;
            totals.push(GroupTotal { key, variable, kind, span: field.span });
        }
        Ok(Grouping { keys, totals })
    }

    fn total(&self, field: &syntax::Field) -> Result<(CompactString, TotalKind)> {
        let (aggregation, predicate) = match &field.kind {
            FieldKind::CountUid => return Ok(("count".into(), TotalKind::Count)),
            FieldKind::Aggregate(aggregation, SortBy::Predicate(predicate)) => (*aggregation, predicate),
            _ => {
                return Err(
                    Kind::Misuse.error("@groupby can only hold count(uid), and min, max, sum or avg of a predicate")
                );
            }
        };
        let (function, name) = (aggregation.name(), &predicate.name.text);
        let property = self.property(predicate, function)?;
        if let Some(scalar_type) = property.as_ref().and_then(|property| property.predicate.scalar_type) {
            let fits = match aggregation {
                Aggregation::Min | Aggregation::Max => scalar_type.is_sortable(),
                Aggregation::Sum | Aggregation::Avg => {
                    matches!(
                        scalar_type,
                        ScalarType::Int | ScalarType::Float | ScalarType::BigFloat | ScalarType::Vector
                    )
                }
            };
            if !fits {
                return Err(
                    Kind::TypeMismatch.error(format!("{function} cannot take \"{name}\", of type {scalar_type}"))
                );
            }
        }
        Ok((format_compact!("{function}({name})"), TotalKind::Aggregate(aggregation, property)))
    }
}
