//! `unet replay`

use std::io;

use serde_json::json;
use unet_protocol::Event;
use unet_sim::scenario::KeyError;
use unet_sim::trace::{self, Reader};
use unet_sim::{Observer, Run, RunError};

use super::Verdict;
use super::run::Ended;
use crate::arguments::{HostingArgs, TraceArgs};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::narrate::Narrator;
use crate::progress;
use crate::results::verdict;
use crate::terminal::{self, counted, one_line};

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
    let (path, spinner) = (args.trace.path(), progress::spinner("reading the trace"));
    // Damage is found first, so that it is never taken for a divergence.
    let (setup, recorded) = trace::read_run(&path)?;
    let failed = |cause: &dyn std::fmt::Display| {
        Error::new(one_line(&format!("{}: the trace cannot be run again: {cause}", path.display())))
    };
    let unusable =
        |error: KeyError| error.hint.iter().fold(failed(&error), |failed, hint| failed.hint(one_line(hint)));
    let air = unet_sim::airspace(&setup).map_err(unusable)?;
    let mut comparison = Comparison { reader: Reader::open(&path)?, same: 0, difference: None };
    drop(spinner);

    let mut ended = Ended(progress::bar(setup.flights.len() as u64, "flights"));
    let observers: &mut [&mut dyn Observer] = &mut [&mut comparison, &mut ended];
    let run = unet_sim::run(&setup, &air, &context.protocols, &args.hosting.options(), observers);
    drop(ended);
    if run.is_ok() {
        comparison.compare(None)?;
    }
    let divergence = comparison.divergence(&Narrator::new(&setup, &context.protocols).in_full());
    match (run, divergence) {
        (Ok(run), Some(divergence)) if args.json => {
            terminal::note(divergence);
            terminal::print_json(&run.summary).map(|()| Verdict::Violated)
        }
        (Err(_), Some(divergence)) if args.json => {
            terminal::note(divergence);
            Ok(Verdict::Violated)
        }
        (_, Some(divergence)) => terminal::print(divergence).map(|()| Verdict::Violated),
        (Ok(run), None) => {
            warn_of_other_results(&recorded, &run);
            match args.json {
                true => terminal::print_json(&run.summary)?,
                false => terminal::stream(|out| {
                    writeln!(
                        out,
                        "IDENTICAL: the replay matches the trace's {}.",
                        counted(comparison.same, "event")
                    )?;
                    verdict::write(out, &setup, &run.summary, &run.flights)
                })?,
            }
            Ok(Verdict::of(run.summary.held()))
        }
        (Err(RunError::Key(error)), None) => Err(unusable(error)),
        (Err(RunError::Observer(error)), None) => Err(Error::new(error)),
        (Err(error), None) => Err(failed(&error)),
    }
}

/// The same events can come to other results under another release's checkers. The new ones stand.
fn warn_of_other_results(recorded: &Run, replayed: &Run) {
    let (before, now) = (json!(recorded.summary), json!(replayed.summary));
    let changed = now.as_object().into_iter().flatten().filter(|(key, value)| before[key] != **value);
    let mut changed: Vec<&str> = changed.map(|(key, _)| key.as_str()).collect();
    changed.extend((recorded.flights != replayed.flights).then_some("the flights' records"));
    if !changed.is_empty() {
        terminal::note(format!("warning: the results stored in the trace differ in: {}", changed.join(", ")));
    }
}

struct Comparison {
    reader: Reader,
    /// The number of events before the first difference.
    same: u64,
    /// The recorded event and the replayed one. `None` is the end of the run.
    difference: Option<[Option<Event>; 2]>,
}

impl Comparison {
    fn compare(&mut self, replayed: Option<&Event>) -> Result<(), unet_airspace::text::InputError> {
        if self.difference.is_none() {
            let recorded = self.reader.next_event()?;
            if recorded.as_ref() != replayed {
                self.difference = Some([recorded, replayed.cloned()]);
            } else if recorded.is_some() {
                self.same += 1;
            }
        }
        Ok(())
    }

    fn divergence(&self, narrator: &Narrator<'_>) -> Option<String> {
        let (events, number) = (self.difference.as_ref()?, self.same + 1);
        let ended = || "nothing: the run had ended".to_owned();
        let mut lines =
            events.each_ref().map(|event| event.as_ref().map_or_else(ended, |event| narrator.line(event)));
        if lines[0] == lines[1] {
            lines = events.each_ref().map(|event| json!(event).to_string());
        }
        let [recorded, replayed] = lines.each_ref().map(|line| line.trim_start());
        Some(format!(
            "DIVERGED at event {number}.\n  recorded  {recorded}\n  replayed  {replayed}\n\
             The trace is from unet {}, and this is {}. Either the code has changed, or a protocol depends on \
             something besides its inputs.",
            one_line(self.reader.written_by()),
            env!("CARGO_PKG_VERSION"),
        ))
    }
}

impl Observer for Comparison {
    fn observe(&mut self, events: &[Event], _: &[u8]) -> io::Result<()> {
        events.iter().try_for_each(|event| self.compare(Some(event))).map_err(io::Error::other)
    }
}
