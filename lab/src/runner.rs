//! Flying many small setups, with the airspaces that they share.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};
use unet_actors::Protocols;
use unet_airspace::Airspace;
use unet_airspace::panics::catch_quietly;

use unet_sim::scenario::KeyError;
use unet_sim::summary::{FlightRecord, Property, Summary};
use unet_sim::{Observer, Options, RunError, Setup};

use crate::airspaces::AirspaceCache;
use crate::context::Context;
use crate::executable::Executable;
use crate::text::one_line;

/// Variations change the airspace in no order, so many are kept. Only small ones are ever varied.
const AIRSPACES_KEPT: usize = 32;

/// What went wrong in a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Failure {
    /// `None` if an actor panicked or aborted the run.
    pub property: Option<Property>,
    pub time_s: f64,
    /// The names of the flights concerned.
    pub flights: Vec<String>,
    pub message: String,
}

impl Failure {
    /// The property as `summary.json` names it, or `abort`.
    pub fn name(&self) -> String {
        let name = serde_json::to_value(self.property).unwrap_or_default();
        name.as_str().unwrap_or("abort").into()
    }

    /// Whether it is a difference between two runs of one setup, which no single run shows.
    pub fn is_nondeterminism(&self) -> bool {
        self.property == Some(Property::Determinism)
    }

    /// Whether both break one property, or abort with the same last line but for its numbers.
    pub fn is_like(&self, other: &Self) -> bool {
        let cause = |failure: &Self| {
            let last_line = failure.message.trim_end().lines().next_back().unwrap_or_default();
            last_line.chars().filter(|letter| letter.is_alphabetic()).collect::<String>()
        };
        self.property == other.property && (self.property.is_some() || cause(self) == cause(other))
    }

    /// The message, safe to print. Only one that tells of an abort has several lines, such as a traceback's.
    pub fn lines(&self) -> Vec<String> {
        let may_have_lines = self.property.is_none() || self.is_nondeterminism();
        let Some((first, rest)) = self.message.split_once('\n').filter(|_| may_have_lines) else {
            return vec![one_line(&self.message)];
        };
        let indented = rest.lines().map(|line| format!("  {}", one_line(line)));
        [one_line(first)].into_iter().chain(indented).collect()
    }
}

/// How a run came out.
pub struct RunResult {
    /// In order of time.
    pub failures: Vec<Failure>,
    /// Empty after an abort.
    pub flights: Vec<FlightRecord>,
    /// Without its violations. `None` after an abort.
    pub summary: Option<Summary>,
}

impl RunResult {
    /// Why the run aborted, if it did.
    pub fn abort(&self) -> Option<&str> {
        self.failures
            .iter()
            .find(|failure| failure.property.is_none())
            .map(|failure| failure.message.as_str())
    }
}

pub struct Runner {
    pub protocols: Protocols,
    /// See [`Context::executable`].
    pub executable: Option<Executable>,
    cancel: Option<Arc<AtomicBool>>,
    airspaces: AirspaceCache,
}

fn panic_message(panic: &(dyn Any + Send)) -> &str {
    let literal = panic.downcast_ref::<&str>().copied();
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    literal.or(formatted).unwrap_or("no message")
}

impl Runner {
    pub fn new(protocols: Protocols, cancel: Option<Arc<AtomicBool>>) -> Self {
        Self { protocols, executable: None, cancel, airspaces: AirspaceCache::new(AIRSPACES_KEPT) }
    }

    /// With the context's protocols. Its runs stop when the context is cancelled.
    pub fn of(context: &Context) -> Self {
        let runner = Self::new(context.protocols.clone(), Some(context.cancel_flag()));
        Self { executable: context.executable.clone(), ..runner }
    }

    pub fn airspace(&self, setup: &Setup) -> Result<Arc<Airspace>, KeyError> {
        self.airspaces.get(setup)
    }

    /// Runs a setup on this thread. An actor's panic or abort is a failure, not an error.
    pub fn fly(&self, setup: &Setup, observers: &mut [&mut dyn Observer]) -> Result<RunResult, RunError> {
        self.fly_with(setup, Options::default(), observers)
    }

    pub(crate) fn fly_with(
        &self,
        setup: &Setup,
        options: Options,
        observers: &mut [&mut dyn Observer],
    ) -> Result<RunResult, RunError> {
        self.fly_under(&self.protocols, setup, options, observers)
    }

    pub(crate) fn fly_under(
        &self,
        protocols: &Protocols,
        setup: &Setup,
        options: Options,
        observers: &mut [&mut dyn Observer],
    ) -> Result<RunResult, RunError> {
        let air = self.airspace(setup)?;
        let cancel = options.cancel.or_else(|| self.cancel.clone());
        let options = Options { hosts: Some(1), cancel, ..options };
        // A protocol's panic is reported once, as a failure, and not again for each of
        // the runs that shrink it.
        let run = catch_quietly(|| unet_sim::run(setup, &air, protocols, &options, observers));
        let run = run.map_err(|panic| {
            RunError::Runtime(format!("the simulator panicked: {}", panic_message(&*panic)))
        })?;
        match run {
            Ok(mut run) => {
                let violations = std::mem::take(&mut run.summary.violations);
                let failures = violations.into_iter().map(|violation| Failure {
                    property: Some(violation.property),
                    time_s: violation.time_s,
                    flights: violation.flights,
                    // A minimal scenario lists its faults anyway.
                    message: violation.message.split("; touched by").next().unwrap_or_default().into(),
                });
                Ok(RunResult {
                    failures: failures.collect(),
                    flights: run.flights,
                    summary: Some(run.summary),
                })
            }
            Err(ref error @ RunError::Actor { at, .. }) => {
                let failure = Failure {
                    property: None,
                    time_s: at.secs(),
                    flights: Vec::new(),
                    message: error.to_string(),
                };
                Ok(RunResult { failures: vec![failure], flights: Vec::new(), summary: None })
            }
            Err(error) => Err(error),
        }
    }
}
