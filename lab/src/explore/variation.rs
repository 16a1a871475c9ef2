//! A variation in the making, and the draws that its dimensions share.

use std::sync::Arc;

use rand::RngExt;
use unet_actors::Rules;
use unet_airspace::Airspace;
use unet_protocol::{EdgeId, FlightId, RouterId, SectorId, Span, Step, Stream, Time};

use super::survey::Survey;
use unet_sim::faults::{FaultKind, FaultSpec};
use unet_sim::{Flight, Setup};

/// The first request is made this long after time zero.
pub(super) const FIRST_REQUEST_S: f64 = 1.0;
/// A route through more sectors than this needs longer timeouts than a scenario has by default.
pub(super) const FEW_SECTORS: usize = 5;
/// The most flights of a short run.
pub(super) const FEW_FLIGHTS: u32 = 24;
/// The longest `delay_ms` that a scenario takes.
pub(super) const LONGEST_DELAY_S: f64 = 3600.0;

pub(super) struct Variation<'a> {
    pub setup: Setup,
    /// The scenario that is being varied.
    pub base: &'a Setup,
    pub air: &'a Arc<Airspace>,
    pub survey: &'a Survey,
    /// The stream of the dimension at work.
    pub random: Stream,
    /// Each flight's shortest route.
    pub routes: Vec<Vec<EdgeId>>,
    /// A plain or dense run is so small that any fault may last through all of it.
    pub is_plain: bool,
    /// Whether the network of `base` is a generated one.
    pub is_generated: bool,
}

/// Rounds to three significant digits, which keeps a scenario readable.
pub(super) fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

/// Rounds a time that must not move, so that it is written with no more digits than the clock has.
pub(super) fn to_microsecond(time_s: f64) -> f64 {
    Time::from_secs(time_s).secs()
}

impl Variation<'_> {
    pub fn chance(&mut self, share: f64) -> bool {
        self.random.random::<f64>() < share
    }

    /// From 0 up to, but not including, `count`.
    pub fn below(&mut self, count: usize) -> usize {
        self.random.random_range(0..count.max(1) as u32) as usize
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    pub fn between(&mut self, least: f64, most: f64) -> f64 {
        ((least + (most - least) * self.random.random::<f64>()) * 1e3).round() / 1e3
    }

    /// Even on a logarithmic scale, since nobody knows at which scale a protocol is weak.
    pub fn log_uniform(&mut self, least: f64, most: f64) -> f64 {
        rounded(least * libm::pow(most / least, self.random.random()))
    }

    pub fn rules(&self) -> Rules {
        unet_sim::rules(&self.setup, self.air)
    }

    pub fn timeout_s(&self) -> f64 {
        self.rules().timeout().secs()
    }

    /// From a fraction of a timeout to well beyond a lease and an attempt, in seconds.
    pub fn duration_s(&mut self) -> f64 {
        let timeout_s = self.timeout_s();
        self.log_uniform(timeout_s / 2.0, timeout_s * 100.0)
    }

    /// Every flight that a fault holds up repeats its messages meanwhile, which is what a run costs.
    pub fn longest_fault_s(&self) -> f64 {
        let timeouts = if self.routes.len() > FEW_FLIGHTS as usize { 100.0 } else { 600.0 };
        rounded(timeouts * self.timeout_s())
    }

    /// Often the longest, which outlasts every timer that a shorter one would.
    pub fn a_while_s(&mut self) -> f64 {
        let longest_s = self.longest_fault_s();
        if self.chance(0.35) { longest_s } else { self.log_uniform(self.timeout_s(), longest_s) }
    }

    pub fn asks_s(&self, flight: &Flight) -> f64 {
        flight.eta.secs() - self.setup.scenario.demand.lead_s
    }

    pub fn first_request_s(&self) -> f64 {
        self.setup.flights.first().map_or(FIRST_REQUEST_S, |first| self.asks_s(first))
    }

    pub fn last_request_s(&self) -> f64 {
        self.setup.flights.last().map_or(FIRST_REQUEST_S, |last| self.asks_s(last))
    }

    /// When some flight asks.
    pub fn request_s(&mut self) -> f64 {
        let flight = self.below(self.setup.flights.len());
        self.asks_s(&self.setup.flights[flight])
    }

    /// How many sectors the route with the most passes through.
    pub fn most_sectors(&self) -> usize {
        let graph = self.air.graph();
        let sectors = |route: &Vec<_>| route.chunk_by(|&a, &b| graph.sector(a) == graph.sector(b)).count();
        self.routes.iter().map(sectors).max().unwrap_or(1)
    }

    /// When a flight would enter this edge of its route, or past the last one arrive, were it not delayed.
    pub fn due_s(&self, flight: usize, edge: usize) -> f64 {
        let profile = self.setup.vehicle(FlightId(flight as u32)).craft.profile;
        let until = self.routes[flight].get(edge).map(|&edge| Step::Lane(edge));
        let mut due = self.setup.flights[flight].eta;
        for step in self.air.steps_along(&self.routes[flight]) {
            if Some(step) == until {
                break;
            }
            due += self.air.duration(step, profile);
        }
        due.secs()
    }

    /// When the last flight is due to arrive. Faults start before this.
    pub fn last_arrival_s(&self) -> f64 {
        (0..self.routes.len())
            .map(|flight| self.due_s(flight, usize::MAX))
            .fold(FIRST_REQUEST_S, f64::max)
            .ceil()
    }

    /// When every fault has ended, at the latest.
    pub fn calm_from_s(&self) -> f64 {
        let last_arrival_s = self.last_arrival_s();
        let ends_s = |fault: &FaultSpec| {
            let last_start_s = fault.until_s.or(fault.at_s).unwrap_or(0.0);
            last_start_s.max(last_arrival_s) + fault.for_s.unwrap_or(0.0)
        };
        self.setup.scenario.faults.iter().map(ends_s).fold(last_arrival_s, f64::max)
    }

    /// A time at which something is going on: mostly a negotiation, else a start or a flight.
    pub fn moment_s(&mut self) -> f64 {
        let flight = self.below(self.routes.len());
        let eta_s = self.setup.flights[flight].eta.secs();
        let asks_s = eta_s - self.setup.scenario.demand.lead_s;
        let timeout_s = self.timeout_s();
        match self.below(5) {
            0..3 => self.between(asks_s, asks_s + 4.0 * timeout_s),
            3 => self.between(asks_s, eta_s + 4.0 * timeout_s),
            _ => self.between(eta_s, self.due_s(flight, usize::MAX)),
        }
    }

    /// A fault that lasts a short while.
    pub fn brief_fault(&mut self, kind: FaultKind) -> FaultSpec {
        FaultSpec { at_s: Some(self.moment_s()), for_s: Some(self.duration_s()), ..FaultSpec::new(kind) }
    }

    /// A fault that lasts a short while, through all the requests, or through all the flights.
    pub fn lasting_fault(&mut self, kind: FaultKind) -> FaultSpec {
        let for_s = match self.below(5) {
            0 => return self.brief_fault(kind),
            1 | 2 => rounded(self.last_request_s() + 2.0 * self.duration_s()),
            _ => self.last_arrival_s(),
        };
        let longest_s = self.longest_fault_s();
        if self.is_plain || for_s <= longest_s {
            return FaultSpec { for_s: Some(for_s), ..FaultSpec::new(kind) };
        }
        let at_s = (self.moment_s() - longest_s / 4.0).max(0.0).floor();
        FaultSpec { at_s: Some(at_s), for_s: Some(longest_s), ..FaultSpec::new(kind) }
    }

    /// An edge that some flight means to fly.
    pub fn edge(&mut self) -> EdgeId {
        let flight = self.below(self.routes.len());
        let place = self.below(self.routes[flight].len());
        self.routes[flight].get(place).copied().unwrap_or_default()
    }

    /// An sNet that some flight needs.
    pub fn snet(&mut self) -> String {
        let sector: SectorId = self.air.graph().sector(self.edge());
        self.setup.actor_name(sector.into())
    }

    pub fn router(&mut self) -> String {
        let router = RouterId(self.below(self.setup.scenario.router.count as usize) as u32);
        self.setup.actor_name(router.into())
    }

    pub fn uav(&mut self) -> String {
        let flight = FlightId(self.below(self.setup.flights.len()) as u32);
        self.setup.actor_name(flight.into())
    }

    pub fn ground_actor(&mut self) -> String {
        if self.chance(0.6) { self.snet() } else { self.router() }
    }

    pub fn add(&mut self, fault: FaultSpec) {
        self.setup.scenario.faults.push(fault);
    }

    /// Adds from one to `most` faults.
    pub fn add_faults(&mut self, most: usize, fault: impl Fn(&mut Self) -> FaultSpec) {
        for _ in 0..=self.below(most) {
            let fault = fault(self);
            self.add(fault);
        }
    }

    /// Adds a flight without disturbing the others before its request, which is held back until `asks`.
    pub fn add_flight(&mut self, flight: Flight, route: Vec<EdgeId>, asks: Time) {
        let routers = self.setup.scenario.router.count;
        // By default a flight's router follows from its place, which is about to change.
        for (earlier, place) in self.setup.flights.iter_mut().zip(0..) {
            earlier.router.get_or_insert(place % routers);
        }
        let name = (self.setup.flights.len() + 1).to_string();
        let held_s = asks.secs() - self.asks_s(&flight);
        if held_s > 0.0 {
            self.add(FaultSpec {
                from: Some(format!("uav:{name}")),
                message: Some("request".into()),
                delay_ms: Some((held_s.min(LONGEST_DELAY_S) * 1e3).ceil()),
                for_s: Some(asks.secs()),
                ..FaultSpec::new(FaultKind::Delay)
            });
        }
        let router = Some(self.below(routers as usize) as u32);
        let place = self.setup.flights.partition_point(|other| other.eta <= flight.eta);
        self.setup.flights.insert(place, Flight { name, router, ..flight });
        self.routes.insert(place, route);
    }

    /// Makes the flights from this place on ask and start later.
    pub fn postpone_flights(&mut self, first: usize, by_s: f64) {
        for flight in &mut self.setup.flights[first..] {
            flight.eta += Span::from_secs(by_s);
        }
    }

    /// The flights ask when they did, for a later start. Their bookings then stay in the books for longer.
    pub fn book_further_ahead(&mut self, by_s: f64) {
        self.postpone_flights(0, by_s);
        self.setup.scenario.demand.lead_s += by_s;
    }
}
