//! `regexp`: patterns in Go's syntax, run by the lazy automaton of the regex crate.

mod class;
mod parser;
mod trigrams;

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

use compact_str::CompactString;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::{Input, MatchKind};

use super::Probe;
use crate::error::{Error, Kind, Result};
use crate::limits::{Limit, checkpoint};

/// How many bytes a compiled pattern may take for each byte that its text may have.
const COMPILED_BYTES_PER_BYTE: usize = 256;

/// The memory in which one pattern keeps the states that its searches have met.
const STATE_MEMORY: usize = 512 << 10;

/// A search checks for interrupts after this many bytes.
const STRIDE: usize = 16;

const CACHED_PATTERNS: usize = 16;
const LARGEST_CACHED: usize = 128 << 10;

thread_local! {
    /// The most recently used pattern is last.
    static RECENT: RefCell<Vec<Rc<Pattern>>> = const { RefCell::new(Vec::new()) };
}

pub struct Pattern {
    source: CompactString,
    ignore_case: bool,
    probe: Option<Probe>,
    automaton: DFA,
    states: RefCell<Cache>,
}

impl Pattern {
    pub fn cached(source: &str, flags: &str) -> Result<Rc<Pattern>> {
        Limit::PatternSize.check(source.len())?;
        if let Some(flag) = flags.chars().find(|flag| *flag != 'i') {
            return Err(Kind::InvalidPattern
                .error(format!("a regular expression has no flag \"{flag}\""))
                .hint("Only i may follow the closing slash. Other flags go inside, as in /(?s)a.b/."));
        }
        let ignore_case = !flags.is_empty();
        let known = RECENT.with_borrow_mut(|recent| {
            let place = recent.iter().position(|known| known.source == source && known.ignore_case == ignore_case)?;
            Some(recent.remove(place))
        });
        let pattern = match known {
            Some(pattern) => pattern,
            None => Rc::new(Pattern::compile(source, ignore_case)?),
        };
        if pattern.automaton.get_nfa().memory_usage() <= LARGEST_CACHED {
            RECENT.with_borrow_mut(|recent| {
                if recent.len() == CACHED_PATTERNS {
                    recent.remove(0);
                }
                recent.push(Rc::clone(&pattern));
            });
        }
        Ok(pattern)
    }

    fn compile(source: &str, ignore_case: bool) -> Result<Pattern> {
        let tree = parser::parse(source, ignore_case)?;
        let size_limit = Limit::PatternSize.get().saturating_mul(COMPILED_BYTES_PER_BYTE);
        let config = thompson::Config::new().which_captures(WhichCaptures::None).nfa_size_limit(Some(size_limit));
        let program = thompson::Compiler::new().configure(config).build_from_hir(&tree).map_err(too_large)?;
        // With every match reported, a search can pass over an empty one in the middle of a character.
        let config =
            DFA::config().match_kind(MatchKind::All).cache_capacity(STATE_MEMORY).skip_cache_capacity_check(true);
        let automaton = DFA::builder().configure(config).build_from_nfa(program).map_err(too_large)?;
        let states = RefCell::new(automaton.create_cache());
        Ok(Pattern { source: source.into(), ignore_case, probe: trigrams::probe(&tree)?, automaton, states })
    }

    /// What a text must have in the trigram index, if anything.
    pub fn probe(&self) -> Option<&Probe> {
        self.probe.as_ref()
    }

    /// Steps through the automaton here, since the library's own searches cannot be interrupted.
    pub fn occurs_in(&self, text: &str) -> Result<bool> {
        let states = &mut *self.states.borrow_mut();
        let mut state = self.automaton.start_state_forward(states, &Input::new(text)).map_err(too_large)?;
        for (place, byte) in text.bytes().enumerate() {
            if place % STRIDE == STRIDE - 1 {
                checkpoint()?;
            }
            state = self.automaton.next_state(states, state, byte).map_err(too_large)?;
            // A match shows one byte after its end.
            if state.is_match() && text.is_char_boundary(place) {
                return Ok(true);
            }
            if state.is_dead() {
                return Ok(false);
            }
        }
        Ok(self.automaton.next_eoi_state(states, state).map_err(too_large)?.is_match())
    }
}

/// The library fails only for lack of room: the parser has already refused all else.
fn too_large(_: impl std::error::Error) -> Error {
    Limit::PatternSize.exceeded().context("with its classes and repetitions written out")
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "/{}/{}", self.source, if self.ignore_case { "i" } else { "" })
    }
}
