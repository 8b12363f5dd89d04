//! Prints nodes in the shape of the query. A node that prints nothing is left out, and so is an edge without nodes.

use std::rc::Rc;

use super::leaves::{Key, Leaf, each_facet, each_leaf};
use super::{Sink, normalize};
use crate::Uid;
use crate::error::Result;
use crate::exec::{Branch, Column, Data, Level, LevelId, Link};
use crate::graph::{Direction, Edge};
use crate::limits::{Limit, checkpoint};
use crate::plan::{Field, FieldKind, Step};

pub const GROUPS_KEY: &str = "@groupby";

/// Walks the paths through one block's levels.
pub struct Printer<'a> {
    pub levels: &'a [Level],
    /// Whether every node that prints shows its uid.
    pub debug: bool,
    /// The nodes on the path so far, kept only under `@ignorereflex`.
    ancestors: Option<Vec<Uid>>,
    /// By level and node, those known to print nothing, which may be reached along very many paths.
    silent: foldhash::HashMap<LevelId, Vec<bool>>,
    size_limit: usize,
}

/// One parent's targets along an edge, or a block's root nodes.
#[derive(Clone, Copy)]
pub struct Targets<'a> {
    pub key: &'a str,
    pub step: &'a Step,
    pub data: &'a Data,
    pub parent: usize,
    pub is_root: bool,
}

impl<'a> Targets<'a> {
    pub fn of(column: &'a Column, parent: usize) -> Option<Targets<'a>> {
        let FieldKind::Edge(_, step) = &column.field.kind else { return None };
        Some(Targets { key: &column.field.key, step, data: &column.data, parent, is_root: false })
    }

    pub fn groups(&self) -> Option<Leaf<'a>> {
        let (Data::Groups(groups), Some(grouping)) = (self.data, &self.step.body.grouping) else { return None };
        groups[self.parent].as_deref().filter(|groups| !groups.is_empty()).map(|groups| Leaf::Groups(grouping, groups))
    }

    pub fn each_facet(&self, branch: &'a Branch, link: Link, emit: &mut impl FnMut(Key<'a>, Leaf<'a>)) {
        if let Some(facets) = branch.facets.get(link.origin as usize) {
            each_facet(Key::plain(self.key), &self.step.facets, facets, emit);
        }
    }
}

impl<'a> Printer<'a> {
    pub fn new(levels: &'a [Level], ignore_reflex: bool, debug: bool) -> Printer<'a> {
        let (ancestors, size_limit) = (ignore_reflex.then(Vec::new), Limit::ReplySize.get());
        Printer { levels, debug, ancestors, silent: Default::default(), size_limit }
    }

    /// Writes the members of the array that is open.
    pub fn members(&mut self, targets: Targets<'a>, sink: &mut impl Sink) -> Result<()> {
        if let Some(groups) = targets.groups() {
            write_object(&[(Key::plain(GROUPS_KEY), groups)], sink);
        }
        let Data::Branch(branch) = targets.data else { return Ok(()) };
        if targets.step.body.normalize {
            return normalize::write_rows(self, targets, sink);
        }
        let links = branch.links.get(targets.parent);
        let counts = self.counts(targets, branch).map(|field| [(Key::plain(&field.key), Leaf::Count(links.len()))]);
        let counts: Vec<_> = counts.collect();
        if targets.is_root {
            counts.iter().for_each(|count| write_object(count, sink));
        }
        if counts.len() < self.levels[branch.level].columns.len() {
            links.iter().try_for_each(|&link| self.node(None, targets, branch, link, sink))?;
        }
        if !targets.is_root {
            counts.iter().for_each(|count| write_object(count, sink));
        }
        Ok(())
    }

    /// The `count(uid)` fields that print for these targets.
    pub fn counts(&self, targets: Targets<'a>, branch: &'a Branch) -> impl Iterator<Item = &'a Rc<Field>> + use<'a> {
        let prints = targets.is_root || !branch.links.get(targets.parent).is_empty();
        let fields = self.levels[branch.level].body.fields.iter();
        fields.filter(move |field| prints && matches!(field.kind, FieldKind::CountUid))
    }

    /// Runs `print` on a node unless it is hidden or known to be silent. `print` says whether it printed anything.
    #[inline]
    pub fn visit(&mut self, level: LevelId, node: usize, print: impl FnOnce(&mut Self) -> Result<bool>) -> Result<()> {
        checkpoint()?;
        let nodes = &self.levels[level].nodes;
        match &mut self.ancestors {
            Some(ancestors) if ancestors.contains(&nodes[node]) => {}
            Some(ancestors) => {
                ancestors.push(nodes[node]);
                print(self)?;
                self.ancestors.as_mut().map(Vec::pop);
            }
            None if self.silent.get(&level).is_some_and(|silent| silent[node]) => {}
            None => {
                if !print(self)? {
                    self.silent.entry(level).or_insert_with(|| vec![false; nodes.len()])[node] = true;
                }
            }
        }
        Ok(())
    }

    pub fn check_size(&self, size: usize) -> Result<()> {
        if size > self.size_limit { Err(Limit::ReplySize.exceeded()) } else { Ok(()) }
    }

    /// Writes one node as an object, under `key` unless it is a member of an array.
    fn node(
        &mut self,
        key: Option<&str>,
        targets: Targets<'a>,
        branch: &'a Branch,
        link: Link,
        sink: &mut impl Sink,
    ) -> Result<()> {
        self.visit(branch.level, link.target as usize, |printer| {
            key.into_iter().for_each(|key| sink.key(&[key]));
            sink.open_object();
            printer.fields(targets, branch, link, sink)?;
            printer.check_size(sink.size())?;
            Ok(sink.close_unless_empty())
        })
    }

    /// Fills the object that is open.
    fn fields(&mut self, targets: Targets<'a>, branch: &'a Branch, link: Link, sink: &mut impl Sink) -> Result<()> {
        let (level, node) = (&self.levels[branch.level], link.target as usize);
        let uid = level.nodes[node];
        for (position, column) in level.columns.iter().enumerate() {
            match Targets::of(column, node) {
                Some(edge) => self.edge(edge, &level.columns, position, sink)?,
                None => each_leaf(column, node, uid, false, &mut |key, leaf| write_member(key, leaf, sink)),
            }
        }
        if !sink.is_empty() {
            targets.each_facet(branch, link, &mut |key, leaf| write_member(key, leaf, sink));
            if self.debug && !level.columns.iter().any(|column| column.field.key == "uid") {
                write_member(Key::plain("uid"), Leaf::Uid(uid), sink);
            }
        }
        Ok(())
    }

    fn edge(
        &mut self,
        targets: Targets<'a>,
        columns: &'a [Column],
        position: usize,
        sink: &mut impl Sink,
    ) -> Result<()> {
        // A grouped edge shares one list with the plain edge of its name.
        let is_grouped = |column: &Column| matches!(column.data, Data::Groups(_));
        let is_twin =
            |other: &&Column| is_grouped(other) != is_grouped(&columns[position]) && other.field.key == targets.key;
        if columns[..position].iter().any(|other| is_twin(&other)) {
            return Ok(());
        }
        let twin = columns[position..].iter().find(is_twin).and_then(|twin| Targets::of(twin, targets.parent));

        if let (FieldKind::Edge(edge, step), Data::Branch(branch), None) =
            (&columns[position].field.kind, targets.data, twin)
        {
            match branch.links.get(targets.parent) {
                [] => return Ok(()),
                &[link] if is_single(edge, step) && self.counts(targets, branch).next().is_none() => {
                    return self.node(Some(targets.key), targets, branch, link, sink);
                }
                _ => {}
            }
        }
        sink.key(&[targets.key]);
        sink.open_array();
        [targets].into_iter().chain(twin).try_for_each(|targets| self.members(targets, sink))?;
        sink.close_unless_empty();
        Ok(())
    }
}

/// Whether the edge prints as an object rather than a list.
fn is_single(edge: &Edge, step: &Step) -> bool {
    !edge.predicate.list && edge.direction == Direction::Forward && !step.body.normalize
}

#[inline]
fn write_member(key: Key, leaf: Leaf, sink: &mut impl Sink) {
    key.write(sink);
    leaf.write(sink);
}

fn write_object(members: &[(Key, Leaf)], sink: &mut impl Sink) {
    sink.open_object();
    members.iter().for_each(|&(key, leaf)| write_member(key, leaf, sink));
    sink.close();
}
