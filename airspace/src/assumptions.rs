//! Where a network breaks the geometric assumptions of the paper's proof, and the T_min that its formula asks.
//!
//! Exact spacing needs none of these. They say how far fixed spacing can be trusted.

use std::f64::consts::FRAC_PI_2;

use glam::DVec3;
use serde::Serialize;
use unet_protocol::{EdgeId, NodeId, Step};

use crate::Airspace;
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
    pub turns: Vec<Turn>,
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
pub struct Turn {
    /// Such as "node 4 (from 3 to 7)" or "edge 4 to 5".
    pub place: String,
    pub degrees: f64,
    /// d / (V·cos(φ/2)).
    pub t_min_s: f64,
}

/// The least distance between two segments. It is convex along the first, so a ternary search finds it.
fn distance(a: [DVec3; 2], [p, q]: [DVec3; 2]) -> f64 {
    let at = |share: f64| {
        let point = a[0].lerp(a[1], share);
        point.distance(
            p.lerp(q, ((point - p).dot(q - p) / (q - p).length_squared().max(1e-18)).clamp(0.0, 1.0)),
        )
    };
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..40 {
        let third = (high - low) / 3.0;
        if at(low + third) < at(high - third) { high -= third } else { low += third }
    }
    at(low)
}

impl Airspace {
    /// Judges the network as the paper would fly it, with levels, whatever the scenario's junctions.
    pub fn assumptions(&self, speed_mps: f64) -> Assumptions {
        let settings = AirspaceSettings {
            junctions: Junctions::Levels,
            spacing: Spacing::Exact,
            crossing: None,
            ramp_deg: None,
            ..self.settings.clone()
        };
        if settings != self.settings {
            let flown = Self::new(self.graph.spec().clone(), &settings, &Default::default(), false);
            return flown.map(|air| air.assumptions(speed_mps)).unwrap_or_default();
        }
        let mut found = Assumptions::default();
        self.find_close_lanes(&mut found);
        let t_min = |angle: f64| self.settings.planning_m() / (speed_mps * libm::cos(angle / 2.0).max(1e-6));
        let mut add_turn = |(angle, place): (f64, String)| {
            found.turns.push(Turn { place, degrees: angle.to_degrees(), t_min_s: t_min(angle) })
        };
        self.graph.nodes().filter_map(|node| self.sharpest_crossing(node)).for_each(&mut add_turn);
        for edge in self.graph.edges().filter(|&edge| self.lane(edge).len() > 2) {
            add_turn((self.sharpest(&[Step::Lane(edge)]), format!("edge {}", self.ends(edge).join(" to "))));
        }
        found.turns.sort_by(|a, b| b.degrees.total_cmp(&a.degrees));
        found.t_min_s = found.turns.first().map_or(t_min(0.0), |turn| turn.t_min_s);
        for node in self.graph.nodes() {
            let port = |edge| {
                if self.graph.tail(edge) == node { self.lane(edge).first() } else { self.lane(edge).last() }
            };
            let heights: Vec<f64> =
                self.graph.incident(node).filter_map(port).map(|port| port.metres().z).collect();
            let height_range_m = heights.iter().copied().fold(f64::MIN, f64::max)
                - heights.iter().copied().fold(f64::MAX, f64::min);
            let name = || self.graph.name(node).to_owned();
            found
                .uneven_ports
                .extend((height_range_m > 0.01).then(|| UnevenPorts { node: name(), height_range_m }));
            found.tight_junctions.extend(
                (self.junction(node).levels == 0 && self.sharpest_crossing(node).is_some()).then(name),
            );
        }
        found
    }

    pub(crate) fn ends(&self, edge: EdgeId) -> [String; 2] {
        [self.graph.tail(edge), self.graph.head(edge)].map(|node| self.graph.name(node).to_owned())
    }

    fn find_close_lanes(&self, found: &mut Assumptions) {
        let segments = |edge| self.lane(edge).windows(2).map(|pair| [pair[0].metres(), pair[1].metres()]);
        let planning_m = self.settings.planning_m();
        for a in self.graph.edges().filter(|&a| self.graph.is_flown(a)) {
            let near = self.zones.neighbours[a.index()].iter().map(|zone| EdgeId(zone.0));
            for b in near.filter(|&b| a < b && b.index() < self.graph.edges().len() && self.graph.is_flown(b))
            {
                let pairs = segments(a).flat_map(|first| segments(b).map(move |second| (first, second)));
                let close = pairs.filter(|(first, second)| {
                    crate::zones::gap(first.map(DVec3::truncate), second.map(DVec3::truncate)) < planning_m
                });
                let distance_m =
                    close.map(|(first, second)| distance(first, second)).fold(f64::INFINITY, f64::min);
                if distance_m < planning_m - 0.001 {
                    let edges = [self.ends(a), self.ends(b)];
                    let share_node = edges[0].iter().any(|end| edges[1].contains(end));
                    let list =
                        if share_node { &mut found.close_outside_circle } else { &mut found.close_edges };
                    list.push(CloseLanes { edges, distance_m });
                }
            }
        }
        for list in [&mut found.close_edges, &mut found.close_outside_circle] {
            list.sort_by(|a, b| a.distance_m.total_cmp(&b.distance_m));
        }
    }

    /// The largest change of direction along these steps, in radians.
    fn sharpest(&self, steps: &[Step]) -> f64 {
        let mut points: Vec<_> = steps.iter().flat_map(|&step| self.points(step)).collect();
        points.dedup();
        let turn = |corner: &[unet_protocol::Point]| {
            let [a, b, c] = [0, 1, 2].map(|index| corner[index].metres());
            libm::acos((b - a).normalize().dot((c - b).normalize()).clamp(-1.0, 1.0))
        };
        points.windows(3).map(turn).fold(0.0, f64::max)
    }

    /// The sharpest turn of any way through a node, turning back aside. A flat crossing turns at its two ports.
    fn sharpest_crossing(&self, node: NodeId) -> Option<(f64, String)> {
        let graph = &self.graph;
        let ways = graph
            .incoming(node)
            .iter()
            .flat_map(|&from| graph.outgoing(node).iter().map(move |&to| (from, to)));
        let turn = |(from, to)| {
            let crossing = self.crossing(from, to)?;
            let angle = match self.junction(node).levels {
                0 => self.sharpest(&[Step::Lane(from), crossing, Step::Lane(to)]),
                _ if matches!(crossing, Step::Cross { level: 0, .. }) => self.sharpest(&[crossing]),
                // Climbing from the lane is a right angle.
                _ => self.sharpest(&[crossing]).max(FRAC_PI_2),
            };
            Some((angle, from, to))
        };
        let (angle, from, to) = ways
            .filter(|&(from, to)| graph.tail(from) != graph.head(to))
            .filter_map(turn)
            .max_by(|a, b| a.0.total_cmp(&b.0))?;
        let [node, from, to] = [node, graph.tail(from), graph.head(to)].map(|node| graph.name(node));
        Some((angle, format!("node {node} (from {from} to {to})")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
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
