//! The range of every number in a scenario.
//!
//! The limits lie far beyond real use. They keep sums of times inside the clock's 31 years, and timers from
//! firing so often that a run never ends.

use std::ops::RangeInclusive;

pub use unet_airspace::spec::SPEED_MPS;

/// About three years.
pub const LATEST_S: f64 = 1e8;
pub const MOST_FLIGHTS: usize = 5_000_000;
/// Room for any UTM coordinate.
const COORDINATE_M: RangeInclusive<f64> = -1e7..=1e7;

/// The range of the numbers under a key of this name, in any table. A name not listed goes by its unit.
pub fn range(name: &str) -> RangeInclusive<f64> {
    match name {
        "version" => 1.0..=1.0,
        "seed" => 0.0..=u64::MAX as f64,
        "flights" => 0.0..=MOST_FLIGHTS as f64,
        "count" | "router" => 1.0..=1000.0,
        "sectors" => 1.0..=10_000.0,
        "capacity" | "nth" | "burst" => 1.0..=1e9,
        "k" | "bays" => 1.0..=64.0,
        "max_edges" => 1.0..=5000.0,
        "max_hold_s" => 0.0..=3600.0,
        "swap_s" => 1.0..=1e5,
        "priority" => 0.0..=255.0,
        "loss" | "duplicate" | "reorder" | "corrupt" | "probability" | "remaining" => 0.0..=1.0,
        "arrival_probability" => 1e-6..=0.999_999,
        "rate_per_s" => 1e-6..=1e6,
        "rate_per_hour" => 0.0..=36_000.0,
        "airspeed_reserve" => 0.0..=100.0,
        "drift_ppm" => -1e5..=1e5,
        "battery_wh" | "cruise_w" => 0.001..=1e9,
        "lon" => -180.0..=180.0,
        "lat" => -90.0..=90.0,
        "x_m" | "y_m" | "via" | "centre_m" | "polygons_m" | "outline_m" | "holes_m" => COORDINATE_M,
        "z_m" | "lower_m" | "upper_m" | "error_m" => -1e5..=1e5,
        "separation_m" | "vertical_separation_m" | "clearance_m" => 0.1..=1000.0,
        "margin_m" | "collision_m" | "merge_m" | "simplify_m" | "sigma_m" | "gps_sigma_m" => 0.0..=1000.0,
        "altitude_m" | "ceiling_m" | "max_height_m" => 0.1..=10_000.0,
        "step_deg" => 1e-6..=10.0,
        "ramp_deg" => 1.0..=89.0,
        "speed_mps" | "climb_mps" | "top_speed_mps" => SPEED_MPS,
        "accel_mps2" => 0.1..=100.0,
        "wind_mps" => -1000.0..=1000.0,
        "offset_s" => -1e6..=1e6,
        "report_interval_s" | "link_timeout_s" | "silence_s" => 0.01..=1e6,
        "t_min_s" => 0.001..=3600.0,
        "correlation_s" | "lease_s" | "give_up_s" => 0.001..=1e6,
        "lead_s" => 0.0..=1e6,
        "timeout_ms" => 1.0..=3.6e6,
        _ if name.ends_with("_ms") => 0.0..=3.6e6,
        _ if name.ends_with("_s") => 0.0..=LATEST_S,
        _ if name.ends_with("_mps") => 0.0..=1000.0,
        _ if name.ends_with("_m") => 0.0..=1e7,
        _ => 0.0..=1e9,
    }
}

/// Why a value outside the range makes no sense, where the range alone does not say.
pub fn reason(name: &str) -> Option<&'static str> {
    match name {
        "arrival_probability" => Some("requests arrive at p / (1 − p) a second, so at 1 time never advances"),
        "loss" | "duplicate" | "reorder" | "corrupt" | "probability" | "remaining" => {
            Some("it is a share: write 0.2 for 20%")
        }
        "lat" => Some("are longitude and latitude swapped?"),
        _ => None,
    }
}
