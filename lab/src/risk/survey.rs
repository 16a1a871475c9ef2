//! Flying a scenario with several seeds, and sampling the encounters of each.
//!
//! One seed draws one demand and one set of faults. The spread between seeds holds both their variation and
//! the sampling error, so bounds made from it are for the scenario, and not for one day of it.

use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;

use serde::Serialize;
use unet_airspace::Airspace;
use unet_protocol::mix;
use unet_sim::encounters::{
    Encounters, Expectation, FixTiming, Hazard, Responses, Tracker, without_gps_error,
};
use unet_sim::scenario::{Scenario, Source};
use unet_sim::summary::Summary;
use unet_sim::{Options, Setup};

use super::rate::{self, Rate};
use super::{Observed, omissions};
use crate::airspaces::AirspaceCache;
use crate::context::Context;
use crate::error::Result;

pub(super) const MOST_RUNS: u32 = 100_000;
/// Unless told how many, it starts with the first number of runs, and doubles them up to the second.
const RUNS: [usize; 2] = [8, 256];
/// It stops once each upper bound is within this factor of its estimate, or before it has done more work than
/// drawing this many GPS fixes.
const NARROW: f64 = 1.2;
const MOST_WORK: u64 = 120_000_000;
/// An actor's input is as much work as this many fixes.
const WORK_OF_AN_INPUT: u64 = 7;

/// One seed's run without GPS error, and what the error is expected to do to it.
pub(super) struct SampledRun {
    pub summary: Summary,
    pub losses: Expectation,
    pub collisions: Expectation,
    fingerprint: u64,
    draws_types: bool,
}

/// A run with the scenario's own seed, GPS error and all.
pub(super) struct PlainRun {
    pub summary: Summary,
    /// How far from its plan a UAV raises an alarm.
    pub tolerance_m: f64,
}

impl PlainRun {
    pub fn observed(&self) -> Observed {
        let run = &self.summary;
        Observed { losses: run.separation_losses, collisions: run.collisions, alarms: run.alarms }
    }
}

pub(super) struct Survey {
    pub scenario: Scenario,
    pub runs: Vec<SampledRun>,
}

/// What a scenario comes to with one margin. Counts and times are means over the runs.
#[derive(Clone, Debug, Serialize)]
pub struct Figures {
    pub margin_m: f64,
    pub losses: Rate,
    pub collisions: Rate,
    pub flight_hours: f64,
    pub requested: f64,
    pub completed: f64,
    pub mean_delay_s: f64,
    pub mean_time_to_arrival_s: Option<f64>,
}

impl Survey {
    fn mean(&self, of: fn(&Summary) -> Option<f64>) -> Option<f64> {
        let values: Vec<f64> = self.runs.iter().filter_map(|run| of(&run.summary)).collect();
        (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
    }

    /// `None` if nothing flew.
    pub fn figures(&self) -> Option<Figures> {
        let flight_hours = self.mean(|run| Some(run.flight_seconds / 3600.0)).filter(|&hours| hours > 0.0)?;
        let rate = |hazard, of: fn(&SampledRun) -> &Expectation| {
            let runs: Vec<_> = self.runs.iter().map(of).collect();
            Rate::of(&runs, self.unseen(hazard), flight_hours)
        };
        Some(Figures {
            margin_m: self.scenario.airspace.margin_m,
            losses: rate(Hazard::Loss, |run| &run.losses),
            collisions: rate(Hazard::Collision, |run| &run.collisions),
            flight_hours,
            requested: self.mean(|run| Some(run.requested as f64))?,
            completed: self.mean(|run| Some(run.completed() as f64))?,
            mean_delay_s: self.mean(|run| (run.peak_airborne > 0).then_some(run.mean_delay_s))?,
            mean_time_to_arrival_s: self.mean(|run| run.mean_time_to_arrival_s),
        })
    }

    /// The chance of the hazard in an encounter that another seed might have, and none of these had.
    fn unseen(&self, hazard: Hazard) -> rate::Unseen {
        let differs = |run: &SampledRun| run.draws_types || run.fingerprint != self.runs[0].fingerprint;
        match (omissions::worst_sigma_m(&self.scenario), omissions::is_disturbed(&self.scenario)) {
            (0.0, false) => rate::Unseen::Impossible,
            // Only the noise is sampled. What faults and gusts may do is bounded by plain counting.
            (_, true) => rate::Unseen::Chance(1.0),
            (sigma_m, _) if self.runs.iter().any(differs) => {
                rate::Unseen::Chance(hazard.chance_when_closest(&self.scenario.airspace, sigma_m))
            }
            _ => rate::Unseen::Chance(0.0),
        }
    }

    fn is_worth_doubling(&self) -> bool {
        let work = |run: &SampledRun| {
            run.summary.events * WORK_OF_AN_INPUT + run.losses.fixes + run.collisions.fixes
        };
        let is_wide = |rate: &Rate| rate.per_run_high > NARROW * rate.per_run || rate.lacks_samples();
        self.runs.len() < RUNS[1]
            && 2 * self.runs.iter().map(work).sum::<u64>() <= MOST_WORK
            && self.figures().is_some_and(|figures| is_wide(&figures.losses) || is_wide(&figures.collisions))
    }
}

/// What the surveys of one scenario share.
pub(super) struct Surveyor<'a> {
    source: &'a Source,
    seed: u64,
    jobs: usize,
    airspaces: AirspaceCache,
    responses: Responses,
    context: &'a Context,
}

impl<'a> Surveyor<'a> {
    pub fn new(source: &'a Source, seed: u64, jobs: Option<NonZero<usize>>, context: &'a Context) -> Self {
        let jobs = jobs.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZero::get);
        Self {
            source,
            seed,
            jobs,
            airspaces: AirspaceCache::new(1),
            responses: Responses::default(),
            context,
        }
    }

    fn options(&self) -> Options {
        Options { hosts: Some(1), cancel: Some(self.context.cancel_flag()), ..Options::default() }
    }

    /// As `unet run` does.
    pub fn fly_plainly(&self, setup: &Setup, air: &Arc<Airspace>) -> Result<PlainRun> {
        let _flying = self.context.monitor.begin("flying a plain run");
        let run = unet_sim::run(setup, air, &self.context.protocols, &self.options(), &mut [])?;
        Ok(PlainRun { summary: run.summary, tolerance_m: unet_sim::rules(setup, air).tolerance_m() })
    }

    /// The setup of the nth run, with the scenario's margin or this one. The first run has the scenario's
    /// seed. The others' are scattered, so that the surveys of two seeds share no run.
    pub fn load(&self, margin_m: Option<f64>, nth: usize) -> Result<(Setup, Arc<Airspace>)> {
        let seed = if nth == 0 { self.seed } else { mix(self.seed, nth as u64) >> 32 };
        let mut source = self.source.clone().with_seed(seed);
        if let Some(margin_m) = margin_m {
            source.set(&format!("airspace.margin_m={margin_m}"))?;
        }
        let setup = source.resolve()?.setup;
        let located = |error| source.locate(error);
        let air = self.airspaces.get(&setup).map_err(located)?;
        unet_sim::validate(&setup, &air, &self.context.protocols).map_err(located)?;
        Ok((setup, air))
    }

    pub fn survey(&self, margin_m: Option<f64>, runs: Option<u32>) -> Result<Survey> {
        let mut survey = Survey { scenario: self.load(margin_m, 0)?.0.scenario, runs: Vec::new() };
        self.extend(&mut survey, margin_m, runs.map_or(RUNS[0], |runs| runs as usize))?;
        while runs.is_none() && survey.is_worth_doubling() {
            let doubled = 2 * survey.runs.len();
            self.extend(&mut survey, margin_m, doubled)?;
        }
        Ok(survey)
    }

    /// Adds runs until there are `total`.
    fn extend(&self, survey: &mut Survey, margin_m: Option<f64>, total: usize) -> Result<()> {
        let done = survey.runs.len();
        let unit = if margin_m.is_some() { "runs with another margin" } else { "runs" };
        let task = self.context.monitor.begin_counted(done as u64, total as u64, unit);
        let next = AtomicUsize::new(done);
        let mut results = Vec::new();
        thread::scope(|scope| {
            let (sender, finished) = mpsc::channel();
            for sender in vec![sender; self.jobs.min(total - done)] {
                let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                scope.spawn(move || {
                    for nth in numbers.take_while(|&nth| nth < total) {
                        sender.send((nth, self.sample(margin_m, nth))).expect("the receiver waits");
                    }
                });
            }
            for (nth, result) in finished {
                if result.is_err() {
                    next.store(total, Ordering::Relaxed);
                }
                results.push((nth, result));
                task.advance();
            }
        });
        results.sort_by_key(|(nth, _)| *nth);
        for (_, result) in results {
            survey.runs.push(result?);
        }
        Ok(())
    }

    fn sample(&self, margin_m: Option<f64>, nth: usize) -> Result<SampledRun> {
        let (setup, air) = self.load(margin_m, nth)?;
        let mut tracker = Tracker::default();
        let protocols = &self.context.protocols;
        let run =
            unet_sim::run(&without_gps_error(&setup), &air, protocols, &self.options(), &mut [&mut tracker]);
        let summary = run?.summary;
        let cancel = self.context.cancel_flag();
        let timing = FixTiming::Drawn { seed: self.seed, turn: nth };
        let encounters = Encounters::new(&setup, &air, tracker, timing, &self.responses, &cancel);
        let has_types = setup.scenario.fleet.types.len() > 1;
        Ok(SampledRun {
            summary,
            losses: encounters.expect(Hazard::Loss)?,
            collisions: encounters.expect(Hazard::Collision)?,
            fingerprint: encounters.fingerprint(),
            draws_types: has_types && setup.flights.iter().any(|flight| flight.uav_type.is_none()),
        })
    }
}
