//! Parts of the map, which faults and changes are aimed at.

use glam::{DVec2, DVec3};
use rstar::primitives::{GeomWithData, Line};
use rstar::{AABB, RTree};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use unet_airspace::Name;

/// Part of the map: a circle, or polygons.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Area {
    /// A circle's centre, in local metres.
    pub centre_m: Option<[f64; 2]>,
    /// Or the node at its centre.
    pub node: Option<Name>,
    /// The circle's radius.
    pub radius_m: Option<f64>,
    /// Polygons, in local metres.
    pub polygons_m: Option<Vec<Vec<[f64; 2]>>>,
    /// A GeoJSON file of polygons, relative to the scenario.
    pub file: Option<String>,
}

/// An [`Area`] with its names resolved, seen from above.
#[derive(Clone, Debug)]
pub(crate) enum Region {
    Circle(DVec2, f64),
    Polygons(RTree<Side>),
}

/// One side of a polygon, with that polygon's number.
type Side = GeomWithData<Line<[f64; 2]>, usize>;

fn ends(side: &Side) -> [DVec2; 2] {
    [side.geom().from.into(), side.geom().to.into()]
}

impl Region {
    pub fn polygons(polygons: &[Vec<[f64; 2]>]) -> Self {
        let mut all = Vec::new();
        for (number, corners) in polygons.iter().enumerate() {
            let next = corners.iter().cycle().skip(1);
            all.extend(corners.iter().zip(next).map(|(&from, &to)| Side::new(Line::new(from, to), number)));
        }
        Self::Polygons(RTree::bulk_load(all))
    }

    pub fn contains(&self, point: DVec3) -> bool {
        let crosses = |&[a, b]: &[DVec2; 2]| {
            (a.y > point.y) != (b.y > point.y) && point.x < a.x + (b.x - a.x) * (point.y - a.y) / (b.y - a.y)
        };
        match self {
            Self::Circle(centre, radius_m) => centre.distance(point.truncate()) <= *radius_m,
            Self::Polygons(sides) => {
                // A ray from inside a polygon crosses an odd number of its sides.
                let ray = AABB::from_corners([point.x, point.y], [f64::MAX, point.y]);
                let crossed = sides.locate_in_envelope_intersecting(ray).filter(|side| crosses(&ends(side)));
                let mut polygons: Vec<_> = crossed.map(|side| side.data).collect();
                polygons.sort_unstable();
                polygons.chunk_by(PartialEq::eq).any(|crossings| crossings.len() % 2 == 1)
            }
        }
    }

    pub(super) fn touches(&self, line: &[DVec3]) -> bool {
        let meets = |segment: [DVec2; 2]| match self {
            Self::Circle(centre, radius_m) => unet_airspace::gap(segment, [*centre; 2]) <= *radius_m,
            Self::Polygons(sides) => {
                let bounds = AABB::from_corners(segment[0].into(), segment[1].into());
                sides
                    .locate_in_envelope_intersecting(bounds)
                    .any(|side| unet_airspace::gap(segment, ends(side)) == 0.0)
            }
        };
        self.contains(line[0]) || line.windows(2).any(|pair| meets([pair[0].truncate(), pair[1].truncate()]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_is_inside_if_any_polygon_holds_it_and_a_line_touches_by_any_side() {
        let square = |x: f64| vec![[x, 0.0], [x + 10.0, 0.0], [x + 10.0, 10.0], [x, 10.0]];
        let region = Region::polygons(&[square(0.0), square(5.0), square(30.0)]);
        let at = |x, y| DVec3::new(x, y, 50.0);
        let inside = [-1.0, 2.0, 7.0, 12.0, 20.0, 35.0, 41.0].map(|x| region.contains(at(x, 5.0)));
        assert_eq!(inside, [false, true, true, true, false, true, false]);
        assert!(region.touches(&[at(35.0, -5.0), at(35.0, 15.0)]));
        assert!(!region.touches(&[at(20.0, -5.0), at(20.0, 15.0), at(50.0, 15.0)]));
    }
}
