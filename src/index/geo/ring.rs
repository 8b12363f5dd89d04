//! A ring of arcs, and the smaller side of the sphere that it encloses. The ring itself counts as inside.

use std::f64::consts::PI;

use super::sphere::{Arc, Ball, Point, TOLERANCE};
use crate::error::Result;
use crate::limits::checkpoint;

/// Allows for the rounding in a sum of sweeps.
const SWEEP_TOLERANCE: f64 = 1e-9;

#[derive(Debug)]
pub struct Ring {
    /// The last is the first again.
    corners: Vec<Point>,
    outline: Chain,
}

/// Consecutive edges, halved again and again, so that a test looks only at those near its subject.
#[derive(Debug)]
struct Chain {
    /// The direct way from the first corner to the last: for a chain without halves, its only edge.
    shortcut: Arc,
    bound: Ball,
    /// By how much the sweep of the edges exceeds that of the shortcut. It is the same from everywhere outside a
    /// convex bound, being the area between the two.
    detour: f64,
    halves: Option<Box<[Chain; 2]>>,
}

impl Ring {
    /// Takes at least two corners, of which the last is the first.
    pub fn new(corners: Vec<Point>) -> Result<Ring> {
        Ok(Ring { outline: Chain::new(&corners)?, corners })
    }

    pub fn corner(&self) -> Point {
        self.outline.shortcut.start
    }

    fn edges(&self) -> impl Iterator<Item = Arc> {
        self.corners.array_windows().map(|&[start, end]| Arc { start, end })
    }

    /// Whether any of the enclosed area is within `distance` of the point.
    pub fn reaches(&self, point: Point, distance: f64) -> bool {
        let distance = distance + TOLERANCE;
        let around = Ball { centre: point, radius: distance };
        if self.outline.any_edge(around, &mut |edge| edge.distance(point) <= distance) {
            return true;
        }
        // The sweeps add up to half the area of the side that the point is not on. Of two equal sides, the ring
        // encloses the one to its left.
        let sweep = self.outline.sweep(point);
        !(-PI - SWEEP_TOLERANCE..PI - SWEEP_TOLERANCE).contains(&sweep)
    }

    pub fn intersects(&self, other: &Ring) -> Result<bool> {
        if self.reaches(other.corner(), 0.0) || other.reaches(self.corner(), 0.0) {
            return Ok(true);
        }
        if !self.outline.bound.meets(other.outline.bound) {
            return Ok(false);
        }
        let (small, large) = if self.corners.len() < other.corners.len() { (self, other) } else { (other, self) };
        for edge in small.edges() {
            checkpoint()?;
            if large.outline.any_edge(edge.bound(), &mut |near| edge.contacts(near).next().is_some()) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// It is enough that the other's edges are inside, since neither ring encloses more than half the sphere.
    pub fn contains(&self, other: &Ring) -> Result<bool> {
        if !self.reaches(other.corner(), 0.0) {
            return Ok(false);
        }
        let mut cuts = Vec::new();
        for edge in other.edges() {
            checkpoint()?;
            cuts.clear();
            self.outline.any_edge(edge.bound(), &mut |near| {
                cuts.extend(edge.contacts(near));
                false
            });
            // An edge that does not meet this ring stays on the side where it starts.
            if cuts.is_empty() {
                continue;
            }
            // Otherwise each piece between two cuts is all inside or all outside.
            cuts.extend([edge.start, edge.end]);
            cuts.sort_unstable_by(|a, b| a.distance(edge.start).total_cmp(&b.distance(edge.start)));
            for &[from, to] in cuts.array_windows() {
                checkpoint()?;
                if !self.reaches((from + to).normalized(), 0.0) {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}

impl Chain {
    fn new(corners: &[Point]) -> Result<Chain> {
        checkpoint()?;
        let shortcut = Arc { start: corners[0], end: corners[corners.len() - 1] };
        if corners.len() <= 2 {
            return Ok(Chain { shortcut, bound: shortcut.bound(), detour: 0.0, halves: None });
        }
        let middle = corners.len() / 2;
        let (first, second) = (Chain::new(&corners[..=middle])?, Chain::new(&corners[middle..])?);
        // Seen from opposite the start, the two shortcuts that begin there sweep nothing.
        let detour = first.detour + second.detour + second.shortcut.sweep(-shortcut.start);
        Ok(Chain { shortcut, bound: first.bound.union(second.bound), detour, halves: Some(Box::new([first, second])) })
    }

    /// Whether the test holds for some edge. It is spared those that cannot reach into the ball.
    fn any_edge(&self, ball: Ball, test: &mut impl FnMut(Arc) -> bool) -> bool {
        self.bound.meets(ball)
            && match &self.halves {
                Some(halves) => halves.iter().any(|half| half.any_edge(ball, test)),
                None => test(self.shortcut),
            }
    }

    fn sweep(&self, viewpoint: Point) -> f64 {
        /// Keeps clear of 1, where the ends of a shortcut may be opposite.
        const CONVEX: f64 = 0.9;
        match &self.halves {
            Some(halves) if self.bound.radius > CONVEX || self.bound.meets(Ball { centre: viewpoint, radius: 0.0 }) => {
                halves.iter().map(|half| half.sweep(viewpoint)).sum()
            }
            _ => self.shortcut.sweep(viewpoint) + self.detour,
        }
    }
}
