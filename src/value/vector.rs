//! Vectors of 32-bit floats: their text and their arithmetic.

use super::parse::{invalid_because, quote};
use super::{BinaryOp, ScalarType, Value, number};
use crate::error::{Error, Kind, Result};
use crate::limits;

/// Numbers in brackets, with commas or spaces between them.
pub(super) fn parse(text: &str) -> Result<Value> {
    let fault = |reason: &str| invalid_because(text, ScalarType::Vector, reason).hint("Write it as [0.5, 2, -1].");
    let inside = text.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let inside = inside.ok_or_else(|| fault("it is not in brackets"))?;
    let element = |word: &str| {
        limits::checkpoint()?;
        let element = word.trim().parse::<f32>().ok().filter(|element| element.is_finite());
        element.ok_or_else(|| fault(&format!("{} is not a number that a 32-bit float holds", quote(word.trim()))))
    };
    let elements: Result<_> = if inside.contains(',') {
        inside.split(',').map(element).collect()
    } else {
        inside.split_whitespace().map(element).collect()
    };
    elements.map(Value::Vector)
}

/// At least one of the operands is a vector.
pub(super) fn apply(op: BinaryOp, left: &Value, right: &Value) -> Result<Option<Value>> {
    use BinaryOp::{Add, Divide, Dot, Multiply, Subtract};

    if ![left, right].iter().all(|operand| operand.is_number() || matches!(operand, Value::Vector(_))) {
        return Ok(None);
    }
    Ok(match (op, left, right) {
        (Add, Value::Vector(a), Value::Vector(b)) => Some(collect(pairs(a, b)?.map(|(a, b)| a + b))),
        (Subtract, Value::Vector(a), Value::Vector(b)) => Some(collect(pairs(a, b)?.map(|(a, b)| a - b))),
        (Dot, Value::Vector(a), Value::Vector(b)) => {
            Some(Value::Float(number::clamp(pairs(a, b)?.map(|(a, b)| a * b).sum())))
        }
        (Multiply, Value::Vector(vector), factor) | (Multiply, factor, Value::Vector(vector)) if factor.is_number() => {
            as_element(factor).map(|factor| map(vector, |element| element * factor))
        }
        (Divide, Value::Vector(vector), divisor) if divisor.is_number() => match as_element(divisor) {
            Some(0.0) => return Err(Kind::InvalidArgument.error("a vector cannot be divided by zero")),
            divisor => divisor.map(|divisor| map(vector, |element| element / divisor)),
        },
        (Add | Subtract | Multiply | Divide | Dot, _, _) => return Err(misuse(op, left, right)),
        _ => None,
    })
}

/// A number that scales a vector is first rounded as its elements are.
fn as_element(number: &Value) -> Option<f64> {
    number.as_f64().map(|number| round(number).into())
}

/// Clamps as with floats.
fn round(element: f64) -> f32 {
    (element as f32).clamp(f32::MIN, f32::MAX)
}

pub(super) fn map(vector: &[f32], apply: impl Fn(f64) -> f64) -> Value {
    collect(vector.iter().map(|&element| apply(element.into())))
}

pub(super) fn collect(elements: impl Iterator<Item = f64>) -> Value {
    Value::Vector(elements.map(round).collect())
}

pub(super) fn check_lengths(left: usize, right: usize) -> Result<()> {
    if left == right {
        return Ok(());
    }
    Err(Kind::InvalidArgument.error(format!("the vectors differ in length: {left} and {right}")))
}

fn pairs(left: &[f32], right: &[f32]) -> Result<impl Iterator<Item = (f64, f64)>> {
    check_lengths(left.len(), right.len())?;
    Ok(left.iter().zip(right).map(|(&a, &b)| (a.into(), b.into())))
}

#[cold]
fn misuse(op: BinaryOp, left: &Value, right: &Value) -> Error {
    Kind::InvalidArgument
        .error(format!("cannot compute {} {} {}", left.scalar_type(), op.name(), right.scalar_type()))
        .hint("Two vectors take +, - and dot; a vector can be multiplied or divided by a number.")
}
