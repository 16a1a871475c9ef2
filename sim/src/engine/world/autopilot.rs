//! How a UAV steers the position that it measures onto its plan.

use glam::DVec3;
use unet_protocol::Profile;

/// The least speed at which the autopilot corrects its position.
const CORRECTION_MPS: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Autopilot {
    /// The greatest speed of a correction.
    reserve_mps: f64,
    /// What plans leave of its acceleration. `None` for a point mass.
    accel_mps2: Option<f64>,
}

impl Autopilot {
    pub fn of(profile: Profile, airspeed_reserve: f64) -> Self {
        let reserve_mps = (profile.speed_mps() * airspeed_reserve).max(CORRECTION_MPS);
        Self { reserve_mps, accel_mps2: profile.spare_accel_mps2() }
    }

    /// Its velocity relative to its plan until the next fix, in `period_s`. `miss` leads from where it
    /// measures itself to where it should be, and `push` is the wind that it does not make up for.
    pub fn steer(self, miss: DVec3, push: DVec3, drift_before: DVec3, period_s: f64) -> DVec3 {
        let Some(accel_mps2) = self.accel_mps2 else {
            return (miss / period_s).clamp_length_max(self.reserve_mps) + push;
        };
        let change_mps = accel_mps2 * period_s.min(1.0);
        let speed_mps = closing_speed(miss.length(), change_mps, period_s).min(self.reserve_mps);
        let wanted = miss.normalize_or_zero() * speed_mps + push;
        drift_before + (wanted - drift_before).clamp_length_max(change_mps)
    }
}

/// The speed that closes `gap` exactly, if it then falls by `change` after each period until it is gone.
///
/// With n more periods of motion, the gap is period·(w + (w − change) + … + (w − n·change)).
pub(super) fn closing_speed(gap: f64, change: f64, period_s: f64) -> f64 {
    let more = (((1.0 + 8.0 * gap / (change * period_s)).sqrt() - 1.0) / 2.0).floor();
    gap / (period_s * (more + 1.0)) + change * more / 2.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jump_of_the_gps_is_followed_within_the_spare_acceleration_and_with_no_overshoot() {
        let autopilot = Autopilot::of(Profile::new(10.0, 3.0).with_accel(Some(3.0)), 0.5);
        for (jump_m, period_s) in [(0.3, 1.0), (7.0, 1.0), (200.0, 1.0), (7.0, 0.2)] {
            let mut miss = DVec3::X * jump_m;
            let mut drift = DVec3::ZERO;
            for _ in 0..100 {
                let next = autopilot.steer(miss, DVec3::ZERO, drift, period_s);
                assert!(next.distance(drift) <= 0.6 * period_s + 1e-9 && next.length() <= 5.0 + 1e-9);
                drift = next;
                miss -= drift * period_s;
                assert!(miss.x > -1e-9);
            }
            assert!(miss.length() < 1e-9, "{jump_m}: {miss}");
        }
    }
}
