//! Lanes and boundary circles, sized from the geometry.
//!
//! With planning distance d, the paper needs a junction's ports √2·d apart. Each lane therefore runs √2·d/2
//! to the right of its street, and each circle is at least large enough to spread its ports that far. None of
//! this carries safety, which comes from conflict windows: a cramped layout only costs capacity.

mod bends;
mod centre_line;
mod circles;
mod fitting;
mod heights;
mod levels;

use std::sync::Arc;

use glam::DVec3;
use unet_protocol::{EdgeId, Exit, NodeId, Point};

use self::centre_line::{are_opposed, sharing};
use self::circles::CircleSizer;
pub(super) use self::heights::Blockage;
pub use self::levels::LostLevels;
use super::headroom::Headroom;
use crate::network::Graph;
use crate::settings::{AirspaceSettings, Junctions, Lanes};
use crate::spec::NetworkSpec;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Junction {
    /// The distance from the node to its farthest port.
    pub radius_m: f64,
    /// A level for each incoming edge, as far as there is headroom; or none, where a circle does not fit and
    /// UAVs cross from port to port.
    pub levels: i8,
    /// How many of those lie below the lanes. They are numbered from `-below` up.
    pub below: i8,
    /// How far it stands above the altitude, with its ports. Only a ceiling makes this negative.
    pub lift_m: f64,
}

impl Junction {
    /// Its levels, nearest to the lanes first: 0, 1, −1, 2, −2 and so on.
    pub(super) fn levels_nearest_first(self) -> impl Iterator<Item = i8> {
        let below = self.below;
        let above = (self.levels - below).max(1);
        let others = (1..above.max(below + 1)).flat_map(|away| [away, -away]);
        [0].into_iter().chain(others.filter(move |level| (-below..above).contains(level)))
    }
}

/// The lanes and junctions above a network.
pub(crate) struct Layout {
    pub graph: Graph,
    pub settings: AirspaceSettings,
    lanes: Vec<Box<[Point]>>,
    junctions: Vec<Junction>,
    /// The highest level that each junction has room for. Empty if heights have no bounds.
    top_levels: Vec<i8>,
    /// Whether each lane is the upper of two stacked ones.
    upper: Vec<bool>,
    /// The edges that are withdrawn from the graph.
    blocked: Vec<(EdgeId, Blockage)>,
}

/// The end of an edge's lane at one of its nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Port {
    pub edge: EdgeId,
    pub is_end: bool,
}

impl Port {
    pub fn start(edge: EdgeId) -> Self {
        Self { edge, is_end: false }
    }

    pub fn end(edge: EdgeId) -> Self {
        Self { edge, is_end: true }
    }

    /// Where an escape leaves its lane.
    pub fn of_exit(edge: EdgeId, exit: Exit) -> Self {
        Self { edge, is_end: exit != Exit::Start }
    }

    pub fn all(graph: &Graph, node: NodeId) -> impl Iterator<Item = Self> {
        let ends = graph.incoming(node).iter().copied().map(Self::end);
        ends.chain(graph.outgoing(node).iter().copied().map(Self::start))
    }

    pub fn node(self, graph: &Graph) -> NodeId {
        if self.is_end { graph.head(self.edge) } else { graph.tail(self.edge) }
    }
}

impl Layout {
    pub fn new(network: &Arc<NetworkSpec>, headroom: &Headroom<'_>) -> Self {
        let mut layout = Self::level(network.clone(), headroom.settings, &[]);
        if !headroom.is_needed() {
            heights::clear_obstacles(&mut layout, &headroom.skyline);
            layout.raise_lanes();
            return layout;
        }
        let in_zones = fitting::fit(&mut layout, headroom);
        let hindered = [&layout.blocked[..], &in_zones].concat();
        if hindered.is_empty() || layout.settings.junctions == Junctions::Unflown {
            return layout;
        }
        let mut narrowed = layout.narrowed(&hindered);
        let still_in_zones = fitting::fit(&mut narrowed, headroom);
        let is_better =
            (narrowed.blocked.len(), still_in_zones.len()) < (layout.blocked.len(), in_zones.len());
        if is_better { narrowed } else { layout }
    }

    /// Everything at the altitude. The `cramped` nodes, which are sorted, get no circle.
    fn level(network: Arc<NetworkSpec>, settings: &AirspaceSettings, cramped: &[NodeId]) -> Self {
        match settings.junctions {
            Junctions::Unflown => Self::unflown(Graph::new(network), settings.clone()),
            _ => Self::flown(Graph::new(network), settings.clone(), cramped),
        }
    }

    /// A second try at these edges, in less space: lanes move to the middle of their street, and junctions
    /// give up their circles. That gets past a tower beside a street, or along the foot of a cliff.
    fn narrowed(&self, hindered: &[(EdgeId, Blockage)]) -> Self {
        let mut network = NetworkSpec::clone(self.graph.spec());
        let mut cramped = Vec::new();
        for &(edge, blockage) in hindered {
            if sharing(&self.graph, &self.settings, edge) == Lanes::SideBySide {
                network.edges[edge.index()].lanes = Some(Lanes::Stacked);
            }
            if let Blockage::NoRoom(Some(node), _) = blockage {
                cramped.push(node);
            }
        }
        cramped.sort_unstable();
        Self::level(network.into(), &self.settings, &cramped)
    }

    /// A lane for each direction, ending on the boundary circles.
    fn flown(graph: Graph, settings: AirspaceSettings, cramped: &[NodeId]) -> Self {
        let sizer = CircleSizer::new(&graph, &settings);
        let mut setbacks = sizer.setbacks();
        for node in cramped {
            setbacks[node.index()] = setbacks[node.index()].map(|setback| setback.min(settings.planning_m()));
        }
        let lane = |edge| at_altitude(sizer.lane(edge, &setbacks), settings.altitude_m());
        let lanes = graph.edges().map(lane).collect();
        let upper = graph.edges().map(|edge| is_stacked_on_top(&graph, &settings, edge)).collect();
        let mut layout = Self {
            graph,
            settings,
            lanes,
            junctions: Vec::new(),
            top_levels: Vec::new(),
            upper,
            blocked: Vec::new(),
        };
        let has_circle =
            |node: NodeId| setbacks[node.index()].is_some() && cramped.binary_search(&node).is_err();
        let junction = |node| layout.measure_junction(node, has_circle(node));
        layout.junctions = layout.graph.nodes().map(junction).collect();
        layout
    }

    fn measure_junction(&self, node: NodeId, has_circle: bool) -> Junction {
        let ports = Port::all(&self.graph, node).map(|port| self.port(port).metres());
        let distances = ports.map(|port| (port - self.graph.position(node)).truncate().length());
        let has_levels = has_circle && self.settings.junctions != Junctions::Flat;
        let levels = if has_levels { self.graph.incoming(node).len() as i8 } else { 0 };
        Junction { radius_m: distances.fold(0.0, f64::max), levels, ..Default::default() }
    }

    /// The centre lines themselves, from node to node.
    fn unflown(graph: Graph, settings: AirspaceSettings) -> Self {
        let lane = |edge| at_altitude(graph.centre_line(edge), settings.altitude_m());
        Self {
            lanes: graph.edges().map(lane).collect(),
            junctions: vec![Junction::default(); graph.nodes().len()],
            top_levels: Vec::new(),
            upper: vec![false; graph.edges().len()],
            blocked: Vec::new(),
            graph,
            settings,
        }
    }

    /// Takes the lanes from the altitude up to their junctions' lifts, sloping evenly from one port to the
    /// other.
    fn raise_lanes(&mut self) {
        for edge in self.graph.edges() {
            let start = self.raised_m(Port::start(edge));
            let end = self.raised_m(Port::end(edge));
            let lane = &mut self.lanes[edge.index()];
            let piece = |pair: &[Point]| pair[0].metres().distance(pair[1].metres()).max(1e-6);
            let pieces: Vec<f64> = lane.windows(2).map(piece).collect();
            let whole: f64 = pieces.iter().sum();
            let mut along = 0.0;
            for (point, piece) in lane.iter_mut().zip([0.0].into_iter().chain(pieces)) {
                along += piece;
                *point = point.at_height(point.metres().z + start + (end - start) * along / whole);
            }
        }
    }

    fn block_edge(&mut self, edge: EdgeId, why: Blockage) {
        self.graph.withdraw(edge);
        self.blocked.push((edge, why));
    }

    /// Withdraws every edge of a node.
    pub(super) fn block_node(&mut self, node: NodeId, why: Blockage) {
        let edges: Vec<_> = self.graph.incident(node).collect();
        for edge in edges {
            self.block_edge(edge, why);
        }
    }

    /// The edges that are not flown, each with the reason.
    pub(super) fn blocked(&self) -> &[(EdgeId, Blockage)] {
        &self.blocked
    }

    pub fn lane(&self, edge: EdgeId) -> &[Point] {
        &self.lanes[edge.index()]
    }

    /// Whether the lane is the upper of two stacked ones.
    pub fn is_upper(&self, edge: EdgeId) -> bool {
        self.upper[edge.index()]
    }

    pub fn junction(&self, node: NodeId) -> Junction {
        self.junctions[node.index()]
    }

    pub fn port(&self, Port { edge, is_end }: Port) -> Point {
        let lane = self.lane(edge);
        if is_end { lane[lane.len() - 1] } else { lane[0] }
    }

    /// How far a port stands above the altitude.
    pub fn raised_m(&self, port: Port) -> f64 {
        let stacked_m = if self.is_upper(port.edge) { self.settings.level_gap_m() } else { 0.0 };
        self.junction(port.node(&self.graph)).lift_m + stacked_m
    }
}

/// Of a street's two stacked directions, the later edge is on top. If only one is stacked, that one is.
fn is_stacked_on_top(graph: &Graph, settings: &AirspaceSettings, edge: EdgeId) -> bool {
    let is_stacked = |edge| sharing(graph, settings, edge) == Lanes::Stacked;
    let lies_beneath = |&back: &EdgeId| are_opposed(graph, edge, back) && (back < edge || !is_stacked(back));
    is_stacked(edge) && graph.outgoing(graph.head(edge)).iter().any(lies_beneath)
}

fn at_altitude(line: Vec<DVec3>, altitude_m: f64) -> Box<[Point]> {
    line.into_iter().map(|point| Point::from_metres(point + DVec3::Z * altitude_m)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::terrain::Ground;

    fn star(arm_m: f64, degrees: &[f64]) -> Junction {
        let tip =
            |angle: &f64| [arm_m * libm::cos(angle.to_radians()), arm_m * libm::sin(angle.to_radians())];
        let points: Vec<_> = [[0.0, 0.0]].into_iter().chain(degrees.iter().map(tip)).collect();
        let streets: Vec<_> = (1..points.len() as u32).map(|tip| (0, tip, 0)).collect();
        let network = NetworkSpec::streets(&points, &streets);
        let settings = AirspaceSettings::default();
        let ground = Ground::new(&network);
        Layout::new(&network.clone().into(), &Headroom::new(&network, &ground, &settings)).junctions[0]
    }

    /// Four ports share the sharpest angle θ between two streets, so the radius is (√2·d/2) / sin(θ/4).
    #[test]
    fn with_no_room_to_grow_a_circle_is_the_smallest_that_spreads_its_ports() {
        for (degrees, radius_m) in
            [(&[0.0, 90.0, 180.0, 270.0][..], 18.48), (&[0.0, 45.0, 180.0], 36.25), (&[0.0, 180.0], 10.0)]
        {
            let junction = star(radius_m + 9.0, degrees);
            assert!((junction.radius_m - radius_m).abs() < 0.02, "{degrees:?}: {junction:?}");
            assert_eq!(junction.levels as usize, degrees.len());
        }
    }

    #[test]
    fn with_room_a_junctions_ports_lie_twice_as_far_along_its_streets() {
        assert!((star(200.0, &[0.0, 90.0, 180.0]).radius_m - libm::hypot(2.0 * 17.07, 7.07)).abs() < 0.02);
    }

    #[test]
    fn a_junction_too_tight_or_too_sharp_for_levels_is_flat() {
        assert_eq!(star(20.0, &[0.0, 90.0, 180.0]).levels, 0);
        assert_eq!(star(500.0, &[0.0, 5.0, 180.0]).levels, 0);
    }
}
