//! What one run at one rate shows.

use serde::Serialize;
use unet_protocol::Outcome;
use unet_sim::summary::FlightRecord;
use unet_sim::{Flight, Run, Setup};

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Trial {
    pub rate_per_s: f64,
    pub seed: u64,
    pub sustained: bool,
    /// Starts a second, from the ETA of the request a quarter of the way through to that of the last.
    pub throughput_per_s: f64,
    /// Delay and hovering, over the flights that started.
    pub mean_wait_s: f64,
    pub mean_delay_s: f64,
    pub max_delay_s: f64,
    pub requested: u64,
    pub completed: u64,
    pub refused: u64,
    /// Requests that timed out, or never ended.
    pub unserved: u64,
    /// The first, in words.
    pub violation: Option<String>,
    pub digest: String,
    #[serde(skip)]
    pub separation_checked: bool,
    #[serde(skip)]
    pub(super) mean_flight_s: f64,
    /// The mean delay of each quarter of the requests.
    #[serde(skip)]
    pub(super) delay_by_quarter_s: [f64; 4],
}

impl Trial {
    pub(super) fn new(setup: &Setup, run: Run, rate_per_s: f64, max_wait_s: f64) -> Self {
        let Run { summary, flights: records } = run;
        let count =
            |test: fn(&FlightRecord) -> bool| records.iter().filter(|record| test(record)).count() as u64;
        let started = count(|record| record.sta.is_some()).max(1) as f64;
        let unserved = count(|record| matches!(record.outcome, None | Some(Outcome::TimedOut)));
        let mean_wait_s = summary.mean_delay_s + summary.hover_seconds / started;
        let quarter = |nth: usize| {
            let range = nth * records.len() / 4..(nth + 1) * records.len() / 4;
            mean_delay_s(&setup.flights[range.clone()], &records[range])
        };
        Self {
            rate_per_s,
            seed: summary.seed,
            sustained: summary.completed() > 0 && unserved == 0 && mean_wait_s <= max_wait_s,
            throughput_per_s: throughput_per_s(&setup.flights, &records),
            mean_wait_s,
            mean_delay_s: summary.mean_delay_s,
            max_delay_s: summary.max_delay_s,
            requested: summary.requested,
            completed: summary.completed(),
            refused: count(|record| record.outcome == Some(Outcome::Refused)),
            unserved,
            violation: summary.violations.first().map(|violation| violation.message.clone()),
            separation_checked: summary.separation_checked,
            mean_flight_s: summary.flight_seconds / started,
            delay_by_quarter_s: [0, 1, 2, 3].map(quarter),
            digest: summary.digest,
        }
    }

    /// Why it is not sustained, in words.
    pub(super) fn shortfall(&self) -> String {
        if self.unserved > 0 {
            format!("{} of {} requests timed out", self.unserved, self.requested)
        } else if self.completed == 0 {
            format!("no flight was completed, and {} of {} were refused", self.refused, self.requested)
        } else {
            format!("flights waited {:.1} s on average", self.mean_wait_s)
        }
    }
}

/// The first quarter is left out, since it meets an empty network.
fn throughput_per_s(flights: &[Flight], records: &[FlightRecord]) -> f64 {
    let from = flights[flights.len() / 4].eta;
    let until = flights[flights.len() - 1].eta;
    let starts = records.iter().filter_map(|record| record.sta).filter(|&sta| from < sta && sta <= until);
    starts.count() as f64 / (until - from).secs().max(1e-6)
}

fn mean_delay_s(flights: &[Flight], records: &[FlightRecord]) -> f64 {
    let delays = flights.iter().zip(records).filter_map(|(flight, record)| Some(record.sta? - flight.eta));
    let delays_s: Vec<f64> = delays.map(|delay| delay.secs()).collect();
    delays_s.iter().sum::<f64>() / delays_s.len().max(1) as f64
}
