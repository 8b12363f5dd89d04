//! The syntax tree of a schema text.

use compact_str::CompactString;

use super::tree::Name;
use crate::value::ScalarType;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Declarations {
    pub predicates: Vec<PredicateDeclaration>,
    pub types: Vec<TypeDeclaration>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct PredicateDeclaration {
    pub name: Name,
    /// `None` is `uid`.
    pub scalar_type: Option<ScalarType>,
    pub list: bool,
    pub tokenizers: Vec<TokenizerDeclaration>,
    pub reverse: bool,
    pub count: bool,
    pub lang: bool,
    pub upsert: bool,
    pub unique: bool,
    pub no_conflict: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TokenizerDeclaration {
    pub name: Name,
    /// As in `hnsw(metric: "cosine")`.
    pub options: Vec<(CompactString, CompactString)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TypeDeclaration {
    pub name: Name,
    /// A reverse edge keeps its `~`.
    pub fields: Vec<Name>,
}
