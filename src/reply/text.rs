//! Writes JSON text.

use std::fmt::Write;

use super::Sink;

#[derive(Default)]
pub struct TextSink {
    text: String,
    open: Vec<Container>,
    /// Where the member being written began, once its key is there.
    member_start: Option<usize>,
}

struct Container {
    /// Before its comma and key.
    start: usize,
    content_start: usize,
    closing: char,
}

impl TextSink {
    pub fn into_text(self) -> String {
        self.text
    }

    /// Writes the comma that is due, and returns where the member begins.
    fn begin_member(&mut self) -> usize {
        self.member_start.take().unwrap_or_else(|| {
            let start = self.text.len();
            if !self.is_empty() {
                self.text.push(',');
            }
            start
        })
    }

    fn open(&mut self, opening: char, closing: char) {
        let start = self.begin_member();
        self.text.push(opening);
        self.open.push(Container { start, content_start: self.text.len(), closing });
    }

    fn quote(&mut self, parts: &[&str]) {
        self.text.push('"');
        for mut rest in parts.iter().copied() {
            while let Some(position) = rest.bytes().position(|byte| byte < b' ' || byte == b'"' || byte == b'\\') {
                self.text.push_str(&rest[..position]);
                // Writing to a string cannot fail.
                let _ = match rest.as_bytes()[position] {
                    b'\n' => self.text.write_str("\\n"),
                    b'\t' => self.text.write_str("\\t"),
                    byte @ (b'"' | b'\\') => write!(self.text, "\\{}", char::from(byte)),
                    byte => write!(self.text, "\\u{byte:04x}"),
                };
                rest = &rest[position + 1..];
            }
            self.text.push_str(rest);
        }
        self.text.push('"');
    }
}

impl Sink for TextSink {
    fn open_object(&mut self) {
        self.open('{', '}');
    }

    fn open_array(&mut self) {
        self.open('[', ']');
    }

    fn key(&mut self, parts: &[&str]) {
        self.member_start = Some(self.begin_member());
        self.quote(parts);
        self.text.push(':');
    }

    fn is_empty(&self) -> bool {
        self.open.last().is_none_or(|container| container.content_start == self.text.len())
    }

    fn close(&mut self) {
        self.text.extend(self.open.pop().map(|container| container.closing));
    }

    fn discard(&mut self) {
        if let Some(container) = self.open.pop() {
            self.text.truncate(container.start);
        }
    }

    fn string(&mut self, text: &str) {
        self.begin_member();
        self.quote(&[text]);
    }

    fn number(&mut self, text: &str) {
        self.begin_member();
        self.text.push_str(text);
    }

    fn bool(&mut self, truth: bool) {
        self.number(if truth { "true" } else { "false" });
    }

    fn null(&mut self) {
        self.number("null");
    }

    fn size(&self) -> usize {
        self.text.len()
    }
}
