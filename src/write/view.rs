//! Writes through the view `dql.triples`. The rows of a statement are gathered, and then written as one mutation.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;
use std::ops::ControlFlow::Continue;
use std::rc::Rc;

use compact_str::CompactString;
use foldhash::HashMap;

use super::apply::{Expect, apply};
use super::changes::{Changes, Hashes, typed};
use super::facts::{Fact, Term};
use super::view_row::{Identity, ViewRow, facet_as_reread, in_triple, shown_value};
use super::{begin, infer, locks, number_new_nodes, repack};
use crate::Uid;
use crate::error::{Kind, Result};
use crate::graph::Direction;
use crate::limits::{Limit, checkpoint};
use crate::packed::Patches;
use crate::schema::{Predicate, Schema};
use crate::store::{Database, RowRange, slot};
use crate::value::{Facets, Value};

/// From this many rows on a statement repacks when it ends, as a load does.
const BULK: usize = 1000;

/// What one statement does to the view.
#[derive(Default)]
pub struct Edits {
    /// Each name met so far, and whether it is declared.
    predicates: BTreeMap<CompactString, Option<Rc<Predicate>>>,
    /// The rows to take away, by predicate. An update puts another in the place of each.
    removed: BTreeMap<CompactString, HashMap<Identity, Option<Update>>>,
    added: Vec<Fact>,
    bytes: usize,
}

struct Update {
    old_facets: Facets,
    /// A position in `added`.
    new: usize,
}

/// A row's value and facets as the view will show them.
pub struct Preview {
    pub value: Option<Value>,
    pub facets: Facets,
}

impl Edits {
    pub fn knows(&self, predicate: &str) -> bool {
        self.predicates.contains_key(predicate)
    }

    /// Comes before the first row of each predicate.
    pub fn look_up(&mut self, database: &dyn Database, name: &str) -> Result<()> {
        let predicate = begin(database, &[name.into()])?.get(name).cloned();
        self.predicates.insert(name.into(), predicate);
        Ok(())
    }

    pub fn insert(&mut self, row: &ViewRow) -> Result<Preview> {
        self.count(row)?;
        let predicate = self.predicates.get(row.predicate).and_then(Option::as_deref);
        let mut add = || {
            let facets = row.facets()?;
            let fact = row.fact(predicate, &facets)?;
            let value = preview(predicate, &fact.object)?;
            self.added.push(fact);
            Ok(Preview { value, facets })
        };
        add().map_err(|error| in_triple(error, row.subject, row.predicate))
    }

    /// As in a table, a row that a join finds twice is changed only once; the second time gives `None`.
    pub fn update(&mut self, old: &ViewRow, new: &ViewRow) -> Result<Option<Preview>> {
        let update = Update { old_facets: old.facets()?, new: self.added.len() };
        self.remove(old, Some(update))?.then(|| self.insert(new)).transpose()
    }

    /// False for a row that the statement has met before.
    pub fn delete(&mut self, row: &ViewRow) -> Result<bool> {
        self.remove(row, None)
    }

    fn remove(&mut self, row: &ViewRow, update: Option<Update>) -> Result<bool> {
        self.count(row)?;
        match self.removed.entry(row.predicate.into()).or_default().entry(row.identity()?) {
            Entry::Occupied(_) => return Ok(false),
            Entry::Vacant(entry) => entry.insert(update),
        };
        Ok(true)
    }

    /// Each row comes in a call of its own, so the checkpoint does not see what they add up to.
    fn count(&mut self, row: &ViewRow) -> Result<()> {
        self.bytes += size_of::<Fact>() + row.text_size();
        Limit::Memory.check(self.bytes)
    }

    pub fn write(mut self, database: &dyn Database) -> Result<()> {
        let schema = self.complete_schema(database)?;
        let rows = self.added.len() + self.removed.values().map(HashMap::len).sum::<usize>();
        let mut changes = [Changes::default()];
        self.find_removed(database, &schema, &mut changes[0])?;
        for fact in std::mem::take(&mut self.added) {
            checkpoint()?;
            let Some(predicate) = fact.predicate.as_ref().and_then(|name| schema.get(name)) else { continue };
            let subject = fact.subject;
            changes[0].set(predicate, fact, Hashes::Typed).map_err(|it| in_triple(it, subject, &predicate.name))?;
        }
        refuse_rivals(&mut changes[0])?;

        let keys = locks::needed(&changes)?;
        if !keys.is_empty() {
            database.lock_keys(&keys)?;
        }
        if database.is_repeatable() {
            locks::check_keys_unchanged(database, &changes)?;
        }
        if database.refresh() {
            self.find_removed(database, &schema, &mut changes[0])?;
        }
        number_new_nodes(database, &mut changes, 0)?;

        let ([changes], mut patches) = (changes, Patches::default());
        apply(database, changes, Expect::Nothing, &mut patches)?;
        if rows < BULK { repack::store(database, patches) } else { repack::fold_or_store(database, patches) }
    }

    /// Reads the schema anew, since the statement may have changed it, and adds the predicates that it lacks.
    fn complete_schema(&self, database: &dyn Database) -> Result<Schema> {
        let names: Vec<CompactString> = self.predicates.keys().cloned().collect();
        let schema = begin(database, &names)?;
        if infer::add_missing(database, &schema, self.added.iter(), true)? {
            begin(database, &names)
        } else {
            Ok(schema)
        }
    }

    /// Makes the changes delete the stored rows that the statement saw.
    ///
    /// PostgreSQL does not compute a view's row again when another transaction has changed it. So an update whose row
    /// is no longer as it saw it must fail, or it would undo that change.
    fn find_removed(&mut self, database: &dyn Database, schema: &Schema, changes: &mut Changes) -> Result<()> {
        changes.delete_edges.clear();
        changes.delete_values.clear();
        for (name, removed) in &self.removed {
            let Some(predicate) = schema.get(name) else { continue };
            changes.predicates.insert(predicate.id, predicate.clone());
            let ranges = if predicate.is_edge() { &mut changes.delete_edges } else { &mut changes.delete_values };
            let mut subjects: Vec<Uid> = removed.keys().map(|row| row.subject).collect();
            subjects.sort_unstable();
            subjects.dedup();
            let mut unmatched: foldhash::HashSet<usize> = removed.values().flatten().map(|it| it.new).collect();
            each_stored(database, predicate, &subjects, &mut |identity, range, facets| {
                let Some(update) = removed.get(&identity) else { return Ok(()) };
                ranges.push(range);
                let Some(update) = update else { return Ok(()) };
                let stored = Facets::decode(facets)?;
                let reread: Facets = stored.iter().map(|(key, value)| (key.into(), facet_as_reread(value))).collect();
                if reread == update.old_facets && unmatched.remove(&update.new) && reread != stored {
                    self.added.get_mut(update.new).map(|new| keep_facet_types(new, &stored)).transpose()?;
                }
                Ok(())
            })?;
            if !unmatched.is_empty() {
                return Err(locks::conflict(&format!("a triple of \"{name}\"")));
            }
        }
        Ok(())
    }
}

fn preview(predicate: Option<&Predicate>, object: &Term) -> Result<Option<Value>> {
    match (predicate, object) {
        (_, Term::Node(_) | Term::Star) => Ok(None),
        // Hashing is slow, and the view shows nothing of it.
        (Some(predicate), _) if predicate.is_password() => Ok(Some(Value::Password(CompactString::default()))),
        (Some(predicate), _) => typed(predicate, object, Hashes::Typed).map(Some),
        (None, Term::Number(digits)) => Value::from_json_number(digits, None).map(Some),
        (None, Term::Value(value) | Term::Typed(value)) => Ok(Some(value.clone())),
    }
}

/// Takes a stored row's identity, the range that deletes it, and its facets.
type VisitStored<'a> = &'a mut dyn FnMut(Identity, RowRange, &[u8]) -> Result<()>;

fn each_stored(database: &dyn Database, predicate: &Predicate, subjects: &[Uid], visit: VisitStored) -> Result<()> {
    let range = |subject, low, high| RowRange { predicate: predicate.id, subject, low, high };
    let Some(scalar_type) = predicate.scalar_type else {
        return database.edges(predicate.id, Direction::Forward, subjects, &mut |row| {
            let object = row.object as i64;
            visit(Identity::of_edge(row.subject, row.object), range(row.subject, object, object), row.facets)?;
            checkpoint().map(Continue)
        });
    };
    database.values(predicate.id, subjects, &mut |row| {
        let identity = Identity::of_value(row.subject, row.lang, shown_value(row.value, scalar_type)?)?;
        visit(identity, range(row.subject, row.slot & !slot::NEIGHBOURS, row.slot | slot::NEIGHBOURS), row.facets)?;
        checkpoint().map(Continue)
    })
}

/// JSON does not tell the float 2.0 from an int, nor a string from the date that it spells. A facet that an update
/// leaves alone stays what it was.
fn keep_facet_types(fact: &mut Fact, stored: &Facets) -> Result<()> {
    let given = Facets::decode(&std::mem::take(&mut fact.facets))?;
    let kept = given.iter().map(|(key, new)| {
        (key.into(), stored.get(key).filter(|old| facet_as_reread(old) == *new).unwrap_or(new).clone())
    });
    kept.collect::<Facets>().encode(&mut fact.facets);
    Ok(())
}

/// Of two rows for one place a mutation keeps the later. The rows of a statement have no order, so that would be a toss.
fn refuse_rivals(changes: &mut Changes) -> Result<()> {
    let edges =
        rival(&mut changes.set_edges, |row| (row.predicate, row.subject, if row.single { 0 } else { row.object }))
            .map(|row| (row.predicate, row.subject));
    let values = rival(&mut changes.set_values, |row| (row.predicate, row.subject, row.slot))
        .map(|row| (row.predicate, row.subject));
    let Some((predicate, subject)) = edges.or(values) else { return Ok(()) };
    let error = Kind::UniqueViolation
        .error("the statement has different rows that would replace each other")
        .hint("Keep one of them, as with DISTINCT ON. For several values or edges of a node, declare a list.");
    Err(in_triple(error, subject, &changes.predicates[&predicate].name))
}

fn rival<R: PartialEq, K: Ord>(rows: &mut [R], place: fn(&R) -> K) -> Option<&R> {
    rows.sort_unstable_by_key(place);
    rows.array_windows().find(|[a, b]| place(a) == place(b) && a != b).map(|[row, _]| row)
}
