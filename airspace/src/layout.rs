//! Lanes and boundary circles, sized from the geometry.
//!
//! With planning distance d, the paper needs a junction's ports √2·d apart. Each lane therefore runs √2·d/2 to
//! the right of its street, and each circle is at least large enough to spread its ports that far. None of this
//! carries safety, which comes from conflict windows: a cramped layout only costs capacity.

use std::f64::consts::{FRAC_PI_8, SQRT_2};

use glam::{DVec2, DVec3};
use unet_protocol::{EdgeId, NodeId, Point};

use crate::Graph;
use crate::settings::{AirspaceSettings, Junctions, Lanes};

/// The largest circle, in planning distances. It fits streets that meet at 20°.
const LARGEST_CIRCLE: f64 = 8.0;
/// How many times its least size a circle may grow to, and how much of a street its two circles may then take.
const GROWTH: f64 = 2.0;
const CIRCLES_SHARE: f64 = 0.8;
/// What two circles must leave of the street between them.
const SHORTEST_LANE_M: f64 = 1.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Junction {
    /// The distance from the node to its farthest port.
    pub radius_m: f64,
    /// A level for each incoming edge; or none, where a circle does not fit and UAVs cross from port to port.
    pub levels: i8,
    /// How many of those lie below the lanes. They are numbered from `-below` up.
    pub below: i8,
    /// How far obstacles have raised it, with its ports.
    pub lift_m: f64,
}

pub(crate) struct Layout {
    pub lanes: Vec<Box<[Point]>>,
    pub junctions: Vec<Junction>,
    /// Whether each lane is the upper of two stacked ones.
    pub upper: Vec<bool>,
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

    pub fn all(graph: &Graph, node: NodeId) -> impl Iterator<Item = Self> {
        let ends = graph.incoming(node).iter().copied().map(Self::end);
        ends.chain(graph.outgoing(node).iter().copied().map(Self::start))
    }

    pub fn node(self, graph: &Graph) -> NodeId {
        if self.is_end { graph.head(self.edge) } else { graph.tail(self.edge) }
    }
}

fn sharing(graph: &Graph, settings: &AirspaceSettings, edge: EdgeId) -> Lanes {
    graph.spec().edges[edge.index()].lanes.unwrap_or(settings.lanes)
}

/// Whether two edges are the two directions of one street.
fn are_opposed(graph: &Graph, a: EdgeId, b: EdgeId) -> bool {
    let [a, b] = [a, b].map(|edge| &graph.spec().edges[edge.index()]);
    (a.from, a.to) == (b.to, b.from) && a.via.iter().eq(b.via.iter().rev())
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
    settings: &'a AirspaceSettings,
    streets: Vec<Street>,
    offset: f64,
}

impl Sizer<'_> {
    fn street(&self, edge: EdgeId) -> &Street {
        &self.streets[edge.index()]
    }

    fn is_narrow(&self, edge: EdgeId) -> bool {
        sharing(self.graph, self.settings, edge) != Lanes::SideBySide
    }

    fn offset_of(&self, edge: EdgeId) -> f64 {
        if self.is_narrow(edge) { 0.0 } else { self.offset }
    }

    /// Whether the ports are √2·d apart when they lie `setback` along each street. A narrow street's two count as one.
    fn spreads_ports(&self, node: NodeId, setback: f64) -> bool {
        let port = |Port { edge, is_end }| {
            let street = self.street(edge);
            let distance = if is_end { street.length() - setback } else { setback };
            (edge, street.beside(distance, self.offset_of(edge)).truncate())
        };
        let ports: smallvec::SmallVec<[_; 12]> = Port::all(self.graph, node).map(port).collect();
        let least = 2.0 * self.offset - 1e-6;
        let apart = |&(a, here): &(EdgeId, DVec2), &(b, there): &(EdgeId, DVec2)| {
            here.distance_squared(there) >= least * least
                || (self.is_narrow(a) || self.is_narrow(b)) && are_opposed(self.graph, a, b)
        };
        ports.iter().enumerate().all(|(i, a)| ports[..i].iter().all(|b| apart(a, b)))
    }

    /// The least setback that gives a legal circle, if the node's own streets are long enough for one.
    fn least_setback(&self, node: NodeId) -> Option<f64> {
        let shortest =
            self.graph.incident(node).map(|edge| self.street(edge).length()).fold(f64::INFINITY, f64::min);
        let most = (shortest - SHORTEST_LANE_M).min(LARGEST_CIRCLE * self.settings.planning_m());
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

    /// Widens the circles where their streets run straight and have room. In the least circle the ports take up
    /// half of the angle between two streets, so a right-angled turn through the centre is one of 135°
    /// and spaces followers 2.6·d apart. At twice the size it is 113° and 1.8·d.
    fn widen_for_turns(&self, setbacks: &[Option<f64>]) -> Vec<Option<f64>> {
        let widen = |node: NodeId| {
            let least = setbacks[node.index()]?;
            let room = |Port { edge, is_end }| {
                let (street, ends) = (self.street(edge), [self.graph.tail(edge), self.graph.head(edge)]);
                let taken: f64 = ends.map(|end| setbacks[end.index()].unwrap_or(self.square())).iter().sum();
                let straight = if is_end {
                    street.length() - street.along[street.along.len() - 2]
                } else {
                    street.along[1]
                };
                straight.min(least * CIRCLES_SHARE * street.length() / taken)
            };
            let most = (GROWTH * least).min(LARGEST_CIRCLE * self.settings.planning_m());
            let wider = Port::all(self.graph, node).map(room).fold(most, f64::min);
            let is_junction = self.graph.incoming(node).len() > 2;
            Some(if is_junction && wider > least && self.spreads_ports(node, wider) { wider } else { least })
        };
        self.graph.nodes().map(widen).collect()
    }

    /// Widens the circles towards what their ramps need. Each may take half of what its streets have to spare.
    fn widen_for_ramps(&self, setbacks: &[Option<f64>], run: f64) -> Vec<Option<f64>> {
        let spare = |edge: EdgeId| {
            let ends = [self.graph.tail(edge), self.graph.head(edge)];
            let taken: f64 = ends.map(|end| setbacks[end.index()].unwrap_or(self.square())).iter().sum();
            self.street(edge).length() - taken - self.settings.planning_m()
        };
        let widen = |node: NodeId| {
            let least = setbacks[node.index()]?;
            let most = least + self.graph.incident(node).map(spare).fold(f64::INFINITY, f64::min) / 2.0;
            let for_a_level = run * self.settings.level_gap_m() + 0.01;
            let levels = self.graph.incoming(node).len().saturating_sub(1) as f64;
            Some(least.max(levels.min((most / for_a_level).floor()) * for_a_level))
        };
        self.graph.nodes().map(widen).collect()
    }

    /// The setback of a right-angled crossing.
    fn square(&self) -> f64 {
        self.offset / libm::tan(FRAC_PI_8)
    }

    /// A junction with no levels takes a right-angled crossing's setback, or what the street has left.
    fn lane(&self, edge: EdgeId, setbacks: &[Option<f64>]) -> Vec<DVec3> {
        let street = self.street(edge);
        let ends = [self.graph.tail(edge), self.graph.head(edge)].map(|end| setbacks[end.index()]);
        let spare = street.length() - ends.iter().flatten().sum::<f64>();
        let [start, end] = ends.map(|setback| setback.unwrap_or(self.square().min(0.45 * spare)));
        street.lane(start, street.length() - end, self.offset_of(edge))
    }
}

impl Layout {
    pub fn new(graph: &Graph, settings: &AirspaceSettings) -> Self {
        match settings.junctions {
            Junctions::Unflown => Self::unflown(graph, settings.altitude_m()),
            _ => Self::flown(graph, settings),
        }
    }

    /// A lane for each direction, ending on the boundary circles.
    fn flown(graph: &Graph, settings: &AirspaceSettings) -> Self {
        let streets = graph.edges().map(|edge| Street::new(graph.centre_line(edge))).collect();
        let sizer = Sizer { graph, settings, streets, offset: settings.planning_m() / SQRT_2 };
        let mut setbacks = sizer.setbacks();
        if let Some(run) = settings.ramp_run() {
            setbacks = sizer.widen_for_ramps(&setbacks, run);
        } else if !settings.crosses_straight() {
            setbacks = sizer.widen_for_turns(&setbacks);
        }
        let is_upper = |edge: EdgeId| {
            sharing(graph, settings, edge) == Lanes::Stacked
                && graph.outgoing(graph.head(edge)).iter().any(|&back| {
                    are_opposed(graph, edge, back)
                        && (back < edge || sharing(graph, settings, back) != Lanes::Stacked)
                })
        };
        let mut layout = Self {
            lanes: graph
                .edges()
                .map(|edge| aloft(sizer.lane(edge, &setbacks), settings.altitude_m()))
                .collect(),
            junctions: Vec::new(),
            upper: graph.edges().map(is_upper).collect(),
        };
        let junction = |node: NodeId| {
            let ports = Port::all(graph, node).map(|port| layout.port(port).metres());
            let distances = ports.map(|port| (port - graph.position(node)).truncate().length());
            let has_levels = setbacks[node.index()].is_some() && settings.junctions != Junctions::Flat;
            let levels = if has_levels { graph.incoming(node).len() as i8 } else { 0 };
            Junction { radius_m: distances.fold(0.0, f64::max), levels, ..Default::default() }
        };
        layout.junctions = graph.nodes().map(junction).collect();
        layout
    }

    /// The centre lines themselves, from node to node.
    fn unflown(graph: &Graph, altitude_m: f64) -> Self {
        Self {
            lanes: graph.edges().map(|edge| aloft(graph.centre_line(edge), altitude_m)).collect(),
            junctions: vec![Junction::default(); graph.nodes().len()],
            upper: vec![false; graph.edges().len()],
        }
    }

    pub fn port(&self, Port { edge, is_end }: Port) -> Point {
        let lane = &self.lanes[edge.index()];
        lane[if is_end { lane.len() - 1 } else { 0 }]
    }

    /// How far a port stands above the altitude.
    pub fn raised_m(&self, graph: &Graph, settings: &AirspaceSettings, port: Port) -> f64 {
        let stacked_m = if self.upper[port.edge.index()] { settings.level_gap_m() } else { 0.0 };
        self.junctions[port.node(graph).index()].lift_m + stacked_m
    }

    /// Takes the lanes from the altitude up to their junctions' lifts, sloping evenly from one port to the other.
    pub fn raise(&mut self, graph: &Graph, settings: &AirspaceSettings) {
        for edge in graph.edges() {
            let [start, end] =
                [Port::start(edge), Port::end(edge)].map(|port| self.raised_m(graph, settings, port));
            let lane = &mut self.lanes[edge.index()];
            let piece = |pair: &[Point]| pair[0].metres().distance(pair[1].metres()).max(1e-6);
            let pieces: Vec<f64> = lane.windows(2).map(piece).collect();
            let (whole, mut along) = (pieces.iter().sum::<f64>(), 0.0);
            for (point, piece) in lane.iter_mut().zip([0.0].into_iter().chain(pieces)) {
                along += piece;
                *point = point.at_height(point.metres().z + start + (end - start) * along / whole);
            }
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
        Layout::new(&Graph::new(NetworkSpec::streets(&points, &streets).into()), &Default::default())
            .junctions[0]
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
