//! Damaged storage. Any answer or error will do, but no panic and no hang.
//!
//! The first byte picks a packed row of the sample graph, and the second says where the rest overwrites it, or that
//! the rest is a patch to it. The rest is also read as a stored value and as facets.

#![no_main]

use std::ops::ControlFlow::Continue;

use pg_dql::packed::{HEAD, Row, Shelf};
use pg_dql::request::Parsed;
use pg_dql::store::memory::{Memory, Route};
use pg_dql::value::{Facets, Value};
use pg_dql::write;
use pg_dql_fuzz::graph;

const AS_PATCH: u8 = u8::MAX;

const READ_ALL: &str = r#"{
    all(func: has(name), orderasc: berths, first: 9) { name@* berths goods count(route) route (first: -2) { uid } ~route { uid } }
    page(func: has(route), first: 3, after: 0x2) @filter(anyofterms(name, "port bay")) { route (first: 2, after: 0x3) { uid } }
    busy(func: ge(count(route), 2)) @filter(ge(berths, 3) OR type(Harbour)) { uid }
}"#;

fn damage(graph: &Memory, row: u8, offset: u8, bytes: &[u8]) -> pg_dql::error::Result<()> {
    let mut keys = Vec::new();
    graph.read_range(&[], &[u8::MAX], false, &mut |key, _, _| {
        keys.push(key.to_vec());
        Ok(Continue(()))
    })?;
    keys.dedup();
    let key = &keys[usize::from(row) % keys.len()];
    if offset == AS_PATCH {
        return graph.put(&[Row { key: key.clone(), part: -1, data: bytes.to_vec() }]);
    }
    let (part, mut data) = (if offset < 0xe0 { HEAD } else { i64::from(offset % 4) }, Vec::new());
    graph.take_chunks(&[(key, part)], &mut |_, _, old| {
        data = old.to_vec();
        Ok(Continue(()))
    })?;
    let start = usize::from(offset) % (data.len() + 1);
    data.splice(start..data.len().min(start + bytes.len()), bytes.iter().copied());
    graph.put(&[Row { key: key.clone(), part, data }])
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let &[row, offset, ref bytes @ ..] = input else { return };
    let graph = graph();
    drop(Value::decode(bytes).map(|value| value.to_string()));
    drop(Facets::decode(bytes));

    damage(&graph, row, offset, bytes).expect("the row is replaced");
    let query = Parsed::of_text(READ_ALL).expect("the query parses");
    drop(graph.answer(&query, Route::Shortcuts));
    drop(write::check(&graph));
    drop(write::fold_stored(&graph));
});
