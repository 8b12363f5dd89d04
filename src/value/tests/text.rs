use super::*;
use crate::value::{Geometry, verify_password};

#[test]
fn printed_text_parses_back() {
    for sample in samples(1, 300) {
        let text = sample.to_string();
        assert_eq!(value(&text, sample.scalar_type()), sample);
        if sample.as_text().is_none() && sample.scalar_type() != ScalarType::DateTime {
            assert!(serde_json::from_str::<serde_json::Value>(&text).is_ok(), "{text} is not JSON");
        }
    }
}

#[test]
fn mangled_text_is_read_or_refused_as_bad_data() {
    let mut rng = Rng::with_seed(2);
    for sample in samples(2, 100) {
        let mut text: Vec<char> = sample.to_string().chars().collect();
        text.truncate(rng.usize(..=text.len() * 2));
        text.insert(rng.usize(..=text.len()), rng.choice("-+.,:eTZ 09[]é".chars().collect::<Vec<_>>()).unwrap());
        let text = String::from_iter(text);
        let types = ScalarType::ALL.into_iter().filter(|&ty| ty != ScalarType::Password);
        for result in types.map(|ty| Value::parse(&text, ty)).chain([Value::parse_facet(&text)]) {
            match result {
                Ok(read) => assert_eq!(value(&read.to_string(), read.scalar_type()), read),
                Err(error) => assert!(error.kind.sqlstate().starts_with("22"), "{text}: {error}"),
            }
        }
    }
}

#[test]
fn spellings_print_in_one_form() {
    for (ty, written, printed) in [
        (ScalarType::Int, "+0040", "40"),
        (ScalarType::Float, "-.25E1", "-2.5"),
        (ScalarType::Float, "-0", "0"),
        (ScalarType::Float, "0.00000025", "2.5e-7"),
        (ScalarType::Float, "3e21", "3e21"),
        (ScalarType::BigFloat, "+001200.", "1200"),
        (ScalarType::BigFloat, "-0.0e5", "0"),
        (ScalarType::BigFloat, "25e399", "2.5e400"),
        (ScalarType::BigFloat, "1e-2000000000", "0"),
        (ScalarType::Bool, "T", "true"),
        (ScalarType::Vector, " [ 0.3  4e1 ] ", "[0.3,40]"),
        (ScalarType::DateTime, "1987", "1987-01-01T00:00:00Z"),
        (ScalarType::DateTime, "1987-11", "1987-11-01T00:00:00Z"),
        (ScalarType::DateTime, "1987-05:00", "1987-01-01T00:00:00-05:00"),
        (ScalarType::DateTime, "1987-11-03+05:30", "1987-11-03T00:00:00+05:30"),
        (ScalarType::DateTime, "0000-02-29Z", "0000-02-29T00:00:00Z"),
        (ScalarType::DateTime, "1987-11-03T01:02:03.1200", "1987-11-03T01:02:03.12Z"),
        (ScalarType::DateTime, "1969-12-31T23:59:59.1234567899-00:30", "1969-12-31T23:59:59.123456789-00:30"),
        (ScalarType::DateTime, "1987-11-03 01:02:03 -0800 PST", "1987-11-03T01:02:03-08:00"),
        (
            ScalarType::Geo,
            r#"{"name": "Land's End", "coordinates": [-5.70, 50], "type": "Point"}"#,
            r#"{"type":"Point","coordinates":[-5.7,50]}"#,
        ),
    ] {
        assert_eq!(value(written, ty).to_string(), printed);
    }
}

#[test]
fn bad_text_is_invalid_or_out_of_range() {
    let invalid: [(_, &[_]); 6] = [
        (ScalarType::Int, &["", " 1", "2.0", "0x1"]),
        (ScalarType::Float, &["", "nan", "-inf", "2,5"]),
        (ScalarType::BigFloat, &["", ".", "e1", "1e", "--1", "1.2.3", "inf"]),
        (ScalarType::Bool, &["", "tRUE", "no"]),
        (ScalarType::Vector, &["", "4", "[4,]", "[4,5 6]", "[nan]", "[1e39]"]),
        (
            ScalarType::DateTime,
            &["", "87", "1900-02-29", "1987-00", "1987-1-3", "1987-11T01:02:03", "1987-11-03T01:02", "1987+01:60"],
        ),
    ];
    for (ty, texts) in invalid {
        for text in texts {
            assert_eq!(failure(Value::parse(text, ty)), Kind::InvalidValue, "{text:?} as {ty}");
        }
    }
    for (ty, text) in
        [(ScalarType::Int, "-9223372036854775809"), (ScalarType::Float, "2e308"), (ScalarType::BigFloat, "10e9999")]
    {
        assert_eq!(failure(Value::parse(text, ty)), Kind::OutOfRange);
    }
}

#[test]
fn messages_quote_little() {
    let error = Value::parse(&"é\n".repeat(1000), ScalarType::Int).unwrap_err();
    assert_eq!(error.message, format!("\"{}…\" is not a valid int", "é\\n".repeat(30)));
}

#[test]
fn bigfloats_round_to_a_hundred_digits() {
    assert_eq!(big(&format!("0.{}", "6".repeat(100_000))), big(&format!("0.{}7", "6".repeat(99))));
    assert_eq!(big(&"9".repeat(101)), big("1e101"));
}

#[test]
fn geometry_errors_name_the_fault() {
    let nested = "{'type':'GeometryCollection','geometries':[".repeat(17) + &"]}".repeat(17);
    for (text, fault) in [
        ("north", "not JSON"),
        ("{'type':'Point'}", "no \"coordinates\""),
        ("{'type':'Circle'}", "no geometry type"),
        ("{'type':'Point','coordinates':[1]}", "two numbers"),
        ("{'type':'Point','coordinates':[181,0]}", "longitude"),
        ("{'type':'Point','coordinates':[0,-1e999]}", "latitude"),
        ("{'type':'Polygon','coordinates':[]}", "no ring"),
        ("{'type':'Polygon','coordinates':[[]]}", "three corners"),
        ("{'type':'Polygon','coordinates':[[[3,3],[4,3],[4,4],[3,4]]]}", "not closed"),
        (&nested, "nested"),
    ] {
        let error = Geometry::parse(text).unwrap_err();
        assert!(error.message.contains(fault), "{error}");
    }
}

#[test]
fn json_numbers_take_the_narrowest_type() {
    let number = |text, target| Value::from_json_number(text, target).unwrap();
    assert_eq!(number("-40", None), Value::Int(-40));
    assert_eq!(number("4.0", None), Value::Float(4.0));
    assert_eq!(number("20000000000000000000", None), Value::Float(2e19));
    assert_eq!(number("20000000000000000001", Some(ScalarType::BigFloat)), big("20000000000000000001"));
}

#[test]
fn facets_take_their_type_from_their_form() {
    for (bare, expected) in [
        ("1987", Value::Int(1987)),
        ("0", Value::Int(0)),
        ("017", Value::Int(15)),
        ("-0b101", Value::Int(-5)),
        ("-0x8000000000000000", Value::Int(i64::MIN)),
        ("0.5", Value::Float(0.5)),
        ("4e2", Value::Float(400.0)),
        ("false", Value::Bool(false)),
        ("1987-11", datetime("1987-11-01")),
    ] {
        assert_eq!(Value::parse_facet(bare).unwrap(), expected);
    }
    for bare in ["", "True", "nan", "0x", "oak"] {
        assert_eq!(failure(Value::parse_facet(bare)), Kind::InvalidValue);
    }
    assert_eq!(failure(Value::parse_facet("20000000000000000000")), Kind::OutOfRange);
    assert_eq!(Value::facet_from_json_string("1987"), datetime("1987"));
    assert_eq!(Value::facet_from_json_string("1030-11:30"), string("1030-11:30"));
}

#[test]
fn type_names_read_back() {
    for ty in ScalarType::ALL {
        assert_eq!(ScalarType::from_name(&ty.name().to_uppercase()), Some(ty));
        assert_eq!(ty.datatype().map_or(Some(ScalarType::Default), ScalarType::from_datatype), Some(ty));
    }
    assert_eq!(ScalarType::from_datatype("http://www.w3.org/2001/XMLSchema#long"), Some(ScalarType::Int));
    assert_eq!(ScalarType::from_datatype("xsd:shape"), None);
}

#[test]
fn passwords_are_hashed_once() {
    let hashed = value("quiet harbour", ScalarType::Password);
    let hash = hashed.to_string();
    assert!(hash.starts_with("$2a$10$"));
    assert!(verify_password("quiet harbour", &hash).unwrap());
    assert_eq!(value(&hash, ScalarType::Password), hashed);
    assert_ne!(Value::hash_password(&hash).unwrap(), hashed);
}

#[test]
fn every_byte_of_a_guess_counts() {
    let longest = "p".repeat(72);
    let hash = bcrypt::hash(&longest, 4).unwrap();
    assert!(verify_password(&longest, &hash).unwrap());
    for guess in ["", &"p".repeat(71), &"p".repeat(73)] {
        assert!(!verify_password(guess, &hash).unwrap());
    }
}

#[test]
fn password_errors_show_no_secret() {
    let costly = format!("$2a$31${}", "Q".repeat(53));
    for secret in ["QQQQQ", &"Q".repeat(73), &costly] {
        let error = Value::parse(secret, ScalarType::Password).unwrap_err();
        assert!(error.kind.sqlstate().starts_with("22") && !format!("{error:?}").contains("QQ"));
    }
    assert_eq!(failure(verify_password("guess", &costly)), Kind::OutOfRange);
    assert_eq!(failure(verify_password("guess", "no hash")), Kind::Corrupt);
}
