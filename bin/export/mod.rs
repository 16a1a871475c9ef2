//! A run in the formats of other tools. `docs/export.md` describes them.
//!
//! Users' names appear only as JSON strings or escaped in comments. File names and callsigns start from a
//! flight's row number, so that no name can collide with another or be taken for a path or a command.

pub mod bluesky;
pub mod flights;
pub mod geojson;
mod hull;
mod ramp;
pub mod waypoints;

use unet_protocol::Waypoint;

/// A straight piece of a plan.
#[derive(Clone, Copy)]
struct Leg {
    from: Waypoint,
    to: Waypoint,
}

impl Leg {
    fn all(waypoints: &[Waypoint]) -> impl Iterator<Item = Self> + '_ {
        waypoints.windows(2).map(|pair| Self { from: pair[0], to: pair[1] })
    }

    fn secs(self) -> f64 {
        (self.to.at - self.from.at).secs()
    }

    fn ground_m(self) -> f64 {
        (self.to.point.metres() - self.from.point.metres()).truncate().length()
    }

    /// Negative in a descent.
    fn rise_m(self) -> f64 {
        self.to.point.metres().z - self.from.point.metres().z
    }

    /// Whether it goes anywhere on the map. Autopilots cannot tell nearer places apart.
    fn travels(self) -> bool {
        self.ground_m() >= 0.05
    }
}

/// To this many decimals, and never -0.
fn rounded(value: f64, decimals: u32) -> f64 {
    let scale = 10u64.pow(decimals) as f64;
    (value * scale).round() / scale + 0.0
}
