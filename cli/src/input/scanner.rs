//! Reads bytes and keeps count of lines and columns.

use std::io::{self, BufRead, BufReader, Read};

/// A record is held in memory, here and in the server.
const LONGEST_RECORD: usize = 256 << 20;

pub struct Scanner {
    input: BufReader<Box<dyn Read>>,
    pub line: u64,
    /// In characters.
    pub column: u32,
    after_return: bool,
}

impl Scanner {
    pub fn new(input: Box<dyn Read>) -> Scanner {
        Scanner { input: BufReader::with_capacity(1 << 16, input), line: 1, column: 1, after_return: false }
    }

    #[inline]
    pub fn peek(&mut self) -> io::Result<Option<u8>> {
        Ok(self.input.fill_buf()?.first().copied())
    }

    /// Passes the byte that `peek` gave. A line ends in LF, CR LF or CR.
    #[inline]
    pub fn pass(&mut self, byte: u8) {
        self.input.consume(1);
        match byte {
            b'\n' if self.after_return => {}
            b'\n' | b'\r' => (self.line, self.column) = (self.line + 1, 1),
            0x80..0xc0 => {}
            _ => self.column = self.column.saturating_add(1),
        }
        self.after_return = byte == b'\r';
    }

    /// Passes white space and comments, and peeks at what follows.
    pub fn skip_gap(&mut self) -> io::Result<Option<u8>> {
        loop {
            match self.peek()? {
                Some(b'#') => self.rest_of_line(&mut Vec::new())?,
                Some(byte) if byte.is_ascii_whitespace() => self.pass(byte),
                other => return Ok(other),
            }
        }
    }

    /// Stops before the line's end.
    pub fn rest_of_line(&mut self, record: &mut Vec<u8>) -> io::Result<()> {
        self.after_return = false;
        loop {
            let available = self.input.fill_buf()?;
            let length = memchr::memchr2(b'\n', b'\r', available).unwrap_or(available.len());
            if length == 0 {
                return Ok(());
            }
            record.extend_from_slice(available.split_at(length).0);
            self.input.consume(length);
            check_length(record)?;
        }
    }
}

#[inline]
pub fn check_length(record: &[u8]) -> io::Result<()> {
    if record.len() > LONGEST_RECORD {
        return Err(io::Error::other(format!("a line or an object may have at most {} MB", LONGEST_RECORD >> 20)));
    }
    Ok(())
}
