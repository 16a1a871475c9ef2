//! What a router is looking for, and which edges it may use for that.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use unet_protocol::{Closure, EdgeId, Refusal, Request, SectorId, Span, Time};

use crate::Airspace;
use crate::route::Route;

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
    /// The closures that the router has heard of.
    pub closures: &'a [Arc<Closure>],
    /// The sectors that have refused this flight.
    pub refusers: &'a [SectorId],
    pub tolls: &'a [Toll],
    /// Decides between equally short routes.
    pub salt: u64,
}

/// Which closures a route goes round. It waits for the others to end, or passes before they begin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Round {
    Nothing,
    Permanent,
    All,
    /// Those that have begun by the last start time.
    Present,
}

impl Goal<'_> {
    pub(super) fn is_open(&self, air: &Airspace, round: Round, edge: EdgeId) -> bool {
        let avoided = |closure: &Closure| match round {
            Round::Nothing => false,
            Round::Permanent => closure.from <= self.earliest && closure.until == Time::NEVER,
            Round::All => closure.until > self.earliest,
            Round::Present => closure.until > self.earliest && closure.from <= self.earliest + self.horizon,
        };
        (self.refusers.is_empty() || !self.refusers.contains(&air.graph.sector(edge)))
            && !self.closures.iter().any(|closure| avoided(closure) && closure.covers(edge))
    }

    /// What `find` gives over all edges; or if that meets a closure, what it gives round the closures.
    pub(super) fn routes(
        &self,
        air: &Airspace,
        find: impl Fn(&dyn Fn(EdgeId) -> bool) -> Vec<Route>,
    ) -> Result<Vec<(Round, Route)>, Refusal> {
        let going =
            |round| find(&|edge| self.is_open(air, round, edge)).into_iter().map(move |way| (round, way));
        let direct: Vec<_> = going(Round::Nothing).collect();
        if direct.is_empty() {
            return Err(Refusal::Unreachable);
        }
        if direct.iter().flat_map(|(_, route)| &route.edges).all(|&edge| self.is_open(air, Round::All, edge))
        {
            return Ok(direct);
        }
        let mut routes: Vec<(Round, Route)> = Vec::new();
        for found in [Round::Permanent, Round::All, Round::Present].into_iter().flat_map(going) {
            if routes.iter().all(|known| known.1 != found.1) {
                routes.push(found);
            }
        }
        if routes.is_empty() { Err(Refusal::Closed) } else { Ok(routes) }
    }
}
