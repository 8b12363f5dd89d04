//! What packed data needs when its keys are spread over several servers.
//!
//! One read sees all rows of a key as they were at one moment, but there is no snapshot beyond that: a repack may
//! commit between two reads, and a commit reaches one server before another.

use std::ops::ControlFlow::Continue;

use foldhash::HashMap;

use super::key::Family;
use super::lists::{self, List};
use super::patch::random_part;
use super::read::Fetched;
use super::{Entry, FORMAT, HEAD, Part, Row, Visit, values};
use crate::error::Result;

pub trait Shards {
    /// Visits, in one read and any order, the heads and patches of these keys and their chunks: these parts, or all.
    fn read_with_chunks(&self, keys: &[&[u8]], parts: Option<&[Part]>, visit: Visit) -> Result<()>;

    /// Runs `work` while no repack commits, for reads that compare one key with another.
    fn between_repacks(&self, work: &mut dyn FnMut() -> Result<()>) -> Result<()>;
}

/// The entries of these keys, with chunks that are of the same moment.
pub(super) fn read_together(
    shards: &dyn Shards,
    keys: &[&[u8]],
    parts: Option<&[Part]>,
) -> Result<(HashMap<Vec<u8>, Entry>, Fetched)> {
    let (mut entries, mut chunks) = (HashMap::<_, Entry>::default(), Fetched::default());
    shards.read_with_chunks(keys, parts, &mut |key, part, data| {
        if part > HEAD {
            return chunks.add(key, part, data);
        }
        entries.entry(key.to_vec()).or_default().add(part, data).map(Continue)
    })?;
    Ok((entries, chunks))
}

/// A removal can arrive before the addition that it undoes, and folding it in then would lose it. So if the entry has
/// one, this gives the rows that a repack has taken, to be put back for a later one.
pub(super) fn postpone(entry: &Entry, family: Family, chunks: &Fetched) -> Result<Option<Vec<Row>>> {
    let row = |part, body: &[u8]| Row { key: entry.key.clone(), part, data: [&[FORMAT], body].concat() };
    let (mut taken, mut is_early) = (Vec::new(), false);
    if family == Family::Values {
        is_early = values::removes_absent(&entry.head, &entry.patches)?;
    } else {
        entry.each_list(|list| {
            is_early |= removes_absent(&entry.key, list, chunks, &mut taken)?;
            Ok(())
        })?;
    }
    Ok(is_early.then(|| {
        let head = (!entry.head.is_empty()).then(|| row(HEAD, &entry.head));
        let chunks = taken.into_iter().filter_map(|part| Some(row(part, chunks.get(&entry.key, part)?)));
        chunks.chain(head).chain([row(random_part(), &entry.patches)]).collect()
    }))
}

/// Also lists the chunks that the changes fall into, which are those that have been `taken`.
fn removes_absent(key: &[u8], list: List, chunks: &Fetched, taken: &mut Vec<Part>) -> Result<bool> {
    if list.changes.is_empty() {
        return Ok(false);
    }
    let (mut before, mut after) = (Vec::new(), Vec::new());
    if list.stored.spilled {
        for chunk in list.stored.directory()?.iter().filter(|chunk| chunks.get(key, chunk.part).is_some()) {
            chunks.decode(key, chunk.part, &mut before)?;
            taken.push(chunk.part);
        }
    } else {
        list.stored.decode(&mut before)?;
    }
    lists::apply(&before, list.changes, &mut after);
    let added = list.changes.iter().filter(|(_, present)| *present).count();
    Ok(after.len() + list.changes.len() != before.len() + 2 * added)
}
