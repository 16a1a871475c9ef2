//! The conditions that real UAVs fly in: limits on acceleration and height, cylinders, wind and geozones.
//!
//! What the scenario sets itself is left as it is.

use std::f64::consts::TAU;
use std::sync::Arc;

use unet_airspace::spec::{Geozone, Spell};

use super::variation::{Variation, rounded};

/// One metre a second.
const KM_PER_HOUR: f64 = 3.6;

/// From a UAV that needs five seconds to reach its speed to one that needs one.
pub(super) fn acceleration(variation: &mut Variation<'_>) {
    let accel_mps2 = variation.setup.scenario.fleet.speed_mps * variation.pick(&[0.2, 0.4, 1.0]);
    variation.setup.scenario.fleet.accel_mps2.get_or_insert(rounded(accel_mps2.clamp(0.1, 100.0)));
}

/// From room for no level above the lanes to room for all.
pub(super) fn height_limit(variation: &mut Variation<'_>) {
    let max_height_m = variation.air.settings().planning_m() * variation.pick(&[3.0, 6.0, 12.0]);
    variation.setup.scenario.airspace.max_height_m.get_or_insert(rounded(max_height_m));
}

pub(super) fn cylinders(variation: &mut Variation<'_>) {
    let vertical_m = variation.air.settings().separation_m * variation.pick(&[0.3, 0.8, 1.5]);
    variation.setup.scenario.airspace.vertical_separation_m.get_or_insert(rounded(vertical_m));
}

pub(super) fn steady_wind(variation: &mut Variation<'_>) {
    let speed_mps = variation.setup.scenario.fleet.speed_mps * variation.between(0.1, 0.7);
    let (north, east) = libm::sincos(variation.between(0.0, TAU));
    let weather = &mut variation.setup.scenario.weather;
    if weather.is_calm() {
        weather.wind_mps = [east, north].map(|share| rounded(share * speed_mps));
    }
}

pub(super) fn gusts(variation: &mut Variation<'_>) {
    let gust_mps = rounded(variation.setup.scenario.fleet.speed_mps * variation.between(0.02, 0.15));
    let weather = &mut variation.setup.scenario.weather;
    weather.gust_mps = weather.gust_mps.max(gust_mps);
}

pub(super) fn energy_by_power(variation: &mut Variation<'_>) {
    let fleet = &mut variation.setup.scenario.fleet;
    fleet.cruise_w.get_or_insert(rounded(fleet.cruise_wh_per_km * fleet.speed_mps * KM_PER_HOUR));
}

/// A circle on some flight's route, which is in force for a while from about when that flight is due.
pub(super) fn geozone(variation: &mut Variation<'_>) {
    let flight = variation.below(variation.routes.len());
    let place = variation.below(variation.routes[flight].len());
    let Some(&edge) = variation.routes[flight].get(place) else { return };
    let graph = variation.air.graph();
    let centre =
        graph.position(graph.tail(edge)).lerp(graph.position(graph.head(edge)), variation.between(0.0, 1.0));
    let planning_m = variation.air.settings().planning_m();
    let from_s = (variation.due_s(flight, place) + variation.between(-30.0, 10.0)).max(0.0).floor();
    let zone = Geozone {
        name: "drawn".into(),
        centre_m: Some([centre.x.round(), centre.y.round()]),
        radius_m: Some(variation.log_uniform(planning_m / 2.0, 5.0 * planning_m)),
        spells: vec![Spell { from_s, until_s: Some(from_s + variation.log_uniform(5.0, 120.0).ceil()) }],
        ..Geozone::default()
    };
    Arc::make_mut(&mut variation.setup.network).geozones.push(zone);
}
