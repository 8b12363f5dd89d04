//! The format of packed values.
//!
//! A patch, and a head after its [outline](super::outline), are a run of entries: a slot, then language and stored value, each after its length.

use super::key::Slot;
use super::outline::{self, Slots};
use super::patch::{REMOVED, cancel};
use super::varint::{self, Cursor};
use crate::error::Result;

/// A longer value stays in its row, so that reading one node does not mean reading its neighbours' essays.
const LONGEST_PACKED: usize = 160;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Packed<'a> {
    pub slot: Slot,
    pub lang: &'a [u8],
    /// Empty for a value that only its row holds.
    pub stored: &'a [u8],
}

pub(super) fn put(out: &mut Vec<u8>, lang: &[u8], stored: &[u8]) {
    varint::put_bytes(out, lang);
    varint::put_bytes(out, if stored.len() > LONGEST_PACKED { &[] } else { stored });
}

/// The values of a head and its patches, in slot order.
pub fn unpack<'a>(head: &'a [u8], patches: &'a [u8]) -> Result<Vec<Packed<'a>>> {
    let mut values = Vec::with_capacity(128);
    read(outline::entries(head)?, |value, _| values.push(value))?;
    for (value, present) in changes(patches)? {
        match (values.binary_search(&value), present) {
            (Ok(position), false) => drop(values.remove(position)),
            (Err(_), false) => {}
            (Ok(position) | Err(position), true) => values.insert(position, value),
        }
    }
    Ok(values)
}

/// Visits the values of each of the slots that has any, in the order of their languages.
#[inline]
pub fn each_of(
    head: &[u8],
    patches: &[u8],
    slots: Slots,
    mut visit: impl FnMut(&[Packed]) -> Result<()>,
) -> Result<()> {
    if !patches.is_empty() {
        let values = unpack(head, patches)?;
        return values
            .chunk_by(|a, b| a.slot == b.slot)
            .filter(|own| outline::has(slots, own[0].slot))
            .try_for_each(visit);
    }
    let mut earlier = Vec::new();
    outline::each_run(head, slots, |run, last| {
        let mut cursor = Cursor(run);
        while let Some(slot) = cursor.byte().filter(|&slot| slot <= last) {
            let value = Packed { slot, lang: cursor.bytes()?, stored: cursor.bytes()? };
            if !outline::has(slots, slot) {
                continue;
            }
            let is_last = cursor.0.first() != Some(&slot);
            if is_last && earlier.is_empty() {
                visit(&[value])?;
                continue;
            }
            earlier.push(value);
            if is_last {
                visit(&earlier)?;
                earlier.clear();
            }
        }
        Ok(())
    })
}

/// Whether the patches take away a value that is not there.
pub(super) fn removes_absent(head: &[u8], patches: &[u8]) -> Result<bool> {
    let (before, changes) = (unpack(head, &[])?.len(), changes(patches)?);
    let added = changes.iter().filter(|(_, present)| *present).count();
    Ok(unpack(head, patches)?.len() + changes.len() != before + 2 * added)
}

#[inline]
fn read<'a>(body: &'a [u8], mut visit: impl FnMut(Packed<'a>, bool)) -> Result<()> {
    let mut cursor = Cursor(body);
    while let Some(slot) = cursor.byte() {
        visit(Packed { slot: slot & !REMOVED, lang: cursor.bytes()?, stored: cursor.bytes()? }, slot & REMOVED == 0);
    }
    Ok(())
}

fn changes(patches: &[u8]) -> Result<Vec<(Packed<'_>, bool)>> {
    let mut changes = Vec::new();
    read(patches, |value, present| changes.push((value, present)))?;
    cancel(&mut changes);
    Ok(changes)
}

pub(super) fn write(out: &mut Vec<u8>, value: Packed, present: bool) {
    out.push(if present { value.slot } else { value.slot | REMOVED });
    put(out, value.lang, value.stored);
}

/// Writes a patch again without the changes that cancel.
pub(super) fn simplify(patch: &[u8], out: &mut Vec<u8>) -> Result<()> {
    changes(patch)?.into_iter().for_each(|(value, present)| write(out, value, present));
    Ok(())
}
