//! The choices that a route search has at a junction, and at the two ends of a flight.
//!
//! Every step given here can be flown and is clear of obstacles.

use smallvec::SmallVec;
use unet_protocol::{EdgeId, NodeId, Step};

use crate::settings::Junctions;
use crate::{Airspace, Junction};

impl Airspace {
    /// A junction's levels, nearest to the lanes first: 0, 1, −1, 2, −2 and so on.
    fn levels(&self, node: NodeId) -> impl Iterator<Item = i8> + use<> {
        let Junction { levels, below, .. } = self.junction(node);
        let above = (levels - below).max(1);
        let others = (1..above.max(below + 1)).flat_map(|away| [away, -away]);
        [0].into_iter().chain(others.filter(move |level| (-below..above).contains(level)))
    }

    /// The usual way from one lane into the next: on the first one's own level, or at the height of the lanes if
    /// levels are on demand. `None` if junctions are unflown.
    pub fn crossing(&self, from: EdgeId, to: EdgeId) -> Option<Step> {
        let node = self.graph.head(from);
        let place = match self.settings.junctions {
            Junctions::Unflown => return None,
            Junctions::OnDemand | Junctions::Flat => 0,
            Junctions::Levels | Junctions::Ramps => {
                self.graph.incoming(node).iter().position(|&edge| edge == from).unwrap_or(0)
            }
        };
        // With no room for the ramps to its own level, it shares the last one before that has room.
        let level = self.levels(node).take(place + 1).filter(|&level| self.has_room(from, to, level)).last();
        Some(Step::Cross { from, to, level: level.unwrap_or(0) })
    }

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
        let levels = self.levels(self.graph.head(from)).filter(|&level| self.has_room(from, to, level));
        let others = levels.map(|level| Step::Cross { from, to, level }).filter(|&other| other != usual);
        [usual].into_iter().chain(others).collect()
    }

    /// The levels at which a UAV may hover clear of the crossings, lowest first. There are none with ramps, since
    /// the way to a holding point is vertical.
    pub fn holding_levels(&self, node: NodeId) -> SmallVec<[i8; 2]> {
        if self.settings.junctions == Junctions::Unflown || self.settings.ramp_run().is_some() {
            return SmallVec::new();
        }
        let Junction { levels, below, .. } = self.junction(node);
        let is_stacked = self.graph.incident(node).any(|edge| self.layout.upper[edge.index()]);
        let first = (levels - below).max(1 + i8::from(is_stacked));
        (first..first + 2).collect()
    }

    /// From the pad up to the start of a flight's first lane, if there are pads.
    pub fn take_off(&self, first: EdgeId) -> Option<Step> {
        self.settings.pads.then_some(Step::TakeOff(first))
    }

    /// From the end of a flight's last lane down to the pad, if there are pads.
    pub fn landing(&self, last: EdgeId) -> Option<Step> {
        self.settings.pads.then_some(Step::Land(last))
    }
}
