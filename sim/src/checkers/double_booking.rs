//! No slot is booked twice: the plans that UAVs hold never conflict.
//!
//! It takes the plans that the UAVs have accepted, whatever the sNets believe, and measures how close their
//! paths come. It uses neither the conflict windows nor the book, so a fault in those cannot blind it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Weak};

use glam::DVec3;
use unet_airspace::Airspace;
use unet_airspace::settings::Spacing;
use unet_protocol::{EdgeId, Event, FlightId, Lookup, Note, Plan, Span, Step, Time, What};

use super::motion::{Approach, Bounds, Protected, Sample, TOLERANCE_M, booked_paths, path};
use super::{Checker, Finding};
use crate::engine::RunConfig;
use crate::scenario::Scenario;

/// Paths are filed by period and by square of the map, only to find the pairs that are worth measuring.
const PERIOD_S: f64 = 16.0;
const SQUARE_M: f64 = 512.0;

/// One path's part of a period.
struct Segment {
    flight: FlightId,
    bounds: Bounds,
    /// It is gone once its plan is given up.
    path: Weak<[Sample]>,
}

/// What a flight holds now.
struct Held {
    paths: Vec<Arc<[Sample]>>,
    entries: Vec<(EdgeId, Time)>,
}

pub(super) struct DoubleBookingChecker {
    air: Arc<Airspace>,
    protected: Protected,
    /// With fixed spacing, the least time between two entries into one edge.
    t_min: Option<Span>,
    held: Lookup<FlightId, Held>,
    periods: BTreeMap<i64, Lookup<[i64; 2], Vec<Segment>>>,
    entries: BTreeSet<(EdgeId, Time, FlightId)>,
}

/// For each other flight, the first place where the two plans are too close.
type Conflicts = BTreeMap<FlightId, Approach>;

fn note_conflict(conflicts: &mut Conflicts, other: FlightId, approach: Approach) {
    let first = conflicts.entry(other).or_insert(approach);
    if approach.secs < first.secs {
        *first = approach;
    }
}

fn period_of(secs: f64) -> i64 {
    (secs / PERIOD_S).floor() as i64
}

impl DoubleBookingChecker {
    fn given_up(&mut self, flight: FlightId) {
        for (edge, enter) in self.held.remove(&flight).into_iter().flat_map(|held| held.entries) {
            self.entries.remove(&(edge, enter, flight));
        }
    }

    fn adopted(&mut self, now: Time, flight: FlightId, plan: &Plan, found: &mut Vec<Finding>) {
        while let Some(past) = self.periods.first_entry().filter(|first| *first.key() < period_of(now.secs()))
        {
            past.remove();
        }
        let air = self.air.clone();
        let mut held = Held { paths: Vec::new(), entries: Vec::new() };
        let mut conflicts = Conflicts::new();
        match self.t_min {
            None => held.paths.extend(booked_paths(&air, plan).map(Arc::from)),
            // The paper's rule spaces the entries into each edge. Only a station's bays go by geometry.
            Some(t_min) => {
                for (start, _, step) in air.schedule(plan) {
                    match step {
                        Step::Lane(edge) => {
                            self.check_entry(edge, start, t_min, now, &mut conflicts);
                            held.entries.push((edge, start));
                        }
                        Step::Swap { .. } => {
                            let swap = Plan { start, profile: plan.profile, steps: [step].into() };
                            held.paths.push(path(&air, &swap).into());
                        }
                        _ => {}
                    }
                }
            }
        }
        // In flight, the step under way is the old plan's, and was judged with that.
        let mut starts = air.schedule(plan).map(|(start, ..)| start);
        let from = starts.find(|&start| start >= now).unwrap_or(Time::NEVER);
        for path in &held.paths {
            self.check_and_file(flight, path, now, from, &mut conflicts);
        }
        self.entries.extend(held.entries.iter().map(|&(edge, enter)| (edge, enter, flight)));
        self.held.insert(flight, held);
        for (other, approach) in conflicts {
            let what = format!("both held a slot for {:.3} s", approach.secs);
            let finding = Finding::new(&[other, flight], now, what).near(approach.position);
            found.push(Finding { planned: Some(Time::from_secs(approach.secs)), ..finding });
        }
    }

    fn check_entry(&self, edge: EdgeId, enter: Time, t_min: Span, now: Time, conflicts: &mut Conflicts) {
        let around = self.entries.range((edge, enter - t_min + Span::TICK, FlightId(0))..);
        let too_close = around.take_while(|&&(other, at, _)| other == edge && at < enter + t_min);
        for &(.., other) in too_close.filter(|_| enter >= now) {
            let position = self.air.lane(edge)[0].metres();
            note_conflict(conflicts, other, Approach { distance_m: 0.0, secs: enter.secs(), position });
        }
    }

    /// Measures a path from `from` on against the others' in each period, and files it among them.
    fn check_and_file(
        &mut self,
        flight: FlightId,
        path: &Arc<[Sample]>,
        now: Time,
        from: Time,
        conflicts: &mut Conflicts,
    ) {
        let too_close_m = self.protected.reach_m();
        let mut rest = &path[..];
        for period in period_of(path[0].secs.max(now.secs()))..=period_of(path[path.len() - 1].secs) {
            let start = period as f64 * PERIOD_S;
            let end = start + PERIOD_S;
            rest = &rest[rest.partition_point(|sample| sample.secs < start).saturating_sub(1)..];
            let Some(bounds) = Bounds::of(rest, start, end) else { continue };
            let squares = self.periods.entry(period).or_default();
            // Two boxes within that distance share a square once each has grown by half of it.
            for square in squares_under(&bounds, too_close_m / 2.0) {
                let filed = squares.get_or_insert_with(square, Vec::new);
                let near =
                    |other: &&Segment| other.flight != flight && bounds.is_within(too_close_m, &other.bounds);
                for other in filed.iter().filter(near) {
                    let Some(theirs) = other.path.upgrade() else { continue };
                    let begun = theirs.partition_point(|sample| sample.secs < start).saturating_sub(1);
                    if let Some(approach) =
                        self.protected.intrusion(rest, &theirs[begun..], start.max(from.secs()), end)
                    {
                        note_conflict(conflicts, other.flight, approach);
                    }
                }
                filed.push(Segment { flight, bounds, path: Arc::downgrade(path) });
            }
        }
    }
}

fn squares_under(bounds: &Bounds, grown_by_m: f64) -> impl Iterator<Item = [i64; 2]> + use<> {
    let square = |corner: DVec3| [corner.x, corner.y].map(|metres| (metres / SQUARE_M).floor() as i64);
    let [west, south] = square(bounds.low - grown_by_m);
    let [east, north] = square(bounds.high + grown_by_m);
    (west..=east).flat_map(move |x| (south..=north).map(move |y| [x, y]))
}

impl Checker for DoubleBookingChecker {
    fn new(config: &Arc<RunConfig>) -> Option<Self> {
        let airspace = &config.setup.scenario.airspace;
        Some(Self {
            air: config.rules.air.clone(),
            protected: Protected::planned(airspace).grown(-TOLERANCE_M),
            t_min: (airspace.spacing == Spacing::Fixed).then(|| Span::from_secs(airspace.t_min_s)),
            held: Lookup::default(),
            periods: BTreeMap::new(),
            entries: BTreeSet::new(),
        })
    }

    fn failure(_: &Scenario) -> String {
        "a slot was booked twice".into()
    }

    fn event(&mut self, event: &Event, found: &mut Vec<Finding>) {
        let (What::Note(note), Some(flight)) = (&event.what, event.actor.flight()) else { return };
        if matches!(note, Note::Adopted { .. } | Note::Dropped { .. } | Note::Down { .. }) {
            self.given_up(flight);
        }
        if let Note::Adopted { plan, booked: true, .. } = note {
            self.adopted(event.at, flight, plan, found);
        }
    }
}

#[cfg(test)]
mod tests {
    use unet_actors::Protocols;

    use super::*;
    use crate::checkers::Property;
    use crate::checkers::tests::{Script, booking};
    use crate::scenario::Source;

    #[test]
    fn a_slot_may_be_taken_again_only_after_it_is_given_up() {
        for (keys, apart_s) in
            [("", 2.5), ("airspace.margin_m = 5", 5.0), ("airspace.spacing = 'fixed'", 5.0)]
        {
            let mut script = Script::new(keys);
            let starts_s = [50.0, 50.0 + apart_s, 50.01 - apart_s];
            let [first, behind, too_close] = starts_s.map(|secs| script.plan(secs, &[0]));
            script.adopt(0.0, 0, &first);
            script.note(1.0, FlightId(0), Note::Dropped { booking: booking(0), displaced: false });
            script.adopt(2.0, 1, &first).adopt(3.0, 2, &behind);
            assert_eq!(script.findings::<DoubleBookingChecker>(), [], "{keys}");
            let found = script.adopt(4.0, 3, &too_close).findings::<DoubleBookingChecker>();
            assert_eq!(found.len(), 1, "{keys}");
            assert_eq!(found[0].flights, [FlightId(1), FlightId(3)]);
        }
    }

    /// Two UAVs hover over one port, a level apart. The airspace is laid out for a sphere.
    #[test]
    fn plans_are_held_to_the_cylinder() {
        for (vertical_m, conflicts) in [(20.0, 0), (20.1, 1)] {
            let mut script = Script::new("");
            let mut setup = crate::Setup::clone(&script.config.setup);
            setup.scenario.airspace.vertical_separation_m = Some(vertical_m);
            let air = script.config.rules.air.clone();
            script.config = RunConfig::new(&setup, &air, &Protocols::builtin(), &Default::default()).unwrap();
            for level in [0, 1] {
                let hover = Step::Hover { edge: EdgeId(0), level, span: Span::seconds(9) };
                let plan = script.plan_of(50.0, &[hover]);
                script.adopt(0.0, level as u32, &plan);
            }
            assert_eq!(script.findings::<DoubleBookingChecker>().len(), conflicts);
        }
    }

    /// The airspace's windows are those of fixed spacing, which are empty for all but two entries into one
    /// edge. The books agree with the windows, so only geometry shows the plans that cross at junctions.
    #[test]
    fn a_fault_planted_in_the_conflict_windows_is_found() {
        let text = "network.preset = 'paper'\ndemand.flights = 40\nairspace.junctions = 'flat'";
        let setup = Source::parse("test", text).unwrap().resolve().unwrap().setup;
        let double_bookings = |windows: Spacing| {
            let mut planted = setup.clone();
            planted.scenario.airspace.spacing = windows;
            let air = crate::airspace(&planted).unwrap();
            let run = crate::run(&setup, &air, &Protocols::builtin(), &Default::default(), &mut []).unwrap();
            run.summary.violations.iter().filter(|found| found.property == Property::DoubleBooking).count()
        };
        assert_eq!(double_bookings(Spacing::Exact), 0);
        assert!(double_bookings(Spacing::Fixed) > 0);
    }
}
