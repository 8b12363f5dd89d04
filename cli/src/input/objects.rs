//! Finds the outermost objects of JSON, alone or in arrays and maybe inside `{"set": …}`, without parsing them.

use std::{io, mem};

use super::scanner::{Scanner, check_length};

#[derive(Default)]
pub struct Objects {
    in_set: bool,
    in_array: bool,
    /// Whether the last object had one line to itself, as in JSON Lines and in Dgraph's exports.
    line_by_line: bool,
}

impl Objects {
    /// Puts the next object into `record`, or whatever stands in its place. Returns its line and column.
    pub fn next(&mut self, scanner: &mut Scanner, record: &mut Vec<u8>) -> io::Result<Option<(u64, u32)>> {
        while let Some(byte) = scanner.skip_gap()? {
            let start = (scanner.line, scanner.column);
            match byte {
                b'[' if !self.in_array => self.in_array = true,
                b']' if self.in_array => self.in_array = false,
                b',' if self.in_array || !self.in_set => {}
                b'}' if self.in_set && !self.in_array => self.in_set = false,
                b',' => return Err(io::Error::other("a load takes \"set\" and no other key beside it")),
                b'{' | b'[' => {
                    self.object(scanner, record)?;
                    if record.is_empty() {
                        continue;
                    }
                    return Ok(Some(start));
                }
                _ => {
                    self.stray(scanner, record)?;
                    if !record.starts_with(b"//") {
                        return Ok(Some(start));
                    }
                    scanner.rest_of_line(record)?;
                    record.clear();
                    continue;
                }
            }
            scanner.pass(byte);
        }
        if self.in_array || self.in_set {
            return Err(io::Error::other("the JSON ends before its closing bracket, so it may have been cut short"));
        }
        Ok(None)
    }

    /// Leaves `record` empty if the object turns out to be the `{"set":` around the real ones.
    fn object(&mut self, scanner: &mut Scanner, record: &mut Vec<u8>) -> io::Result<()> {
        let (first_line, first_column) = (scanner.line, scanner.column);
        let (mut open, mut previous, mut last_line) = (Vec::new(), b' ', first_line);
        let mut may_be_set = !self.in_array && !self.in_set;
        while let Some(byte) = scanner.peek()? {
            if matches!(byte, b'{' | b'[') && !open.is_empty() && mem::take(&mut may_be_set) && is_set_opening(record) {
                self.in_set = true;
                record.clear();
                return Ok(());
            }
            // An object that lacks its end must not swallow the lines that follow it.
            if scanner.line > last_line && scanner.column <= first_column && !byte.is_ascii_whitespace() {
                let is_value_due = previous == b':' || open.last() == Some(&b'[') && matches!(previous, b'[' | b',');
                let was_one_line = self.line_by_line && last_line == first_line;
                if byte == b'{' && !is_value_due || was_one_line && !b"\"]}".contains(&byte) {
                    break;
                }
            }
            take(byte, scanner, record)?;
            match byte {
                b'"' => rest_of_string(scanner, record)?,
                b'{' | b'[' => open.push(byte),
                b'}' | b']' => drop(open.pop()),
                _ => {}
            }
            if !byte.is_ascii_whitespace() {
                (previous, last_line) = (byte, scanner.line);
            }
            if open.is_empty() {
                break;
            }
        }
        record.truncate(record.trim_ascii_end().len());
        self.line_by_line = last_line == first_line;
        Ok(())
    }

    fn stray(&self, scanner: &mut Scanner, record: &mut Vec<u8>) -> io::Result<()> {
        let ends: &[u8] = if self.in_array { b"\r\n,]" } else { b"\r\n" };
        while let Some(byte) = scanner.peek()?.filter(|byte| !ends.contains(byte)) {
            take(byte, scanner, record)?;
            if byte == b'"' {
                rest_of_string(scanner, record)?;
            }
        }
        Ok(())
    }
}

fn is_set_opening(text: &[u8]) -> bool {
    text.iter().filter(|byte| !byte.is_ascii_whitespace()).eq(br#"{"set":"#)
}

#[inline]
fn take(byte: u8, scanner: &mut Scanner, record: &mut Vec<u8>) -> io::Result<()> {
    scanner.pass(byte);
    record.push(byte);
    check_length(record)
}

/// A string that is not closed ends with its line.
fn rest_of_string(scanner: &mut Scanner, record: &mut Vec<u8>) -> io::Result<()> {
    let mut is_escaped = false;
    while let Some(byte) = scanner.peek()?.filter(|byte| !b"\r\n".contains(byte)) {
        take(byte, scanner, record)?;
        if byte == b'"' && !is_escaped {
            break;
        }
        is_escaped = byte == b'\\' && !is_escaped;
    }
    Ok(())
}
