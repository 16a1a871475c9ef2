//! A flight that could have been served is neither refused nor left waiting.
//!
//! The reason that a protocol gives counts for nothing. The checker looks for a route itself, and for a calm
//! that was long enough to book one in.

mod feasibility;
mod geozones;
#[cfg(test)]
mod tests;

use std::cell::OnceCell;
use std::sync::Arc;

use unet_airspace::settings::Spacing;
use unet_protocol::{
    Closure, Event, FlightId, Lookup, Note, Outcome, Plan, Role, SectorId, Span, Time, What,
};

use self::feasibility::Request;
use self::geozones::ZoneClosures;
use super::disturbances::{Clocks, Disturbances, Period};
use super::{Checker, Finding, Measures, SnetOutages};
use crate::engine::RunConfig;
use crate::scenario::Scenario;
use crate::scenario::changes::Runners;

/// The timeouts allowed for each request that is ahead in the queue: six round trips, one after another.
const TIMEOUTS_PER_REQUEST: i64 = 4;
/// A flight that is cleared in the end was starved if it waited this many settling times beyond its turn.
const STARVING: i64 = 2;

/// A space that is protected for a stray or silent UAV stays so for this long.
const PROTECTED: Span = Span::seconds(60);

/// A flight on the ground with no booking.
#[derive(Clone, Copy)]
struct Waiting {
    since: Time,
    /// The requests that a router may have had to serve first.
    ahead: u64,
    /// How many requests came before it.
    number: u64,
}

pub(super) struct ServiceChecker {
    config: Arc<RunConfig>,
    disturbances: Disturbances,
    waiting: Lookup<FlightId, Waiting>,
    /// How many are waiting, and how many have timed out since one was last cleared.
    queued: u64,
    abandoned: u64,
    requests: u64,
    unjudged: u64,
    top_priority: u8,
    closures: Vec<Arc<Closure>>,
    /// Worked out when a flight first fails.
    geozones: OnceCell<ZoneClosures>,
    /// When the last of the plans so far ends.
    sky_empty_at: Time,
    runners: Runners,
    outages: SnetOutages,
}

impl ServiceChecker {
    fn start_waiting(&mut self, now: Time, flight: FlightId) {
        let ahead = self.queued + self.abandoned;
        self.waiting.insert(flight, Waiting { since: now, ahead, number: self.requests });
        self.queued += 1;
        self.requests += 1;
    }

    fn stop_waiting(&mut self, flight: FlightId) -> Option<Waiting> {
        let waiting = self.waiting.remove(&flight)?;
        self.queued -= 1;
        Some(waiting)
    }

    fn request(&self, flight: FlightId) -> Option<Request<'_>> {
        let geozones = self.geozones.get_or_init(|| ZoneClosures::new(&self.config.rules.air));
        Request::new(&self.config, geozones, flight)
    }

    /// Whether the flight could have had a route at this moment.
    fn was_feasible(&self, now: Time, flight: FlightId) -> bool {
        let is_down = |sector: SectorId| self.outages.is_down(self.runners.of(sector));
        // A clock that was ahead has made its sNet forget, and so withhold, times that are yet to come.
        let free_from = match self.disturbances.has_a_clock_been_wrong() {
            true => None,
            false => Some(self.sky_empty_at.max(now) + self.disturbances.settling),
        };
        self.request(flight).is_some_and(|request| request.is_feasible(&self.closures, &is_down, free_from))
    }

    /// Whether it was calm for long enough after `since` to serve the requests ahead, and then this one.
    fn was_overdue(&self, now: Time, flight: FlightId, waiting: Waiting, since: Time) -> bool {
        let turn = |ahead: u64| self.config.rules.timeout() * TIMEOUTS_PER_REQUEST * ahead as i64;
        if since + turn(waiting.ahead) > now {
            return false;
        }
        let is_outranked = self.config.setup.flights[flight.index()].priority < self.top_priority;
        let is_long_enough = |(from, until): Period| {
            // The backlog that a disturbance leaves may be served in any order.
            let later_ones =
                if is_outranked || from > waiting.since { self.requests - waiting.number } else { 0 };
            from.max(since) + turn(waiting.ahead + later_ones) <= until
        };
        self.disturbances.settled_periods(flight, now, Clocks::Count).into_iter().any(is_long_enough)
    }

    /// Whether nothing that is booked or closed accounts for so late a start.
    fn is_needlessly_late(&self, now: Time, flight: FlightId, waiting: Waiting, plan: &Plan) -> bool {
        let rules = &self.config.rules;
        let airspace = rules.air.settings();
        let t_min_s = if airspace.spacing == Spacing::Fixed { airspace.t_min_s } else { 0.0 };
        let slack = self.disturbances.settling * STARVING + PROTECTED + Span::from_secs(t_min_s);
        let free_from = self.sky_empty_at.max(now).max(self.config.setup.flights[flight.index()].eta);
        if plan.start <= free_from + slack || self.disturbances.has_a_clock_been_wrong() {
            return false;
        }
        let arrival = rules.air.end(plan);
        let spells = self.config.setup.network.geozones.iter().flat_map(|zone| zone.in_force());
        let ends = self.closures.iter().map(|closure| closure.until).chain(spells.map(|(_, until)| until));
        let free_from = ends.filter(|&until| until <= arrival).fold(free_from, Time::max);
        // Bookings that are still being made, or released after a fault, are in the way too.
        let takes = arrival - plan.start;
        let is_settled = |(from, until): Period| from <= waiting.since && until == now;
        plan.start > free_from + slack + takes * (1 + (waiting.ahead + self.queued) as i64)
            && self.disturbances.settled_periods(flight, now, Clocks::Count).into_iter().any(is_settled)
    }

    fn cleared(&mut self, now: Time, flight: FlightId, plan: &Plan) -> Option<Finding> {
        let waiting = self.stop_waiting(flight)?;
        self.abandoned = 0;
        let eta = self.config.setup.flights[flight.index()].eta;
        // A protocol may collect the requests for one time, and answer them just before it.
        let overdue_from = waiting.since.max(eta) + self.disturbances.settling * STARVING;
        let what = if self.was_overdue(now, flight, waiting, overdue_from) {
            format!(
                "waited {} for a clearance, although it had time without faults",
                seconds(now - waiting.since)
            )
        } else if self.is_needlessly_late(now, flight, waiting, plan) {
            format!(
                "was cleared to start {} late, long after every other flight's end",
                seconds(plan.start - eta)
            )
        } else {
            return None;
        };
        Some(Finding::new(&[flight], now, what))
    }

    fn ended(&mut self, now: Time, flight: FlightId, outcome: Outcome, reason: &str) -> Option<Finding> {
        let waiting = self.stop_waiting(flight)?;
        self.abandoned += u64::from(outcome == Outcome::TimedOut);
        let overdue_from = waiting.since + self.disturbances.settling;
        let what = match outcome {
            Outcome::Refused => Some(format!("was refused (\"{reason}\"), although it had an open route")),
            Outcome::TimedOut => self.was_overdue(now, flight, waiting, overdue_from).then(|| {
                let waited = seconds(now - waiting.since);
                format!("timed out after {waited}, although it had an open route and time without faults")
            }),
            _ => return None,
        };
        if let Some(what) = what
            && self.was_feasible(now, flight)
        {
            return Some(Finding::new(&[flight], now, what));
        }
        let was_possible =
            self.request(flight).is_some_and(|request| request.is_possible(&self.closures, now));
        self.unjudged += u64::from(was_possible);
        None
    }

    fn uav_note(&mut self, now: Time, flight: FlightId, note: &Note, found: &mut Vec<Finding>) {
        match note {
            Note::Requested | Note::Dropped { .. } => self.start_waiting(now, flight),
            Note::Adopted { plan, .. } => {
                if let Some(finding) = self.cleared(now, flight, plan) {
                    found.push(finding);
                }
                let air = &self.config.rules.air;
                let (start, last) = air.booked(plan).last().expect("a plan has steps");
                self.sky_empty_at = self.sky_empty_at.max(start + air.duration(last, plan.profile));
            }
            Note::Ended { outcome, reason } => {
                if let Some(finding) = self.ended(now, flight, *outcome, reason) {
                    found.push(finding);
                }
            }
            _ => {}
        }
    }

    fn snet_note(&mut self, snet: SectorId, note: &Note) {
        match *note {
            Note::Closed(ref closure) => self.closures.push(closure.clone()),
            Note::SectorTaken { sector, .. } => self.runners.taken(sector, snet),
            Note::Fault { index, active } => {
                self.outages.switch(snet.into(), &self.config.setup.scenario.faults[index as usize], active);
            }
            _ => {}
        }
    }
}

fn seconds(span: Span) -> String {
    format!("{:.0} s", span.secs())
}

impl Checker for ServiceChecker {
    fn new(config: &Arc<RunConfig>) -> Option<Self> {
        let setup = &config.setup;
        Some(Self {
            config: config.clone(),
            disturbances: Disturbances::new(config),
            waiting: Lookup::default(),
            queued: 0,
            abandoned: 0,
            requests: 0,
            unjudged: 0,
            top_priority: setup.flights.iter().map(|flight| flight.priority).max().unwrap_or(0),
            closures: config.rules.terms.closures.clone(),
            geozones: OnceCell::new(),
            sky_empty_at: Time::DAWN,
            runners: Runners::at_start(setup, &config.changes),
            outages: SnetOutages::new(setup),
        })
    }

    fn failure(_: &Scenario) -> String {
        "a flight that could have been served was refused or left waiting".into()
    }

    fn event(&mut self, event: &Event, found: &mut Vec<Finding>) {
        if let What::Note(note) = &event.what {
            match event.actor.role() {
                Role::Uav(flight) => self.uav_note(event.at, flight, note, found),
                Role::Snet(snet) => self.snet_note(snet, note),
                Role::World | Role::Router(_) => {}
            }
        }
        self.disturbances.record(event);
    }

    fn measure(&mut self, measures: &mut Measures) {
        measures.unjudged_flights = self.unjudged;
    }
}
