use super::*;
use crate::error::Span;

/// The message, and the text from the error's place on.
fn fault(text: &str) -> (String, &str) {
    let error = refusal(text);
    (error.message.clone(), &text[error.span.unwrap().start..])
}

fn at(text: &str, place: &str) -> String {
    let start = text.find(place).unwrap();
    locate(text, Span { start, end: start + place.len() })
}

#[test]
fn a_syntax_error_says_what_was_expected_and_found() {
    for (text, message, place) in [
        (" ", "expected a query or a fragment, but found the end of the text", ""),
        ("{ q(func: has(a) { b } }", "expected \",\" or \")\", but found \"{\"", "{ b"),
        ("{ q(func: has(a)) { b ) }", "expected a field or \"}\", but found \")\"", ") }"),
        ("{ q(func: eq(a, )) }", "expected a value or \"[\", but found \")\"", "))"),
        ("{ q(func: has(a),) }", "expected a name, but found \")\"", ") }"),
        ("{ q(func: eq(a, \"b\n\")) }", "a string has no closing quote on its line", "\"b"),
        ("{ q() { x: math(1 2) } }", "expected an operator or \")\", but found \"2\"", "2"),
        ("{ set { <1> <a> \"b\" } }", "expected \".\", but found \"}\"", "} }"),
        ("{ set { } } }", "expected the end of the text, but found \"}\"", "}"),
    ] {
        let (actual, rest) = fault(text);
        assert_eq!(actual, message);
        assert!(rest.starts_with(place), "{text}: at {rest}");
    }
}

#[test]
fn what_may_stand_once_is_refused_twice() {
    for fields in [
        "a(first: 1) (first: 2)",
        "count(a(offset: 1)) (offset: 1)",
        "a(orderasc: b, orderdesc: <b>)",
        "a @filter(has(b)) @filter(has(c))",
        "a @facets @facets(k)",
        "a @facets(orderasc: k, orderdesc: k)",
        "a @recurse(depth: 1, depth: 1)",
    ] {
        assert!(refusal(&in_block(fields)).message.ends_with("is given twice"), "{fields}");
    }
}

#[test]
fn misplaced_forms_are_refused() {
    for (text, words) in [
        (in_block("n@en:*"), "cannot be part of a list"),
        (in_block("a @filter(has(n@*))"), "only for fields"),
        (in_block("a @filter(has(n@en:.))"), "one language at most"),
        (in_block("count(a) { b }"), "cannot have fields"),
        (in_block("math(1)"), "an alias or a variable"),
        (in_block("x: math(ln(1, 2))"), "takes 1 argument, not 2"),
        (in_block("expand(_all_, Ship)"), "expand takes"),
        (in_block("uid(v)"), "no arguments as a field"),
        (in_block("...f") + "fragment f { a { ...f } }", "contains itself"),
        (in_block("a") + "fragment f { a(last: 1) }", "unknown argument"),
        (in_block("a") + "fragment f { a } fragment f { a }", "defined twice"),
        ("query q($a: int! = 1) { q() }".into(), "cannot have a default"),
        ("query q($a: int, $a: bool) { q() }".into(), "two different ways"),
        ("{ shortest(from: 1) { a } }".into(), "both from and to"),
        ("upsert { query { q() } }".into(), "needs a mutation"),
        ("upsert { query { q() } query { r() } mutation { } }".into(), "one query at most"),
        ("{ set { <1> <~a> <2> . } }".into(), "cannot be written"),
        ("{ set { <1> <a> <2>@en . } }".into(), "an edge has no language"),
        ("{ set { <1> <a> <2> (k=1, j=1, k=2) . } }".into(), "given twice"),
    ] {
        let error = refusal(&text);
        assert!(error.message.contains(words) && error.span.is_some(), "{text}: {error}");
    }
}

#[test]
fn a_misspelt_word_gets_the_nearest() {
    for (text, nearest) in [
        (in_block("a @filtr(has(b))"), "filter"),
        ("{ q(func: has(a)) @normalise { b } }".into(), "normalize"),
        (in_block("a(frist: 1)"), "first"),
        (in_block("x: math(sqr(2))"), "sqrt"),
        (in_block("...hul") + "fragment hull { a }", "hull"),
        ("query q($a: strin) { q() }".into(), "string"),
    ] {
        assert_eq!(refusal(&text).hint, Some(format!("Did you mean \"{nearest}\"?")));
    }
}

#[test]
fn a_place_counts_lines_and_characters() {
    assert_eq!(at("{\r\n  é(func: eq(n, \"Åsa\")) {\r\n}", "eq"), "line 2, column 11:   é(func: eq(n, \"Åsa\")) {");
    assert_eq!(locate("é", Span { start: 1, end: 9 }), "line 1, column 1: é");
    assert_eq!(locate("a\n", Span { start: 9, end: 9 }), "line 2, column 1: ");
}

#[test]
fn a_long_line_is_cut_around_the_place() {
    let shown = at(&format!("<1> <n> \"{0}\" . {1} here {1}", "x".repeat(900), "é ".repeat(900)), "here");
    assert!(shown.starts_with("line 1, column 2715: …") && shown.contains("here") && shown.ends_with('…'), "{shown}");
    assert!(shown.chars().count() < 220);
}

#[test]
fn no_error_shows_a_password() {
    for text in [
        r#"{ set { <0> <pin> "hunter2" . } }"#,
        r#"{ set { <1> <pin> "hunter2 . } }"#,
        r#"{ set { <1> <pin> hunter2 . } }"#,
        r#"{ set { <1> <pin> 'hunter2' . } }"#,
        r#"{ set { <1> <pin "hunter2" . } }"#,
        r#"{ set { <1> <pin> "a"hunter2" . } }"#,
        r#"{ set { <1> <pin> "a"hunter2"b" . } }"#,
        r#"{ set { <1> <pin> "hunter2\q" . } }"#,
        r#"{ set { <1> <pin> "hunte"^^<xs:password> . } }"#,
        r#"{ set { ? } } # <1> <pin> "hunter2" ."#,
        r#"{ q() { checkpwd(pin "hunter2") } }"#,
        r#"{ q() { checkpwd(pin, a hunter2) } }"#,
        r#"{ q() @filter(chekpwd(pin, "hunter2") ?) }"#,
        "{ q() { checkpwd(pin,\n \"hunter2\",) } }",
        r#"query q($p: string = "hunter2", $q: string = hunter2) { ? }"#,
        r#"query q($p: string = a hunter2) { q() }"#,
    ] {
        let error = refusal(text);
        let shown = format!("{error:?} {}", locate(text, error.span.unwrap()));
        assert!(!shown.contains("hunte"), "{shown}");
    }
    assert_eq!(at(r#"{"pin": "hunter2", "code": 123456}"#, "{"), r#"line 1, column 1: {"pin": "***", "code": ***}"#);
}

#[test]
fn mangled_texts_give_errors_and_never_panic() {
    let seeds = [
        r#"query q($a: int = 1) { v as q(func: regexp(n@en, /é\//i), first: 2) @filter(NOT eq(<a>, ["x", $a])) {
           x: math(-a * max(b, 2) < 3) count(~c) d @facets(orderasc: k) { ...f } } } fragment f { expand(_all_) }"#,
        r#"upsert { query { q() } mutation @if(eq(len(v), 0)) { set { uid(v) <n> "é\u00e9"@en (k=1, s="x") . } } }"#,
        "<1> <n> \"7\"^^<xs:int> <0x0> .\n_:é <to> <urn:x> (k=2001-02-03) . # note",
        r#"{"set": [{"uid": "_:é", "l": [1, "é"], "l|k": {"0": 1}, "to": {"n@en": "x"}}], "cond": "@if(a())"}"#,
        "[0x0] <é>: [int] @index(int, hnsw(metric: \"x\")) @count . type T { a: [B!]! <~c> }",
    ];
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..5_000 {
        let mut text: Vec<char> = random.choice(seeds).unwrap().chars().collect();
        for _ in 0..random.usize(1..4) {
            let start = random.usize(..=text.len());
            let end = text.len().min(start + random.usize(..4));
            text.splice(start..end, random.choice("{}()[]<>\"\\/#@$~*.,:=|-\n\0é ".chars().collect::<Vec<_>>()));
        }
        let text = String::from_iter(text);
        let whole = [parse_request(&text).err(), parse_schema(&text).err(), parse_json_mutation(&text).err()];
        let loads = parse_nquads(&text).chain(parse_json_triples(&text)).map(Result::err);
        for error in whole.into_iter().chain(loads).flatten() {
            let shown = format!("{error} {}", locate(&text, error.span.unwrap_or_default()));
            assert!(!shown.contains(['\0', '\n']) && !shown.contains("something else"), "{text}: {shown}");
        }
    }
}
