//! The part of the globe round a network, and what is left of a zone there, in local metres.
//!
//! A polygon is cut in degrees and projected afterwards. Its sides are straight in degrees, and it may be as
//! large as the globe, which no local projection can hold.

use glam::{DVec2, DVec3};
use unet_airspace::projection::Projection;
use unet_airspace::spec::{Geozone, LonLat, NetworkSpec};

use super::published::Footprint;
use super::rings::{area, sides};

/// Zones are kept to this far from the network, which is beyond any lane or escape.
pub(super) const REACH_M: f64 = 5000.0;
/// About 220 m. A side so short bends by a millimetre or two when it is projected.
const LONGEST_SIDE_DEG: f64 = 0.002;
/// The length of a degree of latitude, roughly.
const DEGREE_M: f64 = 111_000.0;
const EARTH_RADIUS_M: f64 = 6_371_000.0;

pub(super) struct Vicinity {
    projection: Projection,
    /// The corners of a box in metres.
    metres: [DVec2; 2],
    /// The corners of a box round that one, in degrees. Its longitudes may pass ±180.
    degrees: [DVec2; 2],
}

fn bounds(points: impl Iterator<Item = DVec2>) -> [DVec2; 2] {
    points.fold([DVec2::MAX, DVec2::MIN], |[low, high], point| [low.min(point), high.max(point)])
}

fn to_millimetre(point: [f64; 2]) -> [f64; 2] {
    point.map(|metres| (metres * 1e3).round() / 1e3 + 0.0)
}

impl Vicinity {
    pub fn new(network: &NetworkSpec, projection: Projection) -> Self {
        let bends = network.edges.iter().flat_map(|edge| &edge.via);
        let points = network.nodes.iter().map(|node| &node.position).chain(bends);
        let [low, high] = bounds(points.map(|&point| DVec3::from(point).truncate()));
        let metres @ [low, high] = [low - REACH_M, high + REACH_M];
        // A straight line from west to east is farthest from the equator on the origin's meridian.
        let eastings = [low.x, 0.0_f64.clamp(low.x, high.x), high.x];
        let rim = eastings.into_iter().flat_map(|x| [[x, low.y], [x, high.y]]);
        let origin_lon = projection.origin().lon;
        let unwrapped = |LonLat { lon, lat }| {
            DVec2::new(origin_lon + (lon - origin_lon + 180.0).rem_euclid(360.0) - 180.0, lat)
        };
        let degrees = bounds(rim.map(|point| unwrapped(projection.to_degrees(point))));
        Self { projection, metres, degrees }
    }

    pub fn origin(&self) -> LonLat {
        self.projection.origin()
    }

    /// Roughly how far the network is from the box round these places.
    pub fn distance_m(&self, places: impl Iterator<Item = LonLat>) -> f64 {
        let [west_south, east_north] = bounds(places.map(|place| DVec2::new(place.lon, place.lat)));
        let [low, high] = self.degrees;
        let scale_m = DVec2::new(libm::cos(self.origin().lat.to_radians()), 1.0) * DEGREE_M;
        let apart_m = |turn: DVec2| {
            ((west_south + turn - high).max(low - east_north - turn).max(DVec2::ZERO) * scale_m).length()
        };
        TURNS.map(apart_m).into_iter().fold(f64::INFINITY, f64::min) + REACH_M
    }

    /// The parts of a footprint that lie here, as zones with nothing but their shapes.
    pub fn parts(&self, footprint: &Footprint) -> Vec<Geozone> {
        match footprint {
            Footprint::Circle(centre, radius_m) => self.circle(*centre, *radius_m).into_iter().collect(),
            Footprint::Polygon(rings) => TURNS.iter().filter_map(|&turn| self.polygon(rings, turn)).collect(),
        }
    }

    fn circle(&self, centre: LonLat, radius_m: f64) -> Option<Geozone> {
        let centre = DVec2::from(self.projection.to_metres(centre));
        // The projection stretches the way to a far centre, by less than this.
        let stretch_m = centre.length() * centre.length_squared() / (3.0 * EARTH_RADIUS_M * EARTH_RADIUS_M);
        let radius_m = radius_m + (stretch_m * 1e3).floor() / 1e3;
        let [low, high] = self.metres;
        (centre.distance(centre.clamp(low, high)) <= radius_m).then(|| Geozone {
            centre_m: Some(to_millimetre(centre.into())),
            radius_m: Some(radius_m),
            ..Geozone::default()
        })
    }

    fn polygon(&self, rings: &[Vec<LonLat>], turn: DVec2) -> Option<Geozone> {
        let cut = |ring: &Vec<LonLat>| {
            clipped(
                ring.iter().map(|corner| DVec2::new(corner.lon, corner.lat) + turn).collect(),
                self.degrees,
            )
        };
        let [low, high] = self.degrees;
        let whole = (high - low).element_product();
        let outline = Some(cut(&rings[0])).filter(|ring| ring.len() >= 3)?;
        let holes: Vec<_> = rings[1..].iter().map(cut).filter(|ring| ring.len() >= 3).collect();
        // A zone may be all the world but one country.
        if holes.iter().any(|hole| (area(hole) / whole - 1.0).abs() < 1e-9) {
            return None;
        }
        Some(Geozone {
            outline_m: self.projected(&outline),
            holes_m: holes.iter().map(|hole| self.projected(hole)).collect(),
            ..Geozone::default()
        })
    }

    fn projected(&self, ring: &[DVec2]) -> Vec<[f64; 2]> {
        let mut corners = Vec::with_capacity(ring.len());
        for [from, to] in sides(ring) {
            let pieces = (from.distance(to) / LONGEST_SIDE_DEG).ceil().max(1.0);
            for piece in 0..pieces as u32 {
                let place = from.lerp(to, f64::from(piece) / pieces);
                corners.push(to_millimetre(self.projection.to_metres(LonLat { lon: place.x, lat: place.y })));
            }
        }
        corners
    }
}

/// What may have to be added to a longitude and latitude to bring them to this side of the antimeridian.
const TURNS: [DVec2; 3] = [DVec2::ZERO, DVec2::new(360.0, 0.0), DVec2::new(-360.0, 0.0)];

/// Sutherland and Hodgman's clipping, which keeps the winding number of every point in the box.
fn clipped(mut ring: Vec<DVec2>, [low, high]: [DVec2; 2]) -> Vec<DVec2> {
    for (axis, limit, inwards) in [(0, low.x, 1.0), (0, high.x, -1.0), (1, low.y, 1.0), (1, high.y, -1.0)] {
        let depth = |corner: DVec2| (corner[axis] - limit) * inwards;
        let mut kept = Vec::new();
        for [from, to] in sides(&ring) {
            if depth(from) >= 0.0 {
                kept.push(from);
            }
            if (depth(from) >= 0.0) != (depth(to) >= 0.0) {
                kept.push(from.lerp(to, depth(from) / (depth(from) - depth(to))));
            }
        }
        ring = kept;
    }
    ring
}
