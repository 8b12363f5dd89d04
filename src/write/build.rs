//! Builds derived data from the rows that are already there. The caller holds the lock for altering.

use std::ops::ControlFlow::Continue;

use super::apply::check_dimensions;
use super::{claims, derived, repack};
use crate::error::{Kind, Result};
use crate::packed::key::Family;
use crate::packed::{KeyRange, Patches, Reader};
use crate::schema::{Index, Predicate};
use crate::store::{Database, RowRange, ValueRow, read_value, slot, value_batches};

/// Patches are folded in when they reach this size, which bounds a build's memory.
const PATCH_BYTES: usize = 48 << 20;

pub fn remove(database: &dyn Database, range: KeyRange) -> Result<()> {
    database.remove_range(&range.start, &range.end)
}

pub fn bring_up_to_date(database: &dyn Database, old: &Predicate, new: &Predicate) -> Result<()> {
    for index in old.indexes.iter().filter(|index| !new.indexes.contains(index)) {
        remove(database, KeyRange::with_prefix(&Family::Tokens.index(old.id, index.id)))?;
    }
    if old.count_index != new.count_index {
        old.count_index
            .map(|id| remove(database, KeyRange::with_prefix(&Family::Counts.index(old.id, id))))
            .transpose()?;
        new.count_index
            .map(|id| repack::fold(database, derived::all_counts(Reader(database), new, id)?))
            .transpose()?;
    }
    if new.is_edge() {
        return if new.list && !old.list { database.allow_edge_lists(new.id) } else { Ok(()) };
    }
    let is_retyped = old.scalar_type != new.scalar_type;
    if new.list && (is_retyped || !old.list) {
        move_to_list_slots(database, new)?;
    }
    if old.unique != new.unique || is_retyped && new.unique {
        build_claims(database, new)?;
    }
    let added: Vec<&Index> = new.indexes.iter().filter(|index| !old.indexes.contains(index)).collect();
    if added.is_empty() {
        return Ok(());
    }
    from_values(database, new, |rows, patches| {
        if new.vector_metric().is_some() {
            check_dimensions(database, new, rows)?;
        }
        derived::postings(database, new, &added, rows, true, patches)
    })
}

/// Builds all that a predicate derives, none of which is there.
pub fn everything(database: &dyn Database, predicate: &Predicate) -> Result<()> {
    if predicate.is_edge() {
        return derived::all_edges(database, predicate, |patches| repack::fold(database, patches));
    }
    build_claims(database, predicate)?;
    from_values(database, predicate, |rows, patches| derived::values(database, predicate, rows, true, patches))
}

fn from_values(
    database: &dyn Database,
    predicate: &Predicate,
    derive: impl Fn(&[ValueRow], &mut Patches) -> Result<()>,
) -> Result<()> {
    let mut patches = Patches::default();
    value_batches(database, predicate.id, 0, |rows| {
        derive(&rows, &mut patches)?;
        if patches.bytes() > PATCH_BYTES {
            repack::fold(database, std::mem::take(&mut patches))?;
        }
        Ok(Continue(()))
    })?;
    repack::fold(database, patches)
}

fn build_claims(database: &dyn Database, predicate: &Predicate) -> Result<()> {
    database.remove_claims(predicate.id)?;
    if !predicate.unique {
        return Ok(());
    }
    value_batches(database, predicate.id, 0, |rows| claims::claim(database, predicate, &rows).map(Continue))
}

/// A list member's slot comes from its value in the predicate's type. The values themselves stay as written.
fn move_to_list_slots(database: &dyn Database, predicate: &Predicate) -> Result<()> {
    value_batches(database, predicate.id, 0, |mut rows| {
        let whole =
            |row: &ValueRow| RowRange { predicate: predicate.id, subject: row.subject, low: i64::MIN, high: i64::MAX };
        let mut ranges: Vec<RowRange> = rows.iter().map(whole).collect();
        ranges.dedup();
        for row in rows.iter_mut().filter(|row| row.lang.is_empty()) {
            let value =
                read_value(predicate, &row.value)?.map_or_else(|| crate::value::Value::decode(&row.value), Ok)?;
            row.slot = slot::of(predicate, "", &value);
        }
        rows.sort_by_key(|row| (row.subject, row.slot));
        for equal in rows.chunk_by_mut(|a, b| (a.subject, a.slot) == (b.subject, b.slot)) {
            if equal.len() as i64 > slot::NEIGHBOURS + 1 {
                let node = crate::uid::format(equal[0].subject);
                return Err(
                    Kind::Limit.error(format!("the new type makes {} values of node {node} equal", equal.len()))
                );
            }
            equal.iter_mut().zip(0..).for_each(|(row, neighbour)| row.slot += neighbour);
        }
        database.delete_values(&ranges, &mut |_| Ok(Continue(())))?;
        database.insert_values(&rows, &mut |_| Ok(Continue(())))?;
        Ok(Continue(()))
    })?;
    database.refresh();
    Ok(())
}
