//! Raises lanes and junctions over obstacles, and finds the room for levels below them. This is all that
//! heights need where there is neither terrain nor a limit.
//!
//! A junction is lifted as far as its own crossings or any of its lanes needs. A lane slopes evenly between
//! the lifts of its two junctions, so it is clear all the way and its ports stay level with theirs.

use glam::{DVec2, DVec3};
use unet_protocol::{EdgeId, NodeId};

use super::{Layout, Port};
use crate::geometry::headroom::Band;
use crate::geometry::obstacles::{Floor, Skyline};

/// Why an edge is not flown.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Blockage {
    /// This obstacle reaches too high beside its lane.
    Lane(usize),
    /// This obstacle reaches too high inside this junction.
    Junction(NodeId, usize),
    /// No way leads down from this junction to open ground.
    Stranded(NodeId),
    /// A floor is above a ceiling: in this junction, or else along its lane.
    NoRoom(Option<NodeId>, Band),
}

/// Every track across a junction: from each port to the centre, and from each in to each out.
pub(super) fn junction_tracks(layout: &Layout, node: NodeId) -> impl Iterator<Item = [DVec2; 2]> {
    let graph = &layout.graph;
    let plan = |port| layout.port(port).metres().truncate();
    let spokes = Port::all(graph, node).map(move |port| [plan(port), graph.position(node).truncate()]);
    let chords = graph.incoming(node).iter().flat_map(move |&from| {
        graph.outgoing(node).iter().map(move |&to| [plan(Port::end(from)), plan(Port::start(to))])
    });
    spokes.chain(chords)
}

fn junction_floor(layout: &Layout, skyline: &Skyline<'_>, node: NodeId) -> Floor {
    if skyline.is_empty() {
        return Floor::NONE;
    }
    junction_tracks(layout, node).map(|track| skyline.floor(track)).fold(Floor::NONE, Floor::max)
}

/// How far a lane must be raised to clear the obstacles beside it.
fn lane_lift(layout: &Layout, skyline: &Skyline<'_>, edge: EdgeId) -> Floor {
    let pieces = layout.lane(edge).windows(2).map(|pair| [pair[0].metres(), pair[1].metres()]);
    let lifts = pieces.map(|ends| skyline.floor(ends.map(DVec3::truncate)).over(ends[0].z.min(ends[1].z)));
    lifts.fold(Floor::NONE, Floor::max)
}

/// A junction's heights before it is lifted.
struct JunctionHeights {
    floor: Floor,
    /// The lowest and the highest z of its ports and centre.
    lowest: f64,
    highest: f64,
}

impl JunctionHeights {
    fn new(layout: &Layout, skyline: &Skyline<'_>, node: NodeId) -> Self {
        let centre = layout.graph.position(node).z + layout.settings.altitude_m();
        let ports = || Port::all(&layout.graph, node).map(|port| layout.port(port).metres().z);
        Self {
            floor: junction_floor(layout, skyline, node),
            lowest: ports().fold(centre, f64::min),
            highest: ports().fold(centre, f64::max),
        }
    }
}

/// Sets each junction's lift and its levels below, and withdraws the edges that would have to go above the
/// ceiling.
pub(super) fn clear_obstacles(layout: &mut Layout, skyline: &Skyline<'_>) {
    let altitude_m = layout.settings.altitude_m();
    let most_lift_m = (layout.settings.ceiling_m() - altitude_m).max(0.0);
    let too_high = |lift: Floor| lift.obstacle.filter(|_| lift.z > most_lift_m);

    let lane_lifts: Vec<Floor> = layout.graph.edges().map(|edge| lane_lift(layout, skyline, edge)).collect();
    for edge in layout.graph.edges() {
        if let Some(obstacle) = too_high(lane_lifts[edge.index()]) {
            layout.block_edge(edge, Blockage::Lane(obstacle));
        }
    }

    let mut all_heights = Vec::with_capacity(layout.graph.nodes().len());
    for node in layout.graph.nodes() {
        let heights = JunctionHeights::new(layout, skyline, node);
        if let Some(obstacle) = too_high(heights.floor.over(heights.lowest)) {
            layout.block_node(node, Blockage::Junction(node, obstacle));
        }
        all_heights.push(heights);
    }

    let Layout { graph, settings, junctions, .. } = layout;
    for (node, JunctionHeights { floor, lowest, highest }) in graph.nodes().zip(all_heights) {
        let junction = &mut junctions[node.index()];
        let lifts = graph.incident(node).map(|edge| lane_lifts[edge.index()].z.max(floor.z - lowest));
        junction.lift_m = lifts.fold(0.0, f64::max);
        junction.levels = junction.levels.min(graph.incoming(node).len().min(100) as i8);
        if settings.levels_below {
            // The lowest level stays a planning distance above the ground.
            let bottom = floor.z.max(highest - altitude_m + settings.vertical_planning_m());
            let room_m = graph.position(node).z + altitude_m + junction.lift_m - bottom;
            junction.below = ((room_m / settings.level_gap_m() + 1e-9) as i8).clamp(0, junction.levels / 2);
        }
    }
}
