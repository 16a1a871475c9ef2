use glam::DVec3;

use super::*;
use crate::checkers::tests::Script;

const SQUARE: &str = "outline_m = [[100, -50], [200, -50], [200, 50], [100, 50]]";

/// When a UAV that flies straight for 100 s, with no position logged on the way, is first in a zone.
fn entry_s(zone: &str, from: [f64; 3], to: [f64; 3]) -> Option<f64> {
    let mut script = Script::new(&format!("network.no_fly_zones = [{{ name = 'park', {zone} }}]"));
    script.moved(0.0, 0, from.into()).moved(100.0, 0, to.into());
    let found = script.findings::<GeozoneChecker>();
    assert!(found.iter().all(|finding| finding.what == "was in the geozone \"park\""));
    found.first().map(|finding| (finding.at.secs() * 10.0).round() / 10.0)
}

fn eastwards(zone: &str, y: f64, z: f64) -> Option<f64> {
    entry_s(zone, [0.0, y, z], [400.0, y, z])
}

#[test]
fn an_entry_is_found_between_logged_positions() {
    assert_eq!(eastwards(SQUARE, 49.98, 40.0), Some(25.0));
    assert_eq!(eastwards(SQUARE, 50.02, 40.0), None);
    let circle = "centre_m = [200, 0], radius_m = 50";
    assert_eq!(eastwards(circle, 30.0, 40.0), Some(40.0));
    assert_eq!(eastwards(circle, 50.02, 40.0), None);
}

#[test]
fn a_uav_may_pass_under_over_or_in_a_hole() {
    let band = format!("{SQUARE}, lower_m = 50, upper_m = 60");
    for (z, entry) in [(49.9, None), (50.1, Some(25.0)), (59.9, Some(25.0)), (60.1, None)] {
        assert_eq!(eastwards(&band, 0.0, z), entry, "{z}");
    }
    assert_eq!(entry_s(&band, [150.0, 0.0, 0.0], [150.0, 0.0, 200.0]), Some(25.0));
    assert_eq!(eastwards(&format!("{SQUARE}, lower_m = 0"), 0.0, -2.0), Some(25.0));
    let ring = format!("{SQUARE}, holes_m = [[[120, -20], [180, -20], [180, 20], [120, 20]]]");
    assert_eq!(entry_s(&ring, [130.0, 0.0, 40.0], [170.0, 0.0, 40.0]), None);
    assert_eq!(entry_s(&ring, [130.0, 0.0, 40.0], [230.0, 0.0, 40.0]), Some(50.0));
}

#[test]
fn only_the_time_in_force_counts() {
    for (spell, entry) in [
        ("until_s = 24", None),
        ("until_s = 26", Some(25.0)),
        ("from_s = 40", Some(40.0)),
        ("from_s = 51", None),
    ] {
        assert_eq!(eastwards(&format!("{SQUARE}, spells = [{{ {spell} }}]"), 0.0, 40.0), entry, "{spell}");
    }
}

#[test]
fn each_flight_is_reported_once_for_each_zone() {
    let mut script = Script::new(&format!("network.no_fly_zones = [{{ {SQUARE} }}]"));
    let plan = script.plan(0.0, &[0, 2]);
    script.fly(0, &plan, 0.0, DVec3::ZERO).fly(1, &plan, 9.0, DVec3::ZERO).fly(
        2,
        &plan,
        0.0,
        DVec3::Y * 99.0,
    );
    let flights: Vec<_> =
        script.findings::<GeozoneChecker>().iter().map(|found| found.flights[0].0).collect();
    assert_eq!(flights, [0, 1]);
}
