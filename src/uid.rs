//! Uids as text.

use compact_str::CompactString;

use crate::error::{Kind, Result};
use crate::{MAX_UID, Uid};

pub fn parse(text: &str) -> Result<Uid> {
    number(text).unwrap_or_else(|| {
        Err(Kind::InvalidValue.error(format!("\"{text:.60}\" is not a uid")).hint("Write a uid like 0x1f or 31."))
    })
}

/// Reads hex after `0x`, or else decimal. `None` if the text is no number at all.
pub fn number(text: &str) -> Option<Result<Uid>> {
    let (digits, radix) = text.strip_prefix("0x").or(text.strip_prefix("0X")).map_or((text, 10), |hex| (hex, 16));
    let is_number = !digits.is_empty() && digits.chars().all(|digit| digit.is_digit(radix));
    is_number.then(|| Uid::from_str_radix(digits, radix).map_err(|_| out_of_range(text)))
}

/// Refuses a uid that no stored node can have.
pub fn storable(uid: Uid) -> Result<Uid> {
    if (1..=MAX_UID).contains(&uid) { Ok(uid) } else { Err(out_of_range(&format(uid))) }
}

fn out_of_range(text: &str) -> crate::error::Error {
    Kind::OutOfRange
        .error(format!("the uid {text:.60} is out of range"))
        .hint(format!("Uids run from 0x1 to {MAX_UID:#x}."))
}

pub fn format(uid: Uid) -> CompactString {
    let mut text = CompactString::const_new("0x");
    for digit in (0..=(uid | 1).ilog2() / 4).rev() {
        text.push(char::from(b"0123456789abcdef"[(uid >> (4 * digit) & 0xf) as usize]));
    }
    text
}
