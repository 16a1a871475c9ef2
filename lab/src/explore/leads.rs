//! Signs in a run that held that a run much like it would not.
//!
//! None is a failure in itself: a protocol may keep its promises in ways that its books do not show.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::sync::Arc;

use unet_airspace::Airspace;
use unet_protocol::{
    BookingId, EdgeId, Event, FlightId, Freed, Lookup, Message, Note, Plan, Role, RouterId, SectorId, Span,
    Step, Time, What,
};
use unet_sim::{Observer, Setup};

/// A booking counts as abandoned after this long without a word about its flight. An sNet keeps a booking for
/// 10 s after it is past, when nobody releases it any more.
const SILENCE: Span = Span::seconds(12);
/// With fewer bookings than this, no counter is likely to have come round.
pub(super) const SHORTEST_CYCLE: usize = 16;

pub(super) enum Lead {
    Gap(Gap),
    /// This sNet spoke of a booking while it was writing it down, or a UAV took it up before it was durable.
    Volatile {
        sector: SectorId,
        at: Time,
    },
    /// A booking was past before a fault in its keeping could show. Either nobody held it or spoke of it, or
    /// it went missing when no other flight could have been booked there any more.
    PastTooSoon,
    /// Counters that went far: for each, the time at which it reached each value.
    Counters(Vec<BTreeMap<u64, Time>>),
}

/// A UAV held a booking that was not in the book of an sNet that it needed.
pub(super) struct Gap {
    pub flight: FlightId,
    pub from: Time,
    /// The lanes of that sNet that the UAV had yet to fly, each with the ETA at which another would meet it.
    pub lanes: Vec<(EdgeId, Time)>,
    /// For how long another flight could have been booked there.
    width: Span,
}

struct Held {
    booking: BookingId,
    plan: Arc<Plan>,
    /// Those that must have it in their books.
    sectors: BTreeSet<SectorId>,
}

/// Follows what is in each book and what each UAV holds.
pub(super) struct LeadFinder {
    air: Arc<Airspace>,
    /// What it takes to book a flight.
    notice: Span,
    /// Crashes are followed only while each sNet runs its own sector and no other.
    follows_crashes: bool,
    write_time: Span,
    /// Each claim in a book, and since when it is durable.
    claims: BTreeMap<(SectorId, BookingId), Option<Time>>,
    /// When sNets sent the protocol's messages about each flight, since it last took up a booking.
    replies: BTreeMap<FlightId, Vec<(SectorId, Time)>>,
    down: BTreeSet<SectorId>,
    /// When each sector was last started from its durable store.
    recovered_at: BTreeMap<SectorId, Time>,
    held: BTreeMap<FlightId, Held>,
    missing_since: BTreeMap<(FlightId, SectorId), Time>,
    last_word: Lookup<FlightId, Time>,
    widest_gap: Option<Gap>,
    volatile: Option<Lead>,
    was_past_too_soon: bool,
    serials: BTreeMap<RouterId, BTreeMap<u64, Time>>,
    entries: BTreeMap<SectorId, BTreeMap<u64, Time>>,
}

impl LeadFinder {
    pub fn new(setup: &Setup, air: &Arc<Airspace>) -> Self {
        Self {
            air: air.clone(),
            notice: unet_sim::rules(setup, air).notice(0),
            follows_crashes: setup.scenario.changes.is_empty(),
            write_time: Span::from_millis(setup.scenario.store.write_ms),
            claims: BTreeMap::new(),
            replies: BTreeMap::new(),
            down: BTreeSet::new(),
            recovered_at: BTreeMap::new(),
            held: BTreeMap::new(),
            missing_since: BTreeMap::new(),
            last_word: Lookup::default(),
            widest_gap: None,
            volatile: None,
            was_past_too_soon: false,
            serials: BTreeMap::new(),
            entries: BTreeMap::new(),
        }
    }

    /// The most telling first.
    pub fn leads(self) -> Vec<Lead> {
        let counters = self.serials.into_values().chain(self.entries.into_values());
        let counters: Vec<_> = counters.filter(|times| times.len() > 2 * SHORTEST_CYCLE).collect();
        let leads = [
            self.widest_gap.map(Lead::Gap),
            self.volatile,
            self.was_past_too_soon.then_some(Lead::PastTooSoon),
            (!counters.is_empty()).then_some(Lead::Counters(counters)),
        ];
        leads.into_iter().flatten().collect()
    }

    fn adopted(&mut self, now: Time, booking: BookingId, plan: &Arc<Plan>) {
        self.close_gaps_of(now, booking.flight);
        let steps = self.air.booked(plan);
        let sectors: BTreeSet<_> =
            steps.flat_map(|(_, step)| self.air.booking_sectors(step)).copied().collect();
        let replies = self.replies.remove(&booking.flight).unwrap_or_default();
        for &sector in sectors.difference(&self.down) {
            let volatile_at = match self.claims.get(&(sector, booking)) {
                None => {
                    self.missing_since.insert((booking.flight, sector), now);
                    None
                }
                Some(None) => Some(now),
                Some(&Some(durable)) => {
                    let writing = durable - self.write_time..durable;
                    let mut sent = replies.iter().filter(|reply| reply.0 == sector).map(|reply| reply.1);
                    sent.find(|at| writing.contains(at))
                }
            };
            if self.follows_crashes && self.volatile.is_none() {
                self.volatile = volatile_at.map(|at| Lead::Volatile { sector, at });
            }
        }
        self.held.insert(booking.flight, Held { booking, plan: plan.clone(), sectors });
    }

    fn close_gaps_of(&mut self, now: Time, flight: FlightId) {
        let Some(held) = self.held.get_mut(&flight) else { return };
        for sector in std::mem::take(&mut held.sectors) {
            self.close_gap(now, flight, sector);
        }
    }

    fn close_gap(&mut self, now: Time, flight: FlightId, sector: SectorId) {
        let Some(from) = self.missing_since.remove(&(flight, sector)).filter(|&from| from < now) else {
            return;
        };
        let lanes = self.lanes(&self.held[&flight].plan, sector, from + self.notice);
        let Some(&(_, last)) = lanes.last() else {
            self.was_past_too_soon = true;
            return;
        };
        let width = now.min(last) - from;
        if self.widest_gap.as_ref().is_none_or(|widest| widest.width < width) {
            self.widest_gap = Some(Gap { flight, from, lanes, width });
        }
    }

    fn lanes(&self, plan: &Plan, sector: SectorId, not_before: Time) -> Vec<(EdgeId, Time)> {
        let mut lanes = Vec::new();
        let mut take_off = None;
        for (start, _, step) in self.air.schedule(plan) {
            let Step::Lane(edge) = step else { continue };
            let eta = start - *take_off.get_or_insert(start - plan.start);
            if eta >= not_before && self.air.watcher(step) == sector {
                lanes.push((edge, eta));
            }
        }
        lanes
    }

    fn is_held(&self, booking: BookingId) -> bool {
        self.held.get(&booking.flight).is_some_and(|held| held.booking == booking)
    }

    fn reserved(&mut self, now: Time, sector: SectorId, booking: BookingId) {
        let is_recovered = self.down.contains(&sector) || self.recovered_at.get(&sector) == Some(&now);
        self.claims.entry((sector, booking)).or_insert(is_recovered.then_some(Time::DAWN));
        if self.is_held(booking) {
            return self.close_gap(now, booking.flight, sector);
        }
        if is_recovered {
            return;
        }
        self.serials.entry(booking.router).or_default().entry(booking.serial).or_insert(now);
        let entries = self.entries.entry(sector).or_default();
        entries.insert(entries.len() as u64, now);
    }

    fn freed(&mut self, now: Time, sector: SectorId, booking: BookingId, why: Freed) {
        self.claims.remove(&(sector, booking));
        let flight = booking.flight;
        match (self.held.get_mut(&flight).filter(|held| held.booking == booking), why) {
            (Some(held), Freed::Past) => drop(held.sectors.remove(&sector)),
            (Some(held), Freed::Released) if held.sectors.contains(&sector) => {
                self.missing_since.insert((flight, sector), now);
            }
            (None, Freed::Past) => {
                self.was_past_too_soon |=
                    self.last_word.get(&flight).is_none_or(|&last| now - last > SILENCE);
            }
            (_, Freed::Released) => {}
        }
    }

    /// The flights whose bookings a sector must have.
    fn dependants(&self, sector: SectorId) -> Vec<BookingId> {
        self.held.values().filter(|held| held.sectors.contains(&sector)).map(|held| held.booking).collect()
    }

    fn stopped(&mut self, now: Time, sector: SectorId) {
        self.down.insert(sector);
        self.claims.retain(|&(holder, _), _| holder != sector);
        for booking in self.dependants(sector) {
            self.close_gap(now, booking.flight, sector);
        }
    }

    /// What it recovers is entered at this same instant, which closes those gaps again.
    fn started(&mut self, now: Time, sector: SectorId) {
        self.down.remove(&sector);
        self.recovered_at.insert(sector, now);
        for booking in self.dependants(sector) {
            if !self.claims.contains_key(&(sector, booking)) {
                self.missing_since.insert((booking.flight, sector), now);
            }
        }
    }

    fn snet_note(&mut self, now: Time, sector: SectorId, note: &Note) {
        match *note {
            Note::Reserved { booking } => self.reserved(now, sector, booking),
            Note::Persisted { booking } => {
                self.claims.entry((sector, booking)).and_modify(|durable| *durable = durable.or(Some(now)));
            }
            Note::Freed { booking, why } => self.freed(now, sector, booking, why),
            Note::Crashed if self.follows_crashes => self.stopped(now, sector),
            Note::Restarted if self.follows_crashes => self.started(now, sector),
            Note::SectorGiven { sector: given, .. } => self.stopped(now, given),
            Note::SectorTaken { sector: taken, .. } => self.started(now, taken),
            _ => {}
        }
    }

    fn uav_note(&mut self, now: Time, flight: FlightId, note: &Note) {
        match note {
            Note::Adopted { booking, plan, booked: true } => self.adopted(now, *booking, plan),
            Note::Adopted { .. } | Note::Down { .. } => self.close_gaps_of(now, flight),
            Note::Dropped { .. } => {
                self.close_gaps_of(now, flight);
                self.held.remove(&flight);
            }
            _ => {}
        }
    }
}

impl Observer for LeadFinder {
    fn observe(&mut self, events: &[Event], _: &[u8]) -> io::Result<()> {
        for event in events {
            match &event.what {
                What::Note(note) => match event.actor.role() {
                    Role::Snet(sector) => self.snet_note(event.at, sector, note),
                    Role::Uav(flight) => self.uav_note(event.at, flight, note),
                    Role::Router(_) | Role::World => {}
                },
                What::Received { from, delay, message: Message::Protocol(payload), .. } => {
                    let Some(flight) = payload.flight else { continue };
                    self.last_word.insert(flight, event.at);
                    if let Some(sector) = from.sector().filter(|_| self.write_time > Span::ZERO) {
                        self.replies.entry(flight).or_default().push((sector, event.at - *delay));
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }
}
