//! Compares all derived data with the rows.
//!
//! Each side is reduced to a sum of hashes for each predicate and index, so memory does not grow with the graph.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow::{Break, Continue};

use xxhash_rust::xxh3::xxh3_64;

use super::alter::require_all_rows;
use super::{claims, derived};
use crate::Uid;
use crate::error::{Kind, Result};
use crate::graph::{Direction, Window};
use crate::limits::checkpoint;
use crate::packed::key::{self, Family};
use crate::packed::{Entry, Gatherer, KeyRange, Patches, Reader, Slots, lists, values};
use crate::schema::{IndexId, Predicate, PredicateId, Schema};
use crate::store::{Access, Database, ValueRow, load_schema, read_value, slot, value_batches};

/// Returns what is wrong, a line for each fault.
pub fn check(database: &dyn Database) -> Result<Vec<String>> {
    super::require(database, Access::Write)?;
    require_all_rows(database)?;
    // A schema change derives from the latest state, so only there must the two sides agree.
    let mut found = Vec::new();
    database.on_latest(&mut || faults(database).map(|faults| found = faults))?;
    Ok(found)
}

fn faults(database: &dyn Database) -> Result<Vec<String>> {
    let schema = load_schema(database, None)?;
    let mut checker = Checker { database, expected: Sums::default(), faults: Vec::new() };
    let mut stored = Sums::default();
    match schema
        .iter()
        .try_for_each(|predicate| checker.predicate(predicate))
        .and_then(|()| stored.add_stored(database))
    {
        Err(error) if error.kind == Kind::Corrupt => return Ok(vec![format!("{error}; {REMEDY}")]),
        other => other?,
    }
    let parts: BTreeSet<&Part> = checker.expected.0.keys().chain(stored.0.keys()).collect();
    for part in parts {
        let (expected, found) = (checker.expected.get(part), stored.get(part));
        if let Some(name) = describe(&schema, part).filter(|_| expected != found) {
            let counts = format!("{} entries for the rows' {}", found.count, expected.count);
            checker.faults.push(format!("{name} and the rows differ ({counts}); {REMEDY}"));
        }
    }
    Ok(checker.faults)
}

const REMEDY: &str = "SELECT dql_rebuild() mends this";

/// A predicate's edges in one direction, its values, or one of its indexes.
type Part = (PredicateId, Family, IndexId);

#[derive(Clone, Copy, Default, PartialEq)]
struct Sum {
    count: usize,
    hashes: u64,
}

impl Sum {
    fn add(&mut self, parts: &[&[u8]]) {
        self.count += 1;
        self.hashes = self.hashes.wrapping_add(xxh3_64(&parts.concat()));
    }
}

#[derive(Default)]
struct Sums(BTreeMap<Part, Sum>);

impl Sums {
    fn get(&self, part: &Part) -> Sum {
        self.0.get(part).copied().unwrap_or_default()
    }

    fn add_patches(&mut self, database: &dyn Database, patches: Patches) -> Result<()> {
        let mut entries =
            patches.into_sorted().into_iter().map(|(key, patches)| Entry { key, head: Vec::new(), patches });
        entries.try_for_each(|entry| self.add(database, &entry))
    }

    fn add_stored(&mut self, database: &dyn Database) -> Result<()> {
        const ENTRIES_AT_ONCE: usize = 1024;
        let mut range = KeyRange::with_prefix(&[]);
        loop {
            let mut entries = Vec::new();
            Reader(database).scan(&range, false, &mut |entry| {
                entries.push(entry.copied());
                Ok(if entries.len() < ENTRIES_AT_ONCE { Continue(()) } else { Break(()) })
            })?;
            let Some(last) = entries.last() else { return Ok(()) };
            range.resume_past(&last.key, false);
            entries.iter().try_for_each(|entry| self.add(database, entry))?;
        }
    }

    fn add(&mut self, database: &dyn Database, entry: &Entry) -> Result<()> {
        checkpoint()?;
        let (predicate, family) = key::parse(&entry.key)?;
        let sum = self.0.entry((predicate, family, key::index_of(&entry.key, family))).or_default();
        // Asking for every slot reads a head by way of its outline, which could be wrong by itself.
        if family == Family::Values {
            return values::each_of(&entry.head, &entry.patches, Slots::MAX, |own| {
                own.iter().for_each(|value| sum.add(&[&entry.key, &[value.slot], value.lang, &[0], value.stored]));
                Ok(())
            });
        }
        let (mut gatherer, mut lengths) = (Gatherer::new(1, Window::default(), None), Vec::new());
        lists::each_of(&entry.head, &entry.patches, Slots::MAX, |list| {
            lengths.push((list.slot, list.length()));
            gatherer.add(lengths.len() - 1, &entry.key, list)
        })?;
        for (members, (slot, length)) in gatherer.finish(database, lengths.len())?.iter().zip(&lengths) {
            members.iter().for_each(|member| sum.add(&[&entry.key, &[*slot], &member.to_be_bytes()]));
            // A count is read from the head alone, so it could be wrong by itself.
            sum.hashes = sum.hashes.wrapping_add(length.abs_diff(members.len()) as u64);
        }
        Ok(())
    }
}

/// `None` for an index that is out of date, which has its own line.
fn describe(schema: &Schema, &(id, family, index): &Part) -> Option<String> {
    let Some(predicate) = schema.iter().find(|predicate| predicate.id == id) else {
        return Some(format!("the packed data of the unknown predicate {id}"));
    };
    let what = match (family, predicate.indexes.iter().find(|it| it.id == index)) {
        (Family::Edges(Direction::Forward), _) => "packed edges".to_owned(),
        (Family::Edges(Direction::Reverse), _) => "reverse edges".to_owned(),
        (Family::Values, _) => "packed values".to_owned(),
        (Family::Counts, _) => "count index".to_owned(),
        (Family::Tokens, Some(index)) => format!("{} index", index.is_current().then_some(index.tokenizer.name())?),
        (Family::Tokens, None) => "dropped index".to_owned(),
    };
    Some(format!("the {what} of \"{}\"", predicate.name))
}

struct Checker<'a> {
    database: &'a dyn Database,
    expected: Sums,
    faults: Vec<String>,
}

impl Checker<'_> {
    fn predicate(&mut self, predicate: &Predicate) -> Result<()> {
        let (database, name) = (self.database, &predicate.name);
        for index in predicate.indexes.iter().filter(|index| !index.is_current()) {
            let (tokenizer, built, now) = (index.tokenizer.name(), index.version, index.tokenizer.version());
            let versions = format!("it has version {built}, and the tokenizer {now}");
            self.faults.push(format!("the {tokenizer} index of \"{name}\" needs rebuilding ({versions}); {REMEDY}"));
        }
        if let Some(index) = predicate.count_index {
            self.expected.add_patches(database, derived::all_counts(Reader(database), predicate, index)?)?;
        }
        derived::all_edges(database, predicate, |patches| self.expected.add_patches(database, patches))?;

        let (mut claims_due, mut passwords_due, mut misplaced) = (Sum::default(), Sum::default(), None);
        value_batches(database, predicate.id, 0, |rows| {
            let mut patches = Patches::default();
            derived::values(database, predicate, &rows, true, &mut patches)?;
            self.expected.add_patches(database, patches)?;
            misplaced = misplaced.or(first_misplaced(predicate, &rows)?);
            if predicate.unique {
                claims::of_rows(predicate, &rows)?
                    .iter()
                    .for_each(|(it, _)| claims_due.add(&[&it.digest, &it.subject.to_be_bytes()]));
            }
            rows.iter().for_each(|row| passwords_due.add(&[&row.subject.to_be_bytes()]));
            Ok(Continue(()))
        })?;
        if let Some(node) = misplaced {
            self.faults.push(format!("node {} has a value of \"{name}\" in the wrong slot", crate::uid::format(node)));
        }

        let mut claims = Sum::default();
        database.claims(predicate.id, &mut |claim| {
            claims.add(&[&claim.digest, &claim.subject.to_be_bytes()]);
            Ok(Continue(()))
        })?;
        if claims != claims_due {
            self.faults.push(format!("the @unique claims of \"{name}\" and the rows differ; {REMEDY}"));
        }
        if predicate.is_password() && database.has_access(Access::Admin)? {
            let mut hashes = Sum::default();
            database.passwords_after(predicate.id, 0, &mut |subject, _| {
                hashes.add(&[&subject.to_be_bytes()]);
                Ok(Continue(()))
            })?;
            if hashes != passwords_due {
                self.faults.push(format!("the hashes of the password \"{name}\" and the rows differ"));
            }
        }
        Ok(())
    }
}

/// A value in the wrong slot would not be replaced, which could leave a node with two where it may have one.
fn first_misplaced(predicate: &Predicate, rows: &[ValueRow]) -> Result<Option<Uid>> {
    for row in rows {
        let is_placed = match read_value(predicate, &row.value)? {
            _ if !predicate.list || !row.lang.is_empty() => row.slot == slot::of_language(&row.lang),
            Some(value) => row.slot & !slot::NEIGHBOURS == slot::of(predicate, "", &value),
            None => true,
        };
        if !is_placed {
            return Ok(Some(row.subject));
        }
    }
    Ok(None)
}
