//! A movement: the passage across a junction from one lane into another, on any of its levels.
//!
//! Every step given here can be flown and is clear of obstacles.

use smallvec::{SmallVec, smallvec};
use unet_protocol::{EdgeId, NodeId, Point, Step};

use super::layout::{Layout, Port};
use super::polyline::{Points, along, plan_distance};
use crate::settings::Junctions;

#[derive(Clone, Copy)]
pub(crate) struct Movement<'a> {
    layout: &'a Layout,
    from: EdgeId,
    to: EdgeId,
}

/// The ground that a crossing's two ramps cover, and that its whole track does.
struct Ramps {
    entry_m: f64,
    exit_m: f64,
    track_m: f64,
}

impl<'a> Movement<'a> {
    pub(super) fn new(layout: &'a Layout, from: EdgeId, to: EdgeId) -> Self {
        Self { layout, from, to }
    }

    fn node(self) -> NodeId {
        self.layout.graph.head(self.from)
    }

    fn entry(self) -> Point {
        self.layout.port(Port::end(self.from))
    }

    fn exit(self) -> Point {
        self.layout.port(Port::start(self.to))
    }

    fn on_level(self, level: i8) -> Step {
        Step::Cross { from: self.from, to: self.to, level }
    }

    fn levels(self) -> impl Iterator<Item = i8> + use<> {
        self.layout.junction(self.node()).levels_nearest_first()
    }

    /// The usual crossing: on the first lane's own level, or at the height of the lanes if levels are on
    /// demand. `None` if junctions are unflown.
    pub fn usual_crossing(self) -> Option<Step> {
        let rank = match self.layout.settings.junctions {
            Junctions::Unflown => return None,
            Junctions::OnDemand | Junctions::Flat => 0,
            Junctions::Levels | Junctions::Ramps => {
                let incoming = self.layout.graph.incoming(self.node());
                incoming.iter().position(|&edge| edge == self.from).unwrap_or(0)
            }
        };
        // With no room for the ramps to its own level, it shares the last one before that has room.
        let level = self.levels().take(rank + 1).filter(|&level| self.has_room(level)).last();
        Some(self.on_level(level.expect("level 0 comes first, and needs no ramps")))
    }

    /// The crossings that a flight may plan on, best first.
    /// Only on-demand junctions have more than one, and unflown ones have none.
    pub fn crossings(self) -> SmallVec<[Step; 6]> {
        match self.layout.settings.junctions {
            Junctions::OnDemand => self.all_crossings(),
            _ => self.usual_crossing().into_iter().collect(),
        }
    }

    /// The usual crossing, then every other level, nearest to the lanes first.
    /// A diverted flight may take any.
    pub fn all_crossings(self) -> SmallVec<[Step; 6]> {
        let Some(usual) = self.usual_crossing() else { return SmallVec::new() };
        let levels = self.levels().filter(|&level| self.has_room(level));
        let others = levels.map(|level| self.on_level(level)).filter(|&other| other != usual);
        [usual].into_iter().chain(others).collect()
    }

    /// The crossing as it would be on this level if UAVs did not have to get there.
    fn track(self, level: i8) -> Points {
        let layout = self.layout;
        let node = self.node();
        let height = layout.level_height(node, level);
        // Level 0 meets the ports wherever they are.
        let on_level = |port: Point| if level == 0 { port } else { port.at_height(height) };
        let entry = on_level(self.entry());
        let exit = on_level(self.exit());
        if layout.settings.crosses_straight() || layout.junction(node).levels == 0 {
            return smallvec![entry, exit];
        }
        // Between two upper lanes it stays at their height.
        let upper = level == 0 && layout.is_upper(self.from) && layout.is_upper(self.to);
        let height = if upper { layout.level_height(node, 1) } else { height };
        smallvec![entry, Point::from_metres(layout.graph.position(node).with_z(height)), exit]
    }

    fn ramps(self, track: &[Point], run: f64) -> Ramps {
        let rise = |port: Point| (track[0].metres().z - port.metres().z).abs();
        Ramps {
            entry_m: run * rise(self.entry()),
            exit_m: run * rise(self.exit()),
            track_m: track.windows(2).map(|pair| plan_distance(pair[0], pair[1])).sum(),
        }
    }

    /// Whether the track is long enough for its ramps, if it has any.
    fn has_room(self, level: i8) -> bool {
        match self.layout.settings.ramp_run() {
            Some(run) if level != 0 => {
                let ramps = self.ramps(&self.track(level), run);
                ramps.entry_m + ramps.exit_m <= ramps.track_m
            }
            _ => true,
        }
    }

    /// The corners from the holding point on this level into the next lane.
    pub(super) fn rejoin_points(self, level: i8) -> Points {
        if level == 0 {
            return self.track(0);
        }
        let above_exit = self.exit().at_height(self.layout.level_height(self.node(), level));
        smallvec![self.layout.holding_point(self.from, level), above_exit, self.exit()]
    }

    /// The corners of the crossing on this level.
    pub(super) fn crossing_points(self, level: i8) -> Points {
        let track = self.track(level);
        if level == 0 {
            return track;
        }
        let (entry, exit) = (self.entry(), self.exit());
        let Some(run) = self.layout.settings.ramp_run() else {
            return [entry].into_iter().chain(track).chain([exit]).collect();
        };
        let ramps = self.ramps(&track, run);
        let (top, before_top) = along(&track, ramps.entry_m);
        let (brow, before_brow) = along(&track, ramps.track_m - ramps.exit_m);
        let mut points: Points = smallvec![entry, top, brow, exit];
        if let [_, centre, _] = track[..] {
            // A ramp that is longer than the way to the centre turns there, part of the way up.
            let part_way = |port: Point, run_m: f64| {
                let (low, high) = (port.metres().z, centre.metres().z);
                let share = (plan_distance(port, centre) / run_m.max(1e-9)).min(1.0);
                centre.at_height(low + (high - low) * share)
            };
            match (before_top, before_brow) {
                (2, _) => points.insert(1, part_way(entry, ramps.entry_m)),
                (_, 1) => points.insert(3, part_way(exit, ramps.exit_m)),
                _ => points.insert(2, centre),
            }
        }
        points
    }
}
