//! Finds the trigrams that every text matching a pattern must have.
//!
//! The walk goes through the pattern from left to right, and remembers what the last two characters may have been.
//! Wherever they and the next character have few enough spellings, the text must have one of those trigrams.

use regex_syntax::hir::{Class, Hir, HirKind, Look, Repetition};

use crate::error::Result;
use crate::index::Probe;
use crate::index::probe::MAX_LEAVES;
use crate::index::trigram::{self, EDGE, Trigram};
use crate::limits::checkpoint;

/// A place with more spellings than this costs more to look up than it rules out.
const MAX_SPELLINGS: usize = 16;

/// A larger class has too many spellings even without its cases.
const MAX_CLASS: usize = 3 * MAX_SPELLINGS;

/// Further rounds of a repetition show no new trigram.
const MAX_ROUNDS: u32 = 3;

/// Nested repetitions multiply the steps of the walk.
const MAX_STEPS: usize = 10_000;

/// The last two characters, each as far as it is known.
type Tail = [Option<char>; 2];

const UNKNOWN: Tail = [None, None];

/// `None` when some text without any particular trigram may match.
pub fn probe(pattern: &Hir) -> Result<Option<Probe>> {
    let mut path = Path::after(vec![UNKNOWN]);
    Walk { leaves_left: MAX_LEAVES, steps_left: MAX_STEPS }.follow(pattern, &mut path)?;
    Ok(Probe::all(path.conditions))
}

/// What is known about a text that has matched so far.
struct Path {
    conditions: Vec<Probe>,
    /// One of these holds.
    tails: Vec<Tail>,
}

impl Path {
    fn after(tails: Vec<Tail>) -> Path {
        Path { conditions: Vec::new(), tails }
    }

    /// Forgets the earlier character, and then the later, until few enough tails are left.
    fn set_tails(&mut self, mut tails: Vec<Tail>) {
        for forgotten in 0..=UNKNOWN.len() {
            tails.iter_mut().for_each(|tail| tail[..forgotten].fill(None));
            tails.sort_unstable();
            tails.dedup();
            if tails.len() <= MAX_SPELLINGS {
                break;
            }
        }
        self.tails = tails;
    }

    fn forget(&mut self) {
        self.tails = vec![UNKNOWN];
    }
}

struct Walk {
    leaves_left: usize,
    steps_left: usize,
}

impl Walk {
    fn follow(&mut self, pattern: &Hir, path: &mut Path) -> Result<()> {
        checkpoint()?;
        if self.steps_left == 0 || self.leaves_left == 0 {
            path.forget();
            return Ok(());
        }
        self.steps_left -= 1;
        match pattern.kind() {
            HirKind::Literal(literal) => {
                for character in String::from_utf8_lossy(&literal.0).chars() {
                    checkpoint()?;
                    self.consume(&[trigram::fold(character)], path);
                }
            }
            HirKind::Class(class) => match spellings(class) {
                Some(characters) => self.consume(&characters, path),
                None => path.forget(),
            },
            HirKind::Look(Look::Start) => path.tails = vec![[Some(EDGE); 2]],
            HirKind::Look(Look::StartLF) => {
                path.set_tails(path.tails.iter().map(|[earlier, _]| [*earlier, Some(EDGE)]).collect());
            }
            HirKind::Look(Look::End | Look::EndLF) => self.require(&[EDGE], path),
            HirKind::Look(_) | HirKind::Empty => {}
            HirKind::Capture(group) => self.follow(&group.sub, path)?,
            HirKind::Concat(items) => items.iter().try_for_each(|item| self.follow(item, path))?,
            HirKind::Alternation(branches) => self.branch(branches, path)?,
            HirKind::Repetition(repetition) => self.repeat(repetition, path)?,
        }
        Ok(())
    }

    fn branch<'a>(&mut self, branches: impl IntoIterator<Item = &'a Hir>, path: &mut Path) -> Result<()> {
        let leaves_before = self.leaves_left;
        let (mut conditions, mut tails) = (Vec::new(), Vec::new());
        for branch in branches {
            let mut taken = Path::after(path.tails.clone());
            self.follow(branch, &mut taken)?;
            conditions.push(Probe::all(taken.conditions));
            tails.extend(taken.tails);
        }
        match conditions.into_iter().collect() {
            Some(conditions) => path.conditions.push(Probe::any(conditions)),
            None => self.leaves_left = leaves_before,
        }
        path.set_tails(tails);
        Ok(())
    }

    fn repeat(&mut self, repetition: &Repetition, path: &mut Path) -> Result<()> {
        let rounds = repetition.min.min(MAX_ROUNDS);
        for _ in 0..rounds {
            self.follow(&repetition.sub, path)?;
        }
        match repetition.max.map(|max| max - rounds) {
            Some(0) => {}
            Some(1) => self.branch([&*repetition.sub, &Hir::empty()], path)?,
            _ => path.forget(),
        }
        Ok(())
    }

    fn consume(&mut self, next: &[char], path: &mut Path) {
        self.require(next, path);
        let tails = path.tails.iter().flat_map(|[_, last]| next.iter().map(|next| [*last, Some(*next)]));
        path.set_tails(tails.collect());
    }

    /// Notes that one of these characters comes next.
    fn require(&mut self, next: &[char], path: &mut Path) {
        if path.tails.len() * next.len() > MAX_SPELLINGS.min(self.leaves_left) {
            return;
        }
        let spell = |tail: &Tail, next: char| -> Option<Trigram> { Some([tail[0]?, tail[1]?, next]) };
        let trigrams = path.tails.iter().flat_map(|tail| next.iter().map(|next| spell(tail, *next)));
        let leaves: Option<Vec<_>> = trigrams.map(|spelt| Some(Probe::Token(trigram::token(spelt?)))).collect();
        if let Some(leaves) = leaves {
            self.leaves_left -= leaves.len().max(1).min(self.leaves_left);
            let condition = Probe::any(leaves);
            if !path.conditions.contains(&condition) {
                path.conditions.push(condition);
            }
        }
    }
}

/// The characters of a small class, without case.
fn spellings(class: &Class) -> Option<Vec<char>> {
    let Class::Unicode(class) = class else { return None };
    let mut characters: Vec<char> =
        class.iter().flat_map(|range| range.start()..=range.end()).take(MAX_CLASS + 1).map(trigram::fold).collect();
    if characters.len() > MAX_CLASS {
        return None;
    }
    characters.sort_unstable();
    characters.dedup();
    Some(characters)
}
