use super::*;
use crate::value::Facets;

fn stored(value: &Value) -> Vec<u8> {
    let mut bytes = Vec::new();
    value.encode(&mut bytes);
    bytes
}

#[test]
fn the_stored_form_never_changes() {
    let origin = [0; 16].as_slice();
    let ring = [b"\x04", origin, origin, origin, origin].concat();
    let collection = "{'type':'GeometryCollection','geometries':[{'type':'LineString','coordinates':[]}]}";
    let forms: [(Value, &[u8]); _] = [
        (Value::Default("".into()), b"\x01"),
        (string("é"), b"\x02\xc3\xa9"),
        (Value::Int(0), b"\x03"),
        (Value::Int(-129), b"\x03\x01\x01"),
        (Value::Int(i64::MAX), b"\x03\xfe\xff\xff\xff\xff\xff\xff\xff"),
        (Value::Float(-0.0), b"\x04"),
        (Value::Float(1.5), b"\x04\x3f\xf8"),
        (big("-1.250"), b"\x05-125e-2"),
        (big("300"), b"\x053e2"),
        (big("0.00"), b"\x050e0"),
        (Value::Bool(true), b"\x06\x01"),
        (datetime("1970-01-01T00:01:04Z"), b"\x07\x80\x01"),
        (datetime("1970-01-01T00:00:00+00:01"), b"\x07\x77\x02"),
        (datetime("1970-01-01T00:00:00.000000005Z"), b"\x07\0\0\x05"),
        (geo("Point", "[1,-2]"), b"\x08\x01\0\0\0\0\0\0\xf0\x3f\0\0\0\0\0\0\0\xc0"),
        (geo("Polygon", "[[[0,0],[0,0],[0,0],[0,0]]]"), &[b"\x08\x03\x01", &ring[..]].concat()),
        (geo("MultiPoint", "[[-0.0,0]]"), &[b"\x08\x04\x01", origin].concat()),
        (geo("MultiLineString", "[[],[]]"), b"\x08\x05\x02\0\0"),
        (geo("MultiPolygon", "[[[[0,0],[0,0],[0,0],[0,0]]]]"), &[b"\x08\x06\x01\x01", &ring[..]].concat()),
        (value(collection, ScalarType::Geo), b"\x08\x07\x01\x02\0"),
        (vector(&[1.0, -0.0]), b"\x09\0\0\x80\x3f\0\0\0\0"),
        (Value::Password("$2a".into()), b"\x0a$2a"),
    ];
    for (value, bytes) in forms {
        assert_eq!(stored(&value), bytes, "{value}");
        assert_eq!(Value::decode(bytes).unwrap(), value);
    }
}

#[test]
fn values_read_back() {
    for sample in samples(5, 300) {
        let bytes = stored(&sample);
        assert_eq!(Value::decode(&bytes).unwrap(), sample);
        assert_eq!(Value::stored_vector(&bytes), matches!(sample, Value::Vector(_)).then(|| &bytes[1..]));
    }
}

#[test]
fn damage_is_told_from_a_newer_form() {
    let endless_list = b"\x08\x02\xff\xff\xff\xff\xff\xff\xff\xff\x7f";
    let deep_collection = [&b"\x08"[..], &b"\x07\x01".repeat(100_000)].concat();
    let damaged: [&[u8]; _] =
        [b"", b"\x02\xff", b"\x03123456789", b"\x04\x7f\xf8", b"\x06\x02", b"\x07\x80", b"\x09\0", endless_list];
    for bytes in damaged.into_iter().chain([&deep_collection[..]]) {
        assert_eq!(failure(Value::decode(bytes)), Kind::Corrupt);
    }
    assert_eq!(failure(Value::decode(b"\x0b")), Kind::NewerFormat);
}

#[test]
fn mangled_bytes_give_a_storable_value_or_an_error() {
    let mut rng = Rng::with_seed(6);
    for sample in samples(6, 300) {
        let mut bytes = stored(&sample);
        bytes.truncate(rng.usize(1..=bytes.len() * 2));
        let position = rng.usize(..bytes.len());
        bytes[position] ^= 1 << rng.u8(..8);
        match Value::decode(&bytes) {
            Ok(read) => assert_eq!(Value::decode(&stored(&read)).unwrap(), read),
            Err(error) => assert!(matches!(error.kind, Kind::Corrupt | Kind::NewerFormat)),
        }
    }
}

#[test]
fn facets_are_sorted_and_their_form_never_changes() {
    let pairs = [("w", Value::Int(9)), ("by", string("x")), ("w", Value::Int(1))];
    let facets: Facets = pairs.into_iter().map(|(key, value)| (key.into(), value)).collect();
    assert_eq!(facets.iter().map(|(key, _)| key).collect::<Vec<_>>(), ["by", "w"]);
    assert_eq!((facets.get("w"), facets.get("b")), (Some(&Value::Int(1)), None));

    let mut bytes = Vec::new();
    facets.encode(&mut bytes);
    assert_eq!(bytes, b"\x02by\x02\x02x\x01w\x02\x03\x02");
    assert_eq!(Facets::decode(&bytes).unwrap(), facets);
    assert!(Facets::decode(b"").unwrap().is_empty());
    assert_eq!(failure(Facets::decode(&bytes[..bytes.len() - 1])), Kind::Corrupt);
    assert_eq!(failure(Facets::decode(&bytes.repeat(2))), Kind::Corrupt);
}
