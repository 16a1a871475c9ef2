//! The figures that users define: a protocol's own metrics, and the service to each operator of flights.

use std::collections::BTreeMap;

use unet_actors::columns::OPERATOR;
use unet_protocol::{Aggregate, Outcome};

use super::summary::{FlightOperator, FlightRecord, Summary};
use crate::Flight;

/// The sum and the number of each metric's values.
#[derive(Default)]
pub(super) struct OwnMetrics(BTreeMap<(Aggregate, Box<str>), (f64, u64)>);

impl OwnMetrics {
    pub fn record(&mut self, aggregate: Aggregate, name: &str, value: f64) {
        let (sum, count) = self.0.entry((aggregate, name.into())).or_default();
        *sum += value;
        *count += 1;
    }

    pub fn enter(self, summary: &mut Summary) {
        for ((aggregate, name), (sum, count)) in self.0 {
            match aggregate {
                Aggregate::Total => summary.totals.insert(name.into(), sum),
                Aggregate::Mean => summary.means.insert(name.into(), sum / count as f64),
            };
        }
    }
}

/// In the order of their names.
pub(super) fn flight_operators(flights: &[Flight], records: &[FlightRecord]) -> Vec<FlightOperator> {
    let mut by_name: BTreeMap<String, Vec<_>> = BTreeMap::new();
    for (flight, record) in flights.iter().zip(records) {
        if let Some(operator) = flight.columns.get(OPERATOR) {
            by_name.entry(operator.to_string()).or_default().push((flight, record));
        }
    }
    by_name.into_iter().map(|(name, flights)| service(name, &flights)).collect()
}

fn service(name: String, flights: &[(&Flight, &FlightRecord)]) -> FlightOperator {
    let delays: Vec<_> =
        flights.iter().filter_map(|(flight, record)| Some(record.sta? - flight.eta)).collect();
    let completed = flights.iter().filter(|(_, record)| record.outcome == Some(Outcome::Completed));
    FlightOperator {
        name,
        requested: flights.len() as u64,
        completed: completed.count() as u64,
        mean_delay_s: super::totals::mean_s(&delays),
        max_delay_s: super::totals::max_s(&delays),
    }
}

/// Jain's index of some mean delays: 1 if all are equal, and 1/n if one of n has all the delay.
pub fn fairness(delays_s: impl Iterator<Item = f64>) -> Option<f64> {
    let delays: Vec<f64> = delays_s.collect();
    if delays.len() < 2 {
        return None;
    }
    let sum: f64 = delays.iter().sum();
    let squares: f64 = delays.iter().map(|delay| delay * delay).sum();
    Some(if squares > 0.0 { sum * sum / (delays.len() as f64 * squares) } else { 1.0 })
}
