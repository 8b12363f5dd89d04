use xxhash_rust::xxh3::Xxh3Default;

use super::*;
use crate::error::Kind;
use crate::index::{Metric, fit_token};
use crate::value::ScalarType;

fn declare(name: &str, options: &[(&str, &str)]) -> crate::error::Result<Option<Tokenizer>> {
    Tokenizer::from_declaration(name, &Vec::from_iter(options.iter().map(|&(key, value)| (key.into(), value.into()))))
}

#[test]
fn names_survive_being_stored() {
    for name in Tokenizer::BUILT_IN {
        let tokenizer = declare(&name.to_uppercase(), &[]).unwrap().unwrap();
        assert_eq!(tokenizer.name(), *name);
        assert_eq!(Tokenizer::from_stored(&tokenizer.to_string()), tokenizer);
    }
    assert_eq!(declare("anagram", &[]), Ok(None));
    assert_eq!(Tokenizer::from_stored("anagram"), Tokenizer::Custom("anagram".into()));
    assert_eq!(Tokenizer::from_stored(r#"hnsw(metric:"cosine")"#), Tokenizer::Hnsw(Metric::Cosine));
}

#[test]
fn options_are_checked() {
    let tuned = declare("hnsw", &[("efSearch", "40"), ("metric", "dotproduct")]);
    assert_eq!(tuned, Ok(Some(Tokenizer::Hnsw(Metric::DotProduct))));
    for (name, option) in
        [("hnsw", ("metric", "taxi")), ("hnsw", ("depth", "1")), ("hnsw", ("exponent", "x")), ("term", ("a", "1"))]
    {
        assert_eq!(declare(name, &[option]).unwrap_err().kind, Kind::InvalidArgument);
    }
}

#[test]
fn a_value_of_another_type_is_an_error() {
    assert_eq!(Tokenizer::Term.tokens(&Value::Int(1), "", &mut |_| {}).unwrap_err().kind, Kind::TypeMismatch);
}

#[test]
fn long_tokens_stay_apart() {
    let (first, second) = ([vec![7; 999], vec![1]].concat(), [vec![7; 999], vec![2]].concat());
    assert_eq!(fit_token(&first).len(), MAX_TOKEN);
    assert_ne!(fit_token(&first), fit_token(&second));
    assert_eq!(fit_token(&first[..MAX_TOKEN]), &first[..MAX_TOKEN]);
}

fn samples(scalar_type: ScalarType) -> Vec<String> {
    let long = "Long".repeat(MAX_TOKEN);
    let samples: &[&str] = match scalar_type {
        ScalarType::Int => &["-9", "0", "9223372036854775807"],
        ScalarType::Float | ScalarType::BigFloat => &["-2.5", "0", "1e100"],
        ScalarType::Bool => &["true", "false"],
        ScalarType::DateTime => &["0001-01-01", "2024-02-29T12:34:56.789+05:30"],
        ScalarType::Vector => &["[1, 2]"],
        ScalarType::Geo => &[
            "{'type':'Point','coordinates':[45,0]}",
            "{'type':'Point','coordinates':[-70.25,-33.5]}",
            "{'type':'Polygon','coordinates':[[[179,60],[-178,61],[179.5,63],[179,60]]]}",
        ],
        _ => &["", "The Ponies' ＲＵＮＮＩＮＧ café\nΟΔΟΣ Straße İz 山川カフェ 3.5", &long],
    };
    samples.iter().map(|sample| (*sample).to_owned()).collect()
}

/// Indexes on disk hold these tokens. Where a fingerprint changes, raise that tokenizer's version with it.
#[test]
fn stored_tokens_do_not_change() {
    let fingerprint = |name: &&str| {
        let tokenizer = Tokenizer::from_stored(name);
        let scalar_type = tokenizer.scalar_type().unwrap();
        let mut hasher = Xxh3Default::new();
        for sample in samples(scalar_type) {
            for token in tokens(&tokenizer, &Value::parse(&sample, scalar_type).unwrap(), "") {
                hasher.update(&[&[token.len() as u8], token.as_slice()].concat());
            }
        }
        format!("{name} {} {:08x}", tokenizer.version(), hasher.digest() as u32)
    };
    let pinned = [
        "exact 1 ae20a74d",
        "hash 1 7afd6486",
        "sha256 1 7afd6486",
        "term 1 4b889341",
        "fulltext 1 b02c8ac4",
        "trigram 1 f7bbe7a6",
        "ngram 1 bdb879b2",
        "int 1 7d759d09",
        "float 1 aa8a235f",
        "bigfloat 1 e8b8feb6",
        "bool 1 628f1f9c",
        "year 1 eda43e98",
        "month 1 eda43e98",
        "day 1 eda43e98",
        "hour 1 eda43e98",
        "geo 1 0fbde586",
        "hnsw 1 38d394c2",
    ];
    assert_eq!(Vec::from_iter(Tokenizer::BUILT_IN.iter().map(fingerprint)), pinned);
}
