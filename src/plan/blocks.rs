//! Plans the blocks at the top of a query.

use std::rc::Rc;

use foldhash::HashSet;

use super::parameters::{parse_count, parse_float};
use super::{Block, BlockKind, Cascade, FieldKind, Planner, Recursion, Shortest, Step, Use};
use crate::error::{Kind, Result};
use crate::limits::checkpoint;
use crate::syntax::{self, Root, Selection};
use crate::value::{ScalarType, Value};

impl Planner<'_> {
    pub(super) fn blocks(&mut self, written: &[syntax::Block]) -> Result<Vec<Block>> {
        let (mut blocks, mut names) = (Vec::new(), HashSet::default());
        for (position, block) in written.iter().enumerate() {
            checkpoint()?;
            let name = &block.name;
            let prints = name.text != "var";
            if prints && !matches!(block.root, Root::Shortest(_)) && !names.insert(&name.text) {
                return Err(Kind::DuplicateName.error(format!("two blocks are named \"{}\"", name.text)).at(name.span));
            }
            if block.selection.facets.is_some() || block.selection.facet_filter.is_some() {
                return Err(Kind::Misuse.error("@facets belongs on a field, not on a block").at(name.span));
            }
            self.variables.block = Some(position);
            let scope = self.variables.open_scope(None);
            let variable = self.variables.define(block.variable.as_ref(), scope, &[])?;
            let kind = match &block.root {
                Root::Function(function) => BlockKind::Nodes {
                    root: self.root(function)?,
                    step: self.step(&block.selection, scope, &Cascade::Off)?,
                    recursion: self.recursion(&block.selection)?,
                    ignore_reflex: block.selection.ignore_reflex,
                },
                Root::Empty => BlockKind::Totals(self.totals(block, scope)?),
                Root::Shortest(arguments) => {
                    let step = self.step(&block.selection, scope, &Cascade::Off)?;
                    BlockKind::Shortest(self.shortest(arguments, &step, name)?)
                }
            };
            blocks.push(Block { name: name.text.clone(), prints, variable, kind });
        }
        self.variables.block = None;
        Ok(blocks)
    }

    fn recursion(&self, selection: &Selection) -> Result<Option<Recursion>> {
        let Some(recurse) = &selection.recurse else { return Ok(None) };
        let depth = self.parameters.optional(recurse.depth.as_ref(), parse_count)?.filter(|&depth| depth > 0);
        let looping =
            self.parameters.optional(recurse.looping.as_ref(), |text| Value::parse(text, ScalarType::Bool))?;
        let looping = looping == Some(Value::Bool(true));
        if looping && depth.is_none() {
            return Err(Kind::InvalidArgument.error("@recurse with loop: true needs a depth").at(recurse.span));
        }
        match selection.fields.iter().find(|field| !field.selection.fields.is_empty()) {
            Some(nested) => Err(Kind::Misuse
                .error("a field under @recurse cannot have a block of its own")
                .at(nested.span)
                .hint("List all fields on one level; they apply to every node reached.")),
            None => Ok(Some(Recursion { depth, looping })),
        }
    }

    fn totals(&mut self, block: &syntax::Block, scope: super::ScopeId) -> Result<Rc<super::Body>> {
        let is_total = |field: &&syntax::Field| {
            matches!(field.kind, syntax::FieldKind::Aggregate(..) | syntax::FieldKind::Math(_))
        };
        if let Some(other) = block.selection.fields.iter().find(|field| !is_total(field)) {
            return Err(Kind::Misuse
                .error(format!(
                    "the block \"{}\" has no function, so it can only hold aggregates and math()",
                    block.name.text
                ))
                .at(other.span)
                .hint("Start it from some nodes, such as q(func: has(name))."));
        }
        self.body(&block.selection, scope, Cascade::Off, Use::Anywhere).map(Rc::new)
    }

    fn shortest(&mut self, written: &syntax::Shortest, step: &Step, name: &syntax::Name) -> Result<Shortest> {
        let mut edges = Vec::new();
        for field in &step.body.fields {
            if matches!(field.kind, FieldKind::Expand(..)) {
                return Err(Kind::Misuse.error("a shortest path needs its edges by name, not expand()").at(field.span));
            }
            let FieldKind::Edge(edge, step) = &field.kind else { continue };
            if step.facets.named.len() > 1 {
                return Err(Kind::Misuse
                    .error("an edge of a shortest path takes one facet as its weight")
                    .at(field.span));
            }
            edges.push((edge.clone(), step.clone()));
        }
        let paths = self.parameters.optional(written.paths.as_ref(), parse_count)?.unwrap_or(1).max(1);
        let min_weight = self.parameters.optional(written.min_weight.as_ref(), parse_float)?;
        let max_weight = self.parameters.optional(written.max_weight.as_ref(), parse_float)?;
        let (min_weight, max_weight) = if paths > 1 { (min_weight, max_weight) } else { (None, None) };
        Ok(Shortest {
            from: self.nodes(std::slice::from_ref(&written.from), false, Use::FromOtherBlock)?,
            to: self.nodes(std::slice::from_ref(&written.to), false, Use::FromOtherBlock)?,
            edges,
            paths,
            max_edges: self.parameters.optional(written.depth.as_ref(), parse_count)?.unwrap_or(usize::MAX),
            weights: min_weight.unwrap_or(f64::NEG_INFINITY)..=max_weight.unwrap_or(f64::INFINITY),
            span: name.span,
        })
    }
}
