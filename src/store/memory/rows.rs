//! The triples. Where the trait promises no order they come backwards, to expose callers that count on one.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use compact_str::CompactString;

use super::{Memory, visit_each};
use crate::Uid;
use crate::error::Result;
use crate::graph::{Direction, Flow};
use crate::schema::PredicateId;
use crate::store::{Claim, EdgeRow, RowRange, Rows, ValueRow, VisitEdge, VisitValue};
use crate::value::verify_password;

/// Predicate, subject, and object or slot.
type Key = (PredicateId, Uid, i64);

#[derive(Clone, Default)]
pub struct Tables {
    edges: BTreeMap<Key, EdgeRow>,
    values: BTreeMap<Key, ValueRow>,
    claims: BTreeMap<(PredicateId, [u8; 16]), Claim>,
    passwords: BTreeMap<(PredicateId, Uid), CompactString>,
}

impl Tables {
    pub fn uses_any(&self, uids: RangeInclusive<Uid>) -> bool {
        let ends = self.edges.values().flat_map(|row| [row.subject, row.object]);
        ends.chain(self.values.values().map(|row| row.subject)).any(|uid| uids.contains(&uid))
    }
}

fn of_subjects(predicate: PredicateId, first: Uid, last: Uid) -> RangeInclusive<Key> {
    (predicate, first, i64::MIN)..=(predicate, last, i64::MAX)
}

fn take<R>(table: &mut BTreeMap<Key, R>, ranges: &[RowRange]) -> Vec<R> {
    let mut taken = Vec::new();
    for &RowRange { predicate, subject, low, high } in ranges {
        let keys = (predicate, subject, low)..=(predicate, subject, high);
        taken.extend(table.extract_if(keys, |_, _| true).map(|(_, row)| row));
    }
    taken
}

fn visit_edges<'a>(rows: impl IntoIterator<Item = &'a EdgeRow>, visit: VisitEdge) -> Result<()> {
    visit_each(rows, |&EdgeRow { predicate, subject, object, single, ref facets }| {
        visit(EdgeRow { predicate, subject, object, single, facets })
    })
}

fn visit_values<'a>(rows: impl IntoIterator<Item = &'a ValueRow>, visit: VisitValue) -> Result<()> {
    visit_each(rows, |&ValueRow { predicate, subject, slot, ref lang, ref value, ref facets }| {
        visit(ValueRow { predicate, subject, slot, lang: lang.clone(), value, facets })
    })
}

impl Rows for Memory {
    fn edges(&self, predicate: PredicateId, direction: Direction, nodes: &[Uid], visit: VisitEdge) -> Result<()> {
        let tables = self.rows.borrow();
        let rows = tables.edges.range(of_subjects(predicate, 0, Uid::MAX)).map(|(_, row)| row);
        let end = |row: &EdgeRow| if direction == Direction::Forward { row.subject } else { row.object };
        visit_edges(rows.filter(|row| nodes.contains(&end(row))).rev(), visit)
    }

    fn edges_after(&self, predicate: PredicateId, after: (Uid, Uid), visit: VisitEdge) -> Result<()> {
        let tables = self.rows.borrow();
        let rows = tables.edges.range(of_subjects(predicate, after.0, Uid::MAX)).map(|(_, row)| row);
        visit_edges(rows.filter(|row| (row.subject, row.object) > after), visit)
    }

    fn values(&self, predicate: PredicateId, nodes: &[Uid], visit: VisitValue) -> Result<()> {
        let tables = self.rows.borrow();
        let rows = nodes.iter().flat_map(|&node| tables.values.range(of_subjects(predicate, node, node)));
        visit_values(rows.map(|(_, row)| row).rev(), visit)
    }

    fn values_after(&self, predicate: PredicateId, after: Uid, visit: VisitValue) -> Result<()> {
        let tables = self.rows.borrow();
        let rows = tables.values.range(of_subjects(predicate, after, Uid::MAX)).map(|(_, row)| row);
        visit_values(rows.filter(|row| row.subject > after), visit)
    }

    fn insert_edges(&self, rows: &[EdgeRow], inserted: VisitEdge) -> Result<()> {
        let edges = &mut self.rows.borrow_mut().edges;
        let accepted = rows.iter().filter(|row| {
            let key = (row.predicate, row.subject, row.object as i64);
            let mut siblings = edges.range(of_subjects(row.predicate, row.subject, row.subject));
            let is_blocked = edges.contains_key(&key) || row.single && siblings.any(|(_, other)| other.single);
            !is_blocked && edges.insert(key, EdgeRow::clone(row)).is_none()
        });
        visit_edges(accepted, inserted)
    }

    fn insert_values(&self, rows: &[ValueRow], inserted: VisitValue) -> Result<()> {
        let values = &mut self.rows.borrow_mut().values;
        let accepted = rows.iter().filter(|row| {
            let key = (row.predicate, row.subject, row.slot);
            !values.contains_key(&key) && values.insert(key, ValueRow::clone(row)).is_none()
        });
        visit_values(accepted, inserted)
    }

    fn delete_edges(&self, ranges: &[RowRange], deleted: VisitEdge) -> Result<()> {
        visit_edges(&take(&mut self.rows.borrow_mut().edges, ranges), deleted)
    }

    fn delete_values(&self, ranges: &[RowRange], deleted: VisitValue) -> Result<()> {
        visit_values(&take(&mut self.rows.borrow_mut().values, ranges), deleted)
    }

    fn allow_edge_lists(&self, predicate: PredicateId) -> Result<()> {
        let edges = &mut self.rows.borrow_mut().edges;
        edges.range_mut(of_subjects(predicate, 0, Uid::MAX)).for_each(|(_, row)| row.single = false);
        Ok(())
    }

    fn remove_rows(&self, predicate: Option<PredicateId>) -> Result<()> {
        let stays = |other: PredicateId| predicate.is_some_and(|predicate| predicate != other);
        let mut tables = self.rows.borrow_mut();
        tables.edges.retain(|key, _| stays(key.0));
        tables.values.retain(|key, _| stays(key.0));
        tables.claims.retain(|key, _| stays(key.0));
        tables.passwords.retain(|key, _| stays(key.0));
        Ok(())
    }

    fn insert_claims(&self, claims: &[Claim]) -> Result<Vec<Claim>> {
        let held = &mut self.rows.borrow_mut().claims;
        let granted = claims.iter().copied().filter(|claim| {
            let key = (claim.predicate, claim.digest);
            !held.contains_key(&key) && held.insert(key, *claim).is_none()
        });
        Ok(granted.collect())
    }

    fn delete_claims(&self, claims: &[Claim]) -> Result<()> {
        self.rows.borrow_mut().claims.retain(|_, claim| !claims.contains(claim));
        Ok(())
    }

    fn claims(&self, predicate: PredicateId, visit: &mut dyn FnMut(Claim) -> Flow) -> Result<()> {
        visit_each(self.rows.borrow().claims.values().copied().filter(|claim| claim.predicate == predicate), visit)
    }

    fn remove_claims(&self, predicate: PredicateId) -> Result<()> {
        self.rows.borrow_mut().claims.retain(|key, _| key.0 != predicate);
        Ok(())
    }

    fn insert_passwords(&self, hashes: &[(PredicateId, Uid, CompactString)]) -> Result<()> {
        let rows = hashes.iter().map(|(predicate, subject, hash)| ((*predicate, *subject), hash.clone()));
        self.rows.borrow_mut().passwords.extend(rows);
        Ok(())
    }

    fn delete_passwords(&self, holders: &[(PredicateId, Uid)]) -> Result<()> {
        self.rows.borrow_mut().passwords.retain(|holder, _| !holders.contains(holder));
        Ok(())
    }

    fn passwords_after(
        &self,
        predicate: PredicateId,
        after: Uid,
        visit: &mut dyn FnMut(Uid, &str) -> Flow,
    ) -> Result<()> {
        let tables = self.rows.borrow();
        let rows = tables.passwords.iter().filter(|(key, _)| key.0 == predicate && key.1 > after);
        visit_each(rows, |(key, hash)| visit(key.1, hash))
    }

    fn check_password(&self, predicate: PredicateId, subject: Uid, guess: &str) -> Result<bool> {
        self.rows.borrow().passwords.get(&(predicate, subject)).map_or(Ok(false), |hash| verify_password(guess, hash))
    }
}
