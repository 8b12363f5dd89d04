//! The graph as stored: rows, which are the truth, and the packed data derived from them.

mod blocks;
mod database;
mod edges;
#[cfg(any(test, feature = "memory"))]
pub mod memory;
mod postings;
pub mod slot;
mod values;

use std::cell::OnceCell;
use std::ops::RangeInclusive;
use std::rc::Rc;

use compact_str::CompactString;
pub use database::*;
pub use values::{read_value, value_batches};

use self::blocks::Blocks;
use crate::Uid;
use crate::error::Result;
use crate::graph::{
    Attribute, Cell, Edge, Flow, Graph, IndexView, Lists, NodeSet, Property, TokenRange, Wanted, Window,
};
use crate::index::{Nearest, Probe, fit_token};
use crate::packed::Reader;
use crate::packed::key::Family;
use crate::schema::{IndexId, NodeType, Predicate, Schema};
use crate::value::{Facets, Value};

/// Reads through one snapshot, so it must not be kept across a [`Transaction::refresh`].
pub struct Store<'a> {
    database: &'a dyn Database,
    /// `None` when only the rows may be read.
    blocks: Option<Blocks<'a>>,
    schema: OnceCell<Rc<Schema>>,
    types: OnceCell<Rc<[NodeType]>>,
}

impl<'a> Store<'a> {
    pub fn new(database: &'a dyn Database) -> Store<'a> {
        let blocks = database.may_read_packed().then(|| Blocks::new(Reader(database)));
        Store { database, blocks, schema: OnceCell::new(), types: OnceCell::new() }
    }
}

/// The predicates of these names, or all of them.
pub fn load_schema(catalog: &dyn Catalog, names: Option<&[CompactString]>) -> Result<Schema> {
    let predicates = catalog.predicates(names)?;
    predicates.iter().try_for_each(Predicate::check_versions)?;
    Ok(Schema::new(predicates))
}

/// A custom tokenizer's tokens for each value, cut to the size of a key.
pub fn custom_tokens(catalog: &dyn Catalog, tokenizer: &str, values: &[&Value]) -> Result<Lists<Vec<u8>>> {
    let mut tokens = catalog.tokenize(tokenizer, values)?;
    for token in &mut tokens.items {
        *token = fit_token(token).into_owned();
    }
    Ok(tokens)
}

fn cached<T: Clone>(cell: &OnceCell<T>, load: impl FnOnce() -> Result<T>) -> Result<T> {
    match cell.get() {
        Some(value) => Ok(value.clone()),
        None => load().map(|value| cell.get_or_init(|| value).clone()),
    }
}

impl Graph for Store<'_> {
    fn schema(&self) -> Result<Rc<Schema>> {
        cached(&self.schema, || load_schema(self.database, None).map(Rc::new))
    }

    fn types(&self) -> Result<Rc<[NodeType]>> {
        cached(&self.types, || self.database.types().map(Rc::from))
    }

    fn expect(&self, edges: &[&Edge], properties: &[&Property], nodes: &NodeSet) -> Result<()> {
        let edges = edges.iter().map(|edge| (Family::Edges(edge.direction), edge.predicate.id));
        let sources: Vec<_> = edges.chain(properties.iter().map(|it| (Family::Values, it.predicate.id))).collect();
        self.blocks.as_ref().map_or(Ok(()), |blocks| blocks.read_ahead(&sources, nodes))
    }

    fn links(&self, edge: &Edge, nodes: &NodeSet, window: Window) -> Result<Lists<Uid>> {
        match &self.blocks {
            Some(blocks) => edges::links(blocks, edge, nodes, window),
            None => Ok(edges::links_from_rows(self.database, edge, nodes, false)?.0),
        }
    }

    fn links_with_facets(&self, edge: &Edge, nodes: &NodeSet) -> Result<(Lists<Uid>, Vec<Facets>)> {
        edges::links_from_rows(self.database, edge, nodes, true)
    }

    fn values(&self, property: &Property, nodes: &NodeSet, with_facets: bool) -> Result<Lists<Cell>> {
        self.read_values(property, nodes, with_facets)
    }

    fn counts(&self, attribute: &Attribute, nodes: &NodeSet) -> Result<Vec<usize>> {
        match (attribute, &self.blocks) {
            (Attribute::Edge(edge), Some(blocks)) => edges::counts(blocks, edge, nodes),
            (Attribute::Edge(edge), None) => {
                Ok(self.links(edge, nodes, Window::default())?.iter().map(<[Uid]>::len).collect())
            }
            (Attribute::Property(property), _) => self.count_values(property, nodes),
        }
    }

    fn holders(&self, attribute: &Attribute, after: Option<Uid>, limit: usize) -> Result<NodeSet> {
        let after = after.unwrap_or(0);
        match (attribute, &self.blocks) {
            (Attribute::Edge(edge), Some(blocks)) => edges::holders(blocks.reader, edge, after, limit),
            (Attribute::Edge(edge), None) => Ok(edges::holders_from_rows(self.database, edge)?.after(Some(after))),
            (Attribute::Property(property), _) => self.value_holders(property, after, limit),
        }
    }

    fn scan(&self, property: &Property, test: &mut dyn FnMut(&[Cell]) -> Result<bool>) -> Result<NodeSet> {
        self.scan_values(property, test)
    }

    fn nearest(&self, predicate: &Predicate, nearest: &mut Nearest) -> Result<()> {
        values::offer_vectors(self.database, predicate, nearest)
    }

    fn check_password(&self, predicate: &Predicate, node: Uid, guess: &str) -> Result<bool> {
        self.database.check_password(predicate.id, node, guess)
    }

    fn tokenize(&self, tokenizer: &str, values: &[&Value]) -> Result<Lists<Vec<u8>>> {
        custom_tokens(self.database, tokenizer, values)
    }

    fn has_indexes(&self) -> bool {
        self.blocks.is_some()
    }

    fn with_count(&self, edge: &Edge, index: IndexId, ranges: &[RangeInclusive<usize>]) -> Result<NodeSet> {
        let read = || edges::with_count(Reader(self.database), edge, index, ranges);
        let Some(shards) = self.database.shards() else { return read() };
        let mut nodes = NodeSet::default();
        shards.between_repacks(&mut || read().map(|found| nodes = found))?;
        Ok(nodes)
    }

    fn lookup(&self, index: IndexView, probe: &Probe, wanted: Wanted) -> Result<Option<NodeSet>> {
        postings::lookup(Reader(self.database), index, probe, wanted)
    }

    fn postings(&self, index: IndexView, token: &[u8], after: Option<Uid>, limit: usize) -> Result<NodeSet> {
        postings::leading(Reader(self.database), index, token, after, limit)
    }

    fn walk(
        &self,
        index: IndexView,
        range: &TokenRange,
        descending: bool,
        visit: &mut dyn FnMut(&[u8], &[Uid]) -> Flow,
    ) -> Result<()> {
        postings::walk_tokens(Reader(self.database), index, range, descending, visit)
    }

    fn statements(&self) -> usize {
        self.database.statements()
    }
}
