//! Adds a run's events up to its summary, and puts the checkers' findings into words.

mod alarms;
mod attribution;
mod books;
mod closures;
pub mod delays;
mod flights;
mod heights;
mod operators;
mod own;
pub mod summary;
mod totals;
mod violations;

use std::sync::Arc;

use unet_protocol::{
    ActorId, Conformance, Event, FlightId, Lookup, Message, NodeId, Note, Role, SectorId, Time, What,
};

use self::alarms::Alarms;
use self::attribution::Attribution;
use self::books::Books;
use self::flights::OpenFlight;
use self::own::OwnMetrics;
use self::summary::{FlightRecord, RouterLoad, SnetLoad, Summary};
use crate::checkers::{Carers, SnetOutages};
use crate::engine::RunConfig;
use crate::scenario::changes::Runners;
use crate::scenario::faults::Family;

pub(crate) struct Metrics {
    config: Arc<RunConfig>,
    now: Time,
    summary: Summary,
    records: Vec<FlightRecord>,
    /// The flights between their request and their outcome.
    open: Lookup<FlightId, OpenFlight>,
    airborne: u64,
    alarms: Alarms,
    /// When UAVs came down at each site.
    landings: Lookup<NodeId, Vec<Time>>,
    runners: Runners,
    outages: SnetOutages,
    carers: Carers,
    books: Books,
    attribution: Attribution,
    own: OwnMetrics,
}

impl Metrics {
    pub fn new(config: Arc<RunConfig>) -> Self {
        let setup = &config.setup;
        let snet = |name: &String| SnetLoad { name: name.clone(), ..Default::default() };
        let router = |number: u32| RouterLoad { name: number.to_string(), ..Default::default() };
        let air = &config.rules.air;
        let mut summary = Summary {
            lost_levels: air.lost_levels(),
            unflown_edges: air.graph().edges().filter(|&edge| !air.graph().is_flown(edge)).count() as u64,
            snets: setup.network.sectors.iter().map(snet).collect(),
            routers: (1..=setup.scenario.router.count).map(router).collect(),
            moves: operators::moves_due(&config),
            ..Default::default()
        };
        summary.name_run(setup, crate::RELEASE);
        Self {
            now: Time::ZERO,
            summary,
            records: vec![FlightRecord::default(); setup.flights.len()],
            open: Lookup::default(),
            airborne: 0,
            alarms: Alarms::new(config.rules.report_interval, config.rules.timeout()),
            outages: SnetOutages::new(setup),
            landings: Lookup::default(),
            runners: Runners::at_start(setup, &config.changes),
            carers: Carers::default(),
            books: Books::new(setup.network.sectors.len()),
            attribution: Attribution::new(&setup.scenario),
            own: OwnMetrics::default(),
            config,
        }
    }

    pub fn record(&mut self, &Event { at, actor, ref what }: &Event) {
        self.now = at;
        match what {
            What::Received { from, copy, message, .. } => {
                self.message(*from, actor, message);
                self.summary.messages_duplicated += u64::from(*copy);
                match actor.role() {
                    Role::Snet(sector) => self.summary.snets[sector.index()].messages += 1,
                    Role::Router(router) => self.summary.routers[router.index()].messages += 1,
                    Role::World | Role::Uav(_) => {}
                }
            }
            What::Moved(waypoint) => {
                let flight = actor.flight().expect("only a UAV moves");
                let last = self.open.get_or_insert_with(flight, OpenFlight::default).moved(*waypoint);
                self.measure_height([&last.unwrap_or(*waypoint), waypoint]);
            }
            What::Lost { from, to, loss, message } => {
                self.message(*from, *to, message);
                self.summary.messages_lost += 1;
                self.attribution.lost(at, message.flight(*from, *to), *loss);
            }
            What::Note(Note::Fault { index, active }) => self.fault(actor, *index, *active),
            What::Note(Note::Touched { index, flight }) => self.attribution.struck(at, *flight, *index),
            &What::Note(Note::Quoted { booking, sector, tariff }) => self.quoted(booking, sector, tariff),
            What::Note(Note::Measured { aggregate, name, value }) => {
                self.own.record(*aggregate, name, *value)
            }
            What::Note(Note::Retried { .. }) => self.summary.retries += 1,
            What::Note(note) => {
                self.summary.crashes += u64::from(*note == Note::Crashed);
                match actor.role() {
                    Role::Uav(flight) => self.uav_note(flight, note),
                    Role::Snet(sector) => self.snet_note(sector, note),
                    Role::World | Role::Router(_) => {}
                }
            }
        }
    }

    fn message(&mut self, from: ActorId, to: ActorId, message: &Message) {
        self.summary.messages += 1;
        self.summary.negotiation_messages += u64::from(matches!(message, Message::Protocol(_)));
        self.attribution.message(self.now, from, to, message);
    }

    /// A fault of an sNet's server touches every flight in its book.
    fn fault(&mut self, actor: ActorId, index: u32, active: bool) {
        self.attribution.switched(actor, index, active);
        self.outages.switch(actor, &self.config.setup.scenario.faults[index as usize], active);
        if let Some(snet) = actor.sector()
            && active
            && self.attribution.family(index) == Family::Server
        {
            for sector in self.run_by(snet) {
                for flight in self.books.flights(sector) {
                    self.attribution.touched(self.now, flight, index);
                }
            }
        }
    }

    fn snet_note(&mut self, sector: SectorId, note: &Note) {
        match *note {
            Note::CareTaken { flight, custody } => {
                self.care_taken(sector, flight);
                if let Some(state) = self.open.get_mut(&flight).filter(|state| state.custody < custody) {
                    state.custody = custody;
                    self.summary.handoffs += u64::from(custody.handoffs > 0);
                }
            }
            Note::CareDropped { flight } => self.carers.dropped(flight, sector),
            Note::Conformance { flight, state } => {
                self.summary.alarms += u64::from(state == Conformance::Nonconforming);
                self.summary.silences += u64::from(state == Conformance::Silent);
                // Its last reports can arrive after it is down.
                if self.open.get(&flight).is_some() {
                    self.alarms.judged(self.now, flight, state, &mut self.summary);
                }
            }
            Note::Closed(ref closure) => self.attribution.closed(closure),
            Note::Crashed => {
                for stopped in self.run_by(sector) {
                    self.books.lose_memory(stopped);
                }
            }
            Note::SectorGiven { sector: given, .. } => self.books.lose_memory(given),
            Note::SectorTaken { sector: taken, moves, bookings, uavs } => {
                self.sector_taken(sector, taken, moves, bookings, uavs)
            }
            _ => self.book_note(sector, note),
        }
    }
}
