//! The parser of queries, mutations and upserts.

#![no_main]

use pg_dql::syntax;
use pg_dql_fuzz::{accepted, start_request};

libfuzzer_sys::fuzz_target!(|text: &str| {
    start_request();
    accepted(syntax::parse_request(text), text);
});
