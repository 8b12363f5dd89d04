//! What the command needs to know of a record. Whether the record is right is for the server to say.

use super::{json, nquads};
use crate::failure::Result;
use crate::input::{self, Format, Record};

pub enum Node<'a> {
    Uid(u64),
    Blank(&'a str),
    Iri(&'a str),
    /// A JSON object without a uid.
    Unnamed,
}

impl<'a> Node<'a> {
    /// Reads what stands in angle brackets or under the key `uid`. `None` is a name that the server will refuse.
    pub fn parse(text: &'a str) -> Option<Node<'a>> {
        match (text.strip_prefix("_:"), digits_of(text)) {
            (Some(label), _) => (!label.is_empty()).then_some(Node::Blank(label)),
            (_, Some(_)) => parse_number(text).filter(|&uid| uid > 0).map(Node::Uid),
            _ => Some(Node::Iri(text)),
        }
    }
}

fn digits_of(text: &str) -> Option<(&str, u32)> {
    let (digits, radix) = text.strip_prefix("0x").or(text.strip_prefix("0X")).map_or((text, 10), |hex| (hex, 16));
    (!digits.is_empty() && digits.chars().all(|digit| digit.is_digit(radix))).then_some((digits, radix))
}

/// Reads hex after `0x`, or else decimal.
pub fn parse_number(text: &str) -> Option<u64> {
    digits_of(text).and_then(|(digits, radix)| u64::from_str_radix(digits, radix).ok())
}

/// Dgraph writes a namespace in hex. Any other label of a graph means nothing.
pub fn parse_namespace(text: &str) -> Option<u64> {
    parse_number(text).filter(|_| text.starts_with("0x"))
}

/// Whether Dgraph keeps this predicate or type for itself.
pub fn is_internal_name(name: &str) -> bool {
    name.starts_with("dgraph.") && name != "dgraph.type" || name == "_predicate_"
}

/// Whether a triple is part of Dgraph's own records: of users, namespaces and GraphQL.
pub fn is_internal(predicate: &str, value: &str) -> bool {
    is_internal_name(predicate) || predicate == "dgraph.type" && is_internal_name(value)
}

pub struct Triple<'a> {
    pub subject: u64,
    pub predicate: &'a str,
    pub lang: &'a str,
    pub object: Object<'a>,
    /// Whether the notation makes a list of a new predicate.
    pub in_list: bool,
    /// Whether it is a number that no int can stand for.
    pub is_fraction: bool,
}

#[derive(Hash)]
pub enum Object<'a> {
    Node(u64),
    /// As it is written.
    Value(&'a str),
}

/// One pass over the input.
pub trait Visitor {
    /// Whether what is in this namespace is loaded.
    fn admits(&mut self, namespace: u64) -> bool;

    fn uid(&mut self, node: Node) -> Result<u64>;

    fn triple(&mut self, _: &Triple) {}

    fn internal_triple(&mut self) {}
}

/// Appends the record to `line` with a uid for each node, and without the triples that are not loaded.
pub fn rewrite(record: &Record, visitor: &mut impl Visitor, line: &mut String) -> Result<()> {
    let text = input::as_text(record.bytes)?;
    match record.format {
        Format::NQuads => nquads::rewrite(text, visitor, line),
        Format::Json => json::rewrite(text, visitor, line),
    }
}
