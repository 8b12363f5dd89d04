//! The edges from a set of parents, while they are being filtered, sorted and paged.

use super::{Branch, LevelId, Link};
use crate::Uid;
use crate::graph::{Finder, Lists, NodeSet};
use crate::value::Facets;

pub struct Reached {
    /// May hold nodes that no link leads to any more, until [`Reached::compact`].
    pub targets: NodeSet,
    pub links: Lists<Link>,
    pub facets: Vec<Facets>,
}

impl Reached {
    pub fn new(lists: Lists<Uid>, facets: Vec<Facets>) -> Reached {
        let (targets, positions) = NodeSet::with_positions(&lists.items);
        let links = positions.into_iter().zip(0..).map(|(target, origin)| Link { target, origin }).collect();
        Reached { targets, links: lists.with_items(links), facets }
    }

    /// Root nodes, as the targets of one parent.
    pub fn from_set(targets: NodeSet) -> Reached {
        let links = (0..targets.len() as u32).map(|target| Link { target, origin: 0 }).collect();
        Reached { targets, links: Lists::single(links), facets: Vec::new() }
    }

    pub fn from_list(nodes: Vec<Uid>) -> Reached {
        Reached::new(Lists::single(nodes), Vec::new())
    }

    pub fn node(&self, link: Link) -> Uid {
        self.targets[link.target as usize]
    }

    /// Keeps the links to the nodes of `kept`, which are among the targets, and makes those the targets.
    pub fn narrow(&mut self, kept: NodeSet) {
        if kept.len() < self.targets.len() {
            let stays = self.targets.membership(&kept);
            self.links.retain(|link| stays[link.target as usize]);
            self.retarget(kept);
        }
    }

    /// The targets that some link still leads to.
    pub fn linked(&self) -> NodeSet {
        let mut linked = vec![false; self.targets.len()];
        self.links.items.iter().for_each(|link| linked[link.target as usize] = true);
        if linked.contains(&false) { self.targets.keep(|position, _| linked[position]) } else { self.targets.clone() }
    }

    pub fn compact(&mut self) {
        let linked = self.linked();
        if linked.len() < self.targets.len() {
            self.retarget(linked);
        }
    }

    /// Points the links into another set, which holds all the nodes that they lead to.
    pub fn retarget(&mut self, targets: NodeSet) {
        let mut finder = Finder::new(&targets);
        let moved: Vec<u32> = self.targets.iter().map(|&node| finder.position(node).unwrap_or(0) as u32).collect();
        self.links.items.iter_mut().for_each(|link| link.target = moved[link.target as usize]);
        self.targets = targets;
    }

    pub fn into_branch(self, level: LevelId) -> Branch {
        Branch { links: self.links, facets: self.facets, level }
    }
}
