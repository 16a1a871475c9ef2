//! Sweeps: every combination of some keys' values, each with the same seeds.
//!
//! A key with its values is a factor. A comparison is a sweep whose last factor is the protocol.

pub mod comparison;
mod grid;
pub mod metrics;
pub mod statistics;

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use unet_airspace::text::InputError;
use unet_sim::scenario::Source;
use unet_sim::{Options, RunError};

pub use self::grid::{Factor, Seeds};
use self::metrics::{Metric, Record};
use self::statistics::Estimate;
use crate::airspaces::AirspaceCache;
use crate::campaign::{self, Campaign, Execution, Finished};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::load::Loaded;
use crate::text::one_line;

/// Runs that share an airspace are neighbours, so a few are enough.
const AIRSPACES_KEPT: usize = 4;

/// What to sweep.
pub struct Design {
    /// The scenario that each combination changes.
    pub base: Source,
    pub factors: Vec<Factor>,
    pub seeds: Vec<u64>,
}

/// A design that has been checked.
/// Runs are numbered with the seed changing fastest, and then the last factor.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Sweep {
    /// The scenario's title.
    pub scenario: String,
    #[serde(rename = "vary")]
    pub factors: Vec<Factor>,
    pub seeds: Vec<u64>,
    /// A hash of every combination's scenario, network and demand.
    inputs: String,
    /// Those of every combination's setup, once each.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub map_warnings: BTreeSet<String>,
}

/// A sweep as `campaign.json` gives it.
#[derive(Deserialize)]
struct Unchecked {
    scenario: String,
    vary: Vec<Factor>,
    seeds: Vec<u64>,
    inputs: String,
    #[serde(default)]
    map_warnings: BTreeSet<String>,
}

impl TryFrom<Unchecked> for Sweep {
    type Error = String;

    fn try_from(
        Unchecked { scenario, vary, seeds, inputs, map_warnings }: Unchecked,
    ) -> Result<Self, String> {
        grid::check(&vary, &seeds)?;
        Ok(Self { scenario, factors: vary, seeds, inputs, map_warnings })
    }
}

/// The runs of one combination of values.
pub struct Combination<'a> {
    /// One for each factor.
    pub values: Vec<&'a str>,
    /// One for each seed.
    pub records: &'a [Record],
}

impl Combination<'_> {
    /// Over the runs that have this metric.
    pub fn estimate(&self, metric: &Metric) -> Option<Estimate> {
        let sample = self.sample(metric);
        if metric.counts_mishaps() { Estimate::of_counts(&sample) } else { Estimate::of_amounts(&sample) }
    }

    fn sample(&self, metric: &Metric) -> Vec<f64> {
        self.records.iter().filter_map(|record| metric.of(record)).collect()
    }

    /// The time in the air of all its runs.
    pub fn flight_hours(&self) -> f64 {
        self.records.iter().map(|record| record.summary.flight_seconds).sum::<f64>() / 3600.0
    }

    /// A count for each flight hour. The hours vary far less than a rare count, and are taken as known.
    pub fn per_flight_hour(&self, metric: &Metric) -> Option<Estimate> {
        let hours = self.flight_hours() / self.records.len() as f64;
        let Estimate { mean, interval } = self.estimate(metric).filter(|_| hours > 0.0)?;
        Some(Estimate { mean: mean / hours, interval: interval.map(|ends| ends.map(|end| end / hours)) })
    }

    pub fn violated(&self) -> usize {
        self.records.iter().filter(|record| !record.held()).count()
    }
}

impl Sweep {
    pub fn combinations<'a>(&'a self, records: &'a [Record]) -> Vec<Combination<'a>> {
        let numbered = records.chunks(self.seeds.len()).zip(0..);
        numbered
            .map(|(records, index)| Combination { values: grid::values(&self.factors, index), records })
            .collect()
    }

    /// The scenario keys that are varied.
    pub fn keys(&self) -> Vec<&str> {
        self.factors.iter().map(|factor| factor.key.as_str()).collect()
    }

    /// Such as "links.loss=0.1, seed 3".
    pub fn describe(&self, run: u64) -> String {
        let (combination, seed) = self.place(run);
        let mut parts = grid::assignments(&self.factors, combination);
        parts.push(format!("seed {seed}"));
        one_line(&parts.join(", "))
    }

    /// A run's combination and seed.
    fn place(&self, run: u64) -> (u64, u64) {
        let seeds = self.seeds.len() as u64;
        (run / seeds, self.seeds[(run % seeds) as usize])
    }
}

impl Campaign for Sweep {
    const COMMAND: &'static str = "sweep";
    type Record = Record;

    fn runs(&self) -> u64 {
        grid::combinations(&self.factors).saturating_mul(self.seeds.len() as u64)
    }

    fn held(record: &Record) -> bool {
        record.held()
    }

    fn places_of(&self, earlier: &Self) -> Option<Vec<u64>> {
        let combinations = grid::combination_places(&self.factors, &earlier.factors)?;
        Some(grid::nested(&combinations, &grid::places(&self.seeds, &earlier.seeds)?, self.seeds.len()))
    }
}

impl AsRef<Sweep> for Sweep {
    fn as_ref(&self) -> &Self {
        self
    }
}

/// Checks every combination, and then runs each with each seed.
pub fn sweep(design: &Design, execution: &Execution, context: &Context) -> Result<Finished<Sweep>> {
    run_as(|sweep| sweep, design, execution, context)
}

/// Runs a sweep as the campaign that `wrap` makes of it.
fn run_as<C: Campaign<Record = Record> + AsRef<Sweep>>(
    wrap: fn(Sweep) -> C,
    design: &Design,
    execution: &Execution,
    context: &Context,
) -> Result<Finished<C>> {
    let sweeper = Sweeper { design, airspaces: AirspaceCache::new(AIRSPACES_KEPT), context };
    let (sweep, warnings) = sweeper.check(&design.factors, &design.seeds)?;
    for warning in warnings {
        context.warn(warning);
    }
    let campaign = wrap(sweep.clone());
    execution.store.grow(&campaign, context, |earlier| {
        let earlier: &Sweep = earlier.as_ref();
        let (again, _) = sweeper.check(&earlier.factors, &earlier.seeds)?;
        Ok(again.inputs == earlier.inputs)
    })?;
    campaign::run(campaign, execution, context, |run, options| sweeper.fly(&sweep, run, options))
}

/// What the runs of a sweep share.
struct Sweeper<'a> {
    design: &'a Design,
    airspaces: AirspaceCache,
    context: &'a Context,
}

impl Sweeper<'_> {
    /// An error says which combination it is of.
    fn load(&self, factors: &[Factor], combination: u64, seed: u64) -> Result<Loaded> {
        let assignments = grid::assignments(factors, combination);
        self.load_with(&assignments, seed).map_err(|mut error| {
            let is_at_fault = |given: &&String| error.file.as_os_str() == format!("--set {given}").as_str();
            match assignments.iter().find(is_at_fault) {
                Some(given) => error.file = given.into(),
                None if assignments.is_empty() => {}
                None => error.cause += &format!(" (with {})", assignments.join(", ")),
            }
            error.into()
        })
    }

    fn load_with(&self, assignments: &[String], seed: u64) -> Result<Loaded, InputError> {
        let mut source = self.design.base.clone().with_seed(seed);
        for assignment in assignments {
            source.set(assignment)?;
        }
        let resolved = source.resolve()?;
        let located = |error| source.locate(error);
        let airspace = self.airspaces.get(&resolved.setup).map_err(located)?;
        unet_sim::validate(&resolved.setup, &airspace, &self.context.protocols).map_err(located)?;
        Ok(Loaded { resolved, airspace })
    }

    /// The sweep of the design's scenario over this grid, and the scenario's warnings.
    fn check(&self, factors: &[Factor], seeds: &[u64]) -> Result<(Sweep, BTreeSet<String>)> {
        grid::check(factors, seeds).map_err(Error::new)?;
        let checking = self.context.monitor.begin("checking every combination");
        let mut scenario = String::new();
        let mut fingerprints = String::new();
        let mut warnings = BTreeSet::new();
        let mut map_warnings = BTreeSet::new();
        let combinations = grid::combinations(factors);
        for combination in 0..combinations {
            let resolved = self.load(factors, combination, seeds[0])?.resolved;
            self.context.check_cancelled()?;
            checking.report(&format!("{} of {combinations}", combination + 1));
            fingerprints += &campaign::fingerprint(&resolved.setup);
            warnings.extend(resolved.warnings);
            map_warnings.extend(resolved.setup.map_warnings);
            scenario = resolved.setup.title;
        }
        let inputs = format!("{:032x}", xxhash_rust::xxh3::xxh3_128(fingerprints.as_bytes()));
        Ok((
            Sweep { scenario, factors: factors.to_vec(), seeds: seeds.to_vec(), inputs, map_warnings },
            warnings,
        ))
    }

    fn fly(&self, sweep: &Sweep, number: u64, options: &Options) -> Result<Record> {
        let (combination, seed) = sweep.place(number);
        let Loaded { resolved, airspace } = self.load(&sweep.factors, combination, seed)?;
        match unet_sim::run(&resolved.setup, &airspace, &self.context.protocols, options, &mut []) {
            Ok(run) => Ok(Record::new(run.summary)),
            Err(RunError::Cancelled) => Err(Error::interrupted()),
            Err(error) => Err(Error::new(format!("run {number} ({}): {error}", sweep.describe(number)))),
        }
    }
}
