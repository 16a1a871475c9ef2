//! Lanes and boundary circles, sized from the geometry.
//!
//! With planning distance d, the paper needs a junction's ports √2·d apart. Each lane therefore runs √2·d/2 to
//! the right of its street, and each circle is the smallest that spreads its ports that far. None of this
//! carries safety, which comes from conflict windows: a cramped layout only costs capacity.

use std::f64::consts::{FRAC_PI_8, SQRT_2};

use glam::{DVec2, DVec3};
use unet_protocol::{EdgeId, NodeId, Point};

use crate::Graph;

/// The largest circle, in planning distances. It fits streets that meet at 20°.
const LARGEST_CIRCLE: f64 = 8.0;
/// What two circles must leave of the street between them.
const SHORTEST_LANE_M: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Junction {
    /// The distance from the node to its farthest port.
    pub radius_m: f64,
    /// A level for each incoming edge; or none, where a circle does not fit and UAVs cross from port to port.
    pub levels: i8,
}

pub(crate) struct Layout {
    pub lanes: Vec<Box<[Point]>>,
    pub junctions: Vec<Junction>,
}

/// A centre line, measured on the ground plan.
struct Street {
    points: Vec<DVec3>,
    /// The distance to each point.
    along: Vec<f64>,
}

impl Street {
    fn new(mut points: Vec<DVec3>) -> Self {
        points.dedup();
        if points.len() == 1 {
            points.push(points[0]);
        }
        let mut along = vec![0.0];
        for pair in points.windows(2) {
            // The floor keeps a vertical edge from having no length.
            along.push(along[along.len() - 1] + (pair[1] - pair[0]).truncate().length().max(1e-3));
        }
        Self { points, along }
    }

    fn length(&self) -> f64 {
        self.along[self.along.len() - 1]
    }

    fn right_of(&self, segment: usize) -> DVec2 {
        -(self.points[segment + 1] - self.points[segment]).truncate().normalize_or(DVec2::X).perp()
    }

    /// The point `offset` to the right of the street, `distance` along it.
    fn beside(&self, distance: f64, offset: f64) -> DVec3 {
        let segment = self.along.partition_point(|&at| at <= distance).clamp(1, self.along.len() - 1) - 1;
        let share = (distance - self.along[segment]) / (self.along[segment + 1] - self.along[segment]);
        self.points[segment].lerp(self.points[segment + 1], share)
            + (self.right_of(segment) * offset).extend(0.0)
    }

    /// The parallel line from `start` to `end` along the street, with mitred bends.
    fn lane(&self, start: f64, end: f64, offset: f64) -> Vec<DVec3> {
        let mut lane = vec![self.beside(start, offset)];
        for bend in
            (1..self.points.len() - 1).filter(|&bend| start < self.along[bend] && self.along[bend] < end)
        {
            let (before, after) = (self.right_of(bend - 1), self.right_of(bend));
            // The floor keeps a hairpin's mitre within twice the offset.
            let mitre = (before + after) * (offset / (1.0 + before.dot(after)).max(0.5));
            lane.push(self.points[bend] + mitre.extend(0.0));
        }
        lane.push(self.beside(end, offset));
        // On the inside of a tight bend the parallel line runs backwards. Cut those corners.
        let mut bend = 1;
        while bend + 1 < lane.len() {
            if (lane[bend] - lane[bend - 1])
                .normalize_or_zero()
                .dot((lane[bend + 1] - lane[bend]).normalize_or_zero())
                < -0.5
            {
                lane.remove(bend);
                bend = (bend - 1).max(1);
            } else {
                bend += 1;
            }
        }
        lane
    }
}

struct Sizer<'a> {
    graph: &'a Graph,
    streets: Vec<Street>,
    planning_m: f64,
    offset: f64,
}

impl Sizer<'_> {
    fn street(&self, edge: EdgeId) -> &Street {
        &self.streets[edge.index()]
    }

    /// Whether the ports are √2·d apart when they lie `setback` along each street.
    fn spreads_ports(&self, node: NodeId, setback: f64) -> bool {
        let port = |edge: EdgeId| {
            let street = self.street(edge);
            let distance = if self.graph.tail(edge) == node { setback } else { street.length() - setback };
            street.beside(distance, self.offset).truncate()
        };
        let ports: smallvec::SmallVec<[DVec2; 12]> = self.graph.incident(node).map(port).collect();
        let least = 2.0 * self.offset - 1e-6;
        ports
            .iter()
            .enumerate()
            .all(|(i, a)| ports[..i].iter().all(|b| a.distance_squared(*b) >= least * least))
    }

    /// The least setback that gives a legal circle, if the node's own streets are long enough for one.
    fn least_setback(&self, node: NodeId) -> Option<f64> {
        let shortest =
            self.graph.incident(node).map(|edge| self.street(edge).length()).fold(f64::INFINITY, f64::min);
        let most = (shortest - SHORTEST_LANE_M).min(LARGEST_CIRCLE * self.planning_m);
        // This setback puts the ports on a circle of radius d, the least that the paper allows.
        let (mut low, mut high) = (self.offset, self.offset);
        while high > most || !self.spreads_ports(node, high) {
            if high >= most {
                return None;
            }
            (low, high) = (high, (high * 1.2).min(most));
        }
        while high - low > 0.005 {
            let middle = (low + high) / 2.0;
            *(if self.spreads_ports(node, middle) { &mut high } else { &mut low }) = middle;
        }
        Some(high)
    }

    /// Each node's setback if it gets levels. Where two circles overlap, the smaller has its way.
    fn setbacks(&self) -> Vec<Option<f64>> {
        let mut wanted: Vec<_> =
            self.graph.nodes().filter_map(|node| Some((self.least_setback(node)?, node))).collect();
        wanted.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut granted: Vec<Option<f64>> = vec![None; self.graph.nodes().len()];
        for (setback, node) in wanted {
            let fits = |edge: EdgeId| {
                let other = [self.graph.tail(edge), self.graph.head(edge)]
                    .map(|end| granted[end.index()].unwrap_or(0.0));
                setback + other[0] + other[1] + SHORTEST_LANE_M <= self.street(edge).length()
            };
            if self.graph.incoming(node).len() <= 100 && self.graph.incident(node).all(fits) {
                granted[node.index()] = Some(setback);
            }
        }
        granted
    }
}

impl Layout {
    /// A lane for each direction, ending on the boundary circles.
    pub fn flown(graph: &Graph, planning_m: f64, altitude_m: f64) -> Self {
        let streets = graph.edges().map(|edge| Street::new(graph.centre_line(edge))).collect();
        let sizer = Sizer { graph, streets, planning_m, offset: planning_m / SQRT_2 };
        let setbacks = sizer.setbacks();
        // A flat junction takes a right-angled crossing's setback, or what the street has left.
        let square = sizer.offset / libm::tan(FRAC_PI_8);
        let lane = |edge: EdgeId| {
            let street = sizer.street(edge);
            let ends = [graph.tail(edge), graph.head(edge)].map(|end| setbacks[end.index()]);
            let spare = street.length() - ends.iter().flatten().sum::<f64>();
            let [start, end] = ends.map(|setback| setback.unwrap_or(square.min(0.45 * spare)));
            aloft(street.lane(start, street.length() - end, sizer.offset), altitude_m)
        };
        let lanes: Vec<_> = graph.edges().map(lane).collect();
        let junction = |node: NodeId| {
            let ends =
                graph.incoming(node).iter().map(|edge| &lanes[edge.index()]).map(|lane| lane[lane.len() - 1]);
            let ports = ends.chain(graph.outgoing(node).iter().map(|edge| lanes[edge.index()][0]));
            let distances = ports.map(|port| (port.metres() - graph.position(node)).truncate().length());
            let levels = setbacks[node.index()].map_or(0, |_| graph.incoming(node).len() as i8);
            Junction { radius_m: distances.fold(0.0, f64::max), levels }
        };
        Self { junctions: graph.nodes().map(junction).collect(), lanes }
    }

    /// The centre lines themselves, from node to node.
    pub fn unflown(graph: &Graph, altitude_m: f64) -> Self {
        Self {
            lanes: graph.edges().map(|edge| aloft(graph.centre_line(edge), altitude_m)).collect(),
            junctions: vec![Junction { radius_m: 0.0, levels: 0 }; graph.nodes().len()],
        }
    }
}

fn aloft(line: Vec<DVec3>, altitude_m: f64) -> Box<[Point]> {
    line.into_iter().map(|point| Point::from_metres(point + DVec3::Z * altitude_m)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spec::NetworkSpec;

    fn star(arm_m: f64, degrees: &[f64]) -> Junction {
        let tip =
            |angle: &f64| [arm_m * libm::cos(angle.to_radians()), arm_m * libm::sin(angle.to_radians())];
        let points: Vec<_> = [[0.0, 0.0]].into_iter().chain(degrees.iter().map(tip)).collect();
        let streets: Vec<_> = (1..points.len() as u32).map(|tip| (0, tip, 0)).collect();
        Layout::flown(&Graph::new(NetworkSpec::streets(&points, &streets).into()), 10.0, 40.0).junctions[0]
    }

    /// Four ports share the sharpest angle θ between two streets, so the radius is (√2·d/2) / sin(θ/4).
    #[test]
    fn a_circle_is_the_smallest_that_spreads_its_ports() {
        for (degrees, radius_m) in
            [(&[0.0, 90.0, 180.0, 270.0][..], 18.48), (&[0.0, 45.0, 180.0], 36.25), (&[0.0, 180.0], 10.0)]
        {
            let junction = star(200.0, degrees);
            assert!((junction.radius_m - radius_m).abs() < 0.02, "{degrees:?}: {junction:?}");
            assert_eq!(junction.levels as usize, degrees.len());
        }
    }

    #[test]
    fn a_junction_too_tight_or_too_sharp_for_levels_is_flat() {
        assert_eq!(star(20.0, &[0.0, 90.0, 180.0]).levels, 0);
        assert_eq!(star(500.0, &[0.0, 5.0, 180.0]).levels, 0);
    }
}
