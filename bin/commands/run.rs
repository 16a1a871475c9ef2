//! `unet run`

use std::io;
use std::path::PathBuf;

use indicatif::ProgressBar;
use unet_protocol::{Event, Note, What};
use unet_sim::{Observer, Options, Run, RunError, Setup, trace};

use super::Verdict;
use crate::arguments::{HostingArgs, Ready, SeededArgs};
use crate::context::Context;
use crate::error::{Error, Result, UNTOUCHED};
use crate::output::Folder;
use crate::report::Report;
use crate::results::tracks::Tracks;
use crate::results::{self, tables, verdict};
use crate::{log, progress, terminal};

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
    let ready = args.scenario.ready(context)?;
    let setup = &ready.resolved.setup;
    context.carry_on()?;
    let folder = Folder::stage(&args.out)?;
    let run = fly(&args, context, &ready, &folder)?;
    write_tables(&folder, setup, &run)?;
    context.carry_on()?;
    folder.commit(|name| results::ALL.contains(&name))?;
    if args.json {
        terminal::print_json(&run.summary)?;
    } else {
        let written: Vec<&str> =
            results::ALL.into_iter().filter(|name| args.out.join(name).is_file()).collect();
        terminal::stream(|out| {
            verdict::write(out, setup, &run.summary, &run.flights)?;
            writeln!(out, "{:12}{} in {}", "wrote", written.join(", "), args.out.display())
        })?;
    }
    Ok(Verdict::of(run.summary.held()))
}

/// Runs under the observers, and finishes the files that they write. Each is started, listed and finished here.
fn fly(args: &Args, context: &Context, ready: &Ready, folder: &Folder) -> Result<Run> {
    let setup = &ready.resolved.setup;
    let tracks_failed = |cause| folder.failed(results::TRACKS, cause);
    let tracks =
        args.tracks.then(|| Tracks::new(folder.create(results::TRACKS)?, setup).map_err(tracks_failed));
    let mut tracks = tracks.transpose()?;
    let trace_failed = |cause| folder.failed(results::TRACE, cause);
    let trace = (!args.no_trace)
        .then(|| trace::Writer::new(folder.create(results::TRACE)?, setup).map_err(trace_failed));
    let mut trace = trace.transpose()?;
    let mut report = (!args.no_report).then(|| Report::new(setup, &ready.airspace, &folder.staged("")));
    // A bar would be drawn over the log.
    let mut ended = (args.verbose == 0).then(|| Ended(progress::bar(setup.flights.len() as u64, "flights")));

    let mut observers: Vec<&mut dyn Observer> = Vec::new();
    observers.extend(ended.as_mut().map(as_observer));
    observers.extend(tracks.as_mut().map(as_observer));
    observers.extend(trace.as_mut().map(as_observer));
    observers.extend(report.as_mut().map(as_observer));

    let options = Options { cancel: Some(context.cancel().clone()), ..args.hosting.options() };
    let run = unet_sim::run(setup, &ready.airspace, &context.protocols, &options, &mut observers);
    let run = run.map_err(|error| match error {
        RunError::Cancelled => Error::interrupted(),
        RunError::Observer(cause) => Error::writing(&args.out, cause),
        other => Error::new(other).hint(UNTOUCHED),
    })?;

    tracks.map(Tracks::finish).transpose().map_err(tracks_failed)?;
    trace.map(|trace| trace.finish(&run)).transpose().map_err(trace_failed)?;
    report.map(|report| folder.write(results::REPORT, |out| report.write(out, &run.summary))).transpose()?;
    Ok(run)
}

fn as_observer(observer: &mut impl Observer) -> &mut dyn Observer {
    observer
}

fn write_tables(folder: &Folder, setup: &Setup, run: &Run) -> Result<()> {
    folder.write(results::FLIGHTS, |out| tables::flights(out, setup, &run.flights))?;
    folder.write(results::DETAILS, |out| tables::details(out, setup, &run.flights))?;
    folder.write(results::SUMMARY, |out| {
        serde_json::to_writer_pretty(&mut *out, &run.summary)?;
        writeln!(out)
    })
}

/// Counts the requests that have their outcome.
pub struct Ended(pub ProgressBar);

impl Observer for Ended {
    fn observe(&mut self, events: &[Event], _: &[u8]) -> io::Result<()> {
        let ended = events.iter().filter(|event| matches!(event.what, What::Note(Note::Ended { .. })));
        ended.for_each(|_| self.0.inc(1));
        Ok(())
    }
}
