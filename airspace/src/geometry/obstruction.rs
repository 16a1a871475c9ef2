//! What obstacles, terrain and the height limit have done to the airspace, in the network's own names.

use serde::Serialize;
use unet_protocol::NodeId;

use super::Geometry;
use super::headroom::{Band, Cause};
use super::layout::Blockage;
use crate::spec::NetworkSpec;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Obstruction {
    pub obstacles: usize,
    /// The junctions that are lifted, with their lanes. Highest first.
    pub raised: Vec<Raised>,
    pub unflown: Vec<Unflown>,
    /// The nodes whose landing site lies beside the node instead of beneath it.
    pub moved_sites: Vec<String>,
    /// The nodes that were to have a landing site, and have no open ground.
    pub dropped_sites: Vec<String>,
    /// With pads, the nodes at which no flight can start or end.
    pub dropped_pads: Vec<String>,
    /// The nodes that were to have a battery station, and have no room for a bay.
    pub dropped_stations: Vec<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Raised {
    pub node: String,
    pub lift_m: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct Unflown {
    /// The ids of its two nodes.
    pub edge: [String; 2],
    pub reason: String,
}

fn no_room(network: &NetworkSpec, band: Band) -> String {
    let [floor, ceiling] = [band.floor, band.ceiling].map(|bound| match bound.cause {
        Cause::Ground => "the ground".into(),
        Cause::Limit => "the height limit".into(),
        Cause::Obstacle(index) => network.obstacle_name(index),
        Cause::Geozone(index) => network.geozone_name(index),
        Cause::Ceiling => "the ceiling".into(),
    });
    format!("{floor} cannot be cleared below {ceiling}")
}

impl Obstruction {
    pub(crate) fn new(geometry: &Geometry) -> Self {
        let Geometry { layout, sites, stations, .. } = geometry;
        let graph = geometry.graph();
        let network = graph.spec();
        let name = |node: NodeId| graph.name(node).to_owned();
        let lifts =
            graph.nodes().map(|node| (node, layout.junction(node).lift_m)).filter(|lift| lift.1 > 0.0);
        let mut raised: Vec<_> = lifts.map(|(node, lift_m)| Raised { node: name(node), lift_m }).collect();
        raised.sort_by(|a, b| b.lift_m.total_cmp(&a.lift_m));
        let too_high =
            |index| format!("{} cannot be cleared below the ceiling", network.obstacle_name(index));
        let reason = |block| match block {
            Blockage::Lane(obstacle) => too_high(obstacle),
            Blockage::Junction(node, obstacle) => format!("at node {}, {}", name(node), too_high(obstacle)),
            Blockage::NoRoom(None, band) => no_room(network, band),
            Blockage::NoRoom(Some(node), band) => {
                format!("at node {}, {}", name(node), no_room(network, band))
            }
            Blockage::Stranded(node) => format!("no way leads down from node {} to open ground", name(node)),
        };
        let unflown = |&(edge, blockage)| Unflown { edge: graph.end_names(edge), reason: reason(blockage) };
        let is_moved = |&node: &NodeId| sites.spot_distance_m(layout, node) > 0.0;
        let is_dropped = |node: &NodeId| sites.spots[node.index()].is_none();
        let wanted = || sites.wanted.iter().copied();
        Self {
            obstacles: network.obstacles.len(),
            raised,
            unflown: layout.blocked().iter().map(unflown).collect(),
            moved_sites: wanted().filter(is_moved).map(name).collect(),
            dropped_sites: wanted().filter(is_dropped).map(name).collect(),
            dropped_pads: graph.nodes().filter(|&node| sites.lacks_pad(node)).map(name).collect(),
            dropped_stations: stations.dropped.iter().copied().map(name).collect(),
        }
    }
}
