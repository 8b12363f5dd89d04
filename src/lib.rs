//! DQL, the query language of Dgraph, inside PostgreSQL.
//!
//! A request flows one way: text → [`syntax`] tree → checked [`plan`] → [`exec`]'s results by level → [`reply`].
//! Evaluation sees storage as a [`graph`], which the [`store`] provides from rows and from [`packed`] data.
//! Only the module `pg` knows PostgreSQL; everything else builds and runs without a server.

pub mod error;
pub mod exec;
pub mod export;
pub mod graph;
pub mod index;
pub mod limits;
pub mod packed;
#[cfg(feature = "postgres")]
#[allow(unsafe_code)]
mod pg;
pub mod plan;
pub mod reply;
pub mod request;
pub mod schema;
pub mod store;
pub mod syntax;
#[cfg(test)]
mod tests;
pub mod uid;
pub mod value;
pub mod write;

/// A node's identity. Stored nodes have uids from 1 to [`MAX_UID`]; a query may name any other.
pub type Uid = u64;

/// The largest uid that a `bigint` holds.
pub const MAX_UID: Uid = i64::MAX as Uid;
