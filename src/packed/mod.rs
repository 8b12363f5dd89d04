//! Derived data, packed for wide reads: edges both ways, values, and postings.
//!
//! Under each [key](key) lie a *head*, which holds the lists of up to 128 nodes or of one token; *chunks*, which hold
//! the lists that are too long for the head; and *patches*, which writers insert. A patch adds members to lists and
//! takes members away. Such changes commute, so writers need no order among themselves, a reader applies the patches
//! that its snapshot sees, and [repacking](repack) may fold in whichever patches it sees.

pub mod key;
pub mod lists;
mod outline;
mod patch;
mod read;
pub mod repack;
mod shards;
pub mod values;
mod varint;

pub use outline::Slots;
pub use patch::Patches;
pub use read::{Entry, EntryRef, Gatherer, Reader};
pub use shards::Shards;

use crate::error::{Error, Kind, Result};
use crate::graph::{Flow, TokenRange};

/// The first byte of every row.
const FORMAT: u8 = 1;

/// Tells the rows of one key apart: patches are below [`HEAD`], chunks above it.
pub type Part = i64;
pub const HEAD: Part = 0;

/// Receives a row's key, part and data.
pub type Visit<'a> = &'a mut dyn FnMut(&[u8], Part, &[u8]) -> Flow;

#[derive(Debug)]
pub struct Row {
    pub key: Vec<u8>,
    pub part: Part,
    pub data: Vec<u8>,
}

/// The table of packed rows. Keys are given in rising order, and visitors must not call back.
pub trait Shelf {
    /// Visits the heads and patches of these keys, in the order of key and part.
    fn read(&self, keys: &[&[u8]], visit: Visit) -> Result<()>;

    /// Visits the heads and patches of the keys from `start` up to, but without, `end`, in that order or its reverse.
    fn read_range(&self, start: &[u8], end: &[u8], descending: bool, visit: Visit) -> Result<()>;

    /// Visits these chunks, in any order.
    fn read_chunks(&self, chunks: &[(&[u8], Part)], visit: Visit) -> Result<()>;

    /// The first `limit` keys from `start` up to `end` that have patches.
    fn patched_keys(&self, start: &[u8], end: &[u8], limit: usize) -> Result<Vec<Vec<u8>>>;

    /// Removes and visits the heads and patches of these keys, in any order.
    fn take(&self, keys: &[&[u8]], visit: Visit) -> Result<()>;

    fn take_chunks(&self, chunks: &[(&[u8], Part)], visit: Visit) -> Result<()>;

    fn put(&self, rows: &[Row]) -> Result<()>;

    fn remove_range(&self, start: &[u8], end: &[u8]) -> Result<()>;

    /// `None` if all keys lie on one server, where all reads share a snapshot.
    fn shards(&self) -> Option<&dyn Shards> {
        None
    }
}

/// The keys from `start` up to, but without, `end`.
#[derive(Clone, Debug)]
pub struct KeyRange {
    pub start: Vec<u8>,
    pub end: Vec<u8>,
}

impl KeyRange {
    pub fn with_prefix(prefix: &[u8]) -> KeyRange {
        let mut end = prefix.to_vec();
        while end.pop_if(|byte| *byte == u8::MAX).is_some() {}
        match end.last_mut() {
            Some(last) => *last += 1,
            // Predicate ids are not negative, so no key starts with this byte.
            None => end.push(u8::MAX),
        }
        KeyRange { start: prefix.to_vec(), end }
    }

    pub fn of_tokens(prefix: &[u8], (low, high): &TokenRange) -> KeyRange {
        use std::ops::Bound::{Excluded, Included, Unbounded};
        let whole = KeyRange::with_prefix(prefix);
        let (at, past) = (|token: &[u8]| [prefix, token].concat(), |token: &[u8]| [prefix, token, &[0]].concat());
        let start = match low {
            Included(token) => at(token),
            Excluded(token) => past(token),
            Unbounded => whole.start,
        };
        let end = match high {
            Included(token) => past(token),
            Excluded(token) => at(token),
            Unbounded => whole.end,
        };
        KeyRange { start, end }
    }

    /// Leaves what a scan in this direction has not reached once it has seen `key`.
    pub fn resume_past(&mut self, key: &[u8], descending: bool) {
        if descending {
            self.end = key.to_vec();
        } else {
            self.start = [key, &[0]].concat();
        }
    }
}

/// A row's data without its format byte.
fn body(data: &[u8]) -> Result<&[u8]> {
    match data.split_first() {
        Some((&FORMAT, body)) => Ok(body),
        Some((&format, _)) if format > FORMAT => Err(Kind::NewerFormat
            .error(format!("a packed block has the newer format {format}; this release reads format {FORMAT}"))
            .hint("Install the release of pg_dql that wrote it, or a later one.")),
        _ => Err(damaged()),
    }
}

#[cold]
fn damaged() -> Error {
    Kind::Corrupt
        .error("a packed block is damaged")
        .hint("SELECT dql_rebuild() derives all blocks from the rows again.")
}
