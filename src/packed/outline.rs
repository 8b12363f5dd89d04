//! The start of every head: where each group of eight slots begins, so that one node is found without reading all.
//!
//! It is the byte 0 for a head too small or too large to gain from it, or else 1 and an offset of two bytes for each
//! group but the first.

use super::damaged;
use super::key::Slot;
use crate::error::Result;

const GROUP: u32 = 8;
const OFFSETS: usize = (Slots::BITS / GROUP) as usize - 1;

/// One bit for each slot.
pub type Slots = u128;

/// Puts a head together from its entries, which come in slot order.
#[derive(Default)]
pub struct HeadWriter {
    entries: Vec<u8>,
    count: usize,
    offsets: Vec<usize>,
}

impl HeadWriter {
    /// Where to write the next entry.
    pub fn entry(&mut self, slot: Slot) -> &mut Vec<u8> {
        self.count += 1;
        self.offsets.resize(self.offsets.len().max(usize::from(slot) / GROUP as usize), self.entries.len());
        &mut self.entries
    }

    /// The row's data, unless there are no entries.
    pub fn finish(mut self) -> Option<Vec<u8>> {
        let has_offsets = self.count > 2 * GROUP as usize && self.entries.len() <= usize::from(u16::MAX);
        self.offsets.resize(if has_offsets { OFFSETS } else { 0 }, self.entries.len());
        let mut data = vec![super::FORMAT, has_offsets.into()];
        data.extend(self.offsets.iter().flat_map(|&offset| (offset as u16).to_le_bytes()));
        data.append(&mut self.entries);
        (self.count > 0).then_some(data)
    }
}

fn split(head: &[u8]) -> Result<(&[[u8; 2]], &[u8])> {
    match head {
        [] => Ok((&[], head)),
        [0, entries @ ..] => Ok((&[], entries)),
        [1, rest @ ..] if rest.len() >= 2 * OFFSETS => Ok((rest[..2 * OFFSETS].as_chunks().0, &rest[2 * OFFSETS..])),
        _ => Err(damaged()),
    }
}

pub(super) fn entries(head: &[u8]) -> Result<&[u8]> {
    Ok(split(head)?.1)
}

/// Visits runs of entries that between them hold all those of the slots, each with the last slot that it is read for.
#[inline(always)]
pub(super) fn each_run<'a>(
    head: &'a [u8],
    mut slots: Slots,
    mut visit: impl FnMut(&'a [u8], Slot) -> Result<()>,
) -> Result<()> {
    let (offsets, entries) = split(head)?;
    while slots != 0 {
        let (group, size) = if offsets.is_empty() { (0, Slots::BITS) } else { (slots.trailing_zeros() / GROUP, GROUP) };
        let own = slots & (Slots::MAX >> (Slots::BITS - size)) << (group * GROUP);
        slots ^= own;
        let start = (group as usize).checked_sub(1).map_or(0, |previous| u16::from_le_bytes(offsets[previous]));
        visit(entries.get(usize::from(start)..).ok_or_else(damaged)?, own.ilog2() as Slot)?;
    }
    Ok(())
}

#[inline(always)]
pub(super) fn has(slots: Slots, slot: Slot) -> bool {
    slots.checked_shr(slot.into()).is_some_and(|bits| bits & 1 == 1)
}
