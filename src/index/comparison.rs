//! Equality and inequalities.

use std::cmp::{Ordering, Reverse};
use std::hash::BuildHasher;
use std::ops::Bound;

use foldhash::fast::RandomState;

use super::probe::MAX_LEAVES;
use super::tokenizer::{LONGEST_UNHASHED, PAST_ALL_ZONES, cut, sort_key};
use super::{Lookup, MAX_TOKEN, Probe, Quantifier, Tokenizer};
use crate::value::{ScalarType, Value};

/// So many values are compared one by one sooner than one is hashed.
const FEW_VALUES: usize = 4;

/// So many words or trigrams of a value leave few other values to test.
const TOKENS_PER_VALUE: usize = 8;

#[derive(Debug)]
pub struct ValueSet {
    hasher: RandomState,
    /// Sorted by hash.
    values: Vec<(u64, Value)>,
}

impl ValueSet {
    pub fn new(values: Vec<Value>) -> ValueSet {
        let hasher = RandomState::default();
        let mut values: Vec<_> = values.into_iter().map(|value| (hash(&hasher, &value), value)).collect();
        values.sort_unstable_by_key(|(hash, _)| *hash);
        values.dedup_by(|(_, a), (_, b)| a.equals(b));
        ValueSet { hasher, values }
    }

    pub fn contains(&self, value: &Value) -> bool {
        if self.values.len() <= FEW_VALUES {
            return self.values.iter().any(|(_, own)| own.equals(value));
        }
        let wanted = hash(&self.hasher, value);
        let first = self.values.partition_point(|(hash, _)| *hash < wanted);
        self.values[first..].iter().take_while(|(hash, _)| *hash == wanted).any(|(_, own)| own.equals(value))
    }

    pub fn lookup(&self, tokenizer: &Tokenizer, lang: &str) -> Option<Lookup> {
        let is_hash = matches!(tokenizer, Tokenizer::Hash | Tokenizer::Sha256);
        let is_short = |value: &Value| value.as_text().is_some_and(|text| text.len() <= LONGEST_UNHASHED);
        match tokenizer {
            Tokenizer::Geo | Tokenizer::Hnsw(_) | Tokenizer::Custom(_) => None,
            // Each language has its own tokens for the same text.
            Tokenizer::Fulltext | Tokenizer::Ngram if lang == "." => None,
            // One instant has a token for each zone that it is written in.
            _ if tokenizer.scalar_type() == Some(ScalarType::DateTime) => {
                let instant = |value| Probe::Range(Bound::Included(sort_key(value)), Bound::Included(past_ties(value)));
                let ranges = self.values.iter().map(|(_, value)| instant(value));
                (self.values.len() <= MAX_LEAVES).then(|| Lookup { probe: Probe::any(ranges.collect()), exact: true })
            }
            _ if tokenizer.is_ordered() || is_hash && self.values.iter().all(|(_, value)| is_short(value)) => {
                let mut keys = Vec::with_capacity(self.values.len());
                for (_, value) in &self.values {
                    tokenizer.tokens(value, lang, &mut |key| keys.push(key.to_vec())).ok()?;
                }
                Some(Lookup::of_tokens(keys, Quantifier::Any))
            }
            _ => {
                let most = (MAX_LEAVES / self.values.len().max(1)).clamp(1, TOKENS_PER_VALUE);
                let each = self.values.iter().map(|(_, value)| telling_tokens(tokenizer, value, lang, most));
                Some(Lookup::narrowing(Probe::any(each.collect::<Option<_>>()?)))
            }
        }
    }
}

/// No token of a value that is equal to this one sorts after it.
fn past_ties(value: &Value) -> Vec<u8> {
    let mut key = sort_key(value);
    key.extend(matches!(value, Value::DateTime(_)).then_some(PAST_ALL_ZONES));
    key
}

fn hash(hasher: &RandomState, value: &Value) -> u64 {
    match value.as_text() {
        Some(text) => hasher.hash_one(text),
        None => hasher.hash_one(sort_key(value)),
    }
}

/// Asks for the longest tokens of a value, which tend to be the rarest.
fn telling_tokens(tokenizer: &Tokenizer, value: &Value, lang: &str, most: usize) -> Option<Probe> {
    let mut tokens: Vec<Vec<u8>> = Vec::new();
    let mut consider = |token: &[u8]| {
        if !tokens.iter().any(|known| known == token) {
            tokens.push(token.to_vec());
            tokens.sort_by_key(|token| Reverse(token.len()));
            tokens.truncate(most);
        }
    };
    tokenizer.tokens(value, lang, &mut consider).ok()?;
    Probe::all(tokens.into_iter().map(Probe::Token).collect())
}

#[derive(Debug)]
pub struct Interval {
    pub from: Bound<Value>,
    pub to: Bound<Value>,
}

impl Interval {
    pub fn contains(&self, value: &Value) -> bool {
        let passes = |bound: &Bound<Value>, side: Ordering| match bound {
            Bound::Included(end) => value.compare(end).is_some_and(|order| order != side.reverse()),
            Bound::Excluded(end) => value.compare(end) == Some(side),
            Bound::Unbounded => true,
        };
        passes(&self.from, Ordering::Greater) && passes(&self.to, Ordering::Less)
    }

    pub fn lookup(&self, tokenizer: &Tokenizer) -> Option<Lookup> {
        if !tokenizer.is_ordered() {
            return None;
        }
        let mut exact = true;
        let mut token_bound = |bound: Bound<Vec<u8>>| match bound {
            // Values on both sides of the bound may share its token.
            Bound::Included(key) | Bound::Excluded(key) if key.len() >= MAX_TOKEN => {
                exact = false;
                Bound::Included(cut(&key).to_vec())
            }
            whole => whole,
        };
        let from = self.from.as_ref().map(if matches!(self.from, Bound::Excluded(_)) { past_ties } else { sort_key });
        let to = self.to.as_ref().map(if matches!(self.to, Bound::Included(_)) { past_ties } else { sort_key });
        let (from, to) = (token_bound(from), token_bound(to));
        let is_empty = match (&from, &to) {
            (Bound::Included(from), Bound::Included(to)) => from > to,
            (Bound::Included(from) | Bound::Excluded(from), Bound::Included(to) | Bound::Excluded(to)) => from >= to,
            _ => false,
        };
        Some(if is_empty { Lookup::NOTHING } else { Lookup { probe: Probe::Range(from, to), exact } })
    }
}
