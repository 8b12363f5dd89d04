//! The last part of a value row's key. Two writes that must replace each other get the same slot.
//!
//! A single value's slot comes from its language and a list member's from the member itself. Members that a change of
//! type has made equal, such as "012" and "12", take neighbouring slots, so the lowest bits are left free.

use xxhash_rust::xxh3::xxh3_64;

use crate::schema::Predicate;
use crate::value::Value;

/// How far past its first slot a value's neighbours reach.
pub const NEIGHBOURS: i64 = 0xfff;

/// `value` has the predicate's type.
pub fn of(predicate: &Predicate, lang: &str, value: &Value) -> i64 {
    if !predicate.list {
        return of_language(lang);
    }
    let mut stored = Vec::new();
    value.encode(&mut stored);
    xxh3_64(&stored) as i64 & !NEIGHBOURS
}

pub fn of_language(lang: &str) -> i64 {
    if lang.is_empty() { 0 } else { xxh3_64(lang.as_bytes()) as i64 & !NEIGHBOURS }
}
