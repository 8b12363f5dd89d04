//! Follows edges, and evaluates the level that they lead to.

use super::bindings::add_facet;
use super::reached::Reached;
use super::{Binding, Content, Data, Executor, LevelId};
use crate::error::Result;
use crate::graph::{Edge, NodeSet, Take, Window};
use crate::limits::checkpoint;
use crate::plan::{Cascade, FacetPlan, FacetTest, FacetTestKind, FieldKind, Logic, Recursion, Step, VariableId};
use crate::value::{Facets, Value};

impl Step {
    /// Under `@cascade` nodes are pruned before they are paged, so the page has to wait for the fields.
    pub(super) fn defers_page(&self) -> bool {
        !matches!(self.body.cascade, Cascade::Off) && !self.body.fields.is_empty()
    }
}

impl Executor<'_> {
    /// Follows one edge from every parent at once.
    pub(super) fn follow(&self, edge: &Edge, step: &Step, parents: &NodeSet) -> Result<Reached> {
        let mut reached = if step.facets.is_used() {
            let (lists, facets) = self.graph.links_with_facets(edge, parents)?;
            Reached::new(lists, facets)
        } else {
            Reached::new(self.graph.links(edge, parents, self.window(step))?, Vec::new())
        };
        if let Some(filter) = &step.facets.filter {
            let passes: Vec<bool> = reached.facets.iter().map(|it| facets_pass(filter, it)).collect::<Result<_>>()?;
            reached.links.retain(|link| passes[link.origin as usize]);
            reached.compact();
        }
        reached.narrow(reached.targets.after(step.page.after));
        if let Some(filter) = &step.filter {
            reached.narrow(self.matching(filter, &reached.targets)?);
        }
        if !step.defers_page() && self.sort_and_page(&mut reached, &step.sort, step.page)? {
            reached.compact();
        }
        Ok(reached)
    }

    /// The part of each list that the page can come from, so that a hub is not read in full.
    fn window(&self, step: &Step) -> Window {
        if !self.options.shortcuts {
            return Window::default();
        }
        let in_uid_order = step.filter.is_none() && step.sort.is_empty() && !step.defers_page();
        let take = match step.page.first.filter(|_| in_uid_order) {
            None => Take::All,
            Some(first @ 0..) => Take::First(step.page.offset.saturating_add(first as usize)),
            Some(last) => Take::Last(last.unsigned_abs() as usize),
        };
        Window { after: step.page.after, take }
    }

    /// Evaluates a step's body on the nodes reached, and fills the variables that stand for them.
    pub(super) fn descend(
        &mut self,
        mut reached: Reached,
        step: &Step,
        variable: Option<VariableId>,
        recursion: Option<Recursion>,
    ) -> Result<Data> {
        checkpoint()?;
        if let Some(grouping) = &step.body.grouping {
            self.gather_reached(&reached, &step.facets, variable)?;
            return self.group(grouping, &reached);
        }
        let enclosing = self.enclosing.len();
        self.enclosing.extend(variable.map(|variable| (variable, reached.targets.clone())));
        let level = match recursion {
            Some(recursion) => self.recurse(&step.body, &reached.targets, recursion)?,
            None => self.select(&step.body, &reached.targets)?,
        };
        self.enclosing.truncate(enclosing);

        if step.defers_page() {
            let survives = self.survivors(level);
            reached.links.retain(|link| survives[link.target as usize]);
            self.sort_and_page(&mut reached, &step.sort, step.page)?;
        }
        self.gather_reached(&reached, &step.facets, variable)?;
        for field in step.body.fields.iter().filter(|field| matches!(field.kind, FieldKind::CountUid)) {
            self.gather(field.variable, || Ok(Binding::whole(Some(Value::Int(reached.linked().len() as i64)))))?;
        }
        Ok(Data::Branch(reached.into_branch(level)))
    }

    pub(super) fn gather_reached(
        &mut self,
        reached: &Reached,
        facets: &FacetPlan,
        variable: Option<VariableId>,
    ) -> Result<()> {
        self.gather(variable, || Ok(Binding::of_nodes(reached.linked())))?;
        facets.named.iter().try_for_each(|facet| self.gather(facet.variable, || facet_sums(reached, &facet.key)))
    }

    /// For each node of a level, whether it has all the fields that `@cascade` requires.
    pub(super) fn survivors(&self, level: LevelId) -> Vec<bool> {
        let level = &self.levels[level];
        let mut survives = vec![true; level.nodes.len()];
        for column in level.columns.iter().filter(|column| column.field.required) {
            let applies = column.applies.as_ref().map(|nodes| level.nodes.membership(nodes));
            for (node, survives) in survives.iter_mut().enumerate() {
                *survives &= applies.as_ref().is_some_and(|applies| !applies[node])
                    || match &column.data {
                        Data::Cells(cells) => !cells.get(node).is_empty(),
                        Data::Branch(branch) => !branch.links.get(node).is_empty(),
                        Data::Groups(groups) => groups[node].is_some(),
                        Data::Scalars(scalars) => scalars[node].is_some(),
                        Data::None | Data::Counts(_) => false,
                    };
            }
        }
        survives
    }
}

/// Maps each target to the sum of a facet over the edges that reach it.
fn facet_sums(reached: &Reached, key: &str) -> Result<Binding> {
    let mut sums = vec![None; reached.targets.len()];
    for link in &reached.links.items {
        if let Some(facet) = reached.facets.get(link.origin as usize).and_then(|facets| facets.get(key)) {
            add_facet(&mut sums[link.target as usize], facet).map_err(|error| error.context(key))?;
        }
    }
    let nodes = reached.targets.keep(|position, _| sums[position].is_some());
    Ok(Binding { nodes, content: Content::Facets(sums.into_iter().flatten().collect()) })
}

pub(super) fn facets_pass(filter: &Logic<FacetTest>, facets: &Facets) -> Result<bool> {
    checkpoint()?;
    filter.holds(&mut |test| match (facets.get(&test.key), &test.kind) {
        (None, _) => Ok(false),
        // Facets of one key may differ in type, so an operand that does not fit this one is no fault.
        (Some(facet), FacetTestKind::Compare(comparison)) => Ok(comparison.passes(facet).unwrap_or(false)),
        (Some(facet), FacetTestKind::Terms(matcher)) => matcher.matches(&[("", facet)]),
    })
}
