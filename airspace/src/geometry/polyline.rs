//! Lines of a few straight pieces.

use glam::DVec3;
use smallvec::SmallVec;
use unet_protocol::{Point, Waypoint};

/// The corners of a line, in order.
pub(crate) type Points = SmallVec<[Point; 6]>;

/// The same, with the time at which each is passed.
pub(crate) type Timed = SmallVec<[Waypoint; 6]>;

pub(super) fn length_m(points: &[Point]) -> f64 {
    points.windows(2).map(|pair| pair[0].metres().distance(pair[1].metres())).sum()
}

/// The point `run_m` along a track, and how many of the track's corners come before it.
pub(super) fn along(track: &[Point], mut run_m: f64) -> (Point, usize) {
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

/// The distance seen from above.
pub(super) fn plan_distance(a: Point, b: Point) -> f64 {
    DVec3::truncate(b.metres() - a.metres()).length()
}
