//! The choices that a route search has at a junction, and at the two ends of a flight.
//!
//! Every step given here can be flown and is clear of obstacles.

use smallvec::SmallVec;
use unet_protocol::{EdgeId, NodeId, Step};

use crate::Airspace;
use crate::settings::Junctions;

impl Airspace {
    /// The ways from one lane into the next that a flight may plan on, best first. Only on-demand junctions have
    /// more than one, and unflown ones have none.
    pub fn crossings(&self, from: EdgeId, to: EdgeId) -> SmallVec<[Step; 6]> {
        match self.settings.junctions {
            Junctions::OnDemand => self.all_crossings(from, to),
            _ => self.crossing(from, to).into_iter().collect(),
        }
    }

    /// The usual way, then every other level, nearest to the lanes first. A diverted flight may take any.
    pub fn all_crossings(&self, from: EdgeId, to: EdgeId) -> SmallVec<[Step; 6]> {
        let Some(usual) = self.crossing(from, to) else { return SmallVec::new() };
        let levels = self.crossing_levels(self.graph.head(from));
        let others = (0..levels).map(|level| Step::Cross { from, to, level }).filter(|&other| other != usual);
        [usual].into_iter().chain(others).collect()
    }

    fn crossing_levels(&self, node: NodeId) -> i8 {
        if self.settings.junctions == Junctions::Flat { 1 } else { self.junction(node).levels.max(1) }
    }

    /// The levels at which a UAV may hover clear of the crossings, lowest first.
    pub fn holding_levels(&self, node: NodeId) -> SmallVec<[i8; 2]> {
        if self.settings.junctions == Junctions::Unflown {
            return SmallVec::new();
        }
        let first = self.crossing_levels(node);
        (first..first + 2).collect()
    }

    /// From the pad up to the start of a flight's first lane, if there are pads.
    pub fn take_off(&self, _first: EdgeId) -> Option<Step> {
        None
    }

    /// From the end of a flight's last lane down to the pad, if there are pads.
    pub fn landing(&self, _last: EdgeId) -> Option<Step> {
        None
    }
}
