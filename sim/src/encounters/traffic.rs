//! The tracks that a run's UAVs fly without GPS error, and the pairs of them that come near each other.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use glam::DVec3;
use unet_actors::Rules;
use unet_protocol::{Event, FlightId, What, mix};

use super::navigation::{FixTiming, Navigation};
use super::response::{Response, Responses};
use super::volume::Volume;
use crate::checkers::motion::{Bounds, Sample};
use crate::{Observer, Setup};

/// Pairs are looked for in slabs of time this long.
const SLAB_S: f64 = 4.0;
/// A position this near to the line through its neighbours is there only by rounding.
const STRAIGHT_M: f64 = 0.0003;

/// The same setup with perfect GPS. Its UAVs still declare the accuracy that they did.
pub fn without_gps_error(setup: &Setup) -> Setup {
    let mut setup = setup.clone();
    let scenario = &mut setup.scenario;
    for kind in &mut scenario.fleet.types {
        let sigma_m = kind.gps_sigma_m.take();
        kind.gps_accuracy_m = kind.gps_accuracy_m.or(sigma_m);
    }
    scenario.fleet.gps_accuracy_m.get_or_insert(scenario.gps.sigma_m);
    scenario.gps.sigma_m = 0.0;
    setup
}

/// Keeps the corners of every UAV's true track.
#[derive(Default)]
pub struct Tracker(pub(super) BTreeMap<FlightId, Vec<Sample>>);

impl Observer for Tracker {
    fn observe(&mut self, events: &[Event], _: &[u8]) -> io::Result<()> {
        for event in events {
            let (What::Moved(waypoint), Some(flight)) = (&event.what, event.actor.flight()) else { continue };
            let next = Sample::from(waypoint);
            let samples = self.0.entry(flight).or_default();
            if let [.., before, last] = samples[..]
                && between(&before, &next, last.secs).distance(last.position) < STRAIGHT_M
            {
                samples.pop();
            }
            samples.push(next);
        }
        Ok(())
    }
}

fn between(from: &Sample, to: &Sample, secs: f64) -> DVec3 {
    from.position.lerp(to.position, (secs - from.secs) / (to.secs - from.secs))
}

pub(super) struct Track {
    /// At least two.
    pub samples: Vec<Sample>,
    /// At its launch, or less than a period before.
    first_fix_s: f64,
    pub navigation: Navigation,
    pub response: Arc<Response>,
}

impl Track {
    pub fn launch_s(&self) -> f64 {
        self.samples[0].secs
    }

    pub fn end_s(&self) -> f64 {
        self.samples[self.samples.len() - 1].secs
    }

    /// Its samples from the start of the leg that it flies at this time.
    pub fn rest(&self, secs: f64) -> &[Sample] {
        let next = self.samples.partition_point(|sample| sample.secs <= secs);
        &self.samples[next.clamp(1, self.samples.len() - 1) - 1..]
    }

    pub fn position(&self, secs: f64) -> DVec3 {
        let rest = self.rest(secs);
        between(&rest[0], &rest[1], secs)
    }

    pub fn velocity(&self, secs: f64) -> DVec3 {
        let rest = self.rest(secs);
        (rest[1].position - rest[0].position) / (rest[1].secs - rest[0].secs)
    }

    /// When it takes the fix of this number.
    pub fn fix_s(&self, fix: usize) -> f64 {
        self.first_fix_s + fix as f64 * self.navigation.period_s
    }

    /// The number of the last fix at or before this time, and the share of the way to the next.
    pub fn fix(&self, secs: f64) -> (usize, f64) {
        let fixes = ((secs - self.first_fix_s) / self.navigation.period_s).max(0.0);
        (fixes as usize, fixes - (fixes as usize) as f64)
    }
}

/// Two tracks, and the time outside which they are more than `reach_m` from losing the volume between them.
#[derive(Clone, Copy)]
pub(super) struct Meeting {
    pub tracks: [usize; 2],
    pub start_s: f64,
    pub end_s: f64,
    pub reach_m: f64,
}

/// In order of launch.
pub(super) struct Traffic(pub Vec<Track>);

impl Traffic {
    pub fn new(
        tracker: Tracker,
        timing: FixTiming,
        setup: &Setup,
        rules: &Rules,
        responses: &Responses,
    ) -> Self {
        let correlation_s = setup.scenario.gps.correlation_s;
        let track = |(flight, samples): (FlightId, Vec<Sample>)| {
            let mut vehicle = setup.vehicle(flight);
            let navigation = Navigation::new(rules, &vehicle, correlation_s);
            // Each request may have a speed of its own, and a response need only be nearly right.
            let speed = &mut vehicle.craft.profile.speed_mmps;
            *speed -= *speed % 10u32.pow(speed.ilog10().saturating_sub(1));
            let response = responses.of(Navigation::new(rules, &vehicle, correlation_s));
            let first_fix_s = samples[0].secs - timing.phase(flight) * navigation.period_s;
            Track { samples, first_fix_s, navigation, response }
        };
        let mut tracks: Vec<_> = tracker.0.into_iter().filter(|flown| flown.1.len() > 1).map(track).collect();
        tracks.sort_by(|a, b| a.launch_s().total_cmp(&b.launch_s()));
        Self(tracks)
    }

    pub fn fingerprint(&self) -> u64 {
        let numbers = self.0.iter().flat_map(|track| {
            let sigma_m = track.navigation.sigma_m;
            let timed = move |sample: &Sample| sample.position.extend(sample.secs).to_array();
            track.samples.iter().flat_map(timed).chain([sigma_m])
        });
        numbers.fold(0, |hash, number| mix(hash, number.to_bits()))
    }

    /// Of all the UAVs together.
    pub fn fixes(&self) -> f64 {
        self.0.iter().map(|track| (track.end_s() - track.launch_s()) / track.navigation.period_s).sum()
    }

    /// Every pair that offsets of up to this rarity might bring within the volume, and some more.
    pub fn meetings(&self, volume: Volume, rarity: f64) -> Vec<Meeting> {
        let mut meetings: BTreeMap<[usize; 2], Meeting> = BTreeMap::new();
        let reach_m = |a_m: f64, b_m: f64| (2.0 * rarity * (a_m * a_m + b_m * b_m)).sqrt();
        let spread_m = |place: usize| self.0[place].response.spread_m;
        let widest_m = (0..self.0.len()).map(spread_m).fold(0.0, f64::max);
        self.for_each_slab(|start_s, end_s, boxes| {
            for (index, &(a_box, a)) in boxes.iter().enumerate() {
                let last_x = a_box.high.x + volume.outer_m() + reach_m(spread_m(a), widest_m);
                for &(b_box, b) in boxes[index + 1..].iter().take_while(|other| other.0.low.x <= last_x) {
                    let reach_m = reach_m(spread_m(a), spread_m(b));
                    if a_box.is_within(volume.outer_m() + reach_m, &b_box) {
                        let tracks = [a.min(b), a.max(b)];
                        let first = Meeting { tracks, start_s, end_s, reach_m };
                        meetings.entry(tracks).or_insert(first).end_s = end_s;
                    }
                }
            }
        });
        meetings.into_values().collect()
    }

    /// Gives each slab's start and end, and a box round each track in it, from west to east.
    fn for_each_slab(&self, mut visit: impl FnMut(f64, f64, &[(Bounds, usize)])) {
        let mut waiting = self.0.iter().enumerate().peekable();
        let mut aloft: Vec<(usize, &Track)> = Vec::new();
        let mut start_s = 0.0;
        loop {
            if aloft.is_empty() {
                let Some((_, next)) = waiting.peek() else { return };
                start_s = next.launch_s();
            }
            let end_s = start_s + SLAB_S;
            aloft.extend(std::iter::from_fn(|| waiting.next_if(|(_, track)| track.launch_s() <= end_s)));
            let boxed = |&(place, track): &(usize, &Track)| {
                Some((Bounds::of(track.rest(start_s), start_s, end_s)?, place))
            };
            let mut boxes: Vec<_> = aloft.iter().filter_map(boxed).collect();
            boxes.sort_by(|a, b| a.0.low.x.total_cmp(&b.0.low.x));
            visit(start_s, end_s, &boxes);
            aloft.retain(|(_, track)| track.end_s() > end_s);
            start_s = end_s;
        }
    }
}
