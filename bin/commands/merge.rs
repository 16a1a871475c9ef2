//! `unet merge`

use std::path::PathBuf;

use super::Verdict;
use super::explore::Exploration;
use crate::campaign::Campaign;
use crate::campaign::merge::Shards;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::sweep::Sweep;
use crate::sweep::comparison::Comparison;
use crate::terminal::one_line;

/// Join the shards of a sweep, comparison or exploration, and write its results
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  unet sweep paper-delays --seeds 1..20 --shard 1/2 --out shards/1
  unet sweep paper-delays --seeds 1..20 --shard 2/2 --out shards/2
  unet merge shards/1 shards/2 --out delays")]
pub struct Args {
    /// The shards' output folders
    #[arg(required = true, value_name = "DIR")]
    shards: Vec<PathBuf>,
    /// The folder for the results
    #[arg(long, value_name = "DIR", default_value = "out")]
    out: PathBuf,
    /// Discard the runs of any other campaign that the folder holds
    #[arg(long)]
    fresh: bool,
}

pub fn execute(args: Args, context: &Context) -> Result<Verdict> {
    let shards = Shards::open(&args.shards)?;
    match shards.command() {
        Sweep::COMMAND => shards.merge::<Sweep>(&args.out, args.fresh, context),
        Comparison::COMMAND => shards.merge::<Comparison>(&args.out, args.fresh, context),
        Exploration::COMMAND => shards.merge::<Exploration>(&args.out, args.fresh, context),
        other => {
            Err(Error::new(format!("cannot merge a campaign of `unet {}`", one_line(other)))
                .hint("upgrade unet"))
        }
    }
}
