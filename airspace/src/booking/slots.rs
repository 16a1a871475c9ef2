//! A book's index: for each step at each speed, when it is booked and which others it conflicts with.
//!
//! Windows are worked out the first time that two such shapes meet. After that, finding a step's conflicts is
//! one binary search in each shape that can conflict with it, however long the book is.

use std::collections::VecDeque;

use unet_protocol::{BookingId, Lookup, Profile, Span, Step, Time};

use crate::Airspace;
use crate::geometry::ZoneId;
use crate::settings::Spacing;

/// A zone with more shapes than this forgets each one that falls out of use, as when every flight has its own
/// speed.
const CROWDED: usize = 48;
const UNBOOKED: (Time, Time) = (Time::NEVER, Time::DAWN);

#[derive(Clone, Copy, Debug)]
pub(super) struct ShapeId(u32);

impl ShapeId {
    fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy)]
struct Slot {
    start: Time,
    /// How long a hover lasts.
    wait: Span,
    booking: BookingId,
}

/// One window: starting between `least` and `most` after the other shape is a conflict.
#[derive(Clone, Copy)]
struct Conflict {
    shape: ShapeId,
    least: Span,
    most: Span,
}

#[derive(Clone)]
struct Shape {
    step: Step,
    profile: Profile,
    /// How long after its start it can stand in another's way.
    occupancy: Span,
    bucket: u32,
    /// Its conflicts are known among the listings up to this one.
    compared: u32,
    conflicts: Vec<Conflict>,
    /// By start.
    slots: VecDeque<Slot>,
    longest_wait: Span,
    listed: bool,
}

/// The shapes that have been booked in one zone, each with the number of its listing.
#[derive(Clone, Default)]
struct Bucket {
    shapes: Vec<(u32, ShapeId)>,
}

#[derive(Clone, Default)]
pub(super) struct Slots {
    ids: Lookup<(Step, Profile), ShapeId>,
    shapes: Vec<Shape>,
    /// For each shape, from its first slot's start to its last one's, and its longest wait.
    /// Kept apart from the shapes, since this alone rules most conflicts out.
    extents: Vec<(Time, Time)>,
    bucket_of: Lookup<ZoneId, u32>,
    buckets: Vec<Bucket>,
    /// For each bucket, the latest listing in a neighbouring zone.
    latest_listing_near: Vec<u32>,
    listings: u32,
}

/// A hover's windows are an instant's, stretched by its span. Other steps stay as they are.
fn without_wait(step: Step) -> (Step, Span) {
    match step {
        Step::Hover { edge, level, span } => (Step::Hover { edge, level, span: Span::ZERO }, span),
        _ => (step, Span::ZERO),
    }
}

/// How long after its start a step can stand in another's way.
pub(super) fn occupancy(air: &Airspace, step: Step, profile: Profile) -> Span {
    let rounding = Span::TICK * 2;
    let flown = air.duration(step, profile) + rounding;
    match step {
        Step::Escape { .. } => flown + air.geometry().sites.dwell,
        _ if air.settings().spacing == Spacing::Fixed => flown.max(Span::from_secs(air.settings().t_min_s)),
        _ => flown,
    }
}

impl Shape {
    /// The place of the first slot that starts at `time` or later. Most slots are past or nearly due, and new
    /// flights ask about the far end, so a few steps back from there usually find it.
    fn first_from(&self, time: Time) -> usize {
        match self.slots.iter().rev().take(12).position(|slot| slot.start < time) {
            Some(later) => self.slots.len() - later,
            None if self.slots.len() <= 12 => 0,
            None => self.slots.partition_point(|slot| slot.start < time),
        }
    }

    /// The slots that start by `until`, and whose wait, if any, lasts to `from`.
    fn between(&self, from: Time, until: Time) -> impl Iterator<Item = &Slot> {
        let first = self.first_from(from - self.longest_wait);
        let slots = self.slots.range(first..).take_while(move |slot| slot.start <= until);
        slots.filter(move |slot| slot.start + slot.wait >= from)
    }

    fn extent(&self) -> (Time, Time) {
        let ends = self.slots.front().zip(self.slots.back());
        ends.map_or(UNBOOKED, |(first, last)| (first.start, last.start + self.longest_wait))
    }
}

impl Slots {
    /// How many shapes it has met. Only starting afresh lowers that.
    pub fn size(&self) -> usize {
        self.shapes.len()
    }

    fn bucket(&mut self, zone: ZoneId) -> u32 {
        *self.bucket_of.get_or_insert_with(zone, || {
            self.buckets.push(Bucket::default());
            self.latest_listing_near.push(0);
            self.buckets.len() as u32 - 1
        })
    }

    fn shape(&mut self, air: &Airspace, step: Step, profile: Profile) -> ShapeId {
        if let Some(&known) = self.ids.get(&(step, profile)) {
            return known;
        }
        let id = ShapeId(self.shapes.len() as u32);
        let bucket = self.bucket(air.zone(step));
        self.ids.insert((step, profile), id);
        self.extents.push(UNBOOKED);
        self.shapes.push(Shape {
            step,
            profile,
            occupancy: occupancy(air, step, profile),
            bucket,
            compared: 0,
            conflicts: Vec::new(),
            slots: VecDeque::new(),
            longest_wait: Span::ZERO,
            listed: false,
        });
        id
    }

    /// The shapes listed in and around a step's zone.
    fn listed_near<'a>(&'a self, air: &'a Airspace, step: Step) -> impl Iterator<Item = (u32, ShapeId)> + 'a {
        let buckets =
            air.zones().neighbours(air.zone(step)).iter().filter_map(|zone| self.bucket_of.get(zone));
        buckets.flat_map(|&bucket| self.buckets[bucket as usize].shapes.iter().copied())
    }

    /// Books a step. Gives its shape, to free it by, and the time at which it is past.
    pub fn add(
        &mut self,
        air: &Airspace,
        (start, step): (Time, Step),
        profile: Profile,
        booking: BookingId,
    ) -> (ShapeId, Time) {
        let (step, wait) = without_wait(step);
        let id = self.shape(air, step, profile);
        let shape = &mut self.shapes[id.index()];
        let is_last = shape.slots.back().is_none_or(|last| last.start <= start);
        let place = if is_last { shape.slots.len() } else { shape.first_from(start + Span::TICK) };
        shape.slots.insert(place, Slot { start, wait, booking });
        shape.longest_wait = shape.longest_wait.max(wait);
        self.extents[id.index()] = shape.extent();
        let past = start + wait + shape.occupancy;
        if !shape.listed {
            shape.listed = true;
            self.listings += 1;
            self.buckets[shape.bucket as usize].shapes.push((self.listings, id));
            for &zone in air.zones().neighbours(air.zone(step)) {
                let bucket = self.bucket(zone);
                self.latest_listing_near[bucket as usize] = self.listings;
            }
        }
        (id, past)
    }

    pub fn free(&mut self, id: ShapeId, start: Time, booking: BookingId) {
        let shape = &mut self.shapes[id.index()];
        // The past is forgotten in order, so most often it is the first.
        let is_first = shape.slots.front().is_some_and(|slot| slot.start == start);
        let first = if is_first { 0 } else { shape.slots.partition_point(|slot| slot.start < start) };
        let offset = shape.slots.range(first..).position(|slot| slot.booking == booking);
        shape.slots.remove(first + offset.expect("only a booked step is freed"));
        self.extents[id.index()] = shape.extent();
        if shape.slots.is_empty() && self.buckets[shape.bucket as usize].shapes.len() > CROWDED {
            self.buckets[shape.bucket as usize].shapes.retain(|(_, other)| other.0 != id.0);
            self.ids.remove(&(shape.step, shape.profile));
            shape.listed = false;
            shape.conflicts = Vec::new();
            shape.slots = VecDeque::new();
        }
    }

    /// Finds a shape's windows with those listed since it last looked.
    fn compare(&mut self, air: &Airspace, id: ShapeId) {
        let mut conflicts = std::mem::take(&mut self.shapes[id.index()].conflicts);
        let mine = &self.shapes[id.index()];
        conflicts.retain(|conflict| self.shapes[conflict.shape.index()].listed);
        for (_, shape) in self.listed_near(air, mine.step).filter(|(listing, _)| *listing > mine.compared) {
            let other = &self.shapes[shape.index()];
            let windows = air.windows((mine.step, mine.profile), (other.step, other.profile));
            conflicts.extend(windows.into_iter().map(|(least, most)| Conflict { shape, least, most }));
        }
        conflicts.shrink_to_fit();
        let mine = &mut self.shapes[id.index()];
        mine.conflicts = conflicts;
        mine.compared = self.listings;
    }

    /// The ranges of start times, touching `from..=until`, at which a step would conflict, and with whom.
    /// They come grouped by the other step.
    pub fn meetings(
        &mut self,
        air: &Airspace,
        (step, profile): (Step, Profile),
        (from, until): (Time, Time),
    ) -> impl Iterator<Item = (Step, impl Iterator<Item = (Time, Time, BookingId)>)> {
        let (step, wait) = without_wait(step);
        let id = self.shape(air, step, profile);
        let mine = &self.shapes[id.index()];
        if mine.compared < self.latest_listing_near[mine.bucket as usize] {
            self.compare(air, id);
        }
        let Self { shapes, extents, .. } = &*self;
        shapes[id.index()].conflicts.iter().filter_map(move |&Conflict { shape, least, most }| {
            let earliest = from - most;
            let latest = until - least + wait;
            let extent = extents[shape.index()];
            if latest < extent.0 || extent.1 < earliest {
                return None;
            }
            let other = &shapes[shape.index()];
            let range =
                move |slot: &Slot| (slot.start + least - wait, slot.start + most + slot.wait, slot.booking);
            Some((other.step, other.between(earliest, latest).map(range)))
        })
    }

    /// The booked steps in and around a step's zone whose time overlaps `from..=until`, conflicting or not.
    pub fn nearby<'a>(
        &'a self,
        air: &'a Airspace,
        step: Step,
        from: Time,
        until: Time,
    ) -> impl Iterator<Item = (Time, Step, Profile, BookingId)> + 'a {
        let shapes = self.listed_near(air, step).map(|(_, id)| &self.shapes[id.index()]);
        shapes.flat_map(move |shape| {
            let slots = shape.between(from - shape.occupancy, until);
            slots.map(|slot| (slot.start, shape.step, shape.profile, slot.booking))
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use unet_protocol::{EdgeId, FlightId, RouterId};

    use super::*;
    use crate::spec::NetworkSpec;

    /// Enough speeds to crowd the zones, so that shapes are forgotten and met again.
    #[test]
    fn the_index_finds_what_trying_every_booking_finds() {
        let network = NetworkSpec::streets(&[[0.0, 0.0], [90.0, 0.0], [90.0, 90.0]], &[(0, 1, 0), (1, 2, 0)]);
        let air = &Airspace::new(network.into(), &Default::default(), &Default::default(), false).unwrap();
        let mut slots = Slots::default();
        let mut booked = Vec::new();
        let mut random = unet_protocol::stream(1, "slots", 0);
        for flight in 0..1500 {
            let hover =
                Step::Hover { edge: EdgeId(0), level: 0, span: Span::seconds(random.random_range(0..30)) };
            let step =
                [Step::Lane(EdgeId(0)), Step::Cross { from: EdgeId(0), to: EdgeId(2), level: 1 }, hover]
                    [random.random_range(0..3)];
            let profile = Profile::new(random.random_range(2..80).into(), 4.0);
            let start = Time::from_secs(random.random_range(0..400).into());
            let meetings = slots.meetings(air, (step, profile), (start, start + Span::seconds(5)));
            let mut found: Vec<_> = meetings.flat_map(|(_, ranges)| ranges).collect();
            let mut expected = Vec::new();
            for &(_, at, other, their_profile, booking) in &booked {
                let [(mine, my_wait), (theirs, their_wait)] = [step, other].map(without_wait);
                let windows = air.windows((mine, profile), (theirs, their_profile));
                expected.extend(
                    windows
                        .iter()
                        .map(|&(least, most)| (at + least - my_wait, at + most + their_wait, booking)),
                );
            }
            expected.retain(|&(first, last, _)| first <= start + Span::seconds(5) && last >= start);
            found.sort();
            expected.sort();
            assert_eq!(found, expected);
            let booking = BookingId::new(FlightId(flight), RouterId(0), 0);
            booked.push((slots.add(air, (start, step), profile, booking).0, start, step, profile, booking));
            if booked.len() > 60 {
                let (id, start, .., booking) = booked.swap_remove(random.random_range(0..60));
                slots.free(id, start, booking);
            }
        }
        assert!(slots.size() > 3 * 78, "nothing was forgotten");
    }
}
