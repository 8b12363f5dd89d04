//! Every SQL statement that pg_dql runs, table by table.
//!
//! A list of keys is joined to its table through `LATERAL (… OFFSET 0)`, which the planner can only run as one index
//! probe for each key. With `= ANY` on a later column, or a plain join, its statistics might talk it into a scan.
//! Where the tables are distributed, `= ANY` is what lets Citus choose the shards, and workers plan for each call.

mod catalog;
pub mod locks;
mod packed;
pub mod passwords;
mod rows;
pub mod shards;
pub mod tokenizers;
pub mod uids;

use super::datum::Param;
use crate::schema::PredicateId;

/// The bounds of `predicate BETWEEN $1 AND $2`, for one predicate or for all.
fn one_or_all(predicate: Option<PredicateId>) -> [Param; 2] {
    [Param::int4(predicate.unwrap_or(0)), Param::int4(predicate.unwrap_or(PredicateId::MAX))]
}
