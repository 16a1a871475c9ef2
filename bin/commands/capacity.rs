//! `unet capacity`

use std::num::NonZero;
use std::path::PathBuf;

use unet_lab::capacity::{self, DEFAULT_MAX_WAIT_S, Plan};
use unet_lab::sweep::Seeds;
use unet_lab::{Context, Result};
use unet_report::{files, results, summaries};

use crate::arguments::ScenarioArgs;
use crate::exit::Verdict;
use crate::terminal;

/// Find the highest rate of requests that a scenario sustains, and the places that limit it
#[derive(clap::Args)]
#[command(after_help = "\
A rate is sustained if no request times out and flights wait no longer than --max-wait on average.
Each run has 2000 requests, or the scenario's number if that is more. --set demand.flights=N makes it N.

Examples:
  unet capacity paper-flown
  unet capacity paper-flown --set airspace.junctions=flat --max-wait 60 --out flat
  unet capacity mine.toml --set demand.flights=500 --seeds 1..3 --json")]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// The longest that flights may wait on average, on the ground and hovering
    #[arg(long, value_name = "SECONDS", default_value_t = DEFAULT_MAX_WAIT_S, value_parser = max_wait)]
    max_wait: f64,
    /// The seeds to search with, such as 1..10 [default: the scenario's and the next four]
    #[arg(long)]
    seeds: Option<Seeds>,
    /// How many runs at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    jobs: Option<u16>,
    /// The folder for the results. Those of an earlier search in it are replaced
    #[arg(long, value_name = "DIR", default_value = "out")]
    out: PathBuf,
    /// Print capacity.json, and nothing else
    #[arg(long)]
    json: bool,
}

fn max_wait(text: &str) -> Result<f64, &'static str> {
    let secs = text.parse().ok().filter(|secs| (0.01..=1e6).contains(secs));
    secs.ok_or("give a number of seconds from 0.01 to 1000000")
}

pub fn execute(args: Args, context: &Context) -> Result<Verdict> {
    let plan = Plan {
        max_wait_s: args.max_wait,
        seeds: args.seeds.map(|seeds| seeds.0),
        jobs: args.jobs.and_then(|jobs| NonZero::new(jobs.into())),
    };
    let source = args.scenario.source()?;
    results::capacity::check_folder(&args.out, context)?;
    let capacity = capacity::measure(&source, &plan, context)?;
    results::capacity::write(&capacity, &args.out, context)?;
    if args.json {
        terminal::print_json(&capacity)?;
    } else {
        let written = summaries::written(&files::OF_CAPACITY, &args.out);
        terminal::print(format!("{}{:12}{written}", summaries::capacity::text(&capacity), "wrote"))?;
    }
    Ok(Verdict::of(capacity.held()))
}
