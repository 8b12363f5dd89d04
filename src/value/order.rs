//! Comparison, equality and sort keys.

use std::cmp::Ordering;

use super::number::{self, INT_LIMIT};
use super::{DateTime, ScalarType, Value};

const SIGN_BIT: u64 = 1 << 63;

impl Value {
    /// Numbers compare across their types without rounding, text by its bytes and datetimes as instants; false is
    /// below true. Nothing else has an order.
    #[inline]
    pub fn compare(&self, other: &Value) -> Option<Ordering> {
        match (self, other) {
            (Value::Int(a), Value::Int(b)) => Some(a.cmp(b)),
            (Value::Float(a), Value::Float(b)) => a.partial_cmp(b),
            (Value::Default(a) | Value::String(a), Value::Default(b) | Value::String(b)) => Some(a.cmp(b)),
            (Value::DateTime(a), Value::DateTime(b)) => Some(a.instant().cmp(&b.instant())),
            (Value::Bool(a), Value::Bool(b)) => Some(a.cmp(b)),
            _ => self.compare_mixed_numbers(other),
        }
    }

    /// Agrees with [`Value::compare`], and is equal where [`Value::equals`] is. Types that do not compare are ranked:
    /// numbers, text, bools, datetimes, geometries, vectors, passwords.
    #[inline]
    pub fn total_order(&self, other: &Value) -> Ordering {
        self.compare(other).unwrap_or_else(|| self.order_incomparable(other))
    }

    /// Geometries, vectors and password hashes are equal if they are the same in every part.
    #[inline]
    pub fn equals(&self, other: &Value) -> bool {
        self.compare(other).map_or_else(|| self == other, Ordering::is_eq)
    }

    /// Appends bytes that sort as [`Value::total_order`] does among values of this type. Indexes store them.
    pub fn sort_key(&self, key: &mut Vec<u8>) {
        match self {
            Value::Default(text) | Value::String(text) => key.extend_from_slice(text.as_bytes()),
            Value::Int(int) => key.extend(int_key(*int)),
            Value::Float(float) => key.extend(float_key(*float)),
            Value::BigFloat(big) => big.sort_key(key),
            Value::Bool(bool) => key.push(u8::from(*bool)),
            Value::DateTime(at) => {
                key.extend(int_key(at.seconds));
                key.extend(at.nanos.to_be_bytes());
            }
            Value::Geo(_) | Value::Vector(_) | Value::Password(_) => self.encode(key),
        }
    }

    /// The value with this sort key, for the types whose key holds it whole. A datetime comes back in UTC.
    pub fn from_sort_key(key: &[u8], scalar_type: ScalarType) -> Option<Value> {
        let int = |key: &[u8]| Some(i64::from_be_bytes(key.try_into().ok()?) ^ i64::MIN);
        match scalar_type {
            ScalarType::String => std::str::from_utf8(key).ok().map(|text| Value::String(text.into())),
            ScalarType::Int => int(key).map(Value::Int),
            ScalarType::DateTime => {
                let (seconds, nanos) = key.split_last_chunk()?;
                DateTime::new(int(seconds)?, u32::from_be_bytes(*nanos), 0).map(Value::DateTime)
            }
            _ => None,
        }
    }

    fn compare_mixed_numbers(&self, other: &Value) -> Option<Ordering> {
        match (self, other) {
            (Value::Int(int), Value::Float(float)) => compare_int_with_float(*int, *float),
            (Value::Float(float), Value::Int(int)) => compare_int_with_float(*int, *float).map(Ordering::reverse),
            _ if self.is_number() && other.is_number() => Some(number::widen(self)?.cmp(&number::widen(other)?)),
            _ => None,
        }
    }

    fn order_incomparable(&self, other: &Value) -> Ordering {
        let key = |value: &Value| {
            let mut key = Vec::new();
            value.sort_key(&mut key);
            key
        };
        self.rank().cmp(&other.rank()).then_with(|| key(self).cmp(&key(other)))
    }

    fn rank(&self) -> u8 {
        match self {
            Value::Int(_) | Value::Float(_) | Value::BigFloat(_) => 0,
            Value::Default(_) | Value::String(_) => 1,
            Value::Bool(_) => 2,
            Value::DateTime(_) => 3,
            Value::Geo(_) => 4,
            Value::Vector(_) => 5,
            Value::Password(_) => 6,
        }
    }
}

fn compare_int_with_float(int: i64, float: f64) -> Option<Ordering> {
    match (int as f64).partial_cmp(&float)? {
        // The int may have been rounded to this float, so the float is whole.
        Ordering::Equal if float == INT_LIMIT => Some(Ordering::Less),
        Ordering::Equal => Some(int.cmp(&(float as i64))),
        unequal => Some(unequal),
    }
}

fn int_key(int: i64) -> [u8; 8] {
    (int as u64 ^ SIGN_BIT).to_be_bytes()
}

fn float_key(float: f64) -> [u8; 8] {
    // Adding zero turns minus zero into zero.
    let bits = (float + 0.0).to_bits();
    if bits & SIGN_BIT == 0 { bits | SIGN_BIT } else { !bits }.to_be_bytes()
}
