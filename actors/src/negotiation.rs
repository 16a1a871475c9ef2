//! The interface that every negotiation protocol is written against, the built-in ones included.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::marker::PhantomData;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use unet_protocol::{
    ActorId, Answer, BookingId, Care, Claim, FlightId, Freed, Message, Note, Payload, Profile, Question,
    SectorId, Span, Step, Time, wire,
};

use crate::router::Desk as RouterDesk;
use crate::snet::Desk as SnetDesk;
use crate::{Effect, Key, Outbox, Rules, Store, Timer};

/// A protocol's own message type. It travels encoded, in a format that cannot hold
/// `#[serde(tag)]`, `untagged` or `flatten`.
pub trait ProtocolMessage: Serialize + DeserializeOwned {
    /// Every name that [`kind`](Self::kind) gives, so that `unet explore` can say which it never saw.
    const KINDS: &'static [&'static str];

    /// The name that traces print and faults are aimed at.
    fn kind(&self) -> Cow<'static, str>;

    /// The flight that it is about.
    fn flight(&self) -> Option<FlightId>;
}

/// One try at booking one flight.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[non_exhaustive]
pub struct Attempt {
    /// The id of this attempt, and of the booking if it succeeds.
    pub booking: BookingId,
    /// What to ask each sNet, in the order of the route.
    pub questions: Vec<(SectorId, Question)>,
    /// For a new route in flight: the booking being flown, and the sNets that hold it.
    pub replaces: Option<(BookingId, Vec<SectorId>)>,
}

/// The router's side of a negotiation protocol.
///
/// The router talks to the UAVs, queues their requests, searches routes, and makes a new attempt when one fails or
/// takes too long. The protocol carries an attempt's questions to the sNets, passes their answers to
/// [`propose`](RouterContext::propose), has the claims reserved, and calls [`clear`](RouterContext::clear).
///
/// A crash drops this value. The restarted router has every booking that it proposed and did not clear released.
pub trait RouterSide: Send + Sized {
    /// The same type as the sNet's side has.
    type Message: ProtocolMessage;
    /// What a timer carries. `()` if there are none.
    type Timer: Serialize + DeserializeOwned;

    /// Start on an attempt.
    fn negotiate(&mut self, attempt: Attempt, cx: &mut RouterContext<'_, Self>);

    /// The attempt is over, whether it was cleared, failed or timed out.
    fn forget(&mut self, booking: BookingId, cx: &mut RouterContext<'_, Self>);

    /// No UAV will fly this booking: have these sNets free it.
    /// This is repeated until the protocol calls [`released`](RouterContext::released), or the booking is past.
    fn release(&mut self, booking: BookingId, sectors: &[SectorId], cx: &mut RouterContext<'_, Self>);

    /// A message has come. It may be a repeat, late, or out of order.
    fn message(&mut self, from: ActorId, message: Self::Message, cx: &mut RouterContext<'_, Self>);

    /// A timer has run out.
    fn timer(&mut self, _timer: Self::Timer, _cx: &mut RouterContext<'_, Self>) {}

    /// The router has restarted, with what this protocol had saved.
    fn recover(&mut self, _saved: &Saved<'_>, _cx: &mut RouterContext<'_, Self>) {}
}

/// The sNet's side of a negotiation protocol.
///
/// The sNet keeps the book, forgets the past, and watches the UAVs. The protocol decides what goes into the book
/// and when it is made durable. A crash drops this value and every claim that was not persisted.
pub trait SnetSide: Send + Sized {
    /// The same type as the router's side has.
    type Message: ProtocolMessage;
    /// What a timer carries. `()` if there are none.
    type Timer: Serialize + DeserializeOwned;

    /// A message has come. It may be a repeat, late, or out of order.
    fn message(&mut self, from: ActorId, message: Self::Message, cx: &mut SnetContext<'_, Self>);

    /// A timer has run out.
    fn timer(&mut self, _timer: Self::Timer, _cx: &mut SnetContext<'_, Self>) {}

    /// The sNet has restarted and recovered its persisted claims, with what this protocol had saved.
    fn recover(&mut self, _saved: &Saved<'_>, _cx: &mut SnetContext<'_, Self>) {}

    /// A UAV has entered another sector. This is repeated every second until its care is dropped.
    ///
    /// To replace the standard handoff, carry `care` to the other sNet's [`take_care`](SnetContext::take_care),
    /// and then call [`drop_care`](SnetContext::drop_care) here.
    fn hand_over(&mut self, care: Care, to: SectorId, cx: &mut SnetContext<'_, Self>) {
        cx.hand_over(care, to);
    }
}

/// What a protocol had written to the durable store before a crash.
pub struct Saved<'a>(pub(crate) &'a Store);

impl Saved<'_> {
    /// The value under `key`, if there is one of this type.
    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        wire::decode(self.0.get(&Key::Protocol(key.into()))?).ok()
    }

    /// Every key, in order.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.0.keys().filter_map(|key| if let Key::Protocol(name) = key { Some(name.as_str()) } else { None })
    }
}

/// Defines a side's context, with the methods that both sides have.
macro_rules! context {
    ($(#[$doc:meta])* $name:ident, $side:ident, $desk:ty) => {
        $(#[$doc])*
        pub struct $name<'a, S> {
            desk: &'a mut $desk,
            now: Time,
            out: &'a mut Outbox,
            side: PhantomData<fn(S)>,
        }

        impl<'a, S: $side> $name<'a, S> {
            pub(crate) fn new(desk: &'a mut $desk, now: Time, out: &'a mut Outbox) -> Self {
                Self { desk, now, out, side: PhantomData }
            }

            /// This context for a protocol that this one wraps, which has the same messages and timers.
            pub fn inner<I: $side<Message = S::Message, Timer = S::Timer>>(&mut self) -> $name<'_, I> {
                $name::new(self.desk, self.now, self.out)
            }

            /// This actor's address.
            pub fn me(&self) -> ActorId {
                self.desk.id.into()
            }

            /// This actor's own clock, which may be wrong.
            pub fn now(&self) -> Time {
                self.now
            }

            /// How long to wait for a reply before asking again: the scenario's `router.timeout_ms`.
            pub fn timeout(&self) -> Span {
                self.desk.rules.timeout()
            }

            /// How long a hold lasts: the scenario's `router.lease_s`.
            pub fn lease(&self) -> Span {
                self.desk.rules.lease()
            }

            /// Sends a message once all of this actor's earlier writes are durable.
            pub fn send(&mut self, to: impl Into<ActorId>, message: &S::Message) {
                self.out.send(to, wrapped(message));
            }

            /// Sends a message at once, so that it may arrive although a crash loses an earlier write.
            pub fn send_unsynced(&mut self, to: impl Into<ActorId>, message: &S::Message) {
                self.out.effects.push(Effect::Send { to: to.into(), message: wrapped(message), synced: false });
            }

            /// Sets a timer. It cannot be cancelled, and a crash loses it.
            pub fn set_timer(&mut self, after: Span, timer: &S::Timer) {
                self.out.timer(after, Timer::Protocol(wire::encode(timer).into()));
            }

            /// Starts a write to the durable store.
            pub fn save(&mut self, key: &str, value: &impl Serialize) {
                self.out.write(Key::Protocol(key.into()), value);
            }

            /// Starts erasing from the durable store.
            pub fn erase(&mut self, key: &str) {
                self.out.erase(Key::Protocol(key.into()));
            }

            /// Marks a state or recovery as reached, for `unet explore` to report.
            pub fn reached(&mut self, state: impl Into<Cow<'static, str>>) {
                self.out.note(Note::Reached(state.into()));
            }

            /// Ends the whole run with an error.
            pub fn abort(&mut self, error: impl Into<String>) {
                self.out.effects.push(Effect::Fail(error.into()));
            }

            #[doc(hidden)]
            pub fn rules(&self) -> &Arc<Rules> {
                &self.desk.rules
            }
        }
    };
}
context!(
    /// What the router's side of a protocol can do.
    RouterContext, RouterSide, RouterDesk
);
context!(
    /// What the sNet's side of a protocol can do.
    SnetContext, SnetSide, SnetDesk
);

pub(crate) fn payload(message: &impl ProtocolMessage) -> Payload {
    Payload { kind: message.kind(), flight: message.flight(), body: wire::encode(message) }
}

fn wrapped(message: &impl ProtocolMessage) -> Message {
    Message::Protocol(Arc::new(payload(message)))
}

/// A protocol's message or timer. One that does not decode is the protocol's fault, and ends the run.
pub(crate) fn decoded<T: DeserializeOwned>(bytes: &[u8], out: &mut Outbox) -> Option<T> {
    let failed = |error| Effect::Fail(format!("{} cannot be decoded: {error}", std::any::type_name::<T>()));
    wire::decode(bytes).map_err(|error| out.effects.push(failed(error))).ok()
}

impl<S: RouterSide> RouterContext<'_, S> {
    /// Picks the earliest plan that the answers allow, and gives each sNet's claim in the order of the route.
    ///
    /// `None` ends the attempt: the router refuses the flight or makes another attempt.
    pub fn propose(
        &mut self,
        booking: BookingId,
        answers: &[(SectorId, Answer)],
    ) -> Option<Vec<(SectorId, Claim)>> {
        self.desk.propose(self.now, booking, answers, self.out)
    }

    /// Tells the UAV that it may fly the proposed plan.
    pub fn clear(&mut self, booking: BookingId) {
        self.desk.clear(self.now, booking, self.out);
    }

    /// Gives up the attempt. The router has its claims released, waits a little, and makes another.
    pub fn fail(&mut self, booking: BookingId) {
        self.desk.fail(booking, self.out);
    }

    /// Every sNet has freed this booking.
    pub fn released(&mut self, booking: BookingId) {
        self.desk.released(booking, self.out);
    }
}

impl<S: SnetSide> SnetContext<'_, S> {
    /// The times that are taken or closed, or the reason to refuse the flight.
    pub fn answer(&mut self, question: &Question) -> Answer {
        self.desk.answer(self.now, question)
    }

    /// Enters a claim in the book, in memory, if nothing stands in its way. True also if it was there already.
    pub fn reserve(&mut self, claim: &Claim) -> bool {
        self.desk.reserve(self.now, claim, self.out)
    }

    /// Enters a claim in the book, in memory, whatever stands in its way.
    pub fn reserve_unchecked(&mut self, claim: &Claim) {
        self.desk.enter(claim.clone(), self.out);
    }

    /// The claim that the book holds for a booking.
    pub fn claim(&self, booking: BookingId) -> Option<&Claim> {
        self.desk.book.get(booking)
    }

    /// Every claim in the book.
    pub fn claims(&self) -> impl Iterator<Item = &Claim> {
        self.desk.book.claims()
    }

    /// The other flights' bookings that are in or beside a lane or junction at a time that the question asks about.
    pub fn relevant_to_question(&self, question: &Question) -> BTreeSet<BookingId> {
        let steps = question.asks.iter().flat_map(|ask| {
            ask.steps.iter().map(|&(delay, step)| (step, (ask.from + delay, ask.until + delay)))
        });
        self.relevant(question.flight, question.craft.profile, steps)
    }

    /// The other flights' bookings that are in or beside a lane or junction while the claim is: all that conflict
    /// with it, and more. Each is also relevant to the question that the claim came from.
    pub fn relevant_to_claim(&self, claim: &Claim) -> BTreeSet<BookingId> {
        let new = claim.steps.iter().filter(|(start, _)| *start >= claim.branch);
        self.relevant(claim.booking.flight, claim.profile, new.map(|&(start, step)| (step, (start, start))))
    }

    fn relevant(
        &self,
        flight: FlightId,
        profile: Profile,
        steps: impl Iterator<Item = (Step, (Time, Time))>,
    ) -> BTreeSet<BookingId> {
        let (book, air) = (&self.desk.book, &self.desk.rules.air);
        let near = steps.flat_map(|(step, starts)| book.near(air, (step, profile), starts));
        near.filter(|booking| booking.flight != flight).collect()
    }

    /// Starts writing a claim to the durable store. False if the book does not hold it.
    pub fn persist(&mut self, booking: BookingId) -> bool {
        self.desk.persist(booking, self.out)
    }

    /// Takes a claim out of the book and the durable store, if it is there.
    pub fn free(&mut self, booking: BookingId) {
        self.desk.free(booking, Freed::Released, self.out);
    }

    /// The standard handoff: sends `care` on, and drops it here when the other sNet says that it has it durably.
    pub fn hand_over(&mut self, care: Care, to: SectorId) {
        self.out.send(to, Message::Handoff(Arc::new(care)));
    }

    /// Takes a UAV into this sNet's care and starts writing that down, unless a newer handoff has been here.
    pub fn take_care(&mut self, care: &Care) {
        self.desk.take_care(self.now, care, self.out);
    }

    /// Stops caring for a UAV that was handed over with `care`, unless it has come back since.
    pub fn drop_care(&mut self, care: &Care) {
        self.desk.handed_over(self.now, care.flight(), care.custody, self.out);
    }
}
