//! The space that is kept free round each UAV.

use glam::DVec3;

use crate::settings::AirspaceSettings;

/// A sphere, or an upright cylinder if it has a height.
#[derive(Clone, Copy, Debug)]
pub(super) struct Volume {
    pub radius_m: f64,
    pub half_height_m: Option<f64>,
}

impl Volume {
    pub fn planned(settings: &AirspaceSettings) -> Self {
        let half_height_m = settings.vertical_separation_m.map(|_| settings.vertical_planning_m());
        Self { radius_m: settings.planning_m(), half_height_m }
    }

    /// One that holds every point within `by_m` of this one.
    pub fn grown(self, by_m: f64) -> Self {
        Self { radius_m: self.radius_m + by_m, half_height_m: self.half_height_m.map(|half| half + by_m) }
    }

    #[inline]
    pub fn holds(self, offset: DVec3) -> bool {
        let radius_squared = self.radius_m * self.radius_m;
        match self.half_height_m {
            None => offset.length_squared() < radius_squared,
            Some(half_m) => offset.truncate().length_squared() < radius_squared && offset.z.abs() < half_m,
        }
    }
}
