//! Reads edges, from packed blocks or from rows.

use std::ops::ControlFlow::{Break, Continue};
use std::ops::RangeInclusive;

use super::blocks::Blocks;
use super::{Rows, postings};
use crate::error::Result;
use crate::graph::{Direction, Edge, Finder, Lists, NodeSet, Window};
use crate::limits::checkpoint;
use crate::packed::key::{self, Family};
use crate::packed::lists::{self, List};
use crate::packed::{Gatherer, KeyRange, Reader};
use crate::schema::IndexId;
use crate::value::Facets;
use crate::{MAX_UID, Uid};

/// Visits the list of each node that has one, with the node's position and the list's key.
fn each_list(
    blocks: &Blocks,
    edge: &Edge,
    nodes: &[Uid],
    mut visit: impl FnMut(usize, &[u8], List) -> Result<()>,
) -> Result<()> {
    blocks.each(Family::Edges(edge.direction), edge.predicate.id, nodes, |entry, mut wanted| {
        lists::each_of(entry.head, entry.patches, wanted.slots, |list| {
            visit(wanted.position(list.slot), entry.key, list)
        })
    })
}

pub fn links(blocks: &Blocks, edge: &Edge, nodes: &NodeSet, window: Window) -> Result<Lists<Uid>> {
    let mut gatherer = Gatherer::new(nodes.len(), window, None);
    each_list(blocks, edge, nodes, |position, key, list| gatherer.add(position, key, list))?;
    gatherer.finish(blocks.reader.0, nodes.len())
}

pub fn counts(blocks: &Blocks, edge: &Edge, nodes: &[Uid]) -> Result<Vec<usize>> {
    let mut counts = vec![0; nodes.len()];
    each_list(blocks, edge, nodes, |position, _, list| {
        counts[position] = list.length();
        Ok(())
    })?;
    Ok(counts)
}

/// The first nodes above `after` that have edges: `limit` of them, or a few more.
pub fn holders(packed: Reader, edge: &Edge, after: Uid, limit: usize) -> Result<NodeSet> {
    let family = Family::Edges(edge.direction);
    let range = KeyRange { start: family.block(edge.predicate.id, after).to_vec(), ..family.range(edge.predicate.id) };
    let mut nodes = Vec::new();
    packed.scan(&range, false, &mut |entry| {
        let first = key::first_node(entry.key)?;
        entry.each_list(|list| {
            let (node, length) = (first + Uid::from(list.slot), list.length());
            if node > after && length > 0 {
                nodes.push(node);
            }
            Ok(())
        })?;
        Ok(if nodes.len() >= limit { Break(()) } else { Continue(()) })
    })?;
    Ok(NodeSet::from_sorted(nodes))
}

/// The count index knows the heads only, so the nodes of patched blocks are counted afresh.
pub fn with_count(packed: Reader, edge: &Edge, index: IndexId, ranges: &[RangeInclusive<usize>]) -> Result<NodeSet> {
    let predicate = edge.predicate.id;
    let mut indexed = Vec::new();
    for range in ranges {
        let [start, last] =
            [range.start(), range.end()].map(|&count| key::count(predicate, index, edge.direction, count));
        postings::walk(packed, KeyRange { start, end: [&last[..], &[0]].concat() }, false, &mut |_, nodes| {
            indexed.extend_from_slice(nodes);
            Ok(Continue(()))
        })?;
    }
    let blocks = Family::Edges(edge.direction).range(predicate);
    let (mut changed, mut passing) = (Vec::new(), Vec::new());
    packed.get(&packed.0.patched_keys(&blocks.start, &blocks.end, usize::MAX)?, &mut |entry| {
        let first = key::first_node(entry.key)?;
        entry.each_list(|list| {
            if !list.changes.is_empty() {
                let (node, length) = (first + Uid::from(list.slot), list.length());
                changed.push(node);
                passing.extend((length > 0 && ranges.iter().any(|range| range.contains(&length))).then_some(node));
            }
            Ok(())
        })?;
        Ok(Continue(()))
    })?;
    let unchanged = NodeSet::from_unsorted(indexed).difference(&NodeSet::from_sorted(changed));
    Ok(NodeSet::union([&unchanged, &NodeSet::from_sorted(passing)]))
}

/// The nodes that a row can name.
pub(super) fn storable(nodes: &[Uid]) -> &[Uid] {
    &nodes[..nodes.partition_point(|&node| node <= MAX_UID)]
}

pub fn links_from_rows(
    rows: &dyn Rows,
    edge: &Edge,
    nodes: &NodeSet,
    with_facets: bool,
) -> Result<(Lists<Uid>, Vec<Facets>)> {
    let mut found = Vec::new();
    if !nodes.is_empty() {
        rows.edges(edge.predicate.id, edge.direction, storable(nodes), &mut |row| {
            checkpoint()?;
            let forward = edge.direction == Direction::Forward;
            let ends = if forward { (row.subject, row.object) } else { (row.object, row.subject) };
            found.push((ends, if with_facets { Facets::decode(row.facets)? } else { Facets::default() }));
            Ok(Continue(()))
        })?;
    }
    found.sort_unstable_by_key(|(ends, _)| *ends);
    let (mut links, mut all_facets) = (Lists::with_capacity(nodes.len()), Vec::new());
    let mut finder = Finder::new(nodes);
    for ((from, to), facets) in found {
        if let Some(position) = finder.position(from) {
            links.close_until(position);
            links.items.push(to);
            all_facets.extend(with_facets.then_some(facets));
        }
    }
    links.close_until(nodes.len());
    Ok((links, all_facets))
}

pub fn holders_from_rows(rows: &dyn Rows, edge: &Edge) -> Result<NodeSet> {
    let mut ends = Vec::new();
    rows.edges_after(edge.predicate.id, (0, 0), &mut |row| {
        checkpoint()?;
        ends.push(if edge.direction == Direction::Forward { row.subject } else { row.object });
        Ok(Continue(()))
    })?;
    Ok(NodeSet::from_unsorted(ends))
}
