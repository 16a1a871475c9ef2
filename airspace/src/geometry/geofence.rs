//! Which geozones a track comes near.

use glam::{DVec2, DVec3};
use rstar::primitives::{GeomWithData, Line, Rectangle};
use rstar::{AABB, RTree};

use super::segment::gap;
use crate::settings::AirspaceSettings;
use crate::spec::{Datum, Geozone};
use crate::terrain::Ground;

/// Beyond the margin. Other tools draw a zone's long sides and the ground a little differently.
const GUARD_M: f64 = 0.5;

/// A piece so short touches a zone if one end is beside it and the other at its height.
const FINEST_M: f64 = 0.25;

/// A side of a polygon, with the number of its ring. The outline is ring 0.
type Side = GeomWithData<Line<[f64; 2]>, usize>;

/// The geozones, indexed.
pub(crate) struct Geofence {
    zones: Vec<Geozone>,
    boxes: RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
    sides: Vec<RTree<Side>>,
    /// How far from a zone everything is planned, sideways and up and down.
    pub buffer_m: f64,
    /// The same for a line whose corners are yet to be rounded.
    pub sharp_buffer_m: f64,
}

fn around([a, b]: [DVec2; 2], reach_m: f64) -> AABB<[f64; 2]> {
    AABB::from_corners((a.min(b) - reach_m).to_array(), (a.max(b) + reach_m).to_array())
}

fn sides(zone: &Geozone) -> RTree<Side> {
    let of_ring = |(number, ring): (usize, &[[f64; 2]])| {
        let pairs = ring.iter().zip(ring.iter().cycle().skip(1));
        pairs.map(|(&from, &to)| Side::new(Line::new(from, to), number)).collect::<Vec<_>>()
    };
    RTree::bulk_load(zone.rings().enumerate().flat_map(of_ring).collect())
}

impl Geofence {
    pub fn new(zones: &[Geozone], settings: &AirspaceSettings) -> Self {
        let boxed = |(index, zone): (usize, &Geozone)| {
            let bounds = match zone.circle() {
                Some((centre, radius_m)) => around([centre.into(); 2], radius_m),
                None => AABB::from_points(&zone.outline_m),
            };
            GeomWithData::new(Rectangle::from_aabb(bounds), index)
        };
        Self {
            zones: zones.to_vec(),
            boxes: RTree::bulk_load(zones.iter().enumerate().map(boxed).collect()),
            sides: zones.iter().map(sides).collect(),
            buffer_m: settings.margin_m + GUARD_M,
            sharp_buffer_m: settings.margin_m + GUARD_M + settings.corner_cut_m(),
        }
    }

    pub fn zones(&self) -> &[Geozone] {
        &self.zones
    }

    /// The zones within `reach_m` of a track, seen from above.
    pub fn beside(&self, track: [DVec2; 2], reach_m: f64) -> impl Iterator<Item = usize> {
        self.candidates(track, reach_m).filter(move |&zone| self.is_beside(zone, track, reach_m))
    }

    fn candidates(&self, track: [DVec2; 2], reach_m: f64) -> impl Iterator<Item = usize> {
        self.boxes.locate_in_envelope_intersecting(around(track, reach_m)).map(|near| near.data)
    }

    fn is_beside(&self, zone: usize, track: [DVec2; 2], reach_m: f64) -> bool {
        if let Some((centre, radius_m)) = self.zones()[zone].circle() {
            return gap(track, [centre.into(); 2]) < radius_m + reach_m;
        }
        let mut near = self.sides[zone].locate_in_envelope_intersecting(around(track, reach_m));
        near.any(|side| gap(track, [side.geom().from.into(), side.geom().to.into()]) < reach_m)
            || self.covers(zone, track[0])
    }

    /// By each ring's winding number, so that an outline that crosses itself has no false holes.
    fn covers(&self, zone: usize, point: DVec2) -> bool {
        let mut windings = vec![0; 1 + self.zones()[zone].holes_m.len()];
        let eastwards = AABB::from_corners(point.to_array(), [f64::MAX, point.y]);
        for side in self.sides[zone].locate_in_envelope_intersecting(eastwards) {
            let [a, b] = [side.geom().from, side.geom().to].map(DVec2::from);
            let is_left = (b - a).perp_dot(point - a) > 0.0;
            windings[side.data] += match (a.y <= point.y, b.y <= point.y, is_left) {
                (true, false, true) => 1,
                (false, true, false) => -1,
                _ => 0,
            };
        }
        windings[0] != 0 && windings[1..].iter().all(|&winding| winding == 0)
    }

    /// The least z of a zone's floor and the greatest of its top, over ground between these two z.
    pub fn heights(&self, zone: usize, [lowest, highest]: [f64; 2]) -> [f64; 2] {
        let zone = &self.zones()[zone];
        let z = |height_m: f64, datum, ground: f64| match datum {
            Datum::Ground => ground + height_m,
            Datum::Sea => height_m,
        };
        let has_floor = |&lower_m: &f64| lower_m > 0.0 || zone.lower_above == Datum::Sea;
        [
            zone.lower_m.filter(has_floor).map_or(f64::MIN, |lower_m| z(lower_m, zone.lower_above, lowest)),
            zone.upper_m.map_or(f64::MAX, |upper_m| z(upper_m, zone.upper_above, highest)),
        ]
    }

    /// The zones within `reach_m` of a straight piece of flight, both sideways and in height.
    pub fn touched(&self, ground: &Ground, piece: [DVec3; 2], reach_m: f64) -> impl Iterator<Item = usize> {
        let candidates = self.candidates(piece.map(DVec3::truncate), reach_m);
        candidates.filter(move |&zone| self.touches(ground, zone, piece, reach_m))
    }

    /// A long piece may be beside a zone in one place and at its height in another, so it is halved.
    fn touches(&self, ground: &Ground, zone: usize, piece @ [from, to]: [DVec3; 2], reach_m: f64) -> bool {
        let track = piece.map(DVec3::truncate);
        let [floor, top] = self.heights(zone, ground.range(track, reach_m));
        let is_at_its_height = from.z.max(to.z) + reach_m > floor && from.z.min(to.z) - reach_m < top;
        if !is_at_its_height || !self.is_beside(zone, track, reach_m) {
            return false;
        }
        let middle = from.midpoint(to);
        from.distance(to) < FINEST_M
            || self.touches(ground, zone, [from, middle], reach_m)
            || self.touches(ground, zone, [middle, to], reach_m)
    }
}
