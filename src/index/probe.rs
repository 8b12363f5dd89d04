//! What a function asks of an index.

use std::ops::{Bound, RangeBounds};

use super::MAX_TOKEN;

/// Where a probe may leave tokens out, it asks for no more than this many.
pub(super) const MAX_LEAVES: usize = 256;

/// A condition on a node's tokens, from all of its values together.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Probe {
    Token(Vec<u8>),
    /// Some token lies between the bounds, in the order of bytes. The bounds are never the wrong way round.
    Range(Bound<Vec<u8>>, Bound<Vec<u8>>),
    /// Never empty.
    And(Vec<Probe>),
    /// Admits nothing when it is empty.
    Or(Vec<Probe>),
    /// So many of these distinct tokens, and at least one.
    AtLeast(usize, Vec<Vec<u8>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    All,
    Any,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lookup {
    /// Admits every node that matches.
    pub probe: Probe,
    /// The probe admits no other node, so its result needs no test.
    pub exact: bool,
}

impl Probe {
    pub const NOTHING: Probe = Probe::Or(Vec::new());

    /// `None` when there is no condition, which narrows nothing.
    pub(super) fn all(mut probes: Vec<Probe>) -> Option<Probe> {
        if probes.len() > 1 { Some(Probe::And(probes)) } else { probes.pop() }
    }

    pub(super) fn any(probes: Vec<Probe>) -> Probe {
        match <[Probe; 1]>::try_from(probes) {
            Ok([only]) => only,
            Err(probes) => Probe::Or(probes),
        }
    }

    /// The meaning of a probe, for one node.
    pub fn admits(&self, tokens: &[Vec<u8>]) -> bool {
        match self {
            Probe::Token(token) => tokens.contains(token),
            Probe::Range(from, to) => tokens.iter().any(|token| (from.as_ref(), to.as_ref()).contains(token)),
            Probe::And(probes) => probes.iter().all(|probe| probe.admits(tokens)),
            Probe::Or(probes) => probes.iter().any(|probe| probe.admits(tokens)),
            Probe::AtLeast(count, wanted) => wanted.iter().filter(|token| tokens.contains(token)).count() >= *count,
        }
    }
}

impl Lookup {
    pub(super) const NOTHING: Lookup = Lookup { probe: Probe::NOTHING, exact: true };

    pub(super) fn narrowing(probe: Probe) -> Lookup {
        Lookup { probe, exact: false }
    }

    /// The nodes with all or any of these tokens. No tokens find nothing.
    pub(super) fn of_tokens(mut tokens: Vec<Vec<u8>>, quantifier: Quantifier) -> Lookup {
        tokens.sort_unstable();
        tokens.dedup();
        let mut exact = tokens.iter().all(|token| token.len() < MAX_TOKEN);
        let mut leaves: Vec<Probe> = tokens.into_iter().map(Probe::Token).collect();
        let probe = match quantifier {
            Quantifier::Any => Probe::any(leaves),
            Quantifier::All => {
                exact &= leaves.len() <= MAX_LEAVES;
                leaves.truncate(MAX_LEAVES);
                Probe::all(leaves).unwrap_or(Probe::NOTHING)
            }
        };
        Lookup { probe, exact }
    }
}
