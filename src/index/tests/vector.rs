use super::*;
use crate::Uid;
use crate::error::Kind;
use crate::index::{Metric, Nearest};

fn bytes(vector: &[f32]) -> Vec<u8> {
    vector.iter().flat_map(|element| element.to_le_bytes()).collect()
}

/// A vector's uid is its place. They are offered from the last to the first.
fn nearest(metric: Metric, query: &[f32], k: usize, threshold: Option<f64>, vectors: &[Vec<f32>]) -> Vec<Uid> {
    let mut nearest = Nearest::new(metric, query.into(), k, threshold);
    for (uid, vector) in vectors.iter().enumerate().rev() {
        nearest.offer(uid as Uid, &bytes(vector)).unwrap();
    }
    nearest.into_nodes()
}

#[test]
fn agrees_with_sorting_by_distance_and_uid() {
    let rng = &mut Rng::with_seed(4);
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| f64::from(a * b)).sum::<f64>();
    for length in [1, 3, 16, 37] {
        let mut vectors: Vec<Vec<f32>> =
            (0..60).map(|_| (0..length).map(|_| f32::from(rng.i8(1..9) * 2 - 9)).collect()).collect();
        let query = &vectors.pop().unwrap();
        for metric in [Metric::Euclidean, Metric::Cosine, Metric::DotProduct] {
            let distance = |vector: &[f32]| match metric {
                Metric::Euclidean => dot(vector, vector) - 2.0 * dot(query, vector),
                Metric::Cosine => -dot(query, vector) / dot(vector, vector).sqrt(),
                Metric::DotProduct => -dot(query, vector),
            };
            for k in [0, 1, 7, usize::MAX] {
                let mut expected: Vec<Uid> = (0..vectors.len() as Uid).collect();
                expected.sort_by(|a, b| distance(&vectors[*a as usize]).total_cmp(&distance(&vectors[*b as usize])));
                expected.truncate(k);
                expected.sort_unstable();
                assert_eq!(nearest(metric, query, k, None, &vectors), expected, "{metric:?} {length} {k}");
            }
        }
    }
}

#[test]
fn a_threshold_includes_its_own_distance() {
    let vectors = [vec![3.0, 4.0], vec![6.0, 8.0], vec![0.0, 0.0], vec![-3.0, -4.0]];
    assert_eq!(nearest(Metric::Euclidean, &[3.0, 4.0], 9, Some(5.0), &vectors), [0, 1, 2]);
    assert_eq!(nearest(Metric::Cosine, &[3.0, 4.0], 9, Some(0.0), &vectors), [0, 1]);
    assert_eq!(nearest(Metric::Cosine, &[3.0, 4.0], 9, Some(1.0), &vectors), [0, 1, 2]);
    assert_eq!(nearest(Metric::DotProduct, &[3.0, 4.0], 9, Some(0.0), &vectors), [0, 1, 2, 3]);
}

#[test]
fn squares_beyond_32_bits_keep_their_order() {
    for scale in [1e30, 1e-30] {
        let vectors = [vec![3.0 * scale; 32], vec![2.0 * scale; 32]];
        assert_eq!(nearest(Metric::Euclidean, &[0.0; 32], 1, None, &vectors), [1]);
    }
}

#[test]
fn lengths_must_agree() {
    let error = Nearest::new(Metric::Cosine, [1.0, 2.0].into(), 1, None).offer(7, &bytes(&[1.0])).unwrap_err();
    assert_eq!(error.kind, Kind::InvalidArgument);
    assert_eq!(error.message, "the vector searched for has 2 elements, but that of node 0x7 has 1");
}
