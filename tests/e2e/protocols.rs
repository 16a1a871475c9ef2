//! The three real protocols, under faults.

use serde_json::Value;

use crate::sandbox::Sandbox;

const REAL: [&str; 3] = ["hold-commit", "chain", "optimistic"];

/// Flies `paper-flown` with four routers. Every property must hold, and no booking may be left behind.
fn fly(protocol: &str, flights: u32, settings: &[&str]) -> Value {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command(&format!(
        "run paper-flown --json --no-trace --no-report --set router.count=4 --set router.protocol={protocol} \
         --set demand.flights={flights}"
    ));
    settings.iter().for_each(|setting| drop(command.args(["--set", setting])));
    let summary = crate::sandbox::finish(0, &mut command).json();
    assert_eq!(
        (&summary["bookings_left"], &summary["bookings_unused"]),
        (&0.into(), &0.into()),
        "{protocol}"
    );
    summary
}

#[test]
fn every_flight_is_booked_although_a_fifth_of_the_messages_is_lost() {
    for protocol in REAL {
        let summary = fly(protocol, 150, &["links.loss=0.2", "links.duplicate=0.1", "links.jitter_ms=40"]);
        assert_eq!(summary["outcomes"]["completed"], 150, "{protocol}");
    }
}
