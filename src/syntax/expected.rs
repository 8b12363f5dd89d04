//! Says in plain words why the grammar refused a text.

use pest::error::{ErrorVariant, InputLocation};

use super::lexeme::{Lexeme, lexemes};
use super::parser::Rule;
use super::text::{excerpt, unknown};
use crate::error::{Error, Kind, Span};

pub(super) const DIRECTIVES: [&str; 7] =
    ["filter", "facets", "cascade", "normalize", "ignorereflex", "recurse", "groupby"];

const FIELD_FUNCTIONS: [&str; 10] = ["count", "val", "uid", "math", "min", "max", "sum", "avg", "expand", "checkpwd"];

/// Beyond this many choices, a message leaves out those that would only prolong what came before.
const MOST_CHOICES: usize = 3;

/// `base` is where in `text` the parser started on the rule `goal`.
pub(super) fn explain(error: &pest::error::Error<Rule>, goal: Rule, text: &str, base: usize) -> Error {
    let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
    let start = base + offset;
    let (before, rest) = text.split_at_checked(start).unwrap_or((text, ""));
    let (lexeme, length) = lexemes(rest).next().map_or((None, 0), |(lexeme, range)| (Some(lexeme), range.end));
    let written = rest.get(..length).unwrap_or_default();
    let span = Span { start, end: start + length };

    let ErrorVariant::ParsingError { positives: expected, .. } = &error.variant else {
        return Kind::TooDeep.error("the request is nested too deeply for the parser's stack").at(span);
    };
    if expected == &[Rule::directive_name] && lexeme == Some(Lexeme::Word) {
        return unknown(Kind::Syntax, "directive", written, DIRECTIVES).at(span);
    }
    let found = match lexeme {
        None if goal == Rule::triple => "the end of the line".into(),
        None => "the end of the text".into(),
        Some(Lexeme::String) => "a string".into(),
        Some(Lexeme::UnclosedString) => {
            let error = Kind::Syntax.error("a string has no closing quote on its line");
            return error.hint(r#"Inside a string, write \n for a line break and \" for a quote."#).at(span);
        }
        Some(Lexeme::Pattern) => "\"/\"".into(),
        Some(Lexeme::Word) if written != "." && may_be_secret(goal, before) => "a word".into(),
        Some(_) => format!("\"{}\"", excerpt(written)),
    };
    let error = Kind::Syntax.error(format!("expected {}, but found {found}", choices(expected))).at(span);
    let lacks_key = expected == &[Rule::colon] && matches!(lexeme, Some(Lexeme::Mark(b')' | b',')));
    match (remedy(expected, lexeme, written), lacks_key.then_some(before).and_then(called_word)) {
        (Some(hint), _) => error.hint(hint),
        (None, Some(word)) => error.suggest(word, FIELD_FUNCTIONS),
        (None, None) => error,
    }
}

/// The word before the last bracket, if only a name follows that. The grammar takes an unknown function for a
/// predicate, and this name for the key of its first argument.
fn called_word(before: &str) -> Option<&str> {
    let (head, inside) = before.rsplit_once('(')?;
    let word = head.trim_end().rsplit(|c: char| !c.is_alphanumeric()).next();
    word.filter(|word| !FIELD_FUNCTIONS.contains(word) && lexemes(inside).count() == 1)
}

/// A stray word may be a password that lacks its quotes, or the rest of one that holds a quote.
fn may_be_secret(goal: Rule, before: &str) -> bool {
    let open_call = before.rsplit(['{', '}']).next().unwrap_or_default();
    matches!(goal, Rule::triple | Rule::triples_step)
        || before.trim_end().ends_with('"')
        || open_call.contains('=')
        || open_call.to_ascii_lowercase().contains("checkpwd")
}

fn remedy(expected: &[Rule], found: Option<Lexeme>, written: &str) -> Option<&'static str> {
    let expects = |rule| expected.contains(&rule);
    match found {
        Some(Lexeme::Mark(b'<')) => {
            Some("A name in angle brackets ends with > and holds no space and none of <\"{}|^`.")
        }
        Some(Lexeme::Mark(b'\'')) => Some("Strings take double quotes."),
        Some(Lexeme::Mark(b'&' | b'|' | b'!')) => Some("Conditions are joined with AND, OR and NOT."),
        Some(Lexeme::Word) if expects(Rule::object) && written != "." => {
            Some("Every value stands in double quotes, a number too.")
        }
        _ if expects(Rule::verb) => Some("In a triple the predicate stands in angle brackets, like <name>."),
        _ if expects(Rule::subject) || expects(Rule::triple) => Some("A triple starts with a node: <0x1> or _:name."),
        _ => None,
    }
}

fn choices(expected: &[Rule]) -> String {
    let describe_all = |wanted: fn(Rule) -> bool| {
        let mut words = Vec::new();
        for word in expected.iter().rev().copied().filter(|&rule| wanted(rule)).filter_map(describe) {
            if !words.contains(&word) {
                words.push(word);
            }
        }
        words
    };
    let mut words = describe_all(|_| true);
    if expected.contains(&Rule::numeral) {
        words = describe_all(|rule| !matches!(rule, Rule::name | Rule::function));
    }
    // The grammar also tries `math(x` as a predicate with arguments, which is no help to someone writing math.
    if words.len() > MOST_CHOICES || expected.contains(&Rule::operator) {
        words = Some(describe_all(|rule| !only_prolongs(rule))).filter(|few| !few.is_empty()).unwrap_or(words);
    }
    match words.split_last() {
        None => "something else".into(),
        Some((last, [])) => (*last).into(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
    }
}

fn only_prolongs(rule: Rule) -> bool {
    use Rule::*;
    matches!(rule, colon | as_keyword | at | open | arguments | open_brace | tag | datatype | graph | facets_start)
}

fn describe(rule: Rule) -> Option<&'static str> {
    use Rule::*;
    Some(match rule {
        open | arguments | facet_items | facets => "\"(\"",
        close => "\")\"",
        open_brace | fields | schema_settings => "\"{\"",
        close_brace => "\"}\"",
        open_square => "\"[\"",
        close_square => "\"]\"",
        comma => "\",\"",
        colon => "\":\"",
        equals => "\"=\"",
        at => "a directive",
        dot => "\".\"",
        EOI => "the end of the text",
        name | alias | binding | schema_subject | setting | setting_name | directive_name => "a name",
        string | numeral | parameter | list | pattern | default => "a value",
        query | query_keyword | definition_start => "a query",
        fragment | fragment_keyword => "a fragment",
        declaration => "a parameter such as $name",
        block => "a block",
        field => "a field",
        predicate | group_key | verb => "a predicate",
        language => "a language",
        argument => "an argument",
        facet | facet_item => "a facet",
        function | disjunction | conjunction | negation => "a function",
        as_keyword => "\"as\"",
        and_keyword => "AND",
        or_keyword => "OR",
        expression | factor | number | math_name | math_call => "a number or a variable",
        operator => "an operator",
        mutation_keyword => "a mutation",
        condition | condition_start | if_keyword => "@if",
        set_keyword => "\"set\"",
        delete_keyword => "\"delete\"",
        triple | subject => "a triple",
        object => "a node or a quoted value",
        tag => "a language",
        datatype => "a datatype",
        graph => "a graph",
        facets_start => "facets",
        predicate_definition => "a predicate's definition",
        type_definition | type_keyword => "a type's definition",
        list_type | type_name | field_type => "a type",
        tokenizer => "a tokenizer",
        _ => return None,
    })
}
