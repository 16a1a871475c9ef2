use unet_protocol::{EdgeId, Loss, Message, RouterId};

use super::*;
use crate::checkers::tests::Script;

const FLIGHT: FlightId = FlightId(0);

fn asking(keys: &str) -> Script {
    let mut script = Script::new(keys);
    script.note(0.0, FLIGHT, Note::Requested);
    script
}

fn is_wrong(script: &mut Script, secs: f64, outcome: Outcome) -> bool {
    script.note(secs, FLIGHT, Note::Ended { outcome, reason: "every route is closed".into() });
    !script.findings::<ServiceChecker>().is_empty()
}

#[test]
fn only_the_scenario_justifies_a_refusal() {
    let certified = "fleet.types = [{ name = 'x' }, { name = 'y', share = 0, certified = ['night'] }]\n";
    let station = "landing.stations = [{ node = 2 }]\nairspace.altitude_m = 10\n";
    for (keys, is_justified) in [
        (String::new(), false),
        ("fleet.link = false".into(), true),
        ("fleet.range_m = 300".into(), true),
        ("fleet.range_m = 600".into(), false),
        (format!("{station}fleet.range_m = 350"), false),
        (format!("{station}fleet.range_m = 150"), true),
        ("weather.wind_mps = [-4, 0]".into(), false),
        ("weather.wind_mps = [-4, 0]\nfleet.range_m = 600".into(), true),
        ("weather.wind_mps = [4, 0]\nfleet.range_m = 600".into(), false),
        ("weather = { wind_mps = [4, 0], gust_mps = 0.5 }".into(), true),
        ("fleet.gps_accuracy_m = 16".into(), true),
        ("fleet.gps_accuracy_m = 3\noperators = [{ sector = 2, max_gps_accuracy_m = 3 }]".into(), false),
        ("fleet.gps_accuracy_m = 3\noperators = [{ sector = 2, max_gps_accuracy_m = 2 }]".into(), true),
        (format!("{certified}operators = [{{ sector = 2, certifications = ['night'] }}]"), true),
        ("operators = [{ sector = 2, hours = [{ opens_s = 5000 }] }]".into(), false),
        ("operators = [{ sector = 2, hours = [{ closes_s = 5000 }] }]".into(), false),
        ("operators = [{ sector = 2, hours = [{ closes_s = 60 }] }]".into(), true),
    ] {
        assert_eq!(is_wrong(&mut asking(&keys), 1.0, Outcome::Refused), !is_justified, "{keys}");
    }
}

#[test]
fn a_geozone_justifies_a_refusal_only_if_it_leaves_no_way_and_lasts_too_long() {
    let across = "centre_m = [300, 0], radius_m = 20";
    let at_origin = "centre_m = [0, 0], radius_m = 50, upper_m = 20";
    for (zone, keys, is_justified) in [
        (across.to_owned(), "", true),
        ("centre_m = [300, 60], radius_m = 20".into(), "", false),
        (format!("{across}, lower_m = 30"), "", false),
        (format!("{across}, upper_m = 70"), "", false),
        (format!("{across}, upper_m = 120"), "", true),
        (format!("{across}, spells = [{{ until_s = 3000 }}]"), "", false),
        (format!("{across}, spells = [{{ until_s = 4000 }}]"), "", true),
        (format!("{across}, spells = [{{ from_s = 4000 }}]"), "", false),
        (at_origin.into(), "", false),
        (at_origin.into(), "airspace.pads = true", true),
    ] {
        let mut script = asking(&format!("network.no_fly_zones = [{{ {zone} }}]\n{keys}"));
        assert_eq!(is_wrong(&mut script, 1.0, Outcome::Refused), !is_justified, "{zone} {keys}");
    }
}

#[test]
fn a_closure_justifies_a_refusal_only_if_it_never_ends_and_leaves_no_way_round() {
    for (edge, until, is_justified) in
        [(2, Time::NEVER, true), (2, Time::from_secs(900.0), false), (3, Time::NEVER, false)]
    {
        let closure = Closure { edges: [EdgeId(edge)].into(), from: Time::ZERO, until };
        let mut script = asking("");
        script.note(0.0, SectorId(1), Note::Closed(closure.into()));
        assert_eq!(is_wrong(&mut script, 1.0, Outcome::Refused), !is_justified);
    }
}

#[test]
fn a_time_out_is_justified_by_an_outage_that_left_no_calm() {
    let crashed = |until_s| {
        let mut script = asking("faults = [{ kind = 'crash', target = 'router:1' }]");
        script.note(0.0, RouterId(0), Note::Fault { index: 0, active: true });
        script.note(until_s, RouterId(0), Note::Fault { index: 0, active: false });
        is_wrong(&mut script, 600.0, Outcome::TimedOut)
    };
    assert!(crashed(100.0));
    assert!(!crashed(590.0));
    assert!(!is_wrong(&mut asking(""), 5.0, Outcome::TimedOut));
}

#[test]
fn a_fault_that_hinders_no_booking_justifies_no_time_out() {
    for (keys, is_justified) in [
        ("links.loss = 0.05", false),
        ("links.loss = 0.9", true),
        ("faults = [{ kind = 'wind', wind_mps = [1, 0] }]", false),
        ("faults = [{ kind = 'duplicate' }]", false),
        ("faults = [{ kind = 'loss', nth = 1 }]", false),
        ("faults = [{ kind = 'loss', message = 'land' }]", false),
        ("faults = [{ kind = 'coverage-hole', area = { node = 1, radius_m = 50 } }]", true),
        ("faults = [{ kind = 'coverage-hole', area = { node = 3, radius_m = 50 } }]", false),
    ] {
        assert_eq!(is_wrong(&mut asking(keys), 600.0, Outcome::TimedOut), !is_justified, "{keys}");
    }
}

#[test]
fn only_a_flights_own_lost_messages_justify_its_time_out() {
    for (loser, is_justified) in [(FLIGHT, true), (FlightId(1), false)] {
        let mut script = asking("");
        for secs in (0..600).step_by(10) {
            let message = Box::new(Message::Pending { request: 1 });
            let lost =
                What::Lost { from: RouterId(0).into(), to: loser.into(), loss: Loss::Dropped, message };
            script.event(secs.into(), RouterId(0), lost);
        }
        assert_eq!(is_wrong(&mut script, 600.0, Outcome::TimedOut), !is_justified);
    }
}

#[test]
fn a_cut_link_justifies_a_time_out_once_it_has_struck_and_while_it_lasts() {
    for (aim, is_justified) in [("", true), (", for_s = 100", false), (", flight = 'b'", true)] {
        let mut script = asking(&format!("faults = [{{ kind = 'loss', message = 'commit'{aim} }}]"));
        script.note(1.0, RouterId(0), Note::Touched { index: 0, flight: FlightId(1) });
        assert_eq!(is_wrong(&mut script, 600.0, Outcome::TimedOut), !is_justified, "{aim}");
        assert_eq!(script.judge::<ServiceChecker>().0.unjudged, u64::from(is_justified));
    }
}

#[test]
fn a_clock_justifies_a_time_out_only_if_it_is_wrong_by_more_than_a_hop() {
    for (offset_s, is_justified) in [(0.001, false), (-5.0, true)] {
        let mut script =
            asking(&format!("faults = [{{ kind = 'clock', target = 'snet:1', offset_s = {offset_s} }}]"));
        script.note(0.0, SectorId(0), Note::Fault { index: 0, active: true });
        assert_eq!(is_wrong(&mut script, 600.0, Outcome::TimedOut), !is_justified);
    }
}

#[test]
fn a_flight_that_is_cleared_very_late_or_for_a_very_late_start_was_starved() {
    let findings = |keys, cleared_s: f64, start_s: f64| {
        let mut script = asking(keys);
        let plan = script.plan(start_s, &[0, 2]);
        script.adopt(cleared_s, 0, &plan).findings::<ServiceChecker>().len()
    };
    assert_eq!(findings("", 20.0, 100.0), 0);
    assert_eq!(findings("", 500.0, 501.0), 1);
    assert_eq!(findings("", 1.0, 5000.0), 1);
    assert_eq!(findings("operators = [{ sector = 2, hours = [{ opens_s = 4990 }] }]", 1.0, 5000.0), 0);
}
