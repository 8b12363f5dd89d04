//! Each function on examples, against a plain model where there is one, and against its index on random input.

mod comparison;
mod fuzzy;
mod geo;
mod pattern;
mod text;
mod tokens;
mod vector;

use fastrand::Rng;

use super::{MAX_TOKEN, Matcher, Probe, Tokenizer};
use crate::value::Value;

fn string(text: &str) -> Value {
    Value::String(text.into())
}

fn tokens(tokenizer: &Tokenizer, value: &Value, lang: &str) -> Vec<Vec<u8>> {
    let mut tokens = Vec::new();
    tokenizer.tokens(value, lang, &mut |token| tokens.push(token.to_vec())).unwrap();
    assert!(tokens.iter().all(|token| token.len() <= MAX_TOKEN));
    tokens
}

fn matches_text(matcher: &Matcher, text: &str) -> bool {
    matcher.matches(&[("", &string(text))]).unwrap()
}

fn leaves(probe: &Probe) -> usize {
    match probe {
        Probe::Token(_) | Probe::Range(..) => 1,
        Probe::And(probes) | Probe::Or(probes) => probes.iter().map(leaves).sum(),
        Probe::AtLeast(_, tokens) => tokens.len(),
    }
}

fn random_text(rng: &mut Rng, pieces: &[&str], most: usize) -> String {
    (0..rng.usize(0..=most)).map(|_| *rng.choice(pieces).unwrap()).collect()
}

/// Checks lookups against the exact test, and counts the outcomes so that a test cannot pass by seeing none.
#[derive(Default)]
struct Agreement {
    found_by_index: usize,
    ruled_out: usize,
}

impl Agreement {
    /// Takes the values of one node, and tells whether it matches.
    fn check(&mut self, matcher: &Matcher, tokenizer: &Tokenizer, lang: &str, values: &[Value]) -> bool {
        let matches = matcher.matches(&Vec::from_iter(values.iter().map(|value| (lang, value)))).unwrap();
        if let Some(lookup) = matcher.lookup(tokenizer, lang) {
            let tokens: Vec<_> = values.iter().flat_map(|value| tokens(tokenizer, value, lang)).collect();
            let is_admitted = lookup.probe.admits(&tokens);
            assert!(is_admitted || !matches, "{tokenizer} loses {values:?} for {matcher:?}");
            assert!(is_admitted == matches || !lookup.exact, "{tokenizer} is not exact on {values:?} for {matcher:?}");
            self.found_by_index += usize::from(matches);
            self.ruled_out += usize::from(!is_admitted);
        }
        matches
    }

    fn assert_both_outcomes(&self, at_least: usize) {
        let Agreement { found_by_index, ruled_out } = *self;
        assert!(found_by_index >= at_least && ruled_out >= at_least, "{found_by_index} found, {ruled_out} ruled out");
    }
}
