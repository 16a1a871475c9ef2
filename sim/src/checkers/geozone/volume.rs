//! The checkers' own geometry of geozones. It shares no code with the planners'.

use std::collections::BTreeSet;
use std::sync::Arc;

use glam::{DVec2, DVec3};
use rstar::primitives::{GeomWithData, Line, Rectangle};
use rstar::{AABB, PointDistance, RTree};
use unet_airspace::Airspace;
use unet_airspace::spec::{Datum, Geozone, NetworkSpec};
use unet_airspace::terrain::Ground;
use unet_protocol::Step;

/// A leg is halved until it is this short. One that cannot be shown to be outside by then is inside.
const PRECISION_M: f64 = 0.005;

/// A protocol need not plan nearer to a zone than the margin, this, and the room to round a corner.
const SPARE_M: f64 = 1.0;
/// That room, in planning distances.
const ROUNDING: f64 = 0.15;

type Ring = RTree<Line<[f64; 2]>>;

pub(in crate::checkers) struct Volumes {
    network: Arc<NetworkSpec>,
    boxes: RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
    /// For each zone, its outline and then its holes.
    rings: Vec<Vec<Ring>>,
}

fn ring(corners: &[[f64; 2]]) -> Ring {
    let side = |index: usize| Line::new(corners[index], corners[(index + 1) % corners.len()]);
    RTree::bulk_load((0..corners.len()).map(side).filter(|side| side.from != side.to).collect())
}

/// Whether the ring goes round a place: more of its sides pass north of it one way than the other.
fn surrounds(ring: &Ring, place: DVec2) -> bool {
    let northwards = AABB::from_corners(place.to_array(), [place.x, f64::MAX]);
    let passes = |side: &Line<[f64; 2]>| {
        let [a, b] = [side.from, side.to].map(DVec2::from);
        let is_north = || a.y + (b.y - a.y) * (place.x - a.x) / (b.x - a.x) > place.y;
        if (a.x > place.x) != (b.x > place.x) && is_north() { (b.x - a.x).signum() } else { 0.0 }
    };
    ring.locate_in_envelope_intersecting(northwards).map(passes).sum::<f64>() != 0.0
}

impl Volumes {
    pub fn new(network: &Arc<NetworkSpec>) -> Self {
        let boxed = |(index, zone): (usize, &Geozone)| {
            let corners = zone.circle().map(|([x, y], r)| [[x - r, y - r], [x + r, y + r]]);
            let bounds = AABB::from_points(corners.iter().flatten().chain(&zone.outline_m));
            GeomWithData::new(bounds.into(), index)
        };
        Self {
            network: network.clone(),
            boxes: RTree::bulk_load(network.geozones.iter().enumerate().map(boxed).collect()),
            rings: network.geozones.iter().map(|zone| zone.rings().map(ring).collect()).collect(),
        }
    }

    /// The zones that a leg may come within `reach_m` of.
    pub fn around(&self, [from, to]: [DVec3; 2], reach_m: f64) -> impl Iterator<Item = usize> {
        let low = from.min(to).truncate() - reach_m;
        let high = from.max(to).truncate() + reach_m;
        self.boxes
            .locate_in_envelope_intersecting(AABB::from_corners(low.into(), high.into()))
            .map(|it| it.data)
    }

    /// The zones that a step passes so near that a protocol may do without it.
    pub fn near_step(&self, air: &Airspace, step: Step) -> BTreeSet<usize> {
        let settings = air.settings();
        self.reached_by(air, step, settings.margin_m + SPARE_M + ROUNDING * settings.planning_m())
    }

    /// The zones within `reach_m` of a step.
    pub fn reached_by(&self, air: &Airspace, step: Step, reach_m: f64) -> BTreeSet<usize> {
        let mut zones = BTreeSet::new();
        for pair in air.points(step).windows(2) {
            let leg = [pair[0].metres(), pair[1].metres()];
            let is_reached =
                |&zone: &usize| self.entry(air.ground(), zone, leg, [0.0, 1.0], reach_m).is_some();
            zones.extend(self.around(leg, reach_m).filter(is_reached));
        }
        zones
    }

    /// Whether a place is no farther than `reach_m` from a zone, seen from above.
    fn is_within(&self, zone: usize, place: DVec2, reach_m: f64) -> bool {
        if let Some((centre, radius_m)) = self.network.geozones[zone].circle() {
            return place.distance(centre.into()) <= radius_m + reach_m;
        }
        let rings = &self.rings[zone];
        let is_near = |ring: &Ring| {
            let nearest = ring.nearest_neighbor(place.to_array());
            nearest.is_some_and(|side| side.distance_2(&place.to_array()) <= reach_m * reach_m)
        };
        rings.iter().any(is_near)
            || surrounds(&rings[0], place) && !rings[1..].iter().any(|hole| surrounds(hole, place))
    }

    /// Whether all of a leg is more than `reach_m` under a zone's floor, or as far over its top.
    fn is_under_or_over(&self, ground: &Ground, zone: usize, leg: [DVec3; 2], reach_m: f64) -> bool {
        let Geozone { lower_m, lower_above, upper_m, upper_above, .. } = self.network.geozones[zone];
        let [valley, hill] = ground.range(leg.map(DVec3::truncate), reach_m);
        let highest_m = leg[0].z.max(leg[1].z) - if lower_above == Datum::Ground { valley } else { 0.0 };
        let lowest_m = leg[0].z.min(leg[1].z) - if upper_above == Datum::Ground { hill } else { 0.0 };
        // Nothing passes under a floor on the ground, although a GPS error can take a UAV below it.
        let floor_m = lower_m.filter(|&lower_m| lower_above == Datum::Sea || lower_m > 0.0);
        floor_m.is_some_and(|floor_m| highest_m + reach_m < floor_m)
            || upper_m.is_some_and(|top_m| lowest_m - reach_m > top_m)
    }

    /// The first share of a leg, between two, at which it is within `reach_m` of a zone.
    pub fn entry(
        &self,
        ground: &Ground,
        zone: usize,
        leg @ [from, to]: [DVec3; 2],
        shares: [f64; 2],
        reach_m: f64,
    ) -> Option<f64> {
        let part @ [start, end] = shares.map(|share| from.lerp(to, share));
        let half_m = start.truncate().distance(end.truncate()) / 2.0;
        if self.is_under_or_over(ground, zone, part, reach_m)
            || !self.is_within(zone, start.midpoint(end).truncate(), half_m + reach_m)
        {
            return None;
        }
        if start.distance(end) < PRECISION_M {
            return Some(shares[0]);
        }
        let middle = shares[0].midpoint(shares[1]);
        let entry = |half| self.entry(ground, zone, leg, half, reach_m);
        entry([shares[0], middle]).or_else(|| entry([middle, shares[1]]))
    }
}
