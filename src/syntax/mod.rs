//! Grammars and syntax trees: queries, schema texts, N-Quads and JSON mutations.

mod declaration;
mod tree;
mod triple;

pub use declaration::*;
pub use tree::*;
pub use triple::*;
