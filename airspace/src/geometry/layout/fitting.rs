//! Fits lanes and levels into the headroom, on terrain or under a height limit.
//!
//! A junction is level: its ports share one z, at which all its crossings are clear. Each lane follows its
//! corridor from one junction's z to the other's. So the order is corridors, junctions, lanes, levels.

use std::collections::VecDeque;

use glam::DVec2;
use unet_protocol::{EdgeId, NodeId};

use super::heights::{Blockage, junction_tracks};
use super::{Layout, Port};
use crate::geometry::corridor::{Corridor, GRADE};
use crate::geometry::headroom::{Band, Headroom, Room};

/// No junction has this many levels, and two more still fit an `i8`.
const MOST_LEVELS: f64 = 120.0;

/// Gives the edges that are flown, but for which it found no way under or over the geozones.
pub(super) fn fit(layout: &mut Layout, headroom: &Headroom<'_>) -> Vec<(EdgeId, Blockage)> {
    let mut in_zones = Vec::new();
    let corridors: Vec<_> = layout.graph.edges().map(|edge| corridor(layout, headroom, edge)).collect();
    for edge in layout.graph.edges() {
        if let Some(band) = corridors[edge.index()].closed() {
            layout.block_edge(edge, Blockage::NoRoom(None, band));
        } else if let Some(band) = corridors[edge.index()].closed_by_zones() {
            in_zones.push((edge, Blockage::NoRoom(None, band)));
        }
    }
    let mut bands = Vec::with_capacity(layout.graph.nodes().len());
    for node in layout.graph.nodes() {
        let room = junction_room(layout, headroom, &corridors, node);
        let band = room.band();
        if band.is_empty() {
            layout.block_node(node, Blockage::NoRoom(Some(node), band));
        } else if room.past_zones.is_empty() {
            let blockage = Blockage::NoRoom(Some(node), room.past_zones);
            in_zones.extend(layout.graph.incident(node).map(|edge| (edge, blockage)));
        }
        bands.push(if band.is_empty() { Band::ANY } else { band });
    }
    let heights = junction_heights(layout, &corridors, &bands);
    for node in layout.graph.nodes() {
        fit_levels(layout, headroom, node, heights[node.index()], bands[node.index()]);
    }
    for edge in layout.graph.edges() {
        if layout.graph.is_flown(edge) {
            fit_lane(layout, edge, &corridors[edge.index()], &heights);
        }
    }
    in_zones
}

fn corridor(layout: &Layout, headroom: &Headroom<'_>, edge: EdgeId) -> Corridor {
    let line: Vec<DVec2> = layout.lane(edge).iter().map(|point| point.metres().truncate()).collect();
    Corridor::new(headroom, &line, layout.settings.altitude_m())
}

fn junction_room(layout: &Layout, headroom: &Headroom<'_>, corridors: &[Corridor], node: NodeId) -> Room {
    let at_port = |port: Port| corridors[port.edge.index()].room_at_end(port.is_end);
    let crossings = junction_tracks(layout, node).map(|track| headroom.room(track));
    crossings.chain(Port::all(&layout.graph, node).map(at_port)).fold(Room::ANY, Room::and)
}

/// Each junction's z: the altitude, as far as its band allows. It may then rise by up to one level to keep
/// its lanes within the grade. More would cost levels, and time at its pad.
fn junction_heights(layout: &Layout, corridors: &[Corridor], bands: &[Band]) -> Vec<f64> {
    let Layout { graph, settings, .. } = layout;
    let mut heights = Vec::with_capacity(bands.len());
    let mut highest = Vec::with_capacity(bands.len());
    for (node, band) in graph.nodes().zip(bands) {
        let least = band.nearest(graph.position(node).z + settings.altitude_m());
        let most = band.nearest(least + settings.level_gap_m());
        let aims = Port::all(graph, node).map(|port| corridors[port.edge.index()].aim_at_end(port.is_end));
        heights.push(aims.fold(least, f64::max).min(most));
        highest.push(most);
    }
    let mut raised: VecDeque<NodeId> = graph.nodes().collect();
    while let Some(node) = raised.pop_front() {
        for Port { edge, is_end } in Port::all(graph, node) {
            let other = Port { edge, is_end: !is_end }.node(graph);
            let within_grade = heights[node.index()] - GRADE * corridors[edge.index()].length_m();
            let z = within_grade.min(highest[other.index()]);
            if z > heights[other.index()] + 0.01 {
                heights[other.index()] = z;
                raised.push_back(other);
            }
        }
    }
    heights
}

/// Keeps the levels that lie within the band. With `levels_below`, those with no room above go below.
fn fit_levels(layout: &mut Layout, headroom: &Headroom<'_>, node: NodeId, z: f64, band: Band) {
    let Layout { graph, settings, junctions, top_levels, .. } = layout;
    let junction = &mut junctions[node.index()];
    let centre = graph.position(node);
    let levels_in = |room_m: f64| (room_m / settings.level_gap_m() + 1e-9).clamp(0.0, MOST_LEVELS) as i8;
    let top = levels_in(band.ceiling.z - z);
    let wanted = junction.levels.min(graph.incoming(node).len().min(100) as i8);
    if settings.levels_below {
        let [_, ground] = headroom.ground.range([centre.truncate(); 2], junction.radius_m);
        let bottom = band.floor.z.max(ground + settings.vertical_planning_m());
        junction.below = levels_in(z - bottom).min((wanted / 2).max(wanted - 1 - top));
    }
    junction.levels = wanted.min(junction.below.saturating_add(top + 1));
    junction.lift_m = z - (centre.z + settings.altitude_m());
    top_levels.push(top);
}

/// A stacked lane with no level above one of its junctions takes turns with the other direction.
fn fit_lane(layout: &mut Layout, edge: EdgeId, corridor: &Corridor, heights: &[f64]) {
    let ends = [layout.graph.tail(edge), layout.graph.head(edge)].map(NodeId::index);
    layout.upper[edge.index()] &= ends.iter().all(|&node| layout.top_levels[node] > 0);
    let raised_m = if layout.is_upper(edge) { layout.settings.level_gap_m() } else { 0.0 };
    layout.lanes[edge.index()] = corridor.line(ends.map(|node| heights[node] + raised_m), raised_m).into();
}
