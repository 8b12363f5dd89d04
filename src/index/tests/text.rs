use super::*;
use crate::index::Quantifier::{All, Any};
use crate::index::text::Analyzer;

fn words(analyzer: Analyzer, text: &str) -> String {
    analyzer.collect::<Vec<_>>(text).unwrap().join(" ")
}

#[test]
fn terms_follow_word_boundaries_in_lower_case_and_nfkc() {
    let terms = |text| words(Analyzer::TERMS, text);
    assert_eq!(terms("O'Hare's well-lit 'inn', No.9: 3.25 a_b"), "o'hare's well lit inn no 9 3.25 a_b");
    assert_eq!(terms("ÉTÉ e\u{301}te\u{301} ＯＡＫ \u{fb02}y İZMİR ΟΔΟΣ Fuß"), "été été oak fly izmir οδος fuß");
    assert_eq!(terms("8½ x² ★ ?! ٤٢"), "8 x ٤٢");
    assert_eq!(terms("森のカフェ 바람"), "森 の カフェ 바람");
}

/// These pin what the stemmers and the lists give: a change needs a new `Tokenizer::version`.
#[test]
fn each_language_has_its_stems_and_stop_words() {
    let examples = [
        ("", "The ponies would be running home to the world's end", "poni run home world' end"),
        ("en-AU", "Don will can just s", "don will can just s"),
        ("ar", "الكتاب على الطاولة", "كتاب طاول"),
        ("bg", "живот на село", "живот село"),
        ("ca", "el poder dels llibres", "poder llibres"),
        ("cs", "dobrý den na horách", "dobrý den horách"),
        ("da", "bilerne på vejen", "bil vej"),
        ("de", "die Häuser am Wasser", "haus wass"),
        ("deu", "die Häuser", "haus"),
        ("el", "το σπίτι με κήπο", "σπίτι κήπο"),
        ("es", "los gatos de la casa", "gat cas"),
        ("eu", "egun on eta agur", "egun on agur"),
        ("fa", "کتاب در خانه", "کتاب خانه"),
        ("fi", "kissat ovat metsässä", "kis mets"),
        ("fr", "cette fleur des jardins", "fleur jardin"),
        ("ga", "an teach mór", "teach mór"),
        ("gl", "a casa do mar", "casa mar"),
        ("hi", "लड़कों का घर", "लड़क घर"),
        ("hu", "a kertek előtt", "kert"),
        ("hy", "տուն և այգի", "տուն այգի"),
        ("id", "bapak di rumah baru", "bapak rumah baru"),
        ("it", "i gatti della nonna", "gatt nonn"),
        ("ja", "森のカフェ、猫", "森の のカ カフ フェ 猫"),
        ("ko", "바람 소리", "바람 소리"),
        ("nl", "de fietsen van Jan", "fiets jan"),
        ("no", "bilene på gatene", "bil gat"),
        ("pt", "os gatos da vila", "gat vil"),
        ("ro", "florile din parc", "flor parc"),
        ("ru", "кошки на крыше", "кошк крыш"),
        ("sv", "bilarna på vägen", "bil väg"),
        ("tr", "bir evler için", "ev"),
        ("ZH-Hant", "長江大橋 Rust 山", "長江 江大 大橋 rust 山"),
        ("sw", "The Doors", "the doors"),
    ];
    let actual = examples.map(|(lang, text, _)| (lang, words(Analyzer::of(lang), text)));
    assert_eq!(actual, examples.map(|(lang, _, expected)| (lang, expected.to_owned())));
}

#[test]
fn words_may_come_from_several_values_but_a_phrase_from_one() {
    let (first, second) = (string("grey herons"), string("Fische fangen"));
    let values = [("en", &first), ("de", &second)];
    assert!(Matcher::terms("fische GREY", "", All).unwrap().matches(&values).unwrap());
    assert!(Matcher::full_text("the heron fisch", "", All).unwrap().matches(&values).unwrap());
    assert!(Matcher::ngram("grey, a heron", "en").unwrap().matches(&values).unwrap());
    for phrase in ["heron grey", "heron fisch", "grey hero", "rey heron"] {
        assert!(!Matcher::ngram(phrase, "en").unwrap().matches(&values).unwrap(), "{phrase}");
    }
}

#[test]
fn a_search_without_words_finds_nothing() {
    for matcher in [Matcher::terms("?", "", All), Matcher::full_text("the", "", All), Matcher::ngram("the", "")] {
        assert!(!matches_text(&matcher.unwrap(), "the end?"));
    }
}

#[test]
fn indexes_agree_with_the_test() {
    let rng = &mut Rng::with_seed(7);
    let long = "z".repeat(MAX_TOKEN);
    let pieces = ["dog ", "Dogs ", "the ", "und ", "кошки ", "кошка ", "山", "川", "カ", "é", "-", "'", " ", &long];
    let mut agreement = Agreement::default();
    for _ in 0..3000 {
        let lang = rng.choice(["", "de", "ru", "ja", "zz"]).unwrap();
        let (text, quantifier) = (random_text(rng, &pieces, 4), rng.choice([All, Any]).unwrap());
        let values: Vec<Value> = (0..rng.usize(0..3)).map(|_| string(&random_text(rng, &pieces, 10))).collect();
        agreement.check(&Matcher::terms(&text, lang, quantifier).unwrap(), &Tokenizer::Term, lang, &values);
        agreement.check(&Matcher::full_text(&text, lang, quantifier).unwrap(), &Tokenizer::Fulltext, lang, &values);
        agreement.check(&Matcher::ngram(&text, lang).unwrap(), &Tokenizer::Ngram, lang, &values);
    }
    agreement.assert_both_outcomes(500);
}

#[test]
fn every_stemmer_takes_any_script() {
    let rng = &mut Rng::with_seed(8);
    let letters: Vec<String> = "aeiyslnrtgk'üıșçßйаьالةीें山𐐷\u{301}".chars().map(String::from).collect();
    let letters: Vec<&str> = letters.iter().map(String::as_str).collect();
    for lang in "ar da de en es fi fr hi hu it nl no pt ro ru sv tr".split(' ') {
        for _ in 0..1000 {
            let text = format!("q{}", random_text(rng, &letters, 9).repeat(rng.usize(1..3)));
            let reversed: String = text.chars().rev().chain("qq".chars()).collect();
            assert!(!words(Analyzer::of(lang), &format!("{reversed} {text}")).is_empty());
        }
    }
}
