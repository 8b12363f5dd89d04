//! Conversion between scalar types.

use compact_str::ToCompactString;

use super::parse::out_of_range;
use super::{DateTime, ScalarType, Value, number, vector};
use crate::error::{Error, Kind, Result};

impl Value {
    /// Text is parsed, and anything prints as text. Among numbers, bools and datetimes, a bool is 1 or 0, a datetime
    /// is Unix seconds, and an int drops the fraction. A password converts to nothing, and nothing to a password.
    pub fn convert(&self, ty: ScalarType) -> Result<Value> {
        match (self, ty) {
            _ if self.scalar_type() == ty => Ok(self.clone()),
            (Value::Password(_), _) | (_, ScalarType::Password) => Err(self.no_conversion(ty)),
            (Value::Default(text) | Value::String(text), _) => Value::parse(text, ty),
            (_, ScalarType::Default) => Ok(Value::Default(self.to_compact_string())),
            (_, ScalarType::String) => Ok(Value::String(self.to_compact_string())),
            (Value::Bool(bool), _) if ty != ScalarType::DateTime && ty != ScalarType::Geo => {
                Value::Int(i64::from(*bool)).convert(ty)
            }
            (Value::DateTime(at), ScalarType::Int) => Ok(Value::Int(at.seconds)),
            (Value::DateTime(at), ScalarType::Float | ScalarType::BigFloat) => {
                Value::Float(at.unix_seconds()).convert(ty)
            }
            _ if self.is_number() && ty != ScalarType::Geo => {
                self.convert_number(ty).ok_or_else(|| out_of_range(&self.to_string(), ty))
            }
            _ => Err(self.no_conversion(ty)),
        }
    }

    /// `None` if the number does not fit.
    fn convert_number(&self, ty: ScalarType) -> Option<Value> {
        match (self, ty) {
            (Value::BigFloat(big), ScalarType::Int) => big.to_i64().map(Value::Int),
            (Value::BigFloat(big), ScalarType::Bool) => Some(Value::Bool(!big.is_zero())),
            (Value::BigFloat(big), ScalarType::Float) => {
                Some(big.to_f64()).filter(|float| float.is_finite()).map(Value::Float)
            }
            (_, ScalarType::Int) => number::truncate(self.as_f64()?).map(Value::Int),
            (_, ScalarType::Float) => self.as_f64().map(Value::Float),
            (_, ScalarType::BigFloat) => Some(number::widen(self)?.into_owned().into()),
            (_, ScalarType::Bool) => Some(Value::Bool(self.as_f64()? != 0.0)),
            (_, ScalarType::DateTime) => DateTime::from_unix_seconds(self.as_f64()?).map(Value::DateTime),
            (_, ScalarType::Vector) => vector::of_one(self.as_f64()?),
            _ => None,
        }
    }

    #[cold]
    fn no_conversion(&self, ty: ScalarType) -> Error {
        Kind::InvalidValue.error(format!("cannot convert {} to {ty}", self.scalar_type()))
    }
}
