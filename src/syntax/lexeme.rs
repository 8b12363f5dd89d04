//! A rough split of any text, well-formed or not, for the work that must be done without a parse.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Lexeme {
    Word,
    String,
    UnclosedString,
    Iri,
    Pattern,
    Comment,
    Mark(u8),
}

pub(super) struct Lexemes<'t> {
    text: &'t [u8],
    position: usize,
    /// The last lexeme that was not a comment.
    previous: &'t [u8],
    /// Open brackets inside `math()`, where `<` and `/` are operators.
    math_depth: usize,
}

pub(super) fn lexemes(text: &str) -> Lexemes<'_> {
    Lexemes { text: text.as_bytes(), position: 0, previous: b"", math_depth: 0 }
}

impl Lexemes<'_> {
    fn classify(&self, first: u8, rest: &[u8]) -> (Lexeme, usize) {
        let in_math = self.math_depth > 0;
        match first {
            b'"' => match closing(b"\"\n", rest) {
                Some(length) if rest.get(length) == Some(&b'"') => (Lexeme::String, length + 1),
                line_end => (Lexeme::UnclosedString, line_end.unwrap_or(rest.len())),
            },
            b'#' => (Lexeme::Comment, run(rest, |byte| byte != b'\n' && byte != b'\r')),
            b'/' if !in_math => (Lexeme::Pattern, closing(b"/", rest).map_or(rest.len(), |length| length + 1)),
            b'<' if !in_math => {
                let inside = run(rest, |byte| byte > b' ' && !b"<>\"{}|^`".contains(&byte));
                if rest.get(inside) == Some(&b'>') { (Lexeme::Iri, inside + 1) } else { (Lexeme::Mark(first), 0) }
            }
            _ if is_word_byte(first) => (Lexeme::Word, run(rest, is_word_byte)),
            _ => (Lexeme::Mark(first), 0),
        }
    }
}

impl Iterator for Lexemes<'_> {
    type Item = (Lexeme, Range<usize>);

    fn next(&mut self) -> Option<Self::Item> {
        let start = self.position + run(self.text.get(self.position..)?, |byte| byte.is_ascii_whitespace());
        let (&first, rest) = self.text.get(start..)?.split_first()?;
        let (lexeme, further) = self.classify(first, rest);
        self.position = start + 1 + further;
        match lexeme {
            Lexeme::Mark(b'(') if self.math_depth > 0 || self.previous.eq_ignore_ascii_case(b"math") => {
                self.math_depth += 1;
            }
            Lexeme::Mark(b')') => self.math_depth = self.math_depth.saturating_sub(1),
            _ => {}
        }
        if lexeme != Lexeme::Comment {
            self.previous = self.text.get(start..self.position)?;
        }
        Some((lexeme, start..self.position))
    }
}

pub(super) fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'$') || !byte.is_ascii()
}

fn run(bytes: &[u8], belongs: impl Fn(u8) -> bool) -> usize {
    bytes.iter().take_while(|&&byte| belongs(byte)).count()
}

/// The position of the first of the `delimiters` that no backslash escapes.
fn closing(delimiters: &[u8], bytes: &[u8]) -> Option<usize> {
    let mut escaped = false;
    bytes.iter().position(|&byte| {
        let closes = delimiters.contains(&byte) && !escaped;
        escaped = byte == b'\\' && !escaped;
        closes
    })
}
