//! What the obstacles have done to the airspace, in the network's own names.

use serde::Serialize;
use unet_protocol::NodeId;

use crate::Airspace;
use crate::heights::Block;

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

impl Airspace {
    pub fn obstruction(&self) -> Obstruction {
        let (graph, network) = (&self.graph, self.graph.spec());
        let name = |node: NodeId| graph.name(node).to_owned();
        let lifts = graph.nodes().map(|node| (node, self.junction(node).lift_m)).filter(|lift| lift.1 > 0.0);
        let mut raised: Vec<_> = lifts.map(|(node, lift_m)| Raised { node: name(node), lift_m }).collect();
        raised.sort_by(|a, b| b.lift_m.total_cmp(&a.lift_m));
        let too_high =
            |index| format!("{} cannot be cleared below the ceiling", network.obstacle_name(index));
        let reason = |block| match block {
            Block::Lane(obstacle) => too_high(obstacle),
            Block::Junction(node, obstacle) => format!("at node {}, {}", name(node), too_high(obstacle)),
            Block::Stranded(node) => format!("no way leads down from node {} to open ground", name(node)),
        };
        let unflown = self
            .blocked
            .iter()
            .map(|&(edge, block)| Unflown { edge: self.ends(edge), reason: reason(block) });
        let spot = |node: NodeId| self.sites.spots[node.index()];
        let is_moved = |&node: &NodeId| self.spot_distance_m(node) > 0.0;
        let sites = || self.sites.wanted.iter().copied();
        Obstruction {
            obstacles: network.obstacles.len(),
            raised,
            unflown: unflown.collect(),
            moved_sites: sites().filter(is_moved).map(name).collect(),
            dropped_sites: sites().filter(|&node| spot(node).is_none()).map(name).collect(),
            dropped_pads: graph.nodes().filter(|&node| self.lacks_pad(node)).map(name).collect(),
            dropped_stations: self.dropped_stations.keys().copied().map(name).collect(),
        }
    }
}
