//! Finds a block's root nodes. The root function and the parts of its filter are equals: the rarest goes first, and
//! where only a page is wanted, no more is read than fills it.

use std::rc::Rc;

use super::filter::{Method, UNLIMITED};
use super::reached::Reached;
use super::{Content, Executor, Outcome};
use crate::Uid;
use crate::error::Result;
use crate::graph::NodeSet;
use crate::index::{Lookup, Probe};
use crate::plan::{Condition, Field, FieldKind, Function, Logic, Page, Step, Test};
use crate::value::Value;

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

    /// Counts a block that asks for nothing else, without holding all its nodes at once.
    pub(super) fn count_only(&self, root: &Condition, step: &Step) -> Result<Option<Outcome>> {
        const NODES_AT_ONCE: usize = 1 << 13;
        let Logic::Test(function @ Function { test: Test::Has(attribute), .. }) = root else { return Ok(None) };
        let is_count = |field: &Rc<Field>| matches!(field.kind, FieldKind::CountUid) && field.variable.is_none();
        let is_plain =
            step.filter.is_none() && step.sort.is_empty() && step.page.is_whole() && step.body.grouping.is_none();
        if !(self.uses_indexes() && is_plain && step.body.fields.iter().all(is_count)) {
            return Ok(None);
        }
        let started = self.start_step(|| function.label(), None);
        let (mut count, mut after) = (0, None);
        loop {
            let nodes = self.graph.holders(attribute, after, NODES_AT_ONCE)?;
            (count, after) = (count + nodes.len(), nodes.last().copied());
            if nodes.len() < NODES_AT_ONCE {
                break;
            }
        }
        self.end_step(started, "scan", Some(count));
        let counts = step.body.fields.iter().map(|field| (field.clone(), Some(Value::Int(count as i64))));
        Ok(Some(Outcome::Totals(counts.collect())))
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
