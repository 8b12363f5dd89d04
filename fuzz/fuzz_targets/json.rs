//! JSON, as data to load and as a mutation to run.

#![no_main]

use pg_dql::error::Result;
use pg_dql::request::Parsed;
use pg_dql::store::memory::Route;
use pg_dql::syntax;
use pg_dql_fuzz::{accepted, assert_sound, graph, start_request};

libfuzzer_sys::fuzz_target!(|text: &str| {
    start_request();
    accepted(syntax::parse_json_triples(text).collect::<Result<Vec<_>>>(), text);
    if let Some((write, source)) = accepted(syntax::parse_json_mutation(text), text) {
        let graph = graph();
        if accepted(graph.answer(&Parsed::of_write(write), Route::Shortcuts), &source).is_some() {
            assert_sound(&graph);
        }
    }
});
