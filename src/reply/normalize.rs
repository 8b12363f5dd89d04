//! `@normalize`: one flat row for each path.

use super::Sink;
use super::leaves::{Key, Leaf, each_leaf};
use super::nodes::{GROUPS_KEY, Printer, Targets};
use crate::error::Result;
use crate::exec::{Branch, Data, Link};
use crate::limits::checkpoint;

type Row<'a> = Vec<(Key<'a>, Leaf<'a>)>;

/// No member of a row takes less room in a reply, so a product that is too large is refused before it is made.
const SMALLEST_MEMBER: usize = 6;

pub fn write_rows<'a>(printer: &mut Printer<'a>, targets: Targets<'a>, sink: &mut impl Sink) -> Result<()> {
    each_row(printer, targets, &mut |printer, row| {
        write_row(&row, sink);
        checkpoint()?;
        printer.check_size(sink.size())
    })
}

fn each_row<'a>(
    printer: &mut Printer<'a>,
    targets: Targets<'a>,
    emit: &mut dyn FnMut(&Printer<'a>, Row<'a>) -> Result<()>,
) -> Result<()> {
    if let Some(groups) = targets.groups() {
        return emit(printer, vec![(Key::plain(GROUPS_KEY), groups)]);
    }
    let Data::Branch(branch) = targets.data else { return Ok(()) };
    let links = branch.links.get(targets.parent);
    let counts = printer.counts(targets, branch).filter(|field| field.flat);
    let mut counts: Vec<Row> = counts.map(|field| vec![(Key::plain(&field.key), Leaf::Count(links.len()))]).collect();
    if targets.is_root {
        counts.drain(..).try_for_each(|row| emit(printer, row))?;
    }
    for &link in links {
        printer.visit(branch.level, link.target as usize, |printer| {
            let rows = node_rows(printer, targets, branch, link)?;
            let prints = !rows.is_empty();
            rows.into_iter().try_for_each(|row| emit(printer, row)).map(|()| prints)
        })?;
    }
    counts.into_iter().try_for_each(|row| emit(printer, row))
}

/// The node's own fields, times the rows of each of its edges that has any.
fn node_rows<'a>(
    printer: &mut Printer<'a>,
    targets: Targets<'a>,
    branch: &'a Branch,
    link: Link,
) -> Result<Vec<Row<'a>>> {
    let (level, node) = (&printer.levels[branch.level], link.target as usize);
    let mut own = Row::new();
    for column in &level.columns {
        each_leaf(column, node, level.nodes[node], true, &mut |key, leaf| own.push((key, leaf)));
    }
    let mut rows = vec![own];
    for edge in level.columns.iter().filter_map(|column| Targets::of(column, node)) {
        let (mut below, mut members) = (Vec::new(), 0);
        each_row(printer, edge, &mut |printer, row| {
            members += row.len();
            below.push(row);
            printer.check_size(members * SMALLEST_MEMBER)
        })?;
        if below.is_empty() {
            continue;
        }
        let own_members: usize = rows.iter().map(Vec::len).sum();
        let product = own_members.saturating_mul(below.len()).saturating_add(members.saturating_mul(rows.len()));
        printer.check_size(product.saturating_mul(SMALLEST_MEMBER))?;
        let joined =
            rows.iter().flat_map(|row| below.iter().map(move |more| checkpoint().map(|()| [&row[..], more].concat())));
        rows = joined.collect::<Result<_>>()?;
    }
    rows.retain(|row| !row.is_empty());
    for row in &mut rows {
        targets.each_facet(branch, link, &mut |key, leaf| row.push((key, leaf)));
    }
    Ok(rows)
}

/// A key that occurs several times prints once, with all its values in a list.
fn write_row(row: &Row, sink: &mut impl Sink) {
    const MOST_COMPARED_IN_PAIRS: usize = 32;
    let is_repeat = |position: usize| row[..position].iter().any(|(earlier, _)| *earlier == row[position].0);
    sink.open_object();
    if row.len() <= MOST_COMPARED_IN_PAIRS && !(0..row.len()).any(is_repeat) {
        for (key, leaf) in row {
            key.write(sink);
            leaf.write(sink);
        }
    } else {
        let mut members: Vec<_> = row.iter().enumerate().map(|(position, (key, leaf))| (key, position, leaf)).collect();
        members.sort_unstable_by_key(|&(key, position, _)| (key, position));
        let mut groups: Vec<_> = members.chunk_by(|a, b| a.0 == b.0).collect();
        groups.sort_unstable_by_key(|same| same[0].1);
        for same in groups {
            same[0].0.write(sink);
            match same {
                [(.., leaf)] => leaf.write(sink),
                _ => write_list(same.iter().map(|&(.., leaf)| leaf), sink),
            }
        }
    }
    sink.close();
}

fn write_list<'a>(leaves: impl Iterator<Item = &'a Leaf<'a>>, sink: &mut impl Sink) {
    sink.open_array();
    for leaf in leaves {
        match leaf {
            Leaf::List(cells) => cells.iter().for_each(|cell| sink.value(&cell.value)),
            other => other.write(sink),
        }
    }
    sink.close();
}
