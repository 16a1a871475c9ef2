//! Sunrise, sunset and civil twilight, to a minute or two outside the polar regions.

use unet_airspace::spec::LonLat;

const DAY_S: f64 = 86_400.0;
/// The sun moves one degree of longitude in this time.
const DEGREE_S: f64 = 240.0;
/// Noon on 1 January 2000, from which the sun's orbit is counted, in days since 1970.
const EPOCH_DAYS: f64 = 10_957.5;
const TILT_DEG: f64 = 23.44;

#[derive(Clone, Copy)]
pub(super) enum Event {
    /// The start of civil twilight.
    Dawn,
    Sunrise,
    Sunset,
    /// The end of civil twilight.
    Dusk,
}

/// In seconds since 1970, for a day since then.
pub(super) fn mean_noon_s(day: i64, place: LonLat) -> f64 {
    (day as f64 + 0.5) * DAY_S - place.lon * DEGREE_S
}

/// In seconds since 1970. `None` if it does not happen that day.
pub(super) fn time_s(event: Event, day: i64, place: LonLat) -> Option<f64> {
    let sin = |degrees: f64| libm::sin(degrees.to_radians());
    let mean_noon_s = mean_noon_s(day, place);
    let days = mean_noon_s / DAY_S - EPOCH_DAYS;
    let anomaly = 357.529 + 0.985_600_28 * days;
    let longitude = 280.459 + 0.985_647_36 * days + 1.915 * sin(anomaly) + 0.020 * sin(2.0 * anomaly);
    // The equation of time: the orbit is not round, and not in the plane of the equator.
    let noon_s = mean_noon_s + 460.0 * sin(anomaly) - 592.0 * sin(2.0 * longitude);
    let declination = libm::asin(sin(TILT_DEG) * sin(longitude)).to_degrees();
    // At sunrise and sunset, refraction and the sun's own radius put its centre below the horizon.
    let (elevation, side) = match event {
        Event::Dawn => (-6.0, -1.0),
        Event::Sunrise => (-0.833, -1.0),
        Event::Sunset => (-0.833, 1.0),
        Event::Dusk => (-6.0, 1.0),
    };
    let cos_hour_angle = (sin(elevation) - sin(place.lat) * sin(declination))
        / (sin(90.0 - place.lat) * sin(90.0 - declination));
    (cos_hour_angle.abs() <= 1.0).then(|| noon_s + side * libm::acos(cos_hour_angle).to_degrees() * DEGREE_S)
}
