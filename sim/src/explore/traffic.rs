//! The demand of a variation: a few flights that want the same airspace at the same time.

use unet_protocol::{EdgeId, NodeId, Time};

use super::draft::{Draft, OPENING_S, tidy};
use crate::Flight;
use crate::scenario::DemandSettings;

/// Draws of a trip, among which one that crosses into another sector is preferred.
const TRIES: usize = 4;

/// The `count` nodes that are the fewest edges from `centre`.
fn neighbourhood(draft: &Draft<'_>, centre: NodeId, count: usize) -> Vec<NodeId> {
    let (graph, mut nodes, mut next) = (draft.air.graph(), vec![centre], 0);
    while let Some(&node) = nodes.get(next).filter(|_| nodes.len() < count) {
        for other in graph.incident(node).flat_map(|edge| [graph.tail(edge), graph.head(edge)]) {
            nodes.extend((!nodes.contains(&other)).then_some(other));
        }
        next += 1;
    }
    nodes
}

fn short_route(draft: &mut Draft<'_>, nodes: &[NodeId]) -> Vec<EdgeId> {
    let air = draft.air;
    let mut best = Vec::new();
    for _ in 0..TRIES {
        let route = air.shortest(draft.pick(nodes), draft.pick(nodes), 0, &|_| true).unwrap_or_default();
        if route.iter().any(|&edge| air.graph().sector(edge) != air.graph().sector(route[0])) {
            return route;
        }
        best = std::cmp::max_by_key(best, route, Vec::len);
    }
    if best.is_empty() { air.graph().incident(nodes[0]).take(1).collect() } else { best }
}

/// One of the scenario's own trips.
fn own_route(draft: &mut Draft<'_>) -> Option<Vec<EdgeId>> {
    let flight = draft.base.flights.get(draft.below(draft.base.flights.len()))?;
    draft.air.shortest(flight.origin?, flight.destination?, 0, &|_| true).filter(|route| !route.is_empty())
}

/// Most runs fly short trips round one border between sectors, which is quick and involves several sNets.
pub(super) fn trips(draft: &mut Draft<'_>) {
    let (centre, size) = (draft.pick(&draft.survey.borders), draft.pick(&[4, 6, 9, 14]));
    let (nodes, own) = (neighbourhood(draft, centre, size), draft.chance(0.1));
    let pool: Vec<_> = (0..draft.pick(&[1, 1, 2, 3, 6]))
        .map(|_| own.then(|| own_route(draft)).flatten().unwrap_or_else(|| short_route(draft, &nodes)))
        .collect();
    let DemandSettings { flights, lead_s, .. } = draft.setup.scenario.demand;
    let (count, graph) = (flights.unwrap_or(1).max(1), draft.air.graph());
    let gap_s = draft.pick(&[0.0, 0.1, 0.5, 1.0, 2.0, 4.0, 10.0]);
    let mut eta_s = OPENING_S + lead_s;
    for number in 1..=count {
        let route = draft.pick(&pool);
        draft.setup.flights.push(Flight {
            name: number.to_string(),
            origin: route.first().map(|&edge| graph.tail(edge)),
            destination: route.last().map(|&edge| graph.head(edge)),
            eta: Time::from_secs(eta_s),
            ..Flight::default()
        });
        draft.routes.push(route);
        eta_s += if draft.chance(0.25) { 0.0 } else { draft.between(0.0, 2.0 * gap_s) };
    }
    draft.setup.scenario.demand = DemandSettings { lead_s, ..DemandSettings::default() };
}

/// A fast flight must keep far behind a slow one, so flights that ask far apart still contend.
pub(super) fn speeds(draft: &mut Draft<'_>) {
    for flight in 0..draft.setup.flights.len() {
        let speed_mps = tidy(draft.setup.scenario.fleet.speed_mps * draft.pick(&[1.0, 1.5, 2.0, 3.0]));
        draft.setup.flights[flight].speed_mps =
            Some(speed_mps.min(*crate::scenario::limits::SPEED_MPS.end()));
    }
}

/// Some flights start part-way along the first one's route, just when it is due there. They ask long after it did,
/// and so find any gap that has opened in its booking since.
pub(super) fn joiners(draft: &mut Draft<'_>) {
    let (graph, led) = (draft.air.graph(), draft.routes[0].clone());
    for flight in 1..draft.routes.len() {
        if led.len() > 1 && draft.chance(0.5) {
            let place = 1 + draft.below(led.len() - 1);
            let eta_s = (draft.due_s(0, place) + draft.between(-2.0, 2.0)).max(draft.due_s(0, 0));
            let destination = draft.setup.flights[0].destination;
            let joiner = &mut draft.setup.flights[flight];
            (joiner.origin, joiner.destination) = (Some(graph.tail(led[place])), destination);
            joiner.eta = Time::from_secs((eta_s * 10.0).ceil() / 10.0);
            draft.routes[flight] = led[place..].to_vec();
        }
    }
    let mut all: Vec<_> = draft.setup.flights.drain(..).zip(draft.routes.drain(..)).collect();
    all.sort_by_key(|(flight, _)| flight.eta);
    all.iter_mut().zip(1u32..).for_each(|((flight, _), number)| flight.name = number.to_string());
    (draft.setup.flights, draft.routes) = all.into_iter().unzip();
}

pub(super) fn priorities(draft: &mut Draft<'_>) {
    for flight in 0..draft.setup.flights.len() {
        draft.setup.flights[flight].priority = draft.pick(&[0, 0, 1, 2]);
    }
}
