//! Reads Dgraph's JSON mutations and upserts.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use super::json::Converter;
use super::json_objects::{Objects, malformed};
use super::locate::locate;
use super::nquads::Action;
use super::parser::{Cursor, Rule};
use super::request::{condition, document};
use super::text::excerpt;
use super::tree::{Filter, Mutation, Query, Request, Write};
use super::triple::Triple;
use crate::error::{Error, Kind, Result, Span};
use crate::limits::{Limit, checkpoint};

pub(super) const KEYS: [&str; 7] = ["set", "delete", "cond", "query", "mutations", "variables", "vars"];

/// An object whose values are still text, so that a large "set" is never held as one tree.
type Entries<'t> = BTreeMap<String, &'t RawValue>;

/// Also returns the text that the spans refer to: the "query", and each "cond" on a line after it.
///
/// Its errors have no span, and give their place in the detail.
pub fn parse_json_mutation(text: &str) -> Result<(Write, String)> {
    Limit::RequestSize.check(text.len())?;
    let request = entries(text.trim_start_matches('\u{feff}'), "")?;
    let source = string(&request, "", "query")?;
    let query = source.as_deref().map(query).transpose()?.unwrap_or_default();
    let mut reader = Reader { converter: Converter::new(source.is_some()), source: source.unwrap_or_default() };

    let mut mutations = Vec::from_iter(reader.mutation(&request, "")?);
    if let Some(list) = request.get("mutations") {
        if request.contains_key("cond") && mutations.is_empty() {
            return Err(misshapen("a \"cond\" belongs beside the \"set\" or \"delete\" that it guards", "cond"));
        }
        let list: Vec<&RawValue> =
            serde_json::from_str(list.get()).map_err(|_| misshapen("expected a list of objects", "mutations"))?;
        for (index, member) in list.into_iter().enumerate() {
            checkpoint()?;
            let path = format!("mutations[{index}].");
            let mutation = reader.mutation(&entries(member.get(), &path)?, &path)?;
            mutations.push(mutation.ok_or_else(|| misshapen("a mutation needs a \"set\" or a \"delete\"", &path))?);
        }
    }
    if mutations.is_empty() && query.blocks.is_empty() {
        return Err(Kind::InvalidArgument
            .error("the request has no \"set\", \"delete\" or \"mutations\"")
            .hint("Write {\"set\": {\"name\": \"Ada\"}} to add a node."));
    }
    Ok((Write { query, mutations }, reader.source))
}

struct Reader {
    converter: Converter,
    source: String,
}

impl Reader {
    fn mutation(&mut self, entries: &Entries, path: &str) -> Result<Option<Mutation>> {
        if !entries.contains_key("set") && !entries.contains_key("delete") {
            return Ok(None);
        }
        Ok(Some(Mutation {
            condition: string(entries, path, "cond")?.map(|text| self.condition(&text)).transpose()?,
            delete: self.triples(entries, path, "delete", Action::Delete)?,
            set: self.triples(entries, path, "set", Action::Set)?,
        }))
    }

    fn condition(&mut self, text: &str) -> Result<Filter> {
        self.source.push('\n');
        let start = self.source.len();
        self.source.push_str(text);
        let mut cursor = Cursor::new(&self.source, start);
        let filter = condition(&mut cursor).and_then(|filter| cursor.step(Rule::request_end).map(|_| filter));
        filter.map_err(|error| located(error, "cond", text, start))
    }

    fn triples(&mut self, entries: &Entries, path: &str, key: &str, action: Action) -> Result<Vec<Triple>> {
        let text = entries.get(key).map_or("", |value| value.get());
        let mut triples = Vec::new();
        for (index, object) in Objects::new(text, false).enumerate() {
            let place = || if text.starts_with('[') { format!("{path}{key}[{index}]") } else { format!("{path}{key}") };
            let (object, _) = object.map_err(|error| described(error, format!("at {}", place())))?;
            triples.extend(self.converter.triples(&object, action, &place)?);
        }
        Ok(triples)
    }
}

fn query(text: &str) -> Result<Query> {
    match document(Cursor::new(text, 0)).map_err(|error| located(error, "query", text, 0))? {
        Request::Query(query) => Ok(query),
        _ => Err(misshapen("an upsert cannot query the schema", "query")),
    }
}

/// Leaves out nulls. Unknown keys mean nothing, as in Dgraph, but one that looks misspelt, or holds a condition, is refused.
fn entries<'t>(text: &'t str, path: &str) -> Result<Entries<'t>> {
    let mut entries: Entries = serde_json::from_str(text).map_err(|error| match error.is_data() {
        true => misshapen("expected an object with \"set\" or \"delete\"", path),
        false => malformed(&error).detail(format!("line {}, column {}", error.line(), error.column())),
    })?;
    entries.retain(|_, value| value.get() != "null");
    for (key, value) in entries.iter().filter(|(key, _)| !KEYS.contains(&key.as_str())) {
        checkpoint()?;
        let error = misshapen(&format!("unknown key \"{}\"", excerpt(key)), path).suggest(key, KEYS);
        if value.get().trim_start_matches(['"', ' ']).starts_with("@if") {
            return Err(error.hint("A condition goes under \"cond\"."));
        }
        if error.hint.is_some() {
            return Err(error);
        }
    }
    Ok(entries)
}

/// A blank string counts as absent.
fn string(entries: &Entries, path: &str, key: &str) -> Result<Option<String>> {
    let Some(value) = entries.get(key) else { return Ok(None) };
    let text: String =
        serde_json::from_str(value.get()).map_err(|_| misshapen("expected a string", &format!("{path}{key}")))?;
    Ok(Some(text).filter(|text| !text.trim().is_empty()))
}

fn misshapen(message: &str, path: &str) -> Error {
    let error = Kind::InvalidArgument.error(message);
    if path.is_empty() { error } else { error.detail(format!("at {}", path.trim_end_matches('.'))) }
}

/// For an error in the string under `key`, whose spans count from `base`.
fn located(error: Error, key: &str, text: &str, base: usize) -> Error {
    let start = error.span.map_or(0, |span| span.start.saturating_sub(base));
    described(error, format!("in \"{key}\", {}", locate(text, Span { start, end: start })))
}

/// Trades the span, which the caller has no text for, for a description of the place.
fn described(error: Error, place: String) -> Error {
    let details = error.into_details();
    details.hint.into_iter().fold(details.kind.error(details.message).detail(place), Error::hint)
}
