//! `unet record-events`, which `unet explore` starts in order to make a run again in a fresh process.

use std::path::PathBuf;

use unet_lab::{Context, Result, explore};

use crate::exit::Verdict;

#[derive(clap::Args)]
pub struct Args {
    folder: PathBuf,
}

pub fn execute(args: Args, context: &Context) -> Result<Verdict> {
    explore::record_events(&args.folder, context)?;
    Ok(Verdict::Held)
}
