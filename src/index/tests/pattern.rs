use super::*;
use crate::error::Kind;
use crate::index::probe::MAX_LEAVES;

#[test]
fn reads_go_syntax() {
    // A pattern, a text that it matches and one that it does not.
    let examples = [
        (r"^\w\d\s$", "_7\t", "é7\t"),
        (r"\d", "4", "४"),
        (r"\s", "\x0c", "\x0b\u{a0}"),
        (r"\bfox\b", "éfoxé", "foxy"),
        (r"\B", "éé", "aéa"),
        (r"^[\W\d]+$", "é-1", "a"),
        (r"\Qa.b*\E+$", "a.b**", "axb"),
        (r"\Q(a", "(a", "a"),
        (r"^a{,2}b{x}c{01}{$", "a{,2}b{x}c{01}{", "aabc"),
        (r"^a{2,3}?$", "aaa", "aaaa"),
        (r"^[[a&&b~~]+$", "[a&b~", "c"),
        (r"^[]a-]+$", "]-a", "b"),
        (r"^[^]]$", "\n", "]"),
        (r"^[[:^alpha:][:upper:]]+$", "1A", "a"),
        (r"^\p{Greek}\PL\p{^Lu}\pN$", "λ-a½", "λ-A1"),
        (r"^\<\/\101\x42\x{43}\0\t$", "</ABC\0\t", "/ABC\0\t"),
        (r"(?P<first>a)(?<second>b)(?:c)", "abc", "ac"),
        (r"(a(?i)b|c)d", "Cd", "aBD"),
        (r"(?i)σ(?-i:k)", "ςk", "σK"),
        (r"(?i)[^k]", "a", "K\u{212a}"),
        (r"^b$", "a\nb\nc", "ab"),
        (r"(?-m)^b", "b", "a\nb"),
        (r"\Aa.b\z", "a山b", "a\nb"),
        (r"(?sU)a.+b", "a\nb", "ab"),
    ];
    for (source, matching, other) in examples {
        let matcher = Matcher::pattern(source, "").unwrap();
        assert!(matches_text(&matcher, matching), "/{source}/ on {matching:?}");
        assert!(!matches_text(&matcher, other), "/{source}/ on {other:?}");
    }
}

#[test]
fn refuses_what_go_refuses() {
    let sources = r"( a) [a [] * a** a+?+ a{2}{3} a{3,2} a{1001} a{99999999999} \ \1 \8 \y \é \xg0 \x{110000} \x{+41} \p
        \p{Elvish} \p{L [z-a] [a-\d] [\b] [[:word_:]] (?=a) (?<!a) (?P<>a) (?x) (?i-) (?i";
    for source in sources.split_whitespace() {
        assert_eq!(Matcher::pattern(source, "").unwrap_err().kind, Kind::InvalidPattern, "/{source}/");
    }
    assert_eq!(Matcher::pattern("a", "g").unwrap_err().kind, Kind::InvalidPattern);
    assert_eq!(
        Matcher::pattern("é(b|c", "").unwrap_err().message,
        "invalid regular expression: missing \")\" for the group at character 2: (b|c"
    );
}

#[test]
fn size_and_depth_are_limited() {
    let kind = |source: &str| Matcher::pattern(source, "").unwrap_err().kind;
    assert_eq!(kind(&"a".repeat(40_000)), Kind::Limit);
    assert_eq!(kind("((a{1000}){1000}){1000}"), Kind::Limit);
    assert_eq!(kind(&"(".repeat(10_000)), Kind::TooDeep);
    let deepest = format!("{}a{}", "(x|y".repeat(200), ")+".repeat(200));
    assert!(matches_text(&Matcher::pattern(&deepest, "").unwrap(), "yyx"));
}

#[test]
fn a_search_survives_running_out_of_states() {
    let rng = &mut Rng::with_seed(5);
    let text = (0..60_000).map(|_| rng.char('a'..='b')).collect::<String>() + &"b".repeat(21);
    let matcher = Matcher::pattern("a[ab]{20}c", "").unwrap();
    assert!(!matches_text(&matcher, &format!("{text}c")));
    assert!(matches_text(&matcher, &format!("{text}{}c", "a".repeat(21))));
}

#[test]
fn the_cache_tells_flags_apart() {
    for _ in 0..2 {
        assert!(matches_text(&Matcher::pattern("wren", "i").unwrap(), "WREN"));
        assert!(!matches_text(&Matcher::pattern("wren", "").unwrap(), "WREN"));
    }
}

fn probe(source: &str) -> Option<Probe> {
    Some(Matcher::pattern(source, "i").unwrap().lookup(&Tokenizer::Trigram, "")?.probe)
}

#[test]
fn asks_for_the_trigrams_that_a_match_must_have() {
    let token = |text: &str| Probe::Token(text.into());
    assert_eq!(probe("МОСТ"), Some(Probe::And(vec![token("мос"), token("ост")])));
    assert_eq!(probe("^ab.*ks$"), Some(Probe::And(vec![token("\nab"), token("ks\n")])));
    assert_eq!(probe("a[bc]d"), Some(Probe::Or(vec![token("abd"), token("acd")])));
    assert_eq!(probe("owl|elk"), Some(Probe::Or(vec![token("owl"), token("elk")])));
    for source in ["ab", "(abc)*", "abc|d", r"\w{5}", ""] {
        assert_eq!(probe(source), None, "/{source}/");
    }
    let words: Vec<String> = (0..500).map(|number| format!("w{number}[xyz]q")).collect();
    assert!(leaves(&probe(&words.concat()).unwrap()) <= MAX_LEAVES);
    assert!(probe(&words.join("|")).is_none_or(|probe| leaves(&probe) <= MAX_LEAVES));
}

const LETTERS: &[&str] = &["a", "a", "b", "b", "A", "σ", "ς", "\u{212a}", "k", "\n"];

fn random_pattern(rng: &mut Rng, depth: usize) -> String {
    let mut pattern = String::new();
    for _ in 0..rng.usize(1..5) {
        pattern += &match rng.u8(0..if depth == 0 { 7 } else { 10 }) {
            0..5 => random_text(rng, LETTERS, 2),
            5 | 6 => rng.choice(["^", "$", r"\A", r"\z", r"\b", ".", "[ab]", "[^a]", "[kσ\n]"]).unwrap().to_owned(),
            7 => format!("({}|{})", random_pattern(rng, depth - 1), random_pattern(rng, depth - 1)),
            _ => {
                let repetition = rng.choice(["?", "*", "+", "{2}", "{1,2}", "{4}"]).unwrap();
                format!("({}){repetition}", random_pattern(rng, depth - 1))
            }
        };
    }
    pattern
}

#[test]
fn the_index_loses_no_match() {
    let rng = &mut Rng::with_seed(6);
    let texts: Vec<Value> = (0..100).map(|_| string(&random_text(rng, LETTERS, 14))).collect();
    let mut agreement = Agreement::default();
    for _ in 0..3000 {
        let matcher = Matcher::pattern(&random_pattern(rng, 2), rng.choice(["", "i"]).unwrap()).unwrap();
        for text in texts.chunks(1) {
            agreement.check(&matcher, &Tokenizer::Trigram, "", text);
        }
    }
    agreement.assert_both_outcomes(500);
}
