use std::f64::consts::TAU;

use serde_json::{Value as Json, json};

use super::*;
use crate::index::GeoRelation::{self, Contains, Intersects, Near, Within};
use crate::value::{Geometry, Position};

const METRES_PER_DEGREE: f64 = 111_194.926_6;

fn polygon(corners: &[Position]) -> Geometry {
    Geometry::Polygon(vec![[corners, &corners[..1]].concat()])
}

fn rectangle([west, south]: Position, [east, north]: Position) -> Geometry {
    polygon(&[[west, south], [east, south], [east, north], [west, north]])
}

fn multipolygon(polygons: [Geometry; 2]) -> Geometry {
    let rings = |geometry| if let Geometry::Polygon(rings) = geometry { rings } else { panic!("not a polygon") };
    Geometry::MultiPolygon(polygons.map(rings).into())
}

fn matcher(relation: GeoRelation, argument: &Geometry) -> Matcher {
    Matcher::geo(relation, &serde_json::from_str(&argument.to_string()).unwrap()).unwrap()
}

/// Also checks the index.
fn holds(stored: &Geometry, relation: GeoRelation, argument: &Geometry) -> bool {
    let stored = [Value::Geo(stored.clone().into())];
    Agreement::default().check(&matcher(relation, argument), &Tokenizer::Geo, "", &stored)
}

fn encloses(area: &Geometry, position: Position) -> bool {
    holds(area, Contains, &Geometry::Point(position))
}

/// Where one arrives after so many degrees along a great circle.
fn travel([longitude, latitude]: Position, bearing: f64, degrees: f64) -> Position {
    let ((sin_latitude, cos_latitude), (sin, cos)) = (latitude.to_radians().sin_cos(), degrees.to_radians().sin_cos());
    let (north, east) = (sin * bearing.cos(), sin * bearing.sin());
    let (outward, up) = (cos * cos_latitude - north * sin_latitude, cos * sin_latitude + north * cos_latitude);
    let longitude = (longitude + east.atan2(outward).to_degrees() + 540.0) % 360.0 - 180.0;
    [longitude, up.atan2(outward.hypot(east)).to_degrees()]
}

/// Favours the poles, the antimeridian and the edges and corners of the cube of cells.
fn random_place(rng: &mut Rng) -> Position {
    let anywhere = [rng.f64() * 360.0 - 180.0, rng.f64() * 180.0 - 90.0];
    let awkward = [[0.0, 90.0], [30.0, -90.0], [180.0, 10.0], [-180.0, 0.0], [45.0, 0.0], [45.0, 35.264_389_7]];
    if rng.bool() { anywhere } else { rng.choice(awkward).unwrap() }
}

/// In degrees, from a metre to thousands of kilometres.
fn random_size(rng: &mut Rng) -> f64 {
    rng.choice([1e-5, 1e-3, 0.1, 5.0, 60.0]).unwrap()
}

/// Its corners lie between half the size and all of it from the centre, and it encloses a quarter of the size.
fn random_star(rng: &mut Rng, centre: Position, size: f64) -> Geometry {
    let count = rng.choice([4, 7, 40]).unwrap();
    let turn = rng.choice([TAU, -TAU]).unwrap() / f64::from(count);
    polygon(&Vec::from_iter((0..count).map(|i| travel(centre, turn * f64::from(i), size * (0.5 + rng.f64() / 2.0)))))
}

#[test]
fn near_measures_along_the_surface() {
    let rng = &mut Rng::with_seed(9);
    for _ in 0..300 {
        let (centre, degrees) = (random_place(rng), random_size(rng) * 2.9);
        let stored = Geometry::Point(travel(centre, rng.f64() * TAU, degrees));
        let is_near =
            |factor: f64| holds(&stored, Near(degrees * METRES_PER_DEGREE * factor), &Geometry::Point(centre));
        assert!(is_near(1.001) && !is_near(0.999), "{centre:?} {degrees}");
    }
    assert!(holds(&Geometry::Point([180.0, 0.0]), Near(f64::INFINITY), &Geometry::Point([0.0, 0.0])));
}

#[test]
fn a_ring_encloses_its_smaller_side_anywhere_and_at_any_size() {
    let rng = &mut Rng::with_seed(10);
    for _ in 0..200 {
        let (centre, size) = (random_place(rng), random_size(rng));
        let star = random_star(rng, centre, size);
        let (inside, outside) = (size * rng.f64() / 4.0, size * (1.01 + rng.f64()));
        for (degrees, expected) in [(inside, true), (outside, false), (180.0, false)] {
            assert_eq!(encloses(&star, travel(centre, rng.f64() * TAU, degrees)), expected, "{star} {degrees}");
        }
        let core = random_star(rng, centre, size / 4.0);
        assert!(holds(&core, Within, &star) && holds(&star, Contains, &core) && !holds(&star, Within, &core));
        assert!(holds(&star, Within, &star), "{star}");
    }
}

#[test]
fn edges_are_great_circles_and_belong_to_the_polygon() {
    let wide = rectangle([-50.0, 0.0], [50.0, 45.0]);
    assert!(encloses(&wide, [0.0, 57.0]) && !encloses(&wide, [0.0, 58.0]));
    assert!(encloses(&wide, [50.0, 45.0]) && encloses(&wide, [50.0, 7.0]) && encloses(&wide, [3.0, 0.0]));
    assert!(holds(&rectangle([40.0, 0.0], [50.0, 9.0]), Within, &wide));
    let neighbour = rectangle([50.0, 5.0], [60.0, 9.0]);
    assert!(holds(&neighbour, Intersects, &wide) && !holds(&neighbour, Within, &wide));
    let below = Geometry::Point([0.0, -1.0]);
    assert!(holds(&wide, Near(111_200.0), &below) && !holds(&wide, Near(111_190.0), &below));
}

#[test]
fn a_hemisphere_lies_to_the_left_of_its_ring() {
    let eastwards = polygon(&[[0.0, 0.0], [120.0, 0.0], [-120.0, 0.0]]);
    let westwards = polygon(&[[0.0, 0.0], [-120.0, 0.0], [120.0, 0.0]]);
    assert!(encloses(&eastwards, [9.0, 30.0]) && !encloses(&eastwards, [9.0, -30.0]));
    assert!(encloses(&westwards, [9.0, -30.0]) && !encloses(&westwards, [9.0, 30.0]));
}

#[test]
fn corners_inside_are_not_enough() {
    let notched = polygon(&[[0.0, 0.0], [9.0, 0.0], [9.0, 9.0], [5.0, 2.0], [0.0, 9.0]]);
    let bar = rectangle([1.0, 4.0], [8.0, 5.0]);
    assert!(holds(&bar, Intersects, &notched) && !holds(&bar, Within, &notched));
    let notch = polygon(&[[9.0, 9.0], [5.0, 2.0], [0.0, 9.0]]);
    assert!(!holds(&notch, Within, &notched));
    assert!(holds(&rectangle([4.0, -1.0], [4.1, 10.0]), Intersects, &bar));
}

#[test]
fn one_part_is_enough_except_for_what_is_contained() {
    let (first, second) = (rectangle([0.0, 0.0], [1.0, 1.0]), rectangle([170.0, 0.0], [-170.0, 1.0]));
    let both = multipolygon([first.clone(), second]);
    assert!(encloses(&both, [180.0, 0.5]) && !encloses(&both, [90.0, 0.5]));
    assert!(holds(&first, Within, &both) && holds(&both, Intersects, &first) && !holds(&both, Within, &first));
    assert!(!holds(&Geometry::MultiPolygon(Vec::new()), Within, &both));
}

#[test]
fn the_index_loses_no_shape() {
    let rng = &mut Rng::with_seed(11);
    let mut agreement = Agreement::default();
    for _ in 0..400 {
        let (place, size) = (random_place(rng), random_size(rng));
        let nearby = |rng: &mut Rng| travel(place, rng.f64() * TAU, size * rng.f64() * 2.0);
        let area = |rng: &mut Rng| {
            let (centre, size) = (nearby(rng), size * rng.choice([0.01, 0.3, 1.4]).unwrap());
            random_star(rng, centre, size)
        };
        let stored = [Geometry::Point(nearby(rng)), area(rng), multipolygon([area(rng), area(rng)])];
        let (point, area) = (Geometry::Point(nearby(rng)), area(rng));
        let near = Near(size * METRES_PER_DEGREE * rng.f64());
        let matchers = [(near, &point), (Contains, &point), (Contains, &area), (Within, &area), (Intersects, &area)]
            .map(|(relation, argument)| matcher(relation, argument));
        for stored in stored {
            let stored = [Value::Geo(stored.into())];
            let [.., contains, within, intersects] =
                matchers.each_ref().map(|matcher| agreement.check(matcher, &Tokenizer::Geo, "", &stored));
            assert!(intersects || !(contains || within));
        }
    }
    agreement.assert_both_outcomes(300);
}

#[test]
fn large_rings_are_compared() {
    let circle =
        |size| polygon(&Vec::from_iter((0..20_000).map(|i| travel([7.0, 50.0], f64::from(i) * TAU / 2e4, size))));
    assert!(holds(&circle(2.999), Within, &circle(3.0)));
}

#[test]
fn bad_arguments_name_their_fault() {
    let triangle = json!([[[0, 0], [1, 0], [0, 1], [0, 0]]]);
    let examples: [(GeoRelation, Json, &str); 8] = [
        (Near(0.0), json!([1, 2]), "above 0"),
        (Near(5.0), triangle, "needs a point"),
        (Within, json!([1, 2]), "need a polygon"),
        (Within, json!([[0, 0], [1, 0], [0, 1], [0, 0]]), "not those of a point"),
        (Within, json!([[[0, 0], [1, 0], [0, 1], [1, 1]]]), "not closed"),
        (Within, json!([[[0, 0], [180, 0], [0, 1], [0, 0]]]), "opposite points"),
        (Contains, json!("harbour"), "not those of a point"),
        (Contains, json!({"type": "LineString", "coordinates": [[0, 0], [1, 1]]}), "a LineString cannot"),
    ];
    for (relation, argument, fault) in examples {
        let error = Matcher::geo(relation, &argument).unwrap_err();
        assert!(error.kind.sqlstate().starts_with("22") && error.message.contains(fault), "{error}");
    }
}
