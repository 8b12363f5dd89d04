//! Passwords, which are kept as bcrypt hashes. No error here shows a password or a hash.

use std::ops::RangeInclusive;

use super::Value;
use super::bytes::damaged;
use crate::error::{Kind, Result};
use crate::limits;

/// The cost that Dgraph hashes with.
const COST: u32 = 10;
/// Each step doubles the time of a check, which cannot be interrupted.
const ACCEPTED_COSTS: RangeInclusive<u32> = 4..=14;
const SHORTEST: usize = 6;
/// bcrypt ignores any further bytes.
const LONGEST: usize = 72;

impl Value {
    pub fn hash_password(plain: &str) -> Result<Value> {
        if plain.len() < SHORTEST {
            return Err(Kind::InvalidValue.error(format!("a password needs at least {SHORTEST} characters")));
        }
        if plain.len() > LONGEST {
            return Err(Kind::InvalidValue.error(format!("a password can have at most {LONGEST} bytes")));
        }
        limits::checkpoint()?;
        let hash = bcrypt::hash_with_result(plain, COST)
            .map_err(|_| Kind::NotReady.error("the system gave no random bytes to salt a password with"))?;
        Ok(Value::Password(hash.format_for_version(bcrypt::Version::TwoA).into()))
    }
}

pub fn verify_password(guess: &str, hash: &str) -> Result<bool> {
    check_cost(cost_of(hash).ok_or_else(|| damaged("password"))?)?;
    if guess.len() > LONGEST {
        return Ok(false);
    }
    limits::checkpoint()?;
    // The library refuses a hash with stray bits in its last characters, which no password has.
    Ok(bcrypt::verify(guess, hash).unwrap_or(false))
}

pub(super) fn parse(text: &str) -> Result<Value> {
    match cost_of(text) {
        Some(cost) => check_cost(cost).map(|()| Value::Password(text.into())),
        None => Value::hash_password(text),
    }
}

/// `None` unless the text has the form of a bcrypt hash.
fn cost_of(text: &str) -> Option<u32> {
    const SALT_AND_DIGEST: usize = 53;
    let [b'$', b'2', b'a' | b'b' | b'x' | b'y', b'$', tens, ones, b'$', rest @ ..] = text.as_bytes() else {
        return None;
    };
    let cost = char::from(*tens).to_digit(10)? * 10 + char::from(*ones).to_digit(10)?;
    let is_base64 = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'/');
    (rest.len() == SALT_AND_DIGEST && rest.iter().all(is_base64)).then_some(cost)
}

fn check_cost(cost: u32) -> Result<()> {
    if ACCEPTED_COSTS.contains(&cost) {
        return Ok(());
    }
    let (lowest, highest) = ACCEPTED_COSTS.into_inner();
    Err(Kind::OutOfRange.error(format!("the cost of a bcrypt hash must be from {lowest} to {highest}, not {cost}")))
}
