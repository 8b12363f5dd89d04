//! Stored bytes outlive a release: a change here needs a new format number, and a way to read the old one.

use super::{graph, packed_rows, run};
use crate::packed::HEAD;
use crate::schema::Predicate;
use crate::store::memory::{Memory, Route};
use crate::store::slot;
use crate::value::Value;

/// A line for each row: key, part and data. A patch's part is random, and shows as -1.
fn dump(graph: &Memory, is_wanted: fn(i64) -> bool) -> Vec<String> {
    let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    let rows = packed_rows(graph).into_iter().filter(|row| is_wanted(row.part));
    rows.map(|row| format!("{}/{}/{}", hex(&row.key), row.part.max(-1), hex(&row.data))).collect()
}

fn without_spaces<const N: usize>(lines: [&str; N]) -> [String; N] {
    lines.map(|line| line.replace(' ', ""))
}

#[test]
fn edges_chunks_and_counts() {
    let edges = [(1, 2), (3, 4), (3, 300), (129, 1), (129, 2), (129, 3), (129, 4), (129, 5)];
    let graph = graph("link: [uid] @count .", &edges.map(|(a, b)| format!("<{a}> <link> <{b}> .\n")).concat());
    let expected = without_spaces([
        "00000001 43 0001 46 0000000000000001 / 0 / 01 00  00 02 01",
        "00000001 43 0001 46 0000000000000002 / 0 / 01 00  00 02 03",
        "00000001 43 0001 46 0000000000000005 / 0 / 01 00  00 02 8101",
        "00000001 43 0001 52 0000000000000001 / 0 / 01 00  00 08 05 01 02 02 a702",
        "00000001 43 0001 52 0000000000000002 / 0 / 01 00  00 04 02 02 02",
        "00000001 46 0000000000000000 / 0 / 01 00  01 02 02  03 04 03 04 a802",
        "00000001 46 0000000000000001 / 0 / 01 00  01 0b 06 01 01 03 02 03 02",
        "00000001 46 0000000000000001 / 1 / 01  01 01 01",
        "00000001 46 0000000000000001 / 2 / 01  04 01",
        "00000001 52 0000000000000000 / 0 / 01 00  01 02 8101  02 04 03 01 8001  03 02 8101  04 04 02 03 7e  05 02 8101",
        "00000001 52 0000000000000002 / 0 / 01 00  2c 02 03",
    ]);
    assert_eq!(dump(&graph, |_| true), expected);
}

#[test]
fn outline() {
    let graph = graph("boss: uid .", &(1..=17).map(|node| format!("<{node}> <boss> <1> .\n")).collect::<String>());
    let offsets = format!("1500 2d00 {}", "3300".repeat(13));
    let entries: String = (1..=17).map(|slot| format!("{slot:02x} 02 01")).collect();
    let expected = without_spaces([&format!("00000001 46 0000000000000000 / 0 / 01 01 {offsets} {entries}")]);
    assert_eq!(dump(&graph, |_| true)[..1], expected);
}

#[test]
fn values_and_tokens() {
    let triples = format!("<1> <name> \"Io\"@it .\n<2> <note> \"{}\" .", "x".repeat(160));
    let graph = graph("name: string @index(exact) @lang . note: string .", &triples);
    let expected = without_spaces([
        "00000001 54 0001 6974 00 496f / 0 / 01 00  00 02 01",
        "00000001 56 0000000000000000 / 0 / 01 00  01 02 6974 03 02496f",
        "00000002 56 0000000000000000 / 0 / 01 00  02 00 00",
    ]);
    assert_eq!(dump(&graph, |_| true), expected);
}

#[test]
fn patches() {
    let graph = graph("boss: uid . name: string @index(exact) .", "<1> <boss> <2> .\n<1> <name> \"a\" .");
    run(&graph, r#"{ set { <1> <boss> <3> . <1> <name> "b" . } }"#, Route::Shortcuts);
    let expected = without_spaces([
        "00000001 46 0000000000000000 / -1 / 01  81 02  01 03",
        "00000001 52 0000000000000000 / -1 / 01  82 01  03 01",
        "00000002 54 0001 00 61 / -1 / 01  80 01",
        "00000002 54 0001 00 62 / -1 / 01  00 01",
        "00000002 56 0000000000000000 / -1 / 01  81 00 02 0261  01 00 02 0262",
    ]);
    assert_eq!(dump(&graph, |part| part < HEAD), expected);
}

#[test]
fn slots() {
    let list = Predicate { list: true, ..Predicate::default() };
    let slots = [slot::of_language(""), slot::of_language("en"), slot::of(&list, "", &Value::String("a".into()))];
    assert_eq!(slots.map(|slot| slot as u64), [0, 0xce51_57ba_97e2_c000, 0x9134_6750_400e_3000]);
}
