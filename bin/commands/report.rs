//! `unet report`

use std::path::PathBuf;

use unet_sim::trace::{FeedError, Reader};

use super::Verdict;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::report::Report;
use crate::results::{self, verdict};
use crate::{output, progress, terminal};

/// Build a run's report.html from its trace, without flying it again
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  unet report out
  unet report out/run.trace --out talk.html")]
pub struct Args {
    /// A run's output folder, or its run.trace
    run: PathBuf,
    /// The page to write [default: report.html beside the trace]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub fn execute(args: Args, context: &Context) -> Result<Verdict> {
    let trace = if args.run.is_dir() { args.run.join(results::TRACE) } else { args.run };
    let page = match args.out {
        Some(folder) if folder.is_dir() => folder.join(results::REPORT),
        Some(file) => file,
        None => trace.with_file_name(results::REPORT),
    };
    let spinner = progress::spinner("reading the trace");
    let reader = Reader::open(&trace)?;
    if page.canonicalize().ok() == trace.canonicalize().ok() {
        return Err(Error::writing(&page, "it is the trace itself"));
    }
    let setup = reader.setup().clone();
    let air =
        unet_sim::airspace(&setup).map_err(|error| Error::new(format!("{}: {error}", trace.display())))?;
    let mut report = Report::new(&setup, &air, &std::env::temp_dir());
    let run = reader.feed(&mut [&mut report]).map_err(|error| match error {
        FeedError::Trace(error) => error.into(),
        FeedError::Observer(cause) => Error::writing(&page, cause),
    })?;
    context.carry_on()?;
    output::file(&page, |out| report.write(out, &run.summary))?;
    drop(spinner);
    terminal::print(format!("{}\nwrote {}", verdict::headline(&setup, &run.summary), page.display()))?;
    Ok(Verdict::of(run.summary.held()))
}
