//! `unet sweep`

use super::Verdict;
use crate::context::Context;
use crate::error::Result;
use crate::sweep::{self, SweepArgs};

/// Run every combination of some keys' values over several seeds, and tabulate the means
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  unet sweep paper-flown --vary links.loss=0,0.1,0.2 --seeds 1..7 --out loss
  unet sweep paper-delays --vary airspace.t_min_s=2,5 --vary demand.arrival_probability=0.1,0.3,0.5")]
pub struct Args {
    #[command(flatten)]
    sweep: SweepArgs,
}

pub fn execute(args: Args, context: &Context) -> Result<Verdict> {
    sweep::execute(&args.sweep, context, |sweep| sweep)
}
