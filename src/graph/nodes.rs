//! Sets of nodes.
//!
//! A set is a sorted array, because a level keeps its values and edges in arrays beside it, by position.

use std::ops::Deref;
use std::rc::Rc;

use crate::Uid;

/// Distinct uids in rising order. A clone shares them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NodeSet(Rc<Vec<Uid>>);

impl NodeSet {
    pub fn from_sorted(uids: Vec<Uid>) -> NodeSet {
        NodeSet(Rc::new(uids))
    }

    pub fn from_unsorted(mut uids: Vec<Uid>) -> NodeSet {
        if !uids.is_sorted() {
            match Bitmap::if_dense(&uids) {
                Some(bitmap) => return bitmap.into_set(),
                None => uids.sort_unstable(),
            }
        }
        uids.dedup();
        NodeSet::from_sorted(uids)
    }

    /// The set of `uids`, and the position in it of each of them.
    pub fn with_positions(uids: &[Uid]) -> (NodeSet, Vec<u32>) {
        if uids.is_sorted_by(|a, b| a < b) {
            return (NodeSet::from_sorted(uids.to_vec()), (0..uids.len() as u32).collect());
        }
        if let Some(bitmap) = Bitmap::if_dense(uids) {
            let positions = bitmap.ranks(uids);
            return (bitmap.into_set(), positions);
        }
        let mut order: Vec<(Uid, u32)> = uids.iter().copied().zip(0..).collect();
        order.sort_unstable_by_key(|&(uid, _)| uid);
        let (mut set, mut positions) = (Vec::new(), vec![0; uids.len()]);
        for (uid, origin) in order {
            if set.last() != Some(&uid) {
                set.push(uid);
            }
            positions[origin as usize] = set.len() as u32 - 1;
        }
        (NodeSet::from_sorted(set), positions)
    }

    pub fn union<'a>(sets: impl IntoIterator<Item = &'a NodeSet>) -> NodeSet {
        let sets: Vec<&NodeSet> = sets.into_iter().filter(|set| !set.is_empty()).collect();
        match sets[..] {
            [only] => only.clone(),
            _ => sets.iter().flat_map(|set| set.iter().copied()).collect(),
        }
    }

    pub fn intersection(&self, other: &NodeSet) -> NodeSet {
        let (small, large) = if self.len() <= other.len() { (self, other) } else { (other, self) };
        let mut finder = Finder::new(large);
        small.keep(|_, uid| finder.position(uid).is_some())
    }

    pub fn difference(&self, other: &NodeSet) -> NodeSet {
        let mut finder = Finder::new(other);
        self.keep(|_, uid| finder.position(uid).is_none())
    }

    /// The nodes for which `test`, given position and uid, holds.
    pub fn keep(&self, mut test: impl FnMut(usize, Uid) -> bool) -> NodeSet {
        let kept = self.iter().enumerate().filter(|&(position, &uid)| test(position, uid));
        NodeSet::from_sorted(kept.map(|(_, &uid)| uid).collect())
    }

    pub fn after(&self, uid: Option<Uid>) -> NodeSet {
        match uid.map_or(0, |uid| self.partition_point(|&other| other <= uid)) {
            0 => self.clone(),
            start => NodeSet::from_sorted(self[start..].to_vec()),
        }
    }

    /// For each node, whether `other` holds it too.
    pub fn membership(&self, other: &NodeSet) -> Vec<bool> {
        let mut finder = Finder::new(other);
        self.iter().map(|&uid| finder.position(uid).is_some()).collect()
    }

    pub fn position(&self, uid: Uid) -> Option<usize> {
        self.binary_search(&uid).ok()
    }
}

impl Deref for NodeSet {
    type Target = [Uid];

    fn deref(&self) -> &[Uid] {
        &self.0
    }
}

impl FromIterator<Uid> for NodeSet {
    fn from_iter<I: IntoIterator<Item = Uid>>(uids: I) -> NodeSet {
        NodeSet::from_unsorted(uids.into_iter().collect())
    }
}

/// Looks up rising uids in a sorted array, at a cost that follows the distance between them.
pub struct Finder<'a> {
    uids: &'a [Uid],
    next: usize,
}

impl<'a> Finder<'a> {
    pub fn new(uids: &'a [Uid]) -> Finder<'a> {
        Finder { uids, next: 0 }
    }

    #[inline]
    pub fn position(&mut self, uid: Uid) -> Option<usize> {
        if *self.uids.get(self.next)? < uid {
            self.next += 1;
            if *self.uids.get(self.next)? < uid {
                self.gallop(uid);
            }
        }
        (self.uids.get(self.next) == Some(&uid)).then_some(self.next)
    }

    fn gallop(&mut self, uid: Uid) {
        let rest = &self.uids[self.next..];
        let mut reach = 0;
        while rest.get(reach).is_some_and(|&other| other < uid) {
            reach = reach * 2 + 1;
        }
        let start = reach / 2;
        self.next += start + rest[start..reach.min(rest.len())].partition_point(|&other| other < uid);
    }
}

/// Sorts uids that lie close together in linear time.
struct Bitmap {
    base: Uid,
    words: Vec<u64>,
}

impl Bitmap {
    fn if_dense(uids: &[Uid]) -> Option<Bitmap> {
        const WORDS_PER_UID: u64 = 8;
        let (base, top) = uids.iter().fold((Uid::MAX, 0), |(low, high), &uid| (low.min(uid), high.max(uid)));
        let length = top.checked_sub(base)? / 64 + 1;
        if length > uids.len() as u64 * WORDS_PER_UID {
            return None;
        }
        let mut words = vec![0; length as usize];
        for uid in uids {
            let bit = uid - base;
            words[(bit / 64) as usize] |= 1 << (bit % 64);
        }
        Some(Bitmap { base, words })
    }

    fn ranks(&self, uids: &[Uid]) -> Vec<u32> {
        let running = |total: &mut u32, word: &u64| Some(std::mem::replace(total, *total + word.count_ones()));
        let before: Vec<u32> = self.words.iter().scan(0, running).collect();
        let rank = |uid: &Uid| {
            let (word, bit) = (((uid - self.base) / 64) as usize, (uid - self.base) % 64);
            before[word] + (self.words[word] & ((1 << bit) - 1)).count_ones()
        };
        uids.iter().map(rank).collect()
    }

    fn into_set(self) -> NodeSet {
        let mut uids = Vec::with_capacity(self.words.iter().map(|word| word.count_ones() as usize).sum());
        for (index, mut word) in (0..).zip(self.words) {
            while word != 0 {
                uids.push(self.base + index * 64 + Uid::from(word.trailing_zeros()));
                word &= word - 1;
            }
        }
        NodeSet::from_sorted(uids)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn agrees_with_a_tree_set_on_dense_and_sparse_uids() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..500 {
            let range = [1..=40, 1..=100_000, Uid::MAX - 70..=Uid::MAX][round % 3].clone();
            let mut draw = || (0..random.usize(..60)).map(|_| random.u64(range.clone())).collect::<Vec<_>>();
            let (a, b) = (draw(), draw());
            let (tree_a, tree_b) = (BTreeSet::from_iter(a.clone()), BTreeSet::from_iter(b.clone()));
            let ((set_a, positions), set_b) = (NodeSet::with_positions(&a), NodeSet::from_unsorted(b));

            assert!(set_a.iter().eq(&tree_a));
            assert!(positions.iter().map(|&position| &set_a[position as usize]).eq(&a));
            assert!(set_a.intersection(&set_b).iter().eq(tree_a.intersection(&tree_b)));
            assert!(set_a.difference(&set_b).iter().eq(tree_a.difference(&tree_b)));
            assert!(NodeSet::union([&set_a, &set_b]).iter().eq(tree_a.union(&tree_b)));
        }
    }
}
