//! A query usually prints the values that it has just searched or sorted by. This saves reading them twice.

use std::collections::VecDeque;

use super::Executor;
use crate::error::Result;
use crate::graph::{Cell, Finder, Lists, NodeSet, Property};

const KEPT: usize = 3;

/// The last few reads of this request, latest first.
#[derive(Default)]
pub struct Recent(VecDeque<(Property, NodeSet, Lists<Cell>)>);

impl Executor<'_> {
    pub(super) fn values(&self, property: &Property, nodes: &NodeSet) -> Result<Lists<Cell>> {
        let recent = self.recent.borrow();
        let mut reads = recent.0.iter().filter(|(other, read, _)| other == property && read.len() >= nodes.len());
        match reads.find_map(|(_, read, cells)| select(read, cells, nodes)) {
            Some(cells) => Ok(cells),
            None => self.graph.values(property, nodes, false),
        }
    }

    pub(super) fn has_just_read(&self, property: &Property) -> bool {
        self.recent.borrow().0.iter().any(|(other, ..)| other == property)
    }

    pub(super) fn keep_values(&self, property: &Property, nodes: NodeSet, cells: Lists<Cell>) {
        if self.options.shortcuts {
            let mut recent = self.recent.borrow_mut();
            recent.0.truncate(KEPT - 1);
            recent.0.push_front((property.clone(), nodes, cells));
        }
    }
}

/// `None` unless all the nodes were read.
fn select(read: &NodeSet, cells: &Lists<Cell>, nodes: &NodeSet) -> Option<Lists<Cell>> {
    let (mut selected, mut finder) = (Lists::with_capacity(nodes.len()), Finder::new(read));
    for (position, &node) in nodes.iter().enumerate() {
        selected.items.extend_from_slice(cells.get(finder.position(node)?));
        selected.close_until(position + 1);
    }
    Some(selected)
}
