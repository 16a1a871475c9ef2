//! The subcommands, one to a file. Each has an `Args` and an `execute`.

mod capacity;
mod check;
mod compare;
mod explore;
mod export;
mod merge;
mod protocols;
mod record_events;
mod replay;
mod report;
mod risk;
mod run;
mod scenarios;
mod schema;
mod shrink;
mod sweep;
mod trace;

use unet_lab::campaign::{Campaign, Complete, Finished};
use unet_lab::{Context, Result};
use unet_report::summaries;

use crate::arguments::ProgramArgs;
use crate::exit::Verdict;
use crate::terminal;

const AFTER_HELP: &str = "\
Examples:
  unet run paper-flown                       Fly a bundled scenario
  unet scenarios paper-flown > mine.toml     Start a scenario of your own
  unet check mine.toml                       Validate it
  unet run mine.toml --set links.loss=0.1    Change any key for one run

Exit status: 0 every checked property held, 1 one was violated or a replay diverged, 2 bad input.";

/// A deterministic simulator of the uNet drone traffic network
#[derive(clap::Parser)]
#[command(name = "unet", version, after_help = AFTER_HELP, max_term_width = 110)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub programs: ProgramArgs,
}

#[derive(clap::Subcommand)]
pub enum Command {
    Run(run::Args),
    Check(check::Args),
    Replay(replay::Args),
    Trace(trace::Args),
    Sweep(sweep::Args),
    Compare(compare::Args),
    Capacity(capacity::Args),
    Risk(risk::Args),
    Report(report::Args),
    Explore(explore::Args),
    Shrink(shrink::Args),
    Merge(merge::Args),
    Export(export::Args),
    Scenarios(scenarios::Args),
    Protocols(protocols::Args),
    Schema(schema::Args),
    #[command(name = unet_lab::explore::RECORD_COMMAND, hide = true)]
    RecordEvents(record_events::Args),
}

/// A whole campaign goes to `conclude`, which writes and prints its results. A shard has none of its own.
fn finish<C: Campaign>(
    finished: Finished<C>,
    conclude: impl FnOnce(Complete<C>) -> Result<Verdict>,
) -> Result<Verdict> {
    match finished {
        Finished::Whole(complete) => conclude(complete),
        Finished::Shard(tally) => {
            terminal::print(summaries::shard(&tally))?;
            Ok(Verdict::of(tally.violated == 0))
        }
    }
}

impl Command {
    pub fn execute(self, context: &Context) -> Result<Verdict> {
        let runs_a_protocol = matches!(
            self,
            Self::Run(_)
                | Self::Check(_)
                | Self::Replay(_)
                | Self::Sweep(_)
                | Self::Compare(_)
                | Self::Capacity(_)
                | Self::Risk(_)
                | Self::Explore(_)
                | Self::Shrink(_)
        );
        let verdict = self.dispatch(context)?;
        if runs_a_protocol {
            context.warn_of_unused_programs();
        }
        Ok(verdict)
    }

    fn dispatch(self, context: &Context) -> Result<Verdict> {
        match self {
            Self::Run(args) => run::execute(args, context),
            Self::Check(args) => check::execute(args, context),
            Self::Replay(args) => replay::execute(args, context),
            Self::Trace(args) => trace::execute(args, context),
            Self::Sweep(args) => sweep::execute(args, context),
            Self::Compare(args) => compare::execute(args, context),
            Self::Capacity(args) => capacity::execute(args, context),
            Self::Risk(args) => risk::execute(args, context),
            Self::Explore(args) => explore::execute(args, context),
            Self::Shrink(args) => shrink::execute(args, context),
            Self::Merge(args) => merge::execute(args, context),
            Self::Export(args) => export::execute(args, context),
            Self::Report(args) => report::execute(args, context),
            Self::Scenarios(args) => scenarios::execute(args, context),
            Self::Protocols(args) => protocols::execute(args, context),
            Self::Schema(args) => schema::execute(args, context),
            Self::RecordEvents(args) => record_events::execute(args, context),
        }
    }
}
