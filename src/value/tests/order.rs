use std::cmp::Ordering;

use super::*;
use crate::value::Collation;

fn key(value: &Value) -> Vec<u8> {
    let mut key = Vec::new();
    value.sort_key(&mut key);
    key
}

#[test]
fn the_order_is_total_and_agrees_with_equality_and_keys() {
    let mut values = samples(4, 20);
    values.sort_by(Value::total_order);
    let mut places = vec![0];
    for pair in values.windows(2) {
        places.push(places[places.len() - 1] + usize::from(!pair[0].equals(&pair[1])));
    }
    for (a, place_of_a) in values.iter().zip(&places) {
        for (b, place_of_b) in values.iter().zip(&places) {
            let expected = place_of_a.cmp(place_of_b);
            assert_eq!(a.total_order(b), expected, "{a} and {b}");
            assert_eq!(a.equals(b), expected.is_eq(), "{a} and {b}");
            if a.scalar_type() == b.scalar_type() {
                assert_eq!(key(a).cmp(&key(b)), expected, "keys of {a} and {b}");
            }
        }
    }
}

#[test]
fn values_compare_without_rounding() {
    for (low, high) in [
        (Value::Float(2_f64.powi(53)), Value::Int((1 << 53) + 1)),
        (Value::Int(i64::MAX), Value::Float(2_f64.powi(63))),
        (Value::Int(-3), Value::Float(-2.5)),
        (Value::Float(0.3), big("0.3000000000000000000000001")),
        (string("Z"), Value::Default("a".into())),
        (Value::Bool(false), Value::Bool(true)),
        (datetime("1987-11-03T09:00:00+09:00"), datetime("1987-11-03T01:00:00Z")),
    ] {
        assert_eq!(low.compare(&high), Some(Ordering::Less), "{low} and {high}");
    }
    assert!(Value::Float(0.3).equals(&big("0.3")));
    assert_eq!(Value::Int(1).compare(&string("1")), None);
}

#[test]
fn sort_keys_never_change() {
    assert_eq!(key(&Value::Int(-2)), b"\x7f\xff\xff\xff\xff\xff\xff\xfe");
    assert_eq!(key(&Value::Float(1.0)), b"\xbf\xf0\0\0\0\0\0\0");
    assert_eq!(key(&big("12.5")), b"\x02\x27\x10125\0");
    assert_eq!(key(&datetime("1970-01-01T00:00:01.000000002Z")), b"\x80\0\0\0\0\0\0\x01\0\0\0\x02");
}

#[test]
fn the_language_chooses_the_collation() {
    for (tag, expected) in [
        ("de-AT", ["ähre", "birke", "Birke", "zeder"]),
        ("tlh", ["ähre", "birke", "Birke", "zeder"]),
        ("SV", ["birke", "Birke", "zeder", "ähre"]),
        ("xx", ["Birke", "birke", "zeder", "ähre"]),
        (".", ["Birke", "birke", "zeder", "ähre"]),
    ] {
        let collation = Collation::for_language(tag);
        let mut words = ["zeder", "Birke", "ähre", "birke"];
        words.sort_by(|a, b| collation.compare(a, b));
        assert_eq!(words, expected, "{tag}");
    }
}
