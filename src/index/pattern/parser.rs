//! Reads Go's syntax of regular expressions.
//!
//! The regex crate's own parser reads many patterns differently: to it `\w`, `\d` and `\b` know Unicode, `\<` is a
//! boundary, `[` and `&&` are operators within a class, a lone `{` is an error, and `\Q` is unknown.

use regex_syntax::hir::{Class, ClassUnicode, Dot, Hir, Look, Repetition};

use super::class;
use crate::error::{Error, Kind, Result};
use crate::limits::checkpoint;

const MAX_REPEAT: u32 = 1000;

/// Not a setting, because the library recurses over the tree without checking the stack.
const MAX_DEPTH: usize = 200;

/// How much of the pattern an error quotes, in characters.
const QUOTED: usize = 30;

/// `^` and `$` match at every line, unless the pattern says otherwise.
pub fn parse(source: &str, ignore_case: bool) -> Result<Hir> {
    let flags = Flags { ignore_case, multi_line: true, dot_matches_newline: false };
    let mut parser = Parser { source, rest: source, flags, depth: 0 };
    let tree = parser.alternation()?;
    if parser.rest.is_empty() { Ok(tree) } else { Err(parser.fault("\")\" closes no group", parser.rest)) }
}

#[derive(Clone, Copy)]
struct Flags {
    ignore_case: bool,
    multi_line: bool,
    dot_matches_newline: bool,
}

struct Parser<'a> {
    source: &'a str,
    rest: &'a str,
    flags: Flags,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn alternation(&mut self) -> Result<Hir> {
        let mut branches = vec![self.sequence()?];
        while self.eat("|") {
            branches.push(self.sequence()?);
        }
        Ok(Hir::alternation(branches))
    }

    fn sequence(&mut self) -> Result<Hir> {
        let mut items = Vec::new();
        let mut just_repeated = false;
        while !self.rest.is_empty() && !self.rest.starts_with(['|', ')']) {
            checkpoint()?;
            let start = self.rest;
            let bounds = self.repetition()?;
            match bounds {
                Some(_) if just_repeated => return Err(self.fault("a repetition cannot be repeated", start)),
                Some((min, max)) => {
                    let item = items.pop().ok_or_else(|| self.fault("there is nothing to repeat", start))?;
                    // Whether a pattern matches does not depend on which match is preferred.
                    self.eat("?");
                    items.push(Hir::repetition(Repetition { min, max, greedy: true, sub: Box::new(item) }));
                }
                None => {
                    let before = items.len();
                    self.atom(&mut items)?;
                    if items.len() == before {
                        continue;
                    }
                }
            }
            just_repeated = bounds.is_some();
        }
        Ok(Hir::concat(items))
    }

    fn repetition(&mut self) -> Result<Option<(u32, Option<u32>)>> {
        for (operator, bounds) in [("*", (0, None)), ("+", (1, None)), ("?", (0, Some(1)))] {
            if self.eat(operator) {
                return Ok(Some(bounds));
            }
        }
        let Some((min, max, rest)) = counted_repetition(self.rest) else { return Ok(None) };
        if !(min..=MAX_REPEAT).contains(&max.unwrap_or(min)) {
            return Err(self.fault("the counts of a repetition must be in order and at most 1000", self.rest));
        }
        self.rest = rest;
        Ok(Some((min, max)))
    }

    /// Adds one item as a rule, but none for `(?flags)` and any number for `\Q...\E`.
    fn atom(&mut self, items: &mut Vec<Hir>) -> Result<()> {
        let start = self.rest;
        let Flags { multi_line, dot_matches_newline, .. } = self.flags;
        if self.eat("(") {
            items.extend(self.group(start)?);
        } else if self.eat(r"\Q") {
            let (quoted, rest) = self.rest.split_once(r"\E").unwrap_or((self.rest, ""));
            items.extend(quoted.chars().map(|character| self.literal(character)));
            self.rest = rest;
        } else if self.eat(".") {
            items.push(Hir::dot(if dot_matches_newline { Dot::AnyChar } else { Dot::AnyCharExceptLF }));
        } else if self.eat("[") {
            items.push(Hir::class(Class::Unicode(self.bracketed(start)?)));
        } else if let Some(class) = self.escaped_class()? {
            items.push(Hir::class(Class::Unicode(class)));
        } else {
            let assertions = [
                ("^", if multi_line { Look::StartLF } else { Look::Start }),
                ("$", if multi_line { Look::EndLF } else { Look::End }),
                (r"\A", Look::Start),
                (r"\z", Look::End),
                (r"\b", Look::WordAscii),
                (r"\B", Look::WordAsciiNegate),
            ];
            items.push(match assertions.into_iter().find(|(written, _)| self.eat(written)) {
                Some((_, look)) => Hir::look(look),
                None => self.character().map(|character| self.literal(character))?,
            });
        }
        Ok(())
    }

    /// Reads on from a `(`. Flags alone give nothing, and hold to the end of the group around them.
    fn group(&mut self, start: &str) -> Result<Option<Hir>> {
        let outer_flags = self.flags;
        if ["?=", "?!", "?<=", "?<!"].iter().any(|opening| self.rest.starts_with(opening)) {
            return Err(self.fault("look-ahead and look-behind are not supported", start));
        } else if self.eat("?P<") || self.eat("?<") {
            let name = self.take_while(|character| character.is_ascii_alphanumeric() || character == '_');
            if name.is_empty() || !self.eat(">") {
                return Err(self.fault("the name of a group must be letters, digits or \"_\"", start));
            }
        } else if self.eat("?") {
            self.read_flags(true);
            let is_complete = !self.eat("-") || self.read_flags(false);
            if is_complete && self.eat(")") {
                return Ok(None);
            } else if !is_complete || !self.eat(":") {
                return Err(self.fault("the flags of a group are i, m, s and U", start));
            }
        }
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(Kind::TooDeep.error(format!("the regular expression nests more than {MAX_DEPTH} groups")));
        }
        let inner = self.alternation()?;
        self.depth -= 1;
        self.flags = outer_flags;
        if self.eat(")") { Ok(Some(inner)) } else { Err(self.fault("missing \")\" for the group", start)) }
    }

    /// Tells whether there were any.
    fn read_flags(&mut self, setting: bool) -> bool {
        let letters = self.take_while(|letter| "imsU".contains(letter));
        let Flags { ignore_case, multi_line, dot_matches_newline } = &mut self.flags;
        for (letter, flag) in [('i', ignore_case), ('m', multi_line), ('s', dot_matches_newline)] {
            if letters.contains(letter) {
                *flag = setting;
            }
        }
        !letters.is_empty()
    }

    /// Reads on from a `[`.
    fn bracketed(&mut self, start: &str) -> Result<ClassUnicode> {
        let is_negated = self.eat("^");
        let mut class = ClassUnicode::empty();
        loop {
            checkpoint()?;
            if self.rest.is_empty() {
                return Err(self.fault("missing \"]\" for the class", start));
            }
            class.union(&self.class_member()?);
            if self.eat("]") {
                break;
            }
        }
        if is_negated {
            class.negate();
        }
        Ok(class)
    }

    fn class_member(&mut self) -> Result<ClassUnicode> {
        let start = self.rest;
        if let Some((name, rest)) = start.strip_prefix("[:").and_then(|inner| inner.split_once(":]")) {
            self.rest = rest;
            return self.named_class(name, false, class::posix, start);
        }
        if let Some(class) = self.escaped_class()? {
            return Ok(class);
        }
        let first = self.character()?;
        let is_range = self.rest.len() > 1 && !self.rest.starts_with("-]") && self.eat("-");
        let last = if is_range { self.character()? } else { first };
        if last < first {
            return Err(self.fault("the ends of a range are the wrong way round", start));
        }
        Ok(self.in_all_cases(class::range(first, last), false))
    }

    /// `\d`, `\pL`, `\p{Greek}` and the like. The capital letter negates.
    fn escaped_class(&mut self) -> Result<Option<ClassUnicode>> {
        let start = self.rest;
        let [b'\\', letter, ..] = *start.as_bytes() else { return Ok(None) };
        let is_negated = letter.is_ascii_uppercase();
        if let Some(class) = class::perl(letter.to_ascii_lowercase().into()) {
            self.rest = &start[2..];
            return Ok(Some(self.in_all_cases(class, is_negated)));
        }
        if !(self.eat(r"\p") || self.eat(r"\P")) {
            return Ok(None);
        }
        let parts = if self.eat("{") { self.rest.split_once('}') } else { self.rest.split_at_checked(1) };
        let (name, rest) = parts.ok_or_else(|| self.fault("unknown class", start))?;
        self.rest = rest;
        self.named_class(name, is_negated, class::unicode, start).map(Some)
    }

    fn named_class(
        &self,
        name: &str,
        is_negated: bool,
        find: fn(&str) -> Option<ClassUnicode>,
        start: &str,
    ) -> Result<ClassUnicode> {
        let (name, is_negated) = name.strip_prefix('^').map_or((name, is_negated), |name| (name, !is_negated));
        Ok(self.in_all_cases(find(name).ok_or_else(|| self.fault("unknown class", start))?, is_negated))
    }

    /// One character, written as itself or as an escape.
    fn character(&mut self) -> Result<char> {
        let start = self.rest;
        let character = if self.eat("\\") { self.escape() } else { self.next() };
        character.ok_or_else(|| self.fault("unknown escape", start))
    }

    fn escape(&mut self) -> Option<char> {
        let octal_digits = self.rest.bytes().take(3).take_while(|digit| (b'0'..=b'7').contains(digit)).count();
        // One digit other than 0 would refer back to a group, which Go does not have.
        if octal_digits > 1 || self.rest.starts_with('0') {
            return self.code_point(octal_digits, 8);
        }
        match self.next()? {
            'x' if self.eat("{") => self.code_point(self.rest.find('}')?, 16).filter(|_| self.eat("}")),
            'x' => self.code_point(2, 16),
            'a' => Some('\x07'),
            'f' => Some('\x0c'),
            'n' => Some('\n'),
            'r' => Some('\r'),
            't' => Some('\t'),
            'v' => Some('\x0b'),
            other => (other.is_ascii() && !other.is_ascii_alphanumeric()).then_some(other),
        }
    }

    fn code_point(&mut self, length: usize, radix: u32) -> Option<char> {
        let (digits, rest) = self.rest.split_at_checked(length).filter(|(digits, _)| !digits.starts_with('+'))?;
        self.rest = rest;
        char::from_u32(u32::from_str_radix(digits, radix).ok()?)
    }

    fn literal(&self, character: char) -> Hir {
        Hir::class(Class::Unicode(self.in_all_cases(class::range(character, character), false)))
    }

    /// Adds the other cases where the flag asks for it, and only then negates.
    fn in_all_cases(&self, mut class: ClassUnicode, is_negated: bool) -> ClassUnicode {
        if self.flags.ignore_case {
            class.case_fold_simple();
        }
        if is_negated {
            class.negate();
        }
        class
    }

    fn eat(&mut self, expected: &str) -> bool {
        self.rest.strip_prefix(expected).map(|rest| self.rest = rest).is_some()
    }

    fn next(&mut self) -> Option<char> {
        let mut characters = self.rest.chars();
        let first = characters.next();
        self.rest = characters.as_str();
        first
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.len() - self.rest.trim_start_matches(wanted).len());
        self.rest = rest;
        taken
    }

    /// `from` is the end of the pattern, from the fault on.
    fn fault(&self, reason: &str, from: &str) -> Error {
        let place = self.source.chars().count() - from.chars().count() + 1;
        let quoted: String = from.chars().take(QUOTED).collect();
        Kind::InvalidPattern.error(format!("invalid regular expression: {reason} at character {place}: {quoted}"))
    }
}

/// `{n}`, `{n,}` or `{n,m}`, and what follows it. Any other `{` stands for itself.
fn counted_repetition(text: &str) -> Option<(u32, Option<u32>, &str)> {
    let inner = text.strip_prefix('{')?;
    let (counts, rest) = inner.split_at(inner.find(|character: char| !character.is_ascii_digit() && character != ',')?);
    let count = |digits: &str| {
        let is_number = !digits.is_empty() && !digits.contains(',') && (digits == "0" || !digits.starts_with('0'));
        is_number.then(|| digits.parse().unwrap_or(u32::MAX))
    };
    let (min, max) = counts.split_once(',').unwrap_or((counts, counts));
    let max = if max.is_empty() { None } else { Some(count(max)?) };
    Some((count(min)?, max, rest.strip_prefix('}')?))
}
