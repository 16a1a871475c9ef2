//! The demand of a variation: flights that want the same airspace at the same time.

use unet_protocol::{EdgeId, NodeId, Time};

use super::variation::{FIRST_REQUEST_S, Variation, rounded};
use unet_sim::Flight;
use unet_sim::scenario::DemandSettings;

/// Draws of a trip, among which one that crosses into another sector is preferred.
const TRIES: usize = 4;

/// The `count` nodes that are the fewest edges from `centre`.
fn neighbourhood(variation: &Variation<'_>, centre: NodeId, count: usize) -> Vec<NodeId> {
    let graph = variation.air.graph();
    let mut nodes = vec![centre];
    let mut next = 0;
    while let Some(&node) = nodes.get(next).filter(|_| nodes.len() < count) {
        for other in graph.incident(node).flat_map(|edge| [graph.tail(edge), graph.head(edge)]) {
            if !nodes.contains(&other) {
                nodes.push(other);
            }
        }
        next += 1;
    }
    nodes
}

fn short_route(variation: &mut Variation<'_>, nodes: &[NodeId]) -> Vec<EdgeId> {
    let air = variation.air;
    let mut best = Vec::new();
    for _ in 0..TRIES {
        let route =
            air.shortest(variation.pick(nodes), variation.pick(nodes), 0, &|_| true).unwrap_or_default();
        if route.iter().any(|&edge| air.graph().sector(edge) != air.graph().sector(route[0])) {
            return route;
        }
        best = std::cmp::max_by_key(best, route, Vec::len);
    }
    if best.is_empty() { air.graph().incident(nodes[0]).take(1).collect() } else { best }
}

/// One of the scenario's own trips.
fn own_route(variation: &mut Variation<'_>) -> Option<Vec<EdgeId>> {
    let flight = variation.base.flights.get(variation.below(variation.base.flights.len()))?;
    variation
        .air
        .shortest(flight.origin?, flight.destination?, 0, &|_| true)
        .filter(|route| !route.is_empty())
}

/// A few routes: mostly short ones round one border between sectors, which are quick and need several sNets.
fn route_pool(variation: &mut Variation<'_>) -> Vec<Vec<EdgeId>> {
    let centre = variation.pick(&variation.survey.borders);
    let size = variation.pick(&[4, 6, 9, 14]);
    let nodes = neighbourhood(variation, centre, size);
    let uses_own_trips = variation.chance(if variation.is_generated { 0.8 } else { 0.1 });
    let mut pool = Vec::new();
    for _ in 0..variation.pick(&[1, 1, 2, 3, 6]) {
        let own = if uses_own_trips { own_route(variation) } else { None };
        pool.push(own.unwrap_or_else(|| short_route(variation, &nodes)));
    }
    pool
}

/// Makes the variation's flights. `gap_after_s` gives the time from the request of this number to the next.
fn request(
    variation: &mut Variation<'_>,
    pool: &[Vec<EdgeId>],
    gap_after_s: impl Fn(&mut Variation<'_>, u32) -> f64,
) {
    let DemandSettings { flights, lead_s, .. } = variation.setup.scenario.demand;
    let graph = variation.air.graph();
    let mut eta_s = FIRST_REQUEST_S + lead_s;
    for number in 1..=flights.unwrap_or(1).max(1) {
        let route = variation.pick(pool);
        variation.setup.flights.push(Flight {
            name: number.to_string(),
            origin: route.first().map(|&edge| graph.tail(edge)),
            destination: route.last().map(|&edge| graph.head(edge)),
            eta: Time::from_secs(eta_s),
            ..Flight::default()
        });
        variation.routes.push(route);
        eta_s += gap_after_s(variation, number);
    }
    variation.setup.scenario.demand = DemandSettings { lead_s, ..DemandSettings::default() };
}

pub(super) fn trips(variation: &mut Variation<'_>) {
    let pool = route_pool(variation);
    let gap_s = variation.pick(&[0.0, 0.1, 0.5, 1.0, 2.0, 4.0, 10.0]);
    request(
        variation,
        &pool,
        |variation, _| {
            if variation.chance(0.25) { 0.0 } else { variation.between(0.0, 2.0 * gap_s) }
        },
    );
}

/// All flights ask at once, for one trip.
pub(super) fn stampede(variation: &mut Variation<'_>) {
    let pool = route_pool(variation);
    request(variation, &pool[..1], |_, _| 0.0);
}

/// Flights ask in twos and threes, so that their negotiations race.
pub(super) fn rush(variation: &mut Variation<'_>) {
    let pool = route_pool(variation);
    let gap_s = variation.pick(&[0.5, 2.0, 4.0, 10.0]);
    request(
        variation,
        &pool,
        |variation, _| {
            if variation.chance(0.6) { 0.0 } else { variation.between(0.0, 2.0 * gap_s) }
        },
    );
}

/// The least time between requests that neither one lane nor one router is swamped by.
fn pace_s(variation: &Variation<'_>) -> f64 {
    let headway_s = variation.air.settings().planning_m() / variation.setup.scenario.fleet.speed_mps;
    headway_s.max(2.0 * variation.rules().slow_hop.secs())
}

/// Many flights, singly or in bursts, from well below the airspace's capacity to well above it.
/// Above it, each takes the first free slot, and so finds any that has been lost.
pub(super) fn stream(variation: &mut Variation<'_>) {
    let pool = route_pool(variation);
    let burst = variation.pick(&[1, 1, 1, 2, 3, 8, 40, 80]);
    let period_s = rounded(pace_s(variation) * variation.pick(&[0.3, 1.0, 1.0, 2.0, 4.0]) * f64::from(burst));
    // With a fixed period, a copy that is late by a whole number of periods meets its like every time.
    let is_regular = variation.chance(0.4);
    request(variation, &pool, |variation, number| match number % burst {
        0 if is_regular => period_s,
        0 => variation.between(0.0, 2.0 * period_s),
        _ => 0.0,
    });
}

/// Threes that contend for one slot, so that most bookings follow a release.
/// They are far enough apart for the run to last hours, and so outlast what a protocol keeps for a time.
pub(super) fn endless_stream(variation: &mut Variation<'_>) {
    const BURST: u32 = 3;
    let pool = route_pool(variation);
    let period_s = (pace_s(variation) * f64::from(3 * BURST)).ceil().max(8.0);
    request(variation, &pool[..1], |_, number| if number % BURST == 0 { period_s } else { 0.0 });
}

/// A flight's cost is its time in the air, which tells least about its protocol.
pub(super) fn fast_fleet(variation: &mut Variation<'_>) {
    let fleet = &mut variation.setup.scenario.fleet;
    if fleet.top_speed_mps.is_none() && fleet.types.is_empty() {
        fleet.speed_mps = (4.0 * fleet.speed_mps).min(*unet_airspace::spec::SPEED_MPS.end());
    }
}

/// The later flights ask after all has been quiet for a while.
pub(super) fn second_wave(variation: &mut Variation<'_>) {
    let first = 1 + variation.below(variation.routes.len() - 1);
    let quiet_s = variation.log_uniform(5.0, 400.0);
    variation.postpone_flights(first, quiet_s);
}

/// All are booked before the first flies, with time to spare for a late message and a calm after it.
pub(super) fn book_far_ahead(variation: &mut Variation<'_>) {
    let spare_s = variation.log_uniform(400.0, 4000.0) * variation.timeout_s();
    variation.book_further_ahead((2.5 * variation.last_request_s() + spare_s).ceil());
}

/// A fast flight must keep far behind a slow one, so flights that ask far apart still contend.
pub(super) fn speeds(variation: &mut Variation<'_>) {
    for flight in 0..variation.setup.flights.len() {
        let speed_mps =
            rounded(variation.setup.scenario.fleet.speed_mps * variation.pick(&[1.0, 1.5, 2.0, 3.0]));
        variation.setup.flights[flight].speed_mps =
            Some(speed_mps.min(*unet_airspace::spec::SPEED_MPS.end()));
    }
}

/// Some flights start part-way along the first one's route, just when it is due there.
/// They ask long after it did, and so find any gap that has opened in its booking since.
pub(super) fn joiners(variation: &mut Variation<'_>) {
    let graph = variation.air.graph();
    let led = variation.routes[0].clone();
    for flight in 1..variation.routes.len() {
        if led.len() > 1 && variation.chance(0.5) {
            let place = 1 + variation.below(led.len() - 1);
            let eta_s = (variation.due_s(0, place) + variation.between(-2.0, 2.0)).max(variation.due_s(0, 0));
            let destination = variation.setup.flights[0].destination;
            let joiner = &mut variation.setup.flights[flight];
            joiner.origin = Some(graph.tail(led[place]));
            joiner.destination = destination;
            joiner.eta = Time::from_secs((eta_s * 10.0).ceil() / 10.0);
            variation.routes[flight] = led[place..].to_vec();
        }
    }
    let mut all: Vec<_> = variation.setup.flights.drain(..).zip(variation.routes.drain(..)).collect();
    all.sort_by_key(|(flight, _)| flight.eta);
    for ((flight, _), number) in all.iter_mut().zip(1u32..) {
        flight.name = number.to_string();
    }
    (variation.setup.flights, variation.routes) = all.into_iter().unzip();
}

pub(super) fn priorities(variation: &mut Variation<'_>) {
    for flight in 0..variation.setup.flights.len() {
        variation.setup.flights[flight].priority = variation.pick(&[0, 0, 1, 2]);
    }
}

/// On both sides of where a signed byte turns negative, and up to that of a flight in the air.
pub(super) fn extreme_priorities(variation: &mut Variation<'_>) {
    for flight in 0..variation.setup.flights.len() {
        variation.setup.flights[flight].priority = variation.pick(&[0, 1, 127, 128, 255]);
    }
}
