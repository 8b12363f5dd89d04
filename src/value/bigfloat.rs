//! Decimal numbers with more digits and more range than a float.

use std::fmt;

use bigdecimal::num_bigint::{BigInt, Sign};
use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive, Zero};

use super::parse::{invalid, out_of_range};
use super::{ScalarType, number};
use crate::error::{Kind, Result};

/// A decimal of at most 100 significant digits, below 1e10000 in size. Anything smaller than 1e-9999 is zero.
///
/// The bounds keep every operation quick, and every value within PostgreSQL's `numeric`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BigFloat(BigDecimal);

const PRECISION: u16 = 100;
const MAX_EXPONENT: i64 = 9999;

impl BigFloat {
    pub fn parse(text: &str) -> Result<BigFloat> {
        let decimal = read_decimal(text).ok_or_else(|| invalid(text, ScalarType::BigFloat))?;
        BigFloat::round(decimal).map_err(|_| out_of_range(text, ScalarType::BigFloat))
    }

    /// Takes a float for the decimal that it prints as, so that 0.1 is one tenth. A float that equals an int becomes
    /// that int, which keeps equality among the three number types transitive.
    pub fn from_f64(float: f64) -> Option<BigFloat> {
        match number::truncate(float) {
            Some(int) if int as f64 == float => Some(BigFloat::from(int)),
            _ => BigFloat::parse(&format!("{float:e}")).ok(),
        }
    }

    /// The nearest float, which may be infinite.
    pub fn to_f64(&self) -> f64 {
        // The standard library rounds correctly, and reads any text of this form.
        self.to_compact_text().parse().unwrap_or_default()
    }

    /// Cuts towards zero.
    pub(super) fn to_i64(&self) -> Option<i64> {
        self.0.with_scale_round(0, RoundingMode::Down).to_i64()
    }

    pub(super) fn is_zero(&self) -> bool {
        self.0.is_zero()
    }

    pub(super) fn decimal(&self) -> &BigDecimal {
        &self.0
    }

    /// Brings a result within the bounds.
    pub(super) fn round(decimal: BigDecimal) -> Result<BigFloat> {
        let excess = decimal.digits().saturating_sub(PRECISION.into()) as i64;
        let scale = decimal.fractional_digit_count() - excess;
        let rounded = BigFloat(decimal.with_scale_round(scale, RoundingMode::HalfUp).normalized());
        match rounded.exponent() {
            exponent if exponent > MAX_EXPONENT => Err(Kind::OutOfRange
                .error("bigfloat overflow")
                .hint(format!("A bigfloat is below 1e{} in size.", MAX_EXPONENT + 1))),
            exponent if exponent < -MAX_EXPONENT => Ok(BigFloat::from(0)),
            _ => Ok(rounded),
        }
    }

    /// The significant digits as a whole number, `e`, and a power of ten. This text is the stored form.
    pub(super) fn to_compact_text(&self) -> String {
        let (digits, scale) = self.0.as_bigint_and_scale();
        format!("{digits}e{}", -scale)
    }

    /// The sign, then the exponent, then the digits; the last two are inverted below zero.
    pub(super) fn sort_key(&self, key: &mut Vec<u8>) {
        let (class, mask) = match self.0.sign() {
            Sign::Minus => (0, 0xff),
            Sign::NoSign => return key.push(1),
            Sign::Plus => (2, 0),
        };
        let exponent = ((self.exponent() + MAX_EXPONENT) as u16).to_be_bytes();
        key.push(class);
        // Without the last byte, -1 would be a prefix of -1.5 and sort before it.
        key.extend(exponent.into_iter().chain(self.digits().bytes()).chain([0]).map(|byte| byte ^ mask));
    }

    fn digits(&self) -> String {
        self.0.as_bigint_and_scale().0.magnitude().to_string()
    }

    /// The power of ten of the first digit.
    fn exponent(&self) -> i64 {
        self.0.digits() as i64 - 1 - self.0.fractional_digit_count()
    }
}

/// Reads one digit more than is kept and skips the rest, where the library's parser would take quadratic time.
fn read_decimal(text: &str) -> Option<BigDecimal> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let written = whole.bytes().chain(fraction.bytes());
    if (whole.is_empty() && fraction.is_empty()) || !written.clone().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let mut significant = written.map(|byte| byte - b'0').skip_while(|&digit| digit == 0);
    let kept: Vec<u8> = significant.by_ref().take(usize::from(PRECISION) + 1).collect();
    let scale = fraction.len() as i64 - significant.count() as i64 - i64::from(exponent.parse::<i32>().ok()?);
    let sign = if text.starts_with('-') { Sign::Minus } else { Sign::Plus };
    Some(BigDecimal::new(BigInt::from_radix_be(sign, &kept, 10)?, scale))
}

impl From<i64> for BigFloat {
    fn from(int: i64) -> BigFloat {
        BigFloat(BigDecimal::from(int).normalized())
    }
}

/// A JSON number.
impl fmt::Display for BigFloat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if (-6..i64::from(PRECISION)).contains(&self.exponent()) {
            self.0.write_plain_string(f)
        } else {
            self.0.write_scientific_notation(f)
        }
    }
}
