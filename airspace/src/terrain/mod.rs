//! The height of the ground: from a grid of terrain if the network has one, or else from its streets.

mod grid;
mod standing;
mod streets;

use glam::{DVec2, DVec3};

use self::grid::PlacedGrid;
use self::streets::StreetLevels;
use crate::spec::NetworkSpec;

/// The ground beneath a network, and all round it.
pub struct Ground(Surface);

enum Surface {
    Level(f64),
    Streets(StreetLevels),
    Grid(PlacedGrid),
}

impl Ground {
    pub fn new(network: &NetworkSpec) -> Self {
        if let Some(grid) = PlacedGrid::of(network) {
            return Self(Surface::Grid(grid));
        }
        let nodes = network.nodes.iter().map(|node| &node.position);
        let mut heights = nodes.chain(network.edges.iter().flat_map(|edge| &edge.via)).map(|point| point[2]);
        let first = heights.next().unwrap_or(0.0);
        if network.edges.is_empty() || heights.all(|z| z == first) {
            return Self(Surface::Level(first));
        }
        Self(Surface::Streets(StreetLevels::new(network)))
    }

    /// Its z, if that is the same everywhere.
    #[inline]
    pub fn level(&self) -> Option<f64> {
        match self.0 {
            Surface::Level(z) => Some(z),
            Surface::Streets(_) | Surface::Grid(_) => None,
        }
    }

    /// Its z at a place.
    pub fn height(&self, place: DVec2) -> f64 {
        match &self.0 {
            Surface::Level(z) => *z,
            Surface::Streets(streets) => streets.height(place),
            Surface::Grid(grid) => grid.height(place),
        }
    }

    /// How high a position is above it, to the 0.1 mm that positions are kept to.
    pub fn above(&self, position: DVec3) -> f64 {
        // Adding 0 turns −0 into 0.
        ((position.z - self.height(position.truncate())) * 1e4).round() / 1e4 + 0.0
    }

    /// A lower and an upper bound on its z within `reach_m` of a track. They are close for a short track.
    pub fn range(&self, track: [DVec2; 2], reach_m: f64) -> [f64; 2] {
        match &self.0 {
            Surface::Level(z) => [*z; 2],
            Surface::Streets(streets) => streets.range(track, reach_m),
            Surface::Grid(grid) => grid.range(track, reach_m),
        }
    }

    /// Shares of a track, rising from 0 to 1. Between two of them, a grid's ground is one parabola. The
    /// ground of uneven streets has no such form, so there the shares are only close together.
    pub fn creases(&self, track: [DVec2; 2]) -> Vec<f64> {
        match &self.0 {
            Surface::Level(_) => vec![0.0, 1.0],
            Surface::Streets(_) => streets::samples(track),
            Surface::Grid(grid) => grid.creases(track),
        }
    }
}

/// The least and the greatest.
fn span(heights: impl Iterator<Item = f64>) -> [f64; 2] {
    heights.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], z| [low.min(z), high.max(z)])
}

#[cfg(test)]
pub(crate) mod tests {
    use rand::RngExt;

    use super::*;
    use crate::projection::Projection;
    use crate::spec::{LonLat, Terrain};

    /// Puts a network on a grid of about 30 m, which reaches 1.5 km from its origin.
    pub(crate) fn on_hills(mut network: NetworkSpec, height: impl Fn(DVec2) -> f64) -> NetworkSpec {
        let origin = LonLat { lon: 179.999, lat: -41.0 };
        let projection = Projection::new(origin);
        let step_deg = [0.00036, 0.00027];
        let lon = origin.lon - 50.0 * step_deg[0];
        let lat = origin.lat + 50.0 * step_deg[1];
        let post = |row: u32, column: u32| {
            let lon = lon + f64::from(column) * step_deg[0];
            let lat = lat - f64::from(row) * step_deg[1];
            height(projection.to_metres(LonLat { lon, lat }).into())
        };
        let z_m = (0..=100).map(|row| (0..=100).map(|column| post(row, column)).collect()).collect();
        network.origin = Some(origin);
        network.stand_on(Terrain { lon, lat, step_deg, z_m }.into());
        network
    }

    fn corner() -> NetworkSpec {
        NetworkSpec::streets(&[[0.0, 0.0], [400.0, 0.0], [0.0, 300.0]], &[(0, 1, 0), (0, 2, 0)])
    }

    #[test]
    fn a_grid_gives_back_its_slope_across_the_antimeridian() {
        let network = on_hills(corner(), |place| 100.0 + 0.2 * place.x - 0.1 * place.y);
        assert!((Ground::new(&network).height(DVec2::new(700.0, -50.0)) - 245.0).abs() < 0.001);
        assert!((network.nodes[1].position[2] - 180.0).abs() < 0.001);
    }

    #[test]
    fn without_a_grid_the_ground_is_at_the_height_of_the_nearest_street() {
        let mut network = corner();
        assert_eq!(Ground::new(&network).level(), Some(0.0));
        network.nodes[1].position[2] = 40.0;
        assert_eq!(Ground::new(&network).height(DVec2::new(100.0, -30.0)), 10.0);
    }

    #[test]
    fn a_range_holds_all_the_ground_within_reach() {
        let mut uneven = corner();
        uneven.nodes[1].position[2] = 90.0;
        let hills = on_hills(corner(), |at| 40.0 * libm::sin(at.x / 35.0) * libm::cos(at.y / 50.0));
        let mut random = unet_protocol::stream(1, "ground", 0);
        let mut within = |half_m: f64| DVec2::from([(); 2].map(|()| random.random_range(-half_m..half_m)));
        for ground in [Ground::new(&uneven), Ground::new(&hills)] {
            for _ in 0..300 {
                let start = within(400.0);
                let end = start + within(15.0);
                let [low, high] = ground.range([start, end], 8.0);
                for tenth in 0..=10 {
                    let place = start.lerp(end, f64::from(tenth) / 10.0) + within(1.0).normalize() * 8.0;
                    assert!((low - 1e-9..=high + 1e-9).contains(&ground.height(place)), "{place}");
                }
            }
        }
    }
}
