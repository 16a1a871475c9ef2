//! Why each flight started late. `docs/capacity.md` gives the rules.
//!
//! A flight's delay is the starts from its ETA to its STA. Each is put down to one cause, by asking what the
//! flight's plan would have met if it had started then. This reads only the plans that UAVs adopted, and no
//! protocol's messages, so it works for any protocol and on any trace.

mod blame;
mod places;
#[cfg(test)]
mod tests;
mod totals;

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use unet_airspace::{Airspace, History};
use unet_protocol::{
    BookingId, Closure, EdgeId, Event, FlightId, Landing, Message, Note, Plan, Span, Step, Time, What,
};

use self::blame::{Obstruction, Obstructions, Unexplained};
pub use self::places::{Place, Site};
pub use self::totals::{Bottleneck, ByCause, DelayTotals, EdgeTotals};
use crate::scenario::Flight;
use crate::{Observer, Setup};

/// One stretch of a flight's delay, or in a long queue all those at one place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wait {
    pub from: Time,
    pub length: Span,
    pub cause: Cause,
    /// How many stretches it stands for. If several, it has the first one's start and the last one's cause.
    pub stretches: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    /// Another flight had booked first.
    Traffic {
        site: Site,
        flight: FlightId,
    },
    Closure {
        site: Site,
        barrier: Barrier,
    },
    /// It had no booking yet, or the start was free and the protocol did not get it.
    Negotiation,
}

/// What closed the way.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Barrier {
    /// An entry of the scenario's faults.
    Fault(u32),
    /// A timetable, an operator's hours, or an sNet that has yet to join.
    Hours,
    /// The space protected round a UAV that is off its plan.
    Stray(FlightId),
    /// One of the network's geozones, while it is in force.
    Geozone(usize),
}

impl Cause {
    pub fn name(self) -> &'static str {
        match self {
            Self::Traffic { .. } => "traffic",
            Self::Closure { .. } => "closure",
            Self::Negotiation => "negotiation",
        }
    }

    pub fn site(self) -> Option<Site> {
        match self {
            Self::Traffic { site, .. } | Self::Closure { site, .. } => Some(site),
            Self::Negotiation => None,
        }
    }

    /// The flight that was in the way.
    pub fn flight(self) -> Option<FlightId> {
        match self {
            Self::Traffic { flight, .. } | Self::Closure { barrier: Barrier::Stray(flight), .. } => {
                Some(flight)
            }
            _ => None,
        }
    }
}

/// A plan that a UAV adopted, under its number in the history.
struct Booking {
    flight: FlightId,
    priority: u8,
    start: Time,
    /// When an sNet first reserved part of it. Whoever reserved earlier came first.
    reserved: Time,
    given_up: Time,
}

struct Adoption {
    at: Time,
    number: u32,
    plan: Arc<Plan>,
}

/// A flight between its request and its outcome.
#[derive(Default)]
struct OpenFlight {
    /// Its bookings that are in some book, and not yet adopted.
    reserved: Vec<(BookingId, Time)>,
    /// On the ground, every plan so far.
    adoptions: Vec<Adoption>,
    /// The number of the booking that it holds.
    held: Option<u32>,
    /// In the air: what it has flown, then what it will.
    flying: Option<Arc<Plan>>,
}

struct KnownClosure {
    closure: Arc<Closure>,
    barrier: Barrier,
    announced: Time,
}

pub struct Delays<'a> {
    setup: &'a Setup,
    air: &'a Airspace,
    /// How far ahead of the present a router plans.
    notice: Span,
    history: History,
    bookings: Vec<Booking>,
    open: BTreeMap<FlightId, OpenFlight>,
    /// No flight before this one is still to start.
    first_waiting: usize,
    has_left_the_ground: Vec<bool>,
    closures: Vec<KnownClosure>,
    /// The fault that began last, which is the one that announces the next closure.
    last_fault: u32,
    totals: DelayTotals,
}

impl Observer for Delays<'_> {
    fn observe(&mut self, events: &[Event], _: &[u8]) -> io::Result<()> {
        for event in events {
            self.record(event);
        }
        Ok(())
    }
}

impl<'a> Delays<'a> {
    pub fn new(setup: &'a Setup, air: &'a Arc<Airspace>) -> Self {
        let rules = crate::rules(setup, air);
        let published = |closure: &Arc<Closure>| KnownClosure {
            closure: closure.clone(),
            barrier: Barrier::Hours,
            announced: Time::DAWN,
        };
        Self {
            setup,
            air,
            notice: rules.notice(0),
            history: History::default(),
            bookings: Vec::new(),
            open: BTreeMap::new(),
            first_waiting: 0,
            has_left_the_ground: vec![false; setup.flights.len()],
            closures: rules.terms.closures.iter().map(published).collect(),
            last_fault: 0,
            totals: DelayTotals::new(setup),
        }
    }

    /// At a flight's start, gives its waits in order of time. They add up to its delay.
    #[inline]
    pub fn record(&mut self, event: &Event) -> Option<(FlightId, Vec<Wait>)> {
        match &event.what {
            What::Note(note) => return self.note(event.at, event.actor.flight(), note),
            What::Received { message: Message::Protect { flight, space }, .. } => {
                self.protected(event.at, *flight, space);
            }
            _ => {}
        }
        None
    }

    pub fn finish(self) -> DelayTotals {
        self.totals
    }

    fn note(&mut self, now: Time, uav: Option<FlightId>, note: &Note) -> Option<(FlightId, Vec<Wait>)> {
        match (note, uav) {
            (&Note::Fault { index, .. }, _) => self.last_fault = index,
            (Note::Closed(closure), _) => self.closed(now, closure, Barrier::Fault(self.last_fault)),
            (&Note::Reserved { booking }, _) => {
                let reserved = &mut self.open.get_mut(&booking.flight)?.reserved;
                if reserved.iter().rev().all(|known| known.0 != booking) {
                    reserved.push((booking, now));
                }
            }
            (Note::Requested, Some(flight)) => drop(self.open.entry(flight).or_default()),
            (Note::Adopted { booking, plan, booked }, Some(flight)) => {
                self.adopted(now, flight, booked.then_some(*booking), plan);
            }
            (Note::Dropped { .. }, Some(flight)) => self.give_up(now, flight),
            (Note::Launched, Some(flight)) => return Some((flight, self.launched(flight)?)),
            (&Note::Down { landing, .. }, Some(flight)) => self.down(now, flight, landing),
            (Note::Ended { .. }, Some(flight)) => {
                self.open.remove(&flight);
                self.has_left_the_ground[flight.index()] = true;
            }
            _ => {}
        }
        None
    }

    /// No flight will be asked about a start before this.
    fn horizon(&mut self) -> Time {
        while self.has_left_the_ground.get(self.first_waiting) == Some(&true) {
            self.first_waiting += 1;
        }
        self.setup.flights.get(self.first_waiting).map_or(Time::NEVER, |flight| flight.eta)
    }

    fn closed(&mut self, now: Time, closure: &Arc<Closure>, barrier: Barrier) {
        let horizon = self.horizon();
        self.closures.retain(|known| known.closure.until > horizon);
        self.closures.push(KnownClosure { closure: closure.clone(), barrier, announced: now });
    }

    /// An sNet repeats a protection with each of the stray's reports.
    fn protected(&mut self, now: Time, stray: FlightId, space: &Arc<Closure>) {
        let barrier = Barrier::Stray(stray);
        if self
            .closures
            .iter()
            .rfind(|known| known.barrier == barrier)
            .is_none_or(|last| last.closure != *space)
        {
            self.closed(now, space, barrier);
        }
    }

    fn give_up(&mut self, now: Time, flight: FlightId) {
        if let Some(number) = self.open.get_mut(&flight).and_then(|open| open.held.take()) {
            self.bookings[number as usize].given_up = now;
        }
    }

    fn adopted(&mut self, now: Time, flight: FlightId, booking: Option<BookingId>, plan: &Arc<Plan>) {
        // A trace may hold a plan that this airspace cannot fly.
        if !plan.steps.iter().all(|&step| self.air.knows(step)) {
            return;
        }
        let horizon = self.horizon();
        if booking.is_some() {
            self.give_up(now, flight);
        }
        let Some(open) = self.open.get_mut(&flight) else { return };
        if let Some(flown) = &mut open.flying {
            *flown = Arc::new(self.air.spliced(flown, plan));
        }
        let Some(booking) = booking else { return };
        let reserved = open.reserved.drain(..).find(|known| known.0 == booking).map_or(now, |known| known.1);
        let number = self.history.enter(self.air, plan, horizon);
        let priority = self.setup.flights[flight.index()].priority;
        self.bookings.push(Booking { flight, priority, start: plan.start, reserved, given_up: Time::NEVER });
        open.held = Some(number);
        if open.flying.is_none() {
            open.adoptions.push(Adoption { at: now, number, plan: plan.clone() });
        }
    }

    fn launched(&mut self, flight: FlightId) -> Option<Vec<Wait>> {
        let open = self.open.get_mut(&flight)?;
        let adoptions = std::mem::take(&mut open.adoptions);
        let plan = &adoptions.last()?.plan;
        open.flying = Some(plan.clone());
        let Flight { eta, priority, .. } = self.setup.flights[flight.index()];
        let mut unexplained = Unexplained::between(eta, plan.start);
        // Each plan answers for the starts from its own adoption to the next one's.
        for (index, adoption) in adoptions.iter().enumerate() {
            let replaced = adoptions.get(index + 1).map(|next| next.at);
            let from = adoption.at.max(eta);
            let until = replaced.unwrap_or(Time::NEVER).min(plan.start);
            if from < until {
                let known_by = replaced.unwrap_or(adoption.at);
                unexplained.blame(self.closures_in_the_way(flight, &adoption.plan, known_by, (from, until)));
                unexplained.blame(self.traffic_in_the_way(adoption, priority, (from, until)));
                // It waits for lower priorities too, once it no longer counts on their giving way.
                if priority > 0 {
                    unexplained.blame(self.traffic_in_the_way(adoption, 0, (from, until)));
                }
            }
        }
        let waits = unexplained.finish();
        self.has_left_the_ground[flight.index()] = true;
        self.totals.add_waits(self.air.graph(), flight, &waits);
        Some(waits)
    }

    fn closures_in_the_way(
        &self,
        flight: FlightId,
        plan: &Plan,
        known_by: Time,
        (from, until): (Time, Time),
    ) -> Obstructions {
        let matters = |known: &&KnownClosure| {
            known.announced <= known_by
                && known.closure.until > from
                && known.barrier != Barrier::Stray(flight)
        };
        let closures: Vec<_> = self.closures.iter().filter(matters).collect();
        let mut obstructions = Obstructions::default();
        if closures.is_empty() && self.setup.network.geozones.is_empty() {
            return obstructions;
        }
        let graph = self.air.graph();
        for (start, end, step) in self.air.schedule(plan) {
            let site = Site::of_step(graph, step);
            let mut bar = |barrier, (shuts, opens): (Time, Time), (enter, leave): (Time, Time)| {
                obstructions.at(site.place(graph)).push(Obstruction {
                    from: (shuts - (leave - plan.start)).max(from),
                    until: (opens - (enter - plan.start) + Span::TICK).min(until),

                    cause: Cause::Closure { site, barrier },
                });
            };
            for (zone, spell) in self.air.geozones_entered(step, plan.profile) {
                bar(Barrier::Geozone(zone), spell, (start, end));
            }
            let Step::Lane(edge) = step else { continue };
            for known in closures.iter().filter(|known| known.closure.covers(edge)) {
                let in_lane = self.air.time_in_lane(edge, plan.profile, start, end);
                bar(known.barrier, (known.closure.from, known.closure.until), in_lane);
            }
        }
        obstructions
    }

    /// Bookings below this `priority` are passed over, unless they are about to start.
    fn traffic_in_the_way(
        &mut self,
        adoption: &Adoption,
        priority: u8,
        (from, until): (Time, Time),
    ) -> Obstructions {
        let mine = &self.bookings[adoption.number as usize];

        // The sNets answered a little before they reserved.
        let answered = mine.reserved - self.notice;
        let came_first = |number: u32| {
            let other = &self.bookings[number as usize];
            let must_give_way = other.priority < priority && other.start > mine.reserved + self.notice;
            other.flight != mine.flight
                && other.reserved <= mine.reserved
                && other.given_up >= answered
                && !must_give_way
        };
        let clashes = self.history.clashes(self.air, adoption.number, (from, until - Span::TICK), came_first);
        let mut obstructions = Obstructions::default();
        for clash in clashes {
            let site = Site::of_clash(self.air, clash.step, clash.other_step);
            let obstruction = |&(from, last, other): &(Time, Time, u32)| {
                let flight = self.bookings[other as usize].flight;
                Obstruction { from, until: last + Span::TICK, cause: Cause::Traffic { site, flight } }
            };
            obstructions.at(site.place(self.air.graph())).extend(clash.starts.iter().map(obstruction));
        }
        obstructions
    }

    /// A UAV that came down short of its plan's end has flown only the lanes that it was due in by then.
    fn down(&mut self, now: Time, flight: FlightId, landing: Landing) {
        let Some(plan) = self.open.get_mut(&flight).and_then(|open| open.flying.take()) else { return };
        let edges: Vec<EdgeId> = if landing == Landing::AsCommanded {
            plan.edges().collect()
        } else {
            let begun = self.air.schedule(&plan).take_while(|&(enter, ..)| enter < now);
            begun.filter(|(.., step)| matches!(step, Step::Lane(_))).map(|(.., step)| step.edge()).collect()
        };
        self.totals.add_route(self.air.graph(), &edges);
    }
}
