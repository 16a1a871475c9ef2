//! Flights whose acceleration is limited, judged by their true positions.

use unet_protocol::{Outcome, Span};

use crate::flown::{Flown, fly};
use crate::sandbox::{Sandbox, assert_says};

const FEW: &str = "demand.flights=25";
const NO_NOISE: &str = "gps.sigma_m=0";
/// The limit, and what writing a curve as straight pieces may add.
const MOST_MPS2: f64 = 3.0 * 1.05;

fn greatest_accel_mps2(flown: &Flown) -> f64 {
    flown.setup.flights.iter().map(|flight| flown.greatest_accel_mps2(&flight.name)).fold(0.0, f64::max)
}

#[test]
fn realistic_flights_start_and_end_at_rest_and_keep_to_their_limits_with_pads_or_without() {
    for pads in ["airspace.pads=true", "airspace.pads=false"] {
        let flown = fly("realistic", &[FEW, NO_NOISE, pads]);
        flown.assert_clean();
        let accel_mps2 = greatest_accel_mps2(&flown);
        assert!((2.4..=2.56).contains(&accel_mps2), "{accel_mps2}");
        assert!((flown.summary.max_accel_mps2.unwrap() - accel_mps2).abs() < 0.05);
        for flight in &flown.setup.flights {
            let track = flown.track(&flight.name);
            let velocities: Vec<_> = track
                .windows(2)
                .map(|leg| (leg[1].point.metres() - leg[0].point.metres()) / (leg[1].at - leg[0].at).secs())
                .collect();
            assert!(velocities[0].length() < 0.7 && velocities[velocities.len() - 1].length() < 0.7);
            assert!(velocities.iter().all(|velocity| velocity.length() < 10.1 && velocity.z.abs() < 3.03));
        }
    }
}

#[test]
fn a_summary_gives_the_acceleration_of_point_masses_too() {
    let sandbox = Sandbox::new();
    let run = "run paper-flown --set demand.flights=20 --set fleet.speed_mps=10 --no-report";
    assert_says(&sandbox.ok(run).stdout, &["m/s² at most", "UAVs turn at once"]);
    // Climbing from a lane is a right angle, and no turn is more than a reversal.
    let accel_mps2 = sandbox.ok(&format!("{run} --json")).json()["max_accel_mps2"].as_f64().unwrap();
    assert!((14.1..=20.0).contains(&accel_mps2), "{accel_mps2}");
    assert_says(&sandbox.exits(2, "run realistic --set fleet.accel_mps2=0").stderr, &["accel_mps2", "range"]);
}

#[test]
fn each_type_has_its_own_limit_and_may_have_none() {
    let types = "fleet.types=[{name='heavy',accel_mps2=1},{name='agile',accel_mps2=5},{name='point'}]";
    let flown = fly("paper-flown", &[FEW, "fleet.speed_mps=10", types]);
    flown.assert_clean();
    for flight in &flown.setup.flights {
        let expected = match &*flown.setup.uav_type(flown.id(&flight.name)).unwrap().name.0 {
            "heavy" => 0.7..=1.0,
            "agile" => 3.5..=5.0,
            _ => 5.0..=20.01,
        };
        let accel_mps2 = flown.greatest_accel_mps2(&flight.name);
        assert!(expected.contains(&accel_mps2), "{}: {accel_mps2}", flight.name);
    }
}

#[test]
fn the_airframe_keeps_to_the_limit_whatever_takes_it_off_its_plan() {
    for fault in [
        "{kind='wind',wind_mps=[2,0],gust_mps=1.5}",
        "{kind='wind',wind_mps=[9,3],gust_mps=2,at_s=40,for_s=60}",
        "{kind='gps-jump',error_m=[15,-10,3],at_s=40,for_s=30}",
        "{kind='late-start',offset_s=25}",
        "{kind='lost-thrust',remaining=0.5,at_s=40,for_s=30}",
        "{kind='battery',remaining=0,at_s=50}",
        "{kind='rogue',at_s=50}",
        "{kind='closure',node=25,at_s=40}",
    ] {
        let flown = fly("realistic", &[FEW, &format!("faults=[{fault}]")]);
        assert!(flown.summary.faults[0].flights > 0, "{fault}");
        let accel_mps2 = greatest_accel_mps2(&flown);
        assert!(accel_mps2 <= MOST_MPS2, "{fault}: {accel_mps2}");
    }
}

#[test]
fn a_late_uav_catches_up_without_leaving_its_path() {
    let keys = ["demand.flights=6", "snet.tolerance_m=1000", "demand.rate_per_s=0.001", NO_NOISE];
    let on_time = fly("realistic", &keys);
    let late = fly("realistic", &[&keys[..], &["faults=[{kind='late-start',offset_s=4}]"]].concat());
    let mut gains = Vec::new();
    for (early, record) in on_time.flights.iter().zip(&late.flights) {
        assert_eq!(record.outcome, Some(Outcome::Completed));
        gains.push(Span::seconds(4) - (record.arrival.unwrap() - early.arrival.unwrap()));
    }
    assert!(gains.iter().all(|gain| (Span::ZERO..=Span::seconds(4)).contains(gain)), "{gains:?}");
    assert!(gains.iter().any(|gain| gain.secs() > 3.9), "{gains:?}");
    for flight in &late.setup.flights {
        let path: Vec<_> = on_time.track(&flight.name).iter().map(|corner| corner.point.metres()).collect();
        for position in late.track(&flight.name) {
            let is_on = |leg: &[_]| {
                unet_airspace::distance_to_segment(position.point.metres(), [leg[0], leg[1]]) < 0.01
            };
            assert!(path.windows(2).any(is_on), "{position:?}");
        }
    }
}

/// The lane's step is over before the UAV has left the lane, and starts after it has entered.
#[test]
fn a_closure_bars_a_lane_from_port_to_port() {
    let text = |faults: &str| {
        format!(
            "fleet = {{ speed_mps = 10, accel_mps2 = 1 }}\nfaults = [{faults}]\n\
             demand.requests = [{{ flight = 'a', origin = 0, destination = 1, eta_s = 30 }}]\n\
             network.nodes = [{{ id = 0, x_m = 0, y_m = 0 }}, {{ id = 1, x_m = 400, y_m = 0 }}]\n\
             network.edges = [{{ from = 0, to = 1 }}]"
        )
    };
    let times_s = |faults: &str| {
        let source = unet_sim::scenario::Source::parse("street", &text(faults)).unwrap();
        let flown = Flown::new(source.resolve().unwrap().setup);
        flown.assert_clean();
        [flown.flights[0].sta, flown.flights[0].arrival].map(|time| time.unwrap().secs())
    };
    let [start_s, arrival_s] = times_s("");
    for closes_s in [start_s - 19.0, arrival_s - 1.0] {
        let closure =
            format!("{{ kind = 'closure', edge = [0, 1], at_s = {closes_s}, for_s = 20, notice_s = 99 }}");
        let [start_s, _] = times_s(&closure);
        assert!((start_s - (closes_s + 20.0)).abs() < 0.01, "{closure}: {start_s}");
    }
}

/// The second lane is too short to book anything in, so the way out must be booked in the junction before it.
#[test]
fn a_uav_that_is_bound_for_one_closed_lane_is_kept_out_of_the_next() {
    let text = "fleet = { speed_mps = 10, accel_mps2 = 1 }\n\
        airspace = { junctions = 'levels', separation_m = 20 }\n\
        demand.requests = [{ flight = 'a', origin = 0, destination = 3, eta_s = 0 }]\n\
        [network]\n\
        nodes = [{ id = 0, x_m = 0, y_m = 0 }, { id = 1, x_m = 300, y_m = 0 }, \
                 { id = 2, x_m = 300, y_m = 150 }, { id = 3, x_m = 300, y_m = 500 }]\n\
        edges = [{ from = 0, to = 1 }, { from = 1, to = 2 }, { from = 2, to = 3 }]";
    let mut escaped = 0;
    for at_s in (24..48).step_by(2) {
        let mut source = unet_sim::scenario::Source::parse("streets", text).unwrap();
        source.set(&format!("faults=[{{kind=closure, node=2, at_s={at_s}}}]")).unwrap();
        let flown = Flown::new(source.resolve().unwrap().setup);
        assert_eq!(flown.summary.violations, [], "{at_s}");
        escaped += u64::from(flown.summary.closure_entries.len() == 1) * flown.summary.emergency_landings;
    }
    assert!(escaped > 0);
}

/// The lane turns left round the block's corner, which is just beyond the clearance of both its legs.
#[test]
fn a_rounded_corner_keeps_clear_of_an_obstacle_inside_it() {
    let text = "fleet = { speed_mps = 10, accel_mps2 = 3 }\n\
        airspace = { lanes = 'single', separation_m = 40, altitude_m = 30, clearance_m = 1 }\n\
        demand.requests = [{ flight = 'a', origin = 0, destination = 1, eta_s = 0 }]\n\
        [network]\n\
        nodes = [{ id = 0, x_m = -400, y_m = 0 }, { id = 1, x_m = 0, y_m = 400 }]\n\
        edges = [{ from = 0, to = 1, via = [[0, 0]] }]\n\
        obstacles = [{ outline_m = [[-1.1, 1.1], [-50, 1.1], [-1.1, 50]], height_m = 60 }]";
    let source = unet_sim::scenario::Source::parse("corner", text).unwrap();
    Flown::new(source.resolve().unwrap().setup).assert_clean();
}

/// Forty junctions, no two alike, each with a choice of levels. A search must not try every choice.
#[test]
fn a_long_route_through_on_demand_junctions_is_planned_by_every_routing() {
    let mut nodes = Vec::new();
    let mut edges = Vec::new();
    for node in 0..42 {
        nodes.push(format!("{{ id = {node}, x_m = {}, y_m = {} }}", 150 * node, node * node * 7 % 61));
        edges.push(format!("{{ from = {node}, to = {}, two_way = true }}", node + 1));
    }
    edges.pop();
    let text = format!(
        "fleet = {{ speed_mps = 10, accel_mps2 = 3 }}\nairspace.junctions = 'on-demand'\n\
         demand.requests = [{{ flight = 'a', origin = 0, destination = 41, eta_s = 0 }}]\n\
         network = {{ nodes = [{}], edges = [{}] }}",
        nodes.join(", "),
        edges.join(", ")
    );
    for routing in ["shortest", "k-shortest", "earliest-arrival"] {
        let mut source = unet_sim::scenario::Source::parse("street", &text).unwrap();
        source.set(&format!("router.routing={routing}")).unwrap();
        Flown::new(source.resolve().unwrap().setup).assert_clean();
    }
}
