//! `similar_to`: an exact search for the nearest vectors, by a scan.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::Arc;

use compact_str::CompactString;

use crate::Uid;
use crate::error::{Kind, Result};
use crate::limits::checkpoint;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Metric {
    #[default]
    Euclidean,
    Cosine,
    DotProduct,
}

/// These tune Dgraph's approximate search, and are accepted so that its schemas load.
const TUNING_OPTIONS: [&str; 4] = ["exponent", "maxLevels", "efConstruction", "efSearch"];

impl Metric {
    pub fn name(self) -> &'static str {
        match self {
            Metric::Euclidean => "euclidean",
            Metric::Cosine => "cosine",
            Metric::DotProduct => "dotproduct",
        }
    }

    pub(super) fn named(name: &str) -> Option<Metric> {
        [Metric::Euclidean, Metric::Cosine, Metric::DotProduct].into_iter().find(|metric| metric.name() == name)
    }

    /// Reads the options of `hnsw(...)`.
    pub(super) fn from_options(options: &[(CompactString, CompactString)]) -> Result<Metric> {
        let mut metric = Metric::default();
        for (option, value) in options {
            if option == "metric" {
                metric = Metric::named(value).ok_or_else(|| {
                    Kind::InvalidArgument
                        .error(format!("hnsw has no metric \"{value}\""))
                        .hint("The metrics are \"euclidean\", \"cosine\" and \"dotproduct\".")
                })?;
            } else if !TUNING_OPTIONS.contains(&option.as_str()) {
                return Err(Kind::InvalidArgument
                    .error(format!("hnsw has no option \"{option}\""))
                    .hint(format!("The options are metric, {}.", TUNING_OPTIONS.join(", "))));
            } else if value.parse::<i64>().is_err() {
                let message = format!("the hnsw option {option} must be a whole number, not \"{value}\"");
                return Err(Kind::InvalidArgument.error(message));
            }
        }
        Ok(metric)
    }
}

/// Keeps the `k` nearest of the vectors offered. Of equally near ones, the lower uid wins.
#[derive(Debug)]
pub struct Nearest {
    metric: Metric,
    query: Vec<Element>,
    query_norm: f64,
    k: usize,
    threshold: f64,
    /// The farthest is on top.
    kept: BinaryHeap<Neighbour>,
}

impl Nearest {
    /// The threshold is a Euclidean distance, or 1 − cosine. A dot product is no distance, and ignores it.
    pub fn new(metric: Metric, query: Arc<[f32]>, k: usize, threshold: Option<f64>) -> Nearest {
        let query: Vec<Element> = query.iter().map(|element| element.to_le_bytes()).collect();
        let query_norm = norm(&query);
        let threshold = threshold.filter(|_| metric != Metric::DotProduct).unwrap_or(f64::INFINITY);
        Nearest { metric, query, query_norm, k, threshold, kept: BinaryHeap::new() }
    }

    /// Considers a node's vector, given as little-endian 32-bit floats.
    pub fn offer(&mut self, uid: Uid, vector: &[u8]) -> Result<()> {
        checkpoint()?;
        let (elements, rest) = vector.as_chunks();
        if elements.len() != self.query.len() || !rest.is_empty() {
            return Err(Kind::InvalidArgument.error(format!(
                "the vector searched for has {} elements, but that of node {uid:#x} has {}",
                self.query.len(),
                elements.len()
            )));
        }
        let neighbour = Neighbour { distance: self.distance(elements), uid };
        if neighbour.distance > self.threshold {
            return Ok(());
        }
        if self.kept.len() < self.k {
            self.kept.push(neighbour);
        } else if let Some(mut farthest) = self.kept.peek_mut()
            && neighbour < *farthest
        {
            *farthest = neighbour;
        }
        Ok(())
    }

    /// In uid order.
    pub fn into_nodes(self) -> Vec<Uid> {
        let mut nodes: Vec<Uid> = self.kept.into_iter().map(|neighbour| neighbour.uid).collect();
        nodes.sort_unstable();
        nodes
    }

    fn distance(&self, vector: &[Element]) -> f64 {
        let product = || dot_product(&self.query, vector);
        match self.metric {
            Metric::Euclidean => squared_distance(&self.query, vector).sqrt(),
            Metric::DotProduct => 0.0 - product(),
            Metric::Cosine => {
                let norms = self.query_norm * norm(vector);
                // A vector of zeros has no direction, and counts as a right angle to every other.
                let cosine = if norms > 0.0 { product() / norms } else { 0.0 };
                // Rounded to the precision of the sums, so that a threshold of 0 keeps parallel vectors.
                1.0 - f64::from(cosine.min(1.0) as f32)
            }
        }
    }
}

/// A little-endian 32-bit float.
type Element = [u8; 4];

fn norm(vector: &[Element]) -> f64 {
    dot_product(vector, vector).sqrt()
}

fn dot_product(left: &[Element], right: &[Element]) -> f64 {
    sum(left, right, |a, b| a * b, |a, b| a * b)
}

fn squared_distance(left: &[Element], right: &[Element]) -> f64 {
    sum(left, right, |a, b| (a - b) * (a - b), |a, b| (a - b) * (a - b))
}

/// Sums a term of each pair of elements, in separate lanes so that the compiler may use vector instructions. Where
/// 32 bits overflow or underflow, it starts again with the same term in 64.
#[inline]
fn sum(left: &[Element], right: &[Element], narrow: impl Fn(f32, f32) -> f32, wide: impl Fn(f64, f64) -> f64) -> f64 {
    const LANES: usize = 16;
    let read = f32::from_le_bytes;
    let wide_sum = |left: &[Element], right: &[Element]| -> f64 {
        left.iter().zip(right).map(|(a, b)| wide(read(*a).into(), read(*b).into())).sum()
    };
    let (left_runs, left_rest) = left.as_chunks::<LANES>();
    let (right_runs, right_rest) = right.as_chunks::<LANES>();
    let mut lanes = [0.0; LANES];
    for (a, b) in left_runs.iter().zip(right_runs) {
        for lane in 0..LANES {
            lanes[lane] += narrow(read(a[lane]), read(b[lane]));
        }
    }
    let runs: f32 = lanes.iter().sum();
    if runs.is_normal() { f64::from(runs) + wide_sum(left_rest, right_rest) } else { wide_sum(left, right) }
}

#[derive(Debug)]
struct Neighbour {
    distance: f64,
    uid: Uid,
}

impl Ord for Neighbour {
    fn cmp(&self, other: &Neighbour) -> Ordering {
        self.distance.total_cmp(&other.distance).then(self.uid.cmp(&other.uid))
    }
}

impl PartialOrd for Neighbour {
    fn partial_cmp(&self, other: &Neighbour) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Neighbour {
    fn eq(&self, other: &Neighbour) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Neighbour {}
