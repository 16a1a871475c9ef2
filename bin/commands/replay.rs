//! `unet replay`

use unet_lab::replay::{self, Replay, ReplayOutcome};
use unet_lab::{Context, Result};
use unet_report::summaries;

use crate::arguments::{HostingArgs, TraceArgs};
use crate::exit::Verdict;
use crate::terminal;

/// Run a trace again, and name the first event that differs
#[derive(clap::Args)]
#[command(after_help = "\
The trace is all that it needs. It exits with 1 if the runs differ, or if a property was violated.

Examples:
  unet replay out/run.trace
  unet replay out/run.trace --hosts 0 --threads 2 --json")]
pub struct Args {
    #[command(flatten)]
    trace: TraceArgs,
    /// Print the new run's summary as JSON, and nothing else
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    hosting: HostingArgs,
}

pub fn execute(args: Args, context: &Context) -> Result<Verdict> {
    let Replay { setup, outcome } = replay::replay(&args.trace.path(), &args.hosting.options(), context)?;
    match outcome {
        ReplayOutcome::Identical { run, events } => {
            if args.json {
                terminal::print_json(&run.summary)?;
            } else {
                terminal::stream(|out| summaries::replay::write_identical(out, &setup, &run, events))?;
            }
            Ok(Verdict::of(run.summary.held()))
        }
        ReplayOutcome::Diverged { divergence, run } => {
            let text = summaries::replay::divergence(&divergence, &setup, &context.protocols);
            if args.json {
                terminal::note(text);
                if let Some(run) = run {
                    terminal::print_json(&run.summary)?;
                }
            } else {
                terminal::print(text)?;
            }
            Ok(Verdict::Diverged)
        }
    }
}
