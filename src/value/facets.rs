//! The named values that an edge or a value carries.

use compact_str::CompactString;

use super::Value;
use super::bytes::{damaged, put_sized, take_sized};
use crate::error::Result;

/// Sorted by key, each key once.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Facets(Vec<(CompactString, Value)>);

impl Facets {
    pub fn get(&self, key: &str) -> Option<&Value> {
        let position = self.0.binary_search_by(|(known, _)| known.as_str().cmp(key)).ok()?;
        self.0.get(position).map(|(_, value)| value)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0.iter().map(|(key, value)| (key.as_str(), value))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Appends the stored form: each key and each stored value, after its length as a varint.
    pub fn encode(&self, out: &mut Vec<u8>) {
        let mut stored = Vec::new();
        for (key, value) in &self.0 {
            stored.clear();
            value.encode(&mut stored);
            put_sized(key.as_bytes(), out);
            put_sized(&stored, out);
        }
    }

    pub fn decode(mut bytes: &[u8]) -> Result<Facets> {
        let mut pairs: Vec<(CompactString, Value)> = Vec::new();
        while !bytes.is_empty() {
            let key = take_sized(&mut bytes).and_then(|key| str::from_utf8(key).ok());
            let key = key.filter(|key| pairs.last().is_none_or(|(last, _)| last.as_str() < *key));
            let (key, value) = key.zip(take_sized(&mut bytes)).ok_or_else(|| damaged("facet"))?;
            pairs.push((key.into(), Value::decode(value)?));
        }
        Ok(Facets(pairs))
    }
}

/// Of several values for one key, the last is kept.
impl FromIterator<(CompactString, Value)> for Facets {
    fn from_iter<I: IntoIterator<Item = (CompactString, Value)>>(pairs: I) -> Facets {
        let mut pairs: Vec<_> = pairs.into_iter().collect();
        pairs.reverse();
        pairs.sort_by(|(a, _), (b, _)| a.cmp(b));
        pairs.dedup_by(|(a, _), (b, _)| a == b);
        Facets(pairs)
    }
}
