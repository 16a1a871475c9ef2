//! Where a network breaks the geometric assumptions of the paper's proof, and the T_min that its formula
//! asks.
//!
//! Exact spacing needs none of these. They say how far fixed spacing can be trusted.

use std::f64::consts::FRAC_PI_2;

use glam::DVec3;
use serde::Serialize;
use unet_protocol::{EdgeId, NodeId, Point, Step};

use super::layout::Port;
use super::nearby::visit_near_pairs;
use super::segment::{gap, gap_in_space};
use super::{Geometry, ZoneId, Zones};
use crate::settings::{AirspaceSettings, Junctions, Spacing};

#[derive(Clone, Debug, Default, Serialize)]
pub struct Assumptions {
    /// Assumption 1: lanes that share no node, yet come closer than the planning distance. Closest first.
    pub close_edges: Vec<CloseLanes>,
    /// Assumption 2: lanes that share a node and come that close outside its circle. Closest first.
    pub close_outside_circle: Vec<CloseLanes>,
    /// Assumption 3: nodes whose ports are not on one horizontal plane.
    pub uneven_ports: Vec<UnevenPorts>,
    /// Assumption 4: nodes with no room for a circle that spreads their ports. They are crossed flat.
    pub tight_junctions: Vec<String>,
    /// Assumption 5: the sharpest turn at each node and along each bent lane. Sharpest first.
    pub turns: Vec<SharpestTurn>,
    /// The T_min that the sharpest turn asks, or a straight lane if there is no turn.
    pub t_min_s: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct CloseLanes {
    /// The ids of each edge's two nodes.
    pub edges: [[String; 2]; 2],
    pub distance_m: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct UnevenPorts {
    pub node: String,
    pub height_range_m: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct SharpestTurn {
    /// Such as "node 4 (from 3 to 7)" or "edge 4 to 5".
    pub place: String,
    pub degrees: f64,
    /// d / (V·cos(φ/2)).
    pub t_min_s: f64,
}

/// Judges the network as the paper would fly it, with levels, whatever the scenario's junctions.
pub(crate) fn judge(geometry: &Geometry, zones: &Zones, speed_mps: f64) -> Assumptions {
    let settings = AirspaceSettings {
        junctions: Junctions::Levels,
        spacing: Spacing::Exact,
        crossing: None,
        ramp_deg: None,
        ..geometry.settings().clone()
    };
    if settings != *geometry.settings() {
        let as_in_paper =
            Geometry::new(geometry.graph().spec().clone(), &settings, &Default::default(), None)
                .expect("the default landing settings name no node");
        return judge(&as_in_paper, &Zones::new(&as_in_paper), speed_mps);
    }
    let mut found = Assumptions::default();
    found.find_close_lanes(geometry, zones);
    found.find_turns(geometry, speed_mps);
    found.find_faulty_junctions(geometry);
    found
}

impl Assumptions {
    fn find_close_lanes(&mut self, geometry: &Geometry, zones: &Zones) {
        let graph = geometry.graph();
        for a in graph.edges().filter(|&a| graph.is_flown(a)) {
            let near = zones.neighbours(ZoneId::lane(a)).iter().filter_map(|zone| zone.edge(graph));
            for b in near.filter(|&b| a < b && graph.is_flown(b)) {
                let distance_m = lane_gap_m(geometry, a, b);
                if distance_m < geometry.settings().planning_m() - 0.001 {
                    let edges = [graph.end_names(a), graph.end_names(b)];
                    let share_node = edges[0].iter().any(|end| edges[1].contains(end));
                    let list =
                        if share_node { &mut self.close_outside_circle } else { &mut self.close_edges };
                    list.push(CloseLanes { edges, distance_m });
                }
            }
        }
        for list in [&mut self.close_edges, &mut self.close_outside_circle] {
            list.sort_by(|a, b| a.distance_m.total_cmp(&b.distance_m));
        }
    }

    fn find_turns(&mut self, geometry: &Geometry, speed_mps: f64) {
        let graph = geometry.graph();
        let planning_m = geometry.settings().planning_m();
        let t_min = |angle: f64| planning_m / (speed_mps * libm::cos(angle / 2.0).max(1e-6));
        let turn =
            |angle: f64, place| SharpestTurn { place, degrees: angle.to_degrees(), t_min_s: t_min(angle) };
        for node in graph.nodes() {
            if let Some((angle, place)) = sharpest_crossing(geometry, node) {
                self.turns.push(turn(angle, place));
            }
        }
        for edge in graph.edges().filter(|&edge| geometry.layout.lane(edge).len() > 2) {
            let place = format!("edge {}", graph.end_names(edge).join(" to "));
            self.turns.push(turn(sharpest(geometry, &[Step::Lane(edge)]), place));
        }
        self.turns.sort_by(|a, b| b.degrees.total_cmp(&a.degrees));
        self.t_min_s = self.turns.first().map_or(t_min(0.0), |turn| turn.t_min_s);
    }

    fn find_faulty_junctions(&mut self, geometry: &Geometry) {
        let layout = &geometry.layout;
        let graph = geometry.graph();
        for node in graph.nodes() {
            let heights = || Port::all(graph, node).map(|port| layout.port(port).metres().z);
            let height_range_m = heights().fold(f64::MIN, f64::max) - heights().fold(f64::MAX, f64::min);
            if height_range_m > 0.01 {
                self.uneven_ports.push(UnevenPorts { node: graph.name(node).to_owned(), height_range_m });
            }
            if layout.junction(node).levels == 0 && sharpest_crossing(geometry, node).is_some() {
                self.tight_junctions.push(graph.name(node).to_owned());
            }
        }
    }
}

/// The least distance between two lanes, over the pieces that are within the planning distance seen from
/// above.
fn lane_gap_m(geometry: &Geometry, a: EdgeId, b: EdgeId) -> f64 {
    let pieces = |edge| -> Vec<[DVec3; 2]> {
        geometry.layout.lane(edge).windows(2).map(|pair| [pair[0].metres(), pair[1].metres()]).collect()
    };
    let planning_m = geometry.settings().planning_m();
    let mut least = f64::INFINITY;
    let compare = |&first: &[DVec3; 2], &second: &[DVec3; 2]| {
        if gap(first.map(DVec3::truncate), second.map(DVec3::truncate)) < planning_m {
            least = least.min(gap_in_space(first, second));
        }
    };
    visit_near_pairs([&pieces(a), &pieces(b)], |&ends| ends, planning_m, compare);
    least
}

/// The largest change of direction along these steps, in radians.
fn sharpest(geometry: &Geometry, steps: &[Step]) -> f64 {
    let mut points: Vec<_> = steps.iter().flat_map(|&step| geometry.points(step)).collect();
    points.dedup();
    let turn = |corner: &[Point]| {
        let [a, b, c] = [0, 1, 2].map(|index| corner[index].metres());
        libm::acos((b - a).normalize().dot((c - b).normalize()).clamp(-1.0, 1.0))
    };
    points.windows(3).map(turn).fold(0.0, f64::max)
}

/// The sharpest turn of any way through a node, turning back aside. A flat crossing turns at its two ports.
fn sharpest_crossing(geometry: &Geometry, node: NodeId) -> Option<(f64, String)> {
    let graph = geometry.graph();
    let movements_from = |&from: &EdgeId| graph.outgoing(node).iter().map(move |&to| (from, to));
    let movements = graph.incoming(node).iter().flat_map(movements_from);
    let onward = movements.filter(|&(from, to)| graph.tail(from) != graph.head(to));
    let turn = |(from, to)| {
        let crossing = geometry.movement(from, to).usual_crossing()?;
        let angle = match geometry.layout.junction(node).levels {
            0 => sharpest(geometry, &[Step::Lane(from), crossing, Step::Lane(to)]),
            _ if matches!(crossing, Step::Cross { level: 0, .. }) => sharpest(geometry, &[crossing]),
            // Climbing from the lane is a right angle.
            _ => sharpest(geometry, &[crossing]).max(FRAC_PI_2),
        };
        Some((angle, from, to))
    };
    let (angle, from, to) = onward.filter_map(turn).max_by(|a, b| a.0.total_cmp(&b.0))?;
    let [node, from, to] = [node, graph.tail(from), graph.head(to)].map(|node| graph.name(node));
    Some((angle, format!("node {node} (from {from} to {to})")))
}

#[cfg(test)]
mod tests {
    use super::Assumptions;
    use crate::Airspace;
    use crate::spec::NetworkSpec;

    fn judge(network: NetworkSpec) -> Assumptions {
        Airspace::new(network.into(), &Default::default(), &Default::default(), false)
            .unwrap()
            .assumptions(4.0)
    }

    #[test]
    fn streets_at_45_degrees_ask_a_t_min_of_12_8_s() {
        let found =
            judge(NetworkSpec::streets(&[[0.0, 0.0], [100.0, 0.0], [100.0, 100.0]], &[(0, 1, 0), (0, 2, 0)]));
        assert!(
            (found.turns[0].degrees - 157.5).abs() < 0.1 && (found.t_min_s - 12.8).abs() < 0.05,
            "{found:?}"
        );
        assert!(
            found.close_edges.is_empty()
                && found.close_outside_circle.is_empty()
                && found.tight_junctions.is_empty()
        );
    }

    #[test]
    fn each_broken_assumption_is_found() {
        let points =
            [[0.0, 0.0], [300.0, 0.0], [300.0, 20.0], [200.0, -100.0], [200.0, 100.0], [300.0, -100.0]];
        let mut network = NetworkSpec::streets(&points, &[(0, 1, 0), (0, 2, 0), (3, 4, 0), (3, 5, 0)]);
        network.nodes[5].position[2] = 30.0;
        let found = judge(network);
        assert!(found.close_edges[0].distance_m < 0.01 && !found.close_outside_circle.is_empty());
        assert_eq!(found.uneven_ports[0].node, "4");
        assert_eq!(found.tight_junctions, ["1"]);
    }
}
