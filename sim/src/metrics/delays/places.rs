//! Where a delay is charged.

use unet_airspace::settings::Lanes;
use unet_airspace::{Airspace, Graph};
use unet_protocol::{EdgeId, Exit, NodeId, Step};

/// Where on its own route a flight was held up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Site {
    /// The edge that it would have been on, have just flown, or be taking off for.
    pub edge: EdgeId,
    /// `None` in the edge's lane.
    pub junction: Option<NodeId>,
}

/// What is ranked: a junction, or both directions of a street.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    /// By the first of its edges.
    Street(EdgeId),
    Junction(NodeId),
}

impl Site {
    /// Where `mine` meets `theirs`. The two directions of a narrow street also meet in the junctions at its
    /// ends, as one UAV leaves it and the other enters. That is the street's doing.
    pub(super) fn of_clash(air: &Airspace, mine: Step, theirs: Step) -> Self {
        let graph = air.graph();
        let is_narrow = |edge: EdgeId| {
            graph.spec().edges[edge.index()].lanes.unwrap_or(air.settings().lanes) != Lanes::SideBySide
        };
        let is_opposed = |edge| edges_of(theirs).into_iter().any(|other| are_opposite(graph, edge, other));
        if let Some(edge) = edges_of(mine).into_iter().find(|&edge| is_narrow(edge) && is_opposed(edge)) {
            return Self { edge, junction: None };
        }
        Self::of_step(graph, mine)
    }

    pub(super) fn of_step(graph: &Graph, step: Step) -> Self {
        let edge = step.edge();
        let junction = match step {
            Step::Lane(_) => None,
            Step::TakeOff(_) | Step::Escape { exit: Exit::Start, .. } => Some(graph.tail(edge)),
            _ => Some(graph.head(edge)),
        };
        Self { edge, junction }
    }

    pub fn place(self, graph: &Graph) -> Place {
        match self.junction {
            Some(node) => Place::Junction(node),
            None => Place::Street(opposite(graph, self.edge).map_or(self.edge, |back| back.min(self.edge))),
        }
    }
}

impl Place {
    /// A junction's node, or a street's two.
    pub fn nodes(self, graph: &Graph) -> Vec<NodeId> {
        match self {
            Self::Street(edge) => vec![graph.tail(edge), graph.head(edge)],
            Self::Junction(node) => vec![node],
        }
    }

    pub fn describe(self, graph: &Graph) -> String {
        match self {
            Self::Street(edge) => graph.describe_street(edge),
            Self::Junction(node) => graph.describe_node(node),
        }
    }
}

/// The edge that a step comes from, and the one that it leads to. For most steps they are the same.
fn edges_of(step: Step) -> [EdgeId; 2] {
    match step {
        Step::Cross { from, to, .. } | Step::Rejoin { from, to, .. } | Step::Swap { from, to, .. } => {
            [from, to]
        }
        _ => [step.edge(); 2],
    }
}

/// Two streets may join the same nodes, so the lengths must agree too, but for rounding.
fn are_opposite(graph: &Graph, one: EdgeId, other: EdgeId) -> bool {
    graph.tail(one) == graph.head(other)
        && graph.head(one) == graph.tail(other)
        && (graph.length_mm(one) - graph.length_mm(other)).abs() <= 1
}

pub(super) fn opposite(graph: &Graph, edge: EdgeId) -> Option<EdgeId> {
    graph.outgoing(graph.head(edge)).iter().copied().find(|&other| are_opposite(graph, edge, other))
}
