//! Routes for flights beyond their range, by way of battery-swap stations.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use unet_protocol::{EdgeId, NodeId};

use super::route::Route;
use super::{Goal, Routing};
use crate::Airspace;

/// The quickest route from the origin. Routings that compare routes also get the quickest without each of its
/// stations in turn, up to `k` in all, since that station may be full.
pub(super) fn routes(air: &Airspace, goal: &Goal, open: &dyn Fn(EdgeId) -> bool) -> Vec<Route> {
    let without = |station| quickest(air, goal, goal.request.origin, false, station, open);
    let Some(best) = without(None) else { return Vec::new() };
    let wanted = if goal.policy.routing == Routing::Shortest { 0 } else { goal.policy.k.saturating_sub(1) };
    let stations: Vec<_> = best.swaps.iter().map(|&index| air.graph().tail(best.edges[index])).collect();
    let mut routes = vec![best];
    for route in stations.into_iter().filter_map(|station| without(Some(station))).take(wanted) {
        if !routes.contains(&route) {
            routes.push(route);
        }
    }
    routes
}

/// A* over the stations. Each leg is a shortest route that one battery lasts for, and a swap counts as the
/// distance that could be flown in its time.
pub(super) fn quickest(
    air: &Airspace,
    goal: &Goal,
    from: NodeId,
    from_a_bay: bool,
    without: Option<NodeId>,
    open: &dyn Fn(EdgeId) -> bool,
) -> Option<Route> {
    let craft = &goal.request.craft;
    let destination = goal.request.destination;
    let geometry = air.geometry();
    let stations = &geometry.stations;
    let range_mm = i64::from(craft.range_m.unwrap_or(u32::MAX)) * 1000;
    let mm = |metres: f64| (metres * 1e3).ceil() as i64;
    let approach = |node| (node, mm(geometry.approach_m(node, craft.profile)));
    let approaches: BTreeMap<_, _> = stations.nodes().map(approach).collect();
    let to_a_bay = |node| approaches.get(&node).copied().unwrap_or(0);
    let mut settled = BTreeSet::from_iter(without);
    let mut frontier = BinaryHeap::from([Reverse((0, 0, from, Route::default()))]);
    while let Some(Reverse((_, cost, here, route))) = frontier.pop() {
        if here == destination {
            return Some(route);
        }
        if !settled.insert(here) {
            continue;
        }
        let on_pad = here == from && !from_a_bay;
        let stops = stations.nodes().filter(|&node| node != destination && goal.can_swap_at(air, node));
        for next in stops.chain([destination]) {
            if settled.contains(&next) || air.routes().at_least_mm(here, next) > 2 * range_mm {
                continue;
            }
            let Some(leg) = air.shortest(here, next, goal.salt, open) else { continue };
            let mut steps = air.steps_along(&leg);
            if on_pad {
                steps.extend(geometry.take_off(leg[0]));
            }
            if next == destination {
                steps.extend(geometry.landing(leg[leg.len() - 1]));
            }
            let stop = stations.at(next).filter(|_| next != destination);
            let climb = if on_pad { 0 } else { to_a_bay(here) };
            let descent = stop.map_or(0, |_| to_a_bay(next));
            let flown = mm(air.range_used_m(&steps, craft.profile)) + climb + descent;
            if flown > range_mm {
                continue;
            }
            let swap = stop.map_or(0, |stop| mm(stop.swap.secs() * craft.profile.speed_mps()));
            let cost = cost + flown + swap;
            let estimate = cost + air.routes().at_least_mm(next, destination);
            let onward = route.clone().then_from_a_bay(leg.into());
            frontier.push(Reverse((estimate, cost, next, onward)));
        }
    }
    None
}
