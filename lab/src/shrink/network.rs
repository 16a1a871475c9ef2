//! Cutting a map down to the streets that a failure needs. A preset is one line already, and stays whole.

use std::collections::BTreeSet;
use std::sync::Arc;

use glam::{DVec2, DVec3};
use unet_airspace::Name;
use unet_airspace::spec::{EdgeSpec, NetworkSpec, NodeSpec, Obstacle};
use unet_protocol::NodeId;

use super::{Case, Shrinker};
use unet_sim::scenario::{Source, to_toml};
use unet_sim::{RunError, Setup};

/// Each ring adds the streets that meet those kept, which shape a route's junctions and
/// decide who books them.
const RINGS: [usize; 6] = [0, 1, 2, 4, 8, 16];
const NEAR_M: f64 = 100.0;
/// With no more nodes than this off the routes, each is tried by itself.
const FEW_NODES: usize = 24;

/// The network between these nodes, with the sectors that still have an edge.
fn between(network: &NetworkSpec, nodes: &[u32]) -> NetworkSpec {
    let place = |among: &[u32], index: u32| among.binary_search(&index).ok().map(|place| place as u32);
    let inside = |edge: &EdgeSpec| {
        Some(EdgeSpec { from: place(nodes, edge.from)?, to: place(nodes, edge.to)?, ..edge.clone() })
    };
    let mut edges: Vec<_> = network.edges.iter().filter_map(inside).collect();
    let sectors = Vec::from_iter(edges.iter().map(|edge| edge.sector).collect::<BTreeSet<_>>());
    for edge in &mut edges {
        edge.sector = place(&sectors, edge.sector).expect("each edge's sector is kept");
    }
    let node = |&index: &u32| NodeSpec { terminal: false, ..network.nodes[index as usize].clone() };
    NetworkSpec {
        nodes: nodes.iter().map(node).collect(),
        edges,
        sectors: sectors.iter().map(|&sector| network.sectors[sector as usize].clone()).collect(),
        origin: network.origin,
        attribution: network.attribution.clone(),
        obstacles: Vec::new(),
        geozones: network.geozones.clone(),
        terrain: network.terrain.clone(),
    }
}

/// The nodes of the routes flown and asked for, and those within some edges of them.
fn needed(best: &Case, asked: &[NodeId], rings: usize) -> Vec<u32> {
    let flown = best.records.iter().flat_map(|record| &record.route);
    let mut nodes: BTreeSet<u32> = flown.chain(asked).map(|node| node.0).collect();
    for _ in 0..rings {
        let meets = |edge: &&EdgeSpec| nodes.contains(&edge.from) || nodes.contains(&edge.to);
        let ends: Vec<_> =
            best.setup.network.edges.iter().filter(meets).flat_map(|edge| [edge.from, edge.to]).collect();
        nodes.extend(ends);
    }
    nodes.into_iter().collect()
}

/// The obstacles that reach into the box round these nodes, or near it.
fn obstacles_near(network: &NetworkSpec, nodes: &[u32]) -> Vec<Obstacle> {
    let corners = nodes.iter().map(|&node| DVec3::from(network.nodes[node as usize].position).truncate());
    let (low, high) = bounds(corners);
    let is_near = |obstacle: &&Obstacle| {
        let (least, most) = bounds(obstacle.outline.iter().map(|&corner| corner.into()));
        least.cmple(high + NEAR_M).all() && most.cmpge(low - NEAR_M).all()
    };
    network.obstacles.iter().filter(is_near).cloned().collect()
}

fn bounds(points: impl Iterator<Item = DVec2>) -> (DVec2, DVec2) {
    points.fold((DVec2::MAX, DVec2::MIN), |(low, high), point| (low.min(point), high.max(point)))
}

fn cropped(setup: &Setup, nodes: &[u32], with_obstacles: bool) -> Option<Setup> {
    let obstacles = if with_obstacles { obstacles_near(&setup.network, nodes) } else { Vec::new() };
    let mut setup = Setup {
        network: Arc::new(NetworkSpec { obstacles, ..between(&setup.network, nodes) }),
        ..setup.clone()
    };
    for end in
        setup.flights.iter_mut().flat_map(|flight| [&mut flight.origin, &mut flight.destination]).flatten()
    {
        *end = NodeId(nodes.binary_search(&end.0).ok()? as u32);
    }
    let is_kept = |name: &Name| setup.network.nodes.iter().any(|node| node.id == name.0);
    setup.scenario.landing.sites.retain(is_kept);
    setup.scenario.landing.stations.retain(|station| is_kept(&station.node));
    setup.scenario.timetable.retain(|entry| entry.edge.iter().all(is_kept));
    setup.scenario.operators.retain(|operator| setup.network.sectors.contains(&operator.sector.0));
    // Only a network that loads is of any use.
    through_a_file(&setup)
}

fn through_a_file(setup: &Setup) -> Option<Setup> {
    let loaded = Source::parse("", &to_toml(setup)).and_then(|source| source.resolve()).ok()?;
    Some(Setup { title: setup.title.clone(), ..loaded.setup })
}

/// A scenario may still name a preset after its network has been replaced by a generated one.
fn is_a_preset(setup: &Setup) -> bool {
    let names_one = |setup: &Setup| setup.scenario.network.preset.is_some();
    names_one(setup)
        && setup.scenario.network.map.is_none()
        && through_a_file(setup).is_none_or(|written| names_one(&written))
}

/// The nodes of the shortest route of each trip.
fn asked_for(shrinker: &Shrinker<'_>) -> Result<Vec<NodeId>, RunError> {
    let setup = &shrinker.best.setup;
    let air = shrinker.runner.airspace(setup)?;
    let mut asked = Vec::new();
    for flight in &setup.flights {
        let route =
            flight.origin.zip(flight.destination).and_then(|(from, to)| air.shortest(from, to, 0, &|_| true));
        asked.extend(route.into_iter().flatten().map(|edge| air.graph().head(edge)));
        asked.extend(flight.origin.iter().chain(&flight.destination));
    }
    Ok(asked)
}

pub(super) fn crop(shrinker: &mut Shrinker<'_>) -> Result<(), RunError> {
    if is_a_preset(&shrinker.best.setup) {
        return Ok(());
    }
    let asked = asked_for(shrinker)?;
    let candidate = |best: &Case, index: usize| {
        let nodes = needed(best, &asked, RINGS[index % RINGS.len()]);
        if nodes.len() >= best.setup.network.nodes.len() {
            return None;
        }
        let with_obstacles = index >= RINGS.len();
        cropped(&best.setup, &nodes, with_obstacles)
    };
    let count = if shrinker.best.setup.network.obstacles.is_empty() { RINGS.len() } else { 2 * RINGS.len() };
    shrinker.keep_first_failing(count, candidate)?;
    remove_nodes(shrinker)
}

/// A failure may need one side street, to make a junction or a border, and none of the rest of its ring.
fn remove_nodes(shrinker: &mut Shrinker<'_>) -> Result<(), RunError> {
    loop {
        let on_routes = needed(&shrinker.best, &asked_for(shrinker)?, 0);
        let all = 0..shrinker.best.setup.network.nodes.len() as u32;
        let spare: Vec<_> = all.clone().filter(|node| on_routes.binary_search(node).is_err()).collect();
        if spare.len() > FEW_NODES {
            return Ok(());
        }
        let candidate = |best: &Case, index: usize| {
            let nodes: Vec<_> = all.clone().filter(|&node| node != spare[index]).collect();
            cropped(&best.setup, &nodes, true).filter(|setup| setup.network.nodes.len() < all.len())
        };
        if shrinker.keep_first_failing(spare.len(), candidate)?.is_none() {
            return Ok(());
        }
    }
}
