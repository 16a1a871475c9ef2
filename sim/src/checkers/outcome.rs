//! Every request ends in exactly one outcome, and that outcome is true.

use unet_protocol::{FlightId, Outcome, Time};

use super::Finding;
use crate::Flight;
use crate::summary::{FlightRecord, Property};

#[derive(Default)]
pub(crate) struct Outcomes {
    findings: Vec<Finding>,
}

impl Outcomes {
    /// `record` is the flight's so far, as the world saw it.
    pub fn ended(
        &mut self,
        now: Time,
        id: FlightId,
        flight: &Flight,
        record: &FlightRecord,
        outcome: Outcome,
    ) {
        let grounded = matches!(outcome, Outcome::Refused | Outcome::TimedOut);
        let ends = (record.route.first().copied(), record.route.last().copied());
        let what = match record.outcome {
            Some(first) => format!("ended twice: {}, then {}", first.name(), outcome.name()),
            None if grounded && record.sta.is_some() => {
                format!("ended as {} although it had started", outcome.name())
            }
            None if !grounded && record.arrival.is_none() => {
                format!("ended as {} without having flown and come down", outcome.name())
            }
            None if outcome == Outcome::Completed && ends != (flight.origin, flight.destination) => {
                "ended as completed without flying from its origin to its destination".into()
            }
            None => return,
        };
        self.findings.push(Finding::new(Property::Outcome, &[id], now, None, what));
    }

    pub fn finish(mut self, now: Time, records: &[FlightRecord]) -> Vec<Finding> {
        let open = records.iter().zip(0..).filter(|(record, _)| record.outcome.is_none());
        self.findings.extend(open.map(|(_, index)| {
            Finding::new(
                Property::Outcome,
                &[FlightId(index)],
                now,
                None,
                "had no outcome when the run ended",
            )
        }));
        self.findings
    }
}

#[cfg(test)]
mod tests {
    use unet_protocol::NodeId;

    use super::*;

    #[test]
    fn a_missing_repeated_or_false_outcome_is_found() {
        let flight = Flight { origin: Some(NodeId(0)), destination: Some(NodeId(1)), ..Default::default() };
        let flown = FlightRecord {
            sta: Some(Time::ZERO),
            arrival: Some(Time::ZERO),
            route: vec![NodeId(0), NodeId(1)],
            ..Default::default()
        };
        let found = |record: FlightRecord, outcome| {
            let mut checker = Outcomes::default();
            checker.ended(Time::ZERO, FlightId(0), &flight, &record, outcome);
            checker.finish(Time::ZERO, &[]).len()
        };
        assert_eq!(found(flown.clone(), Outcome::Completed), 0);
        assert_eq!(found(flown.clone(), Outcome::Refused), 1);
        assert_eq!(
            found(FlightRecord { outcome: Some(Outcome::Completed), ..flown.clone() }, Outcome::Completed),
            1
        );
        assert_eq!(found(FlightRecord { arrival: None, ..flown.clone() }, Outcome::Completed), 1);
        assert_eq!(
            found(FlightRecord { route: vec![NodeId(0), NodeId(2)], ..flown.clone() }, Outcome::Completed),
            1
        );
        assert_eq!(Outcomes::default().finish(Time::ZERO, &[flown]).len(), 1);
    }
}
