//! Scalar types: parsing, conversion, order, arithmetic, printing and the stored form.

use std::sync::Arc;

use compact_str::CompactString;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ScalarType {
    Default,
    Int,
    Float,
    BigFloat,
    String,
    Bool,
    DateTime,
    Geo,
    Password,
    Vector,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Default(CompactString),
    String(CompactString),
    Int(i64),
    Float(f64),
    BigFloat(Arc<BigFloat>),
    Bool(bool),
    DateTime(DateTime),
    Geo(Arc<Geometry>),
    Vector(Arc<[f32]>),
    /// A bcrypt hash.
    Password(CompactString),
}

#[derive(Clone, Debug, PartialEq)]
pub struct BigFloat;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DateTime {
    pub seconds: i64,
    pub nanos: u32,
    pub offset_minutes: i16,
}

/// Longitude and latitude, in degrees.
pub type Position = [f64; 2];

#[derive(Clone, Debug, PartialEq)]
pub enum Geometry {
    Point(Position),
    Polygon(Vec<Vec<Position>>),
    MultiPolygon(Vec<Vec<Vec<Position>>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aggregation {
    Min,
    Max,
    Sum,
    Avg,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Negate,
    Floor,
    Ceil,
    Ln,
    Exp,
    Sqrt,
    Since,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Min,
    Max,
    Pow,
    LogBase,
    Dot,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
}
