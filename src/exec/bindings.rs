//! What variables hold.

use compact_str::CompactString;

use crate::Uid;
use crate::error::{Kind, Result};
use crate::graph::{Finder, NodeSet};
use crate::limits::checkpoint;
use crate::value::{BinaryOp, ScalarType, Value};

#[derive(Default)]
pub struct Binding {
    pub nodes: NodeSet,
    pub content: Content,
}

#[derive(Default)]
pub enum Content {
    /// A query variable.
    #[default]
    Nodes,
    /// The nodes again, in the order of a shortest path.
    Path(Vec<Uid>),
    /// One value for each node.
    Values(Vec<Value>),
    /// As `Values`, but where a node is reached again its facets add up.
    Facets(Vec<Value>),
    /// One value that belongs to no node, such as `count(uid)`.
    Whole(Option<Value>),
    /// From `_predicate_`.
    Names(Vec<CompactString>),
}

impl Binding {
    pub fn of_nodes(nodes: NodeSet) -> Binding {
        Binding { nodes, content: Content::Nodes }
    }

    pub fn whole(value: Option<Value>) -> Binding {
        Binding { nodes: NodeSet::default(), content: Content::Whole(value) }
    }

    /// Takes an optional value for each of the nodes.
    pub fn of_values(nodes: &NodeSet, values: impl Iterator<Item = Option<Value>>) -> Binding {
        let (mut holders, mut held) = (Vec::with_capacity(nodes.len()), Vec::with_capacity(nodes.len()));
        for (&node, value) in nodes.iter().zip(values) {
            if let Some(value) = value {
                holders.push(node);
                held.push(value);
            }
        }
        Binding { nodes: NodeSet::from_sorted(holders), content: Content::Values(held) }
    }

    /// One for each node, or none at all.
    pub fn values(&self) -> &[Value] {
        match &self.content {
            Content::Values(values) | Content::Facets(values) => values,
            _ => &[],
        }
    }

    /// The values, whether or not they belong to nodes.
    pub fn all_values(&self) -> &[Value] {
        match &self.content {
            Content::Whole(value) => value.as_slice(),
            _ => self.values(),
        }
    }

    pub fn distinct_values(&self) -> Vec<Value> {
        let mut values = self.all_values().to_vec();
        values.sort_by(Value::total_order);
        values.dedup_by(|a, b| a.equals(b));
        values
    }

    /// Each node's own value.
    pub fn values_at<'a>(&'a self, nodes: &'a NodeSet) -> impl Iterator<Item = Option<&'a Value>> {
        let (mut finder, values) = (Finder::new(&self.nodes), self.values());
        nodes.iter().map(move |&node| values.get(finder.position(node)?))
    }

    /// Unites what one variable gathered in several places, as it does under `@recurse` and below `expand`.
    pub fn merge(mut parts: Vec<Binding>) -> Result<Binding> {
        if parts.len() <= 1 {
            return Ok(parts.pop().unwrap_or_default());
        }
        let nodes = NodeSet::union(parts.iter().map(|part| &part.nodes));
        let mut merged: Vec<Option<Value>> = vec![None; nodes.len()];
        let (mut names, mut has_values) = (Vec::new(), false);
        for part in parts {
            checkpoint()?;
            let adds_up = matches!(part.content, Content::Facets(_));
            match part.content {
                Content::Nodes | Content::Path(_) => {}
                Content::Whole(_) => return Ok(part),
                Content::Names(more) => names.extend(more),
                Content::Values(values) | Content::Facets(values) => {
                    has_values = true;
                    let mut finder = Finder::new(&nodes);
                    for (position, value) in part.nodes.iter().filter_map(|&node| finder.position(node)).zip(values) {
                        if adds_up || merged[position].is_none() {
                            add_facet(&mut merged[position], &value)?;
                        }
                    }
                }
            }
        }
        Ok(if has_values {
            Binding::of_values(&nodes, merged.into_iter())
        } else {
            Binding { nodes, content: if names.is_empty() { Content::Nodes } else { Content::Names(names) } }
        })
    }
}

pub fn add_facet(sum: &mut Option<Value>, facet: &Value) -> Result<()> {
    if sum.as_ref().is_some_and(|sum| !sum.is_number() || !facet.is_number()) {
        return Err(
            Kind::TypeMismatch.error("several edges reach one node, and their facets are not numbers to add up")
        );
    }
    add_number(sum, facet)
}

#[inline]
pub fn add_number(sum: &mut Option<Value>, number: &Value) -> Result<()> {
    match (sum.as_mut(), number) {
        (None, _) => *sum = Some(number.clone()),
        (Some(Value::Int(total)), Value::Int(more)) if total.checked_add(*more).is_some() => *total += more,
        (Some(total), _) => *sum = BinaryOp::Add.apply(total, number)?,
    }
    Ok(())
}

/// Where some values are floats and others ints, all become floats.
pub fn unify_numbers(values: &mut [Option<Value>]) -> Result<()> {
    if values.iter().any(|value| matches!(value, Some(Value::Float(_)))) {
        for value in values.iter_mut().flatten().filter(|value| matches!(value, Value::Int(_))) {
            *value = value.convert(ScalarType::Float)?;
        }
    }
    Ok(())
}
