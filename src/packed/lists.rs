//! The format of packed lists of uids.
//!
//! After its [outline](super::outline), a head is a run of lists in slot order. Each starts with its slot and `2 × length + spilled`. One uid follows
//! bare; more follow their size in bytes, as gaps. A spilled list has a directory there instead: for each chunk its
//! part, the gap to its first uid, and its length. A posting repeats a node once for each value with the token.

use super::key::Slot;
use super::outline::{self, HeadWriter, Slots};
use super::patch::{REMOVED, cancel};
use super::varint::{self, Cursor};
use super::{Part, damaged};
use crate::Uid;
use crate::error::Result;

/// A member of a slot's list, and whether it was added or taken away.
pub type Change = ((Slot, Uid), bool);

/// A list as its head holds it.
#[derive(Clone, Copy, Default)]
pub struct Stored<'a> {
    pub length: usize,
    pub spilled: bool,
    payload: &'a [u8],
}

#[derive(Clone, Copy, Debug)]
pub struct Chunk {
    pub part: Part,
    pub first: Uid,
    pub length: usize,
}

impl Stored<'_> {
    /// Appends the members of a list that is not spilled.
    #[inline]
    pub fn decode(&self, out: &mut Vec<Uid>) -> Result<()> {
        decode_gaps(self.payload, out)
    }

    pub fn directory(&self) -> Result<Vec<Chunk>> {
        let (mut cursor, mut first, mut chunks) = (Cursor(self.payload), 0 as Uid, Vec::new());
        while !cursor.0.is_empty() {
            let part = cursor.number()? as Part;
            first = first.wrapping_add(cursor.number()?);
            chunks.push(Chunk { part, first, length: cursor.number()? as u32 as usize });
        }
        Ok(chunks)
    }

    /// Writes the list into another head as it is.
    pub fn copy(&self, slot: Slot, head: &mut HeadWriter) {
        let head = head.entry(slot);
        head.push(slot);
        varint::put(head, (self.length as u64) << 1 | u64::from(self.spilled));
        if self.length == 1 && !self.spilled {
            head.extend_from_slice(self.payload);
        } else {
            varint::put_bytes(head, self.payload);
        }
    }
}

/// A slot's list: what the head holds, and the changes still to apply.
#[derive(Clone, Copy)]
pub struct List<'a> {
    pub slot: Slot,
    pub stored: Stored<'a>,
    pub changes: &'a [Change],
}

impl List<'_> {
    #[inline]
    pub fn length(&self) -> usize {
        let added = self.changes.iter().filter(|(_, present)| *present).count();
        (self.stored.length + added).saturating_sub(self.changes.len() - added)
    }

    /// Appends the members of a list that is not spilled.
    #[inline]
    pub fn decode(&self, out: &mut Vec<Uid>) -> Result<()> {
        let start = out.len();
        self.stored.decode(out)?;
        if !self.changes.is_empty() {
            let stored = out.split_off(start);
            apply(&stored, self.changes, out);
        }
        Ok(())
    }
}

/// Visits the lists of a head and its patches in slot order. Patches may leave a list empty.
#[inline]
pub fn each(head: &[u8], patches: &[u8], mut visit: impl FnMut(List) -> Result<()>) -> Result<()> {
    let mut cursor = Cursor(outline::entries(head)?);
    if patches.is_empty() {
        while let Some(&slot) = cursor.0.first() {
            visit(List { slot, stored: read_stored(&mut cursor)?, changes: &[] })?;
        }
        return Ok(());
    }
    let changes = changes(patches)?;
    let mut rest = changes.as_slice();
    loop {
        let (next_stored, next_changed) = (cursor.0.first().copied(), rest.first().map(|((slot, _), _)| *slot));
        let slot = match (next_stored, next_changed) {
            (Some(slot), None) | (None, Some(slot)) => slot,
            (Some(a), Some(b)) => a.min(b),
            (None, None) => return Ok(()),
        };
        let stored = if next_stored == Some(slot) { read_stored(&mut cursor)? } else { Stored::default() };
        let changed = rest.iter().take_while(|((other, _), _)| *other == slot).count();
        let changes;
        (changes, rest) = rest.split_at(changed);
        visit(List { slot, stored, changes })?;
    }
}

/// As [`each`], for some slots only.
#[inline]
pub fn each_of(head: &[u8], patches: &[u8], slots: Slots, mut visit: impl FnMut(List) -> Result<()>) -> Result<()> {
    if !patches.is_empty() {
        return each(head, patches, |list| if outline::has(slots, list.slot) { visit(list) } else { Ok(()) });
    }
    outline::each_run(head, slots, |run, last| {
        let mut cursor = Cursor(run);
        while let Some(&slot) = cursor.0.first().filter(|&&slot| slot <= last) {
            let stored = read_stored(&mut cursor)?;
            if outline::has(slots, slot) {
                visit(List { slot, stored, changes: &[] })?;
            }
        }
        Ok(())
    })
}

#[inline(always)]
fn read_stored<'a>(cursor: &mut Cursor<'a>) -> Result<Stored<'a>> {
    const ONE_UID: u64 = 2;
    cursor.byte().filter(|slot| slot & REMOVED == 0).ok_or_else(damaged)?;
    let header = cursor.number()?;
    let payload = if header == ONE_UID {
        let start = cursor.0;
        cursor.number()?;
        &start[..start.len() - cursor.0.len()]
    } else {
        cursor.bytes()?
    };
    Ok(Stored { length: (header >> 1) as usize, spilled: header & 1 == 1, payload })
}

fn changes(patches: &[u8]) -> Result<Vec<Change>> {
    let (mut cursor, mut changes) = (Cursor(patches), Vec::new());
    while let Some(slot) = cursor.byte() {
        changes.push(((slot & !REMOVED, cursor.number()?), slot & REMOVED == 0));
    }
    cancel(&mut changes);
    Ok(changes)
}

/// Writes a patch again without the changes that cancel.
pub(super) fn simplify(patch: &[u8], out: &mut Vec<u8>) -> Result<()> {
    for ((slot, member), present) in changes(patch)? {
        out.push(if present { slot } else { slot | REMOVED });
        varint::put(out, member);
    }
    Ok(())
}

pub(super) fn apply(mut members: &[Uid], changes: &[Change], out: &mut Vec<Uid>) {
    for &((_, member), present) in changes {
        let before;
        (before, members) = members.split_at(members.partition_point(|&other| other < member));
        out.extend_from_slice(before);
        if present {
            out.push(member);
        } else if members.first() == Some(&member) {
            members = &members[1..];
        }
    }
    out.extend_from_slice(members);
}

#[inline]
pub(super) fn decode_gaps(gaps: &[u8], out: &mut Vec<Uid>) -> Result<()> {
    let (mut cursor, mut uid) = (Cursor(gaps), 0 as Uid);
    while !cursor.0.is_empty() {
        uid = uid.checked_add(cursor.number()?).ok_or_else(damaged)?;
        out.push(uid);
    }
    Ok(())
}

pub(super) fn put_gaps(out: &mut Vec<u8>, members: &[Uid]) {
    let mut previous = 0;
    for &member in members {
        varint::put(out, member.wrapping_sub(previous));
        previous = member;
    }
}

pub(super) fn put_inline(head: &mut HeadWriter, slot: Slot, members: &[Uid]) {
    let mut payload = Vec::with_capacity(members.len() * 2 + 8);
    put_gaps(&mut payload, members);
    Stored { length: members.len(), spilled: false, payload: &payload }.copy(slot, head);
}

pub(super) fn put_directory(head: &mut HeadWriter, slot: Slot, chunks: &[Chunk]) {
    let (mut payload, mut previous) = (Vec::new(), 0);
    for chunk in chunks {
        varint::put(&mut payload, chunk.part as u64);
        varint::put(&mut payload, chunk.first.wrapping_sub(previous));
        varint::put(&mut payload, chunk.length as u64);
        previous = chunk.first;
    }
    Stored { length: chunks.iter().map(|chunk| chunk.length).sum(), spilled: true, payload: &payload }.copy(slot, head);
}

/// The position of the chunk that holds `member`, or would hold it.
pub(super) fn chunk_of(chunks: &[Chunk], member: Uid) -> usize {
    chunks.partition_point(|chunk| chunk.first <= member).saturating_sub(1)
}
