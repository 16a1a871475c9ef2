//! The shape of one way across a junction: its track on the ground plan, and how it changes level.

use glam::DVec3;
use smallvec::smallvec;
use unet_protocol::{EdgeId, Point};

use crate::Airspace;
use crate::layout::Port;
use crate::shape::Points;

/// The point `run_m` along a track, and how many of the track's corners come before it.
fn along(track: &[Point], mut run_m: f64) -> (Point, usize) {
    for (passed, pair) in (1..).zip(track.windows(2)) {
        let [a, b] = [pair[0].metres(), pair[1].metres()];
        let length_m = (b - a).truncate().length();
        if run_m < length_m {
            return (Point::from_metres(a.lerp(b, run_m / length_m)), passed);
        }
        run_m -= length_m;
    }
    (track[track.len() - 1], track.len() - 1)
}

fn plan_distance(a: Point, b: Point) -> f64 {
    DVec3::truncate(b.metres() - a.metres()).length()
}

impl Airspace {
    /// The crossing as it would be on this level if UAVs did not have to get there.
    fn track(&self, from: EdgeId, to: EdgeId, level: i8) -> Points {
        let node = self.graph.head(from);
        let height = self.level_height(node, level);
        // Level 0 meets the ports wherever they are.
        let on_level =
            |port| if level == 0 { self.layout.port(port) } else { self.layout.port(port).at_height(height) };
        let (entry, exit) = (on_level(Port::end(from)), on_level(Port::start(to)));
        if self.settings.crosses_straight() || self.junction(node).levels == 0 {
            return smallvec![entry, exit];
        }
        // Between two upper lanes it stays at their height.
        let upper = level == 0 && self.layout.upper[from.index()] && self.layout.upper[to.index()];
        let height = if upper { self.level_height(node, 1) } else { height };
        smallvec![entry, Point::from_metres(self.graph.position(node).with_z(height)), exit]
    }

    /// The ground that the ramps from the first port and to the second cover, and the length of the track.
    fn ramps(&self, from: EdgeId, to: EdgeId, track: &[Point], run: f64) -> ([f64; 2], f64) {
        let rise = |port| (track[0].metres().z - self.layout.port(port).metres().z).abs();
        let length_m = track.windows(2).map(|pair| plan_distance(pair[0], pair[1])).sum();
        ([run * rise(Port::end(from)), run * rise(Port::start(to))], length_m)
    }

    /// Whether the way is long enough for its ramps, if it has any.
    pub(crate) fn has_room(&self, from: EdgeId, to: EdgeId, level: i8) -> bool {
        let Some(run) = self.settings.ramp_run().filter(|_| level != 0) else { return true };
        let ([up, down], length_m) = self.ramps(from, to, &self.track(from, to, level), run);
        up + down <= length_m
    }

    pub(crate) fn crossing_points(&self, from: EdgeId, to: EdgeId, level: i8) -> Points {
        let track = self.track(from, to, level);
        if level == 0 {
            return track;
        }
        let (entry, exit) = (self.layout.port(Port::end(from)), self.layout.port(Port::start(to)));
        let Some(run) = self.settings.ramp_run() else {
            return [entry].into_iter().chain(track).chain([exit]).collect();
        };
        let ([up, down], length_m) = self.ramps(from, to, &track, run);
        let ((top, before_top), (brow, before_brow)) = (along(&track, up), along(&track, length_m - down));
        let mut points: Points = smallvec![entry, top, brow, exit];
        if let [_, centre, _] = track[..] {
            // A ramp that is longer than the way to the centre turns there, part of the way up.
            let part_way = |port: Point, run_m: f64| {
                let (low, high) = (port.metres().z, centre.metres().z);
                centre
                    .at_height(low + (high - low) * (plan_distance(port, centre) / run_m.max(1e-9)).min(1.0))
            };
            match (before_top, before_brow) {
                (2, _) => points.insert(1, part_way(entry, up)),
                (_, 1) => points.insert(3, part_way(exit, down)),
                _ => points.insert(2, centre),
            }
        }
        points
    }
}
