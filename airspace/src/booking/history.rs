//! The plans of a whole network, kept so that a reader of a run can ask afterwards who was in whose way.
//!
//! An sNet's book works out every window that a question could need. This one is asked about few plans, so
//! it works out only the windows of steps that are near each other in both place and time.

use std::collections::VecDeque;

use unet_protocol::{Lookup, Plan, Profile, Span, Step, Time};

use super::slots::{occupancy, without_wait};
use crate::Airspace;
use crate::geometry::{Windows, ZoneId};

/// The caches start afresh at this size, as they must when every flight has its own speed.
const MOST_CACHED: usize = 400_000;

/// A range of starts at which one step of a plan would meet a step of another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clash {
    /// The first and the last start of the whole plan.
    pub starts: (Time, Time),
    pub step: Step,
    /// The number that the other plan was entered under.
    pub other: u32,
    pub other_step: Step,
}

/// A step at one speed.
#[derive(Clone, Copy)]
struct Shape {
    id: u32,
    zone: ZoneId,
    duration: Span,
    occupancy: Span,
}

/// One step of one plan.
#[derive(Clone, Copy)]
struct Passage {
    start: Time,
    /// When it can stand in nobody's way any more.
    past: Time,
    shape: u32,
    plan: u32,
    step: Step,
}

#[derive(Default)]
struct Zone {
    /// By start.
    passages: VecDeque<Passage>,
    longest: Span,
}

#[derive(Default)]
pub struct History {
    zones: Lookup<ZoneId, Zone>,
    /// For each plan entered.
    profiles: Vec<Profile>,
    shapes: Lookup<(Step, Profile), Shape>,
    shapes_met: u32,
    windows: Lookup<(u32, u32), Windows>,
}

impl History {
    /// Enters a plan, and gives its number, which counts from 0. Steps that were past by `forget_before` may
    /// be forgotten.
    pub fn enter(&mut self, air: &Airspace, plan: &Plan, forget_before: Time) -> u32 {
        if self.shapes.len() + self.windows.len() > MOST_CACHED {
            self.shapes.clear();
            self.windows.clear();
        }
        let number = self.profiles.len() as u32;
        self.profiles.push(plan.profile);
        for (zone, passage) in self.passages(air, plan, number) {
            let Zone { passages, longest } = self.zones.get_or_insert_with(zone, Zone::default);
            while passages.pop_front_if(|first| first.past < forget_before).is_some() {}
            let place = passages.partition_point(|earlier| earlier.start <= passage.start);
            passages.insert(place, passage);
            *longest = (passage.past - passage.start).max(*longest);
        }
        number
    }

    /// The clashes that `plan` would have if it started within `from..=until` instead, in the order of its
    /// steps. Only the plans that `counts` accepts are looked at.
    pub fn clashes(
        &mut self,
        air: &Airspace,
        plan: &Plan,
        (from, until): (Time, Time),
        counts: impl Fn(u32) -> bool,
    ) -> Vec<Clash> {
        let mut clashes = Vec::new();
        for (zone, mine) in self.passages(air, plan, u32::MAX) {
            let offset = mine.start - plan.start;
            let earliest = from + offset;
            let latest = until + (mine.past - plan.start);
            let (my_step, my_wait) = without_wait(mine.step);
            let zones = air.zones().neighbours(zone).iter().filter_map(|near| self.zones.get(near));
            for theirs in zones.flat_map(|near| near.during(earliest, latest)) {
                if !counts(theirs.plan) {
                    continue;
                }
                let (their_step, their_wait) = without_wait(theirs.step);
                let windows = self.windows.get_or_insert_with((mine.shape, theirs.shape), || {
                    air.windows((my_step, plan.profile), (their_step, self.profiles[theirs.plan as usize]))
                });
                for &(least, most) in windows.iter() {
                    let first = (theirs.start + least - my_wait - offset).max(from);
                    let last = (theirs.start + most + their_wait - offset).min(until);
                    if first <= last {
                        clashes.push(Clash {
                            starts: (first, last),
                            step: mine.step,
                            other: theirs.plan,
                            other_step: theirs.step,
                        });
                    }
                }
            }
        }
        clashes
    }

    /// The steps that a plan books, as [`Airspace::booked`] gives them, but from the durations known already.
    fn passages(&mut self, air: &Airspace, plan: &Plan, number: u32) -> Vec<(ZoneId, Passage)> {
        let mut passages = Vec::with_capacity(plan.steps.len());
        let mut add = |step: Step, start: Time| {
            let (instant, wait) = without_wait(step);
            let shape = self.shape(air, instant, plan.profile);
            let past = start + wait + shape.occupancy;
            passages.push((shape.zone, Passage { start, past, shape: shape.id, plan: number, step }));
            start + wait + shape.duration
        };
        let mut at = plan.start;
        for &step in plan.steps.iter() {
            at = add(step, at);
            if let Some(escape) = air.standby(step) {
                add(escape, at);
            }
        }
        passages
    }

    fn shape(&mut self, air: &Airspace, step: Step, profile: Profile) -> Shape {
        *self.shapes.get_or_insert_with((step, profile), || {
            self.shapes_met += 1;
            Shape {
                id: self.shapes_met,
                zone: air.zone(step),
                duration: air.duration(step, profile),
                occupancy: occupancy(air, step, profile),
            }
        })
    }
}

impl Zone {
    fn during(&self, from: Time, until: Time) -> impl Iterator<Item = &Passage> {
        let first = self.passages.partition_point(|passage| passage.start < from - self.longest);
        let begun = self.passages.range(first..).take_while(move |passage| passage.start <= until);
        begun.filter(move |passage| passage.past >= from)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use unet_protocol::{Ask, BookingId, Claim, EdgeId, FlightId, RouterId, Times};

    use super::*;
    use crate::spec::NetworkSpec;
    use crate::{Asker, Book};

    #[test]
    fn the_clashes_are_the_times_that_a_book_calls_taken() {
        let network = NetworkSpec::streets(&[[0.0, 0.0], [90.0, 0.0], [90.0, 90.0]], &[(0, 1, 0), (1, 2, 0)]);
        let air = &Airspace::new(network.into(), &Default::default(), &Default::default(), false).unwrap();
        let mut random = unet_protocol::stream(1, "history", 0);
        let mut history = History::default();
        let mut book = Book::default();
        let mut taken_s = 0.0;
        for flight in (0..60).map(FlightId) {
            let route = [[0, 2], [3, 1]][random.random_range(0..2)].map(EdgeId);
            let mut steps = air.steps_along(&route);
            if random.random() {
                let span = Span::seconds(random.random_range(1..20));
                steps.insert(1, Step::Hover { edge: route[0], level: 0, span });
            }
            let profile = Profile::new(random.random_range(3..6).into(), 4.0);
            let start = Time::from_secs(random.random_range(0..3000).into());
            let plan = Plan { start, profile, steps: steps.into() };
            let from = start - Span::seconds(100);

            let steps = air.booked(&plan).map(|(at, step)| (at - start, step)).collect();
            let asker = Asker { flight, profile, outranks: None };
            let taken = book.taken(air, asker, &Ask { steps, from, until: start });
            let asked = Times::between(from, start);
            let clashes = history.clashes(air, &plan, (from, start), |_| true);
            let found: Times = clashes.iter().map(|clash| clash.starts).collect();
            assert_eq!(asked.without(&found), asked.without(&taken));
            taken_s += found.intervals().iter().map(|&(first, last)| (last - first).secs()).sum::<f64>();

            history.enter(air, &plan, Time::DAWN);
            let booking = BookingId::new(flight, RouterId(0), 0);
            book.insert(air, Claim::new(booking, profile, start, air.booked(&plan).collect()));
        }
        assert!(taken_s > 300.0, "{taken_s}");
    }
}
