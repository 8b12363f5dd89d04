//! The named classes of Go's syntax.

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

pub fn range(first: char, last: char) -> ClassUnicode {
    ClassUnicode::new([ClassUnicodeRange::new(first, last)])
}

/// Takes the first and the last character of each range.
fn ascii(ranges: &[&[u8; 2]]) -> ClassUnicode {
    ClassUnicode::new(ranges.iter().map(|&&[first, last]| ClassUnicodeRange::new(first.into(), last.into())))
}

/// `\d`, `\s` and `\w`, which know only ASCII.
pub fn perl(letter: char) -> Option<ClassUnicode> {
    match letter {
        'd' => posix("digit"),
        's' => Some(ascii(&[b"\t\n", b"\x0c\r", b"  "])),
        'w' => posix("word"),
        _ => None,
    }
}

/// `[:name:]`.
pub fn posix(name: &str) -> Option<ClassUnicode> {
    Some(ascii(match name {
        "alnum" => &[b"09", b"AZ", b"az"],
        "alpha" => &[b"AZ", b"az"],
        "ascii" => &[b"\0\x7f"],
        "blank" => &[b"\t\t", b"  "],
        "cntrl" => &[b"\0\x1f", b"\x7f\x7f"],
        "digit" => &[b"09"],
        "graph" => &[b"!~"],
        "lower" => &[b"az"],
        "print" => &[b" ~"],
        "punct" => &[b"!/", b":@", b"[`", b"{~"],
        "space" => &[b"\t\r", b"  "],
        "upper" => &[b"AZ"],
        "word" => &[b"09", b"AZ", b"__", b"az"],
        "xdigit" => &[b"09", b"AF", b"af"],
        _ => return None,
    }))
}

/// `\p{name}`: a general category or a script.
pub fn unicode(name: &str) -> Option<ClassUnicode> {
    if !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_- ".contains(&byte)) {
        return None;
    }
    match regex_syntax::parse(&format!(r"\p{{{name}}}")).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(class)) => Some(class),
        // The library turns a class of one character into that character.
        HirKind::Literal(only) => str::from_utf8(&only.0).ok()?.chars().next().map(|only| range(only, only)),
        _ => None,
    }
}
