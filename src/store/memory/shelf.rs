//! The packed rows.

use std::collections::BTreeMap;

use super::{Memory, visit_each};
use crate::error::{Kind, Result};
use crate::packed::{HEAD, Part, Row, Shelf, Visit};

pub type Table = BTreeMap<(Vec<u8>, Part), Vec<u8>>;

type Stored<'a> = (&'a (Vec<u8>, Part), &'a Vec<u8>);

fn heads_and_patches<'a>(
    table: &'a Table,
    start: &[u8],
    end: &[u8],
) -> impl DoubleEndedIterator<Item = Stored<'a>> + use<'a> {
    let [start, end] = [start, end.max(start)].map(|key| (key.to_vec(), Part::MIN));
    table.range(start..end).filter(|((_, part), _)| *part <= HEAD)
}

fn visit_rows<'a>(rows: impl Iterator<Item = Stored<'a>>, visit: Visit) -> Result<()> {
    visit_each(rows, |((key, part), data)| visit(key, *part, data))
}

impl Shelf for Memory {
    fn read(&self, keys: &[&[u8]], visit: Visit) -> Result<()> {
        let table = self.packed.borrow();
        visit_rows(keys.iter().flat_map(|key| table.range((key.to_vec(), Part::MIN)..=(key.to_vec(), HEAD))), visit)
    }

    fn read_range(&self, start: &[u8], end: &[u8], descending: bool, visit: Visit) -> Result<()> {
        let table = self.packed.borrow();
        let rows = heads_and_patches(&table, start, end);
        if descending { visit_rows(rows.rev(), visit) } else { visit_rows(rows, visit) }
    }

    fn read_chunks(&self, chunks: &[(&[u8], Part)], visit: Visit) -> Result<()> {
        let table = self.packed.borrow();
        visit_rows(chunks.iter().rev().filter_map(|(key, part)| table.get_key_value(&(key.to_vec(), *part))), visit)
    }

    fn patched_keys(&self, start: &[u8], end: &[u8], limit: usize) -> Result<Vec<Vec<u8>>> {
        let table = self.packed.borrow();
        let patches = heads_and_patches(&table, start, end).filter(|((_, part), _)| *part < HEAD);
        let mut keys: Vec<Vec<u8>> = patches.map(|((key, _), _)| key.clone()).collect();
        keys.dedup();
        keys.truncate(limit);
        Ok(keys)
    }

    fn take(&self, keys: &[&[u8]], visit: Visit) -> Result<()> {
        let mut table = self.packed.borrow_mut();
        let mut taken = Table::new();
        for key in keys {
            taken.extend(table.extract_if((key.to_vec(), Part::MIN)..=(key.to_vec(), HEAD), |_, _| true));
        }
        visit_rows(taken.iter().rev(), visit)
    }

    fn take_chunks(&self, chunks: &[(&[u8], Part)], visit: Visit) -> Result<()> {
        let mut table = self.packed.borrow_mut();
        let taken: Table = chunks.iter().filter_map(|(key, part)| table.remove_entry(&(key.to_vec(), *part))).collect();
        visit_rows(taken.iter(), visit)
    }

    fn put(&self, rows: &[Row]) -> Result<()> {
        let mut table = self.packed.borrow_mut();
        rows.iter().try_for_each(|row| match table.insert((row.key.clone(), row.part), row.data.clone()) {
            None => Ok(()),
            Some(_) => Err(Kind::Corrupt.error("two packed rows have the same key and part")),
        })
    }

    fn remove_range(&self, start: &[u8], end: &[u8]) -> Result<()> {
        self.packed.borrow_mut().retain(|(key, _), _| !(start..end).contains(&key.as_slice()));
        Ok(())
    }
}
