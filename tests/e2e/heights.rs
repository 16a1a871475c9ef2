//! The height limit, the vertical minimum and terrain.

use crate::sandbox::{Sandbox, assert_says};

const WIDE_MARGIN: &str = "run paper-flown --no-report --set demand.flights=60 --set airspace.margin_m=5";

/// A street over a hill of 150 m, with a house on top. The tile is written by [`on_a_hill`].
const HILL: &str = r#"
[network]
terrain = "N10E020.hgt"
origin = { lon = 20.5, lat = 10.5 }
nodes = [{ id = 1, x_m = -700, y_m = 0 }, { id = 2, x_m = -150, y_m = 40 }, { id = 3, x_m = 700, y_m = 0 }]
edges = [{ from = 1, to = 2, two_way = true }, { from = 2, to = 3, two_way = true }]
obstacles = [{ outline_m = [[0, 0], [30, 0], [30, 60], [0, 60]], height_m = 60 }]
[airspace]
max_height_m = 120
margin_m = 5
pads = true
[fleet]
speed_mps = 10
climb_mps = 2
[gps]
sigma_m = 1
[demand]
flights = 12
"#;

fn on_a_hill() -> Sandbox {
    let post = |index: i32| {
        let from_top = (index % 1201 - 600).abs() + (index / 1201 - 600).abs();
        (500 + (150 - 30 * from_top).max(0) as i16).to_be_bytes()
    };
    let sandbox = Sandbox::new();
    sandbox.write("N10E020.hgt", Vec::from_iter((0..1201 * 1201).flat_map(post)));
    sandbox.write("hill.toml", HILL);
    sandbox
}

#[test]
fn a_run_says_when_it_passes_120_m_and_a_limit_keeps_it_below() {
    let sandbox = Sandbox::new();
    let free = sandbox.ok(WIDE_MARGIN).stdout;
    assert_says(
        &free,
        &["past the usual limit of 120 m", "height (no limit)", "for lack of room for a circle"],
    );
    let limited = format!("{WIDE_MARGIN} --set airspace.max_height_m=120 --set gps.sigma_m=1");
    let summary = sandbox.ok(&format!("{limited} --json")).json();
    assert!((60.0..=120.0).contains(&summary["max_height_m"].as_f64().unwrap()));
    assert_eq!(summary["outcomes"]["completed"], 60);
    assert_says(
        &sandbox.ok(&format!("{limited} --set airspace.altitude_m=100")).stdout,
        &["for lack of height"],
    );
    let too_high = sandbox.exits(2, &format!("{limited} --set airspace.altitude_m=116")).stderr;
    assert_says(&too_high, &["airspace.altitude_m", "at most 115"]);
}

#[test]
fn a_gps_error_with_no_margin_breaks_the_limit() {
    let run = "run paper-flown --no-report --json --set demand.flights=1 --set airspace.max_height_m=20 \
               --set airspace.altitude_m=20 --set gps.sigma_m=2";
    assert_eq!(Sandbox::new().exits(1, run).json()["violations"][0]["property"], "height");
}

#[test]
fn under_a_vertical_minimum_stacked_lanes_pass_nearer_than_the_separation() {
    let run = "run paper-flown --no-report --set demand.flights=60 --set airspace.lanes=stacked \
               --set airspace.vertical_separation_m=3";
    assert_says(&Sandbox::new().ok(run).stdout, &["SAFE", "10 m sideways and 3 m in height"]);
    let least_m = Sandbox::new().ok(&format!("{run} --json")).json()["min_separation_m"].as_f64().unwrap();
    assert!((3.0..=6.001).contains(&least_m), "{least_m}");
}

#[test]
fn flights_follow_a_hill_and_their_trace_needs_no_other_file() {
    let sandbox = on_a_hill();
    let summary = sandbox.ok("run hill.toml --json --tracks").json();
    assert_eq!(summary["outcomes"]["completed"], 12);
    assert!(summary["max_altitude_m"].as_f64().unwrap() > 700.0);
    let tracks = sandbox.read("out/tracks.csv");
    assert!(tracks.starts_with("flight,t_s,x_m,y_m,z_m,height_m\n"));
    let heights = tracks.lines().skip(1).map(|row| row.rsplit(',').next().unwrap().parse::<f64>().unwrap());
    assert!(heights.into_iter().all(|height_m| (-0.001..=120.0).contains(&height_m)));

    std::fs::remove_file(sandbox.path("N10E020.hgt")).unwrap();
    assert_eq!(sandbox.ok("replay out/run.trace --json").json()["digest"], summary["digest"]);
    sandbox.ok("export out --format geojson --out run.geojson");
    assert_says(&sandbox.read("run.geojson"), &["heights_m"]);
}

#[test]
fn a_rogue_flies_into_the_hill_and_its_shrunk_scenario_needs_no_other_file() {
    let sandbox = on_a_hill();
    sandbox.write("rogue.toml", format!("{HILL}[[faults]]\nkind = 'rogue'\nafter_launch_s = 25\n"));
    let run = sandbox.exits(1, "run rogue.toml --no-report --set demand.flights=4").stdout;
    assert_says(&run, &["a UAV flew into the ground"]);
    sandbox.exits(1, "shrink rogue.toml --set demand.flights=4 --out small");
    std::fs::remove_file(sandbox.path("N10E020.hgt")).unwrap();
    sandbox.exits(1, "run small/minimal.toml --no-report");
}

#[test]
fn a_uav_that_is_forced_down_at_its_pad_rests_on_the_ground() {
    let sandbox = on_a_hill();
    for (kind, accel) in [("battery", "--set fleet.accel_mps2=3"), ("lost-thrust", "")] {
        sandbox.write("down.toml", format!("{HILL}[[faults]]\nkind = '{kind}'\nremaining = 0\n"));
        let summary = sandbox.ok(&format!("run down.toml --no-report --json {accel}")).json();
        assert_eq!(summary["outcomes"]["forced-landing"], 12);
    }
}

#[test]
fn terrain_of_another_place_is_refused() {
    let refusal = on_a_hill().exits(2, "check hill.toml --set network.origin.lon=21.5").stderr;
    assert_says(&refusal, &["network.terrain", "does not cover", "N10E021"]);
}
