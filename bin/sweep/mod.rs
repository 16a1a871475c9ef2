//! Sweeps: every combination of some keys' values, each with the same seeds. A comparison is one over protocols.

pub mod comparison;
pub mod figures;
mod grid;
pub mod printed;
pub mod statistics;
mod tables;

use std::collections::BTreeSet;
use std::path::Path;

use serde::{Deserialize, Serialize};
use unet_airspace::text::InputError;
use unet_sim::scenario::Source;
use unet_sim::{Options, RunError};

use self::figures::{Figure, Record};
pub use self::grid::{Axis, Seeds};
use self::statistics::Estimate;
use crate::arguments::ScenarioArgs;
use crate::campaign::{self, Airspaces, Campaign, CampaignArgs};
use crate::commands::Verdict;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::output::Folder;
use crate::progress;
use crate::terminal::{self, one_line};

pub const RUNS: &str = "runs.csv";
pub const MEANS: &str = "means.csv";
pub const DIFFERENCES: &str = "differences.csv";
/// Every result that a sweep or comparison may write, but for its figures.
const FILES: [&str; 4] = [RUNS, MEANS, DIFFERENCES, crate::results::REPORT];
const MOST_RUNS: u64 = 1_000_000;

#[derive(Clone, Debug, clap::Args)]
pub struct SweepArgs {
    #[command(flatten)]
    pub scenario: ScenarioArgs,
    /// A scenario key and the values to give it. With several, every combination is run
    #[arg(long, value_name = "KEY=A,B,C")]
    pub vary: Vec<Axis>,
    /// The seeds to run each combination with: a range that includes its end, a list, or both, as in 1..7,20
    #[arg(long, default_value = "1..7")]
    pub seeds: Seeds,
    #[command(flatten)]
    pub campaign: CampaignArgs,
}

/// Runs are numbered with the seed changing fastest, and then the last axis.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "grid::Unchecked")]
pub struct Sweep {
    /// The scenario's title.
    pub scenario: String,
    #[serde(rename = "vary")]
    pub axes: Vec<Axis>,
    pub seeds: Vec<u64>,
    /// A hash of every combination's scenario, network and demand.
    inputs: String,
}

/// The runs of one combination of values.
pub struct Cell<'a> {
    /// One for each axis.
    pub values: Vec<&'a str>,
    /// One for each seed.
    pub records: &'a [Record],
}

impl Cell<'_> {
    /// Over the runs that have this figure.
    pub fn estimate(&self, figure: &Figure) -> Option<Estimate> {
        Estimate::of(self.records.iter().filter_map(figure.of))
    }

    pub fn violated(&self) -> usize {
        self.records.iter().filter(|record| !record.held()).count()
    }
}

impl Sweep {
    pub fn cells<'a>(&'a self, records: &'a [Record]) -> Vec<Cell<'a>> {
        let cell = |(records, index)| Cell { values: grid::values(&self.axes, index), records };
        records.chunks(self.seeds.len()).zip(0..).map(cell).collect()
    }

    /// Such as "links.loss=0.1, seed 3".
    pub fn describe(&self, run: u64) -> String {
        let (cell, seed) = self.place(run);
        let mut parts = grid::assignments(&self.axes, cell);
        parts.push(format!("seed {seed}"));
        one_line(&parts.join(", "))
    }

    /// A run's cell and seed.
    fn place(&self, run: u64) -> (u64, u64) {
        let seeds = self.seeds.len() as u64;
        (run / seeds, self.seeds[(run % seeds) as usize])
    }

    /// Stages the results that a sweep and a comparison share. Further files belong here, and in [`FILES`].
    fn stage(&self, cells: &[Cell<'_>], out: &Path) -> Result<Folder> {
        let folder = Folder::stage(out)?;
        folder.write(RUNS, |out| tables::runs(out, self, cells))?;
        folder.write(MEANS, |out| tables::means(out, self, cells))?;
        Ok(folder)
    }

    /// Moves the staged results in, and prints the verdict above `table`.
    fn publish(&self, folder: Folder, records: &[Record], table: &str, out: &Path) -> Result<Verdict> {
        folder.commit(Self::writes)?;
        let written: Vec<&str> = FILES.into_iter().filter(|name| out.join(name).is_file()).collect();
        let seeds = terminal::counted(self.seeds.len(), "seed");
        terminal::print(format!(
            "{}\n\n{table}\n{}: means over {seeds}, ± the 95% confidence interval.\nWrote {} in {}.",
            printed::verdict(self, records),
            one_line(&self.scenario),
            written.join(", "),
            out.display()
        ))?;
        Ok(Verdict::of(records.iter().all(Record::held)))
    }
}

impl Campaign for Sweep {
    const COMMAND: &'static str = "sweep";
    type Record = Record;

    fn runs(&self) -> u64 {
        grid::cells(&self.axes).saturating_mul(self.seeds.len() as u64)
    }

    fn held(record: &Record) -> bool {
        record.held()
    }

    fn writes(name: &str) -> bool {
        FILES.contains(&name) || crate::report::grid::is_figure(name)
    }

    fn conclude(&self, records: &[Record], out: &Path, _: &Context) -> Result<Verdict> {
        let cells = self.cells(records);
        let folder = self.stage(&cells, out)?;
        crate::report::grid::write(&folder, Self::COMMAND, self, records)?;
        self.publish(folder, records, &printed::means(self, &cells), out)
    }
}

/// Checks every combination, and then runs them as the campaign that `wrap` makes of the sweep.
pub fn execute<C: Campaign<Record = Record>>(
    args: &SweepArgs,
    context: &Context,
    wrap: impl FnOnce(Sweep) -> C,
) -> Result<Verdict> {
    let bench =
        Bench { base: args.scenario.source()?, axes: &args.vary, airspaces: Airspaces::default(), context };
    if args.scenario.sets("seed") {
        return Err(Error::new("--set seed: each run has a seed of its own").hint("give them with --seeds"));
    }
    let sweep = bench.check(&args.seeds.0)?;
    campaign::run(&wrap(sweep.clone()), &args.campaign, context, |run, options| {
        bench.fly(&sweep, run, options)
    })
}

/// What the runs of a sweep share.
struct Bench<'a> {
    base: Source,
    axes: &'a [Axis],
    airspaces: Airspaces,
    context: &'a Context,
}

impl Bench<'_> {
    /// Loads a cell with a seed, as far as its airspace.
    fn load(&self, cell: u64, seed: u64) -> Result<crate::arguments::Ready> {
        let assignments = grid::assignments(self.axes, cell);
        let load = || {
            let mut source = self.base.clone().with_seed(seed);
            assignments.iter().try_for_each(|assignment| source.set(assignment))?;
            let resolved = source.resolve()?;
            let airspace = self.airspaces.get(&resolved.setup).map_err(|error| source.locate(error))?;
            unet_sim::validate(&resolved.setup, &airspace, &self.context.protocols)
                .map_err(|error| source.locate(error))?;
            Ok(crate::arguments::Ready { resolved, airspace })
        };
        load().map_err(|mut error: InputError| {
            match assignments.iter().find(|given| error.file.as_os_str() == format!("--set {given}").as_str())
            {
                Some(given) => error.file = given.into(),
                None if assignments.is_empty() => {}
                None => error.cause += &format!(" (with {})", assignments.join(", ")),
            }
            error.into()
        })
    }

    fn check(&self, seeds: &[u64]) -> Result<Sweep> {
        grid::check(self.axes, seeds).map_err(Error::new)?;
        let spinner = progress::spinner("checking every combination");
        let (mut scenario, mut fingerprints, mut warnings) = (String::new(), String::new(), BTreeSet::new());
        for cell in 0..grid::cells(self.axes) {
            let resolved = self.load(cell, seeds[0])?.resolved;
            fingerprints += &campaign::fingerprint(&resolved.setup);
            warnings.extend(resolved.warnings);
            scenario = resolved.setup.title;
        }
        drop(spinner);
        warnings.iter().for_each(|warning| terminal::note(format!("warning: {warning}")));
        let inputs = format!("{:032x}", xxhash_rust::xxh3::xxh3_128(fingerprints.as_bytes()));
        Ok(Sweep { scenario, axes: self.axes.to_vec(), seeds: seeds.to_vec(), inputs })
    }

    fn fly(&self, sweep: &Sweep, run: u64, options: &Options) -> Result<Record> {
        let (cell, seed) = sweep.place(run);
        let ready = self.load(cell, seed)?;
        match unet_sim::run(&ready.resolved.setup, &ready.airspace, &self.context.protocols, options, &mut [])
        {
            Ok(flown) => Ok(Record::new(flown.summary)),
            Err(RunError::Cancelled) => Err(Error::interrupted()),
            Err(error) => Err(Error::new(format!("run {run} ({}): {error}", sweep.describe(run)))),
        }
    }
}
