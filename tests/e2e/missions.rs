//! What `unet export` tells autopilots, and where it warns that they or BlueSky cannot follow.

use crate::sandbox::{Sandbox, assert_says};

const WAYPOINT: u16 = 16;
const LAND: u16 = 21;
const TAKEOFF: u16 = 22;
const DELAY: u16 = 93;
const SPEED: u16 = 178;

#[derive(Debug)]
struct Item {
    command: u16,
    parameters: [f64; 4],
    place: [f64; 2],
    height_m: f64,
}

/// One flight along a straight road, whose nodes are `step_m` apart and on ground of these heights.
fn road(step_m: usize, heights_m: &[f64], keys: &str) -> Sandbox {
    let last = heights_m.len() - 1;
    let mut scenario = format!("{keys}\nnetwork.origin = {{ lon = -3, lat = 55 }}\n");
    scenario +=
        &format!("demand.requests = [{{ flight = 1, origin = 0, destination = {last}, eta_s = 0 }}]\n");
    for (id, z_m) in heights_m.iter().enumerate() {
        scenario += &format!("[[network.nodes]]\nid = {id}\nx_m = 0\ny_m = {}\nz_m = {z_m}\n", id * step_m);
        if id < last {
            scenario += &format!("[[network.edges]]\nfrom = {id}\nto = {}\ntwo_way = true\n", id + 1);
        }
    }
    let sandbox = Sandbox::new();
    sandbox.write("road.toml", scenario);
    sandbox.ok("run road.toml --no-report");
    sandbox
}

/// The items, and what the command said.
fn mission(sandbox: &Sandbox) -> (Vec<Item>, String) {
    let said = sandbox.ok("export out --format waypoints --out missions").stderr;
    let item = |line: &str| {
        let cells: Vec<f64> = line.split('\t').map(|cell| cell.parse().unwrap()).collect();
        let parameters = cells[4..8].try_into().unwrap();
        Item { command: cells[3] as u16, parameters, place: [cells[8], cells[9]], height_m: cells[10] }
    };
    (sandbox.read("missions/flight-0001.waypoints").lines().skip(1).map(item).collect(), said)
}

#[test]
fn the_rates_are_the_fleets_however_gentle_the_slopes() {
    for (heights_m, climb_mps, rate_mps) in
        [([0.0, 1.0], 2.5, 2.5), ([0.0, 0.0], 2.5, 2.5), ([3.0, 0.0], 12.0, 9.0)]
    {
        let (items, said) =
            mission(&road(800, &heights_m, &format!("fleet = {{ speed_mps = 9, climb_mps = {climb_mps} }}")));
        let speeds = items.iter().filter(|item| item.command == SPEED);
        let speeds: Vec<&[f64]> = speeds.map(|item| &item.parameters[..2]).collect();
        assert_eq!(speeds, [[2.0, rate_mps], [3.0, rate_mps], [1.0, 9.0]]);
        assert!(!said.contains("warning"), "{said}");
    }
}

#[test]
fn a_swap_is_a_landing_a_wait_and_a_take_off_and_no_item_sets_the_yaw() {
    let keys = "fleet.battery_wh = 30\nlanding.stations = [{ node = 1, bays = 2, swap_s = 45 }]";
    let (items, said) = mission(&road(700, &[0.0, 12.0, 0.0], keys));
    let commands: Vec<u16> = items.iter().map(|item| item.command).collect();
    let swap = commands.iter().position(|&command| command == LAND).unwrap();
    assert_eq!(commands[swap..swap + 6], [LAND, DELAY, TAKEOFF, SPEED, SPEED, SPEED]);
    let [land, delay, take_off] = [0, 1, 2].map(|later| &items[swap + later]);
    // Heights count from home, which is on the slope beneath the first port.
    assert!((items[0].height_m + land.height_m - 12.0).abs() < 0.002, "{:?} {land:?}", items[0]);
    assert_eq!((delay.parameters[0], take_off.place), (45.0, land.place));
    assert!(take_off.height_m > 20.0);
    for item in &items {
        let has_yaw = [WAYPOINT, LAND, TAKEOFF].contains(&item.command);
        assert_eq!(item.parameters.map(f64::is_nan), [false, false, false, has_yaw], "{item:?}");
    }
    assert_says(&said, &["battery swap", "MIS_OPTIONS", "DISARM_DELAY", "PX4", "moves home"]);
}

#[test]
fn a_waypoint_level_with_home_is_not_at_the_height_that_means_no_change() {
    let (items, _) = mission(&road(900, &[40.0, 40.0, 0.0, 0.0], "airspace.junctions = 'unflown'"));
    let waypoints = items[1..].iter().filter(|item| item.command == WAYPOINT);
    assert_eq!(waypoints.map(|item| item.height_m).collect::<Vec<_>>(), [40.0, 0.02, 0.02]);
}

#[test]
fn a_straight_road_needs_one_waypoint_and_a_mission_too_long_to_upload_is_named() {
    let keys = "fleet.speed_mps = 20\nairspace.junctions = ";
    let (items, said) = mission(&road(80, &[0.0; 200], &format!("{keys}'flat'")));
    let commands: Vec<u16> = items.iter().map(|item| item.command).collect();
    assert_eq!(commands, [WAYPOINT, TAKEOFF, SPEED, SPEED, SPEED, WAYPOINT, LAND]);
    assert!(!said.contains("warning"), "{said}");

    let (items, said) = mission(&road(80, &[0.0; 200], &format!("{keys}'levels'")));
    assert_says(&said, &["warning", "500", "flight-0001.waypoints", &items.len().to_string()]);
}

#[test]
fn bluesky_gets_a_drone_that_flies_high_enough_or_a_warning() {
    for (ground_m, speed_mps, kind, warning) in [
        (2400.0, 10, "M600", None),
        (2470.0, 10, "PHAN4", None),
        (3600.0, 30, "PHAN4", Some("too slow for 1 flight")),
        (5990.0, 10, "PHAN4", Some("too low for 1 flight")),
        (0.0, 50, "AMZN", Some("too slow for 1 flight")),
    ] {
        let sandbox =
            road(500, &[ground_m; 2], &format!("fleet = {{ speed_mps = {speed_mps}, climb_mps = 3 }}"));
        let said = sandbox.ok("export out --format bluesky --out a.scn").stderr;
        assert_says(&sandbox.read("a.scn"), &[&format!("CRE U0001,{kind},")]);
        assert!(warning.map_or(!said.contains("warning"), |warning| said.contains(warning)), "{said}");
    }
}
