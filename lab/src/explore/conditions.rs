//! The conditions that real UAVs fly in: limits on acceleration and height, cylinders, hills, wind and
//! geozones.
//!
//! What the scenario sets itself is left as it is.

use std::f64::consts::TAU;
use std::sync::Arc;

use glam::DVec2;
use unet_airspace::spec::{Geozone, LonLat, Spell, Terrain};

use super::variation::{Variation, rounded};

/// One metre a second.
const KM_PER_HOUR: f64 = 3.6;
/// One degree of latitude, nearly.
const DEGREE_M: f64 = 111_000.0;
/// The posts along each side of a grid of hills.
const POSTS: usize = 9;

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

/// Ground that rises and falls by up to one in three. A network with heights of its own keeps them.
pub(super) fn hills(variation: &mut Variation<'_>) {
    let network = variation.setup.network.clone();
    let points: Vec<_> = network.edges.iter().flat_map(|edge| network.line(edge)).collect();
    if network.terrain.is_some() || points.iter().any(|&[.., z]| z != 0.0) {
        return;
    }
    let places = || points.iter().map(|&[x, y, _]| DVec2::new(x, y));
    let south_west = places().fold(DVec2::INFINITY, DVec2::min);
    let north_east = places().fold(DVec2::NEG_INFINITY, DVec2::max);
    // The border leaves room for the error of taking degrees as even.
    let border_m = 100.0 + 0.05 * south_west.abs().max(north_east.abs()).max_element();
    let cell_m = (north_east - south_west + 2.0 * border_m) / (POSTS - 1) as f64;
    let relief_m = (cell_m.min_element() * variation.pick(&[0.03, 0.1, 0.33])).min(200.0);
    let origin = network.origin.unwrap_or(LonLat { lon: 0.0, lat: 0.0 });
    let degree_m = DVec2::new(libm::cos(origin.lat.to_radians()), 1.0) * DEGREE_M;
    let mut row = || (0..POSTS).map(|_| variation.between(0.0, relief_m).round()).collect();
    let terrain = Terrain {
        lon: origin.lon + (south_west.x - border_m) / degree_m.x,
        lat: origin.lat + (north_east.y + border_m) / degree_m.y,
        step_deg: (cell_m / degree_m).into(),
        z_m: (0..POSTS).map(|_| row()).collect(),
    };
    let network = Arc::make_mut(&mut variation.setup.network);
    network.origin = Some(origin);
    network.stand_on(Arc::new(terrain));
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
