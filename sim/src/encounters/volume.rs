//! The space round one UAV that another must stay out of.

use std::f64::consts::PI;

use glam::DVec3;
use unet_airspace::settings::AirspaceSettings;

use crate::checkers::motion::{Protected, Sample, TOLERANCE_M, nearest_share};

/// What a run's summary counts pairs of flights for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hazard {
    Loss,
    Collision,
}

impl Hazard {
    /// Roughly its chance when two UAVs with this GPS error pass once, as close as plans may be.
    pub fn chance_when_closest(self, airspace: &AirspaceSettings, sigma_m: f64) -> f64 {
        let volume = Volume::of(self, airspace);
        let beside_m = volume.way_in(DVec3::X * airspace.planning_m()).length();
        let above_m = volume.way_in(DVec3::Z * airspace.vertical_planning_m()).length();
        let spare_m = beside_m.min(above_m);
        let variance = 2.0 * sigma_m * sigma_m;
        volume.rough_chance(spare_m * spare_m / (2.0 * variance), variance)
    }
}

/// A sphere, or an upright cylinder, round the origin.
#[derive(Clone, Copy)]
pub(super) struct Volume {
    radius_m: f64,
    half_height_m: Option<f64>,
    /// The checker has the last word: two UAVs must be within its volume, and nearer than `nearer_than_m`.
    protected: Protected,
    nearer_than_m: f64,
}

impl Volume {
    pub fn of(hazard: Hazard, airspace: &AirspaceSettings) -> Self {
        let tolerant = |distance_m: f64| (distance_m - TOLERANCE_M).max(0.0);
        let loss = Self {
            radius_m: tolerant(airspace.separation_m),
            half_height_m: airspace.vertical_separation_m.map(tolerant),
            protected: Protected::separation(airspace).grown(-TOLERANCE_M),
            nearer_than_m: f64::INFINITY,
        };
        let collision_m = airspace.collision_m;
        if hazard == Hazard::Loss || collision_m >= loss.outer_m() {
            return loss;
        }
        Self { radius_m: collision_m, half_height_m: None, nearer_than_m: collision_m, ..loss }
    }

    pub fn is_empty(self) -> bool {
        self.inner_m() <= 0.0
    }

    /// The radius of the largest sphere inside it.
    pub fn inner_m(self) -> f64 {
        self.half_height_m.map_or(self.radius_m, |half_m| half_m.min(self.radius_m))
    }

    /// The radius of the smallest sphere round it.
    pub fn outer_m(self) -> f64 {
        DVec3::new(self.radius_m, 0.0, self.half_height_m.unwrap_or(0.0)).length()
    }

    /// The chance of entering it by an offset of this rarity, and of this variance on each axis: a normal
    /// tail, times the chance of not passing to one side.
    pub fn rough_chance(self, rarity: f64, variance: f64) -> f64 {
        let tail = libm::exp(-rarity) / (1.0 + (1.0 + 4.0 * PI * rarity).sqrt());
        let area = self.inner_m() * self.inner_m();
        if area + variance > 0.0 { tail * area / (area + variance) } else { 0.0 }
    }

    /// The shortest move that takes this point into it.
    pub fn way_in(self, point: DVec3) -> DVec3 {
        let inside = match self.half_height_m {
            None => point.clamp_length_max(self.radius_m),
            Some(half_m) => {
                point.truncate().clamp_length_max(self.radius_m).extend(point.z.clamp(-half_m, half_m))
            }
        };
        inside - point
    }

    /// How far along a straight leg, from 0 to 1, lies its nearest point to the volume.
    pub fn nearest_share(self, from: DVec3, to: DVec3) -> f64 {
        if self.half_height_m.is_none() {
            return nearest_share(-from, to - from);
        }
        // The distance to a convex body is convex along a line.
        let distance = |share: f64| self.way_in(from.lerp(to, share)).length_squared();
        let mut low = 0.0;
        let mut high = 1.0;
        for _ in 0..20 {
            let middle = (low + high) / 2.0;
            if distance(middle + 1e-7) < distance(middle - 1e-7) { low = middle } else { high = middle }
        }
        if low == 0.0 { low } else { high }
    }

    /// Whether a straight leg passes through it.
    pub fn is_entered(self, from: DVec3, to: DVec3) -> bool {
        let nearest = from + (to - from) * nearest_share(-from, to - from);
        if nearest.length_squared() > self.outer_m() * self.outer_m() {
            return false;
        }
        let track = |from, to| [Sample { secs: 0.0, position: from }, Sample { secs: 1.0, position: to }];
        let intrusion =
            self.protected.intrusion(&track(from, to), &track(DVec3::ZERO, DVec3::ZERO), 0.0, 1.0);
        intrusion.is_some_and(|approach| approach.distance_m < self.nearer_than_m)
    }
}
