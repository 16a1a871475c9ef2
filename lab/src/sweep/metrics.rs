//! What is kept of each run, and the metrics that tables give of it.

use serde::{Deserialize, Serialize};
use unet_protocol::Outcome;
use unet_sim::summary::Summary;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    /// With its first violation only, and without the lists of sNets and closure entries.
    pub summary: Summary,
    pub violations: u64,
    pub closure_entries: u64,
}

impl Record {
    pub fn new(mut summary: Summary) -> Self {
        let violations = summary.violations.len() as u64;
        let closure_entries = summary.closure_entries.len() as u64;
        summary.violations.truncate(1);
        summary.closure_entries.clear();
        summary.snets.clear();
        Self { summary, violations, closure_entries }
    }

    pub fn held(&self) -> bool {
        self.summary.held()
    }

    fn ended(&self, outcome: Outcome) -> Option<f64> {
        Some(self.summary.outcomes.get(outcome.name()).copied().unwrap_or(0) as f64)
    }

    /// A run whose separation was not checked has no count of losses, which is not a count of none.
    fn if_checked(&self, count: u64) -> Option<f64> {
        self.summary.separation_checked.then_some(count as f64)
    }

    /// Likewise, a run in which nothing flew has no delay.
    fn if_flown(&self, delay_s: f64) -> Option<f64> {
        (self.summary.peak_airborne > 0).then_some(delay_s)
    }

    fn fairness(&self) -> Option<f64> {
        router_fairness(&self.summary)
    }
}

/// Jain's index of the routers' mean delays:
/// 1 if all are equal, 1/n if one of n routers has all the delay.
pub(crate) fn router_fairness(summary: &Summary) -> Option<f64> {
    let routers = summary.routers.iter().filter(|router| router.flights > 0);
    let delays: Vec<f64> = routers.map(|router| router.mean_delay_s).collect();
    if delays.len() < 2 {
        return None;
    }
    let sum: f64 = delays.iter().sum();
    let squares: f64 = delays.iter().map(|delay| delay * delay).sum();
    Some(if squares > 0.0 { sum * sum / (delays.len() as f64 * squares) } else { 1.0 })
}

/// A column of `runs.csv`.
#[derive(Clone, Copy)]
pub struct Metric {
    pub name: &'static str,
    /// `None` if the run has nothing to measure.
    pub of: fn(&Record) -> Option<f64>,
}

/// The metrics that count mishaps, of which a sweep may see few or none.
const MISHAPS: [&str; 17] = [
    "refused",
    "timed_out",
    "diverted",
    "forced_landing",
    "rogue",
    "off_target",
    "separation_losses",
    "collisions",
    "violations",
    "emergency_landings",
    "site_overflows",
    "links_lost",
    "silences",
    "alarms",
    "false_alarms",
    "undetected",
    "closure_entries",
];

impl Metric {
    pub(super) fn counts_mishaps(&self) -> bool {
        MISHAPS.contains(&self.name)
    }
}

/// The metrics with these names, in this order.
pub fn named(names: &[&str]) -> Vec<Metric> {
    let find = |name: &&str| *ALL.iter().find(|metric| metric.name == *name).expect("the metric is listed");
    names.iter().map(find).collect()
}

/// A field of the summary, under its own name.
macro_rules! field {
    ($name:ident) => {
        Metric { name: stringify!($name), of: |run| Some(run.summary.$name as f64) }
    };
    ($name:ident?) => {
        Metric { name: stringify!($name), of: |run| run.summary.$name }
    };
}

/// Scripts may count columns, so a new one goes last.
pub const ALL: &[Metric] = &[
    field!(requested),
    Metric { name: "completed", of: |run| run.ended(Outcome::Completed) },
    Metric { name: "refused", of: |run| run.ended(Outcome::Refused) },
    Metric { name: "timed_out", of: |run| run.ended(Outcome::TimedOut) },
    Metric { name: "diverted", of: |run| run.ended(Outcome::Diverted) },
    Metric { name: "forced_landing", of: |run| run.ended(Outcome::ForcedLanding) },
    Metric { name: "rogue", of: |run| run.ended(Outcome::Rogue) },
    Metric { name: "max_delay_s", of: |run| run.if_flown(run.summary.max_delay_s) },
    Metric { name: "mean_delay_s", of: |run| run.if_flown(run.summary.mean_delay_s) },
    field!(mean_time_to_arrival_s?),
    field!(min_separation_m?),
    Metric { name: "separation_losses", of: |run| run.if_checked(run.summary.separation_losses) },
    Metric { name: "collisions", of: |run| run.if_checked(run.summary.collisions) },
    Metric { name: "violations", of: |run| Some(run.violations as f64) },
    field!(mean_negotiation_s?),
    field!(max_negotiation_s?),
    field!(retries),
    Metric { name: "router_fairness", of: Record::fairness },
    field!(messages),
    field!(negotiation_messages),
    field!(messages_lost),
    field!(messages_duplicated),
    field!(handoffs),
    field!(events),
    field!(flight_seconds),
    field!(peak_airborne),
    field!(duration_s),
    field!(energy_wh),
    field!(reroutes),
    field!(rebookings),
    field!(displaced),
    field!(emergency_landings),
    field!(site_overflows),
    field!(links_lost),
    field!(crashes),
    field!(silences),
    field!(alarms),
    field!(false_alarms),
    field!(undetected),
    field!(mean_time_to_detect_s?),
    field!(bookings_left),
    field!(bookings_unused),
    Metric { name: "closure_entries", of: |run| Some(run.closure_entries as f64) },
    field!(hover_seconds),
    field!(battery_swaps),
    Metric { name: "off_target", of: |run| run.ended(Outcome::OffTarget) },
    field!(max_height_m?),
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_mishap_is_a_metric() {
        assert_eq!(ALL.iter().filter(|metric| metric.counts_mishaps()).count(), MISHAPS.len());
    }

    #[test]
    fn fairness_falls_as_one_router_takes_the_delay() {
        let fairness = |delays: &[f64]| {
            let routers =
                delays.iter().map(|delay| serde_json::json!({ "flights": 1, "mean_delay_s": delay }));
            let summary = serde_json::json!({ "routers": routers.collect::<Vec<_>>() });
            Record::new(serde_json::from_value(summary).unwrap()).fairness()
        };
        assert_eq!(fairness(&[5.0]), None);
        assert_eq!(fairness(&[0.0, 0.0]), Some(1.0));
        assert_eq!(fairness(&[3.0, 3.0, 3.0]), Some(1.0));
        assert_eq!(fairness(&[8.0, 0.0, 0.0, 0.0]), Some(0.25));
    }
}
