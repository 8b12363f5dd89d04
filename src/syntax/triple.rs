//! Triples as written, in N-Quads or in JSON.

use compact_str::CompactString;

use super::tree::Name;
use crate::Uid;
use crate::error::Span;
use crate::value::Value;

#[derive(Clone, Debug, PartialEq)]
pub struct Triple {
    pub subject: Node,
    /// `None` is the `*` of `S * *`.
    pub predicate: Option<CompactString>,
    pub object: Object,
    /// Empty for an untagged value.
    pub lang: CompactString,
    /// Sorted by key, each key once.
    pub facets: Vec<(CompactString, FacetValue)>,
    pub shape: Shape,
    /// The default span for JSON, which has no lines once it is jsonb.
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    /// From 1 to [`crate::MAX_UID`].
    Uid(Uid),
    /// Without the `_:`.
    Blank(CompactString),
    /// `uid(v)`
    Variable(Box<Name>),
    Parameter(Box<Name>),
    /// Anything else in angle brackets. Only the `dql` command gives these a meaning.
    Iri(CompactString),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Object {
    Node(Node),
    /// A plain RDF literal is a [`Value::Default`]; a typed one has been read as its type.
    Value(Value),
    /// A JSON number with all its digits, which a `bigfloat` predicate needs.
    Number(CompactString),
    /// `val(v)`
    Variable(Box<Name>),
    /// A node or a value, as the predicate has it.
    Parameter(Box<Name>),
    Star,
}

#[derive(Clone, Debug, PartialEq)]
pub enum FacetValue {
    Value(Value),
    Parameter(Box<Name>),
}

/// What the notation says of a predicate that is new: JSON tells lists from single values, N-Quads do not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Unknown,
    Single,
    List,
}
