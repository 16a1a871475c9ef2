//! Wind that the planners know of, and the energy that flights count on.

use unet_protocol::{Note, Outcome, What};

use crate::flown::{Flown, fly};
use crate::sandbox::{Sandbox, assert_says};

/// Nodes `w` and `e` are 2 km apart, with `m` half-way. One flight goes each way.
fn street(keys: &[&str]) -> Flown {
    let common = [
        "network.nodes=[{id=w, x_m=0, y_m=0}, {id=m, x_m=1000, y_m=0}, {id=e, x_m=2000, y_m=0}]",
        "network.edges=[{from=w, to=m, two_way=true}, {from=m, to=e, two_way=true}]",
        "demand.requests=[{flight=down, origin=w, destination=e, eta_s=0}, \
                          {flight=up, origin=e, destination=w, eta_s=0}]",
        "airspace.junctions=on-demand",
    ];
    let flown = fly("weather", &[&common, keys].concat());
    assert_eq!(flown.summary.violations, [], "{keys:?}");
    flown
}

#[test]
fn in_a_steady_wind_every_uav_is_exactly_on_its_plan() {
    for keys in [&[][..], &["fleet.accel_mps2=3", "airspace.pads=true"]] {
        let steady = ["weather={wind_mps=[-7, 7]}", "airspace.margin_m=0", "demand.flights=30"];
        let flown = fly("weather", &[&steady, keys].concat());
        flown.assert_clean();
        assert!(flown.summary.inside_envelope);
        let mut plans = vec![Vec::new(); flown.flights.len()];
        for event in &flown.events {
            match (&event.what, event.actor.flight()) {
                (What::Note(Note::Adopted { plan, .. }), Some(flight)) => {
                    plans[flight.index()] = flown.air.waypoints(plan);
                }
                (What::Moved(moved), Some(flight)) => {
                    let planned = unet_airspace::position_at(&plans[flight.index()], moved.at);
                    assert!(planned.distance(moved.point.metres()) < 0.001, "{keys:?} {moved:?}");
                }
                _ => {}
            }
        }
    }
}

#[test]
fn a_breeze_that_is_known_diverts_nobody_and_the_same_unforeseen_does() {
    fly("weather", &["demand.flights=40"]).assert_clean();
    let fault = "faults=[{kind=wind, wind_mps=[6, 0], gust_mps=1.5}]";
    assert!(fly("weather", &["demand.flights=40", "weather=", fault]).summary.completed() < 40);
    assert!(fly("weather", &["demand.flights=10", fault]).summary.alarms > 0);
}

#[test]
fn the_range_counts_the_winds_energy_so_that_no_battery_runs_low() {
    // Into the wind, a metre is 10.4 / 4.4 m through the air, and takes 10 / 4.4 times as long.
    for energy in [["fleet.battery_wh=80", "seed=1"], ["fleet.battery_wh=22", "fleet.cruise_w=216"]] {
        street(&[&energy[..], &["weather="]].concat()).assert_clean();
        let flown = street(&energy);
        assert_eq!(flown.outcome("down").0, Outcome::Completed);
        let (outcome, reason) = flown.outcome("up");
        assert_eq!(outcome, Outcome::Refused);
        assert_says(reason, &["the route is 4"]);
        let flown = street(&[&energy[..], &["landing.stations=[{node=m}]"]].concat());
        flown.assert_clean();
        assert_eq!(flown.summary.battery_swaps, 1);
    }
}

#[test]
fn only_the_uavs_that_cannot_make_headway_are_refused() {
    let flown = street(&["demand.requests.0.speed_mps=7"]);
    let reason = "the wind and its gusts need an airspeed of 11.57 m/s, and the UAV has 10.5 m/s";
    assert_eq!(flown.outcome("down"), (Outcome::Refused, reason));
    assert_eq!(flown.outcome("up").0, Outcome::Completed);
    let printed =
        Sandbox::new().ok("check paper-flown --set weather.wind_mps=[6,0] --set weather.gust_mps=1");
    assert_says(&printed.stderr, &["fleet.airspeed_reserve", "airspace.margin_m"]);
}

#[test]
fn by_power_energy_goes_with_the_time_in_the_air() {
    for speed in ["fleet.speed_mps=4", "fleet.speed_mps=10"] {
        let summary = street(&["weather=", "fleet.cruise_w=216", speed]).summary;
        assert!((summary.energy_wh / summary.flight_seconds * 3600.0 - 216.0).abs() < 0.1, "{speed}");
    }
}
