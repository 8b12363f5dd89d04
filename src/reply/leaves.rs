//! What a node prints apart from its edges, as keys and leaves that the plain and the flat shape both use.

use std::collections::BTreeSet;

use super::Sink;
use crate::Uid;
use crate::exec::{Column, Data, Group, GroupKey};
use crate::graph::Cell;
use crate::plan::{FacetPlan, FieldKind, Grouping};
use crate::syntax::Languages;
use crate::value::{Facets, Value};

/// `name@lang|facet`, without the parts that are empty.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key<'a> {
    name: &'a str,
    lang: &'a str,
    facet: &'a str,
}

impl<'a> Key<'a> {
    pub fn plain(name: &'a str) -> Key<'a> {
        Key { name, lang: "", facet: "" }
    }

    #[inline]
    pub fn write(&self, sink: &mut impl Sink) {
        let mark = |part: &str, mark| if part.is_empty() { "" } else { mark };
        if self.lang.is_empty() && self.facet.is_empty() {
            sink.key(&[self.name]);
        } else {
            sink.key(&[self.name, mark(self.lang, "@"), self.lang, mark(self.facet, "|"), self.facet]);
        }
    }
}

#[derive(Clone, Copy)]
pub enum Leaf<'a> {
    Uid(Uid),
    Count(usize),
    Value(&'a Value),
    List(&'a [Cell]),
    /// One facet of a list's members, by their positions.
    FacetMap(&'a [Cell], &'a str),
    Groups(&'a Grouping, &'a [Group]),
}

impl Leaf<'_> {
    #[inline]
    pub fn write(&self, sink: &mut impl Sink) {
        match *self {
            Leaf::Uid(uid) => sink.string(&crate::uid::format(uid)),
            Leaf::Count(count) => sink.int(count as i64),
            Leaf::Value(value) => sink.value(value),
            Leaf::List(cells) => {
                sink.open_array();
                cells.iter().for_each(|cell| sink.value(&cell.value));
                sink.close();
            }
            Leaf::FacetMap(cells, key) => {
                sink.open_object();
                for (position, cell) in cells.iter().enumerate() {
                    if let Some(facet) = cell.facets().and_then(|facets| facets.get(key)) {
                        sink.key(&[itoa::Buffer::new().format(position)]);
                        sink.value(facet);
                    }
                }
                sink.close();
            }
            Leaf::Groups(grouping, groups) => {
                sink.open_array();
                groups.iter().for_each(|group| write_group(grouping, group, sink));
                sink.close();
            }
        }
    }
}

fn write_group(grouping: &Grouping, group: &Group, sink: &mut impl Sink) {
    sink.open_object();
    for ((name, _), key) in grouping.keys.iter().zip(&group.keys) {
        let Some(key) = key else { continue };
        sink.key(&[name]);
        match key {
            GroupKey::Node(uid) => Leaf::Uid(*uid).write(sink),
            GroupKey::Value(value) => sink.value(value),
        }
    }
    for (total, value) in grouping.totals.iter().zip(&group.totals) {
        let Some(value) = value else { continue };
        sink.key(&[&total.key]);
        sink.value(value);
    }
    sink.close();
}

/// Gives what a column prints for the node at this position. When `flat`, most fields need an alias to print.
#[inline]
pub fn each_leaf<'a>(column: &'a Column, node: usize, uid: Uid, flat: bool, emit: &mut impl FnMut(Key<'a>, Leaf<'a>)) {
    let field = &*column.field;
    let (key, prints) = (Key::plain(&field.key), !flat || field.flat);
    match (&field.kind, &column.data) {
        (FieldKind::Values(property, plan), Data::Cells(cells)) if !property.predicate.list => {
            for cell in cells.get(node) {
                let lang = if property.languages == Languages::All { cell.lang().unwrap_or_default() } else { "" };
                if prints {
                    emit(Key { lang, ..key }, Leaf::Value(&cell.value));
                }
                if let Some(facets) = cell.facets() {
                    each_facet(Key { lang, ..key }, plan, facets, emit);
                }
            }
        }
        (kind, Data::Cells(cells)) => {
            let cells = cells.get(node);
            if prints && !cells.is_empty() {
                emit(key, Leaf::List(cells));
            }
            if let FieldKind::Values(_, plan) = kind {
                each_facet_map(key, plan, cells, emit);
            }
        }
        _ if !prints => {}
        (FieldKind::Uid, _) => emit(key, Leaf::Uid(uid)),
        (_, Data::Counts(counts)) => emit(key, Leaf::Count(counts[node])),
        (_, Data::Scalars(values)) => values[node].iter().for_each(|value| emit(key, Leaf::Value(value))),
        _ => {}
    }
}

/// The facets that the plan prints, each with the key it prints under and its own name.
fn printed_facets<'a>(owner: Key<'a>, plan: &'a FacetPlan) -> impl Iterator<Item = (Key<'a>, &'a str)> {
    let named = plan.named.iter().filter(|facet| !plan.all || facet.alias.is_some());
    named.map(move |it| (it.alias.as_deref().map_or(Key { facet: &it.key, ..owner }, Key::plain), it.key.as_str()))
}

pub fn each_facet<'a>(
    owner: Key<'a>,
    plan: &'a FacetPlan,
    facets: &'a Facets,
    emit: &mut impl FnMut(Key<'a>, Leaf<'a>),
) {
    if plan.all {
        facets.iter().for_each(|(facet, value)| emit(Key { facet, ..owner }, Leaf::Value(value)));
    }
    for (key, facet) in printed_facets(owner, plan) {
        facets.get(facet).into_iter().for_each(|value| emit(key, Leaf::Value(value)));
    }
}

fn each_facet_map<'a>(
    owner: Key<'a>,
    plan: &'a FacetPlan,
    cells: &'a [Cell],
    emit: &mut impl FnMut(Key<'a>, Leaf<'a>),
) {
    let present: BTreeSet<&str> =
        cells.iter().filter_map(Cell::facets).flat_map(Facets::iter).map(|(key, _)| key).collect();
    if plan.all {
        present.iter().for_each(|&facet| emit(Key { facet, ..owner }, Leaf::FacetMap(cells, facet)));
    }
    for (key, facet) in printed_facets(owner, plan).filter(|(_, facet)| present.contains(facet)) {
        emit(key, Leaf::FacetMap(cells, facet));
    }
}
