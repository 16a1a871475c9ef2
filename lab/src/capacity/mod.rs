//! The highest rate of requests that a scenario sustains. `docs/capacity.md` gives the method.

mod demand;
mod estimate;
mod ladder;
mod trial;

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZero;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;
use serde::Serialize;
use unet_airspace::Airspace;
use unet_sim::delays::{Bottleneck, ByCause, DelayTotals, Delays};
use unet_sim::faults::inside_envelope;
use unet_sim::scenario::Source;
use unet_sim::{Options, RunError};

use self::demand::Demand;
use self::estimate::Bracket;
use self::ladder::{Limit, RUNGS_PER_DOUBLING};
pub use self::trial::Trial;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::load::Loaded;
use crate::monitor::Task;

pub const DEFAULT_MAX_WAIT_S: f64 = 30.0;
const DEFAULT_SEEDS: u64 = 5;
const BOTTLENECKS_LISTED: usize = 50;
/// At a request every 17 minutes, flights hardly meet.
const LOWEST_RATE_PER_S: f64 = 1e-3;
/// The rungs, counted from the first seed's limit, that are flown only to draw the curves: from a quarter of
/// that rate to twice it.
const CURVE: [i32; 5] = [8, 4, -3, -8, -16];

pub struct Plan {
    /// The longest that flights may wait on average, on the ground and hovering.
    pub max_wait_s: f64,
    /// `None` is the scenario's seed and the next four.
    pub seeds: Option<Vec<u64>>,
    /// How many runs at once. `None` is one for each core. It does not change the result.
    pub jobs: Option<NonZero<usize>>,
}

impl Default for Plan {
    fn default() -> Self {
        Self { max_wait_s: DEFAULT_MAX_WAIT_S, seeds: None, jobs: None }
    }
}

/// `capacity.json`.
#[derive(Serialize)]
pub struct Capacity {
    pub scenario: String,
    pub overrides: Vec<String>,
    pub protocol: String,
    pub release: String,
    /// The requests in each run.
    pub flights: usize,
    pub max_wait_s: f64,
    pub rate_per_s: f64,
    /// The ends of its 95% interval.
    pub rate_low_per_s: f64,
    pub rate_high_per_s: f64,
    /// False if the runs were too short for their queues to settle, so that a lasting demand must be lower.
    pub settled: bool,
    /// The rate counts the requests that were refused, which are this share of it.
    pub refused_share: f64,
    pub seeds: Vec<SeedRate>,
    /// This and the bottlenecks are added up over each seed's first run that is not sustained.
    pub delay_shares: ByCause<f64>,
    /// The worst first.
    pub bottlenecks: Vec<Bottleneck>,
    /// By seed, and then by rate.
    pub runs: Vec<Trial>,
    pub remarks: Vec<String>,
    #[serde(skip)]
    pub map_warnings: Vec<String>,
    #[serde(skip)]
    pub airspace: Arc<Airspace>,
}

#[derive(Serialize)]
pub struct SeedRate {
    pub seed: u64,
    pub rate_per_s: f64,
}

impl Capacity {
    /// Whether every checked property held in every run.
    pub fn held(&self) -> bool {
        self.runs.iter().all(|run| run.violation.is_none())
    }
}

pub fn measure(source: &Source, plan: &Plan, context: &Context) -> Result<Capacity> {
    let Loaded { resolved, airspace } = demand::load(source, context)?;
    let base = resolved.setup;
    let seeds = seeds(plan, base.scenario.seed)?;
    let demand = Demand::new(source, &base)?;
    let lowest = ladder::nearest_rung(demand.lowest_rate_per_s().max(LOWEST_RATE_PER_S));
    let search = Search {
        // At the top, all the requests come within about a second.
        rungs: lowest..=ladder::nearest_rung(demand.flights as f64),
        demand: &demand,
        airspace: &airspace,
        max_wait_s: plan.max_wait_s,
        context,
        flown: Mutex::default(),
        task: Mutex::new(context.monitor.begin("searching")),
    };
    let limits = search.limits(&seeds, plan.jobs)?;
    let flown = search.finish();

    let run = |seed: u64, rung: i32| &flown[&(seed, rung)];
    let bracket = |(&seed, &rung)| Bracket { below: &run(seed, rung).0, above: &run(seed, rung + 1).0 };
    let brackets: Vec<_> = seeds.iter().zip(&limits).map(bracket).collect();
    let [rate_low_per_s, rate_per_s, rate_high_per_s] =
        estimate::rate_and_interval(&brackets, plan.max_wait_s);
    let mut delays = run(seeds[0], limits[0] + 1).1.clone();
    for (&seed, &rung) in seeds.iter().zip(&limits).skip(1) {
        delays.add_run(&run(seed, rung + 1).1);
    }
    let seed_rate = |bracket: &Bracket<'_>| SeedRate {
        seed: bracket.below.seed,
        rate_per_s: bracket.rate_per_s(plan.max_wait_s),
    };
    let unsettled = estimate::unsettled(&brackets);
    let settled = unsettled.is_none();
    let mut remarks = Vec::from_iter(unsettled);
    remarks.extend(estimate::remarks(&brackets, delays.shares()));
    if !inside_envelope(&base.scenario) {
        remarks.push("The scenario is outside the envelope within which separation is guaranteed.".into());
    }
    if demand.is_listed() {
        remarks
            .push("The scenario's own trips were repeated, in a random order and at a steady rate.".into());
    }
    let bottlenecks = delays.bottlenecks(airspace.graph()).take(BOTTLENECKS_LISTED).collect();
    Ok(Capacity {
        scenario: base.title.clone(),
        overrides: base.overrides.clone(),
        protocol: base.scenario.router.protocol.clone(),
        release: unet_sim::RELEASE.into(),
        flights: demand.flights,
        max_wait_s: plan.max_wait_s,
        rate_per_s,
        rate_low_per_s,
        rate_high_per_s,
        settled,
        refused_share: estimate::refused_share(&brackets),
        seeds: brackets.iter().map(seed_rate).collect(),
        delay_shares: delays.shares(),
        bottlenecks,
        runs: flown.values().map(|(trial, _)| trial.clone()).collect(),
        remarks,
        map_warnings: base.map_warnings.clone(),
        airspace,
    })
}

fn seeds(plan: &Plan, own: u64) -> Result<Vec<u64>> {
    let following = || (0..DEFAULT_SEEDS).map(|step| own.wrapping_add(step)).collect();
    let seeds = plan.seeds.clone().unwrap_or_else(following);
    if seeds.len() < 2 || BTreeSet::from_iter(&seeds).len() < seeds.len() {
        let error = Error::new("--seeds: an interval needs two seeds or more, and none twice");
        return Err(error.hint("write a range such as 1..5"));
    }
    Ok(seeds)
}

/// Each run, by its seed and rung.
type Flown = BTreeMap<(u64, i32), (Trial, DelayTotals)>;

struct Search<'a> {
    demand: &'a Demand<'a>,
    airspace: &'a Arc<Airspace>,
    rungs: RangeInclusive<i32>,
    max_wait_s: f64,
    context: &'a Context,
    flown: Mutex<Flown>,
    task: Mutex<Box<dyn Task>>,
}

impl Search<'_> {
    /// Each seed's last sustained rung. The first seed finds the region, and the others start from its limit.
    fn limits(&self, seeds: &[u64], jobs: Option<NonZero<usize>>) -> Result<Vec<i32>> {
        let start = self.demand.own_rate_per_s().map_or(0, ladder::nearest_rung);
        let first = self.limit(seeds[0], start, RUNGS_PER_DOUBLING)?;
        let curve = CURVE.map(|step| first + step);
        let for_curve = |&rung: &i32| self.is_sustained(seeds[0], rung);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs.map_or(0, NonZero::get)).build();
        let pool = pool.map_err(|error| Error::new(format!("cannot start the threads: {error}")))?;
        let (others, curve): (Vec<_>, Vec<_>) = pool.join(
            || seeds[1..].par_iter().map(|&seed| self.limit(seed, first, 1)).collect(),
            || curve.par_iter().filter(|rung| self.rungs.contains(rung)).map(for_curve).collect(),
        );
        let limits = [Ok(first)].into_iter().chain(others).collect::<Result<_>>()?;
        curve.into_iter().collect::<Result<Vec<_>>>()?;
        Ok(limits)
    }

    fn limit(&self, seed: u64, start: i32, stride: i32) -> Result<i32> {
        let limit =
            ladder::find_limit(self.rungs.clone(), start, stride, |rung| self.is_sustained(seed, rung))?;
        let trial = |rung: &i32| self.flown()[&(seed, *rung)].0.clone();
        match limit {
            Limit::After(rung) => Ok(rung),
            Limit::BelowAll => {
                let lowest = trial(self.rungs.start());
                let (rate, cause) = (lowest.rate_per_s, lowest.shortfall());
                let message = format!("no rate is sustained: at {rate} a second, with seed {seed}, {cause}");
                Err(Error::new(message)
                    .hint("`unet run` says why flights wait; --max-wait allows them longer"))
            }
            Limit::AboveAll => {
                let Trial { requested, refused, mean_wait_s, .. } = trial(self.rungs.end());
                let mut message = format!(
                    "the runs are too short to find a limit: {requested} requests at once wait only \
                     {mean_wait_s:.1} s on average"
                );
                if refused > 0 {
                    message += &format!(", and {refused} are refused");
                }
                Err(Error::new(message).hint("raise demand.flights, or lower --max-wait"))
            }
        }
    }

    /// Flies a seed at a rate, unless that is done already.
    fn is_sustained(&self, seed: u64, rung: i32) -> Result<bool> {
        if let Some((trial, _)) = self.flown().get(&(seed, rung)) {
            return Ok(trial.sustained);
        }
        self.context.check_cancelled()?;
        let rate_per_s = ladder::rate_per_s(rung);
        let status = format!("run {}, seed {seed} at {rate_per_s} a second", self.flown().len() + 1);
        self.task.lock().unwrap_or_else(PoisonError::into_inner).report(&status);
        let setup = self.demand.at(rate_per_s, seed)?;
        let options =
            Options { hosts: Some(1), cancel: Some(self.context.cancel_flag()), ..Default::default() };
        let mut delays = Delays::new(&setup, self.airspace);
        let run = unet_sim::run(&setup, self.airspace, &self.context.protocols, &options, &mut [&mut delays]);
        let run = run.map_err(|error| match error {
            RunError::Cancelled => Error::interrupted(),
            error => Error::new(format!("seed {seed} at {rate_per_s} a second: {error}")),
        })?;
        let trial = Trial::new(&setup, run, rate_per_s, self.max_wait_s);
        let sustained = trial.sustained;
        self.flown().insert((seed, rung), (trial, delays.finish()));
        Ok(sustained)
    }

    fn flown(&self) -> std::sync::MutexGuard<'_, Flown> {
        self.flown.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn finish(self) -> Flown {
        self.flown.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}
