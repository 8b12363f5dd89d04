//! The path with the fewest edges, by breadth-first search from both ends.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::{Hop, Query, Searcher};
use crate::Uid;
use crate::error::Result;
use crate::exec::Executor;
use crate::graph::{Edge, NodeSet};
use crate::limits::checkpoint;
use crate::plan::Step;

pub struct BothEnds<'a> {
    pub executor: &'a Executor<'a>,
    pub edges: &'a [(Edge, Step)],
}

struct Side {
    backward: bool,
    frontier: NodeSet,
    /// For each node reached, the neighbour that is nearer to this side's end, and the edge between them.
    came_from: HashMap<Uid, Option<(Uid, usize)>>,
}

impl Side {
    fn new(end: Uid, backward: bool) -> Side {
        Side { backward, frontier: NodeSet::from_sorted(vec![end]), came_from: [(end, None)].into_iter().collect() }
    }

    /// The steps from a node to this side's end: each node, the next one, and their edge.
    fn way_home(&self, node: Uid) -> impl Iterator<Item = (Uid, Uid, usize)> {
        let step = |node| self.came_from.get(&node).copied().flatten().map(|(next, edge)| (node, next, edge));
        std::iter::successors(step(node), move |&(_, next, _)| step(next))
    }
}

impl Searcher for BothEnds<'_> {
    fn lightest(&mut self, query: &Query) -> Result<Option<Vec<Hop>>> {
        // A page is a choice among one node's targets, which cannot be made from the other end.
        let reversible = self.edges.iter().all(|(_, step)| step.page.is_whole());
        let (mut start, mut goal) = (Side::new(query.from, false), Side::new(query.to, true));
        for _ in 0..query.max_edges {
            if start.frontier.is_empty() || goal.frontier.is_empty() {
                break;
            }
            let met = if reversible && goal.frontier.len() < start.frontier.len() {
                self.advance(&mut goal, &start, query)?
            } else {
                self.advance(&mut start, &goal, query)?
            };
            if let Some(middle) = met {
                let mut hops: Vec<Hop> =
                    start.way_home(middle).map(|(node, _, edge)| Hop::unweighted(edge, node)).collect();
                hops.reverse();
                hops.extend(goal.way_home(middle).map(|(_, node, edge)| Hop::unweighted(edge, node)));
                return Ok(Some(hops));
            }
        }
        Ok(None)
    }
}

impl BothEnds<'_> {
    /// Moves one side a level on, and stops at the first node that the other side has reached.
    fn advance(&self, side: &mut Side, other: &Side, query: &Query) -> Result<Option<Uid>> {
        let mut next = Vec::new();
        for (position, (edge, step)) in self.edges.iter().enumerate() {
            let (parents, reached) = if side.backward {
                // The filter is on an edge's target, which is where a step backwards starts.
                let filtered = step.filter.as_ref().map(|filter| self.executor.matching(filter, &side.frontier));
                let parents = filtered.transpose()?.unwrap_or_else(|| side.frontier.clone());
                let reached = self.executor.follow(
                    &edge.reversed(),
                    &Step { filter: None, sort: Vec::new(), ..step.clone() },
                    &parents,
                )?;
                (parents, reached)
            } else {
                (side.frontier.clone(), self.executor.follow(edge, step, &side.frontier)?)
            };
            side.came_from.reserve(reached.targets.len());
            for (&parent, links) in parents.iter().zip(reached.links.iter()).filter(|(_, links)| !links.is_empty()) {
                checkpoint()?;
                for node in links.iter().map(|&link| reached.node(link)) {
                    let allowed = if side.backward { query.allows(node, parent) } else { query.allows(parent, node) };
                    if allowed && let Entry::Vacant(entry) = side.came_from.entry(node) {
                        entry.insert(Some((parent, position)));
                        if other.came_from.contains_key(&node) {
                            return Ok(Some(node));
                        }
                        next.push(node);
                    }
                }
            }
        }
        side.frontier = NodeSet::from_unsorted(next);
        Ok(None)
    }
}
