//! Turns `expand()` into fields. Each node decides for itself which apply to it.

use std::collections::BTreeMap;
use std::rc::Rc;

use compact_str::CompactString;

use super::{Content, Executor};
use crate::error::{At, Kind, Result};
use crate::graph::{Attribute, Direction, Edge, NodeSet, Property};
use crate::limits::checkpoint;
use crate::plan::{Body, Expansion, FacetPlan, Field, FieldKind, Step};
use crate::schema::{Predicate, Schema};
use crate::syntax::Languages;

/// Predicates by name, a reverse edge with its `~`, and the nodes that each applies to.
type Wanted = BTreeMap<CompactString, Vec<NodeSet>>;

impl Executor<'_> {
    /// The body's fields; those that come from `expand()` with the nodes that they apply to.
    pub(super) fn expanded_fields(&self, body: &Body, nodes: &NodeSet) -> Result<Vec<(Rc<Field>, Option<NodeSet>)>> {
        let mut fields = Vec::with_capacity(body.fields.len());
        let mut expanded: Vec<CompactString> = Vec::new();
        for field in &body.fields {
            let FieldKind::Expand(expansion, step, named) = &field.kind else {
                fields.push((field.clone(), None));
                continue;
            };
            if nodes.is_empty() {
                continue;
            }
            let schema = self.graph.schema()?;
            let earlier = expanded.len();
            for (name, sets) in self.wanted(expansion, nodes, &schema)? {
                let Some(kind) = field_kind(&schema, &name, step) else { continue };
                if named.contains(&name) || expanded[..earlier].contains(&name) {
                    let message = format!("\"{name}\" appears twice in one block, since expand() also gives it");
                    return Err(Kind::DuplicateName.error(message)).at(field.span);
                }
                let required = body.cascade.requires(&name);
                let field = Field { key: name.clone(), flat: true, required, variable: None, kind, span: field.span };
                fields.push((Rc::new(field), Some(NodeSet::union(&sets))));
                expanded.push(name);
            }
        }
        Ok(fields)
    }

    fn wanted(&self, expansion: &Expansion, nodes: &NodeSet, schema: &Schema) -> Result<Wanted> {
        let mut wanted = Wanted::new();
        match expansion {
            Expansion::Forward => self.want_stored(&mut wanted, nodes, schema, Direction::Forward)?,
            Expansion::Reverse => self.want_stored(&mut wanted, nodes, schema, Direction::Reverse)?,
            Expansion::Types(names) => names.iter().try_for_each(|name| self.want_type(&mut wanted, name, nodes))?,
            Expansion::Variable(variable) => {
                let binding = &self.variables[*variable];
                let names = match &binding.content {
                    Content::Names(names) => names.iter().map(CompactString::as_str).collect(),
                    _ => binding.all_values().iter().filter_map(|value| value.as_text()).collect::<Vec<_>>(),
                };
                wanted.extend(names.into_iter().map(|name| (name.into(), vec![nodes.clone()])));
            }
            Expansion::All => {
                let property = Property { predicate: Rc::new(Predicate::node_types()), languages: Languages::Untagged };
                let types = self.graph.values(&property, nodes, false)?;
                let mut members: BTreeMap<&str, Vec<_>> = BTreeMap::new();
                for (&node, own) in nodes.iter().zip(types.iter()) {
                    own.iter()
                        .filter_map(|cell| cell.value.as_text())
                        .for_each(|name| members.entry(name).or_default().push(node));
                }
                for (name, members) in members {
                    self.want_type(&mut wanted, name, &NodeSet::from_unsorted(members))?;
                }
                let untyped = nodes.keep(|position, _| types.get(position).is_empty());
                self.want_stored(&mut wanted, &untyped, schema, Direction::Forward)?;
                self.want_stored(&mut wanted, &untyped, schema, Direction::Reverse)?;
            }
        }
        Ok(wanted)
    }

    fn want_type(&self, wanted: &mut Wanted, name: &str, nodes: &NodeSet) -> Result<()> {
        checkpoint()?;
        for field in self.graph.types()?.iter().filter(|it| it.name == name).flat_map(|it| &it.fields) {
            wanted.entry(field.clone()).or_default().push(nodes.clone());
        }
        Ok(())
    }

    /// Wants of each node the predicates that it has.
    fn want_stored(&self, wanted: &mut Wanted, nodes: &NodeSet, schema: &Schema, direction: Direction) -> Result<()> {
        for predicate in schema.iter().filter(|it| !nodes.is_empty() && (direction == Direction::Forward || it.reverse))
        {
            checkpoint()?;
            let edge = Edge { predicate: predicate.clone(), direction };
            let attribute =
                if predicate.is_edge() { Attribute::Edge(edge.clone()) } else { Attribute::whole(predicate) };
            let counts = self.graph.counts(&attribute, nodes)?;
            let holders = nodes.keep(|position, _| counts[position] > 0);
            if !holders.is_empty() {
                wanted.entry(edge.name()).or_default().push(holders);
            }
        }
        Ok(())
    }
}

/// An expanded field has all its languages and facets. With a filter only edges are expanded.
fn field_kind(schema: &Schema, name: &str, step: &Step) -> Option<FieldKind> {
    let reverse = name.strip_prefix('~');
    let predicate =
        schema.get(reverse.unwrap_or(name)).filter(|it| !it.is_password() && (reverse.is_none() || it.reverse))?;
    let predicate = predicate.clone();
    if predicate.is_edge() {
        let direction = if reverse.is_some() { Direction::Reverse } else { Direction::Forward };
        let facets = FacetPlan { all: true, ..step.facets.clone() };
        return Some(FieldKind::Edge(Edge { predicate, direction }, Step { facets, ..step.clone() }));
    }
    let languages = if predicate.lang { Languages::All } else { Languages::Untagged };
    let facets = FacetPlan { all: true, ..FacetPlan::default() };
    step.filter.is_none().then_some(FieldKind::Values(Property { predicate, languages }, facets))
}
