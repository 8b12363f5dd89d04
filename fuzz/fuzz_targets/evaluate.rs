//! Whole requests: parsed, planned, evaluated and printed.

#![no_main]

use pg_dql::request::Parsed;
use pg_dql::store::memory::Route;
use pg_dql_fuzz::{accepted, assert_routes_agree, assert_sound, graph, start_request};

libfuzzer_sys::fuzz_target!(|text: &str| {
    start_request();
    let Some(parsed) = accepted(Parsed::of_text(text), text) else { return };
    if !parsed.writes() {
        return assert_routes_agree(&parsed, text);
    }
    let graph = graph();
    if accepted(graph.answer(&parsed, Route::Shortcuts), text).is_some() {
        assert_sound(&graph);
    }
});
