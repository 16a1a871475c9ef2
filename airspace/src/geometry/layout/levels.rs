//! A junction's levels and holding points, and which of them there was no room for.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use unet_protocol::{EdgeId, NodeId, Point};

use super::{Junction, Layout, Port};
use crate::settings::Junctions;

/// How many junctions have fewer levels than incoming edges, and why.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct LostLevels {
    /// The nodes that should have more than one level.
    pub junctions: u64,
    /// Those that have none, since no circle fits between their neighbours.
    pub no_circle: u64,
    /// Those that have only some, since the others would be too high.
    pub no_headroom: u64,
}

impl Layout {
    /// The z of a level of a junction.
    pub fn level_height(&self, node: NodeId, level: i8) -> f64 {
        let lanes = self.graph.position(node).z + self.settings.altitude_m() + self.junction(node).lift_m;
        lanes + self.settings.level_gap_m() * f64::from(level)
    }

    /// Whether a level is within the bounds on height, if there are any.
    pub fn has_room_for(&self, node: NodeId, level: i8) -> bool {
        let lowest = -self.junction(node).below;
        self.top_levels.get(node.index()).is_none_or(|&top| (lowest..=top).contains(&level))
    }

    /// The levels at which a UAV may hover, lowest first. They lie above the crossings if there is room, and
    /// otherwise are the highest of those. There are none with ramps, since the way to a holding point is
    /// vertical.
    pub fn holding_levels(&self, node: NodeId) -> SmallVec<[i8; 2]> {
        if self.settings.junctions == Junctions::Unflown || self.settings.ramp_run().is_some() {
            return SmallVec::new();
        }
        let Junction { levels, below, .. } = self.junction(node);
        let top = self.top_levels.get(node.index()).copied().unwrap_or(i8::MAX);
        let is_stacked = self.graph.incident(node).any(|edge| self.is_upper(edge));
        let first = (levels - below).min(top - 1).max(1 + i8::from(is_stacked));
        (first..first + 2).filter(|&level| level <= top).collect()
    }

    /// Where a UAV hovers on this level, above the end of a lane.
    pub fn holding_point(&self, edge: EdgeId, level: i8) -> Point {
        let port = self.port(Port::end(edge));
        if level == 0 { port } else { port.at_height(self.level_height(self.graph.head(edge), level)) }
    }

    pub fn lost_levels(&self) -> LostLevels {
        let mut lost = LostLevels::default();
        if matches!(self.settings.junctions, Junctions::Unflown | Junctions::Flat) {
            return lost;
        }
        for node in self.graph.nodes() {
            let wanted = self.graph.incoming(node).len();
            if wanted > 1 {
                let levels = self.junction(node).levels as usize;
                lost.junctions += 1;
                lost.no_circle += u64::from(levels == 0);
                lost.no_headroom += u64::from((1..wanted).contains(&levels));
            }
        }
        lost
    }
}
