//! Finds a block's root nodes. The root function and the parts of its filter are equals: the rarest goes first, and
//! where only a page is wanted, no more is read than fills it.

use std::ops::Bound::Unbounded;
use std::ops::ControlFlow::{Break, Continue};

use super::filter::{Method, UNLIMITED};
use super::reached::Reached;
use super::trace::Label;
use super::{Content, Executor};
use crate::Uid;
use crate::error::Result;
use crate::graph::{Attribute, IndexView, NodeSet, Property, TokenRange};
use crate::index::{Lookup, MAX_TOKEN, Probe};
use crate::plan::{Condition, Function, Logic, Page, SortBy, Step, Test};
use crate::schema::Index;
use crate::syntax::Languages;

/// Each part of a condition gets these budgets in turn, so finding the rarest costs a small multiple of reading it.
const BUDGETS: [usize; 3] = [if cfg!(any(test, fuzzing)) { 3 } else { 1 << 10 }, 1 << 14, 1 << 18];

impl Executor<'_> {
    pub(super) fn roots(&self, root: &Condition, step: &Step) -> Result<Reached> {
        let mut conditions = vec![root];
        if let Some(filter) = &step.filter {
            flatten(filter, &mut conditions);
        }
        let (wants_page, mut budgets) = (self.wants_page(step), &BUDGETS[..]);
        let mut nodes = None;
        if wants_page {
            // Read alone, a page of an ordered index or of a list is cheap however many nodes there are.
            if conditions.len() > 1 || !step.sort.is_empty() && !self.is_ordered_by(root, step)? {
                nodes = self.starting_from_rarest(&conditions, &budgets[..1])?;
                budgets = &budgets[1..];
            }
            if nodes.is_none() {
                let page = if step.sort.is_empty() {
                    self.leading_page(&conditions, step.page)?
                } else {
                    self.sorted_page(&conditions, step)?
                };
                if let Some(page) = page {
                    return Ok(page);
                }
            }
        }
        if nodes.is_none() && conditions.len() > 1 && self.options.shortcuts {
            nodes = self.starting_from_rarest(&conditions, budgets)?;
        }
        let nodes = match nodes {
            Some(nodes) => nodes,
            None => self.matching_all(conditions[1..].to_vec(), &self.finding(root, UNLIMITED)?.unwrap_or_default())?,
        };
        let nodes = nodes.after(step.page.after);
        let mut reached = match self.path_of(root) {
            Some(path) => {
                Reached::from_list(path.iter().copied().filter(|&node| nodes.position(node).is_some()).collect())
            }
            None => Reached::from_set(nodes),
        };
        if !step.defers_page() && self.sort_and_page(&mut reached, &step.sort, step.page)? {
            reached.compact();
        }
        Ok(reached)
    }

    fn wants_page(&self, step: &Step) -> bool {
        self.uses_indexes() && !step.defers_page() && step.page.first.is_some_and(|first| first > 0)
    }

    /// A root that is just the variable of a shortest path keeps the path's order.
    fn path_of(&self, root: &Condition) -> Option<&[Uid]> {
        let Logic::Test(Function { test: Test::Uid(uids), .. }) = root else { return None };
        match (&uids.variables[..], uids.literal.is_empty()) {
            (&[variable], true) if let Content::Path(path) = &self.variables[variable].content => Some(path),
            _ => None,
        }
    }

    fn starting_from_rarest(&self, conditions: &[&Condition], budgets: &[usize]) -> Result<Option<NodeSet>> {
        for &budget in budgets {
            for (position, condition) in conditions.iter().enumerate() {
                if let Some(nodes) = self.finding(condition, budget)? {
                    let others = [&conditions[..position], &conditions[position + 1..]].concat();
                    return self.matching_all(others, &nodes).map(Some);
                }
            }
        }
        Ok(None)
    }

    /// A page in uid order, from as few of the root function's nodes as will do.
    fn leading_page(&self, conditions: &[&Condition], page: Page) -> Result<Option<Reached>> {
        let Logic::Test(root) = conditions[0] else { return Ok(None) };
        let needed = page.range(usize::MAX).end;
        let (mut nodes, mut after, mut limit) = (Vec::new(), page.after, needed);
        while nodes.len() < needed {
            let Some(batch) = self.leading(root, after, limit)? else { return Ok(None) };
            let Some(&last) = batch.last() else { break };
            nodes.extend(self.matching_all(conditions[1..].to_vec(), &batch)?.iter());
            (after, limit) = (Some(last), limit.saturating_mul(4));
        }
        Ok(Some(Reached::from_set(NodeSet::from_sorted(nodes[page.range(nodes.len())].to_vec()))))
    }

    /// The next nodes of a function that can give them in uid order.
    fn leading(&self, root: &Function, after: Option<Uid>, limit: usize) -> Result<Option<NodeSet>> {
        let started = self.start_step(|| root.label(), None);
        let found = match &root.test {
            Test::Has(attribute) => Some((self.graph.holders(attribute, after, limit)?, Method::Other("scan"))),
            Test::Search(search) => {
                let search = self.bind(search)?;
                match search.best_lookup().map(|(index, Lookup { probe, exact })| (index, only_token(probe), exact)) {
                    Some((index, Some(token), true)) => Some((
                        self.graph.postings(search.view(index), &token, after, limit)?,
                        Method::Index(&index.tokenizer),
                    )),
                    _ => None,
                }
            }
            _ => None,
        };
        match &found {
            Some((nodes, method)) => self.end_step(started, format_args!("{method}, in part"), Some(nodes.len())),
            None => self.drop_step(started),
        }
        Ok(found.map(|(nodes, _)| nodes))
    }

    fn is_ordered_by(&self, condition: &Condition, step: &Step) -> Result<bool> {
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

    /// A sorted page, from a walk along the index of the first sort key. `None` if the page reaches past its end, to
    /// the nodes without the key.
    fn sorted_page(&self, conditions: &[&Condition], step: &Step) -> Result<Option<Reached>> {
        let Some((property, index)) = sort_index(step) else { return Ok(None) };
        let (mut range, mut others) = ((Unbounded, Unbounded), conditions.to_vec());
        for (position, condition) in conditions.iter().enumerate() {
            if let Some((tokens, exact)) = self.token_range(condition, property, index)?
                && range == (Unbounded, Unbounded)
            {
                range = tokens;
                others.retain(|other| !(exact && std::ptr::eq(*other, conditions[position])));
            }
        }
        let started =
            self.start_step(|| Label::Name(compact_str::format_compact!("sort by {}", property.predicate.name)), None);
        let view = IndexView { predicate: &property.predicate, index, lang: Some("") };
        // One more than the page tells whether the default cap cut anything.
        let needed = step.page.range(usize::MAX).end.saturating_add(usize::from(step.page.capped));
        let walked = self.walk(view, range, step, &others, needed)?;
        self.end_step(started, Method::Index(&index.tokenizer), Some(walked.nodes.len()));
        if walked.nodes.len() < needed {
            return Ok(None);
        }
        if step.sort.len() == 1 && !walked.has_cut_token {
            self.capped.set(self.capped.get() || step.page.capped);
            return Ok(Some(Reached::from_list(walked.nodes[step.page.range(walked.nodes.len())].to_vec())));
        }
        // The nodes under one token still have to be sorted, but those under tokens before the page do not.
        let skipped = walked.token_ends.iter().copied().take_while(|&end| end <= step.page.offset).last().unwrap_or(0);
        let mut reached = Reached::from_set(walked.nodes[skipped..].iter().copied().collect());
        self.sort_and_page(&mut reached, &step.sort, Page { offset: step.page.offset - skipped, ..step.page })?;
        reached.compact();
        Ok(Some(reached))
    }

    /// Reads whole tokens, in growing batches, until `needed` of their nodes meet the conditions.
    fn walk(
        &self,
        index: IndexView,
        mut range: TokenRange,
        step: &Step,
        conditions: &[&Condition],
        needed: usize,
    ) -> Result<Walked> {
        let descending = step.sort[0].descending;
        let (mut walked, mut batch_size) = (Walked::default(), needed);
        while walked.nodes.len() < needed {
            let (mut batch, mut ends, mut stopped_at) = (Vec::new(), Vec::new(), None);
            self.graph.walk(index, &range, descending, &mut |token, nodes| {
                batch.extend(nodes.iter().filter(|&&node| Some(node) > step.page.after));
                ends.push(batch.len());
                walked.has_cut_token |= token.len() >= MAX_TOKEN;
                stopped_at = (batch.len() >= batch_size).then(|| token.to_vec());
                Ok(if stopped_at.is_some() { Break(()) } else { Continue(()) })
            })?;
            let passes = self.each_matches(conditions, &batch)?;
            for (start, end) in [0].iter().chain(&ends).zip(&ends) {
                walked
                    .nodes
                    .extend((*start..*end).filter(|&position| passes[position]).map(|position| batch[position]));
                walked.token_ends.push(walked.nodes.len());
            }
            let Some(token) = stopped_at else { break };
            *if descending { &mut range.1 } else { &mut range.0 } = std::ops::Bound::Excluded(token);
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

/// Nodes in the order of their tokens, and within a token in uid order.
#[derive(Default)]
struct Walked {
    nodes: Vec<Uid>,
    token_ends: Vec<usize>,
    /// A token that was cut short may stand for several values.
    has_cut_token: bool,
}

/// The first sort key, if it has an index in its order. Tagged strings sort by collation, which no index has.
fn sort_index(step: &Step) -> Option<(&Property, &Index)> {
    let SortBy::Property(property) = &step.sort.first()?.by else { return None };
    let index = property.predicate.current_indexes().find(|index| index.tokenizer.is_ordered())?;
    (property.languages == Languages::Untagged).then_some((property, index))
}

fn only_token(probe: Probe) -> Option<Vec<u8>> {
    match probe {
        Probe::Token(token) => Some(token),
        Probe::And(mut parts) | Probe::Or(mut parts) if parts.len() == 1 => only_token(parts.pop()?),
        _ => None,
    }
}

fn flatten<'a>(condition: &'a Condition, parts: &mut Vec<&'a Condition>) {
    match condition {
        Logic::And(inner) => inner.iter().for_each(|part| flatten(part, parts)),
        other => parts.push(other),
    }
}
