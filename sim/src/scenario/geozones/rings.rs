//! Closed lines in degrees: their areas, and which of a polygon's are holes.

use glam::DVec2;
use unet_airspace::spec::LonLat;

use crate::scenario::area::Region;

/// About so many of a ring's corners are looked at, to tell whether it lies inside another.
const CORNERS_TRIED: usize = 16;

pub(super) fn sides(ring: &[DVec2]) -> impl Iterator<Item = [DVec2; 2]> {
    ring.iter().zip(ring.iter().cycle().skip(1)).map(|(&from, &to)| [from, to])
}

pub(super) fn area(ring: &[DVec2]) -> f64 {
    sides(ring).map(|[from, to]| (from - ring[0]).perp_dot(to - ring[0])).sum::<f64>().abs() / 2.0
}

fn corners(ring: &[LonLat]) -> Vec<DVec2> {
    ring.iter().map(|corner| DVec2::new(corner.lon, corner.lat)).collect()
}

struct Outline {
    region: Region,
    area: f64,
}

impl Outline {
    fn new(ring: &[DVec2]) -> Self {
        Self { region: Region::polygons(&[ring.iter().map(DVec2::to_array).collect()]), area: area(ring) }
    }

    /// A hole may touch it at one corner.
    fn has_hole(&self, ring: &[DVec2]) -> bool {
        let tried = ring.iter().step_by(ring.len().div_ceil(CORNERS_TRIED));
        let outside = tried.filter(|corner| !self.region.contains(corner.extend(0.0))).count();
        outside <= 1 && area(ring) < self.area * (1.0 - 1e-9)
    }
}

/// The polygons that these rings make, each an outline and then its holes.
///
/// By GeoJSON they make one. But ED-269 has no `MultiPolygon`, and a ring that is listed as a hole may lie
/// beside the first, or round it. Such a ring is a polygon of its own.
pub(super) fn polygons(mut rings: Vec<Vec<LonLat>>) -> Vec<Vec<Vec<LonLat>>> {
    if rings.len() == 1 {
        return vec![rings];
    }
    let later = rings.split_off(1);
    let outline = Outline::new(&corners(&rings[0]));
    let mut polygons = vec![rings];
    for ring in later {
        if outline.has_hole(&corners(&ring)) {
            polygons[0].push(ring);
        } else {
            polygons.push(vec![ring]);
        }
    }
    polygons
}
