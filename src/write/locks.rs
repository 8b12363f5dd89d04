//! What a mutation locks before it writes: each slot that it changes, and each `@upsert` value that it gives a node.
//!
//! A lock is a hash. Those of values sort first, so an upsert that waited for a value and then finds a node to change
//! still takes its locks in rising order.

use std::collections::BTreeMap;
use std::rc::Rc;

use compact_str::CompactString;
use xxhash_rust::xxh3::xxh3_64;

use super::changes::Changes;
use super::claims;
use super::facts::FRESH;
use crate::Uid;
use crate::error::{Kind, Result};
use crate::graph::{Graph, IndexView, NodeSet, Property, Wanted};
use crate::index::Matcher;
use crate::schema::{Predicate, PredicateId};
use crate::store::{Database, RowRange, Store, read_value};
use crate::syntax::Languages;
use crate::value::Value;

/// Rising and distinct.
pub fn needed(mutations: &[Changes]) -> Result<Vec<i64>> {
    let mut locks = Vec::new();
    for changes in mutations {
        let mut lock_slot = |predicate: PredicateId, subject: Uid, slot: i64| {
            if subject & FRESH == 0 && !changes.predicates[&predicate].no_conflict {
                locks.push(hash(predicate, &[subject.to_be_bytes(), slot.to_be_bytes()].concat()) & i64::MAX);
            }
        };
        // A single edge, a single untagged value and `S P *` all have slot 0.
        for row in changes.set_edges.iter().filter(|row| row.single || row.object & FRESH == 0) {
            lock_slot(row.predicate, row.subject, if row.single { 0 } else { row.object as i64 });
        }
        for RowRange { predicate, subject, low, .. } in &changes.delete_edges {
            lock_slot(*predicate, *subject, if changes.predicates[predicate].list { *low } else { 0 });
        }
        for range in changes.delete_values.iter().chain(changes.delete_if_equal.iter().map(|(range, _)| range)) {
            lock_slot(range.predicate, range.subject, if range.low == i64::MIN { 0 } else { range.low });
        }
        changes.set_values.iter().for_each(|row| lock_slot(row.predicate, row.subject, row.slot));
        each_key(changes, |predicate, lang, value| {
            locks.push(hash(predicate.id, &claims::digest(lang, &value)) | i64::MIN)
        })?;
    }
    locks.sort_unstable();
    locks.dedup();
    Ok(locks)
}

/// Sorts after every slot, since it is taken after them.
pub fn of_predicate(predicate: PredicateId) -> i64 {
    i64::MAX - i64::from(predicate)
}

fn hash(predicate: PredicateId, what: &[u8]) -> i64 {
    xxh3_64(&[&predicate.to_be_bytes(), what].concat()) as i64
}

fn each_key<'a>(
    changes: &'a Changes,
    mut visit: impl FnMut(&'a Rc<Predicate>, &'a CompactString, Value),
) -> Result<()> {
    for row in &changes.set_values {
        let predicate = &changes.predicates[&row.predicate];
        if predicate.upsert {
            read_value(predicate, &row.value)?.into_iter().for_each(|value| visit(predicate, &row.lang, value));
        }
    }
    Ok(())
}

/// A repeatable transaction cannot look again, so it fails if others have given or taken the values that it writes.
pub fn check_keys_unchanged(database: &dyn Database, mutations: &[Changes]) -> Result<()> {
    let mut keys: BTreeMap<_, (&Rc<Predicate>, Vec<Value>)> = BTreeMap::new();
    for changes in mutations {
        each_key(changes, |predicate, lang, value| {
            keys.entry((predicate.id, lang)).or_insert((predicate, Vec::new())).1.push(value)
        })?;
    }
    for ((_, lang), (predicate, values)) in keys {
        let matcher = Matcher::equal(values);
        let mut latest = NodeSet::default();
        database.on_latest(&mut || holders(database, predicate, lang, &matcher).map(|nodes| latest = nodes))?;
        if latest != holders(database, predicate, lang, &matcher)? {
            return Err(conflict(&format!("a value of \"{}\"", predicate.name)));
        }
    }
    Ok(())
}

pub fn conflict(what: &str) -> crate::error::Error {
    Kind::Conflict
        .error(format!("could not serialize access due to a concurrent change of {what}"))
        .hint("The transaction might succeed if retried.")
}

fn holders(
    database: &dyn Database,
    predicate: &Rc<Predicate>,
    lang: &CompactString,
    matcher: &Matcher,
) -> Result<NodeSet> {
    let store = Store::new(database);
    let tagged = Languages::Preferred { tags: vec![lang.clone()], or_any: false };
    let property = Property {
        predicate: predicate.clone(),
        languages: if lang.is_empty() { Languages::Untagged } else { tagged },
    };
    let mut matches = |cells: &[crate::graph::Cell]| {
        matcher.matches(&cells.iter().map(|it| (lang.as_str(), &it.value)).collect::<Vec<_>>())
    };
    let mut lookups =
        predicate.current_indexes().filter_map(|index| Some((index, matcher.lookup(&index.tokenizer, lang)?)));
    let Some((index, lookup)) = lookups.next().filter(|_| store.has_indexes()) else {
        return store.scan(&property, &mut matches);
    };
    let view = IndexView { predicate, index, lang: Some(lang) };
    let candidates = store.lookup(view, &lookup.probe, Wanted::UpTo(usize::MAX))?.unwrap_or_default();
    let passes: Vec<bool> = store.values(&property, &candidates, false)?.iter().map(matches).collect::<Result<_>>()?;
    Ok(candidates.keep(|position, _| passes[position]))
}
