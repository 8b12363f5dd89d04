//! The operators and functions of `math()`.
//!
//! Operands of a type that an operation does not accept give no result. Overflow and illegal operands are errors.

use std::cmp::Ordering;

use bigdecimal::RoundingMode;

use super::number::{self, Operands, overflow};
use super::parse::out_of_range;
use super::{BigFloat, ScalarType, Value, vector};
use crate::error::{Error, Kind, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Negate,
    Floor,
    Ceil,
    Ln,
    Exp,
    Sqrt,
    Since,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Min,
    Max,
    Pow,
    LogBase,
    Dot,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
}

impl UnaryOp {
    /// Those that are written as a call.
    pub const FUNCTIONS: [UnaryOp; 6] =
        [UnaryOp::Floor, UnaryOp::Ceil, UnaryOp::Ln, UnaryOp::Exp, UnaryOp::Sqrt, UnaryOp::Since];

    pub const fn name(self) -> &'static str {
        match self {
            UnaryOp::Negate => "-",
            UnaryOp::Floor => "floor",
            UnaryOp::Ceil => "ceil",
            UnaryOp::Ln => "ln",
            UnaryOp::Exp => "exp",
            UnaryOp::Sqrt => "sqrt",
            UnaryOp::Since => "since",
        }
    }

    /// The function of that name, in any case.
    pub fn from_name(name: &str) -> Option<UnaryOp> {
        UnaryOp::FUNCTIONS.into_iter().find(|op| op.name().eq_ignore_ascii_case(name))
    }

    /// `now` is in Unix seconds.
    pub fn apply(self, operand: &Value, now: f64) -> Result<Option<Value>> {
        let big = |decimal| BigFloat::round(decimal).map(Value::from);
        let result = match (self, operand) {
            (UnaryOp::Since, Value::DateTime(at)) => float(now - at.unix_seconds()),
            (UnaryOp::Negate, Value::Vector(elements)) => vector::map(elements, |element| -element),
            (UnaryOp::Negate, Value::Int(int)) => {
                Value::Int(int.checked_neg().ok_or_else(|| overflow(format_args!("-({int})")))?)
            }
            (UnaryOp::Floor | UnaryOp::Ceil, Value::Int(int)) => Value::Int(*int),
            (UnaryOp::Negate, Value::BigFloat(x)) => big(-x.decimal())?,
            (UnaryOp::Floor, Value::BigFloat(x)) => big(x.decimal().with_scale_round(0, RoundingMode::Floor))?,
            (UnaryOp::Ceil, Value::BigFloat(x)) => big(x.decimal().with_scale_round(0, RoundingMode::Ceiling))?,
            (UnaryOp::Sqrt, Value::BigFloat(x)) => big(x.decimal().sqrt().ok_or_else(root_of_negative)?)?,
            (UnaryOp::Ln, Value::BigFloat(x)) => float(ln(narrow(x)?)?),
            _ => return operand.as_f64().map_or(Ok(None), |x| self.apply_to_float(x)),
        };
        Ok(Some(result))
    }

    fn apply_to_float(self, x: f64) -> Result<Option<Value>> {
        Ok(Some(float(match self {
            UnaryOp::Negate => -x,
            UnaryOp::Floor => x.floor(),
            UnaryOp::Ceil => x.ceil(),
            UnaryOp::Ln => ln(x)?,
            UnaryOp::Exp => x.exp(),
            UnaryOp::Sqrt if x < 0.0 => return Err(root_of_negative()),
            UnaryOp::Sqrt => x.sqrt(),
            UnaryOp::Since => return Ok(None),
        })))
    }
}

impl BinaryOp {
    /// Those that are written as a call.
    pub const FUNCTIONS: [BinaryOp; 4] = [BinaryOp::Min, BinaryOp::Max, BinaryOp::Pow, BinaryOp::LogBase];

    pub const fn name(self) -> &'static str {
        match self {
            BinaryOp::Add => "+",
            BinaryOp::Subtract => "-",
            BinaryOp::Multiply => "*",
            BinaryOp::Divide => "/",
            BinaryOp::Remainder => "%",
            BinaryOp::Min => "min",
            BinaryOp::Max => "max",
            BinaryOp::Pow => "pow",
            BinaryOp::LogBase => "logbase",
            BinaryOp::Dot => "dot",
            BinaryOp::Less => "<",
            BinaryOp::LessOrEqual => "<=",
            BinaryOp::Greater => ">",
            BinaryOp::GreaterOrEqual => ">=",
            BinaryOp::Equal => "==",
            BinaryOp::NotEqual => "!=",
        }
    }

    /// The function of that name, in any case.
    pub fn from_name(name: &str) -> Option<BinaryOp> {
        BinaryOp::FUNCTIONS.into_iter().find(|op| op.name().eq_ignore_ascii_case(name))
    }

    /// Only a number divided by zero, with `/` or `%`, fails with [`Kind::DivisionByZero`].
    pub fn apply(self, left: &Value, right: &Value) -> Result<Option<Value>> {
        if let Some(holds) = self.comparison() {
            return Ok(order(left, right).map(|order| Value::Bool(holds(order))));
        }
        match Operands::of(left, right) {
            Some(Operands::Ints(a, b)) => self.apply_to_ints(a, b),
            Some(Operands::Floats(a, b)) => self.apply_to_floats(a, b),
            Some(Operands::BigFloats(a, b)) => self.apply_to_bigfloats(&a, &b),
            None => Ok(match (self, left, right) {
                (_, Value::Vector(_), _) | (_, _, Value::Vector(_)) => vector::apply(self, left, right)?,
                (BinaryOp::Min, ..) => order(left, right).map(|order| if order.is_le() { left } else { right }.clone()),
                (BinaryOp::Max, ..) => order(left, right).map(|order| if order.is_ge() { left } else { right }.clone()),
                _ => None,
            }),
        }
    }

    /// For two operands that are not constants, where a node may lack either. One that is missing counts as zero, but
    /// a comparison needs both, and a division its divisor.
    pub fn apply_partial(self, left: Option<&Value>, right: Option<&Value>) -> Result<Option<Value>> {
        match (left, right) {
            (Some(left), Some(right)) => self.apply(left, right),
            (None, None) => Ok(None),
            _ if self.comparison().is_some() => Ok(None),
            (Some(_), None) if matches!(self, BinaryOp::Divide | BinaryOp::Remainder) => Ok(None),
            (Some(left), None) => self.apply(left, &self.zero_beside(left)),
            (None, Some(right)) => self.apply(&self.zero_beside(right), right),
        }
    }

    fn zero_beside(self, operand: &Value) -> Value {
        match (self, operand) {
            (BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Dot, Value::Vector(other)) => vector::map(other, |_| 0.0),
            _ => Value::Int(0),
        }
    }

    fn comparison(self) -> Option<fn(Ordering) -> bool> {
        match self {
            BinaryOp::Less => Some(Ordering::is_lt),
            BinaryOp::LessOrEqual => Some(Ordering::is_le),
            BinaryOp::Greater => Some(Ordering::is_gt),
            BinaryOp::GreaterOrEqual => Some(Ordering::is_ge),
            BinaryOp::Equal => Some(Ordering::is_eq),
            BinaryOp::NotEqual => Some(Ordering::is_ne),
            _ => None,
        }
    }

    fn apply_to_ints(self, a: i64, b: i64) -> Result<Option<Value>> {
        let result = match self {
            BinaryOp::Add => a.checked_add(b),
            BinaryOp::Subtract => a.checked_sub(b),
            BinaryOp::Multiply => a.checked_mul(b),
            BinaryOp::Divide | BinaryOp::Remainder if b == 0 => return Err(division_by_zero()),
            BinaryOp::Divide => a.checked_div(b),
            // The smallest int divided by -1 overflows, but its remainder is 0.
            BinaryOp::Remainder => Some(a.wrapping_rem(b)),
            BinaryOp::Min => Some(a.min(b)),
            BinaryOp::Max => Some(a.max(b)),
            _ => return self.apply_to_floats(a as f64, b as f64),
        };
        result.map(|int| Some(Value::Int(int))).ok_or_else(|| overflow(format_args!("{a} {} {b}", self.name())))
    }

    fn apply_to_floats(self, a: f64, b: f64) -> Result<Option<Value>> {
        Ok(Some(float(match self {
            BinaryOp::Add => a + b,
            BinaryOp::Subtract => a - b,
            BinaryOp::Multiply => a * b,
            BinaryOp::Divide | BinaryOp::Remainder if b == 0.0 => return Err(division_by_zero()),
            BinaryOp::Divide => a / b,
            BinaryOp::Remainder => a % b,
            BinaryOp::Min => a.min(b),
            BinaryOp::Max => a.max(b),
            BinaryOp::Pow if a < 0.0 && b.fract() != 0.0 => {
                return Err(illegal("a negative number has no fractional power"));
            }
            BinaryOp::Pow => a.powf(b),
            BinaryOp::LogBase if b == 1.0 => return Err(illegal("there is no logarithm to the base 1")),
            BinaryOp::LogBase if a == 0.0 && b == 0.0 => return Err(illegal("0 has no logarithm to the base 0")),
            BinaryOp::LogBase => ln(a)? / ln(b)?,
            _ => return Ok(None),
        })))
    }

    fn apply_to_bigfloats(self, left: &BigFloat, right: &BigFloat) -> Result<Option<Value>> {
        let (a, b) = (left.decimal(), right.decimal());
        let result = match self {
            BinaryOp::Add => a + b,
            BinaryOp::Subtract => a - b,
            BinaryOp::Multiply => a * b,
            BinaryOp::Divide | BinaryOp::Remainder if right.is_zero() => return Err(division_by_zero()),
            BinaryOp::Divide => a / b,
            BinaryOp::Remainder => a % b,
            BinaryOp::Min => a.min(b).clone(),
            BinaryOp::Max => a.max(b).clone(),
            _ => return self.apply_to_floats(narrow(left)?, narrow(right)?),
        };
        Ok(Some(BigFloat::round(result)?.into()))
    }
}

/// In `math()`, bools do not compare.
fn order(left: &Value, right: &Value) -> Option<Ordering> {
    left.compare(right).filter(|_| !matches!(left, Value::Bool(_)))
}

fn float(result: f64) -> Value {
    Value::Float(number::clamp(result))
}

/// Logarithms and powers are computed in floats, and would be far off for an operand that was clamped to fit one.
fn narrow(big: &BigFloat) -> Result<f64> {
    Some(big.to_f64()).filter(|float| float.is_normal() || big.is_zero()).ok_or_else(|| {
        out_of_range(&big.to_string(), ScalarType::Float).hint("ln, logbase and pow compute with floats.")
    })
}

fn ln(x: f64) -> Result<f64> {
    if x < 0.0 { Err(illegal("a negative number has no logarithm")) } else { Ok(x.ln()) }
}

fn root_of_negative() -> Error {
    illegal("a negative number has no square root")
}

#[cold]
fn illegal(reason: &str) -> Error {
    Kind::InvalidArgument.error(reason).hint("cond(test, a, b) can keep such values from the operation.")
}

#[cold]
fn division_by_zero() -> Error {
    Kind::DivisionByZero.error("division by zero")
}
