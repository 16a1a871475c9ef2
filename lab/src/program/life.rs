//! One life of one actor in a program: the events that it is told of, and the calls that it makes meanwhile.

use std::sync::{Arc, Mutex};

use serde::Serialize;
use serde_json::Value;
use unet_actors::{Rules, Saved};
use unet_protocol::{ActorId, Span, Time};

use super::Session;
use super::calls::{Call, RunView};
use super::conversation::{Conversation, quoted, reply};
use super::events::Event;
use super::pool::Process;
use super::transport::Heard;

/// More events than this, for one actor in one second of virtual time, mean that its protocol has run away.
const RUNAWAY: u32 = 200_000;

/// A call's result as JSON, if it is one that has a result.
pub(super) type Reply = Result<Option<String>, String>;

pub(super) fn result(value: impl Serialize) -> Reply {
    serde_json::to_string(&value).map(Some).map_err(|error| error.to_string())
}

/// A router's, an sNet's or a policy's context.
pub(super) trait Context {
    fn actor(&self) -> ActorId;

    fn clock(&self) -> Time;

    fn shared_rules(&self) -> Arc<Rules>;

    fn execute(&mut self, call: Call, view: RunView<'_>) -> Reply;

    fn end_run(&mut self, error: String);
}

/// Carries out a call that any context takes, or else passes it to `$other`.
macro_rules! common_calls {
    ($cx:expr, $call:expr, $view:expr, |$rest:ident| $other:expr) => {{
        match $call {
            Call::Reached { state } => $cx.reached(state.replace(char::is_control, " ")),
            Call::Add { metric, amount } => $cx.add(&metric, amount),
            Call::Observe { metric, value } => $cx.observe(&metric, value),
            Call::Invariant { statement, flight, holds } => $cx.invariant(&statement, flight, holds),
            Call::Route { from, to, avoid } => return result($view.route(&from, &to, &avoid)?),
            Call::Windows { first, second, speeds_mps, types } => {
                return result($view.windows([&first, &second], speeds_mps, types)?);
            }
            $rest => return $other,
        }
        Ok(None)
    }};
}
pub(super) use common_calls;

/// A policy is consulted while its router's side waits for a call's result, so the two never share a process.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Side,
    Policy,
}

/// JSON that was written here.
fn parsed(json: &str) -> Value {
    serde_json::from_str(json).unwrap_or_default()
}

/// Tells the child of one event, and carries out its calls until it is done.
fn exchange(
    child: &mut Conversation,
    event: &Event<'_>,
    view: RunView<'_>,
    cx: &mut dyn Context,
) -> Result<(), String> {
    let event_id = child.next_id();
    let line = event.line(event_id, &view.name(cx.actor()), cx.clock());
    let line = line.map_err(|error| format!("cannot be told: {error}"))?;
    child.exchange(&line, |call, printed| {
        let outcome = match call {
            Call::Done { id } if id == event_id => return Ok(Heard::Done),
            Call::Done { .. } => Err(format!("the event under way has the id {event_id}")),
            Call::Abort { error } => return Err(format!("gave up: {error}")),
            call => view.check(&call).and_then(|()| cx.execute(call, view)),
        };
        let result = outcome.map_err(|cause| format!("printed {}: {cause}", quoted(printed)))?;
        Ok(result.map_or(Heard::Noted, |result| reply(&result)))
    })
}

/// One life of one actor. A crash drops it, and with it its process, unless that is shared.
pub(super) struct Life {
    session: Arc<Session>,
    part: Part,
    /// `None` before the first event.
    child: Option<Arc<Mutex<Process>>>,
    /// The current second of its clock.
    second: i64,
    events_this_second: u32,
}

impl Life {
    pub fn new(session: Arc<Session>, part: Part) -> Self {
        Self { session, part, child: None, second: 0, events_this_second: 0 }
    }

    /// `start` is the first event of each life.
    /// A shared process must then forget all that it knew of the actor.
    pub fn start(&mut self, saved: Option<&Saved<'_>>, cx: &mut dyn Context) {
        let values = saved.into_iter().flat_map(|saved| {
            saved.keys().filter_map(|key| Some((key.to_owned(), parsed(&saved.get::<String>(key)?))))
        });
        let event = Event::Start {
            restarted: saved.is_some(),
            saved: Value::from_iter(values),
            policy: self.part == Part::Policy,
        };
        match self.session.process(self.part) {
            Ok(child) => {
                self.child = Some(child);
                self.dispatch(cx, |_| event);
            }
            Err(error) => cx.end_run(error),
        }
    }

    pub fn dispatch<'a>(&mut self, cx: &mut dyn Context, event: impl FnOnce(RunView<'_>) -> Event<'a>) {
        if self.child.is_none() {
            self.start(None, cx);
        }
        // A shared child that has failed has already ended the run, in the name of the
        // actor that it failed for.
        let Some(Ok(mut child)) = self.child.as_ref().map(|child| child.lock()) else { return };
        if child.is_stopped() {
            return;
        }
        let second = cx.clock().micros().div_euclid(Span::SECOND.micros());
        if second != self.second {
            self.second = second;
            self.events_this_second = 0;
        }
        self.events_this_second += 1;
        let rules = cx.shared_rules();
        let view = RunView { session: &self.session, rules: &rules };
        let event = event(view);
        let name = event.name();
        if self.session.ready.skip.iter().any(|skipped| skipped == name) {
            return;
        }
        let outcome = match self.events_this_second {
            ..=RUNAWAY => exchange(&mut child, &event, view, cx),
            _ => Err(format!("has had {RUNAWAY} events in one second: its messages or timers never end")),
        };
        if let Err(cause) = outcome {
            cx.end_run(child.fail(&format!("was handling `{name}` and {cause}")));
        }
    }
}
