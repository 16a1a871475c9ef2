//! Raises lanes and junctions over obstacles, and finds the room for levels below them.
//!
//! A junction is lifted as far as its own crossings or any of its lanes needs. A lane slopes evenly between the lifts
//! of its two junctions, so it is clear all the way and its ports stay level with theirs.

use glam::DVec3;
use unet_protocol::{EdgeId, NodeId};

use crate::Graph;
use crate::layout::{Layout, Port};
use crate::obstacles::{Floor, Skyline};
use crate::settings::AirspaceSettings;

/// Why an edge is not flown.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Block {
    /// This obstacle reaches too high beside its lane.
    Lane(usize),
    /// This obstacle reaches too high inside this junction.
    Junction(NodeId, usize),
    /// No way leads down from this junction to open ground.
    Stranded(NodeId),
}

/// Withdraws every edge of a node.
pub(crate) fn block_node(graph: &mut Graph, node: NodeId, why: Block, blocked: &mut Vec<(EdgeId, Block)>) {
    for edge in graph.incident(node).collect::<Vec<_>>() {
        graph.withdraw(edge);
        blocked.push((edge, why));
    }
}

/// The floor of every track across a junction: from each port to the centre, and from each in to each out.
fn junction_floor(graph: &Graph, layout: &Layout, skyline: &Skyline<'_>, node: NodeId) -> Floor {
    let plan = |port| layout.port(port).metres().truncate();
    let spokes = Port::all(graph, node).map(|port| [plan(port), graph.position(node).truncate()]);
    let chords = graph.incoming(node).iter().flat_map(|&from| {
        graph.outgoing(node).iter().map(move |&to| [plan(Port::end(from)), plan(Port::start(to))])
    });
    spokes.chain(chords).map(|track| skyline.floor(track)).fold(Floor::NONE, Floor::max)
}

/// Sets each junction's lift and its levels below, and raises the lanes to match. Gives the edges that would have
/// to go above the ceiling, which it has withdrawn from the graph.
pub(crate) fn fit(
    graph: &mut Graph,
    layout: &mut Layout,
    skyline: &Skyline<'_>,
    settings: &AirspaceSettings,
) -> Vec<(EdgeId, Block)> {
    let altitude_m = settings.altitude_m();
    let too_high =
        |lift: Floor| lift.obstacle.filter(|_| lift.z > (settings.ceiling_m() - altitude_m).max(0.0));
    let lane_lift = |edge: EdgeId| {
        let pieces = layout.lanes[edge.index()].windows(2).map(|pair| [pair[0].metres(), pair[1].metres()]);
        let lifts =
            pieces.map(|ends| skyline.floor(ends.map(DVec3::truncate)).over(ends[0].z.min(ends[1].z)));
        lifts.fold(Floor::NONE, Floor::max)
    };
    let lane_lifts: Vec<Floor> = graph.edges().map(lane_lift).collect();
    let mut blocked: Vec<_> = graph
        .edges()
        .filter_map(|edge| Some((edge, Block::Lane(too_high(lane_lifts[edge.index()])?))))
        .collect();
    blocked.iter().for_each(|&(edge, _)| graph.withdraw(edge));
    // Each junction's floor, and the lowest and the highest of its ports and centre.
    let mut surveys = Vec::with_capacity(graph.nodes().len());
    for node in graph.nodes() {
        let floor =
            if skyline.is_empty() { Floor::NONE } else { junction_floor(graph, layout, skyline, node) };
        let (centre, ports) = (graph.position(node).z + altitude_m, Port::all(graph, node));
        let heights = ports.map(|port| layout.port(port).metres().z);
        let (lowest, highest) = heights.fold((centre, centre), |(low, high), z| (low.min(z), high.max(z)));
        if let Some(obstacle) = too_high(floor.over(lowest)) {
            block_node(graph, node, Block::Junction(node, obstacle), &mut blocked);
        }
        surveys.push((floor.z, lowest, highest));
    }
    for (node, (floor, lowest, highest)) in graph.nodes().zip(surveys) {
        let junction = &mut layout.junctions[node.index()];
        let lifts = graph.incident(node).map(|edge| lane_lifts[edge.index()].z.max(floor - lowest));
        junction.lift_m = lifts.fold(0.0, f64::max);
        junction.levels = junction.levels.min(graph.incoming(node).len().min(100) as i8);
        if settings.levels_below {
            // The lowest level stays a planning distance above the ground.
            let bottom = floor.max(highest - altitude_m + settings.planning_m());
            let room_m = graph.position(node).z + altitude_m + junction.lift_m - bottom;
            junction.below = ((room_m / settings.level_gap_m() + 1e-9) as i8).clamp(0, junction.levels / 2);
        }
    }
    layout.raise(graph, settings);
    blocked
}
