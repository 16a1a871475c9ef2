//! Routes that users give, by the ids of their nodes.

use std::collections::BTreeSet;

use unet_protocol::{EdgeId, NodeId};

use super::Graph;

impl Graph {
    pub fn known_node(&self, name: &str) -> Result<NodeId, String> {
        self.node_named(name).ok_or_else(|| format!("there is no node {name:?}"))
    }

    /// The shortest flown edge from one node to the next.
    pub fn edge_between(&self, from: &str, to: &str) -> Result<EdgeId, String> {
        let head = self.known_node(to)?;
        let outgoing = self.outgoing(self.known_node(from)?).iter().copied();
        outgoing
            .filter(|&edge| self.head(edge) == head)
            .min_by_key(|&edge| self.length_mm(edge))
            .ok_or_else(|| format!("no edge leads from {from:?} to {to:?}"))
    }

    /// The edges of a route that a flight could be given.
    pub fn route_through(&self, nodes: &[impl AsRef<str>]) -> Result<Vec<EdgeId>, String> {
        if nodes.len() < 2 {
            return Err("a route has at least two nodes".into());
        }
        let mut passed = BTreeSet::new();
        if let Some(again) = nodes.iter().map(AsRef::as_ref).find(|&node| !passed.insert(node)) {
            return Err(format!("it passes the node {again:?} twice"));
        }
        nodes.windows(2).map(|pair| self.edge_between(pair[0].as_ref(), pair[1].as_ref())).collect()
    }

    /// Whether a route leads from a flight's origin to its destination.
    pub fn check_ends(
        &self,
        route: &[EdgeId],
        (origin, destination): (NodeId, NodeId),
    ) -> Result<(), String> {
        let [Some(&first), Some(&last)] = [route.first(), route.last()] else {
            return Err("it has no edge".into());
        };
        if (self.tail(first), self.head(last)) == (origin, destination) {
            return Ok(());
        }
        let [from, to, origin, destination] =
            [self.tail(first), self.head(last), origin, destination].map(|node| self.name(node));
        Err(format!("it leads from {from:?} to {to:?}, and the flight from {origin:?} to {destination:?}"))
    }
}
