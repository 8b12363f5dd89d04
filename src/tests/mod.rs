//! The whole engine on a database in memory. Chunks and budgets are tiny here, so small graphs reach every case.

mod damage;
mod format;
mod random;
mod routes;

use std::ops::ControlFlow::Continue;

use crate::packed::{Part, Row, Shelf};
use crate::request::Parsed;
use crate::store::memory::{Memory, Route};
use crate::write;

fn graph(schema: &str, triples: &str) -> Memory {
    let graph = Memory::default();
    write::alter(&graph, schema).unwrap();
    write::load(&graph, triples).unwrap();
    graph
}

fn run(graph: &Memory, request: &str, route: Route) -> String {
    let reply = Parsed::of_text(request).and_then(|parsed| graph.answer(&parsed, route));
    reply.unwrap_or_else(|error| panic!("{request}: {error}"))
}

/// All heads, patches and chunks, in order.
fn packed_rows(graph: &Memory) -> Vec<Row> {
    const LAST_CHUNK: Part = 100;
    let mut rows = Vec::new();
    let mut keep = |key: &[u8], part, data: &[u8]| {
        rows.push(Row { key: key.to_vec(), part, data: data.to_vec() });
        Ok(Continue(()))
    };
    let mut keys = std::collections::BTreeSet::new();
    graph
        .read_range(&[], &[u8::MAX], false, &mut |key, part, data| {
            keys.insert(key.to_vec());
            keep(key, part, data)
        })
        .unwrap();
    let chunks: Vec<_> = keys.iter().flat_map(|key| (1..=LAST_CHUNK).map(|part| (key.as_slice(), part))).collect();
    graph.read_chunks(&chunks, &mut keep).unwrap();
    rows.sort_by(|a, b| (&a.key, a.part).cmp(&(&b.key, b.part)));
    rows
}
