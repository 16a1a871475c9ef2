//! The three real protocols, under faults.

use unet::{Protocols, Scenario, Summary};

use crate::sandbox::project;

/// Flies each protocol. Every property must hold, and no booking may be left behind.
fn fly(scenario: &Scenario, check: impl Fn(&Summary) -> bool) {
    for protocol in ["hold-commit", "chain", "optimistic"] {
        let scenario = scenario.clone().set("router.protocol", protocol).unwrap();
        let summary = scenario.run(&Protocols::builtin()).unwrap();
        assert_eq!(summary.violations, [], "{protocol}");
        assert_eq!((summary.bookings_left, summary.bookings_unused), (0, 0), "{protocol}");
        assert!(check(&summary), "{protocol}: {summary:?}");
    }
}

#[test]
fn flights_are_booked_and_rerouted_under_every_kind_of_fault() {
    let scenario = Scenario::open(project("tests/protocols/crowded.toml")).unwrap();
    fly(&scenario, |summary| {
        summary.completed() + summary.emergency_landings == 150
            && summary.reroutes > 0
            && summary.crashes == 3
    });
}

#[test]
fn a_priority_flight_displaces_a_booking_in_two_sectors() {
    let scenario = Scenario::open(project("tests/protocols/displaced.toml")).unwrap();
    fly(&scenario, |summary| summary.completed() == 2 && summary.displaced == 1);
}

/// The two flights are 20 s apart on one route, so they are relevant to each other and do not conflict.
#[test]
fn an_optimistic_write_fails_if_it_has_not_seen_a_relevant_booking_even_after_a_crash() {
    let scenario = Scenario::open(project("tests/protocols/unseen.toml")).unwrap();
    let retries = |protocol| {
        let summary =
            scenario.clone().set("router.protocol", protocol).unwrap().run(&Protocols::builtin()).unwrap();
        assert_eq!((summary.completed(), summary.crashes, summary.max_delay_s), (2, 1, 0.0));
        summary.retries
    };
    assert_eq!((retries("optimistic"), retries("chain")), (1, 0));
}

#[test]
fn the_library_explains_bad_input() {
    let error = Scenario::parse("network.preset = 'paper'").unwrap().set("router.protocol", "chian").unwrap();
    let error = error.run(&Protocols::builtin()).unwrap_err().to_string();
    assert!(error.contains("did you mean `chain`?"), "{error}");
}
