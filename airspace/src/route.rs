//! Shortest routes: A* with landmarks, drawing evenly among routes of equal length.
//!
//! A graph library's A* stops at the first shortest route, and lopsided ties crowd some streets.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use unet_protocol::{EdgeId, NodeId, SectorId, Step, mix};

use crate::{Airspace, Graph};

const LANDMARKS: usize = 8;
/// Distances to landmarks are capped at this, unreachable nodes too. A capped distance still gives a lower bound.
const FAR_MM: i32 = 1_000_000_000;

/// For each node: its distance to each landmark, then its negated distance from each.
/// By the triangle inequality, no route from v to t is shorter than any entry of v less that of t.
pub(crate) struct Landmarks(Vec<[i32; 2 * LANDMARKS]>);

impl Landmarks {
    pub fn new(graph: &Graph) -> Self {
        let mut table = vec![[0; 2 * LANDMARKS]; graph.nodes().len()];
        // Each landmark is the node farthest from those before it.
        let mut remoteness = if table.is_empty() { Vec::new() } else { distances(graph, NodeId(0), true) };
        for landmark in 0..LANDMARKS {
            let Some(node) = graph.nodes().max_by_key(|node| remoteness[node.index()]) else { break };
            let (to, from) = (distances(graph, node, false), distances(graph, node, true));
            for (index, row) in table.iter_mut().enumerate() {
                (row[landmark], row[LANDMARKS + landmark]) = (to[index], -from[index]);
                remoteness[index] = remoteness[index].min(from[index]);
            }
        }
        Self(table)
    }

    fn at_least(&self, from: NodeId, to: NodeId) -> i64 {
        self.0[from.index()].iter().zip(&self.0[to.index()]).map(|(a, b)| a - b).fold(0, i32::max).into()
    }
}

/// Every node's distance from `source`, or with `outward` false, to it.
pub(crate) fn distances(graph: &Graph, source: NodeId, outward: bool) -> Vec<i32> {
    let mut best = vec![FAR_MM; graph.nodes().len()];
    best[source.index()] = 0;
    let mut open = BinaryHeap::from([Reverse((0, source))]);
    while let Some(Reverse((distance, node))) = open.pop() {
        if distance > best[node.index()] {
            continue;
        }
        for &edge in if outward { graph.outgoing(node) } else { graph.incoming(node) } {
            let next = if outward { graph.head(edge) } else { graph.tail(edge) };
            let further = (i64::from(distance) + graph.length_mm(edge)).min(FAR_MM.into()) as i32;
            if further < best[next.index()] {
                best[next.index()] = further;
                open.push(Reverse((further, next)));
            }
        }
    }
    best
}

#[derive(Clone, Copy, Default)]
struct Label {
    /// The search that wrote this label. Older labels count as unreached, which saves clearing them.
    search: u64,
    distance: i64,
    /// How many shortest routes lead here.
    routes: f64,
}

thread_local! {
    static LABELS: RefCell<(u64, Vec<Label>)> = RefCell::default();
}

/// Edges in order, and where among them the battery is swapped.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Route {
    pub edges: Vec<EdgeId>,
    /// The index of each edge that is entered from a station's bay.
    pub swaps: Vec<usize>,
}

impl From<Vec<EdgeId>> for Route {
    fn from(edges: Vec<EdgeId>) -> Self {
        Self { edges, swaps: Vec::new() }
    }
}

impl Route {
    /// This route, a swap unless it is empty, and then `next`.
    pub fn then_from_a_bay(mut self, next: Self) -> Self {
        let joint = self.edges.len();
        self.swaps.extend((joint > 0).then_some(joint));
        self.swaps.extend(next.swaps.iter().map(|index| joint + index));
        self.edges.extend(next.edges);
        self
    }
}

impl Airspace {
    /// The steps of a whole flight, through the best crossings and the nearest bays.
    pub(crate) fn usual_steps(&self, route: &Route) -> Vec<Step> {
        let (edges, mut steps) = (&route.edges, Vec::with_capacity(2 * route.edges.len() + 1));
        for (index, &edge) in edges.iter().enumerate() {
            steps.extend(match index.checked_sub(1) {
                None => self.take_off(edge),
                Some(before) if route.swaps.contains(&index) => self.swaps(edges[before], edge).next(),
                Some(before) => self.crossings(edges[before], edge).first().copied(),
            });
            steps.push(Step::Lane(edge));
        }
        steps.extend(edges.last().and_then(|&last| self.landing(last)));
        steps
    }

    /// How far these edges run in each sector, from node to node.
    pub fn lengths_by_sector(&self, edges: impl Iterator<Item = EdgeId>) -> BTreeMap<SectorId, i64> {
        let mut lengths_mm = BTreeMap::new();
        edges.for_each(|edge| {
            *lengths_mm.entry(self.graph.sector(edge)).or_default() += self.graph.length_mm(edge)
        });
        lengths_mm
    }

    /// No route between the two is shorter.
    pub(crate) fn at_least_mm(&self, from: NodeId, to: NodeId) -> i64 {
        self.landmarks.at_least(from, to)
    }

    /// A shortest route over the `open` edges. Each of the equally short ones is as likely as any other over `salt`.
    pub fn shortest(
        &self,
        from: NodeId,
        to: NodeId,
        salt: u64,
        open: &dyn Fn(EdgeId) -> bool,
    ) -> Option<Vec<EdgeId>> {
        self.cheapest(from, to, salt, |edge| open(edge).then(|| self.graph.length_mm(edge)))
    }

    /// The same for any `cost` of an open edge that is no less than its length in millimetres.
    pub(crate) fn cheapest(
        &self,
        from: NodeId,
        to: NodeId,
        salt: u64,
        cost: impl Fn(EdgeId) -> Option<i64>,
    ) -> Option<Vec<EdgeId>> {
        LABELS.with_borrow_mut(|(search, labels)| {
            *search += 1;
            labels.resize(labels.len().max(self.graph.nodes().len()), Label::default());
            labels[from.index()] = Label { search: *search, distance: 0, routes: 1.0 };
            self.label(from, to, &cost, labels).then(|| self.walk_back(from, to, salt, &cost, labels))
        })
    }

    /// Labels every node on a shortest route. Equal estimates go nearest first, so a node's count is whole when it is expanded.
    fn label(
        &self,
        from: NodeId,
        to: NodeId,
        cost: &impl Fn(EdgeId) -> Option<i64>,
        labels: &mut [Label],
    ) -> bool {
        let mut frontier = BinaryHeap::from([Reverse((0, 0, from))]);
        while let Some(Reverse((_, distance, node))) = frontier.pop() {
            let here = labels[node.index()];
            if node == to {
                return true;
            }
            for &edge in self.graph.outgoing(node).iter().filter(|_| distance == here.distance) {
                let Some(length) = cost(edge) else { continue };
                let (next, distance) = (self.graph.head(edge), distance + length);
                let there = &mut labels[next.index()];
                if there.search != here.search || distance < there.distance {
                    *there = Label { distance, ..here };
                    frontier.push(Reverse((distance + self.landmarks.at_least(next, to), distance, next)));
                } else if distance == there.distance {
                    there.routes = (there.routes + here.routes).min(1e300);
                }
            }
        }
        false
    }

    fn walk_back(
        &self,
        from: NodeId,
        to: NodeId,
        salt: u64,
        cost: &impl Fn(EdgeId) -> Option<i64>,
        labels: &[Label],
    ) -> Vec<EdgeId> {
        let (mut route, mut node) = (Vec::new(), to);
        while node != from {
            let here = labels[node.index()];
            let mut draw = here.routes * (mix(salt, node.0.into()) >> 11) as f64 / (1u64 << 53) as f64;
            let mut chosen = None;
            for &edge in self.graph.incoming(node) {
                let before = labels[self.graph.tail(edge).index()];
                if draw >= 0.0
                    && before.search == here.search
                    && cost(edge) == Some(here.distance - before.distance)
                {
                    draw -= before.routes;
                    chosen = Some(edge);
                }
            }
            let edge = chosen.expect("a labelled node was reached by an open edge");
            route.push(edge);
            node = self.graph.tail(edge);
        }
        route.reverse();
        route
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::spec::NetworkSpec;

    fn grid() -> Airspace {
        let points: Vec<_> =
            (0..9).map(|node| [f64::from(node % 3) * 100.0, f64::from(node / 3) * 100.0]).collect();
        let across = (0..9).filter(|node| node % 3 < 2).map(|node| (node, node + 1, 0));
        let streets: Vec<_> = across.chain((0..6).map(|node| (node, node + 3, 0))).collect();
        Airspace::new(
            NetworkSpec::streets(&points, &streets).into(),
            &Default::default(),
            &Default::default(),
            false,
        )
        .unwrap()
    }

    #[test]
    fn equally_short_routes_are_drawn_evenly() {
        let (air, mut drawn) = (grid(), BTreeMap::new());
        for salt in 0..6000 {
            *drawn.entry(air.shortest(NodeId(0), NodeId(8), salt, &|_| true).unwrap()).or_insert(0) += 1;
        }
        assert_eq!(drawn.len(), 6);
        assert!(
            drawn.iter().all(|(route, count)| route.len() == 4 && (880..1120).contains(count)),
            "{drawn:?}"
        );
    }

    #[test]
    fn closed_edges_are_gone_round() {
        let air = grid();
        let avoiding =
            |node| air.shortest(NodeId(0), NodeId(2), 1, &|edge| air.graph.head(edge) != NodeId(node));
        assert_eq!(avoiding(1).unwrap().len(), 4);
        assert_eq!(avoiding(2), None);
    }
}
