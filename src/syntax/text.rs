//! Names, strings and uids: from how they are written to what they mean.

use std::borrow::Cow;
use std::str::Chars;

use compact_str::{CompactString, format_compact};

use super::parser::{Part, Rule};
use super::tree::{Literal, LiteralForm, Name};
use super::triple::Node;
use crate::error::{At, Error, Kind, Result};
use crate::uid;

/// Takes any token that can stand for a name: a word, an IRI, a string or a parameter.
pub(super) fn name(part: &Part) -> Result<Name> {
    Ok(Name { text: decode(part.text()).at(part.span())?, span: part.span() })
}

pub(super) fn literal(part: &Part) -> Result<Literal> {
    let form = match part.rule() {
        Rule::string => LiteralForm::Quoted,
        Rule::parameter => LiteralForm::Parameter,
        _ => LiteralForm::Bare,
    };
    let Name { text, span } = name(part)?;
    Ok(Literal { form, text, span })
}

/// A token without its quotes, angle brackets, `$` and escapes.
pub(super) fn decode(token: &str) -> Result<CompactString> {
    let enclosed = |opening, closing| token.strip_prefix(opening)?.strip_suffix(closing);
    if let Some(inside) = enclosed("\"", '"').or_else(|| enclosed("<", '>')) {
        Ok(unescape(inside)?.into())
    } else if let Some(inside) = enclosed("~<", '>') {
        Ok(format_compact!("~{}", unescape(inside)?))
    } else {
        Ok(token.trim_start_matches('$').into())
    }
}

/// Its errors quote nothing, since the text may be a password.
pub(super) fn unescape(text: &str) -> Result<Cow<'_, str>> {
    if !text.bytes().any(|byte| byte == b'\\' || byte == 0) {
        return Ok(Cow::Borrowed(text));
    }
    let mut decoded = String::with_capacity(text.len());
    let mut rest = text.chars();
    while let Some(character) = rest.next() {
        decoded.push(if character == '\\' { escape(&mut rest)? } else { character });
    }
    refuse_nul(&decoded)?;
    Ok(Cow::Owned(decoded))
}

fn escape(rest: &mut Chars) -> Result<char> {
    let code = match rest.next() {
        Some(same @ ('"' | '\'' | '\\' | '/')) => return Ok(same),
        Some('a') => Some(0x07),
        Some('b') => Some(0x08),
        Some('t') => Some(0x09),
        Some('n') => Some(0x0a),
        Some('v') => Some(0x0b),
        Some('f') => Some(0x0c),
        Some('r') => Some(0x0d),
        Some('x') => utf8(rest),
        Some('u') => utf16(rest),
        Some('U') => hex(rest, 8),
        _ => {
            return Err(Kind::Syntax
                .error("a backslash starts an unknown escape")
                .hint(r#"The escapes are \t \n \r \b \f \" \\ \uXXXX and \UXXXXXXXX."#));
        }
    };
    code.and_then(char::from_u32).ok_or_else(|| {
        Kind::Syntax.error("an escape names no character").hint(r"Write \u with 4 hex digits, or \U with 8.")
    })
}

fn hex(rest: &mut Chars, digits: usize) -> Option<u32> {
    (0..digits).try_fold(0, |code, _| Some(code << 4 | rest.next()?.to_digit(16)?))
}

fn utf8(rest: &mut Chars) -> Option<u32> {
    let first = u8::try_from(hex(rest, 2)?).ok()?;
    let mut bytes = vec![first];
    for _ in 1..first.leading_ones() {
        *rest = rest.as_str().strip_prefix("\\x")?.chars();
        bytes.push(u8::try_from(hex(rest, 2)?).ok()?);
    }
    str::from_utf8(&bytes).ok()?.chars().next().map(u32::from)
}

fn utf16(rest: &mut Chars) -> Option<u32> {
    let first = u16::try_from(hex(rest, 4)?).ok()?;
    let second = std::iter::once_with(|| {
        *rest = rest.as_str().strip_prefix("\\u")?.chars();
        u16::try_from(hex(rest, 4)?).ok()
    });
    char::decode_utf16(std::iter::once(first).chain(second.flatten())).next()?.ok().map(u32::from)
}

pub(super) fn refuse_nul(text: &str) -> Result<()> {
    if text.contains('\0') {
        return Err(Kind::InvalidValue.error("PostgreSQL cannot hold the NUL character (\\u0000)"));
    }
    Ok(())
}

/// Reads what stands between angle brackets, or under the JSON key `uid`.
pub(super) fn node(text: &str) -> Result<Node> {
    if let Some(label) = text.strip_prefix("_:") {
        return match label {
            "" => Err(Kind::Syntax.error("a blank node needs a name after \"_:\"")),
            _ => Ok(Node::Blank(label.into())),
        };
    }
    match uid::number(text) {
        Some(number) => number.and_then(uid::storable).map(Node::Uid),
        None => Ok(Node::Iri(text.into())),
    }
}

pub(super) fn not_a_node(text: &str) -> Error {
    Kind::InvalidValue
        .error(format!("\"{}\" is neither a uid nor a blank node", excerpt(text)))
        .hint("Write a uid like 0x1f, or _:name for a new node.")
}

/// Splits `name@en`, as a triple may write its predicate, and checks the name.
pub(super) fn tagged_predicate(text: &str) -> Result<(&str, &str)> {
    let is_tag = |tag: &str| !tag.is_empty() && tag.chars().all(|c| c.is_alphanumeric() || c == '-' || c == '_');
    let split = text.rsplit_once('@').filter(|(name, tag)| !name.is_empty() && is_tag(tag));
    if text.starts_with('~') {
        return Err(Kind::Misuse
            .error(format!("the reverse edge \"{}\" cannot be written", excerpt(text)))
            .hint("Write the forward edge, with subject and object swapped."));
    }
    if text.is_empty() || text.bytes().any(|byte| byte <= b' ') {
        return Err(Kind::Syntax.error("the name of a predicate cannot be empty, or hold spaces or control characters"));
    }
    Ok(split.unwrap_or((text, "")))
}

/// The start of a text, fit to stand in a message.
pub(super) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    let mut rest = text.chars();
    let mut start: String = rest.by_ref().take(LONGEST).map(printable).collect();
    start.extend(rest.next().map(|_| '…'));
    start
}

pub(super) fn printable(character: char) -> char {
    match character {
        '\t' | '\r' | '\u{feff}' => ' ',
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    }
}

/// The error for a word that is not among the few that may stand in its place.
pub(super) fn unknown<'a>(kind: Kind, what: &str, written: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
    let known: Vec<&str> = known.into_iter().collect();
    kind.error(format!("unknown {what} \"{}\"", excerpt(written)))
        .hint(format!("Use one of: {}.", known.join(", ")))
        .suggest(written, known)
}
