//! No two UAVs come closer than the separation.
//!
//! This works from true motion alone and shares no code with booking. UAVs fly straight between logged
//! positions, so each closest approach is exact. Time is cut into slabs only to find the pairs that are worth
//! looking at.

use std::collections::BTreeMap;
use std::sync::Arc;

use unet_protocol::{Event, FlightId, Lookup, Note, Span, Time, Waypoint, What};

use super::motion::{Approach, Bounds, Protected, Sample, TOLERANCE_M, closest};
use super::{Checker, Finding, Measures};
use crate::engine::RunConfig;
use crate::scenario::Scenario;

const SLAB: Span = Span::seconds(4);
/// Every airborne UAV has logged a position within this time.
const LAG: Span = Span::seconds(5);

struct Track {
    flight: FlightId,
    /// From the last one at or before the next slab's start.
    samples: Vec<Sample>,
    down: bool,
}

pub(super) struct SeparationChecker {
    protected: Protected,
    /// No two UAVs that are farther apart have lost separation.
    reach_m: f64,
    tracks: Vec<Track>,
    places: Lookup<FlightId, usize>,
    /// Samples and their tracks' places. Filing a slab's together lets the waits for memory overlap.
    unfiled: Vec<(usize, Sample)>,
    slab_start: Time,
    least_m: f64,
    losses: BTreeMap<[FlightId; 2], Approach>,
}

impl SeparationChecker {
    fn moved(&mut self, now: Time, flight: FlightId, waypoint: &Waypoint) {
        while !self.tracks.is_empty() && self.slab_start + SLAB + LAG < now {
            self.check_slab();
        }
        if self.tracks.is_empty() {
            self.slab_start = waypoint.at;
        }
        let place = *self.places.get_or_insert_with(flight, || {
            self.tracks.push(Track { flight, samples: Vec::new(), down: false });
            self.tracks.len() - 1
        });
        self.unfiled.push((place, Sample::from(waypoint)));
    }

    fn down(&mut self, flight: FlightId) {
        if let Some(&place) = self.places.get(&flight) {
            self.tracks[place].down = true;
        }
    }

    fn check_slab(&mut self) {
        for (place, sample) in self.unfiled.drain(..) {
            self.tracks[place].samples.push(sample);
        }
        let start = self.slab_start.secs();
        let end = (self.slab_start + SLAB).secs();
        self.slab_start += SLAB;
        let boxed = |(place, track): (usize, &Track)| Some((Bounds::of(&track.samples, start, end)?, place));
        let mut boxes: Vec<_> = self.tracks.iter().enumerate().filter_map(boxed).collect();
        boxes.sort_unstable_by(|(a, _), (b, _)| a.low.x.total_cmp(&b.low.x));
        for (index, (a, a_place)) in boxes.iter().enumerate() {
            // Looking as far as the least distance so far keeps that figure exact, however large it is.
            let reach_m = self.least_m.max(self.reach_m);
            for (b, b_place) in boxes[index + 1..].iter().take_while(|(b, _)| b.low.x <= a.high.x + reach_m) {
                if a.is_within(reach_m, b) {
                    self.check_pair(*a_place, *b_place, start, end);
                }
            }
        }
        self.forget_before(end);
    }

    fn check_pair(&mut self, a: usize, b: usize, start: f64, end: f64) {
        let a = &self.tracks[a];
        let b = &self.tracks[b];
        let (a, b) = if a.flight < b.flight { (a, b) } else { (b, a) };
        let Some(approach) = closest(&a.samples, &b.samples, start, end) else { return };
        self.least_m = self.least_m.min(approach.distance_m);
        if approach.distance_m < self.reach_m
            && let Some(approach) = self.protected.intrusion(&a.samples, &b.samples, start, end)
        {
            let worst = self.losses.entry([a.flight, b.flight]).or_insert(approach);
            if approach.distance_m < worst.distance_m {
                *worst = approach;
            }
        }
    }

    fn forget_before(&mut self, secs: f64) {
        let mut place = 0;
        while let Some(track) = self.tracks.get_mut(place) {
            let earlier = track.samples.partition_point(|sample| sample.secs < secs);
            if track.down && earlier == track.samples.len() {
                self.places.remove(&self.tracks.swap_remove(place).flight);
                if let Some(moved) = self.tracks.get(place) {
                    self.places.insert(moved.flight, place);
                }
            } else {
                track.samples.drain(..earlier.saturating_sub(1));
                place += 1;
            }
        }
    }
}

impl Checker for SeparationChecker {
    fn new(config: &Arc<RunConfig>) -> Option<Self> {
        let airspace = &config.setup.scenario.airspace;
        let protected = Protected::separation(airspace).grown(-TOLERANCE_M);
        airspace.has_geometry().then(|| Self {
            protected,
            reach_m: protected.reach_m(),
            tracks: Vec::new(),
            places: Lookup::default(),
            unfiled: Vec::new(),
            slab_start: Time::DAWN,
            least_m: f64::INFINITY,
            losses: BTreeMap::new(),
        })
    }

    fn why_unchecked() -> &'static str {
        "no geometry"
    }

    fn failure(scenario: &Scenario) -> String {
        format!("two UAVs came closer than {}", scenario.airspace.separation_in_words())
    }

    fn event(&mut self, event: &Event, _: &mut Vec<Finding>) {
        match (&event.what, event.actor.flight()) {
            (What::Moved(waypoint), Some(flight)) => self.moved(event.at, flight, waypoint),
            (What::Note(Note::Down { .. }), Some(flight)) => self.down(flight),
            _ => {}
        }
    }

    /// Finds each pair's worst loss.
    fn finish(&mut self, _: Time, found: &mut Vec<Finding>) {
        for track in &mut self.tracks {
            track.down = true;
        }
        while !self.tracks.is_empty() {
            self.check_slab();
        }
        for (flights, approach) in &self.losses {
            let what = format!("came within {:.3} m of each other", approach.distance_m);
            let finding = Finding::new(flights, Time::from_secs(approach.secs), what);
            found.push(finding.near(approach.position).with_distance(approach.distance_m));
        }
    }

    fn measure(&mut self, measures: &mut Measures) {
        measures.min_separation_m = self.least_m.is_finite().then_some(self.least_m);
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;
    use crate::checkers::tests::Script;

    /// Two UAVs cross at 40 m/s, `above` metres apart, half-way between two logged positions.
    fn crossing(above: f64) -> (f64, Vec<Finding>) {
        crossing_with("", above)
    }

    fn crossing_with(keys: &str, above: f64) -> (f64, Vec<Finding>) {
        let mut script = Script::new(keys);
        for secs in (0..40).map(f64::from) {
            let along = 40.0 * (secs - 20.5);
            script.moved(secs, 0, DVec3::new(along, 0.0, 0.0));
            script.moved(secs, 1, DVec3::new(0.0, along, above));
        }
        let (checker, found) = script.judge::<SeparationChecker>();
        (checker.least_m, found)
    }

    #[test]
    fn a_loss_between_two_logged_positions_is_found_exactly() {
        let (least_m, losses) = crossing(3.0);
        assert_eq!((least_m, losses.len()), (3.0, 1));
        assert_eq!(losses[0].at, Time::from_secs(20.5));
        assert_eq!(losses[0].position, Some(DVec3::new(0.0, 0.0, 1.5)));
    }

    #[test]
    fn a_cylinder_has_a_height_of_its_own() {
        assert_eq!(crossing_with("airspace.vertical_separation_m = 4", 4.0), (4.0, vec![]));
        assert_eq!(crossing_with("airspace.vertical_separation_m = 4", 3.9).1.len(), 1);
        assert_eq!(crossing_with("airspace.vertical_separation_m = 30", 29.0).1[0].distance_m, Some(29.0));
    }

    /// The leg cuts the rim, outside the sphere. At its closest point it is above the cylinder.
    #[test]
    fn a_loss_at_the_rim_of_a_cylinder_is_found() {
        let losses = |keys| {
            let mut script = Script::new(keys);
            script.moved(0.0, 0, DVec3::ZERO).moved(2.0, 0, DVec3::ZERO);
            script.moved(0.0, 1, DVec3::new(-10.0, 0.0, 12.0)).moved(2.0, 1, DVec3::new(20.0, 0.0, 5.0));
            script.findings::<SeparationChecker>().len()
        };
        assert_eq!(losses("airspace.separation_m = 9"), 0);
        assert_eq!(losses("airspace.separation_m = 9\nairspace.vertical_separation_m = 8"), 1);
        assert_eq!(losses("airspace.separation_m = 9\nairspace.vertical_separation_m = 7"), 0);
    }

    #[test]
    fn the_least_distance_is_exact_when_there_is_no_loss() {
        assert_eq!(crossing(10.0), (10.0, vec![]));
        assert_eq!(crossing(500.0), (500.0, vec![]));
    }
}
