mod aggregate;
mod convert;
mod math;
mod order;
mod stored;
mod text;

use fastrand::Rng;

use super::{DateTime, ScalarType, Value};
use crate::error::{Kind, Result};

fn value(text: &str, ty: ScalarType) -> Value {
    Value::parse(text, ty).unwrap()
}

fn string(text: &str) -> Value {
    Value::String(text.into())
}

fn big(text: &str) -> Value {
    value(text, ScalarType::BigFloat)
}

fn datetime(text: &str) -> Value {
    value(text, ScalarType::DateTime)
}

fn vector(elements: &[f32]) -> Value {
    Value::Vector(elements.into())
}

fn geo(kind: &str, coordinates: &str) -> Value {
    value(&format!("{{'type':'{kind}','coordinates':{coordinates}}}"), ScalarType::Geo)
}

#[track_caller]
fn failure<T: std::fmt::Debug>(result: Result<T>) -> Kind {
    result.unwrap_err().kind
}

/// Values of every type but password, with the extremes and many near misses among them.
fn samples(seed: u64, rounds: usize) -> Vec<Value> {
    let mut rng = Rng::with_seed(seed);
    let mut values = vec![Value::Bool(false), Value::Bool(true), vector(&[]), vector(&[0.0]), vector(&[-0.0])];
    values.extend([0, 1, -1, i64::MAX, i64::MIN, 1 << 62, (1 << 53) + 1].map(Value::Int));
    let power = |exponent| 2_f64.powi(exponent);
    values.extend([0.0, -0.0, 0.1, 5e-324, f64::MAX, f64::MIN].map(Value::Float));
    values.extend([power(53), power(62), power(63), -power(63)].map(Value::Float));
    values.extend(["0", "0.1", "-1", "-1.5", "4611686018427388000", "9.9e9999", "-1e-9999"].map(big));
    values.extend(["0000-01-01T00:00:00+23:59", "9999-12-31T23:59:59.999999999-23:59"].map(datetime));
    values.extend(["2001-01-01T00:00:00Z", "2001-01-01T02:00:00+02:00"].map(datetime));
    for _ in 0..rounds {
        let text: String = (0..rng.usize(..4)).map(|_| rng.choice(['a', 'B', 'é', '語']).unwrap()).collect();
        let digits: String = (0..rng.usize(1..130)).map(|_| rng.digit(10)).collect();
        let sign = if rng.bool() { "-" } else { "" };
        let nanos = rng.u32(..1_000_000_000) * u32::from(rng.bool());
        let at = DateTime::new(rng.i64(-62_000_000_000..253_000_000_000), nanos, rng.i16(-2..3) * 345).unwrap();
        let position = format!("[{},{}]", rng.f64() * 360.0 - 180.0, rng.i8(-90..=90));
        let ring = format!("[{position},[1,2],[3,4],{position}]");
        values.extend([
            string(&text),
            Value::Default(text.into()),
            Value::Int(rng.i64(..) >> rng.u32(..64)),
            Value::Float(f64::from(rng.i8(-8..8)) / 4.0),
            Value::Float(Some(f64::from_bits(rng.u64(..))).filter(|float| float.is_finite()).unwrap_or(1.0)),
            big(&format!("{sign}0.{digits}e{}", rng.i32(-150..150))),
            big(&format!("{}e-1", rng.i8(-20..20))),
            Value::DateTime(at),
            vector(&[rng.f32(), rng.f32() * -1e30, rng.f32() * 1e-30]),
            geo("Point", &position),
            geo("MultiPolygon", &format!("[[{ring},{ring}],[{ring}]]")),
        ]);
    }
    values
}
