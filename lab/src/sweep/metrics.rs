//! What is kept of each run, and the metrics that tables give of it.

use std::borrow::Cow;
use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use unet_protocol::{Outcome, is_plain_name};
use unet_sim::summary::{Summary, fairness};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    /// With its first violation only, and without the lists of sNets, operators and closure entries.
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
        summary.flight_operators.clear();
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

/// Jain's index of the routers' mean delays.
pub(crate) fn router_fairness(summary: &Summary) -> Option<f64> {
    let routers = summary.routers.iter().filter(|router| router.flights > 0);
    fairness(routers.map(|router| router.mean_delay_s))
}

/// A column of `runs.csv`.
#[derive(Clone)]
pub struct Metric {
    pub name: Cow<'static, str>,
    /// `None` for a protocol's own, which is read by its name.
    read: Option<fn(&Record) -> Option<f64>>,
}

/// What the names of a protocol's own metrics start with, as columns.
const TOTALS: &str = "totals.";
const MEANS: &str = "means.";

/// Whether a column is a protocol's own metric.
pub fn is_own(name: &str) -> bool {
    name.strip_prefix(TOTALS).or(name.strip_prefix(MEANS)).is_some_and(is_plain_name)
}

/// The protocols' own metrics that any of these runs has.
pub fn own<'a>(records: impl IntoIterator<Item = &'a Record>) -> Vec<Metric> {
    let mut names = BTreeSet::new();
    for Record { summary, .. } in records {
        names.extend(summary.totals.keys().map(|name| format!("{TOTALS}{name}")));
        names.extend(summary.means.keys().map(|name| format!("{MEANS}{name}")));
    }
    names
        .into_iter()
        .filter(|name| is_own(name))
        .map(|name| Metric { name: name.into(), read: None })
        .collect()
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
    const fn new(name: &'static str, read: fn(&Record) -> Option<f64>) -> Self {
        Self { name: Cow::Borrowed(name), read: Some(read) }
    }

    /// `None` if the run has nothing to measure. A total that nothing was added to is 0.
    pub fn of(&self, record: &Record) -> Option<f64> {
        match (self.read, self.name.strip_prefix(TOTALS)) {
            (Some(read), _) => read(record),
            (None, Some(name)) => Some(record.summary.totals.get(name).copied().unwrap_or(0.0)),
            (None, None) => record.summary.means.get(self.name.strip_prefix(MEANS)?).copied(),
        }
    }

    pub(super) fn counts_mishaps(&self) -> bool {
        MISHAPS.contains(&&*self.name)
    }
}

/// The metrics with these names, in this order.
pub fn named(names: &[&str]) -> Vec<Metric> {
    let find =
        |name: &&str| ALL.iter().find(|metric| metric.name == *name).expect("the metric is listed").clone();
    names.iter().map(find).collect()
}

/// A field of the summary, under its own name.
macro_rules! field {
    ($name:ident) => {
        Metric::new(stringify!($name), |run| Some(run.summary.$name as f64))
    };
    ($name:ident?) => {
        Metric::new(stringify!($name), |run| run.summary.$name)
    };
}

/// Scripts may count columns, so a new one goes last.
pub const ALL: &[Metric] = &[
    field!(requested),
    Metric::new("completed", |run| run.ended(Outcome::Completed)),
    Metric::new("refused", |run| run.ended(Outcome::Refused)),
    Metric::new("timed_out", |run| run.ended(Outcome::TimedOut)),
    Metric::new("diverted", |run| run.ended(Outcome::Diverted)),
    Metric::new("forced_landing", |run| run.ended(Outcome::ForcedLanding)),
    Metric::new("rogue", |run| run.ended(Outcome::Rogue)),
    Metric::new("max_delay_s", |run| run.if_flown(run.summary.max_delay_s)),
    Metric::new("mean_delay_s", |run| run.if_flown(run.summary.mean_delay_s)),
    field!(mean_time_to_arrival_s?),
    field!(min_separation_m?),
    Metric::new("separation_losses", |run| run.if_checked(run.summary.separation_losses)),
    Metric::new("collisions", |run| run.if_checked(run.summary.collisions)),
    Metric::new("violations", |run| Some(run.violations as f64)),
    field!(mean_negotiation_s?),
    field!(max_negotiation_s?),
    field!(retries),
    Metric::new("router_fairness", Record::fairness),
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
    Metric::new("closure_entries", |run| Some(run.closure_entries as f64)),
    field!(hover_seconds),
    field!(battery_swaps),
    Metric::new("off_target", |run| run.ended(Outcome::OffTarget)),
    field!(max_height_m?),
    field!(operator_fairness?),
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
