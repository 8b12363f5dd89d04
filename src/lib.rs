//! DQL, the query language of Dgraph, inside PostgreSQL.
//!
//! A request flows one way: text → [`syntax`] tree → checked plan → results by level → reply.

pub mod error;
pub mod index;
pub mod limits;
pub mod syntax;
pub mod value;

/// A node's identity. Stored nodes have uids from 1 to [`MAX_UID`]; a query may name any other.
pub type Uid = u64;

/// The largest uid that a `bigint` holds.
pub const MAX_UID: Uid = i64::MAX as Uid;
