//! Writes predicates and types as a schema text declares them.

use std::fmt::{self, Display, Formatter};

use super::{NodeType, Predicate};

/// A name, in angle brackets unless it is plain.
struct Bracketed<'a>(&'a str);

/// A name in angle brackets.
pub struct Iri<'a>(pub &'a str);

impl Display for Bracketed<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let plain = self.0.starts_with(|c: char| c.is_ascii_alphabetic())
            && self.0.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '.' | '_'));
        if plain { f.write_str(self.0) } else { Iri(self.0).fmt(f) }
    }
}

impl Display for Iri<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("<")?;
        for c in self.0.chars() {
            if c <= ' ' || "<>\"{}|^`\\".contains(c) {
                write!(f, "\\u{:04X}", c as u32)?;
            } else {
                write!(f, "{c}")?;
            }
        }
        f.write_str(">")
    }
}

impl Display for Predicate {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (open, close) = if self.list { ("[", "]") } else { ("", "") };
        write!(f, "{}: {open}{}{close}", Bracketed(&self.name), self.type_name())?;
        if !self.indexes.is_empty() {
            let tokenizers: Vec<String> = self.indexes.iter().map(|index| index.tokenizer.to_string()).collect();
            write!(f, " @index({})", tokenizers.join(", "))?;
        }
        let directives = [
            (self.reverse, "reverse"),
            (self.count_index.is_some(), "count"),
            (self.lang, "lang"),
            (self.upsert, "upsert"),
            (self.unique, "unique"),
            (self.no_conflict, "noconflict"),
        ];
        for (_, directive) in directives.iter().filter(|(set, _)| *set) {
            write!(f, " @{directive}")?;
        }
        f.write_str(" .")
    }
}

impl Display for NodeType {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "type {} {{", Bracketed(&self.name))?;
        for field in &self.fields {
            writeln!(f, "  {}", Bracketed(field))?;
        }
        f.write_str("}")
    }
}
