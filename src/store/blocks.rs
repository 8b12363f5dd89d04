//! Finds the blocks of edges or values that hold some nodes.

use std::cell::RefCell;
use std::ops::ControlFlow::Continue;

use foldhash::HashMap;

use crate::Uid;
use crate::error::Result;
use crate::packed::key::{self, BlockKey, Family, Slot};
use crate::packed::{Entry, EntryRef, KeyRange, Reader, Slots};
use crate::schema::PredicateId;

pub struct Blocks<'a> {
    pub reader: Reader<'a>,
    /// What has been read ahead, with `None` for a block that does not exist.
    ahead: RefCell<HashMap<BlockKey, Option<Entry>>>,
}

/// Those of some nodes that lie in one block.
pub struct Wanted<'a> {
    pub slots: Slots,
    nodes: &'a [Uid],
    next: usize,
}

impl Wanted<'_> {
    /// The position among all the nodes of the one in this slot. Slots must be wanted ones, and rise.
    #[inline]
    pub fn position(&mut self, slot: Slot) -> usize {
        while self.next + 1 < self.nodes.len() && key::slot_of(self.nodes[self.next]) < slot {
            self.next += 1;
        }
        self.next
    }
}

impl<'a> Blocks<'a> {
    pub fn new(reader: Reader<'a>) -> Blocks<'a> {
        Blocks { reader, ahead: RefCell::default() }
    }

    /// Reads the nodes' blocks of several predicates in one statement, unless keeping them costs more than that saves.
    pub fn read_ahead(&self, sources: &[(Family, PredicateId)], nodes: &[Uid]) -> Result<()> {
        let most_keys = if self.reader.0.shards().is_some() { 4096 } else { 12 };
        if sources.len() < 2 || by_block(nodes).nth(most_keys / sources.len()).is_some() {
            return Ok(());
        }
        let mut ahead = self.ahead.borrow_mut();
        if ahead.len() > 4 * most_keys {
            ahead.clear();
        }
        let mut keys: Vec<BlockKey> =
            sources.iter().flat_map(|&(family, predicate)| keys_of(family, predicate, nodes)).collect();
        keys.sort_unstable();
        keys.retain(|key| !ahead.contains_key(key) && ahead.insert(*key, None).is_none());
        self.reader.get(&keys, &mut |entry| {
            if let Some(kept) = ahead.get_mut(entry.key) {
                *kept = Some(entry.copied());
            }
            Ok(Continue(()))
        })
    }

    pub fn has_read(&self, family: Family, predicate: PredicateId, nodes: &[Uid]) -> bool {
        let ahead = self.ahead.borrow();
        keys_of(family, predicate, nodes).all(|key| ahead.contains_key(&key))
    }

    /// Visits the blocks that hold any of the nodes.
    pub fn each(
        &self,
        family: Family,
        predicate: PredicateId,
        nodes: &[Uid],
        mut visit: impl FnMut(&EntryRef, Wanted) -> Result<()>,
    ) -> Result<()> {
        /// Stepping to the next row costs this much less than finding a key.
        const SCAN_ADVANTAGE: u64 = 4;
        let (Some(&first), Some(&last)) = (nodes.first(), nodes.last()) else { return Ok(()) };
        let (mut blocks, mut start) = (by_block(nodes).peekable(), 0);
        let mut visit = |entry: &EntryRef| {
            let block = key::block_of(key::first_node(entry.key)?);
            while let Some(own) = blocks.next_if(|own| key::block_of(own[0]) <= block) {
                if key::block_of(own[0]) == block {
                    let slots = own.iter().fold(0, |slots, &node| slots | 1 << key::slot_of(node));
                    visit(entry, Wanted { slots, nodes: &nodes[..start + own.len()], next: start })?;
                }
                start += own.len();
            }
            Ok(Continue(()))
        };
        if self.has_read(family, predicate, nodes) {
            let ahead = self.ahead.borrow();
            let mut entries = keys_of(family, predicate, nodes).filter_map(|key| ahead.get(&key)?.as_ref());
            return entries.try_for_each(|entry| visit(&entry.borrowed()).map(drop));
        }
        let keys: Vec<BlockKey> = keys_of(family, predicate, nodes).collect();
        // A range would go to every shard, and keys go only to their own.
        let may_scan = keys.len() > 1 && self.reader.0.shards().is_none();
        if may_scan && key::block_of(last) - key::block_of(first) < keys.len() as u64 * SCAN_ADVANTAGE {
            let end = [&family.block(predicate, last)[..], &[0]].concat();
            self.reader.scan(&KeyRange { start: family.block(predicate, first).to_vec(), end }, false, &mut visit)
        } else {
            self.reader.get(&keys, &mut visit)
        }
    }
}

fn by_block(nodes: &[Uid]) -> impl Iterator<Item = &[Uid]> {
    nodes.chunk_by(|a, b| key::block_of(*a) == key::block_of(*b))
}

fn keys_of(family: Family, predicate: PredicateId, nodes: &[Uid]) -> impl Iterator<Item = BlockKey> {
    by_block(nodes).map(move |own| family.block(predicate, own[0]))
}
