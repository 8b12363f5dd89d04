//! The kinds of index, and the tokens that each stores for a value.

use std::borrow::Cow;
use std::fmt;

use compact_str::CompactString;
use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

use super::text::{self, Analyzer};
use super::{Metric, geo, trigram};
use crate::error::{Kind, Result};
use crate::value::{DateTime, ScalarType, Value};

/// The most bytes in a token. One of exactly this length may stand for several longer ones.
pub const MAX_TOKEN: usize = 200;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Tokenizer {
    Exact,
    Hash,
    /// The same as `Hash`: the values decide, so a stronger hash would buy nothing.
    Sha256,
    Term,
    Fulltext,
    Trigram,
    Ngram,
    Int,
    Float,
    BigFloat,
    Bool,
    // Every grain stores the whole instant, so that a comparison needs no second look at the values.
    Year,
    Month,
    Day,
    Hour,
    Geo,
    Hnsw(Metric),
    /// A SQL function, by the name that it was registered under.
    Custom(CompactString),
}

impl Tokenizer {
    pub const BUILT_IN: &[&str] = &[
        "exact", "hash", "sha256", "term", "fulltext", "trigram", "ngram", "int", "float", "bigfloat", "bool", "year",
        "month", "day", "hour", "geo", "hnsw",
    ];

    fn built_in(name: &str) -> Option<Tokenizer> {
        Some(match name {
            "exact" => Tokenizer::Exact,
            "hash" => Tokenizer::Hash,
            "sha256" => Tokenizer::Sha256,
            "term" => Tokenizer::Term,
            "fulltext" => Tokenizer::Fulltext,
            "trigram" => Tokenizer::Trigram,
            "ngram" => Tokenizer::Ngram,
            "int" => Tokenizer::Int,
            "float" => Tokenizer::Float,
            "bigfloat" => Tokenizer::BigFloat,
            "bool" => Tokenizer::Bool,
            "year" => Tokenizer::Year,
            "month" => Tokenizer::Month,
            "day" => Tokenizer::Day,
            "hour" => Tokenizer::Hour,
            "geo" => Tokenizer::Geo,
            "hnsw" => Tokenizer::Hnsw(Metric::default()),
            _ => return None,
        })
    }

    /// Reads an entry of `@index(...)`. `None` means that no built-in tokenizer has this name.
    pub fn from_declaration(name: &str, options: &[(CompactString, CompactString)]) -> Result<Option<Tokenizer>> {
        match Tokenizer::built_in(&name.to_ascii_lowercase()) {
            Some(Tokenizer::Hnsw(_)) => Ok(Some(Tokenizer::Hnsw(Metric::from_options(options)?))),
            Some(other) if !options.is_empty() => Err(Kind::InvalidArgument
                .error(format!("the tokenizer \"{other}\" takes no options"))
                .hint("Only hnsw takes options.")),
            other => Ok(other),
        }
    }

    /// The inverse of `Display`.
    pub fn from_stored(text: &str) -> Tokenizer {
        let with_metric = || Metric::named(text.strip_prefix("hnsw(metric:\"")?.strip_suffix("\")")?);
        Tokenizer::built_in(text)
            .or_else(|| with_metric().map(Tokenizer::Hnsw))
            .unwrap_or_else(|| Tokenizer::Custom(text.into()))
    }

    pub fn name(&self) -> &str {
        match self {
            Tokenizer::Exact => "exact",
            Tokenizer::Hash => "hash",
            Tokenizer::Sha256 => "sha256",
            Tokenizer::Term => "term",
            Tokenizer::Fulltext => "fulltext",
            Tokenizer::Trigram => "trigram",
            Tokenizer::Ngram => "ngram",
            Tokenizer::Int => "int",
            Tokenizer::Float => "float",
            Tokenizer::BigFloat => "bigfloat",
            Tokenizer::Bool => "bool",
            Tokenizer::Year => "year",
            Tokenizer::Month => "month",
            Tokenizer::Day => "day",
            Tokenizer::Hour => "hour",
            Tokenizer::Geo => "geo",
            Tokenizer::Hnsw(_) => "hnsw",
            Tokenizer::Custom(name) => name,
        }
    }

    /// The type that it indexes. A custom tokenizer's is that of its function's argument.
    pub fn scalar_type(&self) -> Option<ScalarType> {
        use Tokenizer::*;
        Some(match self {
            Exact | Hash | Sha256 | Term | Fulltext | Trigram | Ngram => ScalarType::String,
            Int => ScalarType::Int,
            Float => ScalarType::Float,
            BigFloat => ScalarType::BigFloat,
            Bool => ScalarType::Bool,
            Year | Month | Day | Hour => ScalarType::DateTime,
            Geo => ScalarType::Geo,
            Hnsw(_) => ScalarType::Vector,
            Custom(_) => return None,
        })
    }

    /// Whether a value has one token, and tokens sort as their values do.
    pub fn is_ordered(&self) -> bool {
        use Tokenizer::*;
        matches!(self, Exact | Int | Float | BigFloat | Bool | Year | Month | Day | Hour)
    }

    /// Stored with an index. It must rise whenever the tokens of some value change, also through a library.
    pub fn version(&self) -> u16 {
        1
    }

    /// Emits the tokens of a value, which has this tokenizer's type. A token may come more than once.
    pub fn tokens(&self, value: &Value, lang: &str, emit: &mut dyn FnMut(&[u8])) -> Result<()> {
        use Tokenizer::*;
        match (self, value, value.as_text()) {
            (Hnsw(_) | Custom(_), ..) => {}
            (Exact, _, Some(text)) => emit(cut(text.as_bytes())),
            (Hash | Sha256, _, Some(text)) if text.len() <= LONGEST_UNHASHED => emit(text.as_bytes()),
            (Hash | Sha256, _, Some(text)) => emit(&[&[HASHED][..], &xxh3_64(text.as_bytes()).to_be_bytes()].concat()),
            (Term, _, Some(text)) => Analyzer::TERMS.words(text, &mut |word| emit(&fit_token(word.as_bytes())))?,
            (Fulltext, _, Some(text)) => {
                Analyzer::of(lang).words(text, &mut |word| emit(&fit_token(word.as_bytes())))?
            }
            (Ngram, _, Some(text)) => text::ngram_tokens(text, lang, emit)?,
            (Trigram, _, Some(text)) => trigram::tokens(text, emit)?,
            (Geo, Value::Geo(geometry), _) => geo::tokens(geometry, emit)?,
            (Year | Month | Day | Hour, Value::DateTime(at), _) if at.offset_minutes != 0 => {
                emit(&[&sort_key(value)[..], &(at.offset_minutes + ZONE_BIAS).to_be_bytes()].concat())
            }
            _ if self.scalar_type() == Some(value.scalar_type()) => emit(cut(&sort_key(value))),
            _ => {
                let found = value.scalar_type();
                return Err(Kind::TypeMismatch.error(format!("a {self} index cannot hold a value of type {found}")));
            }
        }
        Ok(())
    }

    /// The part of an ordered token that decides its order. A datetime's zone offset comes after that.
    pub fn ordering_part<'t>(&self, token: &'t [u8]) -> &'t [u8] {
        if self.scalar_type() == Some(ScalarType::DateTime) { token.get(..INSTANT_KEY).unwrap_or(token) } else { token }
    }

    /// The value that an ordered token was made from, where the token holds all of it.
    pub fn value_of(&self, token: &[u8]) -> Option<Value> {
        let (key, zone) = token.split_at(self.ordering_part(token).len());
        match Value::from_sort_key(key, self.scalar_type().filter(|_| self.is_ordered() && token.len() < MAX_TOKEN)?)? {
            Value::DateTime(at) if !zone.is_empty() => {
                let offset = i16::from_be_bytes(zone.try_into().ok()?).checked_sub(ZONE_BIAS)?;
                DateTime::new(at.seconds, at.nanos, offset).map(Value::DateTime)
            }
            value => Some(value),
        }
    }
}

/// Under `hash`, text up to this length is its own token, so that finding it needs no look at the values.
pub(super) const LONGEST_UNHASHED: usize = 32;
/// Marks a hash, with a byte that UTF-8 never has.
const HASHED: u8 = 0xff;

/// The length of a datetime's sort key.
const INSTANT_KEY: usize = 12;

/// Makes a zone offset positive, so that its first byte is below [`PAST_ALL_ZONES`].
const ZONE_BIAS: i16 = 24 * 60;
pub(super) const PAST_ALL_ZONES: u8 = 0xff;

/// As in a schema.
impl fmt::Display for Tokenizer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Tokenizer::Hnsw(metric) => write!(f, "hnsw(metric:\"{}\")", metric.name()),
            _ => f.write_str(self.name()),
        }
    }
}

pub(super) fn sort_key(value: &Value) -> Vec<u8> {
    let mut key = Vec::with_capacity(16);
    value.sort_key(&mut key);
    key
}

/// Shortens a sort key to a token, which keeps its order.
pub(super) fn cut(key: &[u8]) -> &[u8] {
    key.get(..MAX_TOKEN).unwrap_or(key)
}

/// Shortens a token whose order does not matter: its start, then a hash of all of it.
pub fn fit_token(token: &[u8]) -> Cow<'_, [u8]> {
    if token.len() <= MAX_TOKEN {
        return Cow::Borrowed(token);
    }
    let hash = xxh3_128(token).to_be_bytes();
    Cow::Owned([&token[..MAX_TOKEN - hash.len()], &hash].concat())
}
