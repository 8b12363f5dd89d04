//! `near`, `within`, `contains` and `intersects`, on a sphere.
//!
//! Edges are arcs of great circles. A polygon is the smaller side of its outer ring, with the ring; holes are ignored.

mod cell;
mod ring;
mod sphere;

use std::f64::consts::PI;

use serde_json::{Value as Json, json};

use self::cell::Cell;
use self::ring::Ring;
use self::sphere::{Point, TOLERANCE};
use super::Probe;
use crate::error::{Kind, Result};
use crate::limits::checkpoint;
use crate::value::{Geometry, Position};

/// The mean radius, in metres.
const EARTH_RADIUS: f64 = 6_371_000.0;

/// How a stored shape must lie to the argument.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GeoRelation {
    /// Some of it is within so many metres.
    Near(f64),
    Within,
    Contains,
    Intersects,
}

pub fn tokens(geometry: &Geometry, emit: &mut dyn FnMut(&[u8])) -> Result<()> {
    let cells = match Shape::new(geometry)? {
        Shape::Point(point) => vec![Cell::at(point)],
        area => area.covering(0.0)?,
    };
    cells.into_iter().for_each(|cell| emit(&cell.token()));
    Ok(())
}

#[derive(Debug)]
pub struct GeoSearch {
    relation: GeoRelation,
    argument: Shape,
    /// Every match overlaps one of these.
    cells: Vec<Cell>,
}

impl GeoSearch {
    pub fn new(relation: GeoRelation, coordinates: &Json) -> Result<GeoSearch> {
        let argument = Shape::new(&read_argument(coordinates)?)?;
        let cells = match (relation, &argument) {
            (GeoRelation::Near(metres), _) if metres.is_nan() || metres <= 0.0 => {
                return Err(Kind::InvalidArgument.error(format!("near needs a distance above 0 metres, not {metres}")));
            }
            (GeoRelation::Near(metres), Shape::Point(_)) => argument.covering(straight_distance(metres))?,
            (GeoRelation::Near(_), Shape::Area(_)) => {
                return Err(Kind::InvalidArgument
                    .error("near needs a point, not a polygon")
                    .hint("Write near(predicate, [longitude, latitude], metres), or use intersects."));
            }
            (GeoRelation::Contains, Shape::Point(point)) => vec![Cell::at(*point)],
            (GeoRelation::Contains, Shape::Area(rings)) => Vec::from_iter(rings.first().map(|r| Cell::at(r.corner()))),
            (_, Shape::Area(_)) => argument.covering(0.0)?,
            (_, Shape::Point(_)) => {
                return Err(Kind::InvalidArgument
                    .error("within and intersects need a polygon, not a point")
                    .hint("For a point, use near or contains."));
            }
        };
        Ok(GeoSearch { relation, argument, cells })
    }

    pub fn probe(&self) -> Probe {
        cell::overlapping(&self.cells)
    }

    pub fn matches(&self, geometry: &Geometry) -> Result<bool> {
        if !matches!(geometry, Geometry::Point(_) | Geometry::Polygon(_) | Geometry::MultiPolygon(_)) {
            return Ok(false);
        }
        let stored = Shape::new(geometry)?;
        match (self.relation, &self.argument) {
            (GeoRelation::Near(metres), Shape::Point(centre)) => stored.reaches(*centre, straight_distance(metres)),
            (GeoRelation::Within, argument) => argument.contains(&stored),
            (GeoRelation::Contains, argument) => stored.contains(argument),
            (_, argument) => argument.intersects(&stored),
        }
    }
}

/// The distance through the unit sphere that goes with one along the Earth's surface.
fn straight_distance(metres: f64) -> f64 {
    2.0 * libm::sin((metres / EARTH_RADIUS).min(PI) / 2.0)
}

/// Bare coordinates show their type by how deep their lists are nested.
fn read_argument(argument: &Json) -> Result<Geometry> {
    let depth = std::iter::successors(Some(argument), |list| list.get(0)).take_while(|json| json.is_array()).count();
    let geometry_type = match depth {
        0 if argument.is_object() => return Geometry::from_json(argument),
        1 => "Point",
        3 => "Polygon",
        4 => "MultiPolygon",
        _ => {
            return Err(Kind::InvalidValue
                .error("invalid geometry: the coordinates are not those of a point, a polygon or a multipolygon")
                .hint("A point is [longitude, latitude], and a polygon is a list of rings: [[point, point, ...]]."));
        }
    };
    Geometry::from_json(&json!({ "type": geometry_type, "coordinates": argument }))
}

#[derive(Debug)]
enum Shape {
    Point(Point),
    /// The parts of a multipolygon, or a polygon as the only part.
    Area(Vec<Ring>),
}

impl Shape {
    fn new(geometry: &Geometry) -> Result<Shape> {
        let polygons = match geometry {
            Geometry::Point(position) => return Ok(Shape::Point(Point::at(*position))),
            Geometry::Polygon(polygon) => std::slice::from_ref(polygon),
            Geometry::MultiPolygon(polygons) => polygons,
            other => {
                return Err(Kind::InvalidValue
                    .error(format!("a {} cannot be indexed or searched for", other.type_name()))
                    .hint("A geo index and its functions take a Point, a Polygon or a MultiPolygon."));
            }
        };
        let outer_rings = polygons.iter().filter_map(|rings| rings.first()).filter(|ring| ring.len() > 1);
        outer_rings.map(|ring| Ring::new(corners(ring)?)).collect::<Result<_>>().map(Shape::Area)
    }

    fn reaches(&self, point: Point, distance: f64) -> Result<bool> {
        match self {
            Shape::Point(own) => Ok(own.distance(point) <= distance + TOLERANCE),
            Shape::Area(parts) => any(parts, |part| Ok(part.reaches(point, distance))),
        }
    }

    /// A point contains nothing. Each part of an area must lie within one part of this one.
    fn contains(&self, other: &Shape) -> Result<bool> {
        match (self, other) {
            (Shape::Point(_), _) => Ok(false),
            (_, Shape::Point(point)) => self.reaches(*point, 0.0),
            (Shape::Area(parts), Shape::Area(others)) => {
                let sticks_out = |other: &Ring| Ok(!any(parts, |part| part.contains(other))?);
                Ok(!others.is_empty() && !any(others, sticks_out)?)
            }
        }
    }

    fn intersects(&self, other: &Shape) -> Result<bool> {
        match (self, other) {
            (shape, Shape::Point(point)) | (Shape::Point(point), shape) => shape.reaches(*point, 0.0),
            (Shape::Area(parts), Shape::Area(others)) => any(others, |other| any(parts, |part| part.intersects(other))),
        }
    }

    /// Covers all that is within `distance` of the shape.
    fn covering(&self, distance: f64) -> Result<Vec<Cell>> {
        cell::covering(|ball| self.reaches(ball.centre, ball.radius + distance))
    }
}

fn corners(ring: &[Position]) -> Result<Vec<Point>> {
    /// Closer to opposite than this, rounding would choose the way that an edge takes.
    const OPPOSITE: f64 = 1e-7;
    let corners: Vec<Point> = ring.iter().copied().map(Point::at).collect();
    match corners.array_windows().zip(ring.array_windows()).find(|([a, b], _)| a.distance(-*b) < OPPOSITE) {
        None => Ok(corners),
        Some((_, [from, to])) => Err(Kind::InvalidValue
            .error(format!("invalid geometry: the edge from {from:?} to {to:?} joins opposite points of the globe"))
            .hint("Add a corner between them to say which way it goes.")),
    }
}

fn any(parts: &[Ring], test: impl Fn(&Ring) -> Result<bool>) -> Result<bool> {
    for part in parts {
        checkpoint()?;
        if test(part)? {
            return Ok(true);
        }
    }
    Ok(false)
}
