//! GeoJSON geometries and their text.

use std::fmt;

use serde_json::Value as Json;

use super::ScalarType;
use super::parse::{invalid_because, quote};
use super::print::{write_float, write_list};
use crate::error::{Error, Kind, Result};
use crate::limits;

/// Longitude and latitude, in degrees.
pub type Position = [f64; 2];

/// Points, polygons and multipolygons can be indexed; the others are only stored and printed.
///
/// Once parsed, a polygon has an outer ring and then its holes, and each ring has at least four positions, the last
/// the same as the first.
#[derive(Clone, Debug, PartialEq)]
pub enum Geometry {
    Point(Position),
    Polygon(Vec<Vec<Position>>),
    MultiPolygon(Vec<Vec<Vec<Position>>>),
    MultiPoint(Vec<Position>),
    LineString(Vec<Position>),
    MultiLineString(Vec<Vec<Position>>),
    Collection(Vec<Geometry>),
}

/// How many collections may lie around a geometry.
pub(super) const MAX_NESTING: usize = 16;

const TYPE_NAMES: [&str; 7] =
    ["Point", "Polygon", "MultiPolygon", "MultiPoint", "LineString", "MultiLineString", "GeometryCollection"];

impl Geometry {
    /// Takes single quotes for double ones, as RDF literals have them.
    pub fn parse(text: &str) -> Result<Geometry> {
        let json = serde_json::from_str(text).or_else(|_| serde_json::from_str(&text.replace('\'', "\"")));
        Geometry::from_json(&json.map_err(|error| {
            invalid_because(text, ScalarType::Geo, format_args!("it is not JSON ({error})"))
                .hint(r#"Write GeoJSON, such as {"type": "Point", "coordinates": [longitude, latitude]}."#)
        })?)
    }

    /// Keys other than the type and the coordinates are dropped.
    pub fn from_json(json: &Json) -> Result<Geometry> {
        geometry(json, 0)
    }

    /// Its `type` in GeoJSON.
    pub fn type_name(&self) -> &'static str {
        match self {
            Geometry::Point(_) => "Point",
            Geometry::Polygon(_) => "Polygon",
            Geometry::MultiPolygon(_) => "MultiPolygon",
            Geometry::MultiPoint(_) => "MultiPoint",
            Geometry::LineString(_) => "LineString",
            Geometry::MultiLineString(_) => "MultiLineString",
            Geometry::Collection(_) => "GeometryCollection",
        }
    }
}

fn geometry(json: &Json, nesting: usize) -> Result<Geometry> {
    let member = |key| json.get(key).ok_or_else(|| fault(format_args!("it has no \"{key}\"")));
    let coordinates = member("coordinates");
    Ok(match member("type")?.as_str().ok_or_else(|| fault("its \"type\" is not a string"))? {
        "Point" => Geometry::Point(position(coordinates?)?),
        "Polygon" => Geometry::Polygon(polygon(coordinates?)?),
        "MultiPolygon" => Geometry::MultiPolygon(list(coordinates?, "polygons", polygon)?),
        "MultiPoint" => Geometry::MultiPoint(positions(coordinates?)?),
        "LineString" => Geometry::LineString(positions(coordinates?)?),
        "MultiLineString" => Geometry::MultiLineString(list(coordinates?, "lines", positions)?),
        "GeometryCollection" if nesting == MAX_NESTING => {
            return Err(fault(format_args!("collections are nested more than {MAX_NESTING} deep")));
        }
        "GeometryCollection" => {
            Geometry::Collection(list(member("geometries")?, "geometries", |json| geometry(json, nesting + 1))?)
        }
        unknown => {
            return Err(fault(format_args!("{} is no geometry type", quote(unknown)))
                .hint(format!("The types are {}.", TYPE_NAMES.join(", ")))
                .suggest(unknown, TYPE_NAMES));
        }
    })
}

fn polygon(json: &Json) -> Result<Vec<Vec<Position>>> {
    let rings = list(json, "rings", ring)?;
    if rings.is_empty() { Err(fault("a polygon has no ring")) } else { Ok(rings) }
}

fn ring(json: &Json) -> Result<Vec<Position>> {
    let ring = positions(json)?;
    if ring.first() != ring.last() {
        Err(fault("a ring is not closed").hint("Repeat the ring's first position at its end."))
    } else if ring.len() < 4 {
        Err(fault("a ring has fewer than three corners"))
    } else {
        Ok(ring)
    }
}

fn positions(json: &Json) -> Result<Vec<Position>> {
    list(json, "positions", position)
}

fn position(json: &Json) -> Result<Position> {
    match json.as_array().map(Vec::as_slice) {
        Some([longitude @ Json::Number(_), latitude @ Json::Number(_)]) => {
            Ok([degrees(longitude, "longitude", 180.0)?, degrees(latitude, "latitude", 90.0)?])
        }
        _ => Err(fault("a position is not a list of two numbers")
            .hint("Write [longitude, latitude], with no altitude. A polygon is a list of rings of such positions.")),
    }
}

fn degrees(json: &Json, axis: &str, limit: f64) -> Result<f64> {
    json.as_f64().filter(|degrees| degrees.abs() <= limit).ok_or_else(|| {
        fault(format_args!("the {axis} {} is not between -{limit} and {limit}", quote(&json.to_string())))
            .hint("A position is [longitude, latitude], in that order.")
    })
}

fn list<T>(json: &Json, what: &str, read: impl Fn(&Json) -> Result<T>) -> Result<Vec<T>> {
    let items = json.as_array().ok_or_else(|| fault(format_args!("a list of {what} is expected")))?;
    items.iter().map(|item| limits::checkpoint().and_then(|()| read(item))).collect()
}

#[cold]
fn fault(reason: impl fmt::Display) -> Error {
    Kind::InvalidValue.error(format!("invalid geometry: {reason}"))
}

/// GeoJSON, with no spaces.
impl fmt::Display for Geometry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let key = if matches!(self, Geometry::Collection(_)) { "geometries" } else { "coordinates" };
        write!(f, r#"{{"type":"{}","{key}":"#, self.type_name())?;
        match self {
            Geometry::Point(position) => write_position(f, position),
            Geometry::MultiPoint(line) | Geometry::LineString(line) => write_list(f, line, write_position),
            Geometry::Polygon(lines) | Geometry::MultiLineString(lines) => write_lines(f, lines),
            Geometry::MultiPolygon(polygons) => write_list(f, polygons, |f, rings| write_lines(f, rings)),
            Geometry::Collection(members) => write_list(f, members, |f, member| member.fmt(f)),
        }?;
        f.write_str("}")
    }
}

fn write_lines(f: &mut fmt::Formatter<'_>, lines: &[Vec<Position>]) -> fmt::Result {
    write_list(f, lines, |f, line| write_list(f, line, write_position))
}

fn write_position(f: &mut fmt::Formatter<'_>, position: &Position) -> fmt::Result {
    write_list(f, position, |f, degrees| write_float(f, *degrees))
}
