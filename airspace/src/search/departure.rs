//! The options of a flight that is still on the ground.

use std::collections::BTreeMap;

use unet_protocol::{EdgeId, Plan, Refusal, SectorId, Span, Step, mix};

use super::lattice::{Lattice, PlaceId};
use super::policy::Round;
use super::turns::{Turn, lay_route};
use super::{Aim, Choice, Goal, Policy, Routing};
use crate::Airspace;
use crate::route::Route;

/// Each route's first sNet, with the longest distance that the flight would fly on one battery.
type Admissions = Vec<(SectorId, u32)>;

pub(super) fn choices(air: &Airspace, goal: &Goal) -> Result<(Vec<Choice>, Admissions), Refusal> {
    if air.lacks_pad(goal.request.origin) || air.lacks_pad(goal.request.destination) {
        return Err(Refusal::NoPad);
    }
    let mut routes = goal.routes(air, |open| candidates(air, goal, open))?;
    if routes[0].1.edges.is_empty() {
        return Err(Refusal::Unreachable);
    }
    // If none is within range, the first sNet judges the shortest.
    match routes.iter().any(|(_, route)| is_in_range(air, goal, route)) {
        true => routes.retain(|(_, route)| is_in_range(air, goal, route)),
        false => routes.truncate(1),
    }
    let Policy { routing, .. } = goal.policy;
    let (mut choices, mut admissions, mut rounds) = (Vec::new(), Vec::new(), Vec::new());
    for (round, route) in &routes {
        let steps = air.usual_steps(route);
        admissions
            .push((air.graph.sector(route.edges[0]), air.longest_leg_m(&steps, goal.request.craft.profile)));
        let later = (routing != Routing::Shortest).then(|| starting_later(goal, steps));
        if routing == Routing::EarliestArrival && route.swaps.is_empty() {
            rounds.push((*round, later));
        } else {
            let aim = if routing == Routing::EarliestArrival { Aim::FirstArrival } else { Aim::FirstStart };
            choices.push(Choice {
                lattice: along(air, goal, Some(&goal.policy), route),
                aim,
                later,
                is_spare: false,
            });
            if choices.last().is_some_and(|choice| choice.lattice.stretches() == 1) {
                continue;
            }
        }
        if goal.request.craft.range_m.is_some() {
            let lattice = along(air, goal, None, route);
            choices.push(Choice { lattice, aim: Aim::FirstStart, later: None, is_spare: true });
        }
    }
    if let Some((_, later)) = rounds.first() {
        let lattice = corridor(air, goal, rounds.iter().map(|(round, _)| *round));
        choices.insert(0, Choice { lattice, aim: Aim::AnyRoute, later: later.clone(), is_spare: false });
    }
    Ok((choices, admissions))
}

fn starting_later(goal: &Goal, steps: Vec<Step>) -> Plan {
    Plan { start: goal.earliest + goal.horizon, profile: goal.request.craft.profile, steps: steps.into() }
}

fn is_in_range(air: &Airspace, goal: &Goal, route: &Route) -> bool {
    let craft = &goal.request.craft;
    craft.range_m.is_none_or(|range_m| air.longest_leg_m(&air.usual_steps(route), craft.profile) <= range_m)
}

/// The routes over the `open` edges that are worth asking about, shortest first.
fn candidates(air: &Airspace, goal: &Goal, open: &dyn Fn(EdgeId) -> bool) -> Vec<Route> {
    let (request, policy) = (goal.request, &goal.policy);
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
    let mut routes = air.k_shortest(shortest.edges, policy.k, goal.salt, open);
    for route in sparing_fees(air, goal, open) {
        if !routes.contains(&route) {
            routes.push(route);
        }
    }
    routes.into_iter().map(Route::from).collect()
}

/// On a street map the k shortest routes differ by a block, and meet the same operators. So these are added: the
/// cheapest route at the fees per kilometre, and the cheapest round each sector on it that charges per flight.
fn sparing_fees(air: &Airspace, goal: &Goal, open: &dyn Fn(EdgeId) -> bool) -> Vec<Vec<EdgeId>> {
    let cheapest = |without: Option<SectorId>| {
        air.cheapest(goal.request.origin, goal.request.destination, goal.salt, |edge| {
            let sector = air.graph.sector(edge);
            let dearness =
                goal.tolls.iter().find(|toll| toll.sector == sector).map_or(1.0, |toll| toll.dearness);
            (open(edge) && Some(sector) != without)
                .then(|| (air.graph.length_mm(edge) as f64 * dearness) as i64)
        })
    };
    let Some(first) = (!goal.tolls.is_empty()).then(|| cheapest(None)).flatten() else { return Vec::new() };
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
    lay_route(air, policy, &mut lattice, (ground, destination), air.take_off(route.edges[0]), route);
    lattice
}

/// Every lane near the shortest routes, and every turn between two of them.
fn corridor(air: &Airspace, goal: &Goal, rounds: impl Iterator<Item = Round>) -> Lattice {
    let (request, graph) = (goal.request, &air.graph);
    let Policy { max_detour_m, max_edges, max_hold, .. } = goal.policy;
    let near = |round| {
        let (ends, open) = ((request.origin, request.destination), |edge| goal.is_open(air, round, edge));
        air.corridor(ends, max_detour_m, max_edges, goal.salt, &open)
    };
    // The order breaks ties, and a fixed one would crowd some streets.
    let mut edges: Vec<_> = rounds.flat_map(near).collect();
    edges.sort_unstable_by_key(|edge| (mix(goal.salt, edge.0.into()), *edge));
    edges.dedup();
    let (mut lattice, ground, destination) = blank(goal);
    let ports: BTreeMap<_, _> =
        edges.iter().map(|&edge| (edge, (lattice.place(), lattice.place_at(graph.head(edge))))).collect();
    // No wait can be longer than the lateness that is asked about.
    let policy = Policy { max_hold: max_hold.min(goal.horizon), ..goal.policy };
    for &edge in &edges {
        let (start, end) = ports[&edge];
        if graph.tail(edge) == request.origin {
            lattice.fly(air, ground, start, air.take_off(edge));
        }
        lattice.fly(air, start, end, [Step::Lane(edge)]);
        if graph.head(edge) == request.destination {
            lattice.fly(air, end, destination, air.landing(edge));
        }
        for &next in
            graph.outgoing(graph.head(edge)).iter().filter(|&&next| graph.head(next) != graph.tail(edge))
        {
            if let Some(&(port, _)) = ports.get(&next) {
                Turn::new(air, Some(&policy), edge, next).lay(air, &mut lattice, end, port);
            }
        }
    }
    lattice.keep_within(goal.horizon);
    lattice
}
