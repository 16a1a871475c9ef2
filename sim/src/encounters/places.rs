//! The junction or street that an encounter is at.

use glam::DVec3;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Line};
use unet_airspace::Airspace;
use unet_protocol::{EdgeId, NodeId};

/// A junction reaches this many planning distances from its node.
const JUNCTION_REACH: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    Junction(NodeId),
    /// Both directions, by the first of their edges.
    Street(EdgeId),
}

/// A piece of a street's centre line, seen from above.
type Piece = GeomWithData<Line<[f64; 2]>, EdgeId>;

pub(super) struct Places<'a> {
    air: &'a Airspace,
    pieces: RTree<Piece>,
}

impl<'a> Places<'a> {
    pub fn new(air: &'a Airspace) -> Self {
        let graph = air.graph();
        let mut pieces = Vec::new();
        for edge in graph.edges() {
            let is_earlier_reverse = |&other: &EdgeId| other < edge && graph.head(other) == graph.tail(edge);
            if graph.outgoing(graph.head(edge)).iter().any(is_earlier_reverse) {
                continue;
            }
            for ends in
                graph.centre_line(edge).windows(2).filter(|ends| ends[0].truncate() != ends[1].truncate())
            {
                let line = Line::new(ends[0].truncate().to_array(), ends[1].truncate().to_array());
                pieces.push(Piece::new(line, edge));
            }
        }
        Self { air, pieces: RTree::bulk_load(pieces) }
    }

    pub fn at(&self, position: DVec3) -> Option<Place> {
        let graph = self.air.graph();
        let edge = self.pieces.nearest_neighbor(position.truncate().to_array())?.data;
        let distance_m = |node: &NodeId| (graph.position(*node) - position).truncate().length();
        let ends = [graph.tail(edge), graph.head(edge)].into_iter();
        let nearer = ends.min_by(|a, b| distance_m(a).total_cmp(&distance_m(b)))?;
        let is_at_junction = distance_m(&nearer) <= JUNCTION_REACH * self.air.settings().planning_m();
        Some(if is_at_junction { Place::Junction(nearer) } else { Place::Street(edge) })
    }
}
