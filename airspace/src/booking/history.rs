//! The plans of a whole network, kept so that a reader of a run can ask afterwards who was in whose way.

use unet_protocol::{BookingId, Claim, FlightId, Plan, RouterId, Step, Time};

use super::Book;
use crate::Airspace;

/// One step of a plan, and a step of others that it would meet.
#[derive(Clone, Debug, PartialEq)]
pub struct Clash {
    pub step: Step,
    /// A hover's has no length.
    pub other_step: Step,
    /// For each such meeting, the first and the last start of the whole plan, and the number that the other
    /// plan was entered under.
    pub starts: Vec<(Time, Time, u32)>,
}

#[derive(Default)]
pub struct History {
    /// Each plan's number is the serial of its booking.
    book: Book,
    entered: u32,
}

impl History {
    /// Enters a plan, and gives its number, which counts from 0. Plans that were past by `forget_before` are
    /// forgotten.
    pub fn enter(&mut self, air: &Airspace, plan: &Plan, forget_before: Time) -> u32 {
        while let Some((_, booking)) = self.book.next_past().filter(|&(past, _)| past < forget_before) {
            self.book.remove(booking);
        }
        let number = self.entered;
        self.entered += 1;
        let claim = Claim::new(booking(number), plan.profile, plan.start, air.booked(plan).collect());
        self.book.insert(air, claim);
        number
    }

    /// The clashes that the plan of this number would have if it started within `from..=until` instead, in
    /// the order of its steps. Only the plans that `counts` accepts are looked at.
    pub fn clashes(
        &mut self,
        air: &Airspace,
        number: u32,
        (from, until): (Time, Time),
        counts: impl Fn(u32) -> bool,
    ) -> Vec<Clash> {
        let mut clashes = Vec::new();
        let Some(mine) = self.book.get(booking(number)).cloned() else { return clashes };
        for &(start, step) in mine.steps.iter() {
            let offset = start - mine.start;
            for (other_step, meetings) in
                self.book.meetings(air, (step, mine.profile), (from + offset, until + offset))
            {
                let of_the_plan = |(first, last, other): (Time, Time, BookingId)| {
                    ((first - offset).max(from), (last - offset).min(until), other.serial as u32)
                };
                let starts: Vec<_> = meetings.map(of_the_plan).filter(|&(.., other)| counts(other)).collect();
                if !starts.is_empty() {
                    clashes.push(Clash { step, other_step, starts });
                }
            }
        }
        clashes
    }
}

fn booking(number: u32) -> BookingId {
    BookingId::new(FlightId(0), RouterId(0), number.into())
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use unet_protocol::{Ask, EdgeId, Profile, Span, Times};

    use super::*;
    use crate::Asker;
    use crate::spec::NetworkSpec;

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
            let number = history.enter(air, &plan, Time::DAWN);
            let clashes = history.clashes(air, number, (from, start), |other| other != number);
            let starts = clashes.iter().flat_map(|clash| &clash.starts);
            let found: Times = starts.map(|&(first, last, _)| (first, last)).collect();
            assert_eq!(asked.without(&found), asked.without(&taken));
            taken_s += found.intervals().iter().map(|&(first, last)| (last - first).secs()).sum::<f64>();

            let booking = BookingId::new(flight, RouterId(0), 0);
            book.insert(air, Claim::new(booking, profile, start, air.booked(&plan).collect()));
        }
        assert!(taken_s > 300.0, "{taken_s}");
    }
}
