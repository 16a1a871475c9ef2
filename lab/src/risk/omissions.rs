//! What an estimate leaves out, to be said beside it.

use serde::Serialize;
use unet_sim::scenario::Scenario;
use unet_sim::summary::Property;

use super::Observed;
use super::survey::{Figures, PlainRun, Survey};
use crate::text::counted;

/// A report is off its plan by the difference of two errors, which stays within this many deviations of one.
const ALARM_SIGMAS: f64 = 9.0;
const FAULTS_NAMED: usize = 3;

#[derive(Clone, Debug, Serialize)]
pub struct Omission {
    /// `model` for the one that every estimate has.
    pub kind: &'static str,
    pub text: String,
}

impl Omission {
    /// Whether it comes from something in this scenario.
    pub fn is_particular(&self) -> bool {
        self.kind != "model"
    }
}

/// The greatest GPS error that a UAV may have.
pub(super) fn worst_sigma_m(scenario: &Scenario) -> f64 {
    let own = scenario.gps.sigma_m;
    let types = scenario.fleet.types.iter().map(|kind| kind.gps_sigma_m.unwrap_or(own));
    types.fold(own, f64::max)
}

/// Whether anything but GPS noise can take a UAV off its plan.
pub(super) fn is_disturbed(scenario: &Scenario) -> bool {
    [faults, gusts, batteries].iter().any(|omission| omission(scenario).is_some())
}

pub(super) fn list(survey: &Survey, figures: &Figures, plain: &PlainRun) -> Vec<Omission> {
    let scenario = &survey.scenario;
    let observed = plain.observed();
    let model = "It covers only pairs of this scenario's UAVs, whose GPS errors are normal and independent. \
                 Real errors have heavier tails. Other aircraft, obstacles, people on the ground and \
                 failures that the scenario does not list are left out.";
    let texts = [
        ("no-gps-error", no_gps_error(scenario)),
        ("disagreement", disagreement(survey, figures, observed)),
        ("faults", faults(scenario)),
        ("gusts", gusts(scenario)),
        ("batteries", batteries(scenario)),
        ("alarms", alarms(scenario, observed, plain.tolerance_m)),
        ("violations", violations(survey)),
        ("unflown", unflown(figures)),
        ("model", Some(model.into())),
    ];
    texts.into_iter().filter_map(|(kind, text)| Some(Omission { kind, text: text? })).collect()
}

fn no_gps_error(scenario: &Scenario) -> Option<String> {
    let text = "The scenario has no GPS error, so these figures say nothing of it. Set gps.sigma_m.";
    (worst_sigma_m(scenario) == 0.0).then(|| text.into())
}

/// Whether the plain run had more than a Poisson count with the estimated mean has one time in a thousand.
fn disagreement(survey: &Survey, figures: &Figures, observed: Observed) -> Option<String> {
    let exceeds =
        |count: u64, mean: f64| count as f64 > mean + 5.0 * mean.sqrt() + if mean > 1e-3 { 2.0 } else { 0.0 };
    let same_seed = &survey.runs[0];
    let losses = figures.losses.per_run_high.max(same_seed.losses.pairs);
    let collisions = figures.collisions.per_run_high.max(same_seed.collisions.pairs);
    (exceeds(observed.losses, losses) || exceeds(observed.collisions, collisions)).then(|| {
        format!(
            "A plain run had more than the estimate explains (losses: {}, collisions: {}). What is left out \
             matters here: count with `unet sweep` instead.",
            observed.losses, observed.collisions
        )
    })
}

fn faults(scenario: &Scenario) -> Option<String> {
    let moving = scenario.faults.iter().enumerate().filter(|(_, spec)| spec.fault().moves_uavs());
    let mut names: Vec<String> = moving.map(|(index, spec)| spec.describe(index)).collect();
    if names.len() > FAULTS_NAMED {
        let more = names.split_off(FAULTS_NAMED).len();
        names.push(format!("{more} more"));
    }
    (!names.is_empty()).then(|| {
        format!(
            "Faults take UAVs off their plans: {}. They count only as they fell in the runs flown. Their \
             rarer effects are left out, so the risk may be far higher.",
            names.join(", ")
        )
    })
}

fn gusts(scenario: &Scenario) -> Option<String> {
    let text = "Gusts count only as they blew in the runs flown. Their rarer extremes are left out, and so \
                is their claim on the acceleration that corrects GPS error. The risk may be far higher.";
    (scenario.weather.gust_mps > 0.0).then(|| text.into())
}

fn batteries(scenario: &Scenario) -> Option<String> {
    let fleet = &scenario.fleet;
    let text = "Batteries can run low. The energy that correcting GPS error takes is left out, and with it \
                any unbooked landing that it causes.";
    (fleet.battery_wh.is_some() || fleet.types.iter().any(|kind| kind.battery_wh.is_some()))
        .then(|| text.into())
}

fn alarms(scenario: &Scenario, observed: Observed, tolerance_m: f64) -> Option<String> {
    (tolerance_m < ALARM_SIGMAS * worst_sigma_m(scenario)).then(|| {
        format!(
            "Alarms are on, with a tolerance of {tolerance_m} m. The reroutes, landings and delays that GPS \
             error causes through them are left out. A plain run had {}.",
            counted(observed.alarms, "alarm")
        )
    })
}

fn violations(survey: &Survey) -> Option<String> {
    let mut violated = survey.runs.iter().filter_map(|run| Some((run, run.summary.violations.first()?)));
    let (run, first) = violated.next()?;
    let counts = if first.property == Property::Separation { " Those losses are counted." } else { "" };
    Some(format!(
        "Even without GPS error, {} of {} violated a property. With seed {}: {}.{counts}",
        violated.count() + 1,
        counted(survey.runs.len(), "run"),
        run.summary.seed,
        first.message,
    ))
}

fn unflown(figures: &Figures) -> Option<String> {
    let Figures { completed, requested, .. } = figures;
    (completed < requested).then(|| {
        format!(
            "Only {completed:.1} of {requested} requests were completed in a run. The rest add little risk."
        )
    })
}
