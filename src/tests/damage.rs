//! Damaged blocks give an error or a wrong answer that `check` explains, and never a panic.

use std::ops::ControlFlow::Continue;

use fastrand::Rng;

use super::random::{Random, SCHEMA};
use super::{graph, packed_rows, run};
use crate::packed::{Row, Shelf};
use crate::request::Parsed;
use crate::store::memory::{Memory, Route};
use crate::write;

const HUGE_NUMBER: [u8; 10] = [0xfe, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x01];

fn overwrite(graph: &Memory, row: &Row, data: Vec<u8>) {
    graph.take_chunks(&[(&row.key, row.part)], &mut |_, _, _| Ok(Continue(()))).unwrap();
    graph.put(&[Row { key: row.key.clone(), part: row.part, data }]).unwrap();
}

#[test]
fn an_outline_that_skips_entries_is_reported() {
    for (schema, object) in [("p: uid .", "<1>"), ("p: int .", "\"1\"")] {
        let graph = graph(schema, &(1..30).map(|node| format!("<{node}> <p> {object} .\n")).collect::<String>());
        let head = &packed_rows(&graph)[0];
        let mut data = head.data.clone();
        data.copy_within(4..6, 2);
        overwrite(&graph, head, data);
        assert_eq!(write::check(&graph).unwrap().len(), 1, "{schema}");
    }
}

#[test]
fn random_damage_causes_no_panic() {
    let mut random = Random(Rng::with_seed(0));
    let sound = graph(SCHEMA, &random.triples(200));
    run(&sound, &random.mutation(), Route::Shortcuts);
    let rows = packed_rows(&sound);
    let (trials, mut reported) = (1000, 0);
    for _ in 0..trials {
        let (graph, row) = (sound.clone(), &rows[random.0.usize(..rows.len())]);
        let (mut data, at) = (row.data.clone(), random.0.usize(1..row.data.len()));
        match random.0.u8(..4) {
            0 => data.truncate(at),
            1 => drop(data.splice(at..=at, HUGE_NUMBER)),
            _ => data[at] ^= 1 << random.0.u8(..8),
        }
        overwrite(&graph, row, data);

        for _ in 0..5 {
            drop(graph.answer(&Parsed::of_text(&random.query()).unwrap(), Route::Shortcuts));
        }
        reported += usize::from(write::check(&graph) != Ok(Vec::new()));
        drop(write::load(&graph, &random.triples(20)));
    }
    assert!(reported > trials * 9 / 10, "only {reported} of {trials} faults were reported");
}
