//! The pieces that stored forms are made of. A reader takes from the front of a slice, and gives `None` on damage.

use crate::error::{Error, Kind};

/// Seven bits to a byte, the lowest first; the top bit says that more follow.
pub(super) fn put_varint(mut number: u64, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

#[inline]
pub(super) fn take_varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..u64::BITS).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

pub(super) fn put_sized(piece: &[u8], out: &mut Vec<u8>) {
    put_varint(piece.len() as u64, out);
    out.extend_from_slice(piece);
}

#[inline]
pub(super) fn take_sized<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(take_varint(bytes)?).ok()?;
    bytes.split_off(..length)
}

/// Maps 0, -1, 1, -2 … to 0, 1, 2, 3 …, so that small numbers of either sign are short.
pub(super) fn zigzag(number: i64) -> u64 {
    ((number << 1) ^ (number >> 63)) as u64
}

#[inline]
pub(super) fn unzigzag(number: u64) -> i64 {
    (number >> 1) as i64 ^ -((number & 1) as i64)
}

/// Little-endian, without the zero bytes at the end.
pub(super) fn put_trimmed(word: u64, out: &mut Vec<u8>) {
    let length = (u64::BITS - word.leading_zeros()).div_ceil(8);
    out.extend(word.to_le_bytes().into_iter().take(length as usize));
}

#[inline]
pub(super) fn read_trimmed(bytes: &[u8]) -> Option<u64> {
    (bytes.len() <= 8).then(|| bytes.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte)))
}

#[cold]
pub(super) fn damaged(what: &str) -> Error {
    Kind::Corrupt.error(format!("a stored {what} is damaged")).hint("SELECT dql_check() looks for more damage.")
}
