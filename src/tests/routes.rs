//! Packed data and shortcuts never change an answer.

use fastrand::Rng;

use super::random::{Random, SCHEMA};
use super::{graph, packed_rows, run};
use crate::store::memory::Route;
use crate::write;

#[test]
fn all_routes_agree_after_random_writes_and_repacks() {
    let (mut asked, mut answered) = (0, 0);
    for seed in 0..12 {
        let mut random = Random(Rng::with_seed(seed));
        let graph = graph(SCHEMA, &random.triples(400));
        for _ in 0..15 {
            match random.0.u8(..8) {
                0 => write::fold_stored(&graph).unwrap(),
                1 => drop(write::load(&graph, &random.triples(20)).unwrap()),
                _ => drop(run(&graph, &random.mutation(), Route::Shortcuts)),
            }
            assert_eq!(write::check(&graph), Ok(Vec::new()), "seed {seed}");
            for _ in 0..20 {
                let query = random.query();
                let replies = Route::ALL.map(|route| run(&graph, &query, route));
                assert!(replies.iter().all(|reply| *reply == replies[0]), "seed {seed}: {query}\n{replies:#?}");
                asked += 1;
                answered += usize::from(replies[0].contains("uid"));
            }
        }
    }
    assert!(answered > asked / 3, "only {answered} of {asked} queries found a node");
}

#[test]
fn deleting_every_triple_leaves_no_packed_row() {
    for seed in 0..10 {
        let triples = Random(Rng::with_seed(seed)).triples(400);
        let graph = graph(SCHEMA, &triples);
        assert!(packed_rows(&graph).iter().any(|row| row.part > 1));
        for some in triples.lines().collect::<Vec<_>>().chunks(50) {
            run(&graph, &format!("{{ delete {{ {} }} }}", some.concat()), Route::Shortcuts);
            write::fold_stored(&graph).unwrap();
        }
        assert_eq!(packed_rows(&graph).len(), 0);
    }
}
