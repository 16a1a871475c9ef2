//! When to command a change of speed, so that an aircraft that takes time over it ends up back on its plan.

/// That of every rotorcraft in BlueSky.
pub const ACCELERATION_MPS2: f64 = 3.5;

/// Motion along a route: from a start, a steady acceleration to the commanded speed, and then that speed.
#[derive(Clone, Copy)]
pub struct Ramp {
    pub start_s: f64,
    start_m: f64,
    start_mps: f64,
    commanded_mps: f64,
}

impl Ramp {
    pub fn steady(mps: f64) -> Self {
        Self { start_s: 0.0, start_m: 0.0, start_mps: mps, commanded_mps: mps }
    }

    /// The ramp that follows this one onto a plan that passes `at_m` at `at_s`, and goes on at `mps`.
    ///
    /// Centring it on `at_s` would do, except that a short stop ends before the aircraft has slowed down.
    pub fn joining(self, at_s: f64, at_m: f64, mps: f64) -> Self {
        let mut early_s = self.start_s;
        let mut late_s = self.end_s().max(at_s) + (mps - self.commanded_mps).abs() / ACCELERATION_MPS2;
        while late_s - early_s > 1e-5 {
            let start_s = early_s.midpoint(late_s);
            if self.slack_m(start_s, at_s, at_m, mps) > 0.0 {
                early_s = start_s;
            } else {
                late_s = start_s;
            }
        }
        self.changed(late_s, mps)
    }

    /// Whether the ramp onto that plan would have to start before this one does.
    pub fn is_too_late_for(self, at_s: f64, at_m: f64, mps: f64) -> bool {
        self.slack_m(self.start_s, at_s, at_m, mps) < -0.01
    }

    fn changed(self, start_s: f64, commanded_mps: f64) -> Self {
        let (start_m, start_mps) = self.at(start_s);
        Self { start_s, start_m, start_mps, commanded_mps }
    }

    /// How far from the plan a change at `start_s` leaves the aircraft. Positive if it comes too early.
    fn slack_m(self, start_s: f64, at_s: f64, at_m: f64, mps: f64) -> f64 {
        let ramp = self.changed(start_s, mps);
        let ahead_m = ramp.at(ramp.end_s()).0 - (at_m + mps * (ramp.end_s() - at_s));
        if mps > self.commanded_mps { ahead_m } else { -ahead_m }
    }

    /// When it has reached its speed.
    pub fn end_s(self) -> f64 {
        self.start_s + self.secs()
    }

    fn secs(self) -> f64 {
        (self.commanded_mps - self.start_mps).abs() / ACCELERATION_MPS2
    }

    /// The distance and the speed.
    fn at(self, time_s: f64) -> (f64, f64) {
        let elapsed_s = time_s - self.start_s;
        let ramp_s = elapsed_s.min(self.secs());
        let mps = self.start_mps + ramp_s * ACCELERATION_MPS2.copysign(self.commanded_mps - self.start_mps);
        (self.start_m + self.start_mps.midpoint(mps) * ramp_s + mps * (elapsed_s - ramp_s), mps)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_inside_the_braking_distance_is_too_late_to_stop_after() {
        let cruise = Ramp::steady(14.0);
        let slightly_faster = cruise.joining(10.0, 140.0, 14.02);
        assert!(
            slightly_faster.is_too_late_for(10.5, 147.01, 0.0) && !cruise.is_too_late_for(10.5, 147.01, 0.0)
        );
        assert!(!slightly_faster.is_too_late_for(13.0, 182.06, 0.0));
    }

    #[test]
    fn a_stop_of_any_length_costs_its_own_time() {
        let stopping = Ramp::steady(7.0).joining(10.0, 70.0, 0.0);
        assert!((stopping.start_s - 9.0).abs() < 1e-4);
        for stop_s in [0.1, 1.0, 20.0] {
            let (metres, mps) = stopping.joining(10.0 + stop_s, 70.0, 7.0).at(100.0);
            assert!((metres - 7.0 * (100.0 - stop_s)).abs() < 1e-3 && (mps - 7.0).abs() < 1e-9, "{stop_s}");
        }
    }
}
