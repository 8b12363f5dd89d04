//! Folds patches into heads and chunks. Only one transaction at a time may do so.
//!
//! It reads nothing but the rows that it removes, so it can lose no change and needs no particular snapshot.

use std::ops::ControlFlow::Continue;

use super::key::{self, Family};
use super::lists::{self, Change, Chunk, List};
use super::outline::HeadWriter;
use super::patch::BATCH;
use super::read::Fetched;
use super::{Entry, FORMAT, HEAD, KeyRange, Part, Patches, Row, Shelf, damaged, shards, values};
use crate::Uid;
use crate::error::Result;
use crate::limits::checkpoint;
use crate::schema::{IndexId, PredicateId};

/// The most members in a chunk, and in the only list of a head. Each change rewrites that much.
const CHUNK: usize = if cfg!(any(test, fuzzing)) { 4 } else { 1024 };

/// A head's lists share this many members, which keeps it within a page.
const HEAD_MEMBERS: usize = if cfg!(any(test, fuzzing)) { 8 } else { 4096 };

pub struct Repacker<'a> {
    pub shelf: &'a dyn Shelf,
    /// A predicate's count index follows the heads of its edges, so it changes here and nowhere else.
    pub count_index: &'a dyn Fn(PredicateId) -> Result<Option<IndexId>>,
}

impl Repacker<'_> {
    /// Folds the patches in the table, each key once, so that it ends however busy the writers are.
    pub fn fold_stored(&self) -> Result<()> {
        let mut range = KeyRange::with_prefix(&[]);
        loop {
            let keys = self.shelf.patched_keys(&range.start, &range.end, BATCH)?;
            let Some(last) = keys.last() else { return Ok(()) };
            range.resume_past(last, false);
            self.fold_sorted(keys.into_iter().map(|key| (key, Vec::new())).collect())?;
        }
    }

    /// Folds patches that were never stored, along with any stored ones of the same keys.
    pub fn fold(&self, patches: Patches) -> Result<()> {
        self.fold_sorted(patches.into_sorted())
    }

    fn fold_sorted(&self, patches: Vec<(Vec<u8>, Vec<u8>)>) -> Result<()> {
        let mut counts = Patches::default();
        let mut entries = patches.into_iter().map(|(key, patches)| Entry { key, head: Vec::new(), patches });
        loop {
            let batch: Vec<Entry> = entries.by_ref().take(BATCH).collect();
            if batch.is_empty() {
                break;
            }
            self.fold_batch(batch, &mut counts)?;
        }
        if counts.is_empty() { Ok(()) } else { self.fold(counts) }
    }

    fn fold_batch(&self, mut entries: Vec<Entry>, counts: &mut Patches) -> Result<()> {
        let keys: Vec<Vec<u8>> = entries.iter().map(|entry| entry.key.clone()).collect();
        let keys: Vec<&[u8]> = keys.iter().map(Vec::as_slice).collect();
        self.shelf.take(&keys, &mut |key, part, data| {
            let position = keys.binary_search(&key).map_err(|_| damaged())?;
            entries[position].add(part, data).map(Continue)
        })?;
        let chunks = self.take_changed_chunks(&entries)?;

        let mut rows = Vec::with_capacity(entries.len());
        for entry in &entries {
            checkpoint()?;
            let (predicate, family) = key::parse(&entry.key)?;
            if self.shelf.shards().is_some()
                && let Some(mut taken) = shards::postpone(entry, family, &chunks)?
            {
                rows.append(&mut taken);
                continue;
            }
            let mut head = HeadWriter::default();
            let mut packer = Packer { entry, chunks: &chunks, last_part: HEAD, rows: Vec::new() };
            if family == Family::Values {
                for value in values::unpack(&entry.head, &entry.patches)? {
                    values::write(head.entry(value.slot), value, true);
                }
            } else {
                packer.pack(&mut head)?;
            }
            if let Family::Edges(direction) = family
                && let Some(index) = (self.count_index)(predicate)?
            {
                let first = key::first_node(&entry.key)?;
                entry.each_list(|list| {
                    let moves = [(list.stored.length, false), (list.length(), true)];
                    for (count, present) in
                        moves.into_iter().filter(|&(count, _)| count > 0 && moves[0].0 != moves[1].0)
                    {
                        counts.posting(
                            &key::count(predicate, index, direction, count),
                            first + Uid::from(list.slot),
                            present,
                        );
                    }
                    Ok(())
                })?;
            }
            rows.extend(head.finish().map(|data| Row { key: entry.key.clone(), part: HEAD, data }));
            rows.append(&mut packer.rows);
        }
        rows.chunks(BATCH).try_for_each(|batch| self.shelf.put(batch))
    }

    fn take_changed_chunks(&self, entries: &[Entry]) -> Result<Fetched> {
        let mut changed: Vec<(&[u8], Part)> = Vec::new();
        for entry in entries.iter().filter(|entry| !entry.head.is_empty()) {
            if key::parse(&entry.key)?.1 == Family::Values {
                continue;
            }
            entry.each_list(|list| {
                if list.stored.spilled && !list.changes.is_empty() {
                    let directory = list.stored.directory()?;
                    let touched = by_chunk(&directory, list.changes).filter(|(_, changes)| !changes.is_empty());
                    changed.extend(touched.map(|(chunk, _)| (entry.key.as_slice(), chunk.part)));
                }
                Ok(())
            })?;
        }
        let mut fetched = Fetched::default();
        if !changed.is_empty() {
            self.shelf.take_chunks(&changed, &mut |key, part, data| fetched.add(key, part, data))?;
        }
        Ok(fetched)
    }
}

/// Pairs each chunk with the changes that fall into it.
fn by_chunk<'a>(chunks: &'a [Chunk], mut changes: &'a [Change]) -> impl Iterator<Item = (Chunk, &'a [Change])> {
    chunks.iter().enumerate().map(move |(position, &chunk)| {
        let next = chunks.get(position + 1);
        let own;
        (own, changes) =
            changes.split_at(changes.partition_point(|((_, uid), _)| next.is_none_or(|next| *uid < next.first)));
        (chunk, own)
    })
}

/// Writes one key's lists again with their changes applied.
struct Packer<'a> {
    entry: &'a Entry,
    chunks: &'a Fetched,
    last_part: Part,
    rows: Vec<Row>,
}

impl Packer<'_> {
    fn pack(&mut self, head: &mut HeadWriter) -> Result<()> {
        let mut longer_than_one = 0;
        self.entry.each_list(|list| {
            longer_than_one += usize::from(list.length() > 1);
            if list.stored.spilled {
                self.last_part =
                    list.stored.directory()?.iter().map(|chunk| chunk.part).fold(self.last_part, Part::max);
            }
            Ok(())
        })?;
        let longest_inline = (HEAD_MEMBERS / longer_than_one.max(1)).clamp(1, CHUNK);

        let mut members = Vec::new();
        self.entry.each_list(|list| {
            if list.changes.is_empty() {
                list.stored.copy(list.slot, head);
            } else if list.stored.spilled {
                self.pack_spilled(list, head)?;
            } else {
                members.clear();
                list.decode(&mut members)?;
                if members.len() > longest_inline {
                    lists::put_directory(head, list.slot, &self.spill(&members));
                } else if !members.is_empty() {
                    lists::put_inline(head, list.slot, &members);
                }
            }
            Ok(())
        })
    }

    fn pack_spilled(&mut self, list: List, head: &mut HeadWriter) -> Result<()> {
        let mut directory = Vec::new();
        for (chunk, changes) in by_chunk(&list.stored.directory()?, list.changes) {
            if changes.is_empty() {
                directory.push(chunk);
            } else {
                let (mut stored, mut members) = (Vec::new(), Vec::new());
                self.chunks.decode(&self.entry.key, chunk.part, &mut stored)?;
                lists::apply(&stored, changes, &mut members);
                directory.extend(self.spill(&members));
            }
        }
        if !directory.is_empty() {
            lists::put_directory(head, list.slot, &directory);
        }
        Ok(())
    }

    /// Cuts members into chunks of even size.
    fn spill(&mut self, mut members: &[Uid]) -> Vec<Chunk> {
        let size = members.len().div_ceil(members.len().div_ceil(CHUNK).max(1));
        let mut chunks = Vec::new();
        while let Some(&last) = members.get(size.saturating_sub(1)).or(members.last()) {
            // Repeats of a node stay together, since a change looks for them in one chunk.
            let own;
            (own, members) = members.split_at(members.partition_point(|&member| member <= last));
            self.last_part += 1;
            chunks.push(Chunk { part: self.last_part, first: own[0], length: own.len() });
            let mut data = vec![FORMAT];
            lists::put_gaps(&mut data, own);
            self.rows.push(Row { key: self.entry.key.clone(), part: self.last_part, data });
        }
        chunks
    }
}
