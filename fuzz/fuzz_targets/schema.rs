//! Schema texts, parsed and then applied to stored data.

#![no_main]

use pg_dql::{syntax, write};
use pg_dql_fuzz::{accepted, assert_sound, graph, start_request};

libfuzzer_sys::fuzz_target!(|text: &str| {
    start_request();
    let declared = accepted(syntax::parse_schema(text), text);
    if declared.is_some_and(|declared| !declared.predicates.is_empty() || !declared.types.is_empty()) {
        let graph = graph();
        if accepted(write::alter(&graph, text), text).is_some() {
            assert_sound(&graph);
        }
    }
});
