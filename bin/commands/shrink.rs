//! `unet shrink`

use std::path::{Path, PathBuf};

use unet_lab::output::Folder;
use unet_lab::runner::Runner;
use unet_lab::shrink::Case;
use unet_lab::{Context, Error, Result};
use unet_report::{files, results, summaries};
use unet_sim::Setup;
use unet_sim::trace::Reader;

use crate::arguments::{SeededArgs, ShrinkArgs};
use crate::exit::Verdict;
use crate::{bundled, terminal};

/// Cut a failing run down to the smallest scenario that still fails, and tell its story
#[derive(clap::Args)]
#[command(after_help = "\
SCENARIO may also be a run's folder or its run.trace.

Examples:
  unet shrink mine.toml --seed 7 --out small
  unet shrink out/run.trace
  unet shrink paper-flown --set router.protocol=broken/early-launch --set links.loss=0.1")]
pub struct Args {
    #[command(flatten)]
    scenario: SeededArgs,
    /// The folder for failure.toml, minimal.toml and story.txt
    #[arg(long, value_name = "DIR", default_value = "out")]
    out: PathBuf,
    /// Print the failure, the sizes and the story as JSON, and nothing else
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    shrink: ShrinkArgs,
}

pub fn execute(args: Args, context: &Context) -> Result<Verdict> {
    let setup = open(&args.scenario, context)?;
    let runner = Runner::of(context);
    // A folder that cannot be written is better found before the run.
    drop(Folder::stage(&args.out)?);
    let flying = context.monitor.begin("flying the run");
    let case = Case::of(&runner, &setup)?;
    drop(flying);
    let Some(case) = case else {
        let nothing = "Every checked property holds in this run, so there is nothing to shrink.";
        terminal::print(if args.json { "null" } else { nothing })?;
        return Ok(Verdict::Held);
    };
    let handover = args.shrink.handover(&args.out);
    handover.save("the run", &case, context)?;
    let effort = handover.begin(&case, context);
    let minimal = case.shrink(&runner, &effort)?;
    drop(effort);
    let folder = Folder::stage(&args.out)?;
    results::minimal::stage(&folder, &minimal)?;
    folder.commit(|_| false)?;
    if args.json {
        terminal::print_json(&results::minimal::json(&minimal))?;
    } else {
        terminal::stream(|out| summaries::minimal::write(out, &minimal, &args.out, &context.programs))?;
    }
    verdict(&args.out, context)
}

/// How a command ends that has written a shrunk failure to this folder.
pub fn verdict(folder: &Path, context: &Context) -> Result<Verdict> {
    if context.is_cancelled() {
        let path = folder.join(files::MINIMAL);
        return Err(Error::interrupted_with(format!("the smallest failure so far is in {}", path.display())));
    }
    Ok(Verdict::Violated)
}

/// The setup of a scenario, of a trace, or of the trace in a run's folder.
fn open(args: &SeededArgs, context: &Context) -> Result<Setup> {
    let path = &args.scenario.scenario;
    let is_bundled = bundled::text(&path.to_string_lossy()).is_some();
    let trace = match path.extension() {
        _ if path.is_dir() && !is_bundled => path.join(files::TRACE),
        Some(extension) if extension.eq_ignore_ascii_case("trace") => path.clone(),
        _ => return Ok(args.load(context)?.resolved.setup),
    };
    if args.seed.is_some() || !args.scenario.set.is_empty() {
        let error = Error::new(format!("{}: a recorded run cannot be changed", trace.display()));
        return Err(error.hint("--set and --seed go with a scenario"));
    }
    Ok(Setup::clone(Reader::open(&trace)?.setup()))
}
