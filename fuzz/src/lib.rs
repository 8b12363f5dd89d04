//! What the fuzz targets share: a small graph, tight limits, and what must hold for any input.

use std::cell::Cell;

use pg_dql::error::{Kind, Result};
use pg_dql::limits::{self, Host, Limit};
use pg_dql::request::{self, Parsed};
use pg_dql::store::memory::{Memory, Route};
use pg_dql::write;

const CHECKPOINTS: usize = 100_000;

thread_local! {
    static CHECKPOINTS_LEFT: Cell<usize> = const { Cell::new(CHECKPOINTS) };
    static SAMPLE: Memory = sample().expect("the sample graph loads");
}

/// Stands in for `statement_timeout`, so that an input that still hangs has found a loop without a checkpoint.
pub fn start_request() {
    CHECKPOINTS_LEFT.set(CHECKPOINTS);
    limits::set_host(Host {
        limit: |limit| match limit {
            Limit::Fields | Limit::RecurseEdges => 2000,
            Limit::ReplySize => 1 << 18,
            Limit::Memory => 1 << 26,
            other => other.default_value(),
        },
        checkpoint: || {
            let left = CHECKPOINTS_LEFT.get().checked_sub(1).ok_or_else(|| Kind::Limit.error("out of time"))?;
            CHECKPOINTS_LEFT.set(left);
            Ok(())
        },
    });
}

/// A copy of the sample graph, which has heads, chunks and patches.
pub fn graph() -> Memory {
    start_request();
    SAMPLE.with(Memory::clone)
}

fn sample() -> Result<Memory> {
    let graph = Memory::default();
    write::alter(&graph, include_str!("../graph/harbours.schema"))?;
    write::load(&graph, include_str!("../graph/harbours.rdf"))?;
    graph.answer(&*Parsed::of_text(include_str!("../graph/changes.dql"))?, Route::Shortcuts)?;
    Ok(graph)
}

/// A refusal is fine if it can be shown in its place, and does not blame the stored data.
pub fn accepted<T>(outcome: Result<T>, source: &str) -> Option<T> {
    let error = match outcome {
        Ok(value) => return Some(value),
        Err(error) => request::locate(error, source),
    };
    assert_ne!(error.kind, Kind::Corrupt, "{error}");
    None
}

/// After any write that succeeded, derived data agrees with the rows, both before and after repacking.
pub fn assert_sound(graph: &Memory) {
    CHECKPOINTS_LEFT.set(usize::MAX);
    assert_eq!(write::check(graph), Ok(Vec::new()));
    assert_eq!(write::fold_stored(graph), Ok(()));
    assert_eq!(write::check(graph), Ok(Vec::new()));
}

/// Runs a query by every route, which must agree wherever they answer.
pub fn assert_routes_agree(parsed: &Parsed, source: &str) {
    let answer = |route| {
        start_request();
        accepted(SAMPLE.with(|graph| graph.answer(parsed, route)), source)
    };
    let Some(first) = answer(Route::Shortcuts) else { return };
    for route in [Route::Blocks, Route::Rows] {
        if let Some(reply) = answer(route) {
            assert_eq!(first, reply, "by {route:?}");
        }
    }
}
