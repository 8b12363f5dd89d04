//! Values from text: literals, JSON numbers and facets.

use std::fmt::Display;
use std::num::IntErrorKind;

use super::{BigFloat, DateTime, Geometry, ScalarType, Value, password, vector};
use crate::error::{Error, Kind, Result};

impl Value {
    /// For a password, a bcrypt hash is kept as it is, so that an export loads, and any other text is hashed.
    pub fn parse(text: &str, ty: ScalarType) -> Result<Value> {
        match ty {
            ScalarType::Default => Ok(Value::Default(text.into())),
            ScalarType::String => Ok(Value::String(text.into())),
            ScalarType::Int => parse_int(text).map(Value::Int),
            ScalarType::Float => parse_float(text).map(Value::Float),
            ScalarType::BigFloat => BigFloat::parse(text).map(Value::from),
            ScalarType::Bool => parse_bool(text).map(Value::Bool),
            ScalarType::DateTime => DateTime::parse(text).map(Value::DateTime),
            ScalarType::Geo => Geometry::parse(text).map(Value::from),
            ScalarType::Password => password::parse(text),
            ScalarType::Vector => vector::parse(text),
        }
    }

    /// An int if it is written as one and fits, else a float; but with all its digits if it is meant for a bigfloat.
    pub fn from_json_number(text: &str, target: Option<ScalarType>) -> Result<Value> {
        if target == Some(ScalarType::BigFloat) {
            return Value::parse(text, ScalarType::BigFloat);
        }
        text.parse().map(Value::Int).or_else(|_| Value::parse(text, ScalarType::Float))
    }

    /// A facet value without quotes in RDF: an int, a float, a bool or a datetime, by its form.
    pub fn parse_facet(bare: &str) -> Result<Value> {
        if let Some(int) = parse_facet_int(bare) {
            return int.map(Value::Int);
        }
        if let Ok(bool) = bare.parse() {
            return Ok(Value::Bool(bool));
        }
        match parse_float(bare) {
            Err(error) if error.kind == Kind::InvalidValue => {
                DateTime::parse(bare).map(Value::DateTime).map_err(|_| {
                    Kind::InvalidValue
                        .error(format!("the facet value {} is not a number, a bool or a datetime", quote(bare)))
                        .hint("Put a string in double quotes.")
                })
            }
            float => float.map(Value::Float),
        }
    }

    /// JSON has no datetimes, so a facet's string that reads as one is one.
    pub fn facet_from_json_string(text: &str) -> Value {
        DateTime::recognize(text).map_or_else(|| Value::String(text.into()), Value::DateTime)
    }
}

fn parse_int(text: &str) -> Result<i64> {
    text.parse::<i64>().map_err(|error| match error.kind() {
        IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => out_of_range(text, ScalarType::Int),
        _ => invalid(text, ScalarType::Int),
    })
}

/// `None` unless the text has the form of an int in Go: decimal, or after `0x`, `0b`, `0o` or, for octal, `0`.
fn parse_facet_int(text: &str) -> Option<Result<i64>> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (digits, radix) = match unsigned.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => (digits, 16),
        Some(("0o" | "0O", digits)) => (digits, 8),
        Some(("0b" | "0B", digits)) => (digits, 2),
        _ => (unsigned, if unsigned.starts_with('0') { 8 } else { 10 }),
    };
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return None;
    }
    let int = u64::from_str_radix(digits, radix).ok().and_then(|size| {
        if text.starts_with('-') { 0_i64.checked_sub_unsigned(size) } else { i64::try_from(size).ok() }
    });
    Some(int.ok_or_else(|| out_of_range(text, ScalarType::Int)))
}

fn parse_float(text: &str) -> Result<f64> {
    match text.parse::<f64>() {
        Ok(float) if float.is_finite() => Ok(float),
        // The standard library also reads the words for NaN and infinity.
        Ok(_) if text.contains(|c: char| c.is_ascii_digit()) => Err(out_of_range(text, ScalarType::Float)),
        _ => Err(invalid(text, ScalarType::Float)),
    }
}

fn parse_bool(text: &str) -> Result<bool> {
    match text {
        "true" | "True" | "TRUE" | "t" | "T" | "1" => Ok(true),
        "false" | "False" | "FALSE" | "f" | "F" | "0" => Ok(false),
        _ => Err(invalid(text, ScalarType::Bool).hint("Write true or false.")),
    }
}

#[cold]
pub(super) fn invalid(text: &str, ty: ScalarType) -> Error {
    Kind::InvalidValue.error(format!("{} is not a valid {ty}", quote(text)))
}

#[cold]
pub(super) fn invalid_because(text: &str, ty: ScalarType, reason: impl Display) -> Error {
    Kind::InvalidValue.error(format!("{}: {reason}", invalid(text, ty)))
}

#[cold]
pub(super) fn out_of_range(text: &str, ty: ScalarType) -> Error {
    Kind::OutOfRange.error(format!("{} is out of range for type {ty}", quote(text)))
}

/// For a message: short, and on one line.
pub(super) fn quote(text: &str) -> String {
    const LONGEST: usize = 60;
    let mut quoted = String::from('"');
    for (position, c) in text.chars().take(LONGEST + 1).enumerate() {
        match c {
            _ if position == LONGEST => quoted.push('…'),
            _ if c.is_control() => quoted.extend(c.escape_debug()),
            _ => quoted.push(c),
        }
    }
    quoted + "\""
}
