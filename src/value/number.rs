//! Where ints, floats and bigfloats meet.

use std::borrow::Cow;

use super::{BigFloat, Value};
use crate::error::{Error, Kind};

/// 2^63, the first float above every int.
pub(super) const INT_LIMIT: f64 = -(i64::MIN as f64);

/// Two numbers, both in the wider of their types.
pub(super) enum Operands<'a> {
    Ints(i64, i64),
    Floats(f64, f64),
    BigFloats(Cow<'a, BigFloat>, Cow<'a, BigFloat>),
}

impl<'a> Operands<'a> {
    #[inline]
    pub(super) fn of(left: &'a Value, right: &'a Value) -> Option<Operands<'a>> {
        Some(match (left, right) {
            (Value::Int(a), Value::Int(b)) => Operands::Ints(*a, *b),
            (Value::BigFloat(_), _) | (_, Value::BigFloat(_)) => Operands::BigFloats(widen(left)?, widen(right)?),
            _ => Operands::Floats(left.as_f64()?, right.as_f64()?),
        })
    }
}

pub(super) fn widen(number: &Value) -> Option<Cow<'_, BigFloat>> {
    match number {
        Value::Int(int) => Some(Cow::Owned(BigFloat::from(*int))),
        Value::Float(float) => BigFloat::from_f64(*float).map(Cow::Owned),
        Value::BigFloat(big) => Some(Cow::Borrowed(big)),
        _ => None,
    }
}

/// Cuts towards zero.
#[inline]
pub(super) fn truncate(float: f64) -> Option<i64> {
    (-INT_LIMIT..INT_LIMIT).contains(&float).then_some(float as i64)
}

/// JSON has no infinity, so the largest float of its sign stands for it. Minus zero becomes zero.
#[inline]
pub(super) fn clamp(float: f64) -> f64 {
    float.clamp(f64::MIN, f64::MAX) + 0.0
}

#[cold]
pub(super) fn overflow(operation: impl std::fmt::Display) -> Error {
    Kind::OutOfRange
        .error(format!("integer overflow in {operation}"))
        .hint("An int has 64 bits. To compute with floats, multiply a value by 1.0 first.")
}
