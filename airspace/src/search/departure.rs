//! The options of a flight that is still on the ground.

use std::collections::BTreeMap;

use unet_protocol::{EdgeId, Plan, Refusal, SectorId, Span, Step, mix};

use super::junction::{JunctionOptions, lay_route};
use super::lattice::{Lattice, PlaceId};
use super::policy::Avoid;
use super::route::Route;
use super::{Candidate, Goal, Objective, Policy, Routing};
use crate::Airspace;

/// Each route's first sNet, with the longest distance that the flight would fly on one battery.
type Admissions = Vec<(SectorId, u32)>;

pub(super) fn candidates(air: &Airspace, goal: &Goal) -> Result<(Vec<Candidate>, Admissions), Refusal> {
    let geometry = air.geometry();
    let request = goal.request;
    if geometry.sites.lacks_pad(request.origin) || geometry.sites.lacks_pad(request.destination) {
        return Err(Refusal::NoPad);
    }
    let given = given_routes(air, goal);
    let is_given = !given.is_empty();
    let mut routes = if is_given { given } else { goal.routes(air, |open| routes_to_ask(air, goal, open))? };
    if routes[0].1.edges.is_empty() {
        return Err(Refusal::Unreachable);
    }
    if routes.iter().any(|(_, route)| is_in_range(air, goal, route)) {
        routes.retain(|(_, route)| is_in_range(air, goal, route));
    } else {
        // The first sNet judges the shortest.
        routes.truncate(1);
    }
    let routing = goal.policy.routing;
    let mut candidates = Vec::new();
    let mut admissions = Vec::new();
    // The routes that one corridor stands in for.
    let mut in_corridor = Vec::new();
    for (avoid, route) in &routes {
        let steps = route.usual_steps(geometry);
        let first_sector = air.graph().sector(route.edges[0]);
        admissions.push((first_sector, geometry.longest_leg_m(&steps, request.craft.profile)));
        let later = (routing != Routing::Shortest).then(|| starting_later(goal, steps));
        let mut may_lengthen = true;
        if routing == Routing::EarliestArrival && route.swaps.is_empty() && !is_given {
            in_corridor.push((*avoid, later));
        } else {
            let objective = match routing {
                Routing::EarliestArrival => Objective::FirstArrival,
                Routing::Shortest | Routing::KShortest => Objective::FirstStart,
            };
            let lattice = along(air, goal, Some(&goal.policy), route);
            may_lengthen = lattice.stretches() != 1;
            candidates.push(Candidate { lattice, objective, later, is_fallback: false });
        }
        if may_lengthen && request.craft.range_m.is_some() {
            let lattice = along(air, goal, None, route);
            candidates.push(Candidate {
                lattice,
                objective: Objective::FirstStart,
                later: None,
                is_fallback: true,
            });
        }
    }
    if goal.policy.onward_only {
        // What leads onward round a closure may lead backward without it, so each has its own corridor.
        let corridors = in_corridor.into_iter().map(|(avoid, later)| Candidate {
            lattice: corridor(air, goal, [avoid].into_iter()),
            objective: Objective::OnwardRoute,
            later,
            is_fallback: false,
        });
        candidates.splice(0..0, corridors);
    } else if let Some((_, later)) = in_corridor.first() {
        let lattice = corridor(air, goal, in_corridor.iter().map(|(avoid, _)| *avoid));
        let later = later.clone();
        candidates
            .insert(0, Candidate { lattice, objective: Objective::AnyRoute, later, is_fallback: false });
    }
    Ok((candidates, admissions))
}

fn starting_later(goal: &Goal, steps: Vec<Step>) -> Plan {
    Plan { start: goal.earliest + goal.horizon, profile: goal.request.craft.profile, steps: steps.into() }
}

fn is_in_range(air: &Airspace, goal: &Goal, route: &Route) -> bool {
    let craft = &goal.request.craft;
    let Some(range_m) = craft.range_m else { return true };
    let steps = route.usual_steps(air.geometry());
    air.geometry().longest_leg_m(&steps, craft.profile) <= range_m
}

/// Those of the goal's own routes that the flight can use.
fn given_routes(air: &Airspace, goal: &Goal) -> Vec<(Avoid, Route)> {
    let open = goal.given.iter().filter(|edges| edges.iter().all(|&edge| goal.is_worth_keeping(air, edge)));
    let routes = open.cloned().map(Route::from).filter(|route| is_in_range(air, goal, route));
    routes.map(|route| (Avoid::Nothing, route)).collect()
}

/// The routes over the `open` edges that are worth asking about, shortest first.
fn routes_to_ask(air: &Airspace, goal: &Goal, open: &dyn Fn(EdgeId) -> bool) -> Vec<Route> {
    let Goal { request, policy, .. } = goal;
    let Some(shortest) = air.shortest(request.origin, request.destination, goal.salt, open) else {
        return Vec::new();
    };
    let shortest = Route::from(shortest);
    if !is_in_range(air, goal, &shortest) {
        let routes = super::stops::routes(air, goal, open);
        return if routes.is_empty() { vec![shortest] } else { routes };
    }
    if policy.routing != Routing::KShortest {
        return vec![shortest];
    }
    let mut routes = air.routes().k_shortest(shortest.edges, policy.k, goal.salt, open);
    for route in sparing_fees(air, goal, open) {
        if !routes.contains(&route) {
            routes.push(route);
        }
    }
    routes.into_iter().map(Route::from).collect()
}

/// On a street map the k shortest routes differ by a block, and meet the same operators. So these are added:
/// the cheapest route at the fees per kilometre, and the cheapest round each sector on it that charges per
/// flight.
fn sparing_fees(air: &Airspace, goal: &Goal, open: &dyn Fn(EdgeId) -> bool) -> Vec<Vec<EdgeId>> {
    if goal.tolls.is_empty() {
        return Vec::new();
    }
    let cheapest = |without: Option<SectorId>| {
        air.routes().cheapest(goal.request.origin, goal.request.destination, goal.salt, |edge| {
            let sector = air.graph().sector(edge);
            if !open(edge) || Some(sector) == without {
                return None;
            }
            let toll = goal.tolls.iter().find(|toll| toll.sector == sector);
            let factor = toll.map_or(1.0, |toll| toll.dearness);
            Some((air.graph().length_mm(edge) as f64 * factor) as i64)
        })
    };
    let Some(first) = cheapest(None) else { return Vec::new() };
    let crossed = air.lengths_by_sector(first.iter().copied());
    let charging = goal.tolls.iter().filter(|toll| toll.per_flight && crossed.contains_key(&toll.sector));
    [first].into_iter().chain(charging.filter_map(|toll| cheapest(Some(toll.sector)))).collect()
}

/// An empty lattice, with its ground and its destination.
fn blank(goal: &Goal) -> (Lattice, PlaceId, PlaceId) {
    let mut lattice = Lattice::new(goal.request.craft.profile, goal.horizon + goal.policy.max_hold);
    let ground = lattice.start((goal.earliest, goal.earliest + goal.horizon), Vec::new(), Span::ZERO);
    let destination = lattice.end(Span::ZERO);
    (lattice, ground, destination)
}

fn along(air: &Airspace, goal: &Goal, policy: Option<&Policy>, route: &Route) -> Lattice {
    let (mut lattice, ground, destination) = blank(goal);
    lay_route(
        air,
        policy,
        &mut lattice,
        (ground, destination),
        air.geometry().take_off(route.edges[0]),
        route,
    );
    lattice
}

/// Every lane near the shortest routes, and every turn between two of them.
fn corridor(air: &Airspace, goal: &Goal, avoided: impl Iterator<Item = Avoid>) -> Lattice {
    let request = goal.request;
    let graph = air.graph();
    let Policy { max_detour_m, max_edges, max_hold, .. } = goal.policy;
    let ends = (request.origin, request.destination);
    let near = |avoid| {
        let open = |edge| goal.is_open(air, avoid, edge);
        air.routes().corridor(ends, max_detour_m, max_edges, goal.salt, &open)
    };
    // The order breaks ties, and a fixed one would crowd some streets.
    let mut edges: Vec<_> = avoided.flat_map(near).collect();
    edges.sort_unstable_by_key(|edge| (mix(goal.salt, edge.0.into()), *edge));
    edges.dedup();
    if goal.policy.onward_only {
        edges = air.routes().onward(ends, edges);
    }
    let (mut lattice, ground, destination) = blank(goal);
    let mut ports = BTreeMap::new();
    for &edge in &edges {
        let start = lattice.place();
        let end = lattice.place_at(graph.head(edge));
        ports.insert(edge, (start, end));
    }
    // No wait can be longer than the lateness that is asked about.
    let policy = Policy { max_hold: max_hold.min(goal.horizon), ..goal.policy };
    for &edge in &edges {
        let (start, end) = ports[&edge];
        if graph.tail(edge) == request.origin {
            lattice.fly(air, ground, start, air.geometry().take_off(edge));
        }
        lattice.fly(air, start, end, [Step::Lane(edge)]);
        if graph.head(edge) == request.destination {
            lattice.fly(air, end, destination, air.geometry().landing(edge));
        }
        for &next in graph.outgoing(graph.head(edge)) {
            let turns_back = graph.head(next) == graph.tail(edge);
            if !turns_back && let Some(&(port, _)) = ports.get(&next) {
                JunctionOptions::new(air, Some(&policy), edge, next).lay(air, &mut lattice, end, port);
            }
        }
    }
    lattice.keep_within(goal.horizon);
    lattice
}
