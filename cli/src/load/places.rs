//! Walks the records of all sources, and names the place of each.

use std::ops::ControlFlow;

use indicatif::ProgressBar;

use crate::failure::{Failure, Result};
use crate::input::{Record, Source};

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    source: u32,
    line: u64,
    column: u32,
}

impl Place {
    /// Puts the failure at this record, or at its position within it.
    pub fn locate(self, mut failure: Failure, sources: &[Source]) -> Failure {
        let name = sources.get(self.source as usize).map_or("", |source| &source.name);
        let (line, column) = match failure.position.take() {
            Some((1, column)) => (self.line, Some((self.column as usize + column).saturating_sub(1))),
            Some((line, column)) => (self.line + line.saturating_sub(1) as u64, Some(column)),
            None => (self.line, (self.column > 1).then_some(self.column as usize)),
        };
        match column {
            Some(column) => failure.at(format_args!("{name}:{line}:{column}")),
            None => failure.at(format_args!("{name}:{line}")),
        }
    }
}

/// Visits each record with its position in the whole input. Returns how many it visited.
pub fn each_record(
    sources: &[Source],
    progress: &ProgressBar,
    mut visit: impl FnMut(&Record, u64, Place) -> Result<ControlFlow<()>>,
) -> Result<u64> {
    let mut position = 0;
    for (source, input) in (0..).zip(sources) {
        let mut records = input.records(progress)?;
        loop {
            let record = match records.next() {
                Ok(Some(record)) => record,
                Ok(None) => break,
                Err(error) => return Err(Failure::from(error).at(format_args!("{}:{}", input.name, records.line()))),
            };
            if visit(&record, position, Place { source, line: record.line, column: record.column })?.is_break() {
                return Ok(position);
            }
            position += 1;
        }
    }
    Ok(position)
}
