//! Reads values, from packed blocks or from rows, and picks those of the languages asked for.

use std::ops::ControlFlow::{Break, Continue};

use compact_str::CompactString;

use super::blocks::Blocks;
use super::edges::storable;
use super::{Rows, Store, ValueRow};
use crate::Uid;
use crate::error::Result;
use crate::graph::{Cell, Finder, Flow, Labels, Lists, NodeSet, Property};
use crate::index::Nearest;
use crate::limits::checkpoint;
use crate::packed::key::{self, Family};
use crate::packed::values::{self, Packed};
use crate::packed::{EntryRef, KeyRange, Slots};
use crate::schema::{Predicate, PredicateId};
use crate::syntax::Languages;
use crate::value::{Facets, Value};

/// For so few nodes their rows are quicker to read than their blocks, above all a block with many patches.
const FEW_NODES: usize = 1;

/// A stored value in the predicate's type; `None` if a change of type has left it without a reading.
#[inline]
pub fn read_value(predicate: &Predicate, stored: &[u8]) -> Result<Option<Value>> {
    let value = Value::decode(stored)?;
    Ok(match predicate.scalar_type {
        Some(wanted) if wanted != value.scalar_type() => value.convert(wanted).ok(),
        _ => Some(value),
    })
}

/// Visits a predicate's values past a subject, some whole subjects at a time. The visitor may use the database.
pub fn value_batches(
    rows: &dyn Rows,
    predicate: PredicateId,
    mut after: Uid,
    mut visit: impl FnMut(Vec<ValueRow>) -> Flow,
) -> Result<()> {
    const BATCH_BYTES: usize = 1 << 20;
    loop {
        let (mut batch, mut bytes) = (Vec::new(), 0);
        rows.values_after(predicate, after, &mut |row| {
            checkpoint()?;
            if bytes >= BATCH_BYTES && row.subject != after {
                return Ok(Break(()));
            }
            after = row.subject;
            bytes += size_of::<ValueRow>() + row.value.len() + row.facets.len();
            batch.push(row.into_owned());
            Ok(Continue(()))
        })?;
        if batch.is_empty() || visit(batch)?.is_break() || bytes < BATCH_BYTES {
            return Ok(());
        }
    }
}

pub fn offer_vectors(rows: &dyn Rows, predicate: &Predicate, nearest: &mut Nearest) -> Result<()> {
    rows.values_after(predicate.id, 0, &mut |row| {
        checkpoint()?;
        if let Some(vector) = Value::stored_vector(row.value) {
            nearest.offer(row.subject, vector)?;
        } else if let Some(Value::Vector(vector)) = read_value(predicate, row.value)? {
            nearest.offer(row.subject, &vector.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<_>>())?;
        }
        Ok(Continue(()))
    })
}

/// A value as a block or a row has it.
trait Raw {
    fn lang(&self) -> &[u8];
    fn stored(&self) -> &[u8];
    fn facets(&self) -> &[u8];
}

impl Raw for Packed<'_> {
    fn lang(&self) -> &[u8] {
        self.lang
    }

    fn stored(&self) -> &[u8] {
        self.stored
    }

    fn facets(&self) -> &[u8] {
        &[]
    }
}

impl Raw for ValueRow {
    fn lang(&self) -> &[u8] {
        self.lang.as_bytes()
    }

    fn stored(&self) -> &[u8] {
        &self.value
    }

    fn facets(&self) -> &[u8] {
        &self.facets
    }
}

/// Those of one node's values that the property asks for.
#[inline]
fn chosen<'a, R: Raw>(property: &Property, values: &'a [R]) -> &'a [R] {
    let tagged = |tag: &[u8]| values.iter().find(|value| value.lang() == tag);
    let one = match &property.languages {
        // A list has no tags, unless it was once a single value.
        Languages::Untagged if property.predicate.list => {
            return &values[..values.iter().take_while(|value| value.lang().is_empty()).count()];
        }
        Languages::All => return values,
        Languages::Untagged => values.first().filter(|value| value.lang().is_empty()),
        Languages::Preferred { tags, or_any } => {
            tags.iter().find_map(|tag| tagged(tag.as_bytes())).or(values.first().filter(|_| *or_any))
        }
    };
    one.map_or(&[], std::slice::from_ref)
}

/// Appends one node's cells. Fails, with `false`, if one of the values is not in its block.
#[inline]
fn push_cells<R: Raw>(property: &Property, values: &[R], with_facets: bool, cells: &mut Vec<Cell>) -> Result<bool> {
    let (values, start) = (chosen(property, values), cells.len());
    if values.iter().any(|value| value.stored().is_empty()) {
        return Ok(false);
    }
    let labelled =
        with_facets || matches!(property.languages, Languages::All | Languages::Preferred { or_any: true, .. });
    for raw in values {
        let Some(value) = read_value(&property.predicate, raw.stored())? else { continue };
        let labels = if labelled {
            let facets = if with_facets { Facets::decode(raw.facets())? } else { Facets::default() };
            Some(Box::new(Labels { lang: CompactString::from_utf8_lossy(raw.lang()), facets }))
        } else {
            None
        };
        cells.push(Cell { value, labels });
    }
    if property.predicate.list && cells.len() > start + 1 {
        let mut members = cells.split_off(start);
        members.sort_by(|a, b| a.value.total_order(&b.value));
        members.dedup_by(|a, b| a.value == b.value);
        if with_facets {
            members.sort_by_cached_key(|member| fingerprint(&member.value));
        }
        cells.append(&mut members);
    }
    Ok(true)
}

/// Dgraph's order within a list. A list's facets are keyed by position, so with them the order is part of the answer.
fn fingerprint(value: &Value) -> u64 {
    match value {
        Value::Default(text) | Value::String(text) => farmhash::fingerprint64(text.as_bytes()),
        Value::Int(number) => farmhash::fingerprint64(&number.to_le_bytes()),
        Value::Float(number) => farmhash::fingerprint64(&number.to_le_bytes()),
        _ => 0,
    }
}

/// Visits each node of a block with its values, which are in the order of their languages.
#[inline]
fn each_node(entry: &EntryRef, mut visit: impl FnMut(Uid, &[Packed]) -> Result<()>) -> Result<()> {
    let first = key::first_node(entry.key)?;
    values::each_of(entry.head, entry.patches, Slots::MAX, |own| visit(first + Uid::from(own[0].slot), own))
}

/// Visits the position and the values of each of the nodes that has any.
#[inline]
fn each_of(
    blocks: &Blocks,
    property: &Property,
    nodes: &[Uid],
    mut visit: impl FnMut(usize, &[Packed]) -> Result<()>,
) -> Result<()> {
    blocks.each(Family::Values, property.predicate.id, nodes, |entry, mut wanted| {
        values::each_of(entry.head, entry.patches, wanted.slots, |own| visit(wanted.position(own[0].slot), own))
    })
}

/// Visits each subject of some rows with its values, in the order that a block would have them.
fn each_subject(mut rows: Vec<ValueRow>, mut visit: impl FnMut(Uid, &[ValueRow]) -> Result<()>) -> Result<()> {
    rows.sort_unstable_by(|a, b| (a.subject, &a.lang, &a.value).cmp(&(b.subject, &b.lang, &b.value)));
    rows.chunk_by(|a, b| a.subject == b.subject).try_for_each(|own| visit(own[0].subject, own))
}

impl Store<'_> {
    pub(super) fn read_values(&self, property: &Property, nodes: &NodeSet, with_facets: bool) -> Result<Lists<Cell>> {
        let is_quicker =
            |blocks: &Blocks| nodes.len() > FEW_NODES || blocks.has_read(Family::Values, property.predicate.id, nodes);
        let Some(blocks) = self.blocks.as_ref().filter(|blocks| !with_facets && is_quicker(blocks)) else {
            return self.values_from_rows(property, nodes, with_facets);
        };
        let (mut cells, mut unpacked) = (Lists::with_capacity(nodes.len()), Vec::new());
        each_of(blocks, property, nodes, |position, values| {
            cells.close_until(position);
            if !push_cells(property, values, false, &mut cells.items)? {
                unpacked.push(nodes[position]);
            }
            Ok(())
        })?;
        cells.close_until(nodes.len());
        if unpacked.is_empty() {
            return Ok(cells);
        }
        let unpacked = NodeSet::from_sorted(unpacked);
        Ok(cells.join(self.values_from_rows(property, &unpacked, false)?.spread(&unpacked, nodes)))
    }

    fn rows_of(&self, property: &Property, nodes: &[Uid]) -> Result<Vec<ValueRow>> {
        let mut rows = Vec::new();
        if !storable(nodes).is_empty() {
            self.database.values(property.predicate.id, storable(nodes), &mut |row| {
                checkpoint()?;
                rows.push(row.into_owned());
                Ok(Continue(()))
            })?;
        }
        Ok(rows)
    }

    fn values_from_rows(&self, property: &Property, nodes: &[Uid], with_facets: bool) -> Result<Lists<Cell>> {
        let (mut cells, mut finder) = (Lists::with_capacity(nodes.len()), Finder::new(nodes));
        each_subject(self.rows_of(property, nodes)?, |node, values| {
            cells.close_until(finder.position(node).unwrap_or_default());
            push_cells(property, values, with_facets, &mut cells.items).map(drop)
        })?;
        cells.close_until(nodes.len());
        Ok(cells)
    }

    pub(super) fn count_values(&self, property: &Property, nodes: &NodeSet) -> Result<Vec<usize>> {
        let mut counts = vec![0; nodes.len()];
        let mut record = |position: Option<usize>, count| {
            position.into_iter().for_each(|position| counts[position] = count);
            Ok(())
        };
        match &self.blocks {
            Some(blocks) => {
                each_of(blocks, property, nodes, |position, own| record(Some(position), chosen(property, own).len()))?
            }
            None => each_subject(self.rows_of(property, nodes)?, |node, own| {
                record(nodes.position(node), chosen(property, own).len())
            })?,
        }
        Ok(counts)
    }

    pub(super) fn value_holders(&self, property: &Property, after: Uid, limit: usize) -> Result<NodeSet> {
        let predicate = property.predicate.id;
        let mut nodes = Vec::new();
        let flow = |nodes: &[Uid]| Ok(if nodes.len() >= limit { Break(()) } else { Continue(()) });
        if let Some(blocks) = &self.blocks {
            let range =
                KeyRange { start: Family::Values.block(predicate, after).to_vec(), ..Family::Values.range(predicate) };
            blocks.reader.scan(&range, false, &mut |entry| {
                each_node(entry, |node, values| {
                    nodes.extend((node > after && !chosen(property, values).is_empty()).then_some(node));
                    Ok(())
                })?;
                flow(&nodes)
            })?;
        } else if after <= crate::MAX_UID {
            value_batches(self.database, predicate, after, |rows| {
                each_subject(rows, |node, values| {
                    nodes.extend((!chosen(property, values).is_empty()).then_some(node));
                    Ok(())
                })?;
                flow(&nodes)
            })?;
        }
        Ok(NodeSet::from_sorted(nodes))
    }

    pub(super) fn scan_values(
        &self,
        property: &Property,
        test: &mut dyn FnMut(&[Cell]) -> Result<bool>,
    ) -> Result<NodeSet> {
        /// Bounds the memory that long values take at once.
        const ROWS_AT_ONCE: usize = 256;
        let (mut passed, mut unpacked, mut cells) = (Vec::new(), Vec::new(), Vec::new());
        let mut judge = |node, cells: &mut Vec<Cell>| {
            passed.extend((!cells.is_empty() && test(cells)?).then_some(node));
            cells.clear();
            checkpoint()
        };
        if let Some(blocks) = &self.blocks {
            blocks.reader.scan(&Family::Values.range(property.predicate.id), false, &mut |entry| {
                each_node(entry, |node, values| {
                    if !push_cells(property, values, false, &mut cells)? {
                        unpacked.push(node);
                    }
                    judge(node, &mut cells)
                })
                .map(Continue)
            })?;
        }
        let mut judge_rows = |rows| {
            each_subject(rows, |node, values| {
                push_cells(property, values, false, &mut cells)?;
                judge(node, &mut cells)
            })
        };
        for nodes in unpacked.chunks(ROWS_AT_ONCE) {
            judge_rows(self.rows_of(property, nodes)?)?;
        }
        if self.blocks.is_none() {
            value_batches(self.database, property.predicate.id, 0, |rows| judge_rows(rows).map(Continue))?;
        }
        Ok(NodeSet::from_unsorted(passed))
    }
}
