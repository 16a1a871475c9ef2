//! The page of one run: a pure function of its setup, events and summary.
//!
//! Only flights under way are held in memory. Each is packed into the spool soon after its outcome, and
//! leaves behind its [`FlightStats`] for the charts.

mod charts;
mod data;
mod flight;
mod geozones;
mod incidents;
mod log;
mod nearest;
mod pack;
mod page;
mod plans;
mod spool;
#[cfg(test)]
mod tests;
mod track;
mod waits;

use std::collections::VecDeque;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use unet_airspace::Airspace;
use unet_protocol::{ActorId, Event, FlightId, Message, Note, Span, Time, Waypoint, What, wire};
use unet_sim::delays::{DelayTotals, Wait};
use unet_sim::faults::FaultKind;
use unet_sim::summary::Summary;
use unet_sim::{Observer, Setup};

use self::flight::LiveFlight;
use self::incidents::{Incidents, Intervals};
use self::log::{Entry, StringTable};
use self::nearest::{Approach, TrackSlice};
use self::pack::{actor_code, millis};
use self::spool::{Extent, Spool};
use crate::narrate::words;

/// Closest approaches are looked for in slabs of this length.
const SLAB: Span = Span::seconds(8);
/// Every airborne UAV has logged a position within this time.
const LAG: Span = Span::seconds(5);
/// How long a flight stays in memory after its outcome:
/// until its last slab is done and most late messages are in.
const LINGER: Span = Span::seconds(20);
/// Closest approaches are followed out to this many separations.
const REACH: f64 = 3.0;
const LOG_IN_MEMORY: usize = 4096;

/// What is remembered of every flight.
#[derive(Clone, Default)]
struct FlightStats {
    delay: Option<Span>,
    airborne: Option<[Time; 2]>,
    nearest: Option<Approach>,
    troubled: bool,
    packed: Option<Extent>,
    plans: Option<Extent>,
    log: Vec<Extent>,
    /// The time of the log's last entry, in milliseconds.
    logged: i64,
}

pub struct RunPage<'a> {
    setup: &'a Setup,
    air: &'a Airspace,
    live: Vec<Option<Box<LiveFlight>>>,
    stats: Vec<FlightStats>,
    /// Flights to pack away, and when.
    lingering: VecDeque<(Time, FlightId)>,
    /// Flights with motion after `slab`.
    airborne: Vec<FlightId>,
    slab: Time,
    spool: Spool,
    words: StringTable,
    incidents: Incidents,
    /// The fault that last began. A closure's note follows its fault's.
    last_fault: Option<u32>,
    /// From the first request to the last outcome.
    span: Option<[Time; 2]>,
}

impl Observer for RunPage<'_> {
    fn observe(&mut self, events: &[Event], _: &[u8]) -> io::Result<()> {
        for event in events {
            self.catch_up(event.at)?;
            self.record(event)?;
        }
        Ok(())
    }
}

impl<'a> RunPage<'a> {
    /// A large run keeps a file with no name in `scratch` until the report is written.
    pub fn new(setup: &'a Setup, air: &'a Arc<Airspace>, scratch: &Path) -> Self {
        let faults = vec![Intervals::default(); setup.scenario.faults.len()];
        // Opening hours, timetables and sNets yet to join close edges with no event to tell of it.
        let closures =
            unet_sim::rules(setup, air).terms.closures.into_iter().map(|closure| (closure, None)).collect();
        Self {
            setup,
            air,
            live: setup.flights.iter().map(|_| None).collect(),
            stats: vec![FlightStats::default(); setup.flights.len()],
            lingering: VecDeque::new(),
            airborne: Vec::new(),
            slab: Time::DAWN,
            spool: Spool::new(scratch),
            words: StringTable::default(),
            incidents: Incidents { faults, closures, ..Default::default() },
            last_fault: None,
            span: None,
        }
    }

    /// Takes in why a flight started late, at any time before its outcome.
    pub fn waited(&mut self, id: FlightId, waits: &[Wait]) {
        let reasons = waits::reasons(self.setup, waits);
        self.live[id.index()].get_or_insert_default().facts.waits = reasons;
    }

    pub fn write(mut self, out: &mut dyn Write, summary: &Summary, delays: &DelayTotals) -> io::Result<()> {
        self.finish()?;
        let data = data::pack(&mut self, summary, delays, data::BUDGET)?;
        page::write(out, &self, summary, delays, data)
    }

    fn finish(&mut self) -> io::Result<()> {
        self.catch_up(Time::NEVER)?;
        for flight in (0..self.live.len() as u32).map(FlightId) {
            if self.stats[flight.index()].packed.is_none() {
                self.flight(Time::NEVER, flight);
            }
            self.pack_away(flight)?;
        }
        Ok(())
    }

    fn reach_m(&self) -> f64 {
        REACH * self.setup.scenario.airspace.separation_m
    }

    fn catch_up(&mut self, now: Time) -> io::Result<()> {
        while !self.airborne.is_empty() && self.slab + SLAB + LAG < now {
            self.look_for_approaches();
        }
        while let Some((_, flight)) = self.lingering.pop_front_if(|(due, _)| *due < now) {
            self.pack_away(flight)?;
        }
        Ok(())
    }

    fn look_for_approaches(&mut self) {
        let from = self.slab;
        let until = from + SLAB;
        let reach_m = self.reach_m();
        let track = |flight: FlightId| self.live[flight.index()].as_ref().map(|live| &live.track);
        let slices = self.airborne.iter().filter_map(|&flight| {
            let best_m = self.stats[flight.index()].nearest.map_or(reach_m, |nearest| nearest.distance);
            TrackSlice::new(flight, track(flight)?, from, until, best_m)
        });
        nearest::approaches(slices.collect(), reach_m, |flight, approach| {
            self.stats[flight.index()].nearest = Some(approach);
        });
        self.airborne.retain(|&flight| {
            track(flight).and_then(|track| track.corners.last()).is_some_and(|last| last.at > until)
        });
        self.slab = until;
    }

    /// A message that comes after its flight was packed away opens it again, for its log alone.
    fn flight(&mut self, now: Time, flight: FlightId) -> Option<&mut LiveFlight> {
        let slot = self.live.get_mut(flight.index())?;
        if slot.is_none() && self.stats[flight.index()].packed.is_some() {
            self.lingering.push_back((now + LINGER, flight));
        }
        Some(slot.get_or_insert_default())
    }

    fn record(&mut self, &Event { at, actor, ref what }: &Event) -> io::Result<()> {
        match *what {
            What::Moved(waypoint) => {
                if let Some(flight) = actor.flight() {
                    self.moved(at, flight, waypoint);
                }
            }
            What::Received { from, delay, copy, ref message } => {
                let Some(id) = message.flight(from, actor) else { return Ok(()) };
                let Some(flight) = self.flight(at, id) else { return Ok(()) };
                if let Message::Report(report) = message {
                    flight.track.reported(Waypoint { at: report.at, point: report.position });
                }
                if copy || !flight.is_routine(message) {
                    let kind = self.words.number(message.kind());
                    let took = millis(at) - millis(at - delay);
                    let entry = if copy { Entry::Duplicate } else { Entry::Delivered };
                    self.log(
                        at,
                        id,
                        entry,
                        &[kind, actor_code(from), actor_code(actor), took.max(0) as u64],
                    )?;
                }
            }
            What::Lost { from, to, loss, ref message } => {
                *self.incidents.losses.entry(millis(at).div_euclid(1000)).or_default() += 1;
                if let Some(flight) = message.flight(from, to) {
                    let kind = self.words.number(message.kind());
                    let cause = self.words.number(words::loss_label(loss));
                    self.log(at, flight, Entry::Lost, &[kind, actor_code(from), actor_code(to), cause])?;
                }
            }
            What::Note(ref note) => self.note(at, actor, note)?,
        }
        Ok(())
    }

    fn moved(&mut self, now: Time, id: FlightId, waypoint: Waypoint) {
        let Some(flight) = self.flight(now, id) else { return };
        flight.track.moved(waypoint);
        if flight.track.corners.len() == 1 && self.setup.scenario.airspace.has_geometry() {
            if self.airborne.is_empty() {
                self.slab = waypoint.at;
            }
            self.airborne.push(id);
        }
    }

    fn extend_span(&mut self, now: Time) {
        let start = self.span.map_or(now, |[start, _]| start);
        self.span = Some([start, now]);
    }

    fn note(&mut self, now: Time, actor: ActorId, note: &Note) -> io::Result<()> {
        match *note {
            Note::Requested => self.extend_span(now),
            Note::Fault { index, active } => return self.fault(now, actor, index, active),
            Note::Touched { index, .. } => {
                if let Some(fault) = self.incidents.faults.get_mut(index as usize) {
                    fault.begin(now);
                    fault.end(now);
                }
            }
            Note::Closed(ref closure) => self.incidents.closures.push((closure.clone(), self.last_fault)),
            Note::Crashed => self.incidents.outages.entry(actor).or_default().begin(now),
            Note::Restarted => self.incidents.outages.entry(actor).or_default().end(now),
            _ => {}
        }
        let said = match actor.flight() {
            Some(flight) => self.uav_note(now, flight, note).map(|(entry, words)| (flight, entry, words)),
            None => log::ground_note(note),
        };
        let Some((flight, entry, words)) = said else { return Ok(()) };
        let words = self.words.number(words);
        self.log(now, flight, entry, &[words, actor_code(actor)])
    }

    fn uav_note(&mut self, now: Time, id: FlightId, note: &Note) -> Option<(Entry, &'static str)> {
        let air = self.air;
        let flight = self.flight(now, id)?;
        let words = flight.note(air, now, note)?;
        if let Note::Ended { .. } = note {
            for index in std::mem::take(&mut flight.faults) {
                self.incidents.faults[index as usize].end(now);
            }
            self.lingering.push_back((now + LINGER, id));
            self.extend_span(now);
        }
        let trouble = matches!(note, Note::Strayed(true) | Note::LinkLost(true));
        Some((if trouble { Entry::Trouble } else { Entry::Note }, words))
    }

    fn fault(&mut self, now: Time, actor: ActorId, index: u32, active: bool) -> io::Result<()> {
        let Some(spec) = self.setup.scenario.faults.get(index as usize) else { return Ok(()) };
        self.last_fault = Some(index);
        match (spec.kind, active) {
            // It is announced now, but its closure says when it holds.
            (FaultKind::Closure, _) => {}
            (_, true) => self.incidents.faults[index as usize].begin(now),
            (_, false) => self.incidents.faults[index as usize].end(now),
        }
        let Some(id) = actor.flight() else { return Ok(()) };
        let Some(flight) = self.flight(now, id) else { return Ok(()) };
        if active {
            flight.faults.push(index)
        } else {
            flight.faults.retain(|&other| other != index)
        }
        let words = format!("{} {}", spec.kind.name(), words::fault_change(active));
        let words = self.words.number(&words);
        self.log(now, id, Entry::Trouble, &[words, actor_code(actor)])
    }

    fn log(&mut self, now: Time, id: FlightId, entry: Entry, numbers: &[u64]) -> io::Result<()> {
        self.flight(now, id);
        let Some(Some(flight)) = self.live.get_mut(id.index()) else { return Ok(()) };
        let stats = &mut self.stats[id.index()];
        flight.log.signed(millis(now) - stats.logged);
        stats.logged = millis(now);
        flight.log.unsigned(entry as u64);
        for &number in numbers {
            flight.log.unsigned(number);
        }
        if flight.log.0.len() >= LOG_IN_MEMORY {
            stats.log.push(self.spool.put(&std::mem::take(&mut flight.log.0))?);
        }
        Ok(())
    }

    fn pack_away(&mut self, id: FlightId) -> io::Result<()> {
        let Some(mut flight) = self.live[id.index()].take() else { return Ok(()) };
        let stats = &mut self.stats[id.index()];
        let request = &self.setup.flights[id.index()];
        stats.log.reserve_exact(1);
        stats.log.push(self.spool.put(&flight.log.0)?);
        if stats.packed.is_some() {
            return Ok(());
        }
        let corners = &flight.track.corners;
        stats.airborne = corners.first().zip(corners.last()).map(|(first, last)| [first.at, last.at]);
        stats.delay = flight.facts.sta.map(|sta| sta - request.eta);
        stats.troubled = flight.is_troubled();
        let facts = &mut flight.facts;
        facts.id = id.0;
        facts.name = request.name.clone();
        facts.eta = request.eta;
        facts.origin = request.origin;
        facts.destination = request.destination;
        facts.span = stats.airborne;
        facts.nearest = stats.nearest;
        if let Some(span) = stats.airborne.filter(|_| self.setup.network.terrain.is_some()) {
            facts.ground = flight.track.ground_beneath(self.air.ground(), span);
        }
        stats.plans = Some(self.spool.put(&wire::encode(&flight.plans))?);
        stats.packed = Some(self.spool.put(&flight.pack()?.0)?);
        Ok(())
    }
}
