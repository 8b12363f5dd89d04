//! Points and arcs on the unit sphere. Distances are straight lines through space, which order as those on the surface.

use std::ops::{Add, Mul, Neg, Sub};

use crate::value::Position;

/// What is closer than this touches: under a tenth of a millimetre on Earth, and far above the errors of rounding.
pub const TOLERANCE: f64 = 1e-11;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point(pub [f64; 3]);

impl Point {
    /// Stored tokens depend on the result, so it must not vary with the platform's own sine.
    pub fn at([longitude, latitude]: Position) -> Point {
        let (sin_longitude, cos_longitude) = libm::sincos(longitude.to_radians());
        let (sin_latitude, cos_latitude) = libm::sincos(latitude.to_radians());
        Point([cos_latitude * cos_longitude, cos_latitude * sin_longitude, sin_latitude])
    }

    pub fn dot(self, other: Point) -> f64 {
        let (Point([x, y, z]), Point([u, v, w])) = (self, other);
        x * u + y * v + z * w
    }

    pub fn cross(self, other: Point) -> Point {
        let (Point([x, y, z]), Point([u, v, w])) = (self, other);
        Point([y * w - z * v, z * u - x * w, x * v - y * u])
    }

    pub fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    pub fn normalized(self) -> Point {
        self * self.length().recip()
    }

    pub fn distance(self, other: Point) -> f64 {
        (self - other).length()
    }
}

impl Add for Point {
    type Output = Point;

    fn add(self, other: Point) -> Point {
        Point(std::array::from_fn(|axis| self.0[axis] + other.0[axis]))
    }
}

impl Sub for Point {
    type Output = Point;

    fn sub(self, other: Point) -> Point {
        Point(std::array::from_fn(|axis| self.0[axis] - other.0[axis]))
    }
}

impl Mul<f64> for Point {
    type Output = Point;

    fn mul(self, factor: f64) -> Point {
        Point(self.0.map(|coordinate| coordinate * factor))
    }
}

impl Neg for Point {
    type Output = Point;

    fn neg(self) -> Point {
        self * -1.0
    }
}

/// The shorter way along a great circle.
#[derive(Clone, Copy, Debug)]
pub struct Arc {
    pub start: Point,
    pub end: Point,
}

impl Arc {
    /// The pole of its great circle, unless the arc is too short to have a direction.
    fn pole(self) -> Option<Point> {
        // Twice the cross product of the ends, in a form that keeps its digits when they are close or opposite.
        let pole = (self.start + self.end).cross(self.end - self.start);
        (pole.length() > TOLERANCE).then(|| pole.normalized())
    }

    /// Whether the nearest place to `point` on the great circle lies between the ends.
    fn spans(self, pole: Point, point: Point) -> bool {
        pole.cross(self.start).dot(point) > 0.0 && self.end.cross(pole).dot(point) > 0.0
    }

    pub fn distance(self, point: Point) -> f64 {
        match self.pole() {
            Some(pole) if self.spans(pole, point) => {
                let (sine, cosine) = (pole.dot(point), pole.cross(point).length());
                (sine * sine + (1.0 - cosine) * (1.0 - cosine)).sqrt()
            }
            _ => point.distance(self.start).min(point.distance(self.end)),
        }
    }

    /// The places where two arcs meet: where they cross, and each end of one that lies on the other.
    pub fn contacts(self, other: Arc) -> impl Iterator<Item = Point> {
        let ends = [(self.start, other), (self.end, other), (other.start, self), (other.end, self)];
        let touching = ends.into_iter().filter(|(end, arc)| arc.distance(*end) <= TOLERANCE).map(|(end, _)| end);
        self.crossing(other).into_iter().chain(touching)
    }

    fn crossing(self, other: Arc) -> Option<Point> {
        let pole = other.pole()?;
        let (start_side, end_side) = (pole.dot(self.start), pole.dot(self.end));
        if start_side * end_side >= 0.0 {
            return None;
        }
        let point = (self.start * end_side.abs() + self.end * start_side.abs()).normalized();
        other.spans(pole, point).then_some(point)
    }

    /// Half the signed area of the triangle between this arc and the point opposite `viewpoint`. Close to the
    /// viewpoint, that is the angle under which the arc is seen.
    pub fn sweep(self, viewpoint: Point) -> f64 {
        let (start, end) = (self.start - viewpoint, self.end - viewpoint);
        libm::atan2(viewpoint.dot(start.cross(end)), start.dot(end))
    }

    pub fn bound(self) -> Ball {
        Ball { centre: (self.start + self.end) * 0.5, radius: self.start.distance(self.end) * 0.5 }
    }
}

/// A ball in space. With a radius below 1, its part of the sphere is convex.
#[derive(Clone, Copy, Debug)]
pub struct Ball {
    pub centre: Point,
    pub radius: f64,
}

impl Ball {
    pub fn meets(self, other: Ball) -> bool {
        let (between, reach) = (self.centre - other.centre, self.radius + other.radius + TOLERANCE);
        between.dot(between) <= reach * reach
    }

    pub fn union(self, other: Ball) -> Ball {
        let (small, large) = if self.radius < other.radius { (self, other) } else { (other, self) };
        let apart = small.centre.distance(large.centre);
        if apart + small.radius <= large.radius {
            return large;
        }
        let radius = (apart + small.radius + large.radius) * 0.5;
        Ball { centre: large.centre + (small.centre - large.centre) * ((radius - large.radius) / apart), radius }
    }
}
