//! Evaluates a plan a level at a time: each field is read once for all the nodes of its level.

mod bindings;
mod derived;
mod edges;
mod expand;
mod filter;
mod grouping;
mod levels;
mod math;
mod order;
mod paths;
mod reached;
mod recent;
mod recurse;
mod results;
mod root;
mod search;
mod sorted;
mod trace;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

pub use bindings::{Binding, Content};
pub use results::*;
pub use trace::Trace;

use crate::error::{At, Kind, Result};
use crate::graph::{Graph, NodeSet};
use crate::limits::checkpoint;
use crate::plan::{Block, BlockKind, Logic, Nodes, Plan, Test, VariableId};

#[derive(Clone, Copy)]
pub struct Options {
    /// The time for `since()`, in Unix seconds.
    pub now: f64,
    /// Whether to take the planner's shortcuts, which change speed but never answers.
    pub shortcuts: bool,
}

pub fn execute(plan: &Plan, graph: &dyn Graph, options: Options, trace: Option<&RefCell<Trace>>) -> Result<Results> {
    let mut executor = Executor {
        graph,
        plan,
        options,
        trace,
        prints: false,
        levels: Vec::new(),
        variables: plan.variables.iter().map(|_| Binding::default()).collect(),
        gathered: Vec::new(),
        enclosing: Vec::new(),
        recent: RefCell::default(),
        capped: Cell::new(false),
    };
    let mut outcomes: Vec<Outcome> = plan.blocks.iter().map(|_| Outcome::Nothing).collect();
    for &position in &plan.order {
        checkpoint()?;
        outcomes[position] = executor.block(&plan.blocks[position])?;
    }
    Ok(Results { outcomes, levels: executor.levels, variables: executor.variables, capped: executor.capped.get() })
}

impl Results {
    /// Whether a mutation's `@if` holds.
    pub fn satisfies(&self, guard: &crate::plan::Condition) -> Result<bool> {
        Logic::holds(guard, &mut |function| match &function.test {
            Test::Len(variable, counts) => {
                Ok(counts.iter().any(|range| range.contains(&self.variables[*variable].nodes.len())))
            }
            Test::Val(variable, comparison) => match &self.variables[*variable].content {
                Content::Whole(value) => value.as_ref().map_or(Ok(false), |it| comparison.passes(it)).at(function.span),
                _ => Err(Kind::Misuse
                    .error("in @if, val() takes a variable that holds one value for the whole query")
                    .at(function.span)
                    .hint("Aggregate it first, as in var() { m as max(val(x)) }.")),
            },
            _ => Ok(false),
        })
    }
}

struct Executor<'a> {
    graph: &'a dyn Graph,
    plan: &'a Plan,
    options: Options,
    trace: Option<&'a RefCell<Trace>>,
    /// Whether the current block is part of the reply.
    prints: bool,
    levels: Vec<Level>,
    variables: Vec<Binding>,
    /// What the current block has found for its variables. Its filters cannot see these yet.
    gathered: Vec<(VariableId, Binding)>,
    /// The variables on the block and edges around the current level, which its filters do see.
    enclosing: Vec<(VariableId, NodeSet)>,
    recent: RefCell<recent::Recent>,
    capped: Cell<bool>,
}

impl Executor<'_> {
    fn block(&mut self, block: &Block) -> Result<Outcome> {
        let started = self.start_step(|| trace::Label::Name(block.name.clone()), None);
        let first_level = self.levels.len();
        self.prints = block.prints;
        let outcome = match &block.kind {
            BlockKind::Nodes { root, step, recursion: None, .. }
                if block.variable.is_none()
                    && let Some(counts) = self.count_only(root, step)? =>
            {
                counts
            }
            BlockKind::Nodes { root, step, recursion, .. } => {
                let roots = self.roots(root, step)?;
                let data = self.descend(roots, step, block.variable, *recursion)?;
                self.publish()?;
                self.derive(first_level)?;
                Outcome::Nodes(data)
            }
            BlockKind::Totals(body) => Outcome::Totals(self.totals(body)?),
            BlockKind::Shortest(shortest) => Outcome::Paths(self.shortest(shortest, block.variable)?),
        };
        self.publish()?;
        self.end_step(started, "", self.levels.get(first_level).map(|level| level.nodes.len()));
        if !block.prints {
            self.levels.truncate(first_level);
            return Ok(Outcome::Nothing);
        }
        Ok(outcome)
    }

    fn gather(&mut self, variable: Option<VariableId>, binding: impl FnOnce() -> Result<Binding>) -> Result<()> {
        if let Some(variable) = variable {
            self.gathered.push((variable, binding()?));
        }
        Ok(())
    }

    /// Lets everything see the variables gathered so far.
    fn publish(&mut self) -> Result<()> {
        let mut gathered = std::mem::take(&mut self.gathered);
        gathered.sort_by_key(|(variable, _)| *variable);
        while let Some(&(variable, _)) = gathered.last() {
            let parts = gathered.split_off(gathered.partition_point(|(other, _)| *other < variable));
            self.variables[variable] = Binding::merge(parts.into_iter().map(|(_, part)| part).collect())?;
        }
        Ok(())
    }

    fn nodes_of(&self, variable: VariableId) -> &NodeSet {
        let enclosing = self.enclosing.iter().find(|(other, _)| *other == variable);
        enclosing.map_or(&self.variables[variable].nodes, |(_, nodes)| nodes)
    }

    fn resolve(&self, nodes: &Nodes) -> NodeSet {
        NodeSet::union(nodes.variables.iter().map(|&variable| self.nodes_of(variable)).chain([&nodes.literal]))
    }

    fn add_level(&mut self, body: &Rc<crate::plan::Body>, nodes: &NodeSet) -> LevelId {
        self.levels.push(Level { nodes: nodes.clone(), body: body.clone(), columns: Vec::new(), parent: None });
        self.levels.len() - 1
    }

    fn uses_indexes(&self) -> bool {
        self.options.shortcuts && self.graph.has_indexes()
    }
}
