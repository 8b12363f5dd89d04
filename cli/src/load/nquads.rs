//! Finds the nodes in a line of N-Quads. It takes all that the server takes, and hands on what it cannot split.

use std::borrow::Cow;
use std::fmt::Write;

use super::terms::{Node, Object, Triple, Visitor, is_internal, parse_namespace};
use crate::failure::{Failure, Result};

const SPACE: [char; 4] = [' ', '\t', '\u{feff}', '\u{a0}'];

/// The terms of one statement, as they are written.
struct Quad<'a> {
    subject: &'a str,
    predicate: &'a str,
    object: &'a str,
    lang: &'a str,
    datatype: &'a str,
    graph: Option<&'a str>,
    /// From the end of the object to the final dot.
    tail: &'a str,
}

pub fn rewrite(text: &str, visitor: &mut impl Visitor, line: &mut String) -> Result<()> {
    if ["@prefix", "@base", "PREFIX", "<?xml"].iter().any(|opening| text.starts_with(opening)) {
        return Err(Failure::new("Turtle and RDF/XML cannot be loaded").hint("Convert the file to N-Triples."));
    }
    let mut splitter = Splitter { rest: text };
    while !splitter.is_at_end() {
        let rest = splitter.rest;
        match splitter.quad() {
            Some(quad) => rewrite_quad(&quad, visitor, line)?,
            None => {
                line.push_str(rest);
                break;
            }
        }
    }
    Ok(())
}

fn rewrite_quad(quad: &Quad, visitor: &mut impl Visitor, line: &mut String) -> Result<()> {
    if quad.graph.map(inside).and_then(parse_namespace).is_some_and(|namespace| !visitor.admits(namespace)) {
        return Ok(());
    }
    let name = unescape(inside(quad.predicate)).unwrap_or_default();
    let (predicate, lang) = name.rsplit_once('@').unwrap_or((&name, quad.lang));
    if is_internal(predicate, quad.object.trim_matches('"')) {
        visitor.internal_triple();
        return Ok(());
    }
    let subject = write_term(quad.subject, visitor, line)?;
    line.extend([" ", quad.predicate, " "]);
    let object = write_term(quad.object, visitor, line)?;
    line.push_str(quad.tail);
    if let Some(subject) = subject {
        let (object, in_list) = (object.map_or(Object::Value(quad.object), Object::Node), object.is_some());
        let is_fraction = ["float>", "double>", "decimal>"].iter().any(|name| quad.datatype.ends_with(name));
        visitor.triple(&Triple { subject, predicate, lang, object, in_list, is_fraction });
    }
    Ok(())
}

/// Returns the uid, if the term is a node.
fn write_term(term: &str, visitor: &mut impl Visitor, line: &mut String) -> Result<Option<u64>> {
    let name = if term.starts_with('"') { None } else { unescape(inside(term)) };
    let uid = name.as_deref().and_then(Node::parse).map(|node| visitor.uid(node)).transpose()?;
    // Writing to a string cannot fail.
    let _ = match uid {
        Some(uid) => write!(line, "<{uid:#x}>"),
        None => line.write_str(term),
    };
    Ok(uid)
}

fn inside(term: &str) -> &str {
    term.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')).unwrap_or(term)
}

/// An IRI may hold `\uXXXX` and `\UXXXXXXXX`.
fn unescape(iri: &str) -> Option<Cow<'_, str>> {
    if !iri.contains('\\') {
        return Some(iri.into());
    }
    let mut pieces = iri.split('\\');
    let mut units: Vec<u16> = pieces.next()?.encode_utf16().collect();
    for piece in pieces {
        let (digits, rest) = match piece.split_at_checked(1)? {
            ("u", rest) => rest.split_at_checked(4)?,
            ("U", rest) => rest.split_at_checked(8)?,
            _ => return None,
        };
        let code = u32::from_str_radix(digits, 16).ok().filter(|&code| code > 0)?;
        match u16::try_from(code) {
            Ok(unit) => units.push(unit),
            Err(_) => units.extend_from_slice(char::from_u32(code)?.encode_utf16(&mut [0; 2])),
        }
        units.extend(rest.encode_utf16());
    }
    String::from_utf16(&units).ok().map(Cow::Owned)
}

struct Splitter<'a> {
    rest: &'a str,
}

impl<'a> Splitter<'a> {
    fn peek(&mut self) -> Option<u8> {
        self.rest = self.rest.trim_start_matches(SPACE);
        self.rest.bytes().next()
    }

    fn is_at_end(&mut self) -> bool {
        self.peek().is_none_or(|byte| byte == b'#')
    }

    fn take(&mut self, length: usize) -> Option<&'a str> {
        let taken;
        (taken, self.rest) = self.rest.split_at_checked(length)?;
        Some(taken)
    }

    fn quad(&mut self) -> Option<Quad<'a>> {
        let (subject, predicate, object) = (self.term()?, self.term()?, self.term()?);
        let (after_object, mut lang, mut datatype, mut graph) = (self.rest, "", "", None);
        loop {
            match self.peek()? {
                b'.' => break,
                b'@' => lang = self.word(1)?.get(1..)?,
                b'^' => datatype = self.take(2).and_then(|_| self.term())?,
                b'(' => self.facets()?,
                _ => graph = Some(self.term()?),
            }
        }
        self.take(1)?;
        let tail = after_object.get(..after_object.len() - self.rest.len())?;
        Some(Quad { subject, predicate, object, lang, datatype, graph, tail })
    }

    fn term(&mut self) -> Option<&'a str> {
        match self.peek()? {
            b'<' => {
                let is_outside = |byte| matches!(byte, 0..=b' ' | b'<' | b'>' | b'"');
                let length = self.rest.bytes().skip(1).position(is_outside).filter(|&length| length > 0)?;
                self.take(length + 2).filter(|iri| iri.ends_with('>'))
            }
            b'"' => self.string(),
            b'_' if self.rest.starts_with("_:") => self.word(2),
            _ => None,
        }
    }

    /// A blank node or a language tag. A final dot ends the statement instead.
    fn word(&mut self, sigil: usize) -> Option<&'a str> {
        let belongs = |c: char| c.is_ascii_alphanumeric() || "_-".contains(c) || !c.is_ascii() && !SPACE.contains(&c);
        let is_blank = self.rest.starts_with('_');
        let word = self.rest.get(sigil..)?.split(|c| !(belongs(c) || is_blank && ".:".contains(c))).next()?;
        self.take(sigil + word.trim_end_matches('.').len())
    }

    fn string(&mut self) -> Option<&'a str> {
        let (bytes, mut end) = (self.rest.as_bytes(), 1);
        loop {
            end += memchr::memchr2(b'"', b'\\', bytes.get(end..)?)?;
            if bytes.get(end) == Some(&b'"') {
                return self.take(end + 1);
            }
            end += 2;
        }
    }

    fn facets(&mut self) -> Option<()> {
        loop {
            self.take(self.rest.find([')', '"', '<'])?)?;
            if self.rest.starts_with(')') {
                return self.take(1).map(drop);
            }
            self.term()?;
        }
    }
}
