//! Decides the functions on values: an index narrows, and the values themselves decide.

use super::Executor;
use super::filter::{Decided, Method, UNLIMITED};
use crate::error::{Kind, Result};
use crate::graph::{Cell, IndexView, NodeSet, Property, Wanted};
use crate::index::{Lookup, Matcher, Nearest, Probe, Quantifier, Tokenizer};
use crate::limits::checkpoint;
use crate::plan::{CustomSearch, Operand, Search, Similar};
use crate::schema::Index;
use crate::value::{ScalarType, Value};

/// So few nodes are quicker to test by their values than through an index.
const FEW_NODES: usize = 16;

/// Bounds the memory that the values under test take at once.
const NODES_AT_ONCE: usize = 16_384;

/// A function on values, with all its operands known.
pub(super) struct Bound<'t> {
    pub property: &'t Property,
    test: ValueTest<'t>,
}

enum ValueTest<'t> {
    Matcher(&'t Matcher),
    Tokens(&'t CustomSearch, Vec<Vec<u8>>),
}

impl<'t> Bound<'t> {
    pub fn lookup_in(&self, index: &Index) -> Option<Lookup> {
        let lookup = match &self.test {
            ValueTest::Matcher(matcher) => matcher.lookup(&index.tokenizer, self.property.lang().unwrap_or("."))?,
            ValueTest::Tokens(custom, tokens) => {
                if !matches!(&index.tokenizer, Tokenizer::Custom(name) if *name == custom.tokenizer) {
                    return None;
                }
                let parts = tokens.iter().cloned().map(Probe::Token).collect();
                let needs_all = custom.quantifier == Quantifier::All && !tokens.is_empty();
                Lookup { probe: if needs_all { Probe::And(parts) } else { Probe::Or(parts) }, exact: true }
            }
        };
        // Across languages, a token may come from a value that the function does not see.
        Some(Lookup { exact: lookup.exact && self.property.lang().is_some(), ..lookup })
    }

    /// The index that narrows best: one that decides alone, or else one on whole values.
    pub fn best_lookup(&self) -> Option<(&'t Index, Lookup)> {
        let mut indexes: Vec<&Index> = self.property.predicate.current_indexes().collect();
        indexes.sort_by_key(|index| (!index.tokenizer.is_ordered(), index.tokenizer != Tokenizer::Hash));
        indexes.into_iter().find_map(|index| Some((index, self.lookup_in(index)?)))
    }

    pub fn view(&self, index: &'t Index) -> IndexView<'t> {
        IndexView { predicate: &self.property.predicate, index, lang: self.property.lang() }
    }

    fn matches(&self, matcher: &Matcher, cells: &[Cell]) -> Result<bool> {
        let lang = self.property.lang().unwrap_or_default();
        match cells {
            [] => Ok(false),
            [cell] => matcher.matches(&[(cell.lang().unwrap_or(lang), &cell.value)]),
            _ => matcher
                .matches(&cells.iter().map(|cell| (cell.lang().unwrap_or(lang), &cell.value)).collect::<Vec<_>>()),
        }
    }
}

impl Executor<'_> {
    pub(super) fn bind<'t>(&self, search: &'t Search) -> Result<Bound<'t>> {
        let matcher = search.matcher(&|variable| self.variables[variable].distinct_values())?;
        Ok(Bound { property: &search.property, test: ValueTest::Matcher(matcher) })
    }

    pub(super) fn bind_custom<'t>(&self, custom: &'t CustomSearch) -> Result<Bound<'t>> {
        let tokens = self.graph.tokenize(&custom.tokenizer, &[&custom.value])?.items;
        Ok(Bound { property: &custom.property, test: ValueTest::Tokens(custom, tokens) })
    }

    pub(super) fn search_among<'t>(&self, search: &Bound<'t>, nodes: &NodeSet) -> Result<Decided<'t>> {
        if nodes.len() > FEW_NODES
            && let Some(decided) = self.through_index(search, Wanted::Within(nodes))?
        {
            return Ok(decided);
        }
        Ok((self.by_value(search, nodes)?, Method::Other("by value")))
    }

    pub(super) fn search_all<'t>(&self, search: &Bound<'t>, budget: usize) -> Result<Option<Decided<'t>>> {
        let decided = self.through_index(search, Wanted::UpTo(budget))?;
        if decided.is_some() || budget < UNLIMITED {
            return Ok(decided);
        }
        let nodes = match search.test {
            ValueTest::Matcher(matcher) => {
                self.graph.scan(search.property, &mut |cells| search.matches(matcher, cells))?
            }
            ValueTest::Tokens(..) => {
                let attribute = crate::graph::Attribute::Property(search.property.clone());
                self.by_value(search, &self.graph.holders(&attribute, None, UNLIMITED)?)?
            }
        };
        Ok(Some((nodes, Method::Other("scan"))))
    }

    fn through_index<'t>(&self, search: &Bound<'t>, wanted: Wanted) -> Result<Option<Decided<'t>>> {
        let Some((index, lookup)) = self.uses_indexes().then(|| search.best_lookup()).flatten() else {
            return Ok(None);
        };
        let Some(candidates) = self.graph.lookup(search.view(index), &lookup.probe, wanted)? else { return Ok(None) };
        let nodes = if lookup.exact { candidates } else { self.by_value(search, &candidates)? };
        Ok(Some((nodes, Method::Index(&index.tokenizer))))
    }

    fn by_value(&self, search: &Bound, nodes: &NodeSet) -> Result<NodeSet> {
        let mut passed = Vec::new();
        for some in nodes.chunks(NODES_AT_ONCE) {
            let some = NodeSet::from_sorted(some.to_vec());
            let cells = self.values(search.property, &some)?;
            let tokens = match &search.test {
                ValueTest::Matcher(_) => crate::graph::Lists::empty(0),
                ValueTest::Tokens(custom, _) => self
                    .graph
                    .tokenize(&custom.tokenizer, &cells.items.iter().map(|cell| &cell.value).collect::<Vec<_>>())?,
            };
            for (position, &node) in some.iter().enumerate() {
                checkpoint()?;
                let passes = match &search.test {
                    ValueTest::Matcher(matcher) => search.matches(matcher, cells.get(position))?,
                    ValueTest::Tokens(custom, wanted) => {
                        let has = |token: &Vec<u8>| cells.range(position).any(|cell| tokens.get(cell).contains(token));
                        match custom.quantifier {
                            Quantifier::All => !wanted.is_empty() && wanted.iter().all(has),
                            Quantifier::Any => wanted.iter().any(has),
                        }
                    }
                };
                passed.extend(passes.then_some(node));
            }
            self.keep_values(search.property, some, cells);
        }
        Ok(NodeSet::from_sorted(passed))
    }

    pub(super) fn nearest(&self, similar: &Similar) -> Result<NodeSet> {
        let vector = match &similar.vector {
            Operand::Text(text) => Value::parse(text, ScalarType::Vector)?,
            Operand::Variable(variable) => match &self.variables[*variable].distinct_values()[..] {
                [] => return Ok(NodeSet::default()),
                [one] => one.convert(ScalarType::Vector)?,
                many => {
                    return Err(Kind::InvalidArgument.error(format!("similar_to takes one vector, not {}", many.len())));
                }
            },
        };
        let Value::Vector(vector) = vector else { return Ok(NodeSet::default()) };
        let mut nearest = Nearest::new(similar.metric, vector, similar.count, similar.threshold);
        self.graph.nearest(&similar.predicate, &mut nearest)?;
        Ok(NodeSet::from_unsorted(nearest.into_nodes()))
    }
}
