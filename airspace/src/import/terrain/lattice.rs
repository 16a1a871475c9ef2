//! Where the posts of the terrain's grid stand.

use glam::{DVec2, DVec3};

use super::raster::Raster;
use crate::projection::Projection;
use crate::spec::{LonLat, NetworkSpec, Terrain};

/// Every trace holds the grid, so it is kept to some megabytes.
const MOST_POSTS: f64 = 2e6;
/// Near enough for choosing a step.
const DEGREE_M: f64 = 111_200.0;
/// A raster that is not in degrees is sampled this many times to a pixel, which keeps its ridges.
const OVERSAMPLING: f64 = 3.0;
/// About a metre.
const FINEST_DEG: f64 = 1e-5;
const COARSEST_DEG: f64 = 0.1;

/// A box in degrees. Across the antimeridian, its longitudes go on past ±180.
pub(super) struct Extent {
    pub low: DVec2,
    pub high: DVec2,
}

impl Extent {
    pub fn around(network: &NetworkSpec, projection: &Projection, border_m: f64) -> Self {
        let origin = projection.origin();
        let mut low = DVec2::INFINITY;
        let mut high = DVec2::NEG_INFINITY;
        let bends = network.edges.iter().flat_map(|edge| &edge.via);
        for &point in network.nodes.iter().map(|node| &node.position).chain(bends) {
            let LonLat { lon, lat } = projection.to_degrees(DVec3::from(point).truncate().to_array());
            let place = DVec2::new(lon + ((origin.lon - lon) / 360.0).round() * 360.0, lat);
            low = low.min(place);
            high = high.max(place);
        }
        let border = border_m / Self { low, high }.degree_m();
        Self { low: low - border, high: high + border }
    }

    fn middle(&self) -> DVec2 {
        self.low.midpoint(self.high)
    }

    /// The lengths of a degree east and a degree north.
    fn degree_m(&self) -> DVec2 {
        DVec2::new(libm::cos(self.middle().y.to_radians()).max(0.01), 1.0) * DEGREE_M
    }

    /// Whether it reaches into the square degree with this south-west corner.
    pub fn meets_tile(&self, corner: DVec2) -> bool {
        let corner = corner.with_x(corner.x + ((self.middle().x - corner.x) / 360.0).round() * 360.0);
        corner.cmple(self.high).all() && (corner + 1.0).cmpge(self.low).all()
    }
}

fn lon_lat(degrees: DVec2) -> LonLat {
    LonLat { lon: degrees.x - (degrees.x / 360.0).round() * 360.0, lat: degrees.y }
}

/// The steps in degrees that suit a raster, and a place where a post should stand.
fn spacing(raster: &Raster, extent: &Extent) -> Option<(DVec2, DVec2)> {
    let middle = extent.middle();
    let at = raster.locate(lon_lat(middle))?;
    let matrix = raster.to_pixels.matrix2;
    if raster.crs.is_in_degrees() && matrix.x_axis.y == 0.0 && matrix.y_axis.x == 0.0 {
        // The posts are its own pixels.
        let step = DVec2::new(matrix.x_axis.x, matrix.y_axis.y).recip();
        return Some((step.abs(), middle + (at.round() - at) * step));
    }
    let north = raster.locate(lon_lat(middle + DVec2::Y * 1e-3))?;
    // Whole decimetres do not depend on the last digits of the platform's trigonometry.
    let step_m = (1e-3 * DEGREE_M / at.distance(north) / OVERSAMPLING * 10.0).round() / 10.0;
    Some((step_m / extent.degree_m(), middle))
}

pub(super) struct Lattice {
    north_west: DVec2,
    step_deg: DVec2,
    /// The longer of the two steps.
    pub step_m: f64,
    pub columns: usize,
    pub rows: usize,
}

impl Lattice {
    /// As fine as the finest raster, or a whole number of times coarser if that would take too many posts.
    pub fn new<'a>(
        extent: &Extent,
        rasters: impl Iterator<Item = &'a Raster>,
        warnings: &mut Vec<String>,
    ) -> Self {
        let spacings = rasters.filter_map(|raster| spacing(raster, extent));
        let finest = spacings.min_by(|a, b| a.0.y.total_cmp(&b.0.y));
        let (step_deg, post) = finest.unwrap_or((DVec2::splat(COARSEST_DEG), extent.middle()));
        let step_deg = step_deg.max(DVec2::splat(FINEST_DEG));
        // Posts that divide a coarse pixel evenly still give its surface.
        let step_deg = step_deg / (step_deg / COARSEST_DEG).ceil();
        let posts = ((extent.high - extent.low) / step_deg).element_product();
        let coarsening = (posts / MOST_POSTS).sqrt().ceil().max(1.0);
        let step_deg = step_deg * coarsening;
        let step_m = (step_deg * extent.degree_m()).max_element();
        if coarsening > 1.0 {
            warnings.push(format!(
                "the terrain is kept at one height every {step_m:.1} m, to stay within {} million of them",
                MOST_POSTS / 1e6
            ));
        }
        let first = ((extent.low - post) / step_deg).floor();
        let last = ((extent.high - post) / step_deg).ceil();
        let size = last - first + 1.0;
        let north_west = post + DVec2::new(first.x, last.y) * step_deg;
        Self { north_west, step_deg, step_m, columns: size.x as usize, rows: size.y as usize }
    }

    /// Posts are numbered along each row, from the north-west.
    pub fn place(&self, post: usize) -> LonLat {
        let steps = DVec2::new((post % self.columns) as f64, -((post / self.columns) as f64));
        lon_lat(self.north_west + steps * self.step_deg)
    }

    /// With a height for each post, which it keeps to the centimetre.
    pub fn terrain(&self, heights: &[f64]) -> Terrain {
        let LonLat { lon, lat } = self.place(0);
        let row = |row: &[f64]| row.iter().map(|z| (z * 100.0).round() / 100.0 + 0.0).collect();
        Terrain {
            lon,
            lat,
            step_deg: self.step_deg.into(),
            z_m: heights.chunks(self.columns).map(row).collect(),
        }
    }
}
