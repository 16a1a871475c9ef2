//! No UAV flies above the height limit, and none into the terrain.
//!
//! Both checkers work from true motion and the ground's heights alone. Each reports a flight's worst moment.

use std::collections::BTreeMap;
use std::sync::Arc;

use unet_airspace::Airspace;
use unet_protocol::{Event, FlightId, Lookup, Note, Time, Waypoint, What};

use super::above_ground::{Height, extremes};
use super::motion::TOLERANCE_M;
use super::{Checker, Finding};
use crate::engine::RunConfig;
use crate::scenario::Scenario;

/// A UAV that touches down while it drifts slides over the ground, but its track is straight between fixes.
const TOUCHING_M: f64 = 0.5;

/// Finds how far each flight gets beyond a bound on its height.
struct Excursions {
    air: Arc<Airspace>,
    /// Where each airborne UAV last was.
    last: Lookup<FlightId, Waypoint>,
    worst: BTreeMap<FlightId, (f64, Height)>,
}

impl Excursions {
    fn new(config: &RunConfig) -> Self {
        Self { air: config.rules.air.clone(), last: Lookup::default(), worst: BTreeMap::new() }
    }

    /// From a leg's lowest and highest moment, `beyond` gives the one that is out of bounds, and by how far.
    fn event(&mut self, event: &Event, beyond: impl Fn([Height; 2]) -> Option<(f64, Height)>) {
        match (&event.what, event.actor.flight()) {
            (What::Moved(waypoint), Some(flight)) => {
                let last = self.last.insert(flight, *waypoint).unwrap_or(*waypoint);
                if let Some(found) = beyond(extremes(self.air.ground(), [&last, waypoint]))
                    && self.worst.get(&flight).is_none_or(|worst| found.0 > worst.0)
                {
                    self.worst.insert(flight, found);
                }
            }
            (What::Note(Note::Down { .. }), Some(flight)) => {
                self.last.remove(&flight);
            }
            _ => {}
        }
    }

    fn report(&self, found: &mut Vec<Finding>, what: impl Fn(f64) -> String) {
        for (&flight, (beyond_m, height)) in &self.worst {
            let finding = Finding::new(&[flight], height.at, what(height.metres));
            found.push(finding.near(height.position).with_distance(*beyond_m));
        }
    }
}

pub(super) struct HeightChecker {
    limit_m: f64,
    excursions: Excursions,
}

impl Checker for HeightChecker {
    fn new(config: &Arc<RunConfig>) -> Option<Self> {
        let limit_m = config.setup.scenario.airspace.max_height_m?;
        Some(Self { limit_m, excursions: Excursions::new(config) })
    }

    fn why_unchecked() -> &'static str {
        "no limit"
    }

    fn failure(scenario: &Scenario) -> String {
        match scenario.airspace.max_height_m {
            Some(limit_m) => format!("a UAV flew more than {limit_m} m above the ground"),
            None => "a UAV flew above the height limit".into(),
        }
    }

    fn event(&mut self, event: &Event, _: &mut Vec<Finding>) {
        self.excursions.event(event, |[_, highest]| {
            let over_m = highest.metres - self.limit_m;
            (over_m > TOLERANCE_M).then_some((over_m, highest))
        });
    }

    fn finish(&mut self, _: Time, found: &mut Vec<Finding>) {
        self.excursions.report(found, |height_m| format!("flew {height_m:.3} m above the ground"));
    }
}

pub(super) struct TerrainChecker(Excursions);

impl Checker for TerrainChecker {
    fn new(config: &Arc<RunConfig>) -> Option<Self> {
        config.setup.network.terrain.is_some().then(|| Self(Excursions::new(config)))
    }

    fn why_unchecked() -> &'static str {
        "none given"
    }

    fn failure(_: &Scenario) -> String {
        "a UAV flew into the ground".into()
    }

    fn event(&mut self, event: &Event, _: &mut Vec<Finding>) {
        self.0.event(event, |[lowest, _]| (lowest.metres < -TOUCHING_M).then_some((-lowest.metres, lowest)));
    }

    fn finish(&mut self, _: Time, found: &mut Vec<Finding>) {
        self.0.report(found, |height_m| format!("was {:.3} m beneath the ground", -height_m));
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;
    use crate::checkers::tests::Script;

    /// On the equator, with a post every 222.64 m east. The ground is at 100 m, save for a ridge of 160 m at
    /// x = 222.64 and a valley of 40 m at x = 667.92.
    const HILLS: &str = "
        network.origin = { lon = 0, lat = 0 }
        network.ground = { lon = -0.002, lat = 0.002, step_deg = [0.002, 0.004], z_m = [
            [100, 100, 160, 100, 40, 100], [100, 100, 160, 100, 40, 100]] }
    ";

    /// One leg, from before the ridge to beyond the valley.
    fn level_flight(keys: &str, z: f64) -> Script {
        let mut script = Script::new(keys);
        script.moved(0.0, 0, DVec3::new(0.0, 0.0, z)).moved(89.0, 0, DVec3::new(890.0, 0.0, z));
        script
    }

    #[test]
    fn a_flight_above_the_limit_is_found_and_one_at_it_is_not() {
        let keys = "airspace.max_height_m = 120";
        assert_eq!(level_flight(keys, 120.0).findings::<HeightChecker>(), []);
        let found = level_flight(keys, 120.5).findings::<HeightChecker>();
        assert_eq!((found.len(), found[0].distance_m), (1, Some(0.5)));
    }

    #[test]
    fn a_valley_between_two_logged_positions_takes_a_level_flight_above_the_limit() {
        let keys = format!("{HILLS}airspace.max_height_m = 120");
        assert_eq!(level_flight(&keys, 159.9).findings::<HeightChecker>(), []);
        let found = level_flight(&keys, 170.0).findings::<HeightChecker>();
        assert_eq!(found[0].what, "flew 130.000 m above the ground");
        assert!((found[0].at.secs() - 66.792).abs() < 0.01, "{found:?}");
    }

    #[test]
    fn a_ridge_between_two_logged_positions_is_hit() {
        assert_eq!(level_flight(HILLS, 160.0).findings::<TerrainChecker>(), []);
        let found = level_flight(HILLS, 150.0).findings::<TerrainChecker>();
        assert_eq!(found[0].what, "was 10.000 m beneath the ground");
    }

    /// Across a saddle, from one low post to the other, the ground rises to half the height of the others.
    #[test]
    fn a_hump_inside_one_cell_is_hit() {
        let mut script = Script::new(
            "network.origin = { lon = 0, lat = 0 }
             network.ground = { lon = 0, lat = 0, step_deg = [0.004, 0.004], z_m = [[0, 80], [80, 0]] }",
        );
        script.moved(0.0, 0, DVec3::new(0.0, 0.0, 39.0)).moved(9.0, 0, DVec3::new(311.7, -309.6, 39.0));
        assert!((script.findings::<TerrainChecker>()[0].distance_m.unwrap() - 1.0).abs() < 0.01);
    }
}
