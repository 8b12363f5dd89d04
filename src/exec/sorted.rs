//! A sorted page of root nodes, from a walk along the index of the first sort key.

use std::ops::Bound::{Included, Unbounded};
use std::ops::ControlFlow::{Break, Continue};

use compact_str::format_compact;

use super::Executor;
use super::filter::Method;
use super::reached::Reached;
use super::trace::Label;
use crate::Uid;
use crate::error::Result;
use crate::graph::{Attribute, Cell, IndexView, Lists, NodeSet, Property, TokenRange};
use crate::index::{Lookup, MAX_TOKEN, Probe};
use crate::plan::{Condition, Logic, Page, SortBy, Step, Test};
use crate::schema::Index;
use crate::syntax::Languages;

struct Walked {
    /// The nodes that passed, in the order of their tokens and then of their uids.
    nodes: Vec<Uid>,
    tokens: Lists<u8>,
    /// For each token, where its nodes end.
    ends: Vec<usize>,
    /// Whether that is the order of their values. It is not if a token was cut short, or several are equal.
    is_sorted: bool,
}

impl Executor<'_> {
    /// Whether the condition is a range of the first sort key's index.
    pub(super) fn is_ordered_by(&self, condition: &Condition, step: &Step) -> Result<bool> {
        let Some((property, index)) = sort_index(step) else { return Ok(false) };
        Ok(self.token_range(condition, property, index)?.is_some())
    }

    /// The tokens of the sort key's index that a condition confines its nodes to, and whether that is all it says.
    fn token_range(&self, condition: &Condition, key: &Property, index: &Index) -> Result<Option<(TokenRange, bool)>> {
        let is_key =
            |other: &Property| other.predicate.id == key.predicate.id && other.languages == Languages::Untagged;
        let Logic::Test(function) = condition else { return Ok(None) };
        Ok(match &function.test {
            Test::Has(Attribute::Property(property)) if is_key(property) => Some(((Unbounded, Unbounded), true)),
            Test::Search(search) if is_key(&search.property) => match self.bind(search)?.lookup_in(index) {
                Some(Lookup { probe: Probe::Range(low, high), exact }) => Some(((low, high), exact)),
                _ => None,
            },
            _ => None,
        })
    }

    /// `None` if the page reaches past the end of the index, to the nodes without the key.
    pub(super) fn sorted_page(&self, conditions: &[&Condition], step: &Step) -> Result<Option<Reached>> {
        let Some((property, index)) = sort_index(step) else { return Ok(None) };
        let (mut range, mut others) = ((Unbounded, Unbounded), Vec::new());
        for &condition in conditions {
            match self.token_range(condition, property, index)?.filter(|_| range == (Unbounded, Unbounded)) {
                Some((tokens, exact)) => {
                    range = tokens;
                    others.extend((!exact).then_some(condition));
                }
                None => others.push(condition),
            }
        }
        let is_confined = others.len() < conditions.len();
        let started = self.start_step(|| Label::Name(format_compact!("sort by {}", property.predicate.name)), None);
        // One more than the page tells whether the default cap cut anything.
        let needed = step.page.range(usize::MAX).end.saturating_add(usize::from(step.page.capped));
        let walked = self.walk(
            IndexView { predicate: &property.predicate, index, lang: Some("") },
            range,
            step,
            &others,
            needed,
        )?;
        self.end_step(started, Method::Index(&index.tokenizer), Some(walked.nodes.len()));
        if walked.nodes.len() < needed && !is_confined {
            return Ok(None);
        }
        if step.sort.len() > 1 || !walked.is_sorted {
            return self.sort_rest(&walked, index, step).map(Some);
        }
        let page = step.page.range(walked.nodes.len());
        self.capped.set(self.capped.get() || step.page.capped && page.end < walked.nodes.len());
        let reached = Reached::from_list(walked.nodes[page.clone()].to_vec());
        // The tokens are the values, so printing the sort key need not read it.
        let mut values = vec![None; page.len()];
        for (position, link) in page.zip(&reached.links.items) {
            let token = walked.tokens.get(walked.ends.partition_point(|&end| end <= position));
            values[link.target as usize] = index.tokenizer.value_of(token).map(|value| Cell { value, labels: None });
        }
        if let Some(cells) = values.into_iter().collect() {
            self.keep_values(property, reached.targets.clone(), Lists::one_each(cells));
        }
        Ok(Some(reached))
    }

    /// Sorts the nodes by their values, but for those under tokens that lie wholly before the page.
    fn sort_rest(&self, walked: &Walked, index: &Index, step: &Step) -> Result<Reached> {
        let key = |token| index.tokenizer.ordering_part(walked.tokens.get(token));
        let rises = (1..walked.ends.len()).filter(|&token| key(token - 1) != key(token));
        let skipped =
            rises.map(|token| walked.ends[token - 1]).take_while(|&end| end <= step.page.offset).last().unwrap_or(0);
        let mut reached = Reached::from_set(walked.nodes[skipped..].iter().copied().collect());
        self.sort_and_page(&mut reached, &step.sort, Page { offset: step.page.offset - skipped, ..step.page })?;
        reached.compact();
        Ok(reached)
    }

    /// Reads tokens, in growing batches that part no equal ones, until `needed` of their nodes meet the conditions.
    fn walk(
        &self,
        index: IndexView,
        mut range: TokenRange,
        step: &Step,
        conditions: &[&Condition],
        needed: usize,
    ) -> Result<Walked> {
        let (descending, tokenizer) = (step.sort[0].descending, &index.index.tokenizer);
        let mut walked = Walked { nodes: Vec::new(), tokens: Lists::empty(0), ends: Vec::new(), is_sorted: true };
        let mut batch_size = needed;
        while walked.nodes.len() < needed {
            let (mut batch, mut ends, mut next) = (Vec::new(), Vec::new(), None);
            self.graph.walk(index, &range, descending, &mut |token, nodes| {
                let previous = walked.tokens.count().checked_sub(1).map(|last| walked.tokens.get(last));
                let ties = previous.is_some_and(|it| tokenizer.ordering_part(it) == tokenizer.ordering_part(token));
                if batch.len() >= batch_size && !ties {
                    next = Some(token.to_vec());
                    return Ok(Break(()));
                }
                walked.is_sorted &= !ties && token.len() < MAX_TOKEN;
                walked.tokens.items.extend_from_slice(token);
                walked.tokens.close_until(walked.tokens.count() + 1);
                batch.extend_from_slice(&nodes[nodes.partition_point(|&node| Some(node) <= step.page.after)..]);
                ends.push(batch.len());
                Ok(Continue(()))
            })?;
            let passes = self.each_matches(conditions, &batch)?;
            for (&start, &end) in [0].iter().chain(&ends).zip(&ends) {
                walked.nodes.extend((start..end).filter(|&position| passes[position]).map(|position| batch[position]));
                walked.ends.push(walked.nodes.len());
            }
            let Some(token) = next else { break };
            *if descending { &mut range.1 } else { &mut range.0 } = Included(token);
            batch_size = batch_size.saturating_mul(2);
        }
        Ok(walked)
    }

    fn each_matches(&self, conditions: &[&Condition], nodes: &[Uid]) -> Result<Vec<bool>> {
        if conditions.is_empty() {
            return Ok(vec![true; nodes.len()]);
        }
        let (set, positions) = NodeSet::with_positions(nodes);
        let passes = set.membership(&self.matching_all(conditions.to_vec(), &set)?);
        Ok(positions.into_iter().map(|position| passes[position as usize]).collect())
    }
}

/// The first sort key, if it has an index in its order. Tagged strings sort by collation, which no index has.
fn sort_index(step: &Step) -> Option<(&Property, &Index)> {
    let SortBy::Property(property) = &step.sort.first()?.by else { return None };
    let index = property.predicate.current_indexes().find(|index| index.tokenizer.is_ordered())?;
    (property.languages == Languages::Untagged).then_some((property, index))
}
