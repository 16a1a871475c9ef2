//! The end of a run: its verdict, totals and averages.

use unet_protocol::{Outcome, Span};

use super::summary::{Property, Run};
use super::{Metrics, own, violations};
use crate::checkers::Judgement;
use crate::scenario::faults::inside_envelope;

pub(super) fn mean_s(spans: &[Span]) -> Option<f64> {
    (!spans.is_empty()).then(|| spans.iter().map(|span| span.secs()).sum::<f64>() / spans.len() as f64)
}

pub(super) fn max_s(spans: &[Span]) -> Option<f64> {
    spans.iter().max().map(|span| span.secs())
}

impl Metrics {
    pub fn finish(mut self, judgement: Judgement) -> Run {
        self.enter_verdict(judgement);
        self.add_up_flights();
        let scenario = &self.config.setup.scenario;
        let mut summary = self.summary;
        summary.mean_time_to_detect_s = mean_s(&self.alarms.times_to_detect);
        // An sNet that is down for good can release nothing, and its book is in nobody's way.
        summary.bookings_left = self.books.left(|sector| !self.outages.is_down(self.runners.of(sector)));
        summary.bookings_unused = self.books.unused();

        self.own.enter(&mut summary);
        summary.flight_operators = own::flight_operators(&self.config.setup.flights, &self.records);
        // An operator with no start has no delay, and an index without it would call its starving fair.
        let delays_s: Option<Vec<_>> =
            summary.flight_operators.iter().map(|operator| operator.mean_delay_s).collect();
        summary.operator_fairness = own::fairness(delays_s.into_iter().flatten());

        summary.inside_envelope = inside_envelope(scenario);
        summary.faults = self.attribution.counts(scenario);
        Run { summary, flights: self.records }
    }

    fn enter_verdict(&mut self, Judgement { checked, findings, measures }: Judgement) {
        self.list_closure_entries(measures.closure_entries);

        let summary = &mut self.summary;
        summary.separation_checked = checked.contains(&Property::Separation);
        summary.min_separation_m = measures.min_separation_m;
        summary.unjudged_flights = measures.unjudged_flights;
        summary.unjudged_entries = measures.unjudged_entries;
        let collision_m = self.config.setup.scenario.airspace.collision_m;
        for (_, loss) in findings.iter().filter(|(property, _)| *property == Property::Separation) {
            summary.separation_losses += 1;
            summary.collisions += u64::from(loss.distance_m < Some(collision_m));
        }
        summary.violations = violations::list(&self.config, &self.attribution, &findings);
        summary.checked = checked;
    }

    fn add_up_flights(&mut self) {
        let summary = &mut self.summary;
        summary.requested = self.records.len() as u64;
        summary.outcomes.insert(Outcome::Completed.name().into(), 0);
        let mut delays = Vec::new();
        let mut times_to_arrival = Vec::new();
        let mut negotiations = Vec::new();
        for (record, flight) in self.records.iter().zip(&self.config.setup.flights) {
            if let Some(outcome) = record.outcome {
                *summary.outcomes.entry(outcome.name().into()).or_default() += 1;
            }
            if let Some(sta) = record.sta {
                delays.push(sta - flight.eta);
            }
            if let (Some(Outcome::Completed), Some(arrival)) = (record.outcome, record.arrival) {
                times_to_arrival.push(arrival - flight.eta);
            }
            if let Some(negotiation) = record.negotiation {
                negotiations.push(negotiation);
            }
            summary.energy_wh += record.energy_wh;
        }
        summary.mean_delay_s = mean_s(&delays).unwrap_or(0.0);
        summary.max_delay_s = max_s(&delays).unwrap_or(0.0);
        summary.mean_time_to_arrival_s = mean_s(&times_to_arrival);
        summary.mean_negotiation_s = mean_s(&negotiations);
        summary.max_negotiation_s = max_s(&negotiations);
    }
}
