//! `match`: the texts within a Levenshtein distance, counted in characters.

use super::{Probe, trigram};
use crate::error::Result;
use crate::limits::checkpoint;

/// The count filter holds for any subset of the trigrams, and more than this many add little to it.
const MAX_TRIGRAMS: usize = 128;

/// With so many trigrams in common, few candidates are left for their length to rule out.
const TELLING_TRIGRAMS: usize = 4;

/// A wider range of lengths takes in most of an index.
const MAX_DISTANCE_BY_LENGTH: usize = 8;

#[derive(Debug)]
pub struct Fuzzy {
    wanted: Vec<char>,
    distance: usize,
    /// For a text of 1 to 64 characters.
    positions: Option<Positions>,
}

impl Fuzzy {
    pub fn new(text: &str, distance: usize) -> Result<Fuzzy> {
        let wanted: Vec<char> = text.chars().collect();
        checkpoint()?;
        let positions = (1..=u64::BITS as usize).contains(&wanted.len()).then(|| Positions::new(&wanted));
        Ok(Fuzzy { wanted, distance, positions })
    }

    pub fn is_near(&self, text: &str) -> Result<bool> {
        let is_ascii = text.is_ascii();
        let length = if is_ascii { text.len() } else { text.chars().count() };
        if length.abs_diff(self.wanted.len()) > self.distance {
            return Ok(false);
        }
        if length.max(self.wanted.len()) <= self.distance {
            return Ok(true);
        }
        match &self.positions {
            Some(positions) if is_ascii => Ok(self.by_bits(text.bytes().map(|byte| positions.of(byte.into())), length)),
            Some(positions) => Ok(self.by_bits(text.chars().map(|character| positions.of(character)), length)),
            None => self.by_band(text),
        }
    }

    /// Myers' algorithm, in Hyyrö's form: a column of the table is two words, of the rows where it rises and falls.
    fn by_bits(&self, positions: impl Iterator<Item = u64>, length: usize) -> bool {
        let last_row = 1 << (self.wanted.len() - 1);
        let (mut rises, mut falls) = (u64::MAX, 0);
        let mut distance = self.wanted.len();
        for (equal, remaining) in positions.zip((0..length).rev()) {
            let same_as_diagonal = ((equal & rises).wrapping_add(rises) ^ rises) | equal | falls;
            let grows = falls | !(same_as_diagonal | rises);
            let shrinks = rises & same_as_diagonal;
            distance = distance + usize::from(grows & last_row != 0) - usize::from(shrinks & last_row != 0);
            if distance > self.distance + remaining {
                return false;
            }
            let grows = grows << 1 | 1;
            rises = shrinks << 1 | !(same_as_diagonal | grows);
            falls = grows & same_as_diagonal;
        }
        distance <= self.distance
    }

    /// The classic table, a row at a time and only as far from the diagonal as the distance allows.
    fn by_band(&self, text: &str) -> Result<bool> {
        let too_far = self.distance + 1;
        let mut row: Vec<usize> = (0..=self.wanted.len()).collect();
        for (done, character) in text.chars().enumerate() {
            checkpoint()?;
            let band = done.saturating_sub(self.distance)..(done + too_far).min(self.wanted.len());
            let mut left = if band.start == 0 { done + 1 } else { too_far };
            let mut diagonal = std::mem::replace(&mut row[band.start], left);
            let mut best = left;
            for (cell, wanted) in row[band.start + 1..].iter_mut().zip(&self.wanted[band]) {
                left = (diagonal + usize::from(*wanted != character)).min(left + 1).min(*cell + 1);
                diagonal = std::mem::replace(cell, left);
                best = best.min(left);
            }
            if best > self.distance {
                return Ok(false);
            }
        }
        Ok(row.last().is_some_and(|distance| *distance <= self.distance))
    }

    /// An edit spoils at most three trigrams, and changes the length by at most one.
    pub fn probe(&self) -> Option<Probe> {
        let mut trigrams: Vec<_> = trigram::trigrams(self.wanted.iter().copied()).take(MAX_TRIGRAMS).collect();
        trigrams.sort_unstable();
        trigrams.dedup();
        let shared = trigrams.len().saturating_sub(self.distance.saturating_mul(3));
        let mut conditions = Vec::new();
        if shared > 0 {
            conditions.push(Probe::AtLeast(shared, trigrams.into_iter().map(trigram::token).collect()));
        }
        if shared < TELLING_TRIGRAMS && self.distance <= MAX_DISTANCE_BY_LENGTH {
            let length = self.wanted.len();
            conditions.push(trigram::length_probe(length.saturating_sub(self.distance), length + self.distance));
        }
        Probe::all(conditions)
    }
}

/// For each character, a bit for each place where it stands in the text searched for.
#[derive(Debug)]
struct Positions {
    ascii: [u64; 128],
    others: foldhash::HashMap<char, u64>,
}

impl Positions {
    fn new(text: &[char]) -> Positions {
        let mut positions = Positions { ascii: [0; 128], others: Default::default() };
        for (place, &character) in text.iter().enumerate() {
            let bits = positions.ascii.get_mut(character as usize);
            *bits.unwrap_or_else(|| positions.others.entry(character).or_default()) |= 1 << place;
        }
        positions
    }

    #[inline]
    fn of(&self, character: char) -> u64 {
        self.ascii.get(character as usize).or_else(|| self.others.get(&character)).copied().unwrap_or(0)
    }
}
