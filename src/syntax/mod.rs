//! Grammars and syntax trees: queries, schema texts, N-Quads and JSON mutations.

mod declaration;
mod expected;
mod fragment;
mod function;
mod json;
mod json_objects;
mod json_request;
mod lexeme;
mod locate;
mod math;
mod mentions;
mod modifier;
mod nquads;
mod parser;
mod query;
mod request;
mod schema;
#[cfg(test)]
mod tests;
mod text;
mod tree;
mod triple;

pub use declaration::*;
pub use json_objects::{looks_like_json, parse_json_triples};
pub use json_request::parse_json_mutation;
pub use locate::locate;
pub use nquads::{Quad, parse_nquads, parse_quads};
pub use request::parse_request;
pub use schema::parse_schema;
pub use tree::*;
pub use triple::*;
