//! Gathers rewritten records into batches, each of which is one call of the server.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{self, Break, Continue};

use indicatif::ProgressBar;
use serde_json::Value as Json;

use super::nodes::Numbering;
use super::places::{Place, each_record};
use super::terms::rewrite;
use crate::failure::{Failure, Result};
use crate::input::{Format, Source};

/// The server needs memory for each triple, however short it is.
const LEAST_COUNTED_BYTES: usize = 32;

pub struct Batch {
    format: Format,
    lines: String,
    /// The records as they were written, except those that rewriting left the same.
    originals: Vec<u8>,
    entries: Vec<Entry>,
    /// The entries that are refused without asking the server.
    pub faults: Vec<(usize, Failure)>,
    /// How many of the entries give an IRI's node its `xid`.
    pub xids: u64,
    /// The position in the input after the last record.
    pub end: u64,
}

struct Entry {
    place: Place,
    line_end: usize,
    original_end: usize,
}

impl Batch {
    fn new(format: Format) -> Batch {
        let (lines, originals, entries, faults) = Default::default();
        Batch { format, lines, originals, entries, faults, xids: 0, end: 0 }
    }

    fn is_full(&self, size: usize) -> bool {
        self.lines.len().max(self.originals.len() / 2).max(self.entries.len() * LEAST_COUNTED_BYTES) >= size
    }

    fn push(&mut self, place: Place, line: &str, original: &[u8]) {
        self.lines.push_str(line);
        if line.as_bytes() != original {
            self.originals.extend_from_slice(original);
        }
        self.entries.push(Entry { place, line_end: self.lines.len(), original_end: self.originals.len() });
    }

    fn push_xid(&mut self, place: Place, uid: u64, iri: String) {
        let line = match self.format {
            Format::NQuads => format!("<{uid:#x}> <xid> {}^^<xs:string> .", Json::String(iri)),
            Format::Json => format!(r#"{{"uid":"{uid:#x}","xid":{}}}"#, Json::String(iri)),
        };
        self.push(place, &line, line.as_bytes());
        self.xids += 1;
    }

    /// The entries that have a line for the server.
    pub fn sendable(&self) -> Vec<usize> {
        (0..self.entries.len()).filter(|&entry| !self.line(entry).is_empty()).collect()
    }

    fn range(&self, entry: usize, end: fn(&Entry) -> usize) -> std::ops::Range<usize> {
        entry.checked_sub(1).map_or(0, |previous| end(&self.entries[previous]))..end(&self.entries[entry])
    }

    fn line(&self, entry: usize) -> &str {
        &self.lines[self.range(entry, |it| it.line_end)]
    }

    pub fn original(&self, entry: usize) -> &[u8] {
        match &self.originals[self.range(entry, |it| it.original_end)] {
            [] => self.line(entry).as_bytes(),
            original => original,
        }
    }

    /// The text for the server. Its first line holds no entry, and keeps a bad one from being taken for JSON.
    pub fn text(&self, entries: &[usize]) -> String {
        let mut text = String::from(if self.format == Format::NQuads { "#\n" } else { "\n" });
        entries.iter().for_each(|&entry| text.extend([self.line(entry), "\n"]));
        text
    }

    /// Which of the entries in a [`Batch::text`] the server refused, counted from 0.
    pub fn culprit(failure: &Failure) -> Option<usize> {
        failure.position?.0.checked_sub(2)
    }

    /// Turns what the server said of an entry's line into what holds for its record.
    pub fn translate(&self, entry: usize, mut failure: Failure) -> Failure {
        let (line, original) = (self.line(entry), String::from_utf8_lossy(self.original(entry)));
        let is_same = self.format == Format::NQuads && line == original;
        failure.position = failure.position.filter(|_| is_same).map(|(_, column)| (1, column));
        let subject = |text: &str| format!("in the triple {} ", text.split_whitespace().next().unwrap_or_default());
        failure.message = failure.message.replacen(&subject(line), &subject(&original), 1);
        failure
    }

    pub fn place(&self, entry: usize) -> Place {
        self.entries[entry].place
    }
}

/// Reads the input again, all of it or `only` some records, and emits it in batches of about `size` bytes.
/// Returns how many records it read.
pub fn cut(
    sources: &[Source],
    mut numbering: Numbering,
    only: Option<&BTreeSet<u64>>,
    size: usize,
    mut emit: impl FnMut(Batch) -> Result<ControlFlow<()>>,
) -> Result<u64> {
    let (mut batch, mut line) = (Batch::new(Format::NQuads), String::new());
    let last = only.map(|only| only.last().copied());
    let records = each_record(sources, &ProgressBar::hidden(), |record, position, place| {
        if last.is_some_and(|last| Some(position) > last) {
            return Ok(Break(()));
        }
        line.clear();
        let outcome = rewrite(record, &mut numbering, &mut line);
        let new_iris = std::mem::take(&mut numbering.new_iris);
        if only.is_some_and(|only| !only.contains(&position)) {
            return Ok(Continue(()));
        }
        if batch.format != record.format || batch.is_full(size) {
            let full = std::mem::replace(&mut batch, Batch::new(record.format));
            if !full.entries.is_empty() && emit(full)?.is_break() {
                return Ok(Break(()));
            }
        }
        new_iris.into_iter().for_each(|(uid, iri)| batch.push_xid(place, uid, iri));
        match outcome {
            Ok(()) if line.is_empty() => {}
            Ok(()) => batch.push(place, &line, record.bytes),
            Err(failure) => {
                batch.faults.push((batch.entries.len(), failure));
                batch.push(place, "", record.bytes);
            }
        }
        batch.end = position + 1;
        Ok(Continue(()))
    })?;
    if !batch.entries.is_empty() {
        emit(batch).map(drop)?;
    }
    Ok(records)
}
