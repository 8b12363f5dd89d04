//! Makes what the server infers of a new predicate independent of where batches end.
//!
//! The server infers from the one call that first names a predicate: the type from its first triple or first fraction,
//! `@lang` from any tag, and a list from any node with two values. So the first pass picks the few records that show
//! these things, the witnesses, and they are loaded together before all else. They come again in their turn, so that
//! the last value still wins.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;
use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::RandomState;

use super::places::Place;
use super::schema::Declared;
use super::terms::{Object, Triple};

/// One witness of each kind would do, but it may be a bad line that is skipped.
const WITNESSES: usize = 8;

pub struct Shapes<'a> {
    declared: &'a Declared,
    predicates: HashMap<String, Shape>,
    hasher: RandomState,
    /// By their position in the input.
    pub witnesses: BTreeSet<u64>,
}

#[derive(Default)]
struct Shape {
    /// How many triples were met: of any kind, with a language, in a list, with a fraction, and beside another of their node.
    counts: [usize; 5],
    /// For each node and language, its first object and the position of that. Emptied once it has shown enough.
    firsts: HashMap<u64, (u64, u64)>,
    is_settled: bool,
    second_value: Option<Place>,
}

impl<'a> Shapes<'a> {
    pub fn new(declared: &'a Declared) -> Self {
        Shapes { declared, predicates: HashMap::default(), hasher: RandomState::default(), witnesses: BTreeSet::new() }
    }

    pub fn observe(&mut self, triple: &Triple, position: u64, place: Place) {
        let (is_new, is_edge) = (!self.declared.has(triple.predicate), matches!(triple.object, Object::Node(_)));
        // Before Dgraph 1.1, `uid` declared a list. So an old schema would quietly cost edges.
        if !is_new && (!is_edge || self.declared.is_list(triple.predicate)) {
            return;
        }
        let Some(shape) = self.predicates.get_mut(triple.predicate) else {
            let is_settled = is_new && is_edge && triple.in_list;
            self.predicates.insert(triple.predicate.into(), Shape { is_settled, ..Shape::default() });
            return self.observe(triple, position, place);
        };
        let slot = self.hasher.hash_one((triple.subject, triple.lang));
        let rival = shape.rival(slot, self.hasher.hash_one(&triple.object), position);
        shape.second_value = shape.second_value.or(rival.map(|_| place));
        let kinds = [true, !triple.lang.is_empty(), triple.in_list, triple.is_fraction, rival.is_some()];
        for (count, _) in shape.counts.iter_mut().zip(kinds).filter(|(count, is_kind)| *is_kind && **count < WITNESSES)
        {
            *count += 1;
            self.witnesses.extend([position].into_iter().chain(rival).filter(|_| is_new));
        }
        if let [.., WITNESSES] = shape.counts {
            (shape.is_settled, shape.firsts) = (true, HashMap::default());
        }
    }

    /// The predicates of which one node has several objects, each with a place that shows it.
    pub fn into_plural(self) -> Vec<(String, Place)> {
        let plural = self.predicates.into_iter().filter_map(|(name, shape)| Some((name, shape.second_value?)));
        let mut plural: Vec<_> = plural.collect();
        plural.sort_by_key(|(_, place)| *place);
        plural
    }
}

impl Shape {
    /// The position of another object in the same slot.
    fn rival(&mut self, slot: u64, object: u64, position: u64) -> Option<u64> {
        if self.is_settled {
            return None;
        }
        match self.firsts.entry(slot) {
            Entry::Occupied(first) => Some(*first.get()).filter(|(first, _)| *first != object).map(|(_, at)| at),
            Entry::Vacant(vacant) => {
                vacant.insert((object, position));
                None
            }
        }
    }
}
