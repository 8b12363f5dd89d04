//! The lightest path, by Dijkstra's algorithm over a part of the graph that is read in batches and kept.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashMap;

use super::{Hop, Query, Searcher};
use crate::Uid;
use crate::error::{Kind, Result};
use crate::exec::Executor;
use crate::graph::{Edge, NodeSet};
use crate::limits::checkpoint;
use crate::plan::{FacetPlan, Step};
use crate::value::{Facets, Value};

const FIRST_BATCH: usize = 64;

pub struct Dijkstra<'a> {
    executor: &'a Executor<'a>,
    edges: &'a [(Edge, Step)],
    positions: HashMap<Uid, usize>,
    /// In the order in which they were first seen.
    nodes: Vec<Node>,
    /// All nodes before this position have been read.
    read: usize,
}

struct Node {
    uid: Uid,
    /// `None` until it has been read.
    arcs: Option<Vec<Arc>>,
}

struct Arc {
    target: usize,
    weight: f64,
    hop: Hop,
}

/// One way to reach a node. With a limit on edges, a heavier way with fewer of them is worth keeping too.
struct Label {
    node: usize,
    edges: usize,
    /// The label before, and the arc of its node that leads here.
    previous: Option<(usize, usize)>,
}

#[derive(Clone, Copy)]
struct Best {
    /// The fewest edges among the ways that have been followed on from here.
    settled_edges: usize,
    /// The weight and edges of the lightest way that has been queued.
    queued: (f64, usize),
}

const UNSEEN: Best = Best { settled_edges: usize::MAX, queued: (f64::INFINITY, usize::MAX) };

impl<'a> Dijkstra<'a> {
    pub fn new(executor: &'a Executor<'a>, edges: &'a [(Edge, Step)]) -> Dijkstra<'a> {
        Dijkstra { executor, edges, positions: HashMap::default(), nodes: Vec::new(), read: 0 }
    }

    fn position(&mut self, uid: Uid) -> usize {
        *self.positions.entry(uid).or_insert_with(|| {
            self.nodes.push(Node { uid, arcs: None });
            self.nodes.len() - 1
        })
    }

    /// Reads a node's edges, along with those of as many waiting nodes as have been read so far.
    fn read(&mut self, needed: usize) -> Result<()> {
        let end = self.nodes.len().min(self.read + self.read.max(FIRST_BATCH));
        let waiting = (self.read..end).chain([needed]).map(|position| &self.nodes[position]);
        let parents: NodeSet = waiting.filter(|node| node.arcs.is_none()).map(|node| node.uid).collect();
        self.read = end;

        let mut arcs: Vec<Vec<Arc>> = parents.iter().map(|_| Vec::new()).collect();
        for (edge_position, (edge, step)) in self.edges.iter().enumerate() {
            let reached = self.executor.follow(edge, step, &parents)?;
            let targets: Vec<usize> = reached.targets.iter().map(|&uid| self.position(uid)).collect();
            for (arcs, links) in arcs.iter_mut().zip(reached.links.iter()) {
                checkpoint()?;
                for &link in links {
                    let mut hop = Hop::unweighted(edge_position, reached.node(link));
                    if step.facets.all || !step.facets.named.is_empty() {
                        // An edge whose weight is missing, or is no number, is not followed.
                        let weight = weight_facet(&step.facets, &reached.facets[link.origin as usize])?;
                        let Some((key, facet)) = weight.filter(|(_, facet)| facet.is_number()) else { continue };
                        hop.facet = Some(facet.clone());
                        hop.key = step.facets.all.then(|| Box::new(key.into()));
                    }
                    arcs.push(Arc { target: targets[link.target as usize], weight: hop.weight(), hop });
                }
            }
        }
        for (&uid, arcs) in parents.iter().zip(arcs) {
            let position = self.position(uid);
            self.nodes[position].arcs = Some(arcs);
        }
        Ok(())
    }

    fn arcs(&self, node: usize) -> &[Arc] {
        self.nodes[node].arcs.as_deref().unwrap_or_default()
    }

    fn hops(&self, labels: &[Label], last: usize) -> Vec<Hop> {
        let steps = std::iter::successors(labels[last].previous, |&(label, _)| labels[label].previous);
        let mut hops: Vec<Hop> = steps.map(|(label, arc)| self.arcs(labels[label].node)[arc].hop.clone()).collect();
        hops.reverse();
        hops
    }
}

/// The facet that is named, or else the edge's only one.
fn weight_facet<'a>(plan: &'a FacetPlan, facets: &'a Facets) -> Result<Option<(&'a str, &'a Value)>> {
    if let Some(named) = plan.named.first() {
        return Ok(facets.get(&named.key).map(|facet| (named.key.as_str(), facet)));
    }
    if facets.iter().nth(1).is_some() {
        return Err(Kind::Misuse
            .error("an edge of a shortest path has several facets, and none is named as its weight")
            .hint("Name one, as in @facets(weight)."));
    }
    Ok(facets.iter().next())
}

impl Searcher for Dijkstra<'_> {
    fn lightest(&mut self, query: &Query) -> Result<Option<Vec<Hop>>> {
        // No path is this long, so edges need no counting, and each node is settled once.
        let edge_cost = usize::from(query.max_edges < u32::MAX as usize);
        let mut labels = vec![Label { node: self.position(query.from), edges: 0, previous: None }];
        // Weights are not negative, so their bits sort as they do.
        let mut queue = BinaryHeap::from([Reverse((0f64.to_bits(), 0))]);
        let mut best = vec![UNSEEN; self.nodes.len()];

        while let Some(Reverse((weight, label))) = queue.pop() {
            checkpoint()?;
            let (weight, Label { node, edges, .. }) = (f64::from_bits(weight), &labels[label]);
            let (node, edges, uid) = (*node, *edges, self.nodes[*node].uid);
            if uid == query.to {
                return Ok(Some(self.hops(&labels, label)));
            }
            if edges >= best[node].settled_edges.min(query.max_edges) {
                continue;
            }
            best[node].settled_edges = edges;
            if self.nodes[node].arcs.is_none() {
                self.read(node)?;
                best.resize(self.nodes.len(), UNSEEN);
            }
            for (position, arc) in self.arcs(node).iter().enumerate() {
                if arc.weight < 0.0 {
                    let (from, to) = (crate::uid::format(uid), crate::uid::format(arc.hop.node));
                    return Err(
                        Kind::InvalidArgument.error(format!("the edge from {from} to {to} has a negative weight"))
                    );
                }
                let (way, known) = ((weight + arc.weight, edges + edge_cost), &mut best[arc.target]);
                let is_outdone = way.1 >= known.settled_edges || way.0 >= known.queued.0 && way.1 >= known.queued.1;
                if !is_outdone && query.allows(uid, arc.hop.node) {
                    known.queued = if way.0 < known.queued.0 { way } else { known.queued };
                    labels.push(Label { node: arc.target, edges: way.1, previous: Some((label, position)) });
                    queue.push(Reverse((way.0.to_bits(), labels.len() - 1)));
                }
            }
        }
        Ok(None)
    }
}
