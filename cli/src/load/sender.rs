//! Sends a batch to the server and, if that refuses it, finds the records that are to blame.

use super::batch::Batch;
use crate::database::Database;
use crate::failure::{Failure, Result};

/// After a bad line, so many are checked at once. Each clean stretch doubles it, which keeps the work linear.
const FIRST_STRETCH: usize = 16;

/// What became of a batch.
#[derive(Default)]
pub struct Outcome {
    pub triples: u64,
    pub refused: Vec<(usize, Failure)>,
}

struct Sender<'a> {
    database: &'a Database,
    batch: &'a Batch,
    /// Whether to go on after the first bad record.
    skips_bad: bool,
    outcome: Outcome,
}

pub fn send(database: &Database, batch: &Batch, skips_bad: bool) -> Result<Outcome> {
    let mut sender = Sender { database, batch, skips_bad, outcome: Outcome::default() };
    let entries = batch.sendable();
    if let Some(failure) = sender.load(&entries)? {
        match Batch::culprit(&failure).and_then(|culprit| entries.split_at_checked(culprit)) {
            Some((clean, [bad, rest @ ..])) => {
                sender.refuse(*bad, failure);
                let clean = [clean, &sender.screen(rest)?].concat();
                sender.load_by_halves(&clean)?;
            }
            _ => sender.split(&entries, failure)?,
        }
    }
    Ok(sender.outcome)
}

/// Loads all good witnesses in one call. The bad ones are reported when they come again.
pub fn send_witnesses(database: &Database, batch: &Batch) -> Result<()> {
    let mut sender = Sender { database, batch, skips_bad: true, outcome: Outcome::default() };
    let mut entries = batch.sendable();
    while let Some(failure) = sender.load(&entries)? {
        match Batch::culprit(&failure).filter(|&culprit| culprit < entries.len()) {
            Some(culprit) => entries.remove(culprit),
            None => return sender.split(&entries, failure),
        };
    }
    Ok(())
}

impl Sender<'_> {
    fn is_done(&self) -> bool {
        !self.skips_bad && !self.outcome.refused.is_empty()
    }

    fn refuse(&mut self, entry: usize, failure: Failure) {
        self.outcome.refused.push((entry, self.batch.translate(entry, failure)));
    }

    /// Returns why the server refused the text, if it did.
    fn call(&mut self, text: &str) -> Result<Option<Failure>> {
        match self.database.attempt(|| self.database.call("dql_load($1)", &[text])) {
            Ok(triples) => self.outcome.triples += triples.number()?,
            Err(failure) if failure.is_about_data() => return Ok(Some(failure)),
            Err(failure) => return Err(failure),
        }
        Ok(None)
    }

    fn load(&mut self, entries: &[usize]) -> Result<Option<Failure>> {
        if entries.is_empty() || self.is_done() { Ok(None) } else { self.call(&self.batch.text(entries)) }
    }

    /// Returns the entries in which the server finds no fault, and writes nothing: it checks every line before it
    /// writes any, so one more line that is sure to fail makes a trial of the call.
    fn screen(&mut self, mut entries: &[usize]) -> Result<Vec<usize>> {
        let (mut clean, mut length) = (Vec::new(), FIRST_STRETCH);
        while !entries.is_empty() && !self.is_done() {
            let (stretch, after) = entries.split_at(length.min(entries.len()));
            let failure = self.call(&(self.batch.text(stretch) + "."))?;
            let culprit = failure.as_ref().and_then(Batch::culprit).filter(|&culprit| culprit < stretch.len());
            match (failure, culprit.map(|culprit| entries.split_at(culprit))) {
                (Some(failure), Some((good, [bad, rest @ ..]))) => {
                    clean.extend(good);
                    self.refuse(*bad, failure);
                    (entries, length) = (rest, FIRST_STRETCH);
                }
                _ => {
                    clean.extend(stretch);
                    (entries, length) = (after, length * 2);
                }
            }
        }
        Ok(clean)
    }

    fn load_by_halves(&mut self, entries: &[usize]) -> Result<()> {
        self.load(entries)?.map_or(Ok(()), |failure| self.split(entries, failure))
    }

    /// For the faults that only show in writing and have no line, such as a second use of a `@unique` value.
    fn split(&mut self, entries: &[usize], failure: Failure) -> Result<()> {
        if let [bad] = entries {
            self.refuse(*bad, failure);
            return Ok(());
        }
        let (first, second) = entries.split_at(entries.len() / 2);
        self.load_by_halves(first).and_then(|()| self.load_by_halves(second))
    }
}
