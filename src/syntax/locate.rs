//! Shows the place of an error in the user's text, without any password that stands there.

use std::ops::Range;

use super::lexeme::{Lexeme, lexemes};
use super::text::printable;
use crate::error::Span;

/// How many characters of a long line are shown on each side of the place.
const CONTEXT: usize = 60;
const MASK: &str = "***";

/// The calls whose strings are shown. Listing these, not `checkpwd`, keeps a misspelt `checkpwd` safe too.
const SEARCHES: &str = "eq le lt ge gt between has type uid uid_in allofterms anyofterms alloftext anyoftext ngram \
                        regexp match near within contains intersects similar_to anyof allof";

/// Gives `line 2, column 11: ` and that line, in which every literal that could be a password is masked.
pub fn locate(text: &str, span: Span) -> String {
    let (before, after) = text.split_at(text.floor_char_boundary(span.start));
    let (earlier_lines, lead) = before.split_at(before.rfind('\n').map_or(0, |newline| newline + 1));
    let length = lead.len() + after.find('\n').unwrap_or(after.len());
    let line = text.get(earlier_lines.len()..earlier_lines.len() + length).unwrap_or_default();

    let (masked, place) = mask(line, &secrets(line), lead.len());
    let (left, right) = masked.split_at(masked.floor_char_boundary(place));
    let from = left.char_indices().nth_back(CONTEXT).map(|(index, _)| index);
    let to = right.char_indices().nth(2 * CONTEXT).map(|(index, _)| left.len() + index);
    let shown = masked.get(from.unwrap_or(0)..to.unwrap_or(masked.len())).unwrap_or_default();
    let shown: String = shown.trim_start_matches('\u{feff}').trim_end().chars().map(printable).collect();
    format!(
        "line {}, column {}: {}{shown}{}",
        earlier_lines.bytes().filter(|&byte| byte == b'\n').count() + 1,
        lead.trim_start_matches('\u{feff}').chars().count() + 1,
        from.map_or("", |_| "…"),
        to.map_or("", |_| "…"),
    )
}

/// The line with its secrets masked, and where `place` has moved to.
fn mask(line: &str, secrets: &[Range<usize>], place: usize) -> (String, usize) {
    let (mut masked, mut copied, mut moved_place) = (String::new(), 0, place);
    for secret in secrets {
        masked.push_str(line.get(copied..secret.start).unwrap_or_default());
        masked.push_str(MASK);
        copied = secret.end;
        if secret.start <= place {
            moved_place = masked.len() + place.saturating_sub(secret.end);
        }
    }
    masked.push_str(line.get(copied..).unwrap_or_default());
    (masked, moved_place)
}

/// The ranges to mask, in order.
fn secrets(line: &str) -> Vec<Range<usize>> {
    let mut secrets: Vec<Range<usize>> = Vec::new();
    let mut context = Context { holds_triples: line.contains(" ."), ..Context::default() };
    let mut first_quote = None;
    for (lexeme, range) in lexemes(line) {
        let written = line.get(range.clone()).unwrap_or_default();
        let may_be_key = context.previous != ":";
        let is_key = || may_be_key && line.get(range.end..).is_some_and(|rest| rest.trim_start().starts_with(':'));
        let hidden = context.hides(lexeme, written);
        match lexeme {
            Lexeme::UnclosedString => {
                // Where quotes do not pair up, nobody can tell which side of them is text.
                let first_quote = first_quote.unwrap_or(range.start);
                secrets.retain(|secret| secret.end <= first_quote);
                secrets.push(first_quote + 1..line.len());
            }
            Lexeme::String if hidden && !is_key() => secrets.push(range.start + 1..range.end - 1),
            Lexeme::String => {}
            // A comment may hold a whole triple, and a stray slash makes a pattern of all that follows.
            Lexeme::Comment | Lexeme::Pattern if !context.in_search() => {
                secrets.extend(written.find('"').map(|quote| range.start + quote + 1..range.end));
            }
            _ if hidden => match secrets.last_mut() {
                Some(last) if last.end == range.start => last.end = range.end,
                _ => secrets.push(range.clone()),
            },
            _ => {}
        }
        if lexeme == Lexeme::String {
            first_quote.get_or_insert(range.start);
        }
    }
    secrets
}

/// What came before on the line, as far as it tells whether a lexeme may be a password.
#[derive(Default)]
struct Context<'t> {
    holds_triples: bool,
    /// The word before each open round bracket.
    calls: Vec<&'t str>,
    previous: &'t str,
    in_declaration: bool,
    in_json: bool,
    /// Inside an unquoted default, argument of `checkpwd` or object of a triple, or behind a stray quote.
    in_bare_value: bool,
}

impl<'t> Context<'t> {
    fn in_search(&self) -> bool {
        self.calls.last().is_some_and(|call| SEARCHES.split(' ').any(|search| search.eq_ignore_ascii_case(call)))
    }

    fn hides(&mut self, lexeme: Lexeme, written: &'t str) -> bool {
        let previous = std::mem::replace(&mut self.previous, written);
        let is_term = ["_", "uid", "val", "."].contains(&written) || written.starts_with('$');
        match lexeme {
            Lexeme::String => return !self.in_search(),
            Lexeme::Mark(b'(') => self.calls.push(previous),
            Lexeme::Mark(b')') => {
                self.calls.pop();
                (self.in_declaration, self.in_bare_value) = (false, false);
            }
            Lexeme::Mark(b',') => {
                self.in_bare_value = self.calls.last().is_some_and(|call| call.eq_ignore_ascii_case("checkpwd"));
            }
            Lexeme::Mark(b':') if previous.ends_with('"') => self.in_json = true,
            Lexeme::Word if self.in_json => return true,
            Lexeme::Mark(b'=') if self.in_declaration && !self.in_bare_value => self.in_bare_value = true,
            Lexeme::Word if is_term => {
                self.in_declaration |= written.starts_with('$');
                self.in_bare_value &= written != ".";
            }
            _ => {
                let is_bare = matches!(lexeme, Lexeme::Word | Lexeme::Mark(b'\''));
                let is_object = self.holds_triples && previous.ends_with('>');
                let is_rest_of_string = previous.ends_with('"') && !self.in_search();
                self.in_bare_value |= is_bare && (is_object || is_rest_of_string);
                return self.in_bare_value;
            }
        }
        false
    }
}
