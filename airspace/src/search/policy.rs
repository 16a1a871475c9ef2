//! What a router is looking for, and which edges it may use for that.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use unet_protocol::{Closure, EdgeId, Refusal, Request, SectorId, Span, Step, Time};

use super::route::Route;
use crate::Airspace;

/// How a router chooses routes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Routing {
    /// The shortest route, drawn evenly from those of equal length.
    #[default]
    Shortest,
    /// Of the `k` shortest routes, the one with the least weighted sum of lateness, energy and fees.
    KShortest,
    /// The route, levels and STA that arrive first, given the times that are taken.
    EarliestArrival,
}

/// The keys of `[router]` that shape a search.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    pub routing: Routing,
    pub k: usize,
    pub max_detour_m: f64,
    pub max_edges: usize,
    pub onward_only: bool,
    /// Whether a flight may plan to wait at holding points.
    pub holding: bool,
    pub max_hold: Span,
}

/// What a router has been told of one sector's fees.
#[derive(Clone, Copy, Debug)]
pub struct Toll {
    pub sector: SectorId,
    /// How many metres elsewhere cost as much as one here. At least 1.
    pub dearness: f64,
    /// Whether it also charges for coming in at all.
    pub per_flight: bool,
}

/// What a router is looking for.
pub struct Goal<'a> {
    pub request: &'a Request,
    pub policy: Policy,
    /// The plan must not start, or leave the old one, before this.
    pub earliest: Time,
    /// How much later it may start.
    pub horizon: Span,
    /// It waits no longer than this for a geozone to lapse.
    pub longest_wait: Span,
    /// The closures that the router has heard of.
    pub closures: &'a [Arc<Closure>],
    /// The sectors that have refused this flight.
    pub refusers: &'a [SectorId],
    /// The sNets that do not answer. No route may need their books.
    pub silent: &'a [SectorId],
    pub tolls: &'a [Toll],
    /// The routes to ask about in place of the routing's, if the flight can use any of them.
    pub given: &'a [Vec<EdgeId>],
    /// Decides between equally short routes.
    pub salt: u64,
}

/// Which closures a route goes round. It waits for the others to end, or passes before they begin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Avoid {
    Nothing,
    Permanent,
    All,
    /// Those that have begun by the last start time.
    Present,
}

impl Goal<'_> {
    /// Whether a route goes round what is closed between these times.
    pub(super) fn avoids(&self, avoid: Avoid, from: Time, until: Time) -> bool {
        match avoid {
            Avoid::Nothing => false,
            Avoid::Permanent => from <= self.earliest && until == Time::NEVER,
            Avoid::All => until > self.earliest,
            Avoid::Present => until > self.earliest && from <= self.earliest + self.horizon,
        }
    }

    pub(super) fn is_open(&self, air: &Airspace, avoid: Avoid, edge: EdgeId) -> bool {
        self.may_use(air, avoid, edge) && self.zone_on(air, avoid, edge).is_none()
    }

    /// Whether a given route may keep an edge. It waits for a closure to end, but not for a geozone.
    pub(super) fn is_worth_keeping(&self, air: &Airspace, edge: EdgeId) -> bool {
        let lasts = |closure: &Arc<Closure>| {
            closure.until - self.longest_wait > self.earliest && closure.covers(edge)
        };
        self.may_use(air, Avoid::Nothing, edge)
            && self.zone_on(air, Avoid::All, edge).is_none()
            && !self.closures.iter().any(lasts)
    }

    /// The same as `is_open`, but for geozones.
    pub(super) fn may_use(&self, air: &Airspace, avoid: Avoid, edge: EdgeId) -> bool {
        let avoided = |closure: &Closure| self.avoids(avoid, closure.from, closure.until);
        let is_refused = !self.refusers.is_empty() && self.refusers.contains(&air.graph().sector(edge));
        let is_unbookable = !self.silent.is_empty() && !self.can_book_edge(air, edge);
        !is_refused
            && !is_unbookable
            && !self.closures.iter().any(|closure| avoided(closure) && closure.covers(edge))
    }

    /// Whether a step, and the escape that stands by after it, can be booked without the silent sNets.
    pub(super) fn can_book(&self, air: &Airspace, step: Step) -> bool {
        let steps = [step].into_iter().chain(air.standby(step));
        steps.flat_map(|step| air.booking_sectors(step)).all(|sector| !self.silent.contains(sector))
    }

    /// The same for an edge's lane and the junction after it, and for the take-off if it is the first.
    fn can_book_edge(&self, air: &Airspace, edge: EdgeId) -> bool {
        let is_first = self.request.airborne.is_none() && air.graph().tail(edge) == self.request.origin;
        let before = if is_first { air.geometry().take_off(edge) } else { None };
        let after = if air.graph().head(edge) == self.request.destination {
            air.geometry().landing(edge)
        } else {
            // The same sNets book every step in a junction, so any one will do.
            Some(Step::Land(edge))
        };
        [before, Some(Step::Lane(edge)), after].into_iter().flatten().all(|step| self.can_book(air, step))
    }

    /// What `find` gives over all edges; or if that meets a closure, what it gives round the closures.
    pub(super) fn routes(
        &self,
        air: &Airspace,
        find: impl Fn(&dyn Fn(EdgeId) -> bool) -> Vec<Route>,
    ) -> Result<Vec<(Avoid, Route)>, Refusal> {
        let avoiding = |avoid| {
            let routes = find(&|edge| self.is_open(air, avoid, edge));
            routes.into_iter().map(move |route| (avoid, route))
        };
        let direct: Vec<_> = avoiding(Avoid::Nothing).collect();
        if direct.is_empty() {
            return Err(Refusal::Unreachable);
        }
        let mut edges = direct.iter().flat_map(|(_, route)| &route.edges);
        if edges.all(|&edge| self.is_open(air, Avoid::All, edge)) {
            return Ok(direct);
        }
        let mut routes: Vec<(Avoid, Route)> = Vec::new();
        for found in [Avoid::Permanent, Avoid::All, Avoid::Present].into_iter().flat_map(avoiding) {
            if routes.iter().all(|known| known.1 != found.1) {
                routes.push(found);
            }
        }
        if routes.is_empty() { Err(Refusal::Closed) } else { Ok(routes) }
    }
}
