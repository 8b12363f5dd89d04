//! Cuts input into records, which are loaded or refused as a whole: lines of N-Quads, or outermost JSON objects.

use std::io::{self, Read};

use super::objects::Objects;
use super::scanner::Scanner;

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    NQuads,
    Json,
}

pub struct Record<'a> {
    pub format: Format,
    pub bytes: &'a [u8],
    pub line: u64,
    pub column: u32,
}

pub struct Records {
    scanner: Scanner,
    /// `None` for N-Quads.
    objects: Option<Objects>,
    record: Vec<u8>,
}

impl Records {
    /// The format shows in the first character. Only if that starts a bad line does the file's name decide.
    pub fn new(input: Box<dyn Read>, name: &str) -> io::Result<Records> {
        let mut scanner = Scanner::new(input);
        let is_json = match scanner.skip_gap()? {
            Some(b'{' | b'[') => true,
            Some(b'<' | b'_') => false,
            _ => name.rsplit('.').take(2).any(|extension| extension.contains("json")),
        };
        Ok(Records { scanner, objects: is_json.then(Objects::default), record: Vec::new() })
    }

    pub fn line(&self) -> u64 {
        self.scanner.line
    }

    pub fn next(&mut self) -> io::Result<Option<Record<'_>>> {
        self.record.clear();
        let (format, start) = match &mut self.objects {
            Some(objects) => (Format::Json, objects.next(&mut self.scanner, &mut self.record)?),
            None => {
                let start = self.scanner.skip_gap()?.map(|_| (self.scanner.line, self.scanner.column));
                self.scanner.rest_of_line(&mut self.record)?;
                (Format::NQuads, start)
            }
        };
        Ok(start.map(|(line, column)| Record { format, bytes: &self.record, line, column }))
    }
}
