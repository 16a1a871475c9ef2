//! Both sides of a protocol, played by a program:
//! each callback becomes an event, and each call a context's method.

use std::sync::{Arc, Mutex};

use serde::Serialize;
use serde_json::Value;
use unet_actors::{Attempt, RouterContext, RouterSide, Rules, Saved, SnetContext, SnetSide};
use unet_protocol::{ActorId, BookingId, Care, SectorId, Span, Time};

use super::Session;
use super::calls::{Call, RunView, text};
use super::conversation::{Conversation, quoted, reply};
use super::events::{Event, Replaced};
use super::message::JsonMessage;
use super::pool::Process;
use super::transport::Heard;

/// More events than this, for one actor in one second of virtual time, mean that its protocol has run away.
const RUNAWAY: u32 = 200_000;

/// A call's result as JSON, if it is one that has a result.
type Reply = Result<Option<String>, String>;

fn result(value: impl Serialize) -> Reply {
    serde_json::to_string(&value).map(Some).map_err(|error| error.to_string())
}

/// A router's or an sNet's context.
trait SideContext {
    fn actor(&self) -> ActorId;

    fn clock(&self) -> Time;

    fn shared_rules(&self) -> Arc<Rules>;

    fn execute(&mut self, call: Call, view: RunView<'_>) -> Reply;

    fn end_run(&mut self, error: String);
}

/// Implements [`SideContext`], with the calls that both sides have. The others go to `$own`.
macro_rules! side_context {
    ($context:ident, $own:ident) => {
        impl SideContext for $context<'_, ProgramSide> {
            fn actor(&self) -> ActorId {
                self.me()
            }

            fn clock(&self) -> Time {
                self.now()
            }

            fn shared_rules(&self) -> Arc<Rules> {
                self.rules().clone()
            }

            fn execute(&mut self, call: Call, view: RunView<'_>) -> Reply {
                match call {
                    Call::Send(outgoing) => {
                        let send = if outgoing.unsynced { Self::send_unsynced } else { Self::send };
                        let (to, message) = view.message(outgoing)?;
                        send(self, to, &message);
                    }
                    Call::SetTimer { after_s, body } => {
                        self.set_timer(Span::from_secs(after_s), &text(&body))
                    }
                    Call::Save { key, value } => self.save(&key, &text(&value)),
                    Call::Erase { key } => self.erase(&key),
                    Call::Reached { state } => self.reached(state.replace(char::is_control, " ")),
                    Call::Route { from, to, avoid } => return result(view.route(&from, &to, &avoid)?),
                    Call::Windows { first, second, speeds_mps, types } => {
                        return result(view.windows([&first, &second], speeds_mps, types)?);
                    }
                    _ => return $own(call, view, self),
                }
                Ok(None)
            }

            fn end_run(&mut self, error: String) {
                self.abort(error);
            }
        }
    };
}
side_context!(RouterContext, execute_at_router);
side_context!(SnetContext, execute_at_snet);

fn execute_at_router(call: Call, view: RunView<'_>, cx: &mut RouterContext<'_, ProgramSide>) -> Reply {
    match call {
        Call::Propose { booking, answers } => {
            let answers = answers.into_iter().map(|(name, answer)| Ok((view.sector(&name)?, answer)));
            let claims = cx.propose(booking, &answers.collect::<Result<Vec<_>, String>>()?);
            return result(claims.map(|claims| by_name(view, claims)));
        }
        Call::Clear { booking } => cx.clear(booking),
        Call::Fail { booking } => cx.fail(booking),
        Call::Released { booking } => cx.released(booking),
        _ => return Err("only an sNet can make this call".into()),
    }
    Ok(None)
}

fn execute_at_snet(call: Call, view: RunView<'_>, cx: &mut SnetContext<'_, ProgramSide>) -> Reply {
    match call {
        Call::Answer { question } => return result(cx.answer(&question)),
        Call::Reserve { claim } => return result(cx.reserve(&claim)),
        Call::Claim { booking } => return result(cx.claim(booking)),
        Call::Claims {} => return result(Vec::from_iter(cx.claims())),
        Call::RelevantToQuestion { question } => return result(cx.relevant_to_question(&question)),
        Call::RelevantToClaim { claim } => return result(cx.relevant_to_claim(&claim)),
        Call::Persist { booking } => return result(cx.persist(booking)),
        Call::ReserveUnchecked { claim } => cx.reserve_unchecked(&claim),
        Call::Free { booking } => cx.free(booking),
        Call::HandOver { care, to } => cx.hand_over(care, view.sector(&to)?),
        Call::TakeCare { care } => cx.take_care(&care),
        Call::DropCare { care } => cx.drop_care(&care),
        _ => return Err("only a router can make this call".into()),
    }
    Ok(None)
}

fn by_name<T>(view: RunView<'_>, parts: Vec<(SectorId, T)>) -> Vec<(String, T)> {
    parts.into_iter().map(|(sector, part)| (view.name(sector), part)).collect()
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
    cx: &mut dyn SideContext,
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
pub(super) struct ProgramSide {
    session: Arc<Session>,
    /// `None` before the first event.
    child: Option<Arc<Mutex<Process>>>,
    /// The current second of its clock.
    second: i64,
    events_this_second: u32,
}

impl ProgramSide {
    pub fn new(session: Arc<Session>) -> Self {
        Self { session, child: None, second: 0, events_this_second: 0 }
    }

    /// `start` is the first event of each life.
    /// A shared process must then forget all that it knew of the actor.
    fn start(&mut self, saved: Option<&Saved<'_>>, cx: &mut dyn SideContext) {
        let values = saved.into_iter().flat_map(|saved| {
            saved.keys().filter_map(|key| Some((key.to_owned(), parsed(&saved.get::<String>(key)?))))
        });
        let event = Event::Start { restarted: saved.is_some(), saved: Value::from_iter(values) };
        match self.session.process() {
            Ok(child) => {
                self.child = Some(child);
                self.dispatch(cx, |_| event);
            }
            Err(error) => cx.end_run(error),
        }
    }

    fn dispatch<'a>(&mut self, cx: &mut dyn SideContext, event: impl FnOnce(RunView<'_>) -> Event<'a>) {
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

    fn deliver(&mut self, from: ActorId, message: JsonMessage, cx: &mut dyn SideContext) {
        let JsonMessage { kind, flight, json } = &message;
        self.dispatch(cx, |view| Event::Message { from: view.name(from), kind, flight: *flight, body: json });
    }

    fn fire_timer(&mut self, body: &str, cx: &mut dyn SideContext) {
        self.dispatch(cx, |_| Event::Timer { body });
    }
}

fn names(view: RunView<'_>, sectors: &[SectorId]) -> Vec<String> {
    sectors.iter().map(|&sector| view.name(sector)).collect()
}

impl RouterSide for ProgramSide {
    type Message = JsonMessage;
    type Timer = String;

    fn negotiate(&mut self, attempt: Attempt, cx: &mut RouterContext<'_, Self>) {
        self.dispatch(cx, |view| {
            let replaced = |(booking, sectors): (BookingId, Vec<SectorId>)| Replaced {
                booking,
                snets: names(view, &sectors),
            };
            Event::Negotiate {
                booking: attempt.booking,
                questions: by_name(view, attempt.questions),
                replaces: attempt.replaces.map(replaced),
            }
        });
    }

    fn forget(&mut self, booking: BookingId, cx: &mut RouterContext<'_, Self>) {
        self.dispatch(cx, |_| Event::Forget { booking });
    }

    fn release(&mut self, booking: BookingId, sectors: &[SectorId], cx: &mut RouterContext<'_, Self>) {
        self.dispatch(cx, |view| Event::Release { booking, snets: names(view, sectors) });
    }

    fn message(&mut self, from: ActorId, message: JsonMessage, cx: &mut RouterContext<'_, Self>) {
        self.deliver(from, message, cx);
    }

    fn timer(&mut self, body: String, cx: &mut RouterContext<'_, Self>) {
        self.fire_timer(&body, cx);
    }

    fn recover(&mut self, saved: &Saved<'_>, cx: &mut RouterContext<'_, Self>) {
        self.start(Some(saved), cx);
    }
}

impl SnetSide for ProgramSide {
    type Message = JsonMessage;
    type Timer = String;

    fn message(&mut self, from: ActorId, message: JsonMessage, cx: &mut SnetContext<'_, Self>) {
        self.deliver(from, message, cx);
    }

    fn timer(&mut self, body: String, cx: &mut SnetContext<'_, Self>) {
        self.fire_timer(&body, cx);
    }

    fn recover(&mut self, saved: &Saved<'_>, cx: &mut SnetContext<'_, Self>) {
        self.start(Some(saved), cx);
    }

    fn hand_over(&mut self, care: Care, to: SectorId, cx: &mut SnetContext<'_, Self>) {
        if self.session.ready.handoffs {
            self.dispatch(cx, |view| Event::HandOver { care, to: view.name(to) });
        } else {
            cx.hand_over(care, to);
        }
    }
}
