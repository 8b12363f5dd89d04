//! N-Quads, parsed and then loaded.

#![no_main]

use pg_dql::error::Result;
use pg_dql::{syntax, write};
use pg_dql_fuzz::{accepted, assert_sound, graph, start_request};

libfuzzer_sys::fuzz_target!(|text: &str| {
    start_request();
    let triples = accepted(syntax::parse_nquads(text).collect::<Result<Vec<_>>>(), text);
    if triples.is_some_and(|triples| !triples.is_empty()) {
        let graph = graph();
        if accepted(write::load(&graph, text), text).is_some() {
            assert_sound(&graph);
        }
    }
});
