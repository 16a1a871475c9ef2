//! Handing a failure over: at once as it was found, and then as small as there is time to make it.

use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use serde::Serialize;
use unet_sim::scenario::to_toml;

use super::{Case, Size};
use crate::context::Context;
use crate::error::Result;
use crate::monitor::Task;
use crate::output;
use crate::text::{counted, one_line};

/// The file with the failing run, before it is shrunk.
pub const FAILURE: &str = "failure.toml";

/// Where a failure goes, and how long it may be shrunk for.
pub struct Handover<'a> {
    pub folder: &'a Path,
    pub budget: Duration,
}

impl Handover<'_> {
    /// Saves the failing run, and says what failed. `run` is such as "run 12".
    pub fn save(&self, run: &str, case: &Case, context: &Context) -> Result<()> {
        let Case { setup, failure, .. } = case;
        let what = format!("{}: {}", failure.name(), failure.lines().join("\n"));
        // The verdict comes first, so that a full disk cannot hide it.
        context.monitor.note(&format!("{run} failed: {what}"));
        output::file(&self.folder.join(FAILURE), |out| {
            writeln!(out, "# A run of {} that fails, as it was before shrinking.", one_line(&setup.title))?;
            for line in what.lines() {
                writeln!(out, "# {line}")?;
            }
            out.write_all(to_toml(setup).as_bytes())
        })
    }

    /// Starts the clock, once the run is saved.
    pub fn begin(&self, case: &Case, context: &Context) -> Effort {
        context.monitor.note(&format!(
            "saved it as {}; shrinking it for up to {} s (Ctrl-C keeps the smallest so far)",
            self.folder.join(FAILURE).display(),
            self.budget.as_secs_f64()
        ));
        let progress =
            Progress { task: context.monitor.begin("shrinking"), tried: 0, least: Size::of(&case.setup) };
        Effort { deadline: Some(Instant::now() + self.budget), progress: Some(Mutex::new(progress)) }
    }
}

/// Shrinking that is under way. The default has no deadline, and shows no progress.
#[derive(Default)]
pub struct Effort {
    deadline: Option<Instant>,
    progress: Option<Mutex<Progress>>,
}

struct Progress {
    task: Box<dyn Task>,
    tried: usize,
    /// Some steps make a run larger for a while.
    least: Size,
}

impl Effort {
    pub fn is_spent(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Why work that was cancelled has stopped.
    pub fn stop(&self) -> Stop {
        if self.is_spent() { Stop::OutOfTime } else { Stop::Interrupted }
    }

    /// Counts some more runs as tried, and shows the least size that has been reached.
    pub fn show(&self, runs: usize, size: Size) {
        let Some(progress) = &self.progress else { return };
        let Progress { task, tried, least } = &mut *progress.lock().unwrap_or_else(PoisonError::into_inner);
        *tried += runs;
        if size.flights + size.faults <= least.flights + least.faults {
            *least = size;
        }
        task.report(&format!("{least} after {}", counted(*tried, "run")));
    }
}

/// Why shrinking ended before it had tried everything.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stop {
    OutOfTime,
    Interrupted,
}
