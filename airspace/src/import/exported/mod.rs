//! Reads back a GeoJSON network that unet exported, as it is and with whatever edits were made in a GIS.

mod ends;
mod splitting;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use glam::DVec3;

use super::read::features::{Feature, Features, Position};
use super::report::ImportReport;
use super::shape::finish::name_the_rest;
use super::street_map::{origin_amid, to_local, to_millimetre};
use super::tags::is_true;
use super::{Problem, obstacles, problem};
use crate::projection::Projection;
use crate::settings::Lanes;
use crate::spec::{EdgeSpec, NetworkSpec, NodeSpec, Obstacle, SPEED_MPS};

/// How near a node or a street a line's end has to be drawn to join it.
const SNAP_M: f64 = 10.0;
/// The sector of an edge that has none yet.
const UNASSIGNED: u32 = u32::MAX;
const HIGHEST_GROUND_M: f64 = 10_000.0;

/// A line of the file.
struct DrawnLine<'a> {
    feature: &'a Feature,
    line: Vec<[f64; 3]>,
    has_heights: bool,
    /// The nodes that its `from` and `to` name.
    names: [Option<String>; 2],
    two_way: bool,
}

pub(super) fn is_exported(features: &Features) -> bool {
    features.all.iter().any(|feature| feature.kind().as_deref() == Some("edge"))
}

pub(super) fn read(features: &Features, report: &mut ImportReport) -> Result<NetworkSpec, Problem> {
    let of_kind = |kinds: &'static [&str]| {
        features.all.iter().filter(move |it| kinds.contains(&it.kind().as_deref().unwrap_or("")))
    };
    let places = of_kind(&["edge", ""]).flat_map(|feature| &feature.lines).flatten().map(|spot| spot.0);
    let projection = Projection::new(features.origin.unwrap_or_else(|| origin_amid(places)));
    let mut network = NetworkSpec { origin: Some(projection.origin()), ..NetworkSpec::default() };
    let mut named = BTreeMap::new();
    let mut drawn = Vec::new();
    for feature in of_kind(&["node"]) {
        add_node(feature, &projection, &mut network.nodes, &mut named)
            .map_err(|error| error.at(feature.place()))?;
    }
    for feature in of_kind(&["edge", ""]) {
        add_lines(feature, &projection, &mut drawn).map_err(|error| error.at(feature.place()))?;
    }
    if drawn.is_empty() {
        return Err(problem("holds no edge with a line"));
    }
    network.attribution.clone_from(&features.attribution);
    let (ends, loose) = ends::resolve(&drawn, &mut network.nodes, named, &mut report.notes);
    network.sectors = sector_names(of_kind(&["sector"]), &drawn);
    add_edges(&drawn, &ends, &mut network)?;
    for (feature, obstacle) in obstacles::of_features(of_kind(&["obstacle"]), &projection, report)? {
        network.obstacles.push(Obstacle { name: feature.text("name").unwrap_or_default(), ..obstacle });
    }
    splitting::split_streets_at(&loose, &mut network);
    name_the_rest(&mut network.nodes);
    spread_sectors(&mut network);
    describe(&network, report);
    Ok(network)
}

fn position(projection: &Projection, (place, height): Position) -> Result<[f64; 3], Problem> {
    let [x, y] = to_local(projection, place)?;
    match height.unwrap_or(0.0) {
        z if z.abs() <= HIGHEST_GROUND_M => Ok([x, y, to_millimetre(z)]),
        z => Err(problem(format!(
            "the third coordinate, {z:e}, should be a height of at most {HIGHEST_GROUND_M} m"
        ))),
    }
}

fn id(feature: &Feature, property: &str) -> Result<Option<String>, Problem> {
    match feature.text(property).map(|id| id.trim().to_owned()) {
        Some(id) if id.contains(char::is_whitespace) => {
            Err(problem(format!("the node id {id:?} contains white space")))
        }
        id => Ok(id),
    }
}

fn add_node(
    feature: &Feature,
    projection: &Projection,
    nodes: &mut Vec<NodeSpec>,
    named: &mut BTreeMap<String, u32>,
) -> Result<(), Problem> {
    let &[spot] = &feature.points[..] else { return Err(problem("a node should be one Point")) };
    let id = id(feature, "id")?.unwrap_or_default();
    if !id.is_empty() && named.insert(id.clone(), nodes.len() as u32).is_some() {
        return Err(
            problem(format!("two nodes have the id {id:?}")).with_hint("give the copy another id, or none")
        );
    }
    let terminal = feature.text("terminal").is_some_and(|value| is_true(value.trim()));
    nodes.push(NodeSpec { id, position: position(projection, spot)?, terminal });
    Ok(())
}

fn add_lines<'a>(
    feature: &'a Feature,
    projection: &Projection,
    drawn: &mut Vec<DrawnLine<'a>>,
) -> Result<(), Problem> {
    for line in &feature.lines {
        drawn.push(DrawnLine {
            feature,
            line: line.iter().map(|&spot| position(projection, spot)).collect::<Result<_, _>>()?,
            has_heights: line.iter().all(|spot| spot.1.is_some()),
            names: [id(feature, "from")?, id(feature, "to")?],
            two_way: feature.kind().is_none(),
        });
    }
    Ok(())
}

/// The sectors that lines name, in the order of the file's sector features, which breaks ties between sNets.
fn sector_names<'a>(listed: impl Iterator<Item = &'a Feature>, drawn: &[DrawnLine]) -> Vec<String> {
    let mut seen = BTreeSet::new();
    let names = drawn.iter().filter_map(|drawn| drawn.feature.text("sector"));
    let mut names: Vec<String> = names.filter(|name| seen.insert(name.clone())).collect();
    if names.iter().all(|name| name.parse::<u64>().is_ok()) {
        names.sort_by_key(|name| name.parse::<u64>().ok());
    }
    let places: BTreeMap<String, usize> =
        listed.filter_map(|feature| feature.text("sector")).zip(0..).collect();
    names.sort_by_key(|name| places.get(name).copied().unwrap_or(usize::MAX));
    names
}

fn add_edges(drawn: &[DrawnLine], ends: &[[u32; 2]], network: &mut NetworkSpec) -> Result<(), Problem> {
    let names: Vec<Option<String>> = drawn.iter().map(|drawn| drawn.feature.text("sector")).collect();
    let numbers: BTreeMap<&String, u32> = network.sectors.iter().zip(0..).collect();
    for ((drawn, &[from, to]), name) in drawn.iter().zip(ends).zip(&names) {
        if from == to {
            let error = problem("the line ends at the node that it starts from").at(drawn.feature.place());
            return Err(error.with_hint("split a loop in three, or delete the line"));
        }
        let ends = [from, to].map(|node| network.nodes[node as usize].position);
        let mut line = drawn.line.clone();
        let last = line.len() - 1;
        if !drawn.has_heights {
            let height = |index: usize| ends[0][2] + (ends[1][2] - ends[0][2]) * index as f64 / last as f64;
            for (index, point) in line.iter_mut().enumerate() {
                point[2] = to_millimetre(height(index));
            }
        }
        line[0] = ends[0];
        line[last] = ends[1];
        line.dedup();
        let via = line.get(1..line.len() - 1).unwrap_or_default().to_vec();
        let sector = name.as_ref().map_or(UNASSIGNED, |name| numbers[name]);
        let within = |error: Problem| error.at(drawn.feature.place());
        let speed_mps = speed_mps(drawn.feature).map_err(within)?;
        let lanes = lanes(drawn.feature).map_err(within)?;
        let edge = EdgeSpec { from, to, via, sector, speed_mps, lanes, name: drawn.feature.text("name") };
        network.edges.push(edge.clone());
        if drawn.two_way {
            let via = edge.via.iter().rev().copied().collect();
            network.edges.push(EdgeSpec { from: to, to: from, via, ..edge });
        }
    }
    Ok(())
}

fn speed_mps(feature: &Feature) -> Result<Option<f64>, Problem> {
    let Some(text) = feature.text("speed_mps") else { return Ok(None) };
    let speed = text.trim().replace(',', ".").parse().ok().filter(|speed| SPEED_MPS.contains(speed));
    let (least, most) = SPEED_MPS.into_inner();
    let wrong = || problem(format!("`speed_mps` should be a number from {least} to {most}, not {text:?}"));
    speed.map(Some).ok_or_else(wrong)
}

fn lanes(feature: &Feature) -> Result<Option<Lanes>, Problem> {
    // A line pasted from OpenStreetMap has the number of its road lanes under this name.
    let Some(text) = feature.text("lanes").filter(|text| text.trim().parse::<f64>().is_err()) else {
        return Ok(None);
    };
    let word = text.trim().to_ascii_lowercase().replace([' ', '_'], "-");
    serde_json::from_value(word.into())
        .map_err(|_| problem(format!("`lanes` should be side-by-side, single or stacked, not {text:?}")))
}

/// Gives each edge that has no sector that of its opposite edge, or else of a neighbour.
fn spread_sectors(network: &mut NetworkSpec) {
    let street = |edge: &EdgeSpec| (edge.from.min(edge.to), edge.from.max(edge.to));
    let mut at_node = vec![Vec::new(); network.nodes.len()];
    let mut sectors = BTreeMap::new();
    let mut pending = VecDeque::new();
    for edge in &network.edges {
        if edge.sector == UNASSIGNED {
            at_node[edge.from as usize].push(street(edge));
            at_node[edge.to as usize].push(street(edge));
        } else {
            sectors.insert(street(edge), edge.sector);
            pending.extend([(edge.from, edge.sector), (edge.to, edge.sector)]);
        }
    }
    while let Some((node, sector)) = pending.pop_front() {
        for street in std::mem::take(&mut at_node[node as usize]) {
            let sector = *sectors.entry(street).or_insert(sector);
            pending.extend([(street.0, sector), (street.1, sector)]);
        }
    }
    for edge in network.edges.iter_mut().filter(|edge| edge.sector == UNASSIGNED) {
        edge.sector = sectors.get(&street(edge)).copied().unwrap_or(0);
    }
    if network.sectors.is_empty() {
        network.sectors.push("1".into());
    }
}

pub(super) fn polyline(network: &NetworkSpec, edge: &EdgeSpec) -> Vec<DVec3> {
    let [from, to] = [edge.from, edge.to].map(|node| network.nodes[node as usize].position);
    [from].iter().chain(&edge.via).chain([&to]).map(|&point| point.into()).collect()
}

fn describe(network: &NetworkSpec, report: &mut ImportReport) {
    let mut components = petgraph::unionfind::UnionFind::<u32>::new(network.nodes.len());
    let joins = network.edges.iter().filter(|edge| components.union(edge.from, edge.to)).count();
    let parts = network.nodes.len() - joins;
    if parts > 1 {
        report
            .notes
            .push(format!("the network is in {parts} separate parts, counting each node that has no edge"));
    }
    let streets: BTreeMap<_, _> =
        network.edges.iter().map(|edge| ((edge.from.min(edge.to), edge.from.max(edge.to)), edge)).collect();
    let length_m =
        |edge| polyline(network, edge).windows(2).map(|pair| pair[0].distance(pair[1])).sum::<f64>();
    report.streets = streets.len();
    report.kept_km = streets.values().copied().map(length_m).sum::<f64>() / 1000.0;
    report.connected_km = report.kept_km;
    report.kept_share = 1.0;
}
