//! Conversion between scalar types.

use compact_str::{CompactString, ToCompactString, format_compact};

use super::parse::out_of_range;
use super::{DateTime, ScalarType, Value, number};
use crate::error::{Error, Kind, Result};

impl Value {
    /// Text is parsed, and anything prints as text. Among numbers, bools and datetimes, a bool is 1 or 0, a datetime
    /// is Unix seconds, and an int drops the fraction. A password converts to nothing, and nothing to a password.
    pub fn convert(&self, ty: ScalarType) -> Result<Value> {
        match (self, ty) {
            _ if self.scalar_type() == ty => Ok(self.clone()),
            (Value::Password(_), _) | (_, ScalarType::Password) => Err(self.no_conversion(ty)),
            (Value::Default(text) | Value::String(text), _) => Value::parse(text, ty),
            (_, ScalarType::Default) => Ok(Value::Default(self.converted_text())),
            (_, ScalarType::String) => Ok(Value::String(self.converted_text())),
            (_, ScalarType::Geo | ScalarType::Vector) => Err(self.no_conversion(ty)),
            (Value::Bool(bool), _) if ty != ScalarType::DateTime => Value::Int(i64::from(*bool)).convert(ty),
            (Value::DateTime(at), ScalarType::Int) => Ok(Value::Int(at.seconds)),
            (Value::DateTime(at), ScalarType::Float | ScalarType::BigFloat) => {
                Value::Float(at.unix_seconds()).convert(ty)
            }
            _ if self.is_number() => self.convert_number(ty).ok_or_else(|| out_of_range(&self.to_string(), ty)),
            _ => Err(self.no_conversion(ty)),
        }
    }

    /// Dgraph's spelling, which queries on the converted text depend on.
    fn converted_text(&self) -> CompactString {
        match self {
            Value::Float(float) if *float != 0.0 && !(1e-4..1e6).contains(&float.abs()) => {
                let text = format!("{float:E}");
                let (mantissa, exponent) = text.split_once('E').unwrap_or((&text, "0"));
                let (sign, digits) = exponent.strip_prefix('-').map_or(('+', exponent), |digits| ('-', digits));
                format_compact!("{mantissa}E{sign}{digits:0>2}")
            }
            Value::Geo(geometry) => geometry.to_string().replace('"', "'").into(),
            _ => self.to_compact_string(),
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
            _ => None,
        }
    }

    #[cold]
    fn no_conversion(&self, ty: ScalarType) -> Error {
        Kind::InvalidValue.error(format!("cannot convert {} to {ty}", self.scalar_type()))
    }
}
