//! Divides the sphere into cells: the six faces of a cube around it, each quartered again and again.
//!
//! A cell's token is its face and then a byte for each quartering, so the cells within it are a range of tokens.

use std::ops::Bound;

use super::sphere::{Ball, Point, TOLERANCE};
use crate::error::Result;
use crate::index::Probe;

/// The smallest cells are 20 to 50 metres wide.
const MAX_LEVEL: u8 = 18;

const MAX_CELLS: usize = 16;

#[derive(Clone, Copy, Debug)]
pub struct Cell {
    /// Twice the axis that the face looks along, plus one for the negative side.
    face: u8,
    level: u8,
    column: u32,
    row: u32,
}

impl Cell {
    /// The smallest cell around a point.
    pub fn at(Point(point): Point) -> Cell {
        let axis = (0..3).max_by(|&a, &b| point[a].abs().total_cmp(&point[b].abs())).unwrap_or(0);
        let width = 1 << MAX_LEVEL;
        let place = |offset: usize| {
            let across = point[(axis + offset) % 3] / point[axis].abs();
            (((across + 1.0) * 0.5 * f64::from(width)) as u32).min(width - 1)
        };
        Cell { face: 2 * axis as u8 + u8::from(point[axis] < 0.0), level: MAX_LEVEL, column: place(1), row: place(2) }
    }

    /// In the order of their tokens.
    fn quarters(self) -> impl Iterator<Item = Cell> {
        let Cell { face, level, column, row } = self;
        (0..4).map(move |part| Cell { face, level: level + 1, column: 2 * column + part / 2, row: 2 * row + part % 2 })
    }

    /// Takes the place within the cell, from 0 to 1 each way.
    fn point(self, [right, up]: [f64; 2]) -> Point {
        let across = |place: u32, part: f64| (f64::from(place) + part) * 2.0 / f64::from(1 << self.level) - 1.0;
        let side = if self.face.is_multiple_of(2) { 1.0 } else { -1.0 };
        let mut point = [side, across(self.column, right), across(self.row, up)];
        point.rotate_right(usize::from(self.face / 2));
        Point(point).normalized()
    }

    /// Has a margin, so that shapes which only touch still share a cell.
    fn bound(self) -> Ball {
        let centre = self.point([0.5, 0.5]);
        let corners = [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]];
        let radius = corners.map(|corner| centre.distance(self.point(corner))).into_iter().fold(0.0, f64::max);
        Ball { centre, radius: radius + 4.0 * TOLERANCE }
    }

    pub fn token(self) -> Vec<u8> {
        let quarter = |shift: u8| (((self.column >> shift) & 1) * 2 + ((self.row >> shift) & 1)) as u8;
        std::iter::once(self.face).chain((0..self.level).rev().map(quarter)).collect()
    }
}

/// Cells of one size that cover a region, as small as their number allows and in the order of their tokens. The region
/// is given as the test whether it reaches into a ball whose centre is on the sphere.
pub fn covering(reaches: impl Fn(Ball) -> Result<bool>) -> Result<Vec<Cell>> {
    let mut cells = Vec::new();
    let mut candidates: Vec<Cell> = (0..6).map(|face| Cell { face, level: 0, column: 0, row: 0 }).collect();
    for _ in 0..=MAX_LEVEL {
        let mut finer = Vec::new();
        for cell in candidates {
            if reaches(cell.bound())? {
                finer.push(cell);
            }
            if finer.len() > MAX_CELLS {
                return Ok(cells);
            }
        }
        cells = finer;
        candidates = cells.iter().flat_map(|cell| cell.quarters()).collect();
    }
    Ok(cells)
}

/// Asks for the stored cells that overlap these: the same ones, those within them and those around them.
pub fn overlapping(cells: &[Cell]) -> Probe {
    let mut around: Vec<Vec<u8>> = Vec::new();
    let mut within: Vec<(Vec<u8>, Vec<u8>)> = Vec::new();
    for cell in cells {
        let token = cell.token();
        around.extend((1..token.len()).map(|length| token[..length].to_vec()));
        if cell.level == MAX_LEVEL {
            around.push(token);
            continue;
        }
        let mut next = token.clone();
        next[usize::from(cell.level)] += 1;
        match within.last_mut() {
            Some((_, end)) if *end == token => *end = next,
            _ => within.push((token, next)),
        }
    }
    around.sort_unstable();
    around.dedup();
    let ranges = within.into_iter().map(|(from, to)| Probe::Range(Bound::Included(from), Bound::Excluded(to)));
    Probe::any(around.into_iter().map(Probe::Token).chain(ranges).collect())
}
