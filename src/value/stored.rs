//! The stored form of a value: a tag, then a payload that runs to the end of the slice.
//!
//! Databases hold these bytes, so they never change; a new form takes a new tag. Minus zero is stored as zero, so that
//! equal values have equal bytes.
//!
//! | Tag | Type | Payload |
//! |---|---|---|
//! | 1, 2 | default, string | UTF-8 |
//! | 3 | int | zigzag, little-endian, without the zero bytes at the end |
//! | 4 | float | big-endian, without the zero bytes at the end |
//! | 5 | bigfloat | ASCII, such as `-125e-2` |
//! | 6 | bool | 0 or 1 |
//! | 7 | datetime | varints: zigzag seconds, zigzag offset in minutes, nanoseconds; the last two end early at zero |
//! | 8 | geo | the WKB number of its type, then positions as two little-endian floats, and lists after a varint count |
//! | 9 | float32vector | little-endian floats of 32 bits |
//! | 10 | password | the bcrypt hash |

use compact_str::CompactString;

use super::bytes::{damaged, put_trimmed, put_varint, read_trimmed, take_varint, unzigzag, zigzag};
use super::geometry::MAX_NESTING;
use super::{BigFloat, DateTime, Geometry, Position, Value};
use crate::error::{Error, Kind, Result};

const DEFAULT: u8 = 1;
const STRING: u8 = 2;
const INT: u8 = 3;
const FLOAT: u8 = 4;
const BIGFLOAT: u8 = 5;
const BOOL: u8 = 6;
const DATETIME: u8 = 7;
const GEO: u8 = 8;
const VECTOR: u8 = 9;
const PASSWORD: u8 = 10;

const POINT: u8 = 1;
const LINE_STRING: u8 = 2;
const POLYGON: u8 = 3;
const MULTI_POINT: u8 = 4;
const MULTI_LINE_STRING: u8 = 5;
const MULTI_POLYGON: u8 = 6;
const COLLECTION: u8 = 7;

impl Value {
    /// Appends the stored form.
    pub fn encode(&self, out: &mut Vec<u8>) {
        out.push(self.tag());
        match self {
            Value::Default(text) | Value::String(text) | Value::Password(text) => {
                out.extend_from_slice(text.as_bytes());
            }
            Value::Int(int) => put_trimmed(zigzag(*int), out),
            Value::Float(float) => put_trimmed((float + 0.0).to_bits().swap_bytes(), out),
            Value::BigFloat(big) => out.extend_from_slice(big.to_compact_text().as_bytes()),
            Value::Bool(bool) => out.push(u8::from(*bool)),
            Value::DateTime(at) => put_datetime(at, out),
            Value::Geo(geometry) => put_geometry(geometry, out),
            Value::Vector(elements) => out.extend(elements.iter().flat_map(|element| (element + 0.0).to_le_bytes())),
        }
    }

    #[inline]
    pub fn decode(bytes: &[u8]) -> Result<Value> {
        let value = match bytes {
            [DEFAULT, payload @ ..] => read_text(payload).map(Value::Default),
            [STRING, payload @ ..] => read_text(payload).map(Value::String),
            [INT, payload @ ..] => read_trimmed(payload).map(|word| Value::Int(unzigzag(word))),
            [FLOAT, payload @ ..] => read_float(payload).map(Value::Float),
            [BOOL, bool @ (0 | 1)] => Some(Value::Bool(*bool == 1)),
            [DATETIME, payload @ ..] => read_datetime(payload).map(Value::DateTime),
            _ => decode_rare(bytes),
        };
        value.ok_or_else(|| unreadable(bytes))
    }

    /// The little-endian floats of a stored vector, or `None` for anything else.
    #[inline]
    pub fn stored_vector(bytes: &[u8]) -> Option<&[u8]> {
        bytes.strip_prefix(&[VECTOR]).filter(|payload| payload.len().is_multiple_of(size_of::<f32>()))
    }

    fn tag(&self) -> u8 {
        match self {
            Value::Default(_) => DEFAULT,
            Value::String(_) => STRING,
            Value::Int(_) => INT,
            Value::Float(_) => FLOAT,
            Value::BigFloat(_) => BIGFLOAT,
            Value::Bool(_) => BOOL,
            Value::DateTime(_) => DATETIME,
            Value::Geo(_) => GEO,
            Value::Vector(_) => VECTOR,
            Value::Password(_) => PASSWORD,
        }
    }
}

/// Apart, so that what is inlined stays small.
#[inline(never)]
fn decode_rare(bytes: &[u8]) -> Option<Value> {
    let (&tag, mut payload) = bytes.split_first()?;
    match tag {
        BIGFLOAT => BigFloat::parse(str::from_utf8(payload).ok()?).ok().map(Value::from),
        GEO => take_geometry(&mut payload, 0).filter(|_| payload.is_empty()).map(Value::from),
        VECTOR => {
            let elements = Value::stored_vector(bytes)?.as_chunks().0.iter().copied().map(f32::from_le_bytes);
            elements.clone().all(f32::is_finite).then(|| Value::Vector(elements.collect()))
        }
        PASSWORD => read_text(payload).map(Value::Password),
        _ => None,
    }
}

#[cold]
fn unreadable(bytes: &[u8]) -> Error {
    match bytes.first() {
        None | Some(DEFAULT..=PASSWORD) => damaged("value"),
        Some(tag) => Kind::NewerFormat
            .error(format!("a stored value has a form (tag {tag}) that this release of pg_dql does not know"))
            .hint("Install the release that wrote it, or a later one."),
    }
}

#[inline]
fn read_text(payload: &[u8]) -> Option<CompactString> {
    CompactString::from_utf8(payload).ok()
}

#[inline]
fn read_float(payload: &[u8]) -> Option<f64> {
    Some(f64::from_bits(read_trimmed(payload)?.swap_bytes())).filter(|float| float.is_finite())
}

fn put_datetime(at: &DateTime, out: &mut Vec<u8>) {
    put_varint(zigzag(at.seconds), out);
    if at.offset_minutes != 0 || at.nanos != 0 {
        put_varint(zigzag(at.offset_minutes.into()), out);
    }
    if at.nanos != 0 {
        put_varint(at.nanos.into(), out);
    }
}

#[inline]
fn read_datetime(mut payload: &[u8]) -> Option<DateTime> {
    let seconds = unzigzag(take_varint(&mut payload)?);
    let mut optional = || if payload.is_empty() { Some(0) } else { take_varint(&mut payload) };
    let offset_minutes = unzigzag(optional()?).try_into().ok()?;
    let nanos = optional()?.try_into().ok()?;
    DateTime::new(seconds, nanos, offset_minutes).filter(|_| payload.is_empty())
}

fn put_geometry(geometry: &Geometry, out: &mut Vec<u8>) {
    out.push(match geometry {
        Geometry::Point(_) => POINT,
        Geometry::LineString(_) => LINE_STRING,
        Geometry::Polygon(_) => POLYGON,
        Geometry::MultiPoint(_) => MULTI_POINT,
        Geometry::MultiLineString(_) => MULTI_LINE_STRING,
        Geometry::MultiPolygon(_) => MULTI_POLYGON,
        Geometry::Collection(_) => COLLECTION,
    });
    match geometry {
        Geometry::Point(position) => put_position(position, out),
        Geometry::LineString(line) | Geometry::MultiPoint(line) => put_list(line, out, put_position),
        Geometry::Polygon(lines) | Geometry::MultiLineString(lines) => put_lines(lines, out),
        Geometry::MultiPolygon(polygons) => put_list(polygons, out, |rings, out| put_lines(rings, out)),
        Geometry::Collection(members) => put_list(members, out, put_geometry),
    }
}

fn put_lines(lines: &[Vec<Position>], out: &mut Vec<u8>) {
    put_list(lines, out, |line, out| put_list(line, out, put_position));
}

fn put_position(position: &Position, out: &mut Vec<u8>) {
    out.extend(position.iter().flat_map(|degrees| (degrees + 0.0).to_le_bytes()));
}

fn put_list<T>(items: &[T], out: &mut Vec<u8>, put: impl Fn(&T, &mut Vec<u8>)) {
    put_varint(items.len() as u64, out);
    for item in items {
        put(item, out);
    }
}

fn take_geometry(bytes: &mut &[u8], nesting: usize) -> Option<Geometry> {
    match *bytes.split_off_first()? {
        POINT => take_position(bytes).map(Geometry::Point),
        LINE_STRING => take_list(bytes, take_position).map(Geometry::LineString),
        POLYGON => take_lines(bytes).map(Geometry::Polygon),
        MULTI_POINT => take_list(bytes, take_position).map(Geometry::MultiPoint),
        MULTI_LINE_STRING => take_lines(bytes).map(Geometry::MultiLineString),
        MULTI_POLYGON => take_list(bytes, take_lines).map(Geometry::MultiPolygon),
        COLLECTION if nesting < MAX_NESTING => {
            take_list(bytes, |bytes| take_geometry(bytes, nesting + 1)).map(Geometry::Collection)
        }
        _ => None,
    }
}

fn take_lines(bytes: &mut &[u8]) -> Option<Vec<Vec<Position>>> {
    take_list(bytes, |bytes| take_list(bytes, take_position))
}

fn take_position(bytes: &mut &[u8]) -> Option<Position> {
    let mut degrees = || {
        let word = bytes.split_off(..size_of::<f64>())?.try_into().ok()?;
        Some(f64::from_le_bytes(word)).filter(|degrees| degrees.is_finite())
    };
    Some([degrees()?, degrees()?])
}

/// Every item takes at least a byte, so a damaged count ends with the bytes.
fn take_list<T>(bytes: &mut &[u8], take: impl Fn(&mut &[u8]) -> Option<T>) -> Option<Vec<T>> {
    (0..take_varint(bytes)?).map(|_| take(bytes)).collect()
}
