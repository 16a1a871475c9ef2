//! Making a run a second time, and finding the first event that differs.

use std::fs;
use std::io;
use std::path::Path;
use std::process::Stdio;

use serde::{Deserialize, Serialize};
use unet_actors::Isolation;
use unet_protocol::{Event, Message, What, wire};
use unet_sim::summary::Property;
use unet_sim::{Observer, Options, RunError, Setup};

use super::sampler::is_small;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::executable::Executable;
use crate::program::TIMEOUT_FLAG;
use crate::runner::{Failure, RunResult, Runner};

/// The hidden subcommand by which a fresh process of this program gets to [`record_events`].
pub const RECORD_COMMAND: &str = "record-events";
const SETUP_FILE: &str = "setup.json";
const EVENTS_FILE: &str = "events";
/// One run in this many is made twice, and so is every run that fails.
const REPEAT_EVERY: u64 = 8;
/// In a shared process, what a class or a module keeps outlives a crash, and can hide that it was not saved.
/// So one in this many of a program's runs with a crash is made twice too.
const CRASHES_REPEAT_EVERY: u64 = 4;
/// Without `shared`, each life of each actor starts a process. A run with more is not repeated in that way.
const MOST_LIVES: u64 = 16;
/// How much of two events is quoted before and after the place where their texts part.
const QUOTED_LETTERS: usize = 70;

/// How a run is made again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Repeat {
    /// Shows the order of a hash map, the real time, and a static that changes.
    SameProcess,
    /// Also shows what earlier runs left in a process, and what is drawn once for each.
    FreshProcess,
    /// Also shows what a program's actors share, or keep through a crash.
    Unshared,
}

impl Repeat {
    pub fn words(self) -> &'static str {
        match self {
            Self::SameProcess => "in the same process",
            Self::FreshProcess => "in a fresh process",
            Self::Unshared => "with `shared` off",
        }
    }

    /// The way that is wanted for this run, if it is to be repeated.
    pub(super) fn due(run: u64, result: &RunResult, is_program: bool) -> Option<Self> {
        let has_crash = result.summary.as_ref().is_some_and(|summary| summary.crashes > 0);
        let lives = result.summary.as_ref().map_or(u64::MAX, |summary| {
            (summary.snets.len() + summary.routers.len()) as u64 + summary.crashes
        });
        if !result.failures.is_empty() || run.is_multiple_of(2 * REPEAT_EVERY) {
            Some(Self::FreshProcess)
        } else if run.is_multiple_of(REPEAT_EVERY) {
            Some(if lives <= MOST_LIVES { Self::Unshared } else { Self::SameProcess })
        } else if is_program && has_crash && lives <= MOST_LIVES && run % CRASHES_REPEAT_EVERY == 1 {
            Some(Self::Unshared)
        } else {
            None
        }
    }
}

/// A run's events in the wire format.
#[derive(Default)]
pub(super) struct Recording(Vec<u8>);

impl Observer for Recording {
    fn observe(&mut self, _: &[Event], encoded: &[u8]) -> io::Result<()> {
        self.0.extend_from_slice(encoded);
        Ok(())
    }
}

/// Whether child processes play the setup's protocol.
pub(super) fn is_program(runner: &Runner, setup: &Setup) -> bool {
    let factory = runner.protocols.get(&setup.scenario.router.protocol);
    factory.is_some_and(|factory| factory.isolated(Isolation::EachRun).is_some())
}

/// Makes a run again, as nearly in the way wanted as its protocol allows. Gives that way, and any difference.
pub(super) fn repeat(
    runner: &Runner,
    setup: &Setup,
    (first, first_result): (&Recording, &RunResult),
    wanted: Repeat,
    is_first_run: bool,
) -> Result<(Repeat, Option<Failure>), RunError> {
    let name = &setup.scenario.router.protocol;
    let factory = runner.protocols.get(name).expect("the run has been made with this protocol");
    let isolation = if wanted == Repeat::Unshared { Isolation::EachLife } else { Isolation::EachRun };
    let mut second = Recording::default();
    // A fresh process has to build the airspace again, which on a large map is worth doing only once.
    let is_worth_a_process = wanted == Repeat::FreshProcess && (is_first_run || is_small(setup));
    let mut second_result = None;
    let way = if let Some(isolated) = factory.isolated(isolation) {
        let protocols = runner.protocols.clone().with_factory(name, isolated);
        second_result = Some(runner.fly_under(&protocols, setup, Options::default(), &mut [&mut second])?);
        wanted.max(Repeat::FreshProcess)
    } else if let Some(executable) = runner.executable.as_ref().filter(|_| is_worth_a_process)
        && let Ok(recording) = record_in_fresh_process(executable, setup)
    {
        second = recording;
        Repeat::FreshProcess
    } else {
        second_result = Some(runner.fly(setup, &mut [&mut second])?);
        Repeat::SameProcess
    };
    let Some(difference) = first_difference(first, &second) else { return Ok((way, None)) };
    let mut failure = difference.failure(runner, setup, way);
    let aborts = [first_result.abort(), second_result.as_ref().and_then(RunResult::abort)];
    // How long a program takes depends on the machine, so that is no finding about the protocol.
    if let Some(stall) = aborts.iter().flatten().find(|abort| abort.contains(TIMEOUT_FLAG)) {
        return Err(RunError::Runtime(format!(
            "{stall}. It got further in another try, so the machine may be busy"
        )));
    }
    if let Some(abort) = aborts.iter().flatten().next() {
        failure.message += &format!("\nA run aborted: {abort}");
    }
    Ok((way, Some(failure)))
}

/// The events go through a file, since a protocol may print.
fn record_in_fresh_process(executable: &Executable, setup: &Setup) -> io::Result<Recording> {
    let folder = tempfile::tempdir()?;
    fs::write(folder.path().join(SETUP_FILE), serde_json::to_vec(setup)?)?;
    let mut command = executable.command();
    command.arg(RECORD_COMMAND).arg(folder.path());
    let status = command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).status()?;
    if !status.success() {
        return Err(io::Error::other(status.to_string()));
    }
    fs::read(folder.path().join(EVENTS_FILE)).map(Recording)
}

/// The fresh process's part: flies the setup in this folder, and leaves its events there.
pub fn record_events(folder: &Path, context: &Context) -> Result<()> {
    let path = folder.join(SETUP_FILE);
    let unreadable = |cause: &dyn std::error::Error| Error::new(format!("{}: {cause}", path.display()));
    let json = fs::read(&path).map_err(|cause| unreadable(&cause))?;
    let setup: Setup = serde_json::from_slice(&json).map_err(|cause| unreadable(&cause))?;
    let mut recording = Recording::default();
    Runner::of(context).fly(&setup, &mut [&mut recording])?;
    let path = folder.join(EVENTS_FILE);
    fs::write(&path, recording.0).map_err(|cause| Error::writing(&path, cause))
}

struct Difference {
    /// From 1.
    number: u64,
    /// In the first run and in the second. `None` is the end of a run.
    events: [Option<Event>; 2],
}

fn first_difference(first: &Recording, second: &Recording) -> Option<Difference> {
    if first.0 == second.0 {
        return None;
    }
    let mut rests = [&first.0[..], &second.0[..]];
    for number in 1.. {
        let events = rests.each_mut().map(|rest| wire::take::<Event>(rest).ok());
        if events[0] != events[1] || events[0].is_none() {
            return Some(Difference { number, events });
        }
    }
    unreachable!("a recording ends")
}

impl Difference {
    fn failure(&self, runner: &Runner, setup: &Setup, way: Repeat) -> Failure {
        let earlier = self.events.iter().flatten().min_by_key(|event| event.at);
        let time_s = earlier.map_or(0.0, |event| event.at.secs());
        let flight = earlier.and_then(|event| match &event.what {
            What::Received { from, message, .. } => message.flight(*from, event.actor),
            What::Lost { from, to, message, .. } => message.flight(*from, *to),
            What::Moved(_) | What::Note(_) => event.actor.flight(),
        });
        let [(first, first_details), (second, second_details)] =
            self.events.each_ref().map(|event| describe(runner, setup, event.as_ref()));
        let contrast = if first == second {
            let [one, other] = where_they_part(&first_details, &second_details);
            format!("{first}, first with {one} and then with {other}")
        } else {
            format!("first {first}, and then {second}")
        };
        Failure {
            property: Some(Property::Determinism),
            time_s,
            flights: flight.iter().map(|flight| setup.flights[flight.index()].name.clone()).collect(),
            message: format!(
                "event {} differed when the run was made again {}: {contrast}",
                self.number,
                way.words()
            ),
        }
    }
}

/// What happened, and its details.
fn describe(runner: &Runner, setup: &Setup, event: Option<&Event>) -> (String, String) {
    let Some(Event { at, actor, what }) = event else { return ("the run ended".into(), String::new()) };
    let name = |actor| setup.actor_name(actor);
    let about = |message: &Message, from, to| {
        let flight = message.flight(from, to).map(|flight| format!(" about {}", name(flight.into())));
        format!("`{}`{} from {}", message.kind(), flight.unwrap_or_default(), name(from))
    };
    let content = |message: &Message| {
        let factory = runner.protocols.get(&setup.scenario.router.protocol);
        let body = match message {
            Message::Protocol(payload) => factory.and_then(|factory| factory.describe(&payload.body)),
            _ => None,
        };
        body.unwrap_or_else(|| serde_json::json!(message)).to_string()
    };
    let (happening, details) = match what {
        What::Received { from, delay, message, .. } => (
            format!("got {}", about(message, *from, *actor)),
            format!("{} after {delay} s", content(message)),
        ),
        What::Lost { from, to, message, .. } => {
            (format!("lost {} to {}", about(message, *from, *to), name(*to)), content(message))
        }
        What::Moved(waypoint) => ("moved".into(), serde_json::json!(waypoint).to_string()),
        What::Note(note) => ("made a note".into(), serde_json::json!(note).to_string()),
    };
    (format!("{} {happening} at {at} s", name(*actor)), details)
}

/// The parts of two texts round the first letter in which they differ.
fn where_they_part(one: &str, other: &str) -> [String; 2] {
    let shared = one.chars().zip(other.chars()).take_while(|(one, other)| one == other).count();
    let skipped = shared.saturating_sub(QUOTED_LETTERS);
    [one, other].map(|text| {
        let quoted: String = text.chars().take(shared + QUOTED_LETTERS).skip(skipped).collect();
        let before = if skipped > 0 { "…" } else { "" };
        let after = if text.chars().count() > shared + QUOTED_LETTERS { "…" } else { "" };
        format!("{before}{quoted}{after}")
    })
}
