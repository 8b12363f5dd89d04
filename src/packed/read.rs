//! Reads heads together with their patches, and long lists from their chunks.

use std::ops::ControlFlow::{Break, Continue};

use foldhash::HashMap;

use super::key::Slot;
use super::lists::{self, Change, Chunk, List};
use super::shards::{self, Shards};
use super::{HEAD, KeyRange, Part, Shelf, Visit, body, damaged};
use crate::Uid;
use crate::error::Result;
use crate::graph::{Flow, Lists, Take, Window};
use crate::limits::checkpoint;

/// All that one key holds, but for its chunks.
#[derive(Clone, Default)]
pub struct Entry<B = Vec<u8>> {
    pub key: B,
    pub head: B,
    /// The bodies of all patches, joined.
    pub patches: B,
}

pub type EntryRef<'a> = Entry<&'a [u8]>;

impl EntryRef<'_> {
    pub fn copied(&self) -> Entry {
        Entry { key: self.key.to_vec(), head: self.head.to_vec(), patches: self.patches.to_vec() }
    }
}

impl Entry {
    pub fn borrowed(&self) -> EntryRef<'_> {
        Entry { key: &self.key, head: &self.head, patches: &self.patches }
    }

    pub(super) fn add(&mut self, part: Part, data: &[u8]) -> Result<()> {
        if part == HEAD {
            self.head.clear();
            self.head.extend_from_slice(body(data)?);
        } else {
            self.patches.extend_from_slice(body(data)?);
        }
        Ok(())
    }
}

impl<B: AsRef<[u8]>> Entry<B> {
    #[inline]
    pub fn each_list(&self, visit: impl FnMut(List) -> Result<()>) -> Result<()> {
        lists::each(self.head.as_ref(), self.patches.as_ref(), visit)
    }
}

#[derive(Clone, Copy)]
pub struct Reader<'a>(pub &'a dyn Shelf);

impl Reader<'_> {
    /// Visits those of the rising `keys` that exist.
    pub fn get<K: AsRef<[u8]>>(self, keys: &[K], visit: &mut dyn FnMut(&EntryRef) -> Flow) -> Result<()> {
        if keys.is_empty() {
            return Ok(());
        }
        let keys: Vec<&[u8]> = keys.iter().map(AsRef::as_ref).collect();
        by_key(|rows| self.0.read(&keys, rows), false, visit)
    }

    pub fn scan(self, range: &KeyRange, descending: bool, visit: &mut dyn FnMut(&EntryRef) -> Flow) -> Result<()> {
        by_key(|rows| self.0.read_range(&range.start, &range.end, descending, rows), descending, visit)
    }
}

/// Joins the rows of each key. Going up, a head is its key's last row, and so can be visited where it lies.
fn by_key(
    read: impl FnOnce(Visit) -> Result<()>,
    descending: bool,
    visit: &mut dyn FnMut(&EntryRef) -> Flow,
) -> Result<()> {
    let (mut entry, mut is_pending) = (Entry::<Vec<u8>>::default(), false);
    read(&mut |key, part, data| {
        checkpoint()?;
        if key != entry.key {
            if std::mem::take(&mut is_pending) && visit(&entry.borrowed())?.is_break() {
                return Ok(Break(()));
            }
            [&mut entry.key, &mut entry.head, &mut entry.patches].into_iter().for_each(Vec::clear);
            entry.key.extend_from_slice(key);
        } else if !is_pending {
            return Err(damaged());
        }
        is_pending = descending || part != HEAD;
        if is_pending {
            entry.add(part, data).map(Continue)
        } else {
            visit(&Entry { key, head: body(data)?, patches: &entry.patches })
        }
    })?;
    if is_pending { visit(&entry.borrowed()).map(drop) } else { Ok(()) }
}

/// Collects lists as their heads go by, and then fetches the chunks of all long ones in one statement.
pub struct Gatherer<'a> {
    lists: Lists<Uid>,
    spilled: Vec<Spilled>,
    window: Window,
    within: Option<&'a [Uid]>,
}

struct Spilled {
    position: usize,
    key: Vec<u8>,
    slot: Slot,
    chunks: Vec<Chunk>,
    changes: Vec<Change>,
}

impl<'a> Gatherer<'a> {
    /// A long list may come back without its members outside `window`, or without those not in `within`.
    pub fn new(lists: usize, window: Window, within: Option<&'a [Uid]>) -> Gatherer<'a> {
        Gatherer { lists: Lists::with_capacity(lists), spilled: Vec::new(), window, within }
    }

    /// Positions must rise.
    #[inline]
    pub fn add(&mut self, position: usize, key: &[u8], list: List) -> Result<()> {
        self.lists.close_until(position);
        if list.stored.spilled { self.add_spilled(position, key, list) } else { list.decode(&mut self.lists.items) }
    }

    fn add_spilled(&mut self, position: usize, key: &[u8], list: List) -> Result<()> {
        let mut chunks = list.stored.directory()?;
        if let Some(within) = self.within {
            let ends: Vec<Uid> =
                chunks.iter().skip(1).map(|next| next.first.saturating_sub(1)).chain([Uid::MAX]).collect();
            let mut ends = ends.into_iter();
            chunks.retain(|chunk| {
                let next = within.get(within.partition_point(|&uid| uid < chunk.first));
                next.zip(ends.next()).is_some_and(|(&uid, end)| uid <= end)
            });
        }
        if let Some(after) = self.window.after {
            chunks.drain(..lists::chunk_of(&chunks, after));
        }
        // Whatever the patches take away, and whatever lies before `after` in its chunk, enough must be left.
        let slack = list.changes.len() + self.window.after.and(chunks.first()).map_or(0, |chunk| chunk.length);
        match self.window.take {
            Take::All => {}
            Take::First(count) => chunks.truncate(covering(chunks.iter(), count.saturating_add(slack))),
            Take::Last(count) => {
                let needed = covering(chunks.iter().rev(), count.saturating_add(slack));
                chunks.drain(..chunks.len() - needed);
            }
        }
        self.spilled.push(Spilled {
            position,
            key: key.to_vec(),
            slot: list.slot,
            chunks,
            changes: list.changes.to_vec(),
        });
        Ok(())
    }

    pub fn finish(mut self, shelf: &dyn Shelf, count: usize) -> Result<Lists<Uid>> {
        self.lists.close_until(count);
        if self.spilled.is_empty() {
            return Ok(self.lists);
        }
        let mut fetched = Fetched::default();
        match shelf.shards() {
            None => shelf.read_chunks(&self.wanted(), &mut |key, part, data| fetched.add(key, part, data))?,
            Some(shards) => fetched = self.fetch_with_heads(shards)?,
        }

        let mut lists = Lists::with_capacity(count);
        let mut spilled = self.spilled.iter().peekable();
        for position in 0..count {
            match spilled.next_if(|list| list.position == position) {
                None => lists.items.extend_from_slice(self.lists.get(position)),
                Some(list) => list.decode(&fetched, &mut lists.items)?,
            }
            lists.close_until(position + 1);
        }
        Ok(lists)
    }

    fn wanted(&self) -> Vec<(&[u8], Part)> {
        self.spilled.iter().flat_map(|list| list.chunks.iter().map(|chunk| (&*list.key, chunk.part))).collect()
    }

    /// A repack may have replaced chunks since the heads were read, so they are read again along with the chunks. If
    /// they then ask for others, a second read takes all chunks, which cannot miss.
    fn fetch_with_heads(&mut self, shards: &dyn Shards) -> Result<Fetched> {
        let mut parts: Vec<Part> = self.wanted().into_iter().map(|(_, part)| part).collect();
        parts.sort_unstable();
        parts.dedup();
        let fetched = self.read_again(shards, Some(&parts))?;
        let is_complete = self.wanted().into_iter().all(|(key, part)| fetched.get(key, part).is_some());
        if is_complete { Ok(fetched) } else { self.read_again(shards, None) }
    }

    fn read_again(&mut self, shards: &dyn Shards, parts: Option<&[Part]>) -> Result<Fetched> {
        let stale = std::mem::take(&mut self.spilled);
        let keys: Vec<&[u8]> = stale.iter().map(|list| &*list.key).collect();
        let (entries, fetched) = shards::read_together(shards, &keys, parts)?;
        for Spilled { position, key, slot, .. } in stale {
            let Some(entry) = entries.get(&key) else { continue };
            entry.each_list(|list| match (list.slot == slot, list.stored.spilled) {
                (false, _) => Ok(()),
                (true, true) => self.add_spilled(position, &key, list),
                (true, false) => {
                    let mut members = Vec::new();
                    list.decode(&mut members)?;
                    let changes = members.into_iter().map(|member| ((slot, member), true)).collect();
                    self.spilled.push(Spilled { position, key: key.clone(), slot, chunks: Vec::new(), changes });
                    Ok(())
                }
            })?;
        }
        Ok(fetched)
    }
}

impl Spilled {
    fn decode(&self, fetched: &Fetched, out: &mut Vec<Uid>) -> Result<()> {
        let start = out.len();
        for chunk in &self.chunks {
            checkpoint()?;
            fetched.decode(&self.key, chunk.part, out)?;
        }
        if !self.changes.is_empty() {
            let stored = out.split_off(start);
            lists::apply(&stored, &self.changes, out);
        }
        Ok(())
    }
}

/// How many of the chunks hold `count` members between them.
fn covering<'a>(chunks: impl Iterator<Item = &'a Chunk>, count: usize) -> usize {
    let mut before = 0;
    chunks
        .take_while(|chunk| {
            let needed = before < count;
            before += chunk.length;
            needed
        })
        .count()
}

/// Chunks by key and part.
#[derive(Default)]
pub(super) struct Fetched(HashMap<(Vec<u8>, Part), Vec<u8>>);

impl Fetched {
    pub fn add(&mut self, key: &[u8], part: Part, data: &[u8]) -> Flow {
        checkpoint()?;
        self.0.insert((key.to_vec(), part), body(data)?.to_vec());
        Ok(Continue(()))
    }

    pub fn get(&self, key: &[u8], part: Part) -> Option<&[u8]> {
        self.0.get(&(key.to_vec(), part)).map(Vec::as_slice)
    }

    pub fn decode(&self, key: &[u8], part: Part, out: &mut Vec<Uid>) -> Result<()> {
        lists::decode_gaps(self.get(key, part).ok_or_else(damaged)?, out)
    }
}
