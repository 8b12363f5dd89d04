//! One list for each node of a set, all in one allocation.

use std::ops::Range;

use super::{Finder, NodeSet};
use crate::error::Result;

#[derive(Clone, Debug, PartialEq)]
pub struct Lists<T> {
    ends: Vec<u32>,
    /// Items past the last end belong to the list that is being filled.
    pub items: Vec<T>,
}

impl<T> Lists<T> {
    pub fn with_capacity(lists: usize) -> Lists<T> {
        Lists { ends: Vec::with_capacity(lists), items: Vec::with_capacity(lists) }
    }

    pub fn empty(lists: usize) -> Lists<T> {
        Lists { ends: vec![0; lists], items: Vec::new() }
    }

    pub fn single(items: Vec<T>) -> Lists<T> {
        Lists { ends: vec![items.len() as u32], items }
    }

    pub fn one_each(items: Vec<T>) -> Lists<T> {
        Lists { ends: (1..=items.len() as u32).collect(), items }
    }

    /// Ends the list that is being filled, and adds empty ones until there are `count`.
    #[inline]
    pub fn close_until(&mut self, count: usize) {
        while self.ends.len() < count {
            self.ends.push(self.items.len() as u32);
        }
    }

    pub fn count(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn range(&self, list: usize) -> Range<usize> {
        let start = list.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        start as usize..self.ends[list] as usize
    }

    #[inline]
    pub fn get(&self, list: usize) -> &[T] {
        &self.items[self.range(list)]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[T]> {
        (0..self.count()).map(|list| self.get(list))
    }

    /// The same lengths, filled with as many other items.
    pub fn with_items<U>(self, items: Vec<U>) -> Lists<U> {
        Lists { ends: self.ends, items }
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&T) -> bool) {
        let (mut read, mut written) = (0, 0);
        for end in &mut self.ends {
            for position in read..*end as usize {
                if keep(&self.items[position]) {
                    self.items.swap(written, position);
                    written += 1;
                }
            }
            read = std::mem::replace(end, written as u32) as usize;
        }
        self.items.truncate(written);
    }

    /// Lets `choose` reorder each list and name the part of it to keep.
    pub fn cut(&mut self, mut choose: impl FnMut(&mut [T]) -> Result<Range<usize>>) -> Result<()> {
        let (mut read, mut written) = (0, 0);
        for end in &mut self.ends {
            for position in choose(&mut self.items[read..*end as usize])? {
                self.items.swap(written, read + position);
                written += 1;
            }
            read = std::mem::replace(end, written as u32) as usize;
        }
        self.items.truncate(written);
        Ok(())
    }

    /// Appends to each list the other's list in the same position.
    pub fn join(self, other: Lists<T>) -> Lists<T> {
        let mut joined = Lists::with_capacity(self.count());
        let (mut own, mut others, mut starts) = (self.items.into_iter(), other.items.into_iter(), (0, 0));
        for ends in self.ends.into_iter().zip(other.ends) {
            joined.items.extend(own.by_ref().take((ends.0 - starts.0) as usize));
            joined.items.extend(others.by_ref().take((ends.1 - starts.1) as usize));
            joined.ends.push(joined.items.len() as u32);
            starts = ends;
        }
        joined
    }

    /// From one list for each of `some` to one for each of `all`, which holds them.
    pub fn spread(self, some: &NodeSet, all: &NodeSet) -> Lists<T> {
        if some.len() == all.len() {
            return self;
        }
        let (mut finder, mut end) = (Finder::new(some), 0);
        let mut end_of = |&uid: &u64| {
            end = finder.position(uid).map_or(end, |list| self.ends[list]);
            end
        };
        Lists { ends: all.iter().map(&mut end_of).collect(), items: self.items }
    }
}
