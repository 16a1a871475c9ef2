//! `unet risk`

use std::num::NonZero;
use std::path::PathBuf;

use unet_lab::risk::{self, Plan, Target};
use unet_lab::{Context, Result};
use unet_report::{files, results, summaries};

use crate::arguments::SeededArgs;
use crate::exit::Verdict;
use crate::terminal;

/// Estimate the losses of separation and collisions that GPS error causes, however rare
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  unet risk paper-flown --set gps.sigma_m=1 --set airspace.margin_m=3 --out risk
  unet risk paper-flown --set gps.sigma_m=1 --target-collisions 1e-9

Exit status: 0 it was estimated, 1 no margin meets the target, 2 bad input.")]
pub struct Args {
    #[command(flatten)]
    scenario: SeededArgs,
    /// The folder for the results
    #[arg(long, value_name = "DIR", default_value = "out")]
    out: PathBuf,
    /// Print the results as JSON, and nothing else
    #[arg(long)]
    json: bool,
    /// Find the least margin with at most this many losses of separation per flight hour
    #[arg(long, value_name = "RATE")]
    target_losses: Option<f64>,
    /// Find the least margin with at most this many collisions per flight hour
    #[arg(long, value_name = "RATE")]
    target_collisions: Option<f64>,
    /// How many seeds to fly [default: 8, and more if they are quick and the bounds are wide]
    #[arg(long, value_name = "N")]
    runs: Option<u32>,
    /// How many runs at once. The result is the same [default: one for each core]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZero<u8>>,
}

pub fn execute(args: Args, context: &Context) -> Result<Verdict> {
    let target = Target { losses: args.target_losses, collisions: args.target_collisions };
    let plan = Plan { runs: args.runs, jobs: args.jobs.map(NonZero::from), target };
    let source = args.scenario.source()?;
    results::risk::check_folder(&args.out)?;
    let risk = risk::assess(&source, &plan, context)?;
    results::risk::write(&risk, &args.out, context)?;
    if args.json {
        terminal::print_json(&risk)?;
    } else {
        let written = summaries::written(&files::OF_RISK, &args.out);
        terminal::print(format!("{}\nWrote {written}.", summaries::risk::text(&risk)))?;
    }
    Ok(Verdict::of(risk.can_meet_target()))
}
