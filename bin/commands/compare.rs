//! `unet compare`

use super::Verdict;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::sweep::comparison::{Comparison, KEY};
use crate::sweep::{self, Axis, SweepArgs};

/// Run negotiation protocols on the same demand and faults, and tabulate how they differ
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  unet compare paper-flown --set router.count=3 --out protocols
  unet compare paper-flown --protocols hold-commit,optimistic --vary links.loss=0,0.2 --seeds 1..20")]
pub struct Args {
    #[command(flatten)]
    sweep: SweepArgs,
    /// The protocols; the first is the baseline [default: all but the broken/ ones]
    #[arg(long, value_name = "A,B,C", value_delimiter = ',')]
    protocols: Vec<String>,
}

pub fn execute(Args { mut sweep, mut protocols }: Args, context: &Context) -> Result<Verdict> {
    if sweep.scenario.sets(KEY) || sweep.vary.iter().any(|axis| axis.key == KEY) {
        return Err(
            Error::new(format!("{KEY} is what is being compared")).hint("name them with --protocols A,B")
        );
    }
    if protocols.is_empty() {
        let sound = context.protocols.names().filter(|name| !name.starts_with("broken/"));
        protocols = sound.map(String::from).collect();
    }
    let values: Vec<String> = protocols.iter().map(|name| name.trim().to_owned()).collect();
    if values.iter().any(String::is_empty) {
        return Err(Error::new("--protocols: a name is empty").hint("`unet protocols` lists them"));
    }
    sweep.vary.push(Axis { key: KEY.into(), values });
    sweep::execute(&sweep, context, Comparison)
}
