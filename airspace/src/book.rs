//! An sNet's reservation book.

use std::collections::{BTreeMap, BTreeSet};

use unet_protocol::{
    Ask, BookingId, Claim, Exit, FlightId, Incidental, Lookup, NodeId, Profile, Span, Step, Time, Times,
};

use crate::Airspace;
use crate::settings::Spacing;
use crate::window::Windows;
use crate::zones::ZoneId;

/// Remembered windows are dropped past this many, which bounds a book's memory on a large map.
const MOST_WINDOWS: usize = 50_000;

/// Whom free times are for. A flight's own bookings never stand in its way, since it flies only one of them.
#[derive(Clone, Copy, Debug)]
pub struct Asker {
    pub flight: FlightId,
    pub profile: Profile,
    /// Pass over bookings of a priority below this one whose flights start after this time.
    pub outranks: Option<(u8, Time)>,
}

#[derive(Clone, Copy)]
struct Entry {
    start: Time,
    /// When it can stand in nobody's way any more.
    end: Time,
    step: Step,
    profile: Profile,
    booking: BookingId,
}

/// One zone's entries, by start.
#[derive(Clone, Default)]
struct Page {
    entries: Vec<Entry>,
    longest: Span,
}

#[derive(Clone, Default)]
struct Index {
    pages: Lookup<ZoneId, Page>,
    by_end: BTreeSet<(Time, BookingId)>,
    windows: Lookup<[(Step, Profile); 2], Windows>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Book {
    /// Each claim, and when it is past.
    claims: BTreeMap<BookingId, (Claim, Time)>,
    index: Incidental<Index>,
}

/// How long after its start a step can stand in another's way.
fn reach(air: &Airspace, step: Step, profile: Profile) -> Span {
    let rounding = Span::TICK * 2;
    let flown = air.duration(step, profile) + rounding;
    match step {
        Step::Escape { .. } => flown + air.sites.dwell,
        _ if air.settings.spacing == Spacing::Fixed => flown.max(Span::from_secs(air.settings.t_min_s)),
        _ => flown,
    }
}

/// A hover's windows are an instant's, stretched by its span. Other steps stay as they are.
fn without_wait(step: Step) -> (Step, Span) {
    match step {
        Step::Hover { edge, level, span } => (Step::Hover { edge, level, span: Span::ZERO }, span),
        _ => (step, Span::ZERO),
    }
}

/// The site at which a step takes a place.
fn berth(air: &Airspace, step: Step) -> Option<NodeId> {
    match step {
        Step::Escape { edge, exit } if exit != Exit::Standby => Some(air.site(edge, exit)),
        _ => None,
    }
}

/// The entries near `step` whose time overlaps `from..=until`.
fn nearby<'a>(
    pages: &'a Lookup<ZoneId, Page>,
    air: &'a Airspace,
    step: Step,
    from: Time,
    until: Time,
) -> impl Iterator<Item = &'a Entry> {
    air.zones.neighbours[air.zone(step).0 as usize].iter().filter_map(|zone| pages.get(zone)).flat_map(
        move |page| {
            let later =
                &page.entries[page.entries.partition_point(|entry| entry.start < from - page.longest)..];
            later.iter().take_while(move |entry| entry.start <= until).filter(move |entry| entry.end >= from)
        },
    )
}

impl Book {
    pub fn get(&self, booking: BookingId) -> Option<&Claim> {
        self.claims.get(&booking).map(|(claim, _)| claim)
    }

    pub fn claims(&self) -> impl Iterator<Item = &Claim> {
        self.claims.values().map(|(claim, _)| claim)
    }

    pub fn is_empty(&self) -> bool {
        self.claims.is_empty()
    }

    /// Enters a claim without checking it, in place of any with its id.
    pub fn insert(&mut self, air: &Airspace, claim: Claim) {
        self.remove(air, claim.booking);
        let mut past = Time::DAWN;
        for &(start, step) in claim.steps.iter() {
            let reach = reach(air, step, claim.profile);
            let page = self.index.pages.get_or_insert_with(air.zone(step), Page::default);
            let entry =
                Entry { start, end: start + reach, step, profile: claim.profile, booking: claim.booking };
            page.entries.insert(page.entries.partition_point(|other| other.start <= start), entry);
            page.longest = page.longest.max(reach);
            past = past.max(entry.end);
        }
        self.index.by_end.insert((past, claim.booking));
        self.claims.insert(claim.booking, (claim, past));
    }

    pub fn remove(&mut self, air: &Airspace, booking: BookingId) -> Option<Claim> {
        let (claim, past) = self.claims.remove(&booking)?;
        self.index.by_end.remove(&(past, booking));
        for &(start, step) in claim.steps.iter() {
            let Some(page) = self.index.pages.get_mut(&air.zone(step)) else { continue };
            let first = page.entries.partition_point(|entry| entry.start < start);
            if let Some(offset) = page.entries[first..].iter().position(|entry| entry.booking == booking) {
                page.entries.remove(first + offset);
            }
        }
        Some(claim)
    }

    /// The claim that is past soonest, and when.
    pub fn next_past(&self) -> Option<(Time, BookingId)> {
        self.index.by_end.first().copied()
    }

    /// Calls `found` with each range of start times, near `from..=until`, at which `step` would conflict.
    fn clashes(
        &mut self,
        air: &Airspace,
        asker: Asker,
        step: Step,
        (from, until): (Time, Time),
        mut found: impl FnMut(Time, Time, BookingId),
    ) {
        let Index { pages, windows, .. } = &mut *self.index;
        if windows.len() > MOST_WINDOWS {
            windows.clear();
        }
        let (mine, my_wait) = without_wait(step);
        for entry in nearby(pages, air, step, from, until + reach(air, step, asker.profile)) {
            let outranked = |(priority, after)| {
                self.claims
                    .get(&entry.booking)
                    .is_some_and(|(other, _)| other.priority < priority && other.start > after)
            };
            if entry.booking.flight == asker.flight || asker.outranks.is_some_and(outranked) {
                continue;
            }
            let (theirs, their_wait) = without_wait(entry.step);
            let pair = [(mine, asker.profile), (theirs, entry.profile)];
            for &(least, most) in windows.get_or_insert_with(pair, || air.windows(pair[0], pair[1])).iter() {
                let (first, last) = (entry.start + least - my_wait, entry.start + most + their_wait);
                if first <= until && last >= from {
                    found(first, last, entry.booking);
                }
            }
        }
    }

    /// The start times near `from..=until` at which `step` would find its landing site full.
    fn site_full(
        &self,
        air: &Airspace,
        asker: Asker,
        step: Step,
        (from, until): (Time, Time),
    ) -> Vec<(Time, Time)> {
        let Some(site) = berth(air, step) else { return Vec::new() };
        let (descent, dwell) = (air.duration(step, asker.profile), air.sites.dwell);
        let others = nearby(&self.index.pages, air, step, from + descent, until + descent + dwell)
            .filter(|entry| entry.booking.flight != asker.flight && berth(air, entry.step) == Some(site));
        let mut together: Vec<Time> =
            others.map(|entry| entry.start + air.duration(entry.step, entry.profile) - descent).collect();
        together.sort_unstable();
        match air.sites.capacity {
            0 => vec![(from, until)],
            capacity => {
                together.windows(capacity).map(|full| (full[capacity - 1] - dwell, full[0] + dwell)).collect()
            }
        }
    }

    /// The start times within an ask's range that are taken.
    pub fn taken(&mut self, air: &Airspace, asker: Asker, ask: &Ask) -> Times {
        let mut taken = Vec::new();
        for &(delay, step) in &ask.steps {
            let range = (ask.from + delay, ask.until + delay);
            self.clashes(air, asker, step, range, |first, last, _| taken.push((first - delay, last - delay)));
            taken.extend(
                self.site_full(air, asker, step, range)
                    .iter()
                    .map(|&(first, last)| (first - delay, last - delay)),
            );
        }
        taken.into()
    }

    /// The other flights' bookings that a claim conflicts with, each with the claim's first step that does.
    pub fn conflicts(&mut self, air: &Airspace, claim: &Claim) -> Vec<(BookingId, Time, Step)> {
        let asker = Asker { flight: claim.booking.flight, profile: claim.profile, outranks: None };
        let mut conflicts: Vec<(BookingId, Time, Step)> = Vec::new();
        for &(start, step) in claim.steps.iter().filter(|(start, _)| *start >= claim.branch) {
            self.clashes(air, asker, step, (start, start), |_, _, other| {
                if conflicts.iter().all(|known| known.0 != other) {
                    conflicts.push((other, start, step));
                }
            });
        }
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
        nearby(&self.index.pages, air, step, from, until + reach(air, step, profile))
            .map(|entry| entry.booking)
    }

    /// Whether the site that a claim lands at, if any, has a place for it.
    pub fn has_room(&self, air: &Airspace, claim: &Claim) -> bool {
        let asker = Asker { flight: claim.booking.flight, profile: claim.profile, outranks: None };
        claim.steps.iter().all(|&(start, step)| {
            self.site_full(air, asker, step, (start, start))
                .iter()
                .all(|&(first, last)| start < first || last < start)
        })
    }
}

#[cfg(test)]
mod tests {
    use unet_protocol::{EdgeId, RouterId};

    use super::*;
    use crate::settings::{AirspaceSettings, LandingSettings};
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
        Claim {
            booking: BookingId::new(FlightId(flight), RouterId(0), 0),
            profile: Profile::new(speed_mps, speed_mps),
            priority: 0,
            displaces: false,
            start,
            branch: start,
            steps: [(start, step)].into(),
        }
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
            let (air, mut book) = (street(spacing), Book::default());
            book.insert(&air, claim(0, 100.0, LANE, 4.0));
            assert!((first_free(&mut book, &air, 4.0, None) - free).abs() < 0.001);
            assert_eq!(book.conflicts(&air, &claim(1, free - 0.01, LANE, 4.0)).len(), 1);
            assert_eq!(first_free(&mut book, &air, 4.0, Some((1, Time::ZERO))), 100.0);
            book.remove(&air, claim(0, 100.0, LANE, 4.0).booking);
            assert_eq!(first_free(&mut book, &air, 4.0, None), 100.0);
        }
    }

    #[test]
    fn a_faster_follower_waits_until_it_cannot_catch_up() {
        let (air, mut book) = (street(Spacing::Exact), Book::default());
        book.insert(&air, claim(0, 100.0, LANE, 4.0));
        let length = air.distance_m(&[LANE]);
        assert!(
            (first_free(&mut book, &air, 8.0, None) - (100.0 + length / 4.0 - (length - 10.0) / 8.0)).abs()
                < 0.001
        );
    }

    #[test]
    fn a_full_site_takes_nobody_until_a_place_is_cleared() {
        let (air, mut book) = (street(Spacing::Exact), Book::default());
        let escape = Step::Escape { edge: EdgeId(0), exit: Exit::End };
        book.insert(&air, claim(0, 0.0, escape, 4.0));
        assert!(book.has_room(&air, &claim(1, 20.0, escape, 4.0)));
        book.insert(&air, claim(1, 20.0, escape, 4.0));
        assert!(!book.has_room(&air, &claim(2, 119.0, escape, 4.0)));
        assert!(book.has_room(&air, &claim(2, 121.0, escape, 4.0)));
    }
}
