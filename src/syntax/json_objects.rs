//! Reads a JSON text one outermost object at a time, so that memory follows the object and not the text.

use serde_json::Value as Json;

use super::json::{Converter, JsonObject};
use super::json_request::KEYS;
use super::nquads::Action;
use super::triple::Triple;
use crate::error::{At, Error, Kind, Result, Span};
use crate::limits::checkpoint;

const WHITE_SPACE: [char; 5] = [' ', '\t', '\r', '\n', '\u{feff}'];

/// Tells JSON from N-Quads, which never start with a brace or a square bracket.
pub fn looks_like_json(text: &str) -> bool {
    text.trim_start_matches(WHITE_SPACE).starts_with(['{', '['])
}

/// Reads JSON for a bulk load: objects or arrays of objects, one after another, each maybe inside `{"set": …}`.
///
/// A faulty object gives one error and no triples. After malformed JSON, only JSON Lines go on: in an array there is
/// no telling where the next object starts.
pub fn parse_json_triples(text: &str) -> impl Iterator<Item = Result<Triple>> {
    let mut converter = Converter::new(false);
    Objects::new(text, true).flat_map(move |object| {
        let triples = object.and_then(|(mut object, span)| {
            if object.get("namespace").and_then(Json::as_str).is_some_and(is_namespace) {
                object.shift_remove("namespace");
            }
            if is_mutation(&object) {
                let error = Kind::InvalidArgument.error("a load takes nodes, but this object is a mutation");
                return Err(error.hint("Use dql_mutate. If it is a node, give it a \"uid\".").at(span));
            }
            let mut triples = converter.triples(&object, Action::Load, &String::new).at(span)?;
            triples.iter_mut().for_each(|triple| triple.span = span);
            Ok(triples)
        });
        let (triples, error) = triples.map_or_else(|error| (Vec::new(), Some(error)), |triples| (triples, None));
        triples.into_iter().map(Ok).chain(error.map(Err))
    })
}

fn is_mutation(object: &JsonObject) -> bool {
    let holds_objects = |key| object.get(key).is_some_and(|value| value.is_object() || value[0].is_object());
    ["set", "delete", "mutations"].into_iter().any(holds_objects)
        && object.keys().all(|key| KEYS.contains(&key.as_str()))
}

/// Dgraph's export marks each object with one.
fn is_namespace(text: &str) -> bool {
    text.strip_prefix("0x").is_some_and(|digits| u64::from_str_radix(digits, 16).is_ok())
}

pub(super) struct Objects<'t> {
    text: &'t str,
    rest: &'t str,
    unwraps_set: bool,
    in_set: bool,
    in_array: bool,
    /// Whether a value has just ended, so that a comma or a closing bracket may be due.
    after_value: bool,
}

impl<'t> Objects<'t> {
    pub fn new(text: &'t str, unwraps_set: bool) -> Self {
        Objects { text, rest: text, unwraps_set, in_set: false, in_array: false, after_value: false }
    }

    fn offset(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    fn take(&mut self, mark: &str) -> bool {
        self.rest = self.rest.trim_start_matches(WHITE_SPACE);
        self.rest.strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn demand(&mut self, mark: &str, expected: &str) -> Result<()> {
        if self.take(mark) { Ok(()) } else { Err(self.expected(expected)) }
    }

    fn expected(&self, what: &str) -> Error {
        let found = match self.rest.chars().next() {
            None => "the end of the text".into(),
            Some(mark @ ('{' | '}' | '[' | ']' | ',' | ':')) => format!("\"{mark}\""),
            Some(_) => "another value".into(),
        };
        let start = self.offset();
        let span = Span { start, end: self.text.ceil_char_boundary(start + 1) };
        Kind::Syntax.error(format!("expected {what}, but found {found}")).at(span)
    }

    fn enter_set(&mut self) -> bool {
        let start = self.rest;
        self.in_set = ["{", "\"set\"", ":"].iter().all(|mark| self.take(mark)) && looks_like_json(self.rest);
        if !self.in_set {
            self.rest = start;
        }
        self.in_set
    }

    /// Passes the brackets and commas before the next object. False at the end of the text.
    fn advance(&mut self) -> Result<bool> {
        loop {
            checkpoint()?;
            let after_value = std::mem::take(&mut self.after_value);
            if self.in_array && self.take("]") {
                (self.in_array, self.after_value) = (false, true);
            } else if self.in_array {
                return if after_value { self.demand(",", "\",\" or \"]\"").map(|()| true) } else { Ok(true) };
            } else if self.in_set && after_value {
                self.demand("}", "\"}\" after the \"set\" of a load")?;
                self.in_set = false;
            } else if self.take("[") {
                self.in_array = true;
            } else if self.in_set || !self.unwraps_set || !self.enter_set() {
                return Ok(!self.rest.is_empty());
            }
        }
    }

    fn object(&mut self) -> Result<(JsonObject, Span)> {
        self.rest = self.rest.trim_start_matches(WHITE_SPACE);
        let start = self.offset();
        let mut values = serde_json::Deserializer::from_str(self.rest).into_iter::<JsonObject>();
        // For any other value serde_json's message would quote it.
        let object = self.rest.starts_with('{').then(|| values.next()).flatten();
        let object = object.ok_or_else(|| self.expected("an object"))?.map_err(|error| {
            let lines = self.rest.split_inclusive('\n').take(error.line().saturating_sub(1));
            let place = start + lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
            // An object that lacks its end is noticed only on a later line.
            let place = if self.is_outermost() && self.starts_line(place) { start } else { place };
            malformed(&error).at(Span { start: place, end: place + 1 })
        })?;
        self.rest = self.rest.get(values.byte_offset()..).unwrap_or_default();
        self.after_value = true;
        Ok((object, Span { start, end: self.offset() }))
    }

    fn is_outermost(&self) -> bool {
        !self.in_array && !self.in_set
    }

    fn starts_line(&self, place: usize) -> bool {
        self.text
            .split_at_checked(place)
            .is_some_and(|(before, after)| before.ends_with('\n') && after.starts_with('{'))
    }
}

impl Iterator for Objects<'_> {
    type Item = Result<(JsonObject, Span)>;

    fn next(&mut self) -> Option<Self::Item> {
        let object = self.advance().and_then(|more| more.then(|| self.object()).transpose()).transpose()?;
        if object.is_err() {
            let next_line = self.rest.find("\n{").filter(|_| self.is_outermost());
            self.rest = next_line.and_then(|newline| self.rest.get(newline..)).unwrap_or_default();
            (self.in_set, self.in_array) = (false, false);
        }
        Some(object)
    }
}

pub(super) fn malformed(error: &serde_json::Error) -> Error {
    let message = error.to_string();
    // Its line and column count from the start of the object, not of the text.
    match message.rsplit_once(" at line ").map_or(message.as_str(), |(reason, _)| reason) {
        "recursion limit exceeded" => Kind::TooDeep
            .error("JSON cannot be nested more than 127 levels deep")
            .hint("Write deep objects side by side, and link them by blank nodes."),
        reason => Kind::Syntax.error(format!("malformed JSON: {}", reason.replace("EOF", "the text ends"))),
    }
}
