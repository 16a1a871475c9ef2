//! An sNet's reservation book.

use std::collections::{BTreeMap, BTreeSet};

use unet_protocol::{Ask, BookingId, Claim, Exit, FlightId, NodeId, Profile, Step, Time, Times, Uncompared};

use super::slots::{ShapeId, Slots, occupancy};
use crate::Airspace;

/// The index starts afresh when it has met this many shapes more than the airspace and the book account for.
const SPARE_SHAPES: usize = 50_000;

/// Whom free times are for. A flight's own bookings never stand in its way, since it flies only one of them.
#[derive(Clone, Copy, Debug)]
pub struct Asker {
    pub flight: FlightId,
    pub profile: Profile,
    /// Pass over bookings of a priority below this one whose flights start after this time.
    pub outranks: Option<(u8, Time)>,
}

impl Asker {
    fn of(claim: &Claim) -> Self {
        Self { flight: claim.booking.flight, profile: claim.profile, outranks: None }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Entry {
    claim: Claim,
    past: Time,
    shapes: Uncompared<Vec<ShapeId>>,
}

#[derive(Clone, Default)]
struct Index {
    slots: Slots,
    by_end: BTreeSet<(Time, BookingId)>,
    steps: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Book {
    claims: BTreeMap<BookingId, Entry>,
    index: Uncompared<Index>,
}

/// The site at which a step takes a place.
fn landing_site(air: &Airspace, step: Step) -> Option<NodeId> {
    match step {
        Step::Escape { edge, exit } if exit != Exit::Standby => Some(air.site(edge, exit)),
        _ => None,
    }
}

impl Book {
    pub fn get(&self, booking: BookingId) -> Option<&Claim> {
        self.claims.get(&booking).map(|entry| &entry.claim)
    }

    pub fn claims(&self) -> impl Iterator<Item = &Claim> {
        self.claims.values().map(|entry| &entry.claim)
    }

    pub fn is_empty(&self) -> bool {
        self.claims.is_empty()
    }

    /// Enters a claim without checking it, in place of any with its id.
    pub fn insert(&mut self, air: &Airspace, claim: Claim) {
        self.remove(claim.booking);
        let most_shapes = SPARE_SHAPES + 4 * air.zones().count() + 2 * self.index.steps;
        if self.index.slots.size() > most_shapes {
            self.rebuild_index(air);
        }
        let mut past = Time::DAWN;
        let mut shapes = Vec::with_capacity(claim.steps.len());
        for &step in claim.steps.iter() {
            let (shape, end) = self.index.slots.add(air, step, claim.profile, claim.booking);
            shapes.push(shape);
            past = past.max(end);
        }
        self.index.steps += claim.steps.len();
        self.index.by_end.insert((past, claim.booking));
        self.claims.insert(claim.booking, Entry { claim, past, shapes: Uncompared(shapes) });
    }

    fn rebuild_index(&mut self, air: &Airspace) {
        let old = std::mem::take(self);
        for entry in old.claims.into_values() {
            self.insert(air, entry.claim);
        }
    }

    pub fn remove(&mut self, booking: BookingId) -> Option<Claim> {
        let Entry { claim, past, shapes } = self.claims.remove(&booking)?;
        self.index.steps -= claim.steps.len();
        self.index.by_end.remove(&(past, booking));
        for (&(start, _), &shape) in claim.steps.iter().zip(shapes.iter()) {
            self.index.slots.free(shape, start, booking);
        }
        Some(claim)
    }

    /// The claim that is past soonest, and when.
    pub fn next_past(&self) -> Option<(Time, BookingId)> {
        self.index.by_end.first().copied()
    }

    /// Calls `found` with each range of start times, near `from..=until`, at which `step` would conflict.
    fn for_each_conflict(
        &mut self,
        air: &Airspace,
        asker: Asker,
        step: Step,
        (from, until): (Time, Time),
        mut found: impl FnMut(Time, Time, BookingId),
    ) {
        for (_, ranges) in self.index.slots.meetings(air, (step, asker.profile), (from, until)) {
            ranges.for_each(|(first, last, booking)| {
                let outranked = |(priority, after)| {
                    self.claims
                        .get(&booking)
                        .is_some_and(|other| other.claim.priority < priority && other.claim.start > after)
                };
                if booking.flight != asker.flight && !asker.outranks.is_some_and(outranked) {
                    found(first, last, booking);
                }
            });
        }
    }

    /// As [`Slots::meetings`].
    pub(super) fn meetings(
        &mut self,
        air: &Airspace,
        shape: (Step, Profile),
        starts: (Time, Time),
    ) -> impl Iterator<Item = (Step, impl Iterator<Item = (Time, Time, BookingId)>)> {
        self.index.slots.meetings(air, shape, starts)
    }

    /// The start times near `from..=until` at which `step` would find its landing site full.
    fn site_full(
        &self,
        air: &Airspace,
        asker: Asker,
        step: Step,
        (from, until): (Time, Time),
    ) -> Vec<(Time, Time)> {
        let Some(site) = landing_site(air, step) else { return Vec::new() };
        let descent = air.duration(step, asker.profile);
        let (capacity, dwell) = air.site_capacity();
        let nearby = self.index.slots.nearby(air, step, from + descent, until + descent + dwell);
        let others = nearby.filter(|&(_, other, _, booking)| {
            booking.flight != asker.flight && landing_site(air, other) == Some(site)
        });
        // The start times at which it would touch down together with each of the others.
        let mut together: Vec<Time> =
            others.map(|(start, other, profile, _)| start + air.duration(other, profile) - descent).collect();
        together.sort_unstable();
        if capacity == 0 {
            return vec![(from, until)];
        }
        together.windows(capacity).map(|full| (full[capacity - 1] - dwell, full[0] + dwell)).collect()
    }

    /// The start times within an ask's range that are taken.
    pub fn taken(&mut self, air: &Airspace, asker: Asker, ask: &Ask) -> Times {
        let mut taken = Vec::new();
        for &(delay, step) in &ask.steps {
            let range = (ask.from + delay, ask.until + delay);
            self.for_each_conflict(air, asker, step, range, |first, last, _| {
                taken.push((first - delay, last - delay))
            });
            for (first, last) in self.site_full(air, asker, step, range) {
                taken.push((first - delay, last - delay));
            }
        }
        taken.into()
    }

    /// The other flights' bookings that a claim conflicts with, each with the claim's first step that does.
    pub fn conflicts(&mut self, air: &Airspace, claim: &Claim) -> Vec<(BookingId, Time, Step)> {
        let asker = Asker::of(claim);
        let mut conflicts: Vec<(BookingId, Time, Step)> = Vec::new();
        for &(start, step) in claim.steps.iter().filter(|(start, _)| *start >= claim.branch) {
            self.for_each_conflict(air, asker, step, (start, start), |_, _, other| {
                if conflicts.iter().all(|known| known.0 != other) {
                    conflicts.push((other, start, step));
                }
            });
        }
        conflicts.sort_unstable_by_key(|&(other, start, _)| (start, other));
        conflicts
    }

    /// The bookings with a step close to `step` while it could be flown, if it starts within `from..=until`.
    /// They are all that could conflict with it, and more.
    pub fn near<'a>(
        &'a self,
        air: &'a Airspace,
        (step, profile): (Step, Profile),
        (from, until): (Time, Time),
    ) -> impl Iterator<Item = BookingId> + 'a {
        let until = until + occupancy(air, step, profile);
        self.index.slots.nearby(air, step, from, until).map(|(.., booking)| booking)
    }

    /// Whether the site that a claim lands at, if any, has a place for it.
    pub fn has_room(&self, air: &Airspace, claim: &Claim) -> bool {
        let asker = Asker::of(claim);
        claim.steps.iter().all(|&(start, step)| {
            let full = self.site_full(air, asker, step, (start, start));
            full.iter().all(|&(first, last)| start < first || last < start)
        })
    }
}

#[cfg(test)]
mod tests {
    use unet_protocol::{EdgeId, RouterId, Span};

    use super::*;
    use crate::settings::{AirspaceSettings, LandingSettings, Spacing};
    use crate::spec::NetworkSpec;

    const LANE: Step = Step::Lane(EdgeId(0));

    fn street(spacing: Spacing) -> Airspace {
        let network = NetworkSpec::streets(&[[0.0, 0.0], [200.0, 0.0]], &[(0, 1, 0)]);
        let landing = LandingSettings { capacity: 2, ..Default::default() };
        Airspace::new(network.into(), &AirspaceSettings { spacing, ..Default::default() }, &landing, false)
            .unwrap()
    }

    fn claim(flight: u32, secs: f64, step: Step, speed_mps: f64) -> Claim {
        let start = Time::from_secs(secs);
        let booking = BookingId::new(FlightId(flight), RouterId(0), 0);
        Claim::new(booking, Profile::new(speed_mps, speed_mps), start, [(start, step)].into())
    }

    fn first_free(book: &mut Book, air: &Airspace, speed_mps: f64, outranks: Option<(u8, Time)>) -> f64 {
        let ask = Ask {
            steps: vec![(Span::ZERO, LANE)],
            from: Time::from_secs(100.0),
            until: Time::from_secs(200.0),
        };
        let asker = Asker { flight: FlightId(9), profile: Profile::new(speed_mps, speed_mps), outranks };
        Times::between(ask.from, ask.until).without(&book.taken(air, asker, &ask)).first().unwrap().secs()
    }

    #[test]
    fn a_follower_waits_for_the_separation_or_for_t_min() {
        for (spacing, free) in [(Spacing::Exact, 102.5), (Spacing::Fixed, 105.0)] {
            let air = street(spacing);
            let mut book = Book::default();
            book.insert(&air, claim(0, 100.0, LANE, 4.0));
            assert!((first_free(&mut book, &air, 4.0, None) - free).abs() < 0.001);
            assert_eq!(book.conflicts(&air, &claim(1, free - 0.01, LANE, 4.0)).len(), 1);
            assert_eq!(first_free(&mut book, &air, 4.0, Some((1, Time::ZERO))), 100.0);
            book.remove(claim(0, 100.0, LANE, 4.0).booking);
            assert_eq!(first_free(&mut book, &air, 4.0, None), 100.0);
        }
    }

    #[test]
    fn a_faster_follower_waits_until_it_cannot_catch_up() {
        let air = street(Spacing::Exact);
        let mut book = Book::default();
        book.insert(&air, claim(0, 100.0, LANE, 4.0));
        let length = air.distance_m(&[LANE]);
        assert!(
            (first_free(&mut book, &air, 8.0, None) - (100.0 + length / 4.0 - (length - 10.0) / 8.0)).abs()
                < 0.001
        );
    }

    #[test]
    fn a_full_site_takes_nobody_until_a_place_is_cleared() {
        let air = street(Spacing::Exact);
        let mut book = Book::default();
        let escape = Step::Escape { edge: EdgeId(0), exit: Exit::End };
        book.insert(&air, claim(0, 0.0, escape, 4.0));
        assert!(book.has_room(&air, &claim(1, 20.0, escape, 4.0)));
        book.insert(&air, claim(1, 20.0, escape, 4.0));
        assert!(!book.has_room(&air, &claim(2, 119.0, escape, 4.0)));
        assert!(book.has_room(&air, &claim(2, 121.0, escape, 4.0)));
    }
}
