//! Both sides of a protocol, played by a program:
//! each callback becomes an event, and each call a context's method.

use std::sync::Arc;

use unet_actors::{Attempt, RouterContext, RouterSide, Rules, Saved, SnetContext, SnetSide};
use unet_protocol::{ActorId, BookingId, Care, SectorId, Span, Time};

use super::Session;
use super::calls::{Call, RunView, text};
use super::events::{Event, Replaced};
use super::life::{Context, Life, Part, Reply, common_calls, result};
use super::message::JsonMessage;

/// Implements [`Context`], with the calls that both sides have. The others go to `$own`.
macro_rules! side_context {
    ($context:ident, $own:ident) => {
        impl Context for $context<'_, ProgramSide> {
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
                    _ => return common_calls!(self, call, view, |call| $own(call, view, self)),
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
        Call::Request { flight } => return result(cx.request(flight)),
        Call::Extend { booking, for_s } => cx.extend(booking, Span::from_secs(for_s)),
        Call::Postpone { booking, start_s } => cx.postpone(booking, start_s),
        call => return Err(format!("only {} can make this call", call.owner().unwrap_or("an sNet"))),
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
        Call::NextStart { claim } => return result(cx.next_start(&claim)),
        call => return Err(format!("only {} can make this call", call.owner().unwrap_or("a router"))),
    }
    Ok(None)
}

fn by_name<T>(view: RunView<'_>, parts: Vec<(SectorId, T)>) -> Vec<(String, T)> {
    parts.into_iter().map(|(sector, part)| (view.name(sector), part)).collect()
}

pub(super) struct ProgramSide {
    life: Life,
    makes_handoffs: bool,
}

impl ProgramSide {
    pub fn new(session: Arc<Session>) -> Self {
        Self { makes_handoffs: session.ready.handoffs, life: Life::new(session, Part::Side) }
    }

    fn deliver(&mut self, from: ActorId, message: JsonMessage, cx: &mut dyn Context) {
        let JsonMessage { kind, flight, json } = &message;
        self.life.dispatch(cx, |view| Event::Message {
            from: view.name(from),
            kind,
            flight: *flight,
            body: json,
        });
    }

    fn fire_timer(&mut self, body: &str, cx: &mut dyn Context) {
        self.life.dispatch(cx, |_| Event::Timer { body });
    }
}

impl RouterSide for ProgramSide {
    type Message = JsonMessage;
    type Timer = String;

    fn negotiate(&mut self, attempt: Attempt, cx: &mut RouterContext<'_, Self>) {
        self.life.dispatch(cx, |view| {
            let replaced = |(booking, sectors): (BookingId, Vec<SectorId>)| Replaced {
                booking,
                snets: view.names(&sectors),
            };
            Event::Negotiate {
                booking: attempt.booking,
                questions: by_name(view, attempt.questions),
                replaces: attempt.replaces.map(replaced),
            }
        });
    }

    fn forget(&mut self, booking: BookingId, cx: &mut RouterContext<'_, Self>) {
        self.life.dispatch(cx, |_| Event::Forget { booking });
    }

    fn release(&mut self, booking: BookingId, sectors: &[SectorId], cx: &mut RouterContext<'_, Self>) {
        self.life.dispatch(cx, |view| Event::Release { booking, snets: view.names(sectors) });
    }

    fn message(&mut self, from: ActorId, message: JsonMessage, cx: &mut RouterContext<'_, Self>) {
        self.deliver(from, message, cx);
    }

    fn timer(&mut self, body: String, cx: &mut RouterContext<'_, Self>) {
        self.fire_timer(&body, cx);
    }

    fn recover(&mut self, saved: &Saved<'_>, cx: &mut RouterContext<'_, Self>) {
        self.life.start(Some(saved), cx);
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
        self.life.start(Some(saved), cx);
    }

    fn hand_over(&mut self, care: Care, to: SectorId, cx: &mut SnetContext<'_, Self>) {
        if self.makes_handoffs {
            self.life.dispatch(cx, |view| Event::HandOver { care, to: view.name(to) });
        } else {
            cx.hand_over(care, to);
        }
    }
}
