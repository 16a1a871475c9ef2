//! Routes other than the shortest: Yen's k shortest, and the corridor of edges near them.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use unet_protocol::{EdgeId, NodeId, mix};

use super::RouteFinder;
use super::graph::Direction;

impl RouteFinder<'_> {
    fn route_mm(&self, route: &[EdgeId]) -> i64 {
        route.iter().map(|&edge| self.graph.length_mm(edge)).sum()
    }

    /// Up to `k` routes that pass no node twice, in order of length, given the shortest.
    pub fn k_shortest(
        &self,
        shortest: Vec<EdgeId>,
        k: usize,
        salt: u64,
        open: &dyn Fn(EdgeId) -> bool,
    ) -> Vec<Vec<EdgeId>> {
        let Some(to) = shortest.last().map(|&last| self.graph.head(last)) else { return vec![shortest] };
        let mut routes = vec![shortest];
        let mut candidates = BTreeMap::new();
        // Branches before the one that made a route were tried on its parent (Lawler).
        let mut first_branch = 0;
        while routes.len() < k {
            let last = &routes[routes.len() - 1];
            for branch in first_branch..last.len() {
                let root = &last[..branch];
                let behind: BTreeSet<_> = root.iter().map(|&edge| self.graph.tail(edge)).collect();
                let tried: Vec<_> = routes
                    .iter()
                    .filter(|route| route.starts_with(root))
                    .map(|route| route[branch])
                    .collect();
                let free =
                    |edge| !tried.contains(&edge) && !behind.contains(&self.graph.head(edge)) && open(edge);
                if let Some(spur) = self.shortest(self.graph.tail(last[branch]), to, salt, &free) {
                    let route = [root, &spur].concat();
                    let draw = route.iter().fold(salt, |draw, edge| mix(draw, edge.0.into()));
                    candidates.entry((self.route_mm(&route), draw, route)).or_insert(branch);
                }
            }
            let Some(((.., route), branch)) = candidates.pop_first() else { break };
            routes.push(route);
            first_branch = branch;
        }
        routes
    }

    /// The shortest route's edges, and the `most` edges that lengthen a route least, by `detour_m` at the
    /// most.
    pub fn corridor(
        &self,
        (from, to): (NodeId, NodeId),
        detour_m: f64,
        most: usize,
        salt: u64,
        open: &dyn Fn(EdgeId) -> bool,
    ) -> Vec<EdgeId> {
        let graph = self.graph;
        let Some(shortest) = self.shortest(from, to, salt, open) else { return Vec::new() };
        let longest = self.route_mm(&shortest) + (detour_m * 1e3) as i64;
        let useful = |edge| graph.head(edge) != from && graph.tail(edge) != to && open(edge);
        let may_be_near = |node, mm| mm + self.at_least_mm(node, to) <= longest;
        let there = self.distances_within(from, Direction::Forward, &useful, may_be_near);
        let is_near = |node, mm| there.get(&node).is_some_and(|before| before + mm <= longest);
        let back = self.distances_within(to, Direction::Backward, &useful, is_near);
        let by_way_of = |edge: EdgeId| {
            let mm = there.get(&graph.tail(edge))? + graph.length_mm(edge) + back.get(&graph.head(edge))?;
            (mm <= longest && useful(edge)).then_some((mm, edge))
        };
        let mut near: Vec<_> =
            back.keys().flat_map(|&node| graph.outgoing(node)).copied().filter_map(by_way_of).collect();
        near.sort_unstable();
        near.into_iter().take(most).map(|(_, edge)| edge).chain(shortest).collect()
    }

    /// Those of a corridor's edges that lead onward, each before any that can follow it.
    ///
    /// A node's progress is its distance from `from` less its distance to `to`, and an edge leads onward if
    /// that grows along it. It does along every shortest route, and it cannot all the way round a loop.
    pub fn onward(&self, (from, to): (NodeId, NodeId), mut corridor: Vec<EdgeId>) -> Vec<EdgeId> {
        let graph = self.graph;
        let edges: BTreeSet<_> = corridor.iter().copied().collect();
        let is_inside = |edge| edges.contains(&edge);
        let there = self.distances_within(from, Direction::Forward, &is_inside, |_, _| true);
        let back = self.distances_within(to, Direction::Backward, &is_inside, |_, _| true);
        let progress = |node| Some(there.get(&node)? - back.get(&node)?);
        corridor.retain(|&edge| {
            let ends = progress(graph.tail(edge)).zip(progress(graph.head(edge)));
            ends.is_some_and(|(before, after)| before < after)
        });
        corridor.sort_by_key(|&edge| progress(graph.tail(edge)));
        corridor
    }

    /// The distance from `source`, or going backward to it, of the nodes that are `wanted` at their distance.
    fn distances_within(
        &self,
        source: NodeId,
        direction: Direction,
        open: &dyn Fn(EdgeId) -> bool,
        wanted: impl Fn(NodeId, i64) -> bool,
    ) -> BTreeMap<NodeId, i64> {
        let mut settled = BTreeMap::new();
        let mut frontier = BinaryHeap::from([Reverse((0, source))]);
        while let Some(Reverse((mm, node))) = frontier.pop() {
            if settled.contains_key(&node) || !wanted(node, mm) {
                continue;
            }
            settled.insert(node, mm);
            for (edge, next) in self.graph.neighbours(node, direction) {
                if open(edge) {
                    frontier.push(Reverse((mm + self.graph.length_mm(edge), next)));
                }
            }
        }
        settled
    }
}
