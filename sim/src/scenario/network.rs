//! The `[network]` table as a route network.

use std::collections::BTreeSet;

use glam::DVec3;
use unet_airspace::spec::{EdgeSpec, LonLat, NetworkSpec, NodeSpec, Obstacle};
use unet_airspace::{Name, sectors};
use unet_protocol::{Lookup, NodeId};

use super::words::{natural, quoted, suggest};
use super::{EdgeEntry, KeyError, NetworkSettings, NodeEntry, Preset, geozones, heights, paper};

pub const GIVE_AN_ORIGIN: &str = "add `origin = { lon = …, lat = … }` under [network]";
/// Ten times the precision of a position.
const SHORTEST_M: f64 = 0.001;
/// Farther than a flat Earth is a fair model.
pub const WIDEST_M: f64 = 2e6;

/// Finds nodes by their ids.
pub struct NodeIndex<'a> {
    nodes: &'a [NodeSpec],
    by_id: Lookup<&'a str, NodeId>,
}

impl<'a> NodeIndex<'a> {
    pub fn new(nodes: &'a [NodeSpec]) -> Self {
        let mut by_id = Lookup::default();
        for (node, index) in nodes.iter().zip(0..) {
            by_id.get_or_insert_with(node.id.as_str(), || NodeId(index));
        }
        Self { nodes, by_id }
    }

    pub fn get(&self, id: &str) -> Option<NodeId> {
        let by_id: &Lookup<&str, NodeId> = &self.by_id;
        by_id.get(&id).copied()
    }

    /// The node that `key` names.
    pub fn find(&self, key: &str, id: &str) -> Result<NodeId, KeyError> {
        self.get(id).ok_or_else(|| {
            KeyError::new(key, format!("there is no node {}", quoted(id)))
                .hint(suggest(id, self.nodes.iter().map(|node| node.id.as_str())))
        })
    }
}

pub fn one_source(settings: &NetworkSettings) -> Result<(), KeyError> {
    let written = !settings.nodes.is_empty() || !settings.edges.is_empty();
    let sources =
        [("map", settings.map.is_some()), ("preset", settings.preset.is_some()), ("nodes", written)];
    let hint = "under [network], give one of: map = \"city.osm.pbf\"; preset = \"paper\"; nodes and edges";
    match sources.iter().filter(|source| source.1).collect::<Vec<_>>()[..] {
        [] => Err(KeyError::new("network", "the scenario has no network").hint(hint)),
        [_] => Ok(()),
        [(one, _), (other, _), ..] => {
            Err(KeyError::new(format!("network.{other}"), format!("it cannot stand with `{one}`")).hint(hint))
        }
    }
}

/// Warnings about keys that do nothing to this network.
pub fn idle_keys(settings: &NetworkSettings, network: &NetworkSpec) -> Vec<String> {
    let options = |of: &NetworkSettings| (of.roads.clone(), of.merge_m, of.simplify_m, of.buildings);
    let named = settings.edges.iter().filter_map(|edge| edge.sector.as_ref()).collect::<BTreeSet<_>>();
    let warnings = [
        (
            settings.map.is_none() && options(settings) != options(&NetworkSettings::default()),
            "network.roads, merge_m, simplify_m and buildings apply only to a map",
        ),
        (
            settings.geozones.is_none()
                && (settings.geozones_start.is_some()
                    || settings.geozones_forbid != NetworkSettings::default().geozones_forbid),
            "network.geozones_start and geozones_forbid apply only to the file network.geozones",
        ),
        (settings.map.is_none() && settings.join_crossings, "network.join_crossings applies only to a map"),
        (
            settings.map.is_none() && settings.single_lane_roads.len() + settings.stacked_roads.len() > 0,
            "network.single_lane_roads and stacked_roads apply only to a map: give an edge `lanes` instead",
        ),
        (
            settings.origin.is_some_and(|at| network.origin != Some(LonLat { lon: at.lon, lat: at.lat })),
            "network.origin is not used: the map has coordinates of its own",
        ),
        (
            !named.is_empty() && named.len().max(settings.sector_order.len()) != network.sectors.len(),
            "network.sectors differs from the number that the edges name, so the sectors were cut anew",
        ),
    ];
    warnings.iter().filter(|warning| warning.0).map(|warning| warning.1.to_owned()).collect()
}

/// The network of a table that has [`one_source`]. `mapped` is its map, imported.
pub fn build(settings: &NetworkSettings, mapped: Option<NetworkSpec>) -> Result<NetworkSpec, KeyError> {
    let mut network = match (mapped, settings.preset) {
        (Some(network), _) => network,
        (None, Some(Preset::Paper)) => paper::network(),
        (None, None) => written(settings)?,
    };
    if let Some(count) = settings.sectors.filter(|&count| count as usize != network.sectors.len()) {
        sectors::cut(&mut network, count).map_err(|error| {
            KeyError::new("network.sectors", error.to_string()).hint("ask for fewer sectors")
        })?;
    }
    network.origin = network.origin.or(settings.origin.map(|at| LonLat { lon: at.lon, lat: at.lat }));
    network.attribution = settings.attribution.clone().or(network.attribution);
    for (index, entry) in settings.obstacles.iter().enumerate() {
        let mut outline = entry.outline_m.clone();
        if outline.first() == outline.last() {
            outline.pop();
        }
        if outline.len() < 3 {
            let key = format!("network.obstacles[{index}].outline_m");
            return Err(KeyError::new(key, "it encloses nothing").hint("give at least three corners"));
        }
        network.obstacles.push(Obstacle { name: entry.name.clone(), outline, height_m: entry.height_m });
    }
    for (index, zone) in settings.no_fly_zones.iter().enumerate() {
        geozones::validate(zone).map_err(|error| error.within(&format!("network.no_fly_zones[{index}]")))?;
        network.geozones.push(zone.clone());
    }
    if let Some(terrain) = &settings.ground {
        heights::stand_on_written(&mut network, terrain)?;
    }
    Ok(network)
}

/// The diagonal of the box round every node and bend.
pub fn extent_m(network: &NetworkSpec) -> f64 {
    let bends = network.edges.iter().flat_map(|edge| &edge.via);
    let points =
        network.nodes.iter().map(|node| &node.position).chain(bends).map(|&point| DVec3::from(point));
    let corners = points.map(|point| (point, point)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    corners.map_or(0.0, |(low, high)| low.distance(high))
}

fn written(settings: &NetworkSettings) -> Result<NetworkSpec, KeyError> {
    if settings.edges.is_empty() {
        return Err(KeyError::new("network.edges", "the network has no edges")
            .hint("add some: edges = [{ from = 1, to = 2, two_way = true }]"));
    }
    if settings.nodes.is_empty() {
        return Err(KeyError::new("network.nodes", "the network has no nodes")
            .hint("add some: nodes = [{ id = 1, x_m = 0, y_m = 0 }, { id = 2, x_m = 100, y_m = 0 }]"));
    }
    let nodes = nodes(&settings.nodes)?;
    let sectors = sector_names(settings)?;
    let index = NodeIndex::new(&nodes);
    let mut edges = Vec::new();
    let mut seen = BTreeSet::new();
    for (place, entry) in settings.edges.iter().enumerate() {
        let within = |error: KeyError| error.within(&format!("network.edges[{place}]"));
        let edge = edge(entry, &index, &sectors).map_err(within)?;
        let back = entry.two_way.then(|| reversed(&edge));
        for edge in [edge].into_iter().chain(back) {
            let bends: Vec<u64> = edge.via.as_flattened().iter().map(|m| (m + 0.0).to_bits()).collect();
            if !seen.insert((edge.from, edge.to, bends)) {
                let [from, to] = [edge.from, edge.to].map(|node| &nodes[node as usize].id);
                let error = KeyError::new("", format!("the edge from {from} to {to} is there already"));
                return Err(within(error.hint("remove one; `two_way = true` gives both directions")));
            }
            edges.push(edge);
        }
    }
    let network = NetworkSpec { nodes, edges, sectors, ..Default::default() };
    if extent_m(&network) > WIDEST_M {
        let cause = format!("the network is {:.0} km across", extent_m(&network) / 1e3);
        return Err(KeyError::new("network.nodes", cause)
            .hint(format!("coordinates are in metres, and may span {} km", WIDEST_M / 1e3)));
    }
    Ok(network)
}

pub fn reversed(edge: &EdgeSpec) -> EdgeSpec {
    EdgeSpec { from: edge.to, to: edge.from, via: edge.via.iter().rev().copied().collect(), ..edge.clone() }
}

fn nodes(entries: &[NodeEntry]) -> Result<Vec<NodeSpec>, KeyError> {
    let mut seen = BTreeSet::new();
    let nodes = entries.iter().enumerate().map(|(place, entry)| {
        let Name(id) = &entry.id;
        let error =
            |cause| KeyError::new(format!("network.nodes[{place}].id"), format!("{} {cause}", quoted(id)));
        if id.is_empty() || id.contains(char::is_whitespace) {
            return Err(
                error("is not one word").hint("routes are written as ids joined by spaces: use _ or -")
            );
        }
        if !seen.insert(id) {
            return Err(error("is the id of an earlier node too").hint("give each node an id of its own"));
        }
        Ok(NodeSpec { id: id.clone(), position: [entry.x_m, entry.y_m, entry.z_m], terminal: entry.terminal })
    });
    nodes.collect()
}

/// The names that edges give to sectors, in the order that a network has unless told otherwise.
pub fn named_sectors(edges: &[EdgeEntry]) -> Vec<String> {
    let named: BTreeSet<&Name> = edges.iter().filter_map(|edge| edge.sector.as_ref()).collect();
    let mut named: Vec<String> = named.into_iter().map(Name::to_string).collect();
    named.sort_by(|a, b| natural(a, b));
    named
}

fn sector_names(settings: &NetworkSettings) -> Result<Vec<String>, KeyError> {
    let edges = &settings.edges;
    let order = &settings.sector_order;
    let named = named_sectors(edges);
    let unnamed = edges.iter().position(|edge| edge.sector.as_ref().is_none_or(|name| name.0.is_empty()));
    if let Some(place) = unnamed.filter(|_| !named.is_empty()) {
        return Err(KeyError::new(format!("network.edges[{place}]"), "this edge has no sector")
            .hint("give every edge a `sector`, or give none and set network.sectors to a number"));
    }
    if order.iter().collect::<BTreeSet<_>>().len() < order.len() {
        return Err(KeyError::new("network.sector_order", "a name is repeated").hint("list each sector once"));
    }
    Ok(match () {
        () if named.is_empty() => vec!["1".into()],
        () if order.is_empty() => named,
        () => order.iter().map(Name::to_string).collect(),
    })
}

fn edge(entry: &EdgeEntry, index: &NodeIndex<'_>, sectors: &[String]) -> Result<EdgeSpec, KeyError> {
    let from = index.find("from", &entry.from.0)?;
    let to = index.find("to", &entry.to.0)?;
    if from == to {
        return Err(KeyError::new("to", format!("the edge leads from node {} to itself", entry.from))
            .hint("split a loop into two edges, with a node between them"));
    }
    let sector =
        entry.sector.as_ref().map_or(Some(0), |name| sectors.iter().position(|known| *known == name.0));
    let sector = sector.ok_or_else(|| {
        KeyError::new("sector", "network.sector_order does not list it").hint("list every sector there")
    })?;
    let [start, end] = [from, to].map(|node| index.nodes[node.index()].position);
    let via = bends(&entry.via, start, end)?;
    let line: Vec<DVec3> = [start].iter().chain(&via).chain(&[end]).map(|&point| point.into()).collect();
    if line.windows(2).any(|piece| piece[0].distance(piece[1]) < SHORTEST_M) {
        let error = match via.is_empty() {
            true => KeyError::new("", format!("nodes {} and {} are at the same place", entry.from, entry.to)),
            false => KeyError::new("via", "two points in a row are at the same place"),
        };
        return Err(error.hint("an edge needs a length, and `via` lists only the bends between its nodes"));
    }
    Ok(EdgeSpec {
        from: from.0,
        to: to.0,
        via,
        sector: sector as u32,
        speed_mps: entry.speed_mps,
        lanes: entry.lanes,
        name: entry.name.clone().filter(|name| !name.trim().is_empty()),
    })
}

/// Gives each bend without a height that of an even slope from `start` to `end`.
fn bends(via: &[Vec<f64>], start: [f64; 3], end: [f64; 3]) -> Result<Vec<[f64; 3]>, KeyError> {
    if let Some(place) = via.iter().position(|bend| !(2..=3).contains(&bend.len())) {
        let cause = format!("expected 2 or 3 values, found {}", via[place].len());
        return Err(KeyError::new(format!("via[{place}]"), cause).hint("write [x, y] or [x, y, z]"));
    }
    let mut at = &start[..];
    let mut length_m = 0.0;
    let mut along_m = Vec::new();
    for next in via.iter().map(Vec::as_slice).chain([&end[..]]) {
        length_m += libm::hypot(next[0] - at[0], next[1] - at[1]);
        along_m.push(length_m);
        at = next;
    }
    let slope = (end[2] - start[2]) / length_m.max(SHORTEST_M);
    let bend = |(bend, along_m): (&Vec<f64>, f64)| {
        [bend[0], bend[1], bend.get(2).copied().unwrap_or(start[2] + slope * along_m)]
    };
    Ok(via.iter().zip(along_m).map(bend).collect())
}
