//! A policy makes a router's choices, under any protocol: whom to serve when, by which routes, on which plan.

use std::sync::{Arc, Mutex, PoisonError};

use unet_airspace::Airspace;
use unet_airspace::search::Found;
use unet_protocol::{ActorId, EdgeId, FlightId, Plan, SectorId, Span, Time, mix};

use super::{FlightRequest, RouterShell};
use crate::columns::ROUTE;
use crate::observations::observations;
use crate::{Outbox, Rules, Timer};

/// Each route is a search of its own, so a policy may give no more than this.
const MOST_ROUTES: usize = 100;

/// The choices of one router, whatever its protocol. Each method's default is what a router does by itself.
///
/// A policy hears only of flights on the ground. A crash drops this value, and the UAVs that were waiting
/// ask again.
pub trait RouterPolicy: Send {
    /// A UAV has asked for a booking. It waits until the policy has it [served](PolicyContext::serve).
    fn request(&mut self, request: &FlightRequest, cx: &mut PolicyContext<'_>) {
        cx.serve(request.flight, 0.0);
    }

    /// A timer with this tag has run out.
    fn timer(&mut self, _tag: &str, _cx: &mut PolicyContext<'_>) {}

    /// The routes to ask about, up to 100. With none, or none that the flight can use, the router finds its
    /// own.
    fn routes(&mut self, _request: &FlightRequest, _cx: &mut PolicyContext<'_>) -> Vec<Route> {
        Vec::new()
    }

    /// Which of several plans to book, by its index. They are free, and the router's own choice is first.
    fn choose(
        &mut self,
        _request: &FlightRequest,
        _plans: &[FlightPlan],
        _cx: &mut PolicyContext<'_>,
    ) -> usize {
        0
    }

    /// The flight is cleared for this plan. If it loses the booking before it starts, it asks again.
    fn cleared(&mut self, _request: &FlightRequest, _plan: &FlightPlan, _cx: &mut PolicyContext<'_>) {}
}

/// A way through the network.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Route {
    /// The ids of its nodes, in order.
    pub nodes: Vec<String>,
    /// The sectors of its edges, each once, in the order that it enters them.
    pub sectors: Vec<SectorId>,
    /// Along its streets, from node to node.
    pub length_m: f64,
    edges: Vec<EdgeId>,
}

impl Route {
    fn along(air: &Airspace, edges: Vec<EdgeId>) -> Self {
        let graph = air.graph();
        let first = edges.first().map(|&edge| graph.tail(edge));
        let nodes = first.into_iter().chain(edges.iter().map(|&edge| graph.head(edge)));
        let mut sectors = Vec::new();
        for sector in edges.iter().map(|&edge| graph.sector(edge)) {
            if !sectors.contains(&sector) {
                sectors.push(sector);
            }
        }
        let length_mm: i64 = edges.iter().map(|&edge| graph.length_mm(edge)).sum();
        Self {
            nodes: nodes.map(|node| graph.name(node).into()).collect(),
            sectors,
            length_m: length_mm as f64 / 1e3,
            edges,
        }
    }
}

/// A route, and when to fly it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FlightPlan {
    /// The way that it goes.
    pub route: Route,
    /// Its STA.
    pub start: Time,
    /// When it leaves the network.
    pub arrival: Time,
}

impl FlightPlan {
    fn of(air: &Airspace, plan: &Plan) -> Self {
        Self { route: Route::along(air, plan.edges().collect()), start: plan.start, arrival: air.end(plan) }
    }
}

/// What a policy can do.
pub struct PolicyContext<'a> {
    shell: &'a mut RouterShell,
    now: Time,
    out: &'a mut Outbox,
}

impl PolicyContext<'_> {
    /// This router's address.
    pub fn me(&self) -> ActorId {
        self.shell.id.into()
    }

    /// This router's own clock, which may be wrong.
    pub fn now(&self) -> Time {
        self.now
    }

    /// Puts a waiting request in the router's queue, behind those of the same or a lower rank.
    /// It does nothing for a flight that is not waiting for the policy.
    pub fn serve(&mut self, flight: FlightId, rank: f64) {
        self.shell.serve(self.now, flight, rank);
    }

    /// Sets a timer. It cannot be cancelled, and a crash loses it.
    pub fn set_timer(&mut self, after: Span, tag: &str) {
        self.out.timer(after, Timer::Policy(tag.into()));
    }

    /// The request of a flight that this router is working on.
    pub fn request(&self, flight: FlightId) -> Option<FlightRequest> {
        self.shell.flight_request(flight)
    }

    /// Up to `count` routes for a request, at most 100, shortest first.
    /// They leave out each edge from the first to the second node of a pair in `avoid`.
    pub fn shortest_routes(&self, request: &FlightRequest, count: usize, avoid: &[[&str; 2]]) -> Vec<Route> {
        let Rules { air, seed, .. } = &**self.shell.rules;
        let graph = air.graph();
        let ends = |[from, to]: [&str; 2]| graph.node_named(from).zip(graph.node_named(to));
        let avoided: std::collections::BTreeSet<_> = avoid.iter().copied().filter_map(ends).collect();
        let Some((from, to)) = ends([&request.origin, &request.destination]) else { return Vec::new() };
        let open = |edge| !avoided.contains(&(graph.tail(edge), graph.head(edge)));
        let routes = air.k_shortest((from, to), count.min(MOST_ROUTES), mix(*seed, request.salt), &open);
        routes.into_iter().map(|edges| Route::along(air, edges)).collect()
    }

    /// The route through the nodes with these ids, or why there is none. It may pass no node twice.
    pub fn route_through(&self, nodes: &[impl AsRef<str>]) -> Result<Route, String> {
        let air = &self.shell.rules.air;
        Ok(Route::along(air, air.graph().route_through(nodes)?))
    }

    observations!();

    #[doc(hidden)]
    pub fn rules(&self) -> &Arc<Rules> {
        &self.shell.rules
    }
}

/// A router's policy, if it has one. It is shared only so that it can be called with the router in hand.
pub(super) type PolicySlot = Option<Arc<Mutex<Box<dyn RouterPolicy>>>>;

impl RouterShell {
    pub(super) fn flight_request(&self, flight: FlightId) -> Option<FlightRequest> {
        Some(FlightRequest::new(&self.rules, flight, &self.jobs.get(&flight)?.request))
    }

    /// `None` if there is no policy.
    fn with_policy<T>(
        &mut self,
        now: Time,
        out: &mut Outbox,
        call: impl FnOnce(&mut dyn RouterPolicy, &mut PolicyContext<'_>) -> T,
    ) -> Option<T> {
        let policy = self.policy.0.clone()?;
        let mut policy = policy.lock().unwrap_or_else(PoisonError::into_inner);
        Some(call(&mut **policy, &mut PolicyContext { shell: self, now, out }))
    }

    /// The same about one job. `None` also for a UAV in the air.
    fn consult<T>(
        &mut self,
        now: Time,
        flight: FlightId,
        out: &mut Outbox,
        call: impl FnOnce(&mut dyn RouterPolicy, &FlightRequest, &mut PolicyContext<'_>) -> T,
    ) -> Option<T> {
        if self.policy.is_none() || self.jobs[&flight].is_airborne() {
            return None;
        }
        let request = self.flight_request(flight)?;
        self.with_policy(now, out, |policy, cx| call(policy, &request, cx))
    }

    pub(super) fn admit(&mut self, now: Time, flight: FlightId, out: &mut Outbox) {
        if self.consult(now, flight, out, |policy, request, cx| policy.request(request, cx)).is_none() {
            self.serve(now, flight, 0.0);
        }
    }

    pub(super) fn policy_timer(&mut self, now: Time, tag: &str, out: &mut Outbox) {
        self.with_policy(now, out, |policy, cx| policy.timer(tag, cx));
    }

    /// The policy's routes for a job, or else the request's own.
    pub(super) fn given_routes(&mut self, now: Time, flight: FlightId, out: &mut Outbox) -> Vec<Vec<EdgeId>> {
        let routes = self.consult(now, flight, out, |policy, request, cx| policy.routes(request, cx));
        let routes: Vec<_> = routes.into_iter().flatten().map(|route| route.edges).collect();
        if routes.is_empty() {
            return self.own_route(flight).into_iter().collect();
        }
        let graph = self.rules.air.graph();
        let request = &self.jobs[&flight].request;
        let ends = (request.origin, request.destination);
        if routes.len() > MOST_ROUTES {
            out.fail(format!("its policy gave {} routes, and may give {MOST_ROUTES}", routes.len()));
        } else if let Some(wrong) = routes.iter().find_map(|edges| graph.check_ends(edges, ends).err()) {
            out.fail(format!("its policy gave a wrong route: {wrong}"));
        } else {
            return routes;
        }
        Vec::new()
    }

    fn own_route(&self, flight: FlightId) -> Option<Vec<EdgeId>> {
        let nodes = self.rules.columns.get(&flight)?.get(ROUTE)?.to_string();
        self.rules.air.graph().route_through(&Vec::from_iter(nodes.split_whitespace())).ok()
    }

    /// One of the plans, of which the cheapest is first. `None` if there are none.
    pub(super) fn choose(
        &mut self,
        now: Time,
        flight: FlightId,
        mut plans: Vec<Found>,
        out: &mut Outbox,
    ) -> Option<Found> {
        if plans.len() < 2 {
            return plans.pop();
        }
        let choice = self.consult(now, flight, out, |policy, request, cx| {
            let shown: Vec<_> =
                plans.iter().map(|found| FlightPlan::of(&cx.rules().air, &found.plan)).collect();
            policy.choose(request, &shown, cx)
        });
        let index = choice.unwrap_or(0);
        if index >= plans.len() {
            out.fail(format!("its policy chose the plan at index {index}, of only {}", plans.len()));
            return None;
        }
        Some(plans.swap_remove(index))
    }

    pub(super) fn tell_cleared(&mut self, now: Time, flight: FlightId, plan: &Plan, out: &mut Outbox) {
        self.consult(now, flight, out, |policy, request, cx| {
            let plan = FlightPlan::of(&cx.rules().air, plan);
            policy.cleared(request, &plan, cx);
        });
    }
}
