//! Which faults touched which flights.

use unet_protocol::{ActorId, FlightId, Lookup, Loss, Message, Time};

use crate::faults::{Family, FaultKind};
use crate::scenario::Scenario;
use crate::summary::FaultCount;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Cause {
    /// An entry of the scenario's faults.
    Entry(u32),
    LostMessages,
    /// It was told to keep out of a closure or a protected space.
    Diverted,
}

pub(super) struct Blame {
    /// Each flight's causes, with the first time for each.
    touches: Lookup<FlightId, Vec<(Cause, Time)>>,
    /// The entries in force at sNets and routers.
    in_force: Vec<(ActorId, u32)>,
    counts: Vec<FaultCount>,
}

impl Blame {
    pub fn new(entries: usize) -> Self {
        Self {
            touches: Lookup::default(),
            in_force: Vec::new(),
            counts: vec![FaultCount::default(); entries],
        }
    }

    fn touch(&mut self, now: Time, flight: FlightId, cause: Cause) -> bool {
        let causes = self.touches.get_or_insert_with(flight, Vec::new);
        let news = causes.iter().all(|known| known.0 != cause);
        causes.extend(news.then_some((cause, now)));
        news
    }

    pub fn touched(&mut self, now: Time, flight: FlightId, index: u32) {
        self.counts[index as usize].flights += u64::from(self.touch(now, flight, Cause::Entry(index)));
    }

    pub fn switched(&mut self, actor: ActorId, index: u32, kind: FaultKind, active: bool) {
        self.counts[index as usize].began += u64::from(active);
        match self.in_force.iter().position(|&known| known == (actor, index)) {
            _ if kind.family() != Family::Station => {}
            Some(place) if !active => drop(self.in_force.remove(place)),
            _ => self.in_force.push((actor, index)),
        }
    }

    pub fn message(&mut self, now: Time, from: ActorId, to: ActorId, message: &Message) {
        if let (Message::Avoid { .. }, Some(flight)) = (message, to.flight()) {
            self.touch(now, flight, Cause::Diverted);
        }
        for place in 0..self.in_force.len() {
            let (actor, index) = self.in_force[place];
            if let Some(flight) = message.flight(from, to).filter(|_| actor == from || actor == to) {
                self.touched(now, flight, index);
            }
        }
    }

    pub fn lost(&mut self, now: Time, flight: Option<FlightId>, loss: Loss) {
        if let (Some(flight), Loss::Dropped | Loss::Corrupted) = (flight, loss) {
            self.touch(now, flight, Cause::LostMessages);
        }
    }

    /// What had touched these flights by `time`, and what touches every flight.
    pub fn causes(&self, scenario: &Scenario, flights: &[FlightId], time: Time) -> Vec<String> {
        let touches = flights.iter().filter_map(|flight| self.touches.get(flight)).flatten();
        let causes: std::collections::BTreeSet<_> =
            touches.filter(|(_, at)| *at <= time).map(|(cause, _)| *cause).collect();
        let name = |cause| match cause {
            Cause::Entry(index) => scenario.faults[index as usize].describe(index as usize),
            Cause::LostMessages => "lost messages".into(),
            Cause::Diverted => "a closure or protected space on its route".into(),
        };
        let noise = (scenario.gps.sigma_m > 0.0)
            .then(|| format!("GPS noise (gps.sigma_m = {})", scenario.gps.sigma_m));
        noise.into_iter().chain(causes.into_iter().map(name)).collect()
    }

    pub fn counts(self, scenario: &Scenario) -> Vec<FaultCount> {
        let named = |(index, count): (usize, FaultCount)| FaultCount {
            fault: scenario.faults[index].describe(index),
            ..count
        };
        self.counts.into_iter().enumerate().map(named).collect()
    }
}
