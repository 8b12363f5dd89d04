//! `@unique`: a node claims each of its values in a table whose key lets only one node have it.

use xxhash_rust::xxh3::xxh3_128;

use crate::error::{Kind, Result};
use crate::schema::Predicate;
use crate::store::{Claim, Database, ValueRow, read_value};
use crate::value::Value;

/// The same for values that `eq` finds equal, within one language.
pub fn digest(lang: &str, value: &Value) -> [u8; 16] {
    let mut bytes = [lang.as_bytes(), &[0]].concat();
    match value {
        Value::Geo(_) | Value::Vector(_) => value.encode(&mut bytes),
        _ => value.sort_key(&mut bytes),
    }
    xxh3_128(&bytes).to_be_bytes()
}

/// The claims that the rows call for, in key order, each with its value.
pub fn of_rows(predicate: &Predicate, rows: &[ValueRow]) -> Result<Vec<(Claim, Value)>> {
    let mut claims = Vec::with_capacity(rows.len());
    for row in rows {
        let claim = |value: Value| {
            (Claim { predicate: predicate.id, digest: digest(&row.lang, &value), subject: row.subject }, value)
        };
        claims.extend(read_value(predicate, &row.value)?.map(claim));
    }
    claims.sort_unstable_by_key(|(claim, _)| *claim);
    Ok(claims)
}

pub fn claim(database: &dyn Database, predicate: &Predicate, rows: &[ValueRow]) -> Result<()> {
    let wanted = of_rows(predicate, rows)?;
    let mut granted = database.insert_claims(&wanted.iter().map(|(claim, _)| *claim).collect::<Vec<_>>())?;
    granted.sort_unstable();
    let is_repeat = |position: usize| position > 0 && wanted[position - 1].0 == wanted[position].0;
    let refused = (0..wanted.len()).find(|&it| is_repeat(it) || granted.binary_search(&wanted[it].0).is_err());
    match refused.map(|position| &wanted[position]) {
        None => Ok(()),
        Some((claim, value)) => Err(Kind::UniqueViolation
            .error(format!(
                "duplicate value \"{:.200}\" for the @unique predicate \"{}\"",
                value.to_string(),
                predicate.name
            ))
            .detail(format!("Node {} cannot have it too.", crate::uid::format(claim.subject)))),
    }
}

pub fn release(database: &dyn Database, predicate: &Predicate, rows: &[ValueRow]) -> Result<()> {
    database.delete_claims(&of_rows(predicate, rows)?.into_iter().map(|(claim, _)| claim).collect::<Vec<_>>())
}
