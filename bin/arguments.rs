//! The arguments that several commands share.

use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::RangedU64ValueParser;
use unet_lab::campaign::{Execution, Shard, Store};
use unet_lab::load::{self, Loaded};
use unet_lab::program::{DEFAULT_TIMEOUT_S, Programs};
use unet_lab::shrink::Handover;
use unet_lab::sweep::{Design, Factor, Seeds};
use unet_lab::{Context, Error, Result};
use unet_report::files;
use unet_sim::Options;
use unet_sim::scenario::Source;

use crate::scenario;

/// Parses a count from 1 to `most`.
fn count_up_to(most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most)
}

#[derive(Clone, Debug, clap::Args)]
pub struct ScenarioArgs {
    /// A scenario file, or a name that `unet scenarios` lists
    pub scenario: PathBuf,
    /// Change a scenario key, such as links.loss=0.1 or faults.0.at_s=60 (repeatable)
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// The scenario's text, for a caller that has no file. SCENARIO is then only its name
    #[arg(long, hide = true)]
    scenario_text: Option<String>,
}

/// For the commands that take one seed.
#[derive(Clone, Debug, clap::Args)]
pub struct SeededArgs {
    #[command(flatten)]
    pub scenario: ScenarioArgs,
    /// Use this seed instead of the scenario's
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
}

#[derive(Clone, Debug, clap::Args)]
pub struct HostingArgs {
    /// How many ractor actors host the sNets, routers and UAVs; 0 is one each. The result is the same
    #[arg(long, value_name = "N")]
    hosts: Option<usize>,
    /// How many threads the hosts run on. The result is the same
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = count_up_to(256))]
    threads: usize,
}

impl HostingArgs {
    pub fn options(&self) -> Options {
        Options { hosts: self.hosts, threads: self.threads, ..Default::default() }
    }
}

#[derive(Clone, Debug, clap::Args)]
pub struct TraceArgs {
    /// A run.trace, or the folder that holds one
    trace: PathBuf,
}

impl TraceArgs {
    pub fn path(&self) -> PathBuf {
        if self.trace.is_dir() { self.trace.join(files::TRACE) } else { self.trace.clone() }
    }
}

impl ScenarioArgs {
    /// Whether `--set` gives this key.
    pub fn sets(&self, key: &str) -> bool {
        self.set.iter().any(|assignment| assignment.split('=').next().map(str::trim) == Some(key))
    }

    /// The scenario with its overrides.
    pub fn source(&self) -> Result<Source> {
        let mut source = match &self.scenario_text {
            Some(text) => Source::parse(&self.scenario, text)?,
            None => scenario::open(&self.scenario)?,
        };
        for assignment in &self.set {
            source.set(assignment)?;
        }
        Ok(source)
    }
}

impl SeededArgs {
    /// The scenario with its overrides and seed.
    pub fn source(&self) -> Result<Source> {
        let mut source = self.scenario.source()?;
        if let Some(seed) = self.seed {
            source = source.with_seed(seed);
        }
        Ok(source)
    }

    pub fn load(&self, context: &Context) -> Result<Loaded> {
        load::load(&self.source()?, context)
    }
}

#[derive(Clone, Debug, clap::Args)]
pub struct CampaignArgs {
    /// The folder for the results. Each run is stored there as it ends, and the same command resumes
    #[arg(long, value_name = "DIR", default_value = "out")]
    out: PathBuf,
    /// How many runs at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = count_up_to(4096))]
    jobs: Option<usize>,
    /// Do only the I-th of N shares of the runs, counting from 1. `unet merge` joins them
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Discard the runs that the folder holds, and start again
    #[arg(long)]
    fresh: bool,
}

impl CampaignArgs {
    /// `is_result` knows the files that `--fresh` removes.
    pub fn execution(&self, is_result: fn(&Path) -> bool) -> Execution {
        Execution {
            store: Store { folder: self.out.clone(), fresh: self.fresh, is_result },
            jobs: self.jobs.and_then(NonZero::new),
            shard: self.shard,
        }
    }
}

#[derive(Clone, Debug, clap::Args)]
pub struct ShrinkArgs {
    /// The wall time for shrinking a failure. When it is up, the smallest so far is written
    #[arg(long, value_name = "SECONDS", default_value = "120", value_parser = budget)]
    shrink_budget: Duration,
}

fn budget(text: &str) -> Result<Duration, &'static str> {
    let secs = text.parse().ok().filter(|secs| (0.0..=1e6).contains(secs));
    secs.map(Duration::from_secs_f64).ok_or("give a number of seconds from 0 to 1000000")
}

impl ShrinkArgs {
    pub fn handover<'a>(&self, folder: &'a Path) -> Handover<'a> {
        Handover { folder, budget: self.shrink_budget }
    }
}

#[derive(Clone, Debug, clap::Args)]
pub struct SweepArgs {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// A scenario key and the values to give it. With several, every combination is run
    #[arg(long, value_name = "KEY=A,B,C")]
    vary: Vec<Factor>,
    /// The seeds to run each combination with: a range that includes its end, a list, or both, as in 1..7,20
    #[arg(long, default_value = "1..7")]
    seeds: Seeds,
    #[command(flatten)]
    pub campaign: CampaignArgs,
}

impl SweepArgs {
    /// Whether `--set` or `--vary` gives this key.
    pub fn gives(&self, key: &str) -> bool {
        self.scenario.sets(key) || self.vary.iter().any(|factor| factor.key == key)
    }

    pub fn design(&self) -> Result<Design> {
        let base = self.scenario.source()?;
        if self.scenario.sets("seed") {
            let error = Error::new("--set seed: each run has a seed of its own");
            return Err(error.hint("give them with --seeds"));
        }
        Ok(Design { base, factors: self.vary.clone(), seeds: self.seeds.0.clone() })
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Protocols in other languages")]
pub struct ProgramArgs {
    /// Add the protocol NAME, played by this command, such as "mine=python3 mine.py". No shell is used
    /// (repeatable)
    #[arg(long, global = true, value_name = "NAME=COMMAND")]
    program: Vec<String>,
    /// The wall time that a program has for one event
    #[arg(long, global = true, value_name = "SECONDS")]
    #[arg(default_value = DEFAULT_TIMEOUT_S, value_parser = timeout)]
    program_timeout: Duration,
}

fn timeout(text: &str) -> Result<Duration, &'static str> {
    let secs = text.parse().ok().filter(|secs| (0.001..=1e6).contains(secs));
    secs.map(Duration::from_secs_f64).ok_or("give a number of seconds from 0.001 to 1000000")
}

impl From<ProgramArgs> for Programs {
    fn from(args: ProgramArgs) -> Self {
        Self { definitions: args.program, timeout: args.program_timeout, in_process: Vec::new() }
    }
}
