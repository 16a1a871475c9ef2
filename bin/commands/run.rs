//! `unet run`

use std::path::PathBuf;

use unet_lab::{Context, Result};
use unet_report::results::run::{Outputs, fly};
use unet_report::{files, summaries};

use crate::arguments::{HostingArgs, SeededArgs};
use crate::exit::Verdict;
use crate::{log, terminal};

/// Fly a scenario, give the verdict and write the results
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  unet run paper-flown
  unet run mine.toml --seed 7 --out seed-7 --tracks
  unet run paper-flown --set links.loss=0.2 --set router.count=4 --json
  unet run paper-flown --set network.map=city.osm.pbf --set network.sectors=9")]
pub struct Args {
    #[command(flatten)]
    scenario: SeededArgs,
    /// The folder for the results. Those of an earlier run in it are replaced
    #[arg(long, value_name = "DIR", default_value = "out")]
    out: PathBuf,
    /// Also write every true position to tracks.csv
    #[arg(long)]
    tracks: bool,
    /// Print the summary as JSON, and nothing else
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    hosting: HostingArgs,
    /// Do not write run.trace
    #[arg(long)]
    no_trace: bool,
    /// Do not write report.html
    #[arg(long)]
    no_report: bool,
    /// Log to standard error in virtual time; repeat for more
    #[arg(short, long, action = clap::ArgAction::Count)]
    verbose: u8,
}

pub fn execute(args: Args, context: &Context) -> Result<Verdict> {
    log::start(args.verbose);
    let loaded = args.scenario.load(context)?;
    let outputs = Outputs {
        folder: &args.out,
        tracks: args.tracks,
        trace: !args.no_trace,
        page: !args.no_report,
        // A bar would be drawn over the log.
        progress: args.verbose == 0,
    };
    let (run, delays) = fly(&loaded, args.hosting.options(), &outputs, context)?;
    if args.json {
        terminal::print_json(&run.summary)?;
    } else {
        terminal::stream(|out| {
            summaries::run::write(out, &loaded.resolved.setup, &run.summary, &run.flights)?;
            write!(out, "{}", summaries::delays::of_run(loaded.airspace.graph(), &delays))?;
            writeln!(out, "{:12}{}", "wrote", summaries::written(&files::OF_RUN, &args.out))
        })?;
    }
    Ok(Verdict::of(run.summary.held()))
}
