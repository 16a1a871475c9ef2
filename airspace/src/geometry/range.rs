//! How much of a UAV's range its steps use up.
//!
//! Range is a distance. Where it goes by energy, a step counts as the distance of calm cruising that takes as
//! much.

use unet_protocol::{NodeId, Profile, Step, Time, Waypoint};

use super::Geometry;
use super::polyline::length_m;
use super::stations::DESCENT_CORNERS;
use crate::performance::Energy;

impl Geometry {
    /// `None` if range goes by length, as it must where cruising is free.
    fn range_energy(&self, profile: Profile) -> Option<Energy> {
        let energy = self.performance.range_energy?.of(profile, self.performance.wind);
        (energy.cruise_wh_per_m() > 0.0).then_some(energy)
    }

    /// What a step uses, and if it is a swap, what it then uses of the next battery.
    /// Hovering counts as the distance that could be flown in its time.
    fn range_of_step_m(&self, step: Step, profile: Profile) -> (f64, Option<f64>) {
        let Some(energy) = self.range_energy(profile) else {
            return match step {
                Step::Hover { span, .. } => (span.secs() * profile.speed_mps(), None),
                Step::Swap { .. } => {
                    let points = self.points(step);
                    let (descent, climb) = points.split_at(DESCENT_CORNERS);
                    (length_m(descent), Some(length_m(climb)))
                }
                _ => (length_m(&self.points(step)), None),
            };
        };
        let used_m = |path: &[Waypoint]| energy.legs_wh(path).sum::<f64>() / energy.cruise_wh_per_m();
        let path = self.timed(step, profile, Time::ZERO);
        if !matches!(step, Step::Swap { .. }) {
            return (used_m(&path), None);
        }
        let is_the_stop =
            |leg: &[Waypoint]| leg[0].point == leg[1].point && self.stations.is_bay(leg[0].point);
        let stop = path.windows(2).position(is_the_stop).expect("a swap stops in its bay");
        (used_m(&path[..=stop]), Some(used_m(&path[stop + 1..])))
    }

    /// What these steps use in all.
    pub fn range_used_m(&self, steps: &[Step], profile: Profile) -> f64 {
        let parts = steps.iter().map(|&step| self.range_of_step_m(step, profile));
        parts.map(|(used_m, after_swap_m)| used_m + after_swap_m.unwrap_or(0.0)).sum()
    }

    /// The most that is used of one battery.
    pub fn longest_leg_m(&self, steps: &[Step], profile: Profile) -> u32 {
        let mut longest_m: f64 = 0.0;
        let mut leg_m = 0.0;
        for &step in steps {
            let (used_m, after_swap_m) = self.range_of_step_m(step, profile);
            leg_m += used_m;
            if let Some(climb_m) = after_swap_m {
                longest_m = longest_m.max(leg_m);
                leg_m = climb_m;
            }
        }
        longest_m.max(leg_m).ceil() as u32
    }

    /// The most that the way between a port and a bay of a station uses, down or up. It is 0 with no station.
    pub fn approach_m(&self, node: NodeId, profile: Profile) -> f64 {
        if self.range_energy(profile).is_none() {
            return self.stations.at(node).map_or(0.0, |station| station.approach_m);
        }
        self.swaps_at(node).map(|swap| self.longest_leg_m(&[swap], profile)).max().map_or(0.0, f64::from)
    }
}
