//! BlueSky's world: a sphere, the standard atmosphere, and time in steps.

use glam::DVec2;
use unet_airspace::spec::LonLat;

/// On this sphere a street is up to 0.6% longer or shorter than on WGS 84.
const RADIUS_M: f64 = 6_371_000.0;
/// BlueSky's default.
pub const STEP_S: f64 = 0.05;

/// The metres east and north from one place to another near it.
pub fn way_m(from: LonLat, to: LonLat) -> DVec2 {
    let lon = (to.lon - from.lon + 540.0) % 360.0 - 180.0;
    let east = lon * libm::cos(from.lat.midpoint(to.lat).to_radians());
    DVec2::new(east.to_radians(), (to.lat - from.lat).to_radians()) * RADIUS_M
}

/// Where one step of these metres east and north leads.
pub fn moved(from: LonLat, way_m: DVec2) -> LonLat {
    let lat = from.lat + (way_m.y / RADIUS_M).to_degrees();
    let lon = from.lon + (way_m.x / RADIUS_M / libm::cos(lat.to_radians())).to_degrees();
    LonLat { lon, lat }
}

/// Calibrated over true airspeed: the square root of the density ratio, for incompressible flow.
pub fn calibrated_share(height_m: f64) -> f64 {
    libm::pow(1.0 - 0.0065 * height_m.min(11_000.0) / 288.15, 2.128)
}
