use super::*;

#[test]
fn values_convert() {
    for (from, to) in [
        (Value::Float(-6.8), Value::Int(-6)),
        (big("-6.8"), Value::Int(-6)),
        (Value::Bool(true), Value::Float(1.0)),
        (Value::Float(0.2), big("0.2")),
        (big("0.2"), Value::Float(0.2)),
        (big("1e-500"), Value::Bool(true)),
        (Value::Int(0), Value::Bool(false)),
        (datetime("1970-01-01T01:01:00+01:00"), Value::Int(60)),
        (datetime("1969-12-31T23:59:59.75Z"), Value::Float(-0.25)),
        (Value::Float(-0.25), datetime("1969-12-31T23:59:59.75Z")),
        (string("08"), Value::Int(8)),
        (string("08"), Value::Default("08".into())),
        (Value::Float(999_999.5), string("999999.5")),
        (Value::Float(2_500_000.0), string("2.5E+06")),
        (Value::Float(-3e-105), string("-3E-105")),
        (geo("Point", "[3, 4]"), string("{'type':'Point','coordinates':[3,4]}")),
    ] {
        assert_eq!(from.convert(to.scalar_type()).unwrap(), to);
    }
}

#[test]
fn conversion_to_text_loses_nothing() {
    for sample in samples(3, 100) {
        assert_eq!(sample.convert(ScalarType::String).unwrap().convert(sample.scalar_type()).unwrap(), sample);
    }
}

#[test]
fn some_values_do_not_convert() {
    for (from, ty, kind) in [
        (Value::Float(2_f64.powi(63)), ScalarType::Int, Kind::OutOfRange),
        (big("1e19"), ScalarType::Int, Kind::OutOfRange),
        (big("1e309"), ScalarType::Float, Kind::OutOfRange),
        (Value::Int(i64::MAX), ScalarType::DateTime, Kind::OutOfRange),
        (Value::Bool(true), ScalarType::DateTime, Kind::InvalidValue),
        (datetime("1987"), ScalarType::Bool, Kind::InvalidValue),
        (Value::Int(1), ScalarType::Vector, Kind::InvalidValue),
        (string("long enough"), ScalarType::Password, Kind::InvalidValue),
        (Value::Password("hash".into()), ScalarType::String, Kind::InvalidValue),
    ] {
        assert_eq!(failure(from.convert(ty)), kind, "{from} to {ty}");
    }
}
