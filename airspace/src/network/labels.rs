//! What people call a network's junctions and streets.

use unet_protocol::{EdgeId, NodeId};

use super::Graph;

/// A junction is named after this many of its streets.
const STREETS_NAMED: usize = 2;

impl Graph {
    pub fn street_name(&self, edge: EdgeId) -> Option<&str> {
        self.spec().edges[edge.index()].name.as_deref()
    }

    /// The names of the streets that meet at a node, once each. Those that lead through it come first.
    fn streets_at(&self, node: NodeId) -> Vec<&str> {
        let mut names: Vec<&str> = self.incident(node).filter_map(|edge| self.street_name(edge)).collect();
        names.sort_unstable();
        let mut streets: Vec<&[&str]> = names.chunk_by(|a, b| a == b).collect();
        streets.sort_by_key(|edges| std::cmp::Reverse(edges.len()));
        streets.into_iter().map(|edges| edges[0]).collect()
    }

    /// Such as "Pratt Street & Light Street", or one street alone. `None` if none of them has a name.
    pub fn streets_at_junction(&self, node: NodeId) -> Option<String> {
        let mut streets = self.streets_at(node);
        streets.truncate(STREETS_NAMED);
        (!streets.is_empty()).then(|| streets.join(" & "))
    }

    /// Its streets, and its id too if one name is all that they have.
    pub fn junction_name(&self, node: NodeId) -> Option<String> {
        match self.streets_at(node)[..] {
            [only] => Some(format!("{only} at node {}", self.name(node))),
            _ => self.streets_at_junction(node),
        }
    }

    /// Its junction's name, or else such as "node 4".
    pub fn describe_node(&self, node: NodeId) -> String {
        self.junction_name(node).unwrap_or_else(|| format!("node {}", self.name(node)))
    }

    /// Both directions of an edge's street, such as "Pratt Street, between Light Street and node 7".
    pub fn describe_street(&self, edge: EdgeId) -> String {
        let own = self.street_name(edge);
        let [from, to] = [self.tail(edge), self.head(edge)];
        let crossing = |node| self.streets_at(node).into_iter().find(|&name| Some(name) != own);
        let by_id = |node| format!("node {}", self.name(node));
        let ends = match (crossing(from), crossing(to)) {
            (None, None) => format!("nodes {} and {}", self.name(from), self.name(to)),
            (Some(first), second) if second == Some(first) => format!("{first} and {}", by_id(to)),
            (first, second) => {
                let first = first.map_or_else(|| by_id(from), String::from);
                let second = second.map_or_else(|| by_id(to), String::from);
                format!("{first} and {second}")
            }
        };
        match own {
            Some(name) => format!("{name}, between {ends}"),
            None => format!("the street between {ends}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spec::NetworkSpec;

    #[test]
    fn places_go_by_their_streets_names_or_else_by_ids() {
        let points = [[0.0, 0.0], [100.0, 0.0], [200.0, 0.0], [100.0, 100.0], [100.0, 200.0], [0.0, 200.0]];
        let streets = [(0, 1, 0), (1, 2, 0), (1, 3, 0), (3, 4, 0), (4, 5, 0)];
        let mut network = NetworkSpec::streets(&points, &streets);
        for (street, name) in network.edges.chunks_mut(2).zip(["Pratt St", "Pratt St", "Light St"]) {
            street.iter_mut().for_each(|edge| edge.name = Some(name.into()));
        }
        let graph = Graph::new(network.into());
        assert_eq!(
            [0, 1, 5].map(|node| graph.describe_node(NodeId(node))),
            ["Pratt St at node 1", "Pratt St & Light St", "node 6"]
        );
        assert_eq!(
            [0, 6, 8].map(|edge| graph.describe_street(EdgeId(edge))),
            [
                "Pratt St, between node 1 and Light St",
                "the street between Light St and node 5",
                "the street between nodes 5 and 6"
            ]
        );
    }
}
