//! All that the hosts of one run share. None of it changes while the run lasts.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use unet_actors::{Factory, Mission, Protocols, Rules, Shared};
use unet_airspace::Airspace;
use unet_protocol::{ActorId, FlightId, Role, RouterId, Span, Time};

use super::links::{Links, slow_delay};
use super::schedule::Schedule;
use crate::scenario::changes::Changes;
use crate::scenario::faults::FaultKind;
use crate::scenario::words::{quoted, suggest};
use crate::scenario::{KeyError, check_routes, terms};
use crate::{RunError, Setup};

/// Up to this many actors, each gets a host of its own unless told otherwise.
const SMALL_RUN: usize = 100;

/// How to run. Only `note_draws` and `until` change the events, and none changes what the actors do.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// How many ractor actors host the state machines. 0, or more than there are, is one each.
    pub hosts: Option<usize>,
    /// 0 counts as 1. With more, the checkers and observers get a thread, and the hosts share the others.
    pub threads: usize,
    /// Stops the run when set.
    pub cancel: Option<Arc<AtomicBool>>,
    /// Log each link's random draws as notes, so that they can be written out as explicit faults.
    pub note_draws: bool,
    /// Stop in the first second that has an event after this. Requests still open then count as violations.
    pub until: Option<Time>,
}

pub(crate) struct RunConfig {
    pub setup: Setup,
    pub rules: Shared,
    pub factory: Arc<dyn Factory>,
    pub schedule: Schedule,
    pub changes: Changes,
    pub links: Links,
    pub write_time: Span,
    pub note_draws: bool,
    pub hosts: usize,
}

/// The airspace of a setup. It depends only on the network, `[airspace]`, `[landing]`, and the fleet's needs
/// and performance, so runs that share those can share it.
pub fn airspace(setup: &Setup) -> Result<Arc<Airspace>, KeyError> {
    let scenario = &setup.scenario;
    let needs = scenario.fleet.needs();
    let built = Airspace::for_fleet(setup.network.clone(), &scenario.airspace, &scenario.landing, needs);
    built.map(|air| Arc::new(air.with_performance(scenario.performance()))).map_err(|error| {
        let nodes = setup.network.nodes.iter().map(|node| node.id.as_str());
        let key = match error.is_station {
            true => format!("landing.stations[{}].node", error.index),
            false => format!("landing.sites[{}]", error.index),
        };
        KeyError::new(key, error.to_string()).hint(suggest(&error.name, nodes))
    })
}

/// Checks the protocol's name and the faults, as a run does first.
pub fn validate(setup: &Setup, air: &Airspace, protocols: &Protocols) -> Result<(), KeyError> {
    prepare(setup, air, protocols).map(drop)
}

fn prepare(
    setup: &Setup,
    air: &Airspace,
    protocols: &Protocols,
) -> Result<(Arc<dyn Factory>, Schedule), KeyError> {
    let name = &setup.scenario.router.protocol;
    let factory = protocols.get(name).ok_or_else(|| {
        let known: Vec<_> = protocols.names().collect();
        KeyError::new("router.protocol", format!("there is no protocol {}", quoted(name))).hint(format!(
            "if it is a program that you trust, allow it with --program \"NAME=COMMAND\"; if not, {}",
            suggest(name, known)
        ))
    })?;
    Changes::new(setup)?;
    check_routes(setup, air.graph())?;
    terms(setup, air.graph())?;
    Ok((factory.clone(), Schedule::new(setup, air.graph(), factory.kinds())?))
}

/// What the actors of this setup are told before it starts.
pub fn rules(setup: &Setup, air: &Arc<Airspace>) -> Rules {
    let scenario = &setup.scenario;
    let measured = slow_delay(&scenario.links) + Span::from_millis(scenario.store.write_ms);
    let with_columns = setup.flights.iter().zip(0..).filter(|(flight, _)| !flight.columns.is_empty());
    Rules {
        air: air.clone(),
        seed: scenario.seed,
        fleet: scenario.fleet.clone(),
        router: scenario.router.clone(),
        snet: scenario.snet.clone(),
        // A run reports their errors before it comes here.
        terms: terms(setup, air.graph()).unwrap_or_default(),
        columns: with_columns.map(|(flight, index)| (FlightId(index), flight.columns.clone())).collect(),
        report_interval: Span::from_secs(scenario.gps.report_interval_s),
        slow_hop: scenario.router.hop_ms.map_or(measured, Span::from_millis),
    }
}

/// How long a protocol gets to recover once a fault is over. The longest that the actors back off is 64
/// timeouts, and a release may wait for two such in turn.
pub fn settling_time(rules: &Rules) -> Span {
    (rules.timeout() * 150 + rules.lease()).max(Span::seconds(30))
}

impl RunConfig {
    pub fn new(
        setup: &Setup,
        air: &Arc<Airspace>,
        protocols: &Protocols,
        options: &Options,
    ) -> Result<Arc<Self>, RunError> {
        let (factory, schedule) = prepare(setup, air, protocols)?;
        let actors = setup.actors().count();
        let links = Links::new(&setup.scenario.links);
        let hosts = match options.hosts {
            Some(0) => actors,
            Some(hosts) => hosts.min(actors),
            None if links.lookahead() == Span::ZERO => 1,
            None if actors <= SMALL_RUN => actors,
            None => options.threads.saturating_sub(1).max(1),
        };
        let rules = rules(setup, air).shared();
        let started = factory.start(&rules, setup.flights.len()).map_err(RunError::Program)?;
        Ok(Arc::new(Self {
            setup: setup.clone(),
            rules,
            factory: started.unwrap_or(factory),
            schedule,
            changes: Changes::new(setup)?,
            links,
            write_time: Span::from_millis(setup.scenario.store.write_ms),
            note_draws: options.note_draws,
            hosts,
        }))
    }

    /// An actor's place in [`Setup::actors`].
    fn rank(&self, actor: ActorId) -> usize {
        let snets = self.setup.network.sectors.len();
        let routers = self.setup.scenario.router.count as usize;
        match actor.role() {
            Role::World => 0,
            Role::Snet(sector) => sector.index(),
            Role::Router(router) => snets + router.index(),
            Role::Uav(flight) => snets + routers + flight.index(),
        }
    }

    pub fn exists(&self, actor: ActorId) -> bool {
        match actor.role() {
            Role::World => false,
            Role::Snet(sector) => sector.index() < self.setup.network.sectors.len(),
            Role::Router(router) => router.0 < self.setup.scenario.router.count,
            Role::Uav(flight) => flight.index() < self.setup.flights.len(),
        }
    }

    /// An actor's host, and its place there. Actors are dealt to the hosts in turn.
    pub fn placement(&self, actor: ActorId) -> (usize, usize) {
        let rank = self.rank(actor);
        if self.hosts == 1 { (0, rank) } else { (rank % self.hosts, rank / self.hosts) }
    }

    /// Whether any edge is ever closed, by a fault or outside its hours.
    pub fn has_closures(&self) -> bool {
        !self.rules.terms.closures.is_empty()
            || self.setup.scenario.faults.iter().any(|spec| spec.kind == FaultKind::Closure)
    }

    pub fn request_time(&self, flight: FlightId) -> Time {
        self.setup.flights[flight.index()].eta - Span::from_secs(self.setup.scenario.demand.lead_s)
    }

    /// When sNets and routers start, and the faults that have no time of their own.
    pub fn dawn(&self) -> Time {
        let first = if self.setup.flights.is_empty() { Time::ZERO } else { self.request_time(FlightId(0)) };
        first.min(Time::ZERO)
    }

    /// What a UAV sets out to do, or why it cannot even ask.
    pub fn mission(&self, id: FlightId) -> Result<Mission, &str> {
        let flight = &self.setup.flights[id.index()];
        let scenario = &self.setup.scenario;
        if let Some(reason) = &flight.refused {
            return Err(reason);
        }
        let (Some(origin), Some(destination)) = (flight.origin, flight.destination) else {
            return Err("it has no origin or no destination");
        };
        let router = RouterId(flight.router.unwrap_or(id.0) % scenario.router.count);
        Ok(Mission {
            origin,
            destination,
            eta: flight.eta,
            craft: self.setup.vehicle(id).craft,
            priority: flight.priority,
            router,
            salt: self.setup.salt(id.into()),
        })
    }
}
