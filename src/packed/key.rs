//! The keys of packed rows. Numbers are big-endian, so that keys sort as their parts do.
//!
//! | Holds | Key |
//! |---|---|
//! | forward edges, reverse edges, values | predicate, `F`, `R` or `V`, block |
//! | a token's nodes | predicate, `T`, index, language, 0, token |
//! | the nodes with a number of edges | predicate, `C`, index, `F` or `R`, count |

use super::{KeyRange, damaged};
use crate::Uid;
use crate::error::Result;
use crate::graph::Direction;
use crate::schema::{IndexId, PredicateId};

const SLOT_BITS: u32 = 7;

/// A node's place in its block.
pub type Slot = u8;

pub type BlockKey = [u8; 13];

pub fn block_of(node: Uid) -> u64 {
    node >> SLOT_BITS
}

pub fn slot_of(node: Uid) -> Slot {
    (node % (1 << SLOT_BITS)) as Slot
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Family {
    Edges(Direction),
    Values,
    Tokens,
    Counts,
}

impl Family {
    fn letter(self) -> u8 {
        match self {
            Family::Edges(Direction::Forward) => b'F',
            Family::Edges(Direction::Reverse) => b'R',
            Family::Values => b'V',
            Family::Tokens => b'T',
            Family::Counts => b'C',
        }
    }

    pub fn prefix(self, predicate: PredicateId) -> [u8; 5] {
        let [a, b, c, d] = predicate.to_be_bytes();
        [a, b, c, d, self.letter()]
    }

    pub fn range(self, predicate: PredicateId) -> KeyRange {
        KeyRange::with_prefix(&self.prefix(predicate))
    }

    /// The key of the block of edges or values that holds `node`.
    pub fn block(self, predicate: PredicateId, node: Uid) -> BlockKey {
        let mut key = [0; 13];
        key[..5].copy_from_slice(&self.prefix(predicate));
        key[5..].copy_from_slice(&block_of(node).to_be_bytes());
        key
    }

    /// What all keys of one index of tokens or counts start with.
    pub fn index(self, predicate: PredicateId, index: IndexId) -> Vec<u8> {
        [&self.prefix(predicate)[..], &index.to_be_bytes()].concat()
    }
}

pub fn predicate_range(predicate: PredicateId) -> KeyRange {
    KeyRange::with_prefix(&predicate.to_be_bytes())
}

pub fn token_prefix(predicate: PredicateId, index: IndexId, lang: &str) -> Vec<u8> {
    [&Family::Tokens.prefix(predicate)[..], &index.to_be_bytes(), lang.as_bytes(), &[0]].concat()
}

pub fn count(predicate: PredicateId, index: IndexId, direction: Direction, count: usize) -> Vec<u8> {
    let letter = Family::Edges(direction).letter();
    [&Family::Counts.index(predicate, index)[..], &[letter], &(count as u64).to_be_bytes()].concat()
}

pub fn parse(key: &[u8]) -> Result<(PredicateId, Family)> {
    let &[a, b, c, d, letter] = key.first_chunk().ok_or_else(damaged)?;
    let family = match letter {
        b'F' => Family::Edges(Direction::Forward),
        b'R' => Family::Edges(Direction::Reverse),
        b'V' => Family::Values,
        b'T' => Family::Tokens,
        b'C' => Family::Counts,
        _ => return Err(damaged()),
    };
    Ok((PredicateId::from_be_bytes([a, b, c, d]), family))
}

/// The index that a key belongs to; 0 for edges and values.
pub fn index_of(key: &[u8], family: Family) -> IndexId {
    match (family, key) {
        (Family::Tokens | Family::Counts, &[_, _, _, _, _, high, low, ..]) => IndexId::from_be_bytes([high, low]),
        _ => 0,
    }
}

/// The node in slot 0 of a block of edges or values.
pub fn first_node(key: &[u8]) -> Result<Uid> {
    Ok(u64::from_be_bytes(*key.last_chunk().ok_or_else(damaged)?) << SLOT_BITS)
}
