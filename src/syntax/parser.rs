//! Runs the grammar over a text, one piece after another.

use pest::Parser;
use pest::iterators::{Pair, Pairs};

use super::expected::explain;
use super::lexeme::{Lexeme, is_word_byte, lexemes};
use crate::error::{At, Error, Kind, Result, Span};
use crate::limits::{Limit, check_memory_for, check_stack_for, checkpoint};

#[derive(pest_derive::Parser)]
#[grammar = "syntax/grammar/tokens.pest"]
#[grammar = "syntax/grammar/query.pest"]
#[grammar = "syntax/grammar/mutation.pest"]
#[grammar = "syntax/grammar/schema.pest"]
struct Grammar;

/// About what pest's tokens and the tree take for one word or mark.
const BYTES_PER_LEXEME: usize = 256;

/// About the stack that pest takes for one level of brackets.
const BYTES_PER_LEVEL: usize = 2560;

/// A place in a text. Spans count from the start of that text.
pub(super) struct Cursor<'t> {
    text: &'t str,
    position: usize,
}

impl<'t> Cursor<'t> {
    pub fn new(text: &'t str, position: usize) -> Self {
        Cursor { text, position }
    }

    pub fn position(&self) -> usize {
        self.position
    }

    fn rest(&self) -> &'t str {
        self.text.get(self.position..).unwrap_or_default()
    }

    /// Reads a rule that gives a fixed number of tokens, and returns the first.
    pub fn step(&mut self, rule: Rule) -> Result<Part<'t>> {
        let base = self.position;
        let mut pairs = self.parse(rule)?;
        let pair = pairs.next().ok_or_else(|| incomplete(Span { start: base, end: base }))?;
        self.position += pairs.next_back().as_ref().unwrap_or(&pair).as_span().end();
        Ok(Part { pair, base })
    }

    /// Reads a rule that nests or repeats, no further than the `closer` of its outermost bracket.
    pub fn group(&mut self, rule: Rule, closer: u8) -> Result<Part<'t>> {
        self.check_extent(Some(closer))?;
        self.step(rule)
    }

    /// Reads all the rest of the text.
    pub fn finish(self, rule: Rule) -> Result<Parts<'t>> {
        self.check_extent(None)?;
        Ok(Parts { pairs: self.parse(rule)?, base: self.position })
    }

    fn parse(&self, rule: Rule) -> Result<Pairs<'t, Rule>> {
        checkpoint()?;
        Grammar::parse(rule, self.rest()).map_err(|error| explain(&error, rule, self.text, self.position))
    }

    /// Refuses what would take too much stack or memory, because pest cannot be stopped once it runs.
    fn check_extent(&self, closer: Option<u8>) -> Result<()> {
        let (deepest, most) = (Limit::Nesting.get(), Limit::Memory.get() / BYTES_PER_LEXEME);
        let (mut depth, mut levels, mut count) = (0_usize, 0, 0);
        for (lexeme, range) in lexemes(self.rest()) {
            checkpoint()?;
            // Marks inside strings and comments count too, in case odd text makes the grammar see them as marks.
            let written = self.rest().get(range.clone()).unwrap_or_default();
            count += 1 + written.bytes().skip(1).filter(|&byte| !is_word_byte(byte)).count();
            match lexeme {
                Lexeme::Mark(b'(' | b'[' | b'{') => depth += 1,
                Lexeme::Mark(mark) if depth <= 1 && Some(mark) == closer => break,
                Lexeme::Mark(b')' | b']' | b'}') => depth = depth.saturating_sub(1),
                _ => {}
            }
            levels = depth.max(levels);
            if depth > deepest || count > most {
                let limit = if depth > deepest { Limit::Nesting } else { Limit::Memory };
                return Err(limit.exceeded())
                    .at(Span { start: self.position + range.start, end: self.position + range.end });
            }
        }
        check_stack_for(levels * BYTES_PER_LEVEL)?;
        check_memory_for(count * BYTES_PER_LEXEME)
    }
}

/// What one rule matched.
#[derive(Clone)]
pub(super) struct Part<'t> {
    pair: Pair<'t, Rule>,
    base: usize,
}

impl<'t> Part<'t> {
    pub fn rule(&self) -> Rule {
        self.pair.as_rule()
    }

    pub fn text(&self) -> &'t str {
        self.pair.as_str()
    }

    pub fn span(&self) -> Span {
        let span = self.pair.as_span();
        Span { start: self.base + span.start(), end: self.base + span.end() }
    }

    pub fn parts(&self) -> Parts<'t> {
        Parts { pairs: self.pair.clone().into_inner(), base: self.base }
    }

    pub fn first(&self) -> Result<Part<'t>> {
        self.parts().required()
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Kind::Syntax.error(message).at(self.span())
    }
}

/// The parts inside a part, without the marks and keywords that only hold them together.
#[derive(Clone)]
pub(super) struct Parts<'t> {
    pairs: Pairs<'t, Rule>,
    base: usize,
}

impl<'t> Parts<'t> {
    /// The next part, which the grammar demands.
    pub fn required(&mut self) -> Result<Part<'t>> {
        self.next().ok_or_else(|| incomplete(Span { start: self.base, end: self.base }))
    }

    pub fn optional(&mut self, rule: Rule) -> Option<Part<'t>> {
        let mut ahead = self.clone();
        let part = ahead.next().filter(|part| part.rule() == rule)?;
        *self = ahead;
        Some(part)
    }

    pub fn build<T>(self, mut build: impl FnMut(&Part<'t>) -> Result<T>) -> Result<Vec<T>> {
        self.map(|part| checkpoint().and_then(|()| build(&part))).collect()
    }
}

impl<'t> Iterator for Parts<'t> {
    type Item = Part<'t>;

    fn next(&mut self) -> Option<Part<'t>> {
        let pair = self.pairs.find(|pair| !is_punctuation(pair.as_rule()))?;
        Some(Part { pair, base: self.base })
    }
}

fn is_punctuation(rule: Rule) -> bool {
    use Rule::*;
    matches!(rule, open | close | open_brace | close_brace | open_square | close_square)
        || matches!(rule, comma | colon | equals | at | dot | language_mark | namespace | EOI)
        || matches!(rule, query_keyword | fragment_keyword | schema_keyword | type_keyword | on_keyword | as_keyword)
        || matches!(rule, count_keyword | math_keyword | if_keyword | and_keyword | or_keyword)
}

fn incomplete(span: Span) -> Error {
    Kind::Syntax.error("the text is incomplete").at(span)
}
