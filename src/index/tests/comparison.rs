use std::ops::Bound;

use super::*;
use crate::value::ScalarType;

fn random_value(rng: &mut Rng, tokenizer: &Tokenizer) -> Value {
    let scalar_type = tokenizer.scalar_type().unwrap();
    let text = match scalar_type {
        ScalarType::Int => rng.choice([i64::MIN, -256, -1, 0, 1, 255, 256, i64::MAX]).unwrap().to_string(),
        ScalarType::Float => rng.choice(["-1e300", "-0.5", "-0.0", "0", "1e-300", "2.5"]).unwrap().to_owned(),
        ScalarType::BigFloat => {
            rng.choice(["-10", "-9.5", "0", "1", "1.0", "1.00000000000000000001"]).unwrap().to_owned()
        }
        ScalarType::Bool => rng.bool().to_string(),
        ScalarType::DateTime => {
            format!("{}-03-04T0{}:00:00.{}+0{}:00", rng.u32(1969..1971), rng.u8(0..2), rng.u8(0..2), rng.u8(0..2))
        }
        // Some end just before, at and after the place where a token is cut.
        _ => "x".repeat(rng.choice([0, MAX_TOKEN - 1]).unwrap()) + &random_text(rng, &["a", "é", " "], 2),
    };
    Value::parse(&text, scalar_type).unwrap()
}

fn random_values(rng: &mut Rng, tokenizer: &Tokenizer, most: usize) -> Vec<Value> {
    (0..rng.usize(0..=most)).map(|_| random_value(rng, tokenizer)).collect()
}

fn tokenizers() -> impl Iterator<Item = Tokenizer> {
    Tokenizer::BUILT_IN.iter().filter(|name| !["geo", "hnsw"].contains(name)).map(|name| Tokenizer::from_stored(name))
}

#[test]
fn equality_works_through_every_index() {
    let rng = &mut Rng::with_seed(1);
    for tokenizer in tokenizers() {
        let mut agreement = Agreement::default();
        for _ in 0..500 {
            let (wanted, values) = (random_values(rng, &tokenizer, 8), random_values(rng, &tokenizer, 2));
            let expected = values.iter().any(|value| wanted.iter().any(|other| value.equals(other)));
            assert_eq!(agreement.check(&Matcher::equal(wanted), &tokenizer, "", &values), expected);
        }
        agreement.assert_both_outcomes(10);
    }
}

#[test]
fn ranges_agree_with_ordered_indexes() {
    let rng = &mut Rng::with_seed(2);
    for tokenizer in tokenizers().filter(Tokenizer::is_ordered) {
        let mut agreement = Agreement::default();
        for _ in 0..1000 {
            let [from, to] = [(); 2].map(|()| {
                let end = random_value(rng, &tokenizer);
                rng.choice([Bound::Included(end.clone()), Bound::Excluded(end), Bound::Unbounded]).unwrap()
            });
            agreement.check(&Matcher::range(from, to), &tokenizer, "", &random_values(rng, &tokenizer, 2));
        }
        agreement.assert_both_outcomes(100);
    }
}

#[test]
fn only_tokens_that_hold_a_whole_value_are_exact() {
    let is_exact = |text: &str, tokenizer| Matcher::equal(vec![string(text)]).lookup(&tokenizer, "").unwrap().exact;
    assert!(is_exact("pond", Tokenizer::Exact));
    assert!(!is_exact(&"p".repeat(MAX_TOKEN), Tokenizer::Exact));
    assert!(is_exact("pond", Tokenizer::Hash));
    assert!(!is_exact(&"pond".repeat(9), Tokenizer::Hash));
    assert!(!is_exact("pond", Tokenizer::Term));
}

#[test]
fn an_index_that_cannot_narrow_gives_no_lookup() {
    assert_eq!(Matcher::equal(vec![string("pond"), string("the")]).lookup(&Tokenizer::Fulltext, ""), None);
    assert_eq!(Matcher::equal(vec![string("ponds")]).lookup(&Tokenizer::Fulltext, "."), None);
    assert_eq!(Matcher::range(Bound::Included(string("a")), Bound::Unbounded).lookup(&Tokenizer::Hash, ""), None);
}

#[test]
fn a_long_list_is_searched() {
    let matcher = Matcher::equal((0..100_000).map(|number| Value::Int(2 * number)).collect());
    assert!((0..100_000).all(|number| matcher.matches(&[("", &Value::Int(number))]).unwrap() == (number % 2 == 0)));
}
