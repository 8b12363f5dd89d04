//! `shortest`: the lightest paths without repeated nodes, by Yen's algorithm.

mod unweighted;
mod weighted;

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use compact_str::{CompactString, format_compact};
use foldhash::HashSet;

use super::{Binding, Content, Executor, Path, PathStep};
use crate::Uid;
use crate::error::{At, Kind, Result};
use crate::limits::checkpoint;
use crate::plan::{Nodes, Shortest, VariableId};
use crate::value::Value;

#[derive(Clone)]
struct Hop {
    /// A position in [`Shortest::edges`].
    edge: usize,
    node: Uid,
    /// `None` for an edge without a weight facet, which weighs 1.
    facet: Option<Value>,
    /// The facet's key, where a bare `@facets` leaves it open.
    key: Option<Box<CompactString>>,
}

impl Hop {
    fn unweighted(edge: usize, node: Uid) -> Hop {
        Hop { edge, node, facet: None, key: None }
    }

    fn weight(&self) -> f64 {
        self.facet.as_ref().and_then(Value::as_f64).unwrap_or(1.0)
    }
}

/// One search for the lightest path, kept off the paths that are already known.
struct Query<'a> {
    from: Uid,
    to: Uid,
    max_edges: usize,
    barred_nodes: &'a HashSet<Uid>,
    barred_first_steps: &'a HashSet<Uid>,
}

impl Query<'_> {
    fn allows(&self, from: Uid, to: Uid) -> bool {
        !(self.barred_nodes.contains(&from)
            || self.barred_nodes.contains(&to)
            || from == self.from && self.barred_first_steps.contains(&to))
    }
}

trait Searcher {
    fn lightest(&mut self, query: &Query) -> Result<Option<Vec<Hop>>>;
}

struct Candidate {
    weight: f64,
    hops: Vec<Hop>,
    /// The hop at which it leaves the path that it came from. Earlier turns were tried from that one.
    turn: usize,
}

impl Candidate {
    fn new(hops: Vec<Hop>, turn: usize) -> Candidate {
        Candidate { weight: hops.iter().fold(0.0, |sum, hop| sum + hop.weight()).min(f64::MAX), hops, turn }
    }

    fn nodes(&self) -> impl Iterator<Item = Uid> {
        self.hops.iter().map(|hop| hop.node)
    }
}

impl Ord for Candidate {
    fn cmp(&self, other: &Candidate) -> Ordering {
        let by_length = || self.hops.len().cmp(&other.hops.len());
        self.weight.total_cmp(&other.weight).then_with(by_length).then_with(|| self.nodes().cmp(other.nodes()))
    }
}

impl PartialOrd for Candidate {
    fn partial_cmp(&self, other: &Candidate) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Candidate {
    fn eq(&self, other: &Candidate) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Candidate {}

impl Executor<'_> {
    pub(super) fn shortest(&mut self, shortest: &Shortest, variable: Option<VariableId>) -> Result<Vec<Path>> {
        let ends = (
            self.one_node(&shortest.from, "from").at(shortest.span)?,
            self.one_node(&shortest.to, "to").at(shortest.span)?,
        );
        let (Some(from), Some(to)) = ends else { return Ok(Vec::new()) };
        let found = if shortest.edges.iter().all(|(_, step)| step.facets.named.is_empty() && !step.facets.all) {
            lightest_paths(&mut unweighted::BothEnds { executor: self, edges: &shortest.edges }, shortest, from, to)
        } else {
            lightest_paths(&mut weighted::Dijkstra::new(self, &shortest.edges), shortest, from, to)
        };
        let found = found.at(shortest.span)?;
        if let Some(best) = found.first() {
            let nodes: Vec<Uid> = [from].into_iter().chain(best.nodes()).collect();
            self.gather(variable, || {
                Ok(Binding { nodes: nodes.iter().copied().collect(), content: Content::Path(nodes) })
            })?;
        }
        let step = |hop: Hop| {
            let (edge, step) = &shortest.edges[hop.edge];
            let of_edge = |key: &str| format_compact!("{}|{key}", edge.name());
            let key = match step.facets.named.first() {
                Some(named) => Some(named.alias.clone().unwrap_or_else(|| of_edge(&named.key))),
                None => hop.key.map(|key| of_edge(&key)),
            };
            PathStep { edge: edge.name(), node: hop.node, weight: key.zip(hop.facet) }
        };
        Ok(found
            .into_iter()
            .map(|it| Path { start: from, weight: it.weight, steps: it.hops.into_iter().map(step).collect() })
            .collect())
    }

    fn one_node(&self, nodes: &Nodes, end: &str) -> Result<Option<Uid>> {
        match &self.resolve(nodes)[..] {
            [] => Ok(None),
            [node] => Ok(Some(*node)),
            many => {
                Err(Kind::InvalidArgument
                    .error(format!("\"{end}\" of a shortest path takes one node, not {}", many.len())))
            }
        }
    }
}

fn lightest_paths(searcher: &mut dyn Searcher, shortest: &Shortest, from: Uid, to: Uid) -> Result<Vec<Candidate>> {
    let nothing = HashSet::default();
    let whole = Query { from, to, max_edges: shortest.max_edges, barred_nodes: &nothing, barred_first_steps: &nothing };
    let first = if from == to { Some(Vec::new()) } else { searcher.lightest(&whole)? };
    let mut candidates: BinaryHeap<_> = first.map(|hops| Reverse(Candidate::new(hops, 0))).into_iter().collect();
    let (mut found, mut accepted): (Vec<Candidate>, _) = (Vec::new(), 0);

    while let Some(Reverse(path)) = candidates.pop().filter(|path| path.0.weight <= *shortest.weights.end()) {
        accepted += usize::from(shortest.weights.contains(&path.weight));
        found.push(path);
        if accepted == shortest.paths {
            break;
        }
        let path = &found[found.len() - 1];
        let (mut alike, mut passed): (Vec<&Candidate>, _) = (found.iter().collect(), HashSet::default());
        let mut here = from;
        for (turn, hop) in path.hops.iter().enumerate() {
            checkpoint()?;
            if turn >= path.turn {
                let taken = alike.iter().map(|other| other.hops[turn].node).collect();
                let rest = Query {
                    from: here,
                    to,
                    max_edges: shortest.max_edges - turn,
                    barred_nodes: &passed,
                    barred_first_steps: &taken,
                };
                let detour = searcher.lightest(&rest)?;
                candidates
                    .extend(detour.map(|detour| Reverse(Candidate::new([&path.hops[..turn], &detour].concat(), turn))));
            }
            alike.retain(|other| other.hops[turn].node == hop.node);
            passed.insert(std::mem::replace(&mut here, hop.node));
        }
    }
    found.retain(|path| shortest.weights.contains(&path.weight));
    Ok(found)
}
