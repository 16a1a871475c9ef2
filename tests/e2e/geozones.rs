//! Flights round, under and over geozones, and the refusals that name them.

use unet_protocol::{Outcome, What};

use crate::flown::{Flown, fly};
use crate::sandbox::{Sandbox, assert_says, shared};

/// Every true position, with its time in seconds.
fn positions(flown: &Flown) -> impl Iterator<Item = (f64, [f64; 3])> {
    flown.events.iter().filter_map(|event| match event.what {
        What::Moved(waypoint) => Some((waypoint.at.secs(), waypoint.point.metres().to_array())),
        _ => None,
    })
}

fn is_within(position: [f64; 3], [x, y]: [f64; 2], radius_m: f64) -> bool {
    libm::hypot(position[0] - x, position[1] - y) < radius_m
}

#[test]
fn flights_go_under_over_and_round_and_keep_out_for_a_spell() {
    for keys in [
        &[][..],
        &["router.routing=earliest-arrival", "airspace.junctions=on-demand", "router.protocol=chain"],
        &["router.routing=k-shortest", "router.holding=true", "airspace.margin_m=2", "gps.sigma_m=0.3"],
    ] {
        let flown = fly("geozones", &[&["demand.flights=120"], keys].concat());
        flown.assert_clean();
        let heights = |centre, radius_m| {
            let there = positions(&flown).filter(|(_, position)| is_within(*position, centre, radius_m));
            there.map(|(_, position)| position[2]).collect::<Vec<_>>()
        };
        let under = heights([100.0, 700.0], 60.0);
        assert!(!under.is_empty() && under.iter().all(|&z| z < 30.0), "{keys:?}");
        let over = heights([400.0, 700.0], 60.0);
        assert!(!over.is_empty() && over.iter().all(|&z| z > 60.0), "{keys:?}");
        assert!(heights([200.0, 400.0], 50.0).is_empty(), "{keys:?}");
        let at_parade = positions(&flown).filter(|(_, position)| is_within(*position, [400.0, 200.0], 70.0));
        let times: Vec<f64> = at_parade.map(|(secs, _)| secs).collect();
        assert!(times.iter().any(|&secs| secs < 200.0) && times.iter().any(|&secs| secs > 400.0), "{keys:?}");
        assert!(!times.iter().any(|secs| (200.0..400.0).contains(secs)), "{keys:?}");
    }
}

/// One flight from node 1, at (100, 800), to node 23, past a zone with these keys.
fn one_flight(zone: &str, keys: &[&str]) -> Flown {
    let zones = format!("network.no_fly_zones=[{{name=Z, {zone}}}]");
    let request = "demand.requests=[{flight=a, origin=1, destination=23, eta_s=0}]";
    let flown = fly("paper-flown", &[&[zones.as_str(), request], keys].concat());
    assert_eq!(flown.summary.violations, [], "{zone} {keys:?}");
    flown
}

#[test]
fn a_flight_with_no_way_is_refused_with_the_zones_name() {
    let across = "outline_m=[[-100,340],[900,340],[900,360],[-100,360]]";
    let low = "centre_m=[100,0], radius_m=60, upper_m=20";
    let later = format!("{across}, spells=[{{from_s=50}}]");
    for routing in ["router.routing=shortest", "router.routing=earliest-arrival"] {
        for (zone, key) in [
            (across, "seed=1"),
            (&later, "seed=1"),
            (&format!("{across}, spells=[{{until_s=500}}]"), "fleet.give_up_s=400"),
            (low, "airspace.pads=true"),
            (low, "fleet.lost_link=escape"),
        ] {
            let flown = one_flight(zone, &[key, routing]);
            let reason = "every route to the destination is closed by the geozone \"Z\"";
            assert_eq!(flown.outcome("a"), (Outcome::Refused, reason), "{zone} {key}");
        }
    }
    assert_eq!(one_flight(low, &[]).outcome("a").0, Outcome::Completed);
}

#[test]
fn a_flight_waits_on_the_ground_for_a_zone_to_lapse() {
    let flown =
        one_flight("centre_m=[100,800], radius_m=30, spells=[{until_s=500}]", &["airspace.pads=true"]);
    flown.assert_clean();
    assert!((flown.summary.max_delay_s - 500.0).abs() < 0.01);
}

/// No lane leads from over the first zone to under the second.
#[test]
fn zones_that_leave_no_way_between_them_close_a_street_only_while_in_force() {
    let band = |south: i32, north: i32| {
        format!("outline_m=[[-99,{south}],[999,{south}],[999,{north}],[-99,{north}]]")
    };
    for (spell, outcome) in [("from_s=5000", Outcome::Completed), ("from_s=0", Outcome::Refused)] {
        let low = format!("{}, upper_m=60, spells=[{{{spell}}}]", band(325, 334));
        let high = format!("{}, lower_m=35, spells=[{{{spell}}}]", band(341, 360));
        let flown = one_flight(&format!("{low}}}, {{name=Z, {high}"), &[]);
        assert_eq!((flown.outcome("a").0, flown.summary.unflown_edges), (outcome, 0), "{spell}");
    }
}

#[test]
fn a_diversion_neither_crosses_a_zone_nor_lands_in_one() {
    let zone = "network.no_fly_zones=[{centre_m=[200,400], radius_m=250, upper_m=15}, \
                {centre_m=[600,400], radius_m=30, spells=[{from_s=150}]}]";
    let closure = "faults=[{kind=closure, edge=[12,32], at_s=150}]";
    let flown = fly("paper-flown", &[zone, closure, "demand.flights=60", "demand.rate_per_s=0.4"]);
    assert_eq!(flown.summary.violations, []);
    assert!(flown.summary.emergency_landings > 0 && !flown.summary.closure_entries.is_empty());
}

#[test]
fn a_uav_that_strays_into_a_zone_is_a_violation_that_replays_with_no_other_file() {
    let sandbox = Sandbox::new();
    // From 20 to 60 m east of the street between nodes 12 and 32.
    let ring = "[[0.002,0.0029],[0.00234,0.0029],[0.00234,0.0034],[0.002,0.0034],[0.002,0.0029]]";
    let polygon = format!(r#"{{"type":"Polygon","coordinates":[{ring}]}}"#);
    sandbox.write(
        "z.json",
        format!(r#"{{"type":"Feature","properties":{{"name":"<b>"}},"geometry":{polygon}}}"#),
    );
    let scenario = "network = { preset = 'paper', origin = { lon = 0, lat = 0 }, geozones = 'z.json' }\n\
                    demand.requests = [{ flight = 'a', origin = 1, destination = 23, eta_s = 0 }]";
    sandbox.write("s.toml", scenario);
    assert_says(&sandbox.ok("run s.toml").stdout, &["SAFE", "1 of 1 completed"]);
    sandbox.write("s.toml", format!("{scenario}\nfaults = [{{ kind = 'gps-bias', error_m = [-45, 0, 0] }}]"));
    assert_says(&sandbox.exits(1, "run s.toml").stdout, &["VIOLATED", "was in the geozone \"<b>\""]);
    std::fs::remove_file(sandbox.path("z.json")).unwrap();
    assert_says(&sandbox.exits(1, "replay out/run.trace").stdout, &["geozone"]);
}

#[test]
#[ignore = "needs ../shared"]
fn the_published_files_are_read_and_the_invalid_one_is_refused() {
    let sandbox = Sandbox::new();
    let check = |status, file: &str, origin: &str| {
        let file = shared(&format!("world/{file}.json"));
        let keys = format!("--set network.geozones={} --set network.origin={origin}", file.display());
        sandbox.exits(status, &format!("check paper-flown {keys}"))
    };
    let airport = "{lon=2.6,lat=49.0}";
    assert_says(&check(0, "luxembourg-ed269", "{lon=6.128,lat=49.607}").stdout, &["EL-UAS-A1-1-APP06"]);
    assert_says(&check(0, "ed318-Example_Collection", airport).stdout, &["LFPG-2"]);
    assert_says(&check(0, "ed318-Example_GeoZone_2_Layers", airport).stdout, &["LFPG-2"]);
    assert_says(&check(0, "ed318-Example_GeoZone_Circle", "{lon=2.63,lat=50.12}").stdout, &["Fictitious"]);
    assert_says(&check(2, "ed318-InvalidExample_GeoZone_2_Layers", airport).stderr, &["metadata.validFrom"]);
    assert_says(&check(2, "luxembourg-ed269", airport).stderr, &["does not cover the network"]);
}
