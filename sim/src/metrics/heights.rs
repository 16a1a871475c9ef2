//! The greatest height of a run, above the ground and above the sea.

use unet_protocol::Waypoint;

use super::Metrics;
use crate::checkers::above_ground::extremes;

fn raise(greatest: &mut Option<f64>, metres: f64) {
    if greatest.is_none_or(|greatest| metres > greatest) {
        // Positions are kept to 0.1 mm.
        *greatest = Some((metres * 1e4).round() / 1e4);
    }
}

impl Metrics {
    #[inline]
    pub(super) fn measure_height(&mut self, leg: [&Waypoint; 2]) {
        let ground = self.config.rules.air.ground();
        let z = leg[1].point.metres().z;
        let height_m = match ground.level() {
            Some(level) => z - level,
            None => extremes(ground, leg)[1].metres,
        };
        raise(&mut self.summary.max_height_m, height_m);
        if self.config.setup.network.terrain.is_some() {
            raise(&mut self.summary.max_altitude_m, z);
        }
    }
}
