//! Predicates and types.

mod declare;
mod text;

use std::rc::Rc;

use compact_str::CompactString;
pub use declare::{check_name, declare_predicate, declare_type};
pub use text::Iri;

use crate::error::{Kind, Result};
use crate::index::{Metric, Tokenizer};
use crate::value::ScalarType;

/// The predicate that holds a node's types. It is built in, so that a new database has no rows to collide with.
pub const TYPE_PREDICATE: &str = "dgraph.type";

pub type PredicateId = i32;

/// Names one build of an index within its predicate, so that a rebuilt index shares no key with the old one.
pub type IndexId = i16;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Predicate {
    pub id: PredicateId,
    pub name: CompactString,
    /// `None` for edges.
    pub scalar_type: Option<ScalarType>,
    pub list: bool,
    pub indexes: Vec<Index>,
    /// Set by `@count`.
    pub count_index: Option<IndexId>,
    pub last_index: IndexId,
    pub reverse: bool,
    pub lang: bool,
    pub upsert: bool,
    pub unique: bool,
    pub no_conflict: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Index {
    pub id: IndexId,
    pub tokenizer: Tokenizer,
    /// The tokenizer's version when the index was built.
    pub version: u16,
}

impl Index {
    /// An index from an earlier tokenizer is neither read nor kept up until it is rebuilt.
    pub fn is_current(&self) -> bool {
        self.version == self.tokenizer.version()
    }
}

impl Predicate {
    pub fn node_types() -> Predicate {
        Predicate {
            name: CompactString::const_new(TYPE_PREDICATE),
            scalar_type: Some(ScalarType::String),
            list: true,
            indexes: vec![Index { id: 1, tokenizer: Tokenizer::Exact, version: Tokenizer::Exact.version() }],
            last_index: 1,
            ..Predicate::default()
        }
    }

    pub fn is_edge(&self) -> bool {
        self.scalar_type.is_none()
    }

    pub fn is_password(&self) -> bool {
        self.scalar_type == Some(ScalarType::Password)
    }

    pub fn type_name(&self) -> &'static str {
        self.scalar_type.map_or("uid", |scalar_type| scalar_type.name())
    }

    pub fn current_indexes(&self) -> impl Iterator<Item = &Index> {
        self.indexes.iter().filter(|index| index.is_current())
    }

    pub fn vector_metric(&self) -> Option<Metric> {
        self.indexes.iter().find_map(|index| match index.tokenizer {
            Tokenizer::Hnsw(metric) => Some(metric),
            _ => None,
        })
    }

    pub fn check_versions(&self) -> Result<()> {
        match self.indexes.iter().find(|index| index.version > index.tokenizer.version()) {
            None => Ok(()),
            Some(Index { tokenizer, version, .. }) => Err(Kind::NewerFormat
                .error(format!("the {tokenizer} index of \"{}\" has the newer format {version}", self.name))
                .hint("Install the release of pg_dql that wrote it, or a later one.")),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct NodeType {
    pub name: CompactString,
    /// A reverse edge keeps its `~`.
    pub fields: Vec<CompactString>,
}

/// Some or all predicates, in the order of their names.
#[derive(Clone, Debug)]
pub struct Schema {
    predicates: Vec<Rc<Predicate>>,
}

impl Schema {
    pub fn new(stored: Vec<Predicate>) -> Schema {
        let mut predicates: Vec<_> = stored.into_iter().chain([Predicate::node_types()]).map(Rc::new).collect();
        predicates.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        Schema { predicates }
    }

    pub fn get(&self, name: &str) -> Option<&Rc<Predicate>> {
        let position = self.predicates.binary_search_by(|predicate| predicate.name.as_str().cmp(name));
        position.ok().map(|position| &self.predicates[position])
    }

    pub fn iter(&self) -> impl Iterator<Item = &Rc<Predicate>> {
        self.predicates.iter()
    }
}
