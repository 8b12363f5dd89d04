//! Fields that are computed from variables once their block has been read: `val()`, aggregates and `math()`.

use std::rc::Rc;

use super::bindings::{add_number, unify_numbers};
use super::math::{Calculator, Input};
use super::{Binding, Content, Data, Executor, LevelId};
use crate::error::{At, Kind, Result};
use crate::graph::{Finder, NodeSet};
use crate::limits::checkpoint;
use crate::plan::{Body, Field, FieldKind, Formula, VariableId};
use crate::value::{Accumulator, Aggregation, Value};

type Scalars = Vec<Option<Value>>;

impl Executor<'_> {
    fn rank(&self, field: &Field) -> usize {
        field.variable.map_or(usize::MAX, |variable| self.plan.variables[variable].rank)
    }

    /// Fills the derived columns of a block's levels, each after the variables that it needs.
    pub(super) fn derive(&mut self, first_level: LevelId) -> Result<()> {
        let mut places = Vec::new();
        for (level, content) in self.levels.iter().enumerate().skip(first_level) {
            for (column, field) in content.columns.iter().map(|column| &column.field).enumerate() {
                if field.is_derived() && (self.prints || field.variable.is_some()) {
                    places.push((self.rank(field), level, column));
                }
            }
        }
        places.sort_unstable();
        for same_variable in places.chunk_by(|a, b| a.0 == b.0) {
            for &(_, level, column) in same_variable {
                checkpoint()?;
                let field = self.levels[level].columns[column].field.clone();
                let values = self.derived(&field, level, same_variable.len() == 1).at(field.span)?;
                self.levels[level].columns[column].data = Data::Scalars(values);
            }
            self.publish()?;
        }
        Ok(())
    }

    /// `is_only_place` is false for a field that `@recurse` or `expand` repeats.
    fn derived(&mut self, field: &Field, level: LevelId, is_only_place: bool) -> Result<Scalars> {
        let nodes = self.levels[level].nodes.clone();
        let (domain, values) = match &field.kind {
            FieldKind::Math(formula) => self.calculate(formula, level, is_only_place && field.variable.is_some())?,
            FieldKind::Aggregate(aggregation, variable) => {
                (nodes.clone(), self.aggregate(*aggregation, *variable, level)?)
            }
            FieldKind::Val(variable) => {
                (nodes.clone(), self.variables[*variable].values_at(&nodes).map(|value| value.cloned()).collect())
            }
            _ => (nodes.clone(), vec![None; nodes.len()]),
        };
        let mut finder = Finder::new(&domain);
        let printed = if self.prints { &nodes[..] } else { &[] };
        let printed = printed.iter().map(|&node| values[finder.position(node)?].clone()).collect();
        self.gather(field.variable, || Ok(Binding::of_values(&domain, values.into_iter())))?;
        Ok(printed)
    }

    /// For each node of the level, the aggregate over its own targets along the edge that defines the variable.
    fn aggregate(&self, aggregation: Aggregation, variable: VariableId, level: LevelId) -> Result<Scalars> {
        let (level, scope) = (&self.levels[level], self.plan.variables[variable].scope);
        let mut branches = Vec::new();
        for column in &level.columns {
            if let (FieldKind::Edge(_, step), Data::Branch(branch)) = (&column.field.kind, &column.data)
                && step.body.scope == scope
            {
                let values: Vec<_> = self.variables[variable].values_at(&self.levels[branch.level].nodes).collect();
                branches.push((&branch.links, values));
            }
        }
        let over_targets = |node| {
            checkpoint()?;
            let mut accumulator = Accumulator::new(aggregation);
            for (links, values) in &branches {
                links
                    .get(node)
                    .iter()
                    .filter_map(|link| values[link.target as usize])
                    .try_for_each(|it| accumulator.add(it))?;
            }
            accumulator.finish()
        };
        (0..level.nodes.len()).map(over_targets).collect()
    }

    /// The nodes that a formula is worked out for, with their results. With `beyond_level` those are all the nodes
    /// of its variables, as in Dgraph, and not only the level's own.
    fn calculate(&self, formula: &Formula, level: LevelId, beyond_level: bool) -> Result<(NodeSet, Scalars)> {
        let propagated = formula.operands.iter().map(|&variable| self.propagate(variable, level));
        let propagated: Vec<Option<Binding>> = propagated.collect::<Result<_>>()?;
        let operands = formula.operands.iter().zip(&propagated);
        let operands: Vec<&Binding> =
            operands.map(|(&variable, sums)| sums.as_ref().unwrap_or(&self.variables[variable])).collect();

        let per_node: Vec<_> =
            operands.iter().filter(|it| !matches!(it.content, Content::Whole(_))).map(|it| &it.nodes).collect();
        let domain = if beyond_level && !per_node.is_empty() {
            NodeSet::union(per_node)
        } else {
            self.levels[level].nodes.clone()
        };
        let inputs = operands.iter().map(|operand| match &operand.content {
            Content::Whole(value) => Input::Whole(value.as_ref()),
            _ => Input::PerNode(operand.values_at(&domain).collect()),
        });
        let mut values =
            Calculator::new(inputs.collect(), self.options.now).results(&formula.expression, domain.len())?;
        unify_numbers(&mut values)?;
        Ok((domain, values))
    }

    /// Sums a variable down the edges from the level that defines it, if that lies above this one.
    fn propagate(&self, variable: VariableId, level: LevelId) -> Result<Option<Binding>> {
        let (binding, scope) = (&self.variables[variable], self.plan.variables[variable].scope);
        let (mut way_up, mut top) = (Vec::new(), level);
        while self.levels[top].body.scope != scope {
            let Some((parent, column)) = self.levels[top].parent else { return Ok(None) };
            if let Data::Branch(branch) = &self.levels[parent].columns[column].data {
                way_up.push(branch);
            }
            top = parent;
        }
        if way_up.is_empty() || matches!(binding.content, Content::Whole(_)) {
            return Ok(None);
        }
        let numbers =
            binding.values_at(&self.levels[top].nodes).map(|value| value.filter(|it| it.is_number()).cloned());
        let mut sums: Scalars = numbers.collect();
        for branch in way_up.into_iter().rev() {
            let mut below = vec![None; self.levels[branch.level].nodes.len()];
            for (number, links) in sums.iter().zip(branch.links.iter()) {
                let Some(number) = number else { continue };
                checkpoint()?;
                links.iter().try_for_each(|link| add_number(&mut below[link.target as usize], number))?;
            }
            sums = below;
        }
        Ok(Some(Binding::of_values(&self.levels[level].nodes, sums.into_iter())))
    }

    /// Evaluates a block without a function.
    pub(super) fn totals(&mut self, body: &Body) -> Result<Vec<(Rc<Field>, Option<Value>)>> {
        let mut totals: Vec<_> = body.fields.iter().map(|field| (field.clone(), None)).collect();
        let mut order: Vec<usize> = (0..totals.len()).collect();
        order.sort_by_key(|&position| self.rank(&body.fields[position]));
        for position in order {
            let (field, total) = &mut totals[position];
            *total = self.total(field).at(field.span)?;
            self.gather(field.variable, || Ok(Binding::whole(total.clone())))?;
            self.publish()?;
        }
        Ok(totals)
    }

    fn total(&self, field: &Field) -> Result<Option<Value>> {
        match &field.kind {
            FieldKind::Aggregate(aggregation, variable) => {
                let mut accumulator = Accumulator::new(*aggregation);
                for value in self.variables[*variable].all_values() {
                    checkpoint()?;
                    accumulator.add(value)?;
                }
                accumulator.finish()
            }
            FieldKind::Math(formula) => {
                let inputs = formula.operands.iter().map(|&variable| match &self.variables[variable] {
                    Binding { content: Content::Whole(value), .. } => Ok(Input::Whole(value.as_ref())),
                    binding if binding.values().is_empty() => Ok(Input::Whole(None)),
                    _ => {
                        let name = &self.plan.variables[variable].name;
                        Err(Kind::Misuse
                            .error(format!("a block without a function has no node at which to read \"{name}\""))
                            .hint(format!("Aggregate it first, as in total as sum(val({name})).")))
                    }
                });
                let calculator = Calculator::new(inputs.collect::<Result<_>>()?, self.options.now);
                Ok(calculator.results(&formula.expression, 1)?.pop().flatten())
            }
            _ => Ok(None),
        }
    }
}
