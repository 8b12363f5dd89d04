//! Carries out one mutation's changes on the rows, and derives its patches from what really changed.

use std::ops::ControlFlow::{Break, Continue};

use compact_str::CompactString;
use foldhash::HashSet;

use super::changes::Changes;
use super::{claims, derived, locks};
use crate::Uid;
use crate::error::{Kind, Result};
use crate::limits::checkpoint;
use crate::packed::Patches;
use crate::schema::{Predicate, PredicateId};
use crate::store::{Database, EdgeRow, RowRange, ValueRow, read_value, slot};
use crate::value::Value;

/// Rows in one statement.
const BATCH: usize = 8192;

/// Each attempt to replace a row fails only if another transaction has just written it.
const ATTEMPTS: usize = 100;

/// What a write expects to find where it puts its rows. It is right either way, but quicker if it guessed well.
#[derive(Clone, Copy, PartialEq)]
pub enum Expect {
    OldRows,
    Nothing,
}

pub fn apply(database: &dyn Database, mut changes: Changes, expect: Expect, patches: &mut Patches) -> Result<()> {
    write_edges(database, &mut changes, expect, patches)?;

    let hashes = set_hashes_aside(&mut changes)?;
    let removed = write_values(database, &mut changes, expect)?;
    for (rows, present) in [(&removed, false), (&changes.set_values, true)] {
        for rows in rows.chunk_by(|a, b| a.predicate == b.predicate) {
            let predicate = &changes.predicates[&rows[0].predicate];
            derived::values(database, predicate, rows, present, patches)?;
            match (predicate.unique, present) {
                (true, true) => claims::claim(database, predicate, rows)?,
                (true, false) => claims::release(database, predicate, rows)?,
                (false, _) => {}
            }
            if predicate.is_password() && !present {
                database.delete_passwords(&rows.iter().map(|row| (row.predicate, row.subject)).collect::<Vec<_>>())?;
            }
            if predicate.vector_metric().is_some() && present {
                check_dimensions(database, predicate, rows)?;
            }
        }
    }
    if hashes.is_empty() { Ok(()) } else { database.insert_passwords(&hashes) }
}

fn write_edges(database: &dyn Database, changes: &mut Changes, expect: Expect, patches: &mut Patches) -> Result<()> {
    let mut delete = |ranges: &[RowRange]| {
        database.delete_edges(ranges, &mut |row| {
            patches.edge(row.predicate, row.subject, row.object, false);
            checkpoint().map(Continue)
        })
    };
    changes.delete_edges.sort_unstable();
    changes.delete_edges.chunks(BATCH).try_for_each(&mut delete)?;
    keep_last(&mut changes.set_edges, edge_range);
    let insert = |rows: &[EdgeRow], inserted: &mut dyn FnMut(RowRange)| {
        database.insert_edges(rows, &mut |row| {
            inserted(edge_range(&row));
            Ok(Continue(()))
        })
    };
    changes.set_edges.chunks(BATCH).try_for_each(|rows| replace(rows, edge_range, expect, &mut delete, &insert))?;
    for row in &changes.set_edges {
        checkpoint()?;
        patches.edge(row.predicate, row.subject, row.object, true);
    }
    Ok(())
}

/// Returns the rows that were deleted or replaced.
fn write_values(database: &dyn Database, changes: &mut Changes, expect: Expect) -> Result<Vec<ValueRow>> {
    let mut removed = Vec::new();
    let mut delete = |ranges: &[RowRange]| {
        database.delete_values(ranges, &mut |row| {
            removed.push(row.into_owned());
            checkpoint().map(Continue)
        })
    };
    let equal = equal_values(database, changes)?;
    changes.delete_values.extend(equal);
    changes.delete_values.sort_unstable();
    changes.delete_values.chunks(BATCH).try_for_each(&mut delete)?;
    keep_last(&mut changes.set_values, value_range);
    let insert = |rows: &[ValueRow], inserted: &mut dyn FnMut(RowRange)| {
        database.insert_values(rows, &mut |row| {
            inserted(value_range(&row));
            Ok(Continue(()))
        })
    };
    changes.set_values.chunks(BATCH).try_for_each(|rows| replace(rows, value_range, expect, &mut delete, &insert))?;
    removed.sort_by_key(|row| row.predicate);
    Ok(removed)
}

/// The rows that this one replaces.
fn edge_range<B>(row: &EdgeRow<B>) -> RowRange {
    let (low, high) = if row.single { (0, i64::MAX) } else { (row.object as i64, row.object as i64) };
    RowRange { predicate: row.predicate, subject: row.subject, low, high }
}

fn value_range<B>(row: &ValueRow<B>) -> RowRange {
    RowRange { predicate: row.predicate, subject: row.subject, low: row.slot, high: row.slot | slot::NEIGHBOURS }
}

/// Sorts the rows, and of those that replace each other keeps the one written last.
fn keep_last<R>(rows: &mut Vec<R>, range: fn(&R) -> RowRange) {
    rows.sort_by_key(range);
    rows.dedup_by(|later, earlier| {
        let same = range(later) == range(earlier);
        if same {
            std::mem::swap(later, earlier);
        }
        same
    });
}

type Insert<'a, R> = &'a dyn Fn(&[R], &mut dyn FnMut(RowRange)) -> Result<()>;

/// Deletes and inserts rather than updates, since only a delete tells what was there before.
fn replace<R: Clone>(
    rows: &[R],
    range: fn(&R) -> RowRange,
    expect: Expect,
    delete: &mut dyn FnMut(&[RowRange]) -> Result<()>,
    insert: Insert<R>,
) -> Result<()> {
    let mut pending = std::borrow::Cow::Borrowed(rows);
    for attempt in 0..ATTEMPTS {
        if attempt > 0 || expect == Expect::OldRows {
            delete(&pending.iter().map(range).collect::<Vec<_>>())?;
        }
        let mut inserted = Vec::with_capacity(pending.len());
        insert(&pending, &mut |range| inserted.push(range))?;
        if inserted.len() == pending.len() {
            return Ok(());
        }
        inserted.sort_unstable();
        pending = pending.iter().filter(|row| inserted.binary_search(&range(row)).is_err()).cloned().collect();
    }
    Err(Kind::Privilege.error("a triple is in the way that row-level security does not let this role replace"))
}

/// The conditional deletes whose value is the stored one.
fn equal_values(database: &dyn Database, changes: &mut Changes) -> Result<Vec<RowRange>> {
    let mut equal = Vec::new();
    changes.delete_if_equal.sort_by_key(|(range, _)| *range);
    for deletes in changes.delete_if_equal.chunk_by(|a, b| a.0.predicate == b.0.predicate) {
        let predicate = &changes.predicates[&deletes[0].0.predicate];
        let mut subjects: Vec<Uid> = deletes.iter().map(|(range, _)| range.subject).collect();
        subjects.dedup();
        database.values(predicate.id, &subjects, &mut |row| {
            let (range, stored) = (value_range(&row), read_value(predicate, row.value)?);
            let same_slot = deletes[deletes.partition_point(|it| it.0 < range)..].iter().take_while(|it| it.0 == range);
            equal.extend(
                same_slot.filter(|(_, value)| stored.as_ref().is_some_and(|it| it.equals(value))).map(|it| it.0),
            );
            checkpoint().map(Continue)
        })?;
    }
    Ok(equal)
}

/// Leaves in each password's row only the fact that there is one.
fn set_hashes_aside(changes: &mut Changes) -> Result<Vec<(PredicateId, Uid, CompactString)>> {
    let mut hashes = Vec::new();
    if changes.predicates.values().any(|predicate| predicate.is_password()) {
        keep_last(&mut changes.set_values, value_range);
        for row in changes.set_values.iter_mut().filter(|row| changes.predicates[&row.predicate].is_password()) {
            if let Value::Password(hash) = Value::decode(&std::mem::take(&mut row.value))? {
                hashes.push((row.predicate, row.subject, hash));
            }
            Value::Password(CompactString::default()).encode(&mut row.value);
        }
    }
    Ok(hashes)
}

/// All vectors of an index have one length, so the new ones are compared with each other and with one old one.
pub fn check_dimensions(database: &dyn Database, predicate: &Predicate, rows: &[ValueRow]) -> Result<()> {
    let dimensions = |stored: &[u8]| match read_value(predicate, stored) {
        Ok(Some(Value::Vector(vector))) => Some(vector.len()),
        _ => None,
    };
    if rows.iter().any(|row| dimensions(&row.value) == Some(0)) {
        return Err(
            Kind::InvalidArgument.error(format!("the index of \"{}\" cannot hold an empty vector", predicate.name))
        );
    }
    let new: HashSet<_> = rows.iter().map(|row| (row.subject, row.slot)).collect();
    let latest_old = || {
        let mut old = None;
        database.on_latest(&mut || {
            database.values_after(predicate.id, 0, &mut |row| {
                old = dimensions(row.value).filter(|_| !new.contains(&(row.subject, row.slot)));
                Ok(if old.is_some() { Break(()) } else { Continue(()) })
            })
        })?;
        Ok(old)
    };
    let mut old = latest_old()?;
    if old.is_none() {
        // The first vector sets the length, so those who would write it take turns.
        database.lock_keys(&[locks::of_predicate(predicate.id)])?;
        old = latest_old()?;
    }
    let mut lengths = old.into_iter().chain(rows.iter().filter_map(|row| dimensions(&row.value)));
    let first = lengths.next();
    match first.zip(lengths.find(|&length| Some(length) != first)) {
        None => Ok(()),
        Some((expected, found)) => Err(Kind::InvalidArgument
            .error(format!("the vectors of \"{}\" have {expected} dimensions, but one has {found}", predicate.name))),
    }
}
