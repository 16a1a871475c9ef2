//! Checks that an event from a trace names only things that its setup has.
//!
//! The matches list every variant, so that a new one cannot go unchecked.

use unet_protocol::{
    ActorId, BookingId, Closure, EdgeId, Event, Filed, FlightId, Message, NodeId, Note, Plan, Point, Request,
    Role, SectorId, Span, Step, Time, Waypoint, What,
};

use crate::Setup;

type Checked = Result<(), &'static str>;

/// Beyond any network and any drift from it, and small enough to square.
const FARTHEST_M: f64 = 1e12;

fn require(holds: bool, otherwise: &'static str) -> Checked {
    if holds { Ok(()) } else { Err(otherwise) }
}

/// `now` is the time of the event before.
pub fn event(setup: &Setup, now: Time, event: &Event) -> Checked {
    let ids = Ids(setup);
    require((now..=Time::NEVER).contains(&event.at), "it is out of order in time")?;
    ids.actor(event.actor)?;
    match &event.what {
        What::Received { from, message, .. } => ids.actor(*from).and(ids.message(message)),
        What::Lost { from, to, message, .. } => {
            ids.actor(*from).and(ids.actor(*to)).and(ids.message(message))
        }
        What::Moved(moved) => {
            require(event.actor.flight().is_some(), "only a UAV moves").and(waypoint(moved))
        }
        What::Note(note) => ids.note(event.actor, note),
    }
}

fn point(point: Point) -> Checked {
    require(point.metres().abs().max_element() <= FARTHEST_M, "it has a position out of range")
}

fn waypoint(waypoint: &Waypoint) -> Checked {
    point(waypoint.point)
}

struct Ids<'a>(&'a Setup);

impl Ids<'_> {
    fn flight(&self, flight: FlightId) -> Checked {
        require(flight.index() < self.0.flights.len(), "it names a flight that does not exist")
    }

    fn node(&self, node: NodeId) -> Checked {
        require(node.index() < self.0.network.nodes.len(), "it names a node that does not exist")
    }

    fn edge(&self, edge: EdgeId) -> Checked {
        require(edge.index() < self.0.network.edges.len(), "it names an edge that does not exist")
    }

    fn sectors(&self, sectors: &[SectorId]) -> Checked {
        let known = sectors.iter().all(|sector| sector.index() < self.0.network.sectors.len());
        require(known, "it names an sNet that does not exist")
    }

    fn router(&self, router: u32) -> Checked {
        require(router < self.0.scenario.router.count, "it names a router that does not exist")
    }

    fn fault(&self, index: u32) -> Checked {
        require((index as usize) < self.0.scenario.faults.len(), "it names a fault that does not exist")
    }

    fn actor(&self, actor: ActorId) -> Checked {
        match actor.role() {
            Role::World => Ok(()),
            Role::Snet(sector) => self.sectors(&[sector]),
            Role::Router(router) => self.router(router.0),
            Role::Uav(flight) => self.flight(flight),
        }
    }

    fn booking(&self, booking: &BookingId) -> Checked {
        self.flight(booking.flight).and(self.router(booking.router.0))
    }

    fn closure(&self, closure: &Closure) -> Checked {
        closure.edges.iter().try_for_each(|&edge| self.edge(edge))
    }

    fn step(&self, step: Step) -> Checked {
        self.edge(step.edge())?;
        let edges = &self.0.network.edges;
        match step {
            Step::Lane(_) | Step::Climb { .. } | Step::Escape { .. } => Ok(()),
            Step::TakeOff(_) | Step::Land(_) => Ok(()),
            Step::Hover { span, .. } => require(span >= Span::ZERO, "it has a plan that hovers backwards"),
            Step::Cross { from, to, .. } | Step::Rejoin { from, to, .. } => {
                self.edge(to)?;
                require(edges[from.index()].to == edges[to.index()].from, "it joins edges that do not meet")
            }
            Step::Swap { from, to, bay } => {
                self.step(Step::Cross { from, to, level: 0 })?;
                let node = &self.0.network.nodes[edges[from.index()].to as usize].id;
                let mut stations =
                    self.0.scenario.landing.stations.iter().filter(|station| station.node.0 == *node);
                require(
                    stations.next_back().is_some_and(|station| bay < station.bays),
                    "it swaps in no station's bay",
                )
            }
        }
    }

    fn plan(&self, plan: &Plan) -> Checked {
        require(!plan.steps.is_empty(), "it has a plan with no steps")?;
        require(plan.profile.speed_mmps.min(plan.profile.climb_mmps) > 0, "it has a plan with no speed")?;
        plan.steps.iter().try_for_each(|&step| self.step(step))
    }

    fn filed(&self, filed: &Filed) -> Checked {
        self.booking(&filed.booking).and(self.plan(&filed.plan))
    }

    fn request(&self, request: &Request) -> Checked {
        self.node(request.origin).and(self.node(request.destination))?;
        request.avoid.iter().try_for_each(|closure| self.closure(closure))?;
        request.airborne.iter().try_for_each(|airborne| {
            self.booking(&airborne.booking).and(self.sectors(&airborne.sectors))?;
            airborne.plan.steps.iter().try_for_each(|&step| self.step(step))
        })
    }

    fn message(&self, message: &Message) -> Checked {
        match message {
            Message::Report(report) => point(report.position),
            Message::Contact { .. }
            | Message::Refused { .. }
            | Message::Leave { .. }
            | Message::Land { .. }
            | Message::Pending { .. } => Ok(()),
            Message::Request(request) => self.request(request),
            Message::Clearance(clearance) => {
                self.booking(&clearance.booking)?;
                self.plan(&clearance.plan).and(self.sectors(&clearance.sectors))
            }
            Message::Accept { booking } | Message::Cancelled { booking } | Message::GiveWay { booking } => {
                self.booking(booking)
            }
            Message::Cancel { booking, sectors, .. } => self.booking(booking).and(self.sectors(sectors)),
            Message::CheckIn(filed) => self.filed(filed),
            Message::Waypoints { booking, points } => {
                self.booking(booking).and(points.iter().try_for_each(waypoint))
            }
            Message::Handoff(care) => self.filed(&care.filed),
            Message::HandoffAck { flight, .. } => self.flight(*flight),
            Message::Avoid { booking, closure } | Message::AvoidStray { booking, space: closure } => {
                self.booking(booking).and(self.closure(closure))
            }
            Message::Protect { flight, space } => self.flight(*flight).and(self.closure(space)),
            Message::Transfer(transfer) => self.sectors(&[transfer.sector]),
            Message::TransferAck { sector, .. } => self.sectors(&[*sector]),
            Message::Forwarded(forwarded) => {
                self.sectors(&[forwarded.sector]).and(self.actor(forwarded.sender))?;
                forwarded.flight.map_or(Ok(()), |flight| self.flight(flight))
            }
            Message::Redirect { sector, snet } => self.sectors(&[*sector, *snet]),
            Message::Protocol(payload) => payload.flight.map_or(Ok(()), |flight| self.flight(flight)),
        }
    }

    fn note(&self, actor: ActorId, note: &Note) -> Checked {
        let at_uav = require(actor.flight().is_some(), "this can only happen at a UAV");
        let at_snet = require(actor.sector().is_some(), "this can only happen at an sNet");
        match note {
            Note::Requested
            | Note::Launched
            | Note::Down { .. }
            | Note::Strayed(_)
            | Note::LinkLost(_)
            | Note::Ended { .. } => at_uav,
            Note::Adopted { booking, plan, .. } => at_uav.and(self.booking(booking)).and(self.plan(plan)),
            Note::Dropped { booking, .. } => at_uav.and(self.booking(booking)),
            Note::Reserved { booking } | Note::Persisted { booking } | Note::Freed { booking, .. } => {
                at_snet.and(self.booking(booking))
            }
            Note::CareTaken { flight, .. }
            | Note::CareDropped { flight }
            | Note::Conformance { flight, .. } => at_snet.and(self.flight(*flight)),
            Note::SectorGiven { sector, snet } => at_snet.and(self.sectors(&[*sector, *snet])),
            Note::SectorTaken { sector, .. } => at_snet.and(self.sectors(&[*sector])),
            Note::Closed(closure) => self.closure(closure),
            Note::Quoted { booking, sector, .. } => self.booking(booking).and(self.sectors(&[*sector])),
            Note::Asserted { flight, .. } => flight.map_or(Ok(()), |flight| self.flight(flight)),
            Note::Measured { value, .. } => require(value.is_finite(), "a metric is no number"),
            Note::Retried { flight } => self.flight(*flight),
            Note::Crashed | Note::Restarted | Note::Reached(_) | Note::Saved { .. } => Ok(()),
            Note::Fault { index, .. } => self.fault(*index),
            Note::Touched { index, flight } => self.fault(*index).and(self.flight(*flight)),
            Note::Drawn { to, flight, .. } => {
                self.actor(*to).and(flight.map_or(Ok(()), |flight| self.flight(flight)))
            }
        }
    }
}
