//! Running a trace again, and comparing the two runs event by event.

use std::fmt::Display;
use std::io;
use std::path::Path;

use serde_json::json;
use unet_airspace::text::InputError;
use unet_protocol::Event;
use unet_sim::scenario::KeyError;
use unet_sim::trace::{self, Reader};
use unet_sim::{Observer, Options, Run, RunError, Setup};

use crate::context::Context;
use crate::error::{Error, Result};
use crate::monitor::FlightProgress;
use crate::text::one_line;

pub struct Replay {
    pub setup: Setup,
    pub outcome: ReplayOutcome,
}

pub enum ReplayOutcome {
    Identical {
        run: Run,
        events: u64,
    },
    Diverged {
        divergence: Box<Divergence>,
        /// `None` if the second run did not reach its end.
        run: Option<Run>,
    },
}

/// The first event that differs. `None` is the end of a run.
pub struct Divergence {
    /// From 1.
    pub number: u64,
    pub recorded: Option<Event>,
    pub replayed: Option<Event>,
    /// The release that wrote the trace.
    pub written_by: String,
}

pub fn replay(path: &Path, options: &Options, context: &Context) -> Result<Replay> {
    let reading = context.monitor.begin("reading the trace");
    // Damage is found first, so that it is never taken for a divergence.
    let (setup, recorded) = trace::read_run(path)?;
    let air = unet_sim::airspace(&setup).map_err(|error| bad_key(path, &error))?;
    let mut matcher = TraceMatcher { reader: Reader::open(path)?, matched: 0, divergence: None };
    drop(reading);

    let mut progress = FlightProgress::begin(&*context.monitor, setup.flights.len());
    let run = unet_sim::run(&setup, &air, &context.protocols, options, &mut [&mut matcher, &mut progress]);
    drop(progress);
    if run.is_ok() {
        matcher.compare(None)?;
    }
    let outcome = match (run, matcher.divergence) {
        (run, Some(divergence)) => ReplayOutcome::Diverged { divergence, run: run.ok() },
        (Ok(run), None) => {
            warn_of_other_results(&recorded, &run, context);
            ReplayOutcome::Identical { run, events: matcher.matched }
        }
        (Err(RunError::Key(error)), None) => return Err(bad_key(path, &error)),
        (Err(error @ (RunError::Observer(_) | RunError::Cancelled)), None) => return Err(error.into()),
        (Err(error), None) => return Err(cannot_run(path, &error)),
    };
    Ok(Replay { setup: Setup::clone(&setup), outcome })
}

fn cannot_run(path: &Path, cause: &dyn Display) -> Error {
    Error::new(one_line(&format!("{}: the trace cannot be run again: {cause}", path.display())))
}

fn bad_key(path: &Path, error: &KeyError) -> Error {
    Error { hint: error.hint.as_deref().map(one_line), ..cannot_run(path, error) }
}

/// The same events can come to other results under another release's checkers. The new ones stand.
fn warn_of_other_results(recorded: &Run, replayed: &Run, context: &Context) {
    let before = json!(recorded.summary);
    let now = json!(replayed.summary);
    // A trace from before heights were measured has none of these.
    let is_unrecorded = |key: &str| {
        recorded.summary.max_height_m.is_none()
            && ["max_height_m", "lost_levels", "unflown_edges"].contains(&key)
    };
    let mut changed = Vec::new();
    for (key, value) in now.as_object().expect("a summary is an object") {
        // These describe the release, not the run.
        if before[key] != *value
            && !is_unrecorded(key)
            && !["release", "checked", "unjudged_flights", "unjudged_entries"].contains(&key.as_str())
        {
            changed.push(key.as_str());
        }
    }
    if recorded.flights != replayed.flights {
        changed.push("the flights' records");
    }
    if !changed.is_empty() {
        context.warn(format!("the results stored in the trace differ in: {}", changed.join(", ")));
    }
}

/// Reads the trace in step with the run.
struct TraceMatcher {
    reader: Reader,
    /// The number of events before the first difference.
    matched: u64,
    divergence: Option<Box<Divergence>>,
}

impl TraceMatcher {
    fn compare(&mut self, replayed: Option<&Event>) -> Result<(), InputError> {
        if self.divergence.is_some() {
            return Ok(());
        }
        let recorded = self.reader.next_event()?;
        if recorded.as_ref() != replayed {
            self.divergence = Some(Box::new(Divergence {
                number: self.matched + 1,
                recorded,
                replayed: replayed.cloned(),
                written_by: self.reader.written_by().into(),
            }));
        } else if recorded.is_some() {
            self.matched += 1;
        }
        Ok(())
    }
}

impl Observer for TraceMatcher {
    fn observe(&mut self, events: &[Event], _: &[u8]) -> io::Result<()> {
        for event in events {
            self.compare(Some(event)).map_err(io::Error::other)?;
        }
        Ok(())
    }
}
