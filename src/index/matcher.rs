//! A function of a query, with its arguments prepared once for many nodes.

use std::ops::Bound;
use std::rc::Rc;

use super::comparison::{Interval, ValueSet};
use super::fuzzy::Fuzzy;
use super::geo::GeoSearch;
use super::pattern::Pattern;
use super::text::{Phrase, WordSearch};
use super::{GeoRelation, Lookup, Quantifier, Tokenizer};
use crate::error::Result;
use crate::value::Value;

#[derive(Debug)]
pub struct Matcher(Test);

#[derive(Debug)]
enum Test {
    Equal(ValueSet),
    Range(Interval),
    Words(WordSearch),
    Phrase(Phrase),
    Pattern(Rc<Pattern>),
    Fuzzy(Box<Fuzzy>),
    Geo(GeoSearch),
}

impl Matcher {
    /// `eq`, with values of the predicate's type.
    pub fn equal(values: Vec<Value>) -> Matcher {
        Matcher(Test::Equal(ValueSet::new(values)))
    }

    /// `lt`, `le`, `gt`, `ge` and `between`, with values of the predicate's type.
    pub fn range(from: Bound<Value>, to: Bound<Value>) -> Matcher {
        Matcher(Test::Range(Interval { from, to }))
    }

    /// `allofterms` and `anyofterms`. Terms are the same in every language.
    pub fn terms(text: &str, _lang: &str, quantifier: Quantifier) -> Result<Matcher> {
        Ok(Matcher(Test::Words(WordSearch::terms(text, quantifier)?)))
    }

    /// `alloftext` and `anyoftext`.
    pub fn full_text(text: &str, lang: &str, quantifier: Quantifier) -> Result<Matcher> {
        Ok(Matcher(Test::Words(WordSearch::full_text(text, lang, quantifier)?)))
    }

    pub fn ngram(text: &str, lang: &str) -> Result<Matcher> {
        Ok(Matcher(Test::Phrase(Phrase::new(text, lang)?)))
    }

    /// `regexp`, with what stands between the slashes and what follows them.
    pub fn pattern(source: &str, flags: &str) -> Result<Matcher> {
        Ok(Matcher(Test::Pattern(Pattern::cached(source, flags)?)))
    }

    /// `match`.
    pub fn fuzzy(text: &str, distance: usize) -> Result<Matcher> {
        Ok(Matcher(Test::Fuzzy(Box::new(Fuzzy::new(text, distance)?))))
    }

    /// `near`, `within`, `contains` and `intersects`, with bare coordinates or a GeoJSON geometry.
    pub fn geo(relation: GeoRelation, coordinates: &serde_json::Value) -> Result<Matcher> {
        Ok(Matcher(Test::Geo(GeoSearch::new(relation, coordinates)?)))
    }

    /// Tests a node by those of its values that the function sees, each with its language tag.
    pub fn matches(&self, values: &[(&str, &Value)]) -> Result<bool> {
        if let Test::Words(search) = &self.0 {
            return search.matches(values.iter().filter_map(|(lang, value)| Some((*lang, value.as_text()?))));
        }
        for (lang, value) in values {
            let found = match (&self.0, value, value.as_text()) {
                (Test::Equal(set), ..) => set.contains(value),
                (Test::Range(interval), ..) => interval.contains(value),
                (Test::Phrase(phrase), _, Some(text)) => phrase.occurs_in(text, lang)?,
                (Test::Pattern(pattern), _, Some(text)) => pattern.occurs_in(text)?,
                (Test::Fuzzy(fuzzy), _, Some(text)) => fuzzy.is_near(text)?,
                (Test::Geo(search), Value::Geo(geometry), _) => search.matches(geometry)?,
                _ => false,
            };
            if found {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// How this index narrows the search, if it does. `lang` is the tag of the values searched: `""` for the untagged
    /// ones and `"."` for all.
    pub fn lookup(&self, tokenizer: &Tokenizer, lang: &str) -> Option<Lookup> {
        match (&self.0, tokenizer) {
            (Test::Equal(set), _) => set.lookup(tokenizer, lang),
            (Test::Range(interval), _) => interval.lookup(tokenizer),
            (Test::Words(search), _) => search.lookup(tokenizer),
            (Test::Phrase(phrase), Tokenizer::Ngram) => Some(phrase.lookup()),
            (Test::Pattern(pattern), Tokenizer::Trigram) => pattern.probe().cloned().map(Lookup::narrowing),
            (Test::Fuzzy(fuzzy), Tokenizer::Trigram) => fuzzy.probe().map(Lookup::narrowing),
            (Test::Geo(search), Tokenizer::Geo) => Some(Lookup::narrowing(search.probe())),
            _ => None,
        }
    }
}
