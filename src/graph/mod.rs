//! What evaluation asks of storage, in terms of predicates and sets of nodes.

mod lists;
mod nodes;

use std::ops::{Bound, ControlFlow, RangeInclusive};
use std::rc::Rc;

use compact_str::CompactString;
pub use lists::Lists;
pub use nodes::{Finder, NodeSet};

use crate::Uid;
use crate::error::Result;
use crate::index::{Nearest, Probe};
use crate::schema::{Index, IndexId, NodeType, Predicate, Schema};
use crate::syntax::Languages;
use crate::value::{Facets, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Direction {
    Forward,
    Reverse,
}

/// A uid predicate, followed one way.
#[derive(Clone, Debug)]
pub struct Edge {
    pub predicate: Rc<Predicate>,
    pub direction: Direction,
}

impl Edge {
    pub fn reversed(&self) -> Edge {
        let direction = if self.direction == Direction::Forward { Direction::Reverse } else { Direction::Forward };
        Edge { predicate: self.predicate.clone(), direction }
    }

    pub fn name(&self) -> CompactString {
        match self.direction {
            Direction::Forward => self.predicate.name.clone(),
            Direction::Reverse => CompactString::const_new("~") + &self.predicate.name,
        }
    }
}

/// A scalar predicate, in the languages asked for.
#[derive(Clone, Debug)]
pub struct Property {
    pub predicate: Rc<Predicate>,
    pub languages: Languages,
}

impl PartialEq for Property {
    fn eq(&self, other: &Property) -> bool {
        self.predicate.id == other.predicate.id && self.languages == other.languages
    }
}

impl Property {
    /// The one language that it reads, which is empty for untagged values.
    pub fn lang(&self) -> Option<&str> {
        match &self.languages {
            Languages::Untagged => Some(""),
            Languages::Preferred { tags, or_any: false } if tags.len() == 1 => Some(&tags[0]),
            _ => None,
        }
    }
}

/// Whatever a node may have some of.
#[derive(Clone, Debug)]
pub enum Attribute {
    Edge(Edge),
    Property(Property),
}

impl Attribute {
    pub fn predicate(&self) -> &Rc<Predicate> {
        let (Attribute::Edge(Edge { predicate, .. }) | Attribute::Property(Property { predicate, .. })) = self;
        predicate
    }

    /// All that the predicate stores: its forward edges, or its values in every language.
    pub fn whole(predicate: &Rc<Predicate>) -> Attribute {
        let predicate = predicate.clone();
        match predicate.scalar_type {
            None => Attribute::Edge(Edge { predicate, direction: Direction::Forward }),
            Some(_) => Attribute::Property(Property { predicate, languages: Languages::All }),
        }
    }
}

/// A value in its predicate's type.
#[derive(Clone, Debug)]
pub struct Cell {
    pub value: Value,
    /// Boxed, since few reads need them.
    pub labels: Option<Box<Labels>>,
}

#[derive(Clone, Debug)]
pub struct Labels {
    pub lang: CompactString,
    pub facets: Facets,
}

impl Cell {
    /// Known only where the request did not name one language.
    pub fn lang(&self) -> Option<&str> {
        self.labels.as_ref().map(|labels| labels.lang.as_str())
    }

    pub fn facets(&self) -> Option<&Facets> {
        self.labels.as_ref().map(|labels| &labels.facets)
    }
}

/// The part of a list in uid order that the caller will look at. Storage may return more.
#[derive(Clone, Copy, Debug, Default)]
pub struct Window {
    pub after: Option<Uid>,
    pub take: Take,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Take {
    #[default]
    All,
    First(usize),
    Last(usize),
}

/// One index of a predicate, in one language or in all of them.
#[derive(Clone, Copy)]
pub struct IndexView<'a> {
    pub predicate: &'a Predicate,
    pub index: &'a Index,
    pub lang: Option<&'a str>,
}

/// How much of a lookup's result is of use.
#[derive(Clone, Copy)]
pub enum Wanted<'a> {
    /// Everything, unless that means reading more postings than this.
    UpTo(usize),
    Within(&'a NodeSet),
}

pub type TokenRange = (Bound<Vec<u8>>, Bound<Vec<u8>>);
pub type Flow = Result<ControlFlow<()>>;

/// A graph as of one snapshot. Lists and counts come back in the order of the nodes asked for.
pub trait Graph {
    fn schema(&self) -> Result<Rc<Schema>>;

    fn types(&self) -> Result<Rc<[NodeType]>>;

    /// Says what is about to be read of these nodes, without facets, so that one statement may fetch it all.
    fn expect(&self, edges: &[&Edge], properties: &[&Property], nodes: &NodeSet) -> Result<()>;

    /// Each node's targets, in uid order.
    fn links(&self, edge: &Edge, nodes: &NodeSet, window: Window) -> Result<Lists<Uid>>;

    /// As [`Graph::links`], with the facets of each item.
    fn links_with_facets(&self, edge: &Edge, nodes: &NodeSet) -> Result<(Lists<Uid>, Vec<Facets>)>;

    fn values(&self, property: &Property, nodes: &NodeSet, with_facets: bool) -> Result<Lists<Cell>>;

    fn counts(&self, attribute: &Attribute, nodes: &NodeSet) -> Result<Vec<usize>>;

    /// The first nodes above `after` that have the attribute: at least `limit` of them, if there are so many.
    fn holders(&self, attribute: &Attribute, after: Option<Uid>, limit: usize) -> Result<NodeSet>;

    /// The nodes whose values pass the test, found without an index.
    fn scan(&self, property: &Property, test: &mut dyn FnMut(&[Cell]) -> Result<bool>) -> Result<NodeSet>;

    /// Offers every vector of the predicate.
    fn nearest(&self, predicate: &Predicate, nearest: &mut Nearest) -> Result<()>;

    fn check_password(&self, predicate: &Predicate, node: Uid, guess: &str) -> Result<bool>;

    /// Runs a custom tokenizer on each value.
    fn tokenize(&self, tokenizer: &str, values: &[&Value]) -> Result<Lists<Vec<u8>>>;

    /// Whether the four methods below may be called.
    fn has_indexes(&self) -> bool;

    /// The nodes with at least one edge, whose number of edges lies in one of the ranges.
    fn with_count(&self, edge: &Edge, index: IndexId, ranges: &[RangeInclusive<usize>]) -> Result<NodeSet>;

    /// The nodes that the probe admits, or `None` when there is more to read than is wanted.
    fn lookup(&self, index: IndexView, probe: &Probe, wanted: Wanted) -> Result<Option<NodeSet>>;

    /// Up to `limit` of the first nodes above `after` under one token; none only if there are none.
    fn postings(&self, index: IndexView, token: &[u8], after: Option<Uid>, limit: usize) -> Result<NodeSet>;

    /// Visits each token of an ordered index in a range, with its nodes. The visitor must not call back.
    fn walk(
        &self,
        index: IndexView,
        range: &TokenRange,
        descending: bool,
        visit: &mut dyn FnMut(&[u8], &[Uid]) -> Flow,
    ) -> Result<()>;

    /// How many statements have run so far, for `dql_explain`.
    fn statements(&self) -> usize;
}
