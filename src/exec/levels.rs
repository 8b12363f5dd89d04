//! Evaluates the fields of one level.

use std::rc::Rc;

use compact_str::CompactString;

use super::edges::facets_pass;
use super::trace::Label;
use super::{Binding, Column, Content, Data, Executor, LevelId};
use crate::error::{At, Kind, Result};
use crate::graph::{Attribute, Cell, Lists, NodeSet, Property};
use crate::limits::checkpoint;
use crate::plan::{Body, FacetPlan, Field, FieldKind, Step};
use crate::schema::Predicate;
use crate::value::Value;

impl Executor<'_> {
    pub(super) fn select(&mut self, body: &Rc<Body>, nodes: &NodeSet) -> Result<LevelId> {
        let level = self.add_level(body, nodes);
        self.read_ahead(body, nodes)?;
        for (field, applies) in self.expanded_fields(body, nodes)? {
            let column = self.column(field, nodes, applies)?;
            if let Data::Branch(branch) = &column.data {
                self.levels[branch.level].parent = Some((level, self.levels[level].columns.len()));
            }
            self.levels[level].columns.push(column);
        }
        Ok(level)
    }

    pub(super) fn read_ahead(&self, body: &Body, nodes: &NodeSet) -> Result<()> {
        if !(self.options.shortcuts && self.prints) || body.fields.len() < 2 {
            return Ok(());
        }
        let (mut edges, mut properties) = (Vec::new(), Vec::new());
        for field in &body.fields {
            match &field.kind {
                FieldKind::Edge(edge, step) | FieldKind::Count(Attribute::Edge(edge), step)
                    if !step.facets.is_used() =>
                {
                    edges.push(edge);
                }
                FieldKind::Values(property, facets) if !facets.is_used() && !self.has_just_read(property) => {
                    properties.push(property);
                }
                _ => {}
            }
        }
        self.graph.expect(&edges, &properties, nodes)
    }

    pub(super) fn column(&mut self, field: Rc<Field>, nodes: &NodeSet, applies: Option<NodeSet>) -> Result<Column> {
        checkpoint()?;
        let asked = applies.as_ref().unwrap_or(nodes);
        let is_read = !matches!(field.kind, FieldKind::Uid | FieldKind::CountUid) && !field.is_derived();
        let started =
            if is_read { self.start_step(|| Label::Name(field.key.clone()), Some(asked.len())) } else { None };
        let data = self.data(&field, asked, nodes).at(field.span)?;
        let (method, found) = match &data {
            Data::Branch(branch) => ("edges", Some(self.levels[branch.level].nodes.len())),
            Data::Cells(cells) => ("values", Some(cells.items.len())),
            Data::Counts(_) => ("counts", None),
            Data::Groups(_) => ("groups", None),
            Data::Scalars(_) | Data::None => ("", None),
        };
        self.end_step(started, method, found);
        Ok(Column { field, data, applies })
    }

    /// Reads a field for the nodes that it is `asked` of, among all `nodes` of the level.
    fn data(&mut self, field: &Field, asked: &NodeSet, nodes: &NodeSet) -> Result<Data> {
        let is_needed = self.prints || field.required || field.variable.is_some();
        Ok(match &field.kind {
            FieldKind::Edge(edge, step) => {
                let mut reached = self.follow(edge, step, asked)?;
                reached.links = reached.links.spread(asked, nodes);
                self.descend(reached, step, field.variable, None)?
            }
            _ if !is_needed => Data::None,
            FieldKind::Uid => {
                self.gather(field.variable, || Ok(Binding::of_nodes(nodes.clone())))?;
                Data::None
            }
            FieldKind::Values(property, facets) => {
                let cells = self.cells(property, facets, asked)?.spread(asked, nodes);
                self.gather(field.variable, || single_values(&cells, nodes, &field.key))?;
                Data::Cells(cells)
            }
            FieldKind::Count(attribute, step) => self.counts(field, self.count(attribute, step, nodes)?, nodes)?,
            FieldKind::CountPredicateNames => {
                self.counts(field, self.predicate_names(nodes)?.iter().map(Vec::len).collect(), nodes)?
            }
            FieldKind::PredicateNames => self.names(field, nodes)?,
            FieldKind::CheckPassword(predicate, guess) => {
                let outcomes = self.check_passwords(predicate, guess, nodes)?;
                let as_numbers = outcomes.iter().map(|right| right.map(|right| Value::Int(right.into())));
                self.gather(field.variable, || Ok(Binding::of_values(nodes, as_numbers)))?;
                // A node without a password fails the check, but for @cascade it lacks the field.
                let without_password = (!field.required).then_some(false);
                Data::Scalars(outcomes.iter().map(|right| right.or(without_password).map(Value::Bool)).collect())
            }
            FieldKind::CountUid | FieldKind::Absent | FieldKind::Expand(..) => Data::None,
            FieldKind::Val(_) | FieldKind::Math(_) | FieldKind::Aggregate(..) => Data::None,
        })
    }

    fn cells(&self, property: &Property, facets: &FacetPlan, nodes: &NodeSet) -> Result<Lists<Cell>> {
        if !facets.is_used() {
            return self.values(property, nodes);
        }
        let mut cells = self.graph.values(property, nodes, true)?;
        if let Some(filter) = &facets.filter {
            let passes = cells.items.iter().map(|cell| cell.facets().map_or(Ok(false), |it| facets_pass(filter, it)));
            let mut passes = passes.collect::<Result<Vec<bool>>>()?.into_iter();
            cells.retain(|_| passes.next() == Some(true));
        }
        Ok(cells)
    }

    fn count(&self, attribute: &Attribute, step: &Step, nodes: &NodeSet) -> Result<Vec<usize>> {
        let is_narrowed = step.filter.is_some() || !step.page.is_whole() && !step.page.capped;
        match attribute {
            Attribute::Edge(edge) if is_narrowed || step.facets.filter.is_some() => {
                Ok(self.follow(edge, step, nodes)?.links.iter().map(<[_]>::len).collect())
            }
            Attribute::Property(property) if step.facets.filter.is_some() => {
                Ok(self.cells(property, &step.facets, nodes)?.iter().map(<[_]>::len).collect())
            }
            _ => self.graph.counts(attribute, nodes),
        }
    }

    fn counts(&mut self, field: &Field, counts: Vec<usize>, nodes: &NodeSet) -> Result<Data> {
        let values = counts.iter().map(|&count| Value::Int(count as i64));
        self.gather(field.variable, || {
            Ok(Binding { nodes: nodes.clone(), content: Content::Values(values.collect()) })
        })?;
        Ok(Data::Counts(counts))
    }

    /// For each node, its predicates in the order of their names.
    fn predicate_names(&self, nodes: &NodeSet) -> Result<Vec<Vec<CompactString>>> {
        let mut names = vec![Vec::new(); nodes.len()];
        for predicate in self.graph.schema()?.iter() {
            let counts = self.graph.counts(&Attribute::whole(predicate), nodes)?;
            for (names, _) in names.iter_mut().zip(counts).filter(|(_, count)| *count > 0) {
                names.push(predicate.name.clone());
            }
        }
        Ok(names)
    }

    fn names(&mut self, field: &Field, nodes: &NodeSet) -> Result<Data> {
        let names = self.predicate_names(nodes)?;
        self.gather(field.variable, || {
            let holders = nodes.keep(|position, _| !names[position].is_empty());
            Ok(Binding { nodes: holders, content: Content::Names(names.concat()) })
        })?;
        let mut cells = Lists::with_capacity(nodes.len());
        for (position, names) in names.into_iter().enumerate() {
            cells.items.extend(names.into_iter().map(|name| Cell { value: Value::String(name), labels: None }));
            cells.close_until(position + 1);
        }
        Ok(Data::Cells(cells))
    }

    /// `None` for a node without a password.
    pub(super) fn check_passwords(
        &self,
        predicate: &Rc<Predicate>,
        guess: &str,
        nodes: &NodeSet,
    ) -> Result<Vec<Option<bool>>> {
        let counts = self.graph.counts(&Attribute::whole(predicate), nodes)?;
        let check = |(&node, count)| {
            checkpoint()?;
            (count > 0).then(|| self.graph.check_password(predicate, node, guess)).transpose()
        };
        nodes.iter().zip(counts).map(check).collect()
    }
}

fn single_values(cells: &Lists<Cell>, nodes: &NodeSet, key: &str) -> Result<Binding> {
    if cells.iter().any(|own| own.len() > 1) {
        return Err(Kind::Misuse
            .error(format!("a variable holds one value for each node, but a node has several for \"{key}\"")));
    }
    Ok(Binding::of_values(nodes, cells.iter().map(|own| own.first().map(|cell| cell.value.clone()))))
}
