//! How high above the ground a UAV is along a straight leg.

use glam::DVec3;
use unet_airspace::terrain::Ground;
use unet_protocol::{Span, Time, Waypoint};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Height {
    /// Above the ground beneath it.
    pub metres: f64,
    pub at: Time,
    pub position: DVec3,
}

/// The lowest and the highest moment of a leg.
///
/// Between two creases of the ground the height is a parabola. Three points give its vertex, which is the
/// only place besides the creases where it can turn.
pub(crate) fn extremes(ground: &Ground, [from, to]: [&Waypoint; 2]) -> [Height; 2] {
    let start = from.point.metres();
    let end = to.point.metres();
    let height = |share: f64| {
        let position = start.lerp(end, share);
        let at = from.at + Span::from_secs((to.at - from.at).secs() * share);
        Height { metres: position.z - ground.height(position.truncate()), at, position }
    };
    let mut before = height(0.0);
    let mut lowest = before;
    let mut highest = before;
    let mut include = |height: Height| {
        if height.metres < lowest.metres {
            lowest = height;
        }
        if height.metres > highest.metres {
            highest = height;
        }
    };
    if ground.level().is_some() {
        include(height(1.0));
        return [lowest, highest];
    }
    for shares in ground.creases([start.truncate(), end.truncate()]).windows(2) {
        let centre = shares[0].midpoint(shares[1]);
        let middle = height(centre);
        let after = height(shares[1]);
        // From −1 at one crease to 1 at the other. It is not a number if the parabola is a level line.
        let bend = before.metres - 2.0 * middle.metres + after.metres;
        let vertex = (before.metres - after.metres) / (2.0 * bend);
        if vertex.abs() < 1.0 {
            include(height(centre + vertex * (shares[1] - centre)));
        }
        include(middle);
        include(after);
        before = after;
    }
    [lowest, highest]
}
