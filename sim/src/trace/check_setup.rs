//! Holds a trace's setup and results to what the scenario loader and a run could have produced.

use std::collections::BTreeSet;

use unet_airspace::spec::{EdgeSpec, NetworkSpec, Terrain};
use unet_protocol::NodeId;

use crate::scenario::limits::{self, MOST_FLIGHTS, SPEED_MPS};
use crate::scenario::{Source, ends_in_time, geozones, network};
use crate::{Flight, Run, Setup};

fn require(holds: bool, otherwise: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}

/// Checks each item, and names the first that fails by its number from 1.
fn each<T>(noun: &str, items: &[T], check: impl Fn(&T) -> Result<(), String>) -> Result<(), String> {
    let mut numbered = items.iter().zip(1u64..);
    numbered.try_for_each(|(item, number)| check(item).map_err(|cause| format!("{noun} {number} {cause}")))
}

fn distinct<'a>(mut names: impl Iterator<Item = &'a String>) -> bool {
    let mut seen = BTreeSet::new();
    names.all(|name| !name.is_empty() && seen.insert(name))
}

pub fn setup(setup: &Setup) -> Result<(), String> {
    let Setup { scenario, network, flights, .. } = setup;
    Source::from_scenario("", scenario).and_then(|source| source.scenario()).map_err(|error| error.cause)?;
    spec(network)?;
    require(flights.len() <= MOST_FLIGHTS, "there are too many flights")?;
    require(flights.is_sorted_by_key(|flight| flight.eta), "the flights are not in order of ETA")?;
    require(distinct(flights.iter().map(|flight| &flight.name)), "a flight has no name of its own")?;
    each("flight", flights, |one| flight(setup, one))?;
    ends_in_time(scenario, network, flights).map_err(|error| error.to_string())
}

/// False for NaN too.
fn in_range(values: &[f64], keys: &[&str]) -> bool {
    values.iter().zip(keys).all(|(value, key)| limits::range(key).contains(value))
}

fn point(point: &[f64]) -> Result<(), String> {
    require(in_range(point, &["x_m", "y_m", "via"]), "has a coordinate out of range")
}

fn spec(spec: &NetworkSpec) -> Result<(), String> {
    require(!spec.edges.is_empty(), "the network has no edges")?;
    require(in_range(&[spec.sectors.len() as f64], &["sectors"]), "there are no sectors, or too many")?;
    require(distinct(spec.sectors.iter()), "a sector has no name of its own")?;
    require(distinct(spec.nodes.iter().map(|node| &node.id)), "a node has no id of its own")?;
    let on_the_globe = spec.origin.is_none_or(|at| in_range(&[at.lon, at.lat], &["lon", "lat"]));
    require(on_the_globe, "the origin is not on the globe")?;
    let has_ground = spec.terrain.as_ref().is_none_or(|terrain| spec.origin.is_some() && is_a_grid(terrain));
    require(has_ground, "the terrain is not a grid of heights on the globe")?;
    each("node", &spec.nodes, |node| point(&node.position))?;
    each("edge", &spec.edges, |one| edge(spec, one))?;
    each("obstacle", &spec.obstacles, |obstacle| {
        let solid = obstacle.outline.len() >= 3 && in_range(&[obstacle.height_m], &["height_m"]);
        require(solid, "has no outline, or an impossible height")?;
        obstacle.outline.iter().try_for_each(|corner| point(corner))
    })?;
    each("geozone", &spec.geozones, |zone| geozones::validate(zone).map_err(|error| error.cause))?;
    require(network::extent_m(spec) <= network::WIDEST_M, "the network is too wide")
}

fn is_a_grid(terrain: &Terrain) -> bool {
    let &Terrain { lon, lat, step_deg: [east, south], .. } = terrain;
    terrain.is_rectangle()
        && in_range(&[lon, lat, east, south], &["lon", "lat", "step_deg", "step_deg"])
        && terrain.z_m.iter().flatten().all(|&z| in_range(&[z], &["z_m"]))
}

fn edge(spec: &NetworkSpec, edge: &EdgeSpec) -> Result<(), String> {
    let [Some(from), Some(to)] = [edge.from, edge.to].map(|node| spec.nodes.get(node as usize)) else {
        return Err("ends at a node that does not exist".into());
    };
    require(edge.from != edge.to, "leads from a node to itself")?;
    require((edge.sector as usize) < spec.sectors.len(), "is in a sector that does not exist")?;
    edge.via.iter().try_for_each(|bend| point(bend))?;
    let line = || [&from.position].into_iter().chain(&edge.via).chain([&to.position]);
    require(line().zip(line().skip(1)).all(|(start, end)| start != end), "has a piece of no length")
}

fn nodes_exist<'a>(setup: &Setup, nodes: impl IntoIterator<Item = &'a NodeId>) -> Result<(), String> {
    let known = nodes.into_iter().all(|node| node.index() < setup.network.nodes.len());
    require(known, "names a node that does not exist")
}

fn flight(setup: &Setup, flight: &Flight) -> Result<(), String> {
    nodes_exist(setup, flight.origin.iter().chain(&flight.destination))?;
    let goes_somewhere = flight.origin.zip(flight.destination).is_some_and(|(from, to)| from != to);
    require(goes_somewhere || flight.refused.is_some(), "goes nowhere")?;
    require(flight.eta.secs().abs() <= limits::LATEST_S, "has an ETA out of range")?;
    require(flight.speed_mps.is_none_or(|speed| SPEED_MPS.contains(&speed)), "has a speed out of range")?;
    let routers = setup.scenario.router.count;
    require(flight.router.is_none_or(|router| router < routers), "asks a router that does not exist")
}

pub fn run(setup: &Setup, run: &Run) -> Result<(), String> {
    let summary = &run.summary;
    let fits = run.flights.len() == setup.flights.len()
        && summary.requested == setup.flights.len() as u64
        && summary.snets.len() == setup.network.sectors.len()
        && summary.routers.len() == setup.scenario.router.count as usize
        && summary.faults.len() == setup.scenario.faults.len();
    require(fits, "they do not have the setup's number of flights, sNets, routers or faults")?;
    each("flight", &run.flights, |record| nodes_exist(setup, &record.route))
}
