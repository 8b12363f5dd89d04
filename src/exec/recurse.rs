//! `@recurse`: the same fields on level after level.

use std::rc::Rc;

use roaring::RoaringTreemap;

use super::reached::Reached;
use super::trace::Label;
use super::{Binding, Column, Data, Executor, LevelId};
use crate::error::{At, Result};
use crate::graph::NodeSet;
use crate::limits::{Limit, checkpoint};
use crate::plan::{Body, FieldKind, Recursion};

impl Executor<'_> {
    pub(super) fn recurse(&mut self, body: &Rc<Body>, roots: &NodeSet, recursion: Recursion) -> Result<LevelId> {
        let first = self.levels.len();
        let (mut nodes, mut seen, mut edges) = (roots.clone(), RoaringTreemap::new(), 0);
        for depth in 1.. {
            checkpoint()?;
            // An edge is followed once, which comes to the same as leaving each node once.
            let leaving = if recursion.looping { nodes.clone() } else { nodes.keep(|_, node| seen.insert(node)) };
            let is_last = recursion.depth == Some(depth);
            let level = self.add_level(body, &nodes);
            let followed = self.recursive_columns(level, &leaving, is_last)?;
            nodes = NodeSet::union(followed.iter().map(|(_, reached)| &reached.targets));
            if is_last || nodes.is_empty() {
                // As in Dgraph, uid variables reach one edge further than what prints.
                for field in body.fields.iter().filter(|field| matches!(field.kind, FieldKind::Uid)) {
                    self.gather(field.variable, || Ok(Binding::of_nodes(nodes.clone())))?;
                }
                break;
            }
            for (column, mut reached) in followed {
                edges += reached.links.items.len();
                reached.retarget(nodes.clone());
                self.levels[level].columns[column].data = Data::Branch(reached.into_branch(level + 1));
            }
            if recursion.looping {
                Limit::RecurseEdges.check(edges)?;
            }
        }
        if body.fields.iter().any(|field| field.required || matches!(field.kind, FieldKind::Expand(..))) {
            self.prune_recursion(first);
        }
        Ok(first)
    }

    /// Fills a level's columns but for its edges, which come back with their columns' positions.
    fn recursive_columns(&mut self, level: LevelId, leaving: &NodeSet, is_last: bool) -> Result<Vec<(usize, Reached)>> {
        let (body, nodes) = (self.levels[level].body.clone(), self.levels[level].nodes.clone());
        let gathers_nodes =
            body.fields.iter().any(|field| matches!(field.kind, FieldKind::Uid) && field.variable.is_some());
        let (mut columns, mut followed) = (Vec::new(), Vec::new());
        self.read_ahead(&body, &nodes)?;
        for (field, applies) in self.expanded_fields(&body, &nodes)? {
            let FieldKind::Edge(edge, step) = &field.kind else {
                columns.push(self.column(field, &nodes, applies)?);
                continue;
            };
            let has_variable =
                field.variable.is_some() || step.facets.named.iter().any(|facet| facet.variable.is_some());
            if !is_last || has_variable || gathers_nodes {
                let parents = applies.as_ref().map_or_else(|| leaving.clone(), |applies| applies.intersection(leaving));
                let started = self.start_step(|| Label::Name(field.key.clone()), Some(parents.len()));
                let mut reached = self.follow(edge, step, &parents).at(field.span)?;
                self.end_step(started, "edges", Some(reached.targets.len()));
                self.gather_reached(&reached, &step.facets, field.variable).at(field.span)?;
                if !reached.targets.is_empty() {
                    reached.links = reached.links.spread(&parents, &nodes);
                    followed.push((columns.len(), reached));
                }
            }
            columns.push(Column { field, data: Data::None, applies });
        }
        self.levels[level].columns = columns;
        Ok(followed)
    }

    /// Applies `@cascade` from the last level up to, but without, the first.
    fn prune_recursion(&mut self, first: LevelId) {
        for level in (first + 1..self.levels.len()).rev() {
            let survives = self.survivors(level);
            for column in &mut self.levels[level - 1].columns {
                if let Data::Branch(branch) = &mut column.data {
                    branch.links.retain(|link| survives[link.target as usize]);
                }
            }
        }
    }
}
