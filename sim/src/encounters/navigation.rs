//! One UAV's GPS errors, and the offsets from its track that they cause.
//!
//! The autopilot steers for the negative of the error, its *aim*. Aims are kept in standard deviations.

use glam::DVec3;
use rand::RngExt;
use rand_distr::StandardNormal;
use unet_actors::Rules;
use unet_protocol::{FlightId, Stream, stream};

use crate::Vehicle;
use crate::engine::{Autopilot, fix_period};

/// A fix, and its coefficient in a sum of aims.
pub(super) type Term = (usize, f64);

/// When the receivers take their fixes. An offset varies less between two fixes than at one, so this matters.
#[derive(Clone, Copy, Debug)]
pub enum FixTiming {
    /// As in a run. On a fixed timetable, a pair then always meets at the same point between two fixes.
    FromLaunch,
    /// At any time, as real receivers do. The turns of one seed are spread evenly.
    Drawn { seed: u64, turn: usize },
}

impl FixTiming {
    /// The share of a period by which a flight's first fix precedes its launch.
    pub(super) fn phase(self, flight: FlightId) -> f64 {
        let Self::Drawn { seed, turn } = self else { return 0.0 };
        let start: f64 = stream(seed, "fix timing", flight.0.into()).random();
        (start + turn as f64 * std::f64::consts::GOLDEN_RATIO).fract()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Navigation {
    pub sigma_m: f64,
    /// From one fix to the next.
    pub period_s: f64,
    /// The share of an error that the next fix keeps.
    pub kept: f64,
    autopilot: Autopilot,
}

impl Navigation {
    pub fn new(rules: &Rules, vehicle: &Vehicle, correlation_s: f64) -> Self {
        let period_s = fix_period(rules.report_interval).secs();
        Self {
            sigma_m: vehicle.gps_sigma_m,
            period_s,
            kept: libm::exp(-period_s / correlation_s),
            autopilot: Autopilot::of(vehicle.craft.profile, rules.fleet.airspeed_reserve),
        }
    }

    /// Fills `aims` from the Gauss-Markov process, tilted by exp(Σ coefficient × aim · `direction`) over the
    /// terms. Tilting a Gaussian moves its mean and nothing else: each fresh draw moves by its own
    /// coefficient in that sum.
    pub fn draw(&self, terms: &[Term], direction: DVec3, random: &mut Stream, aims: &mut [DVec3]) {
        aims.fill(DVec3::ZERO);
        if self.sigma_m == 0.0 {
            return;
        }
        for &(fix, coefficient) in terms {
            aims[fix] += direction * coefficient;
        }
        for fix in (1..aims.len()).rev() {
            aims[fix - 1] += aims[fix] * self.kept;
        }
        let renewed = (1.0 - self.kept * self.kept).sqrt();
        let mut last = DVec3::ZERO;
        for (fix, aim) in aims.iter_mut().enumerate() {
            let scale = if fix == 0 { 1.0 } else { renewed };
            let mut normal = || random.sample::<f64, _>(StandardNormal);
            let fresh = DVec3::new(normal(), normal(), normal()) + *aim * scale;
            last = last * self.kept + fresh * scale;
            *aim = last;
        }
    }

    /// The offset at each fix and at the one after the last. A UAV starts where its first fix puts it.
    pub fn fly(&self, aims: &[DVec3], offsets: &mut Vec<DVec3>) {
        self.fly_from(aims[0] * self.sigma_m, aims, offsets);
    }

    pub fn fly_from(&self, mut offset: DVec3, aims: &[DVec3], offsets: &mut Vec<DVec3>) {
        offsets.clear();
        offsets.push(offset);
        let mut drift = DVec3::ZERO;
        for &aim in aims {
            drift = self.autopilot.steer(aim * self.sigma_m - offset, DVec3::ZERO, drift, self.period_s);
            offset += drift * self.period_s;
            offsets.push(offset);
        }
    }
}
