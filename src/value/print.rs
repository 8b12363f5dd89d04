//! The canonical text of a value, which parses back to the same value.

use std::fmt::{self, Display, Formatter, LowerExp};

use super::Value;

/// Numbers, bools, vectors and geometries print as JSON. A password prints as its hash.
impl Display for Value {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Value::Default(text) | Value::String(text) | Value::Password(text) => f.write_str(text),
            Value::Int(int) => Display::fmt(int, f),
            Value::Float(float) => write_float(f, *float),
            Value::BigFloat(big) => big.fmt(f),
            Value::Bool(bool) => bool.fmt(f),
            Value::DateTime(at) => at.fmt(f),
            Value::Geo(geometry) => geometry.fmt(f),
            Value::Vector(elements) => write_list(f, elements, |f, element| write_float(f, *element)),
        }
    }
}

/// The fewest digits that read back the same, with an exponent where JavaScript would use one.
pub(super) fn write_float<F: Copy + Into<f64> + Display + LowerExp>(f: &mut Formatter<'_>, float: F) -> fmt::Result {
    match float.into().abs() {
        0.0 => f.write_str("0"),
        1e-6..1e21 => write!(f, "{float}"),
        _ => write!(f, "{float:e}"),
    }
}

pub(super) fn write_list<T>(
    f: &mut Formatter<'_>,
    items: &[T],
    write: impl Fn(&mut Formatter<'_>, &T) -> fmt::Result,
) -> fmt::Result {
    f.write_str("[")?;
    for (position, item) in items.iter().enumerate() {
        if position > 0 {
            f.write_str(",")?;
        }
        write(f, item)?;
    }
    f.write_str("]")
}
