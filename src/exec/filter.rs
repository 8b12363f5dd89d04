//! Decides conditions: on nodes at hand, or by finding the nodes that meet them.

use std::fmt::{self, Display};
use std::ops::RangeInclusive;

use super::Executor;
use super::trace::Label;
use crate::error::{At, Result};
use crate::graph::{Attribute, Edge, NodeSet, Window};
use crate::index::Tokenizer;
use crate::limits::checkpoint;
use crate::plan::{Comparison, Condition, Function, Logic, Test, VariableId};

/// A budget that allows reading everything, with or without an index.
pub(super) const UNLIMITED: usize = usize::MAX;

/// How a function was decided, for `dql_explain`.
pub(super) enum Method<'a> {
    Index(&'a Tokenizer),
    Other(&'static str),
}

impl Display for Method<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Method::Index(tokenizer) => write!(f, "{} index", tokenizer.name()),
            Method::Other(method) => f.write_str(method),
        }
    }
}

pub(super) type Decided<'a> = (NodeSet, Method<'a>);

impl Function {
    pub(super) fn label(&self) -> Label {
        match &self.test {
            Test::CheckPassword(predicate, _) => {
                Label::Name(compact_str::format_compact!("checkpwd({})", predicate.name))
            }
            _ => Label::Source(self.span),
        }
    }
}

impl Executor<'_> {
    /// Those of the nodes that meet the condition.
    pub(super) fn matching(&self, condition: &Condition, nodes: &NodeSet) -> Result<NodeSet> {
        checkpoint()?;
        if nodes.is_empty() {
            return Ok(nodes.clone());
        }
        match condition {
            Logic::Test(function) => {
                let started = self.start_step(|| function.label(), Some(nodes.len()));
                let (passed, method) = self.passing(&function.test, nodes).at(function.span)?;
                self.end_step(started, method, Some(passed.len()));
                Ok(passed)
            }
            Logic::Not(inner) => Ok(nodes.difference(&self.matching(inner, nodes)?)),
            Logic::And(parts) => self.matching_all(parts.iter().collect(), nodes),
            Logic::Or(parts) => {
                let mut failing = nodes.clone();
                for part in parts {
                    failing = failing.difference(&self.matching(part, &failing)?);
                }
                Ok(nodes.difference(&failing))
            }
        }
    }

    pub(super) fn matching_all(&self, mut conditions: Vec<&Condition>, nodes: &NodeSet) -> Result<NodeSet> {
        if self.options.shortcuts {
            conditions.sort_by_cached_key(|condition| cost(condition));
        }
        conditions.into_iter().try_fold(nodes.clone(), |left, condition| self.matching(condition, &left))
    }

    fn passing<'t>(&self, test: &'t Test, nodes: &NodeSet) -> Result<Decided<'t>> {
        let by_count = |attribute, passes: &dyn Fn(usize) -> bool| {
            let counts = self.graph.counts(attribute, nodes)?;
            Ok((nodes.keep(|position, _| passes(counts[position])), Method::Other("counts")))
        };
        let in_memory = |passed| Ok((passed, Method::Other("")));
        match test {
            Test::Nothing => Ok((NodeSet::default(), Method::Other("no such predicate"))),
            Test::Uid(uids) => in_memory(nodes.intersection(&self.resolve(uids))),
            Test::Len(variable, counts) if in_ranges(counts, self.nodes_of(*variable).len()) => {
                in_memory(nodes.clone())
            }
            Test::Len(..) => in_memory(NodeSet::default()),
            Test::Val(variable, comparison) => in_memory(self.by_variable(*variable, comparison, nodes)?),
            Test::Has(attribute) => by_count(attribute, &|count| count > 0),
            Test::Count(attribute, counts) => by_count(attribute, &|count| in_ranges(counts, count)),
            Test::UidIn(edge, targets) => self.leading_to(edge, &self.resolve(targets), nodes),
            Test::CheckPassword(predicate, guess) => {
                let outcomes = self.check_passwords(predicate, guess, nodes)?;
                Ok((nodes.keep(|position, _| outcomes[position] == Some(true)), Method::Other("bcrypt")))
            }
            Test::Similar(similar) => Ok((self.nearest(similar)?.intersection(nodes), Method::Other("vector scan"))),
            Test::Search(search) => self.search_among(&self.bind(search)?, nodes),
            Test::Custom(custom) => self.search_among(&self.bind_custom(custom)?, nodes),
        }
    }

    fn by_variable(&self, variable: VariableId, comparison: &Comparison, nodes: &NodeSet) -> Result<NodeSet> {
        let mut passed = Vec::new();
        for (&node, value) in nodes.iter().zip(self.variables[variable].values_at(nodes)) {
            checkpoint()?;
            passed.extend(value.map_or(Ok(false), |value| comparison.passes(value))?.then_some(node));
        }
        Ok(NodeSet::from_sorted(passed))
    }

    /// Those of the nodes with an edge to one of the targets, found from whichever end has fewer edges.
    fn leading_to(&self, edge: &Edge, targets: &NodeSet, nodes: &NodeSet) -> Result<Decided<'static>> {
        if self.uses_indexes() && targets.len() <= nodes.len() {
            let forward = self.graph.counts(&Attribute::Edge(edge.clone()), nodes)?.iter().sum();
            if let Some(sources) = self.sources(edge, targets, forward)? {
                return Ok((sources.intersection(nodes), Method::Other("edges, backwards")));
            }
        }
        let links = self.graph.links(edge, nodes, Window::default())?;
        let leads = |position| links.get(position).iter().any(|&target| targets.position(target).is_some());
        Ok((nodes.keep(|position, _| leads(position)), Method::Other("edges")))
    }

    /// All nodes with an edge to one of the targets, unless there are more such edges than the budget.
    fn sources(&self, edge: &Edge, targets: &NodeSet, budget: usize) -> Result<Option<NodeSet>> {
        let back = edge.reversed();
        if self.graph.counts(&Attribute::Edge(back.clone()), targets)?.iter().sum::<usize>() > budget {
            return Ok(None);
        }
        Ok(Some(NodeSet::from_unsorted(self.graph.links(&back, targets, Window::default())?.items)))
    }

    /// All nodes of the graph that meet the condition, if they can be found by reading about `budget` entries.
    pub(super) fn finding(&self, condition: &Condition, budget: usize) -> Result<Option<NodeSet>> {
        checkpoint()?;
        match condition {
            Logic::Test(function) => {
                let started = self.start_step(|| function.label(), None);
                let found = self.found(&function.test, budget).at(function.span)?;
                match &found {
                    Some((nodes, method)) => self.end_step(started, method, Some(nodes.len())),
                    None => self.drop_step(started),
                }
                Ok(found.map(|(nodes, _)| nodes))
            }
            Logic::Or(parts) => {
                let sets = parts.iter().map(|part| self.finding(part, budget).transpose());
                sets.collect::<Option<Result<Vec<_>>>>().map(|sets| Ok(NodeSet::union(&sets?))).transpose()
            }
            Logic::Not(_) | Logic::And(_) => Ok(None),
        }
    }

    fn found<'t>(&self, test: &'t Test, budget: usize) -> Result<Option<Decided<'t>>> {
        let (nodes, method) = match test {
            Test::Search(search) => return self.search_all(&self.bind(search)?, budget),
            Test::Custom(custom) => return self.search_all(&self.bind_custom(custom)?, budget),
            Test::Nothing => (Some(NodeSet::default()), "no such predicate"),
            Test::Uid(uids) => (Some(self.resolve(uids)), ""),
            Test::Val(variable, comparison) => {
                (Some(self.by_variable(*variable, comparison, self.nodes_of(*variable))?), "")
            }
            _ if budget < UNLIMITED && !self.graph.has_indexes() => (None, ""),
            Test::Has(attribute) => {
                (Some(self.graph.holders(attribute, None, budget)?).filter(|it| it.len() < budget), "scan")
            }
            Test::UidIn(edge, targets) => (self.sources(edge, &self.resolve(targets), budget)?, "edges, backwards"),
            _ if budget < UNLIMITED => (None, ""),
            Test::Similar(similar) => (Some(self.nearest(similar)?), "vector scan"),
            Test::Count(Attribute::Edge(edge), counts)
                if let Some(index) = edge.predicate.count_index.filter(|_| self.uses_indexes()) =>
            {
                (Some(self.graph.with_count(edge, index, counts)?), "count index")
            }
            Test::Count(attribute, _) => {
                (Some(self.passing(test, &self.graph.holders(attribute, None, UNLIMITED)?)?.0), "scan")
            }
            Test::Len(..) | Test::CheckPassword(..) => (None, ""),
        };
        Ok(nodes.map(|nodes| (nodes, Method::Other(method))))
    }
}

fn in_ranges(ranges: &[RangeInclusive<usize>], count: usize) -> bool {
    ranges.iter().any(|range| range.contains(&count))
}

/// Orders the parts of an AND: what is in memory comes first, and what is slow for each node comes last.
fn cost(condition: &Condition) -> u8 {
    match condition {
        Logic::Not(inner) => cost(inner),
        Logic::And(parts) | Logic::Or(parts) => parts.iter().map(cost).max().unwrap_or(0),
        Logic::Test(function) => match &function.test {
            Test::Nothing | Test::Uid(_) | Test::Len(..) | Test::Val(..) => 0,
            Test::Search(search) if !search.property.predicate.indexes.is_empty() => 1,
            Test::Has(_) | Test::Count(..) | Test::UidIn(..) => 2,
            Test::Search(_) | Test::Custom(_) => 3,
            Test::Similar(_) | Test::CheckPassword(..) => 4,
        },
    }
}
