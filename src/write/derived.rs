//! Derives patches from rows: the one place that says what the packed data should hold.

use std::ops::ControlFlow::{Break, Continue};

use crate::Uid;
use crate::error::Result;
use crate::graph::Direction;
use crate::index::Tokenizer;
use crate::limits::checkpoint;
use crate::packed::key::{self, Family};
use crate::packed::{Patches, Reader};
use crate::schema::{Index, IndexId, Predicate};
use crate::store::{Database, ValueRow, custom_tokens, read_value};
use crate::value::Value;

/// The packed values and the postings of rows that were added or taken away.
pub fn values(
    database: &dyn Database,
    predicate: &Predicate,
    rows: &[ValueRow],
    present: bool,
    patches: &mut Patches,
) -> Result<()> {
    rows.iter().for_each(|row| patches.value(predicate.id, row.subject, &row.lang, &row.value, present));
    postings(database, predicate, &predicate.current_indexes().collect::<Vec<_>>(), rows, present, patches)
}

pub fn postings(
    database: &dyn Database,
    predicate: &Predicate,
    indexes: &[&Index],
    rows: &[ValueRow],
    present: bool,
    patches: &mut Patches,
) -> Result<()> {
    const VALUES_AT_ONCE: usize = 4096;
    let indexes = indexes.iter().filter(|index| !matches!(index.tokenizer, Tokenizer::Hnsw(_)));
    if indexes.clone().next().is_none() {
        return Ok(());
    }
    for rows in rows.chunks(VALUES_AT_ONCE) {
        let mut values: Vec<(&ValueRow, Value)> = Vec::with_capacity(rows.len());
        for row in rows {
            values.extend(read_value(predicate, &row.value)?.map(|value| (row, value)));
        }
        for index in indexes.clone() {
            let custom = match &index.tokenizer {
                Tokenizer::Custom(name) => {
                    Some(custom_tokens(database, name, &values.iter().map(|it| &it.1).collect::<Vec<_>>())?)
                }
                _ => None,
            };
            let mut tokens = Tokens::default();
            for (position, (row, value)) in values.iter().enumerate() {
                checkpoint()?;
                match &custom {
                    Some(custom) => custom.get(position).iter().for_each(|token| tokens.push(token)),
                    None => index.tokenizer.tokens(value, &row.lang, &mut |token| tokens.push(token))?,
                }
                let mut key = key::token_prefix(predicate.id, index.id, &row.lang);
                let prefix = key.len();
                tokens.drain_distinct(|token| {
                    key.truncate(prefix);
                    key.extend_from_slice(token);
                    patches.posting(&key, row.subject, present);
                });
            }
        }
    }
    Ok(())
}

/// One value's tokens, in a buffer that is used again for the next.
#[derive(Default)]
struct Tokens {
    bytes: Vec<u8>,
    ranges: Vec<(usize, usize)>,
}

impl Tokens {
    fn push(&mut self, token: &[u8]) {
        self.ranges.push((self.bytes.len(), self.bytes.len() + token.len()));
        self.bytes.extend_from_slice(token);
    }

    fn drain_distinct(&mut self, mut visit: impl FnMut(&[u8])) {
        let token = |&(start, end): &(usize, usize)| &self.bytes[start..end];
        self.ranges.sort_unstable_by_key(token);
        self.ranges.chunk_by(|a, b| token(a) == token(b)).for_each(|same| visit(token(&same[0])));
        self.ranges.clear();
        self.bytes.clear();
    }
}

/// Hands over the patches of all a predicate's edges, some at a time.
pub fn all_edges(
    database: &dyn Database,
    predicate: &Predicate,
    mut flush: impl FnMut(Patches) -> Result<()>,
) -> Result<()> {
    const EDGES_AT_ONCE: usize = 1 << 20;
    let mut after = (0, 0);
    loop {
        let (mut patches, mut count) = (Patches::default(), 0);
        database.edges_after(predicate.id, after, &mut |row| {
            patches.edge(predicate.id, row.subject, row.object, true);
            (after, count) = ((row.subject, row.object), count + 1);
            checkpoint().map(|()| if count < EDGES_AT_ONCE { Continue(()) } else { Break(()) })
        })?;
        flush(patches)?;
        if count < EDGES_AT_ONCE {
            return Ok(());
        }
    }
}

/// The count index of a predicate's edges. It follows the heads, and leaves their patches to the reader.
pub fn all_counts(packed: Reader, predicate: &Predicate, index: IndexId) -> Result<Patches> {
    let mut patches = Patches::default();
    for direction in [Direction::Forward, Direction::Reverse] {
        packed.scan(&Family::Edges(direction).range(predicate.id), false, &mut |entry| {
            let first = key::first_node(entry.key)?;
            entry.each_list(|list| {
                if list.stored.length > 0 {
                    let key = key::count(predicate.id, index, direction, list.stored.length);
                    patches.posting(&key, first + Uid::from(list.slot), true);
                }
                Ok(())
            })?;
            Ok(Continue(()))
        })?;
    }
    Ok(patches)
}
