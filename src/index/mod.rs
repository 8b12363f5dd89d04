//! Tokenizers, and the exact test behind each.
//!
//! An index maps the tokens of a [`Tokenizer`] to nodes. A [`Matcher`] is a function of a query: it tests values, and
//! offers a [`Lookup`] that narrows the nodes worth testing. Vectors have no tokens; [`Nearest`] scans them.

mod comparison;
mod fuzzy;
mod geo;
mod matcher;
mod pattern;
mod probe;
#[cfg(test)]
mod tests;
mod text;
mod tokenizer;
mod trigram;
mod vector;

pub use geo::GeoRelation;
pub use matcher::Matcher;
pub use probe::{Lookup, Probe, Quantifier};
pub use tokenizer::{MAX_TOKEN, Tokenizer, fit_token};
pub use vector::{Metric, Nearest};
