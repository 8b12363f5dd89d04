//! Scalar types: parsing, conversion, order, arithmetic, printing and the stored form.

mod aggregate;
mod bigfloat;
mod bytes;
mod collation;
mod convert;
mod datetime;
mod facets;
mod geometry;
mod math;
mod number;
mod order;
mod parse;
mod password;
mod print;
mod scalar_type;
mod stored;
#[cfg(test)]
mod tests;
mod vector;

use std::sync::Arc;

use compact_str::CompactString;

pub use aggregate::{Accumulator, Aggregation};
pub use bigfloat::BigFloat;
pub use collation::Collation;
pub use datetime::DateTime;
pub use facets::Facets;
pub use geometry::{Geometry, Position};
pub use math::{BinaryOp, UnaryOp};
pub use password::verify_password;
pub use scalar_type::ScalarType;

/// A scalar. Its floats, also those in vectors and geometries, are finite.
///
/// `==` asks for the same type and zone offset; the language's equality is [`Value::equals`].
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Default(CompactString),
    String(CompactString),
    Int(i64),
    Float(f64),
    BigFloat(Arc<BigFloat>),
    Bool(bool),
    DateTime(DateTime),
    Geo(Arc<Geometry>),
    Vector(Arc<[f32]>),
    /// A bcrypt hash.
    Password(CompactString),
}

// A variable holds one of these for each node.
const _: () = assert!(size_of::<Value>() <= 32);

impl Value {
    #[inline]
    pub fn scalar_type(&self) -> ScalarType {
        match self {
            Value::Default(_) => ScalarType::Default,
            Value::String(_) => ScalarType::String,
            Value::Int(_) => ScalarType::Int,
            Value::Float(_) => ScalarType::Float,
            Value::BigFloat(_) => ScalarType::BigFloat,
            Value::Bool(_) => ScalarType::Bool,
            Value::DateTime(_) => ScalarType::DateTime,
            Value::Geo(_) => ScalarType::Geo,
            Value::Vector(_) => ScalarType::Vector,
            Value::Password(_) => ScalarType::Password,
        }
    }

    #[inline]
    pub fn as_text(&self) -> Option<&str> {
        match self {
            Value::Default(text) | Value::String(text) => Some(text),
            _ => None,
        }
    }

    /// The float that is nearest to a number.
    #[inline]
    pub fn as_f64(&self) -> Option<f64> {
        match self {
            Value::Int(int) => Some(*int as f64),
            Value::Float(float) => Some(*float),
            Value::BigFloat(big) => Some(number::clamp(big.to_f64())),
            _ => None,
        }
    }

    #[inline]
    pub fn is_number(&self) -> bool {
        matches!(self, Value::Int(_) | Value::Float(_) | Value::BigFloat(_))
    }
}

impl From<BigFloat> for Value {
    fn from(big: BigFloat) -> Value {
        Value::BigFloat(Arc::new(big))
    }
}

impl From<Geometry> for Value {
    fn from(geometry: Geometry) -> Value {
        Value::Geo(Arc::new(geometry))
    }
}
