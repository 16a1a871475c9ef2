//! What the two sides of a negotiation protocol have in common. Each side's own interface is beside its
//! shell.

use std::borrow::Cow;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use unet_protocol::{BookingId, FlightId, Message, Payload, Question, SectorId, wire};

use crate::{Key, Outbox, Store};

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

/// What a protocol had written to the durable store before a crash.
pub struct Saved<'a>(pub(crate) &'a Store);

impl Saved<'_> {
    /// The value under `key`, if there is one of this type.
    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        wire::decode(self.0.get(&Key::Protocol(key.into()))?).ok()
    }

    /// Every key, in order.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.0.keys().filter_map(|key| match key {
            Key::Protocol(name) => Some(name.as_str()),
            _ => None,
        })
    }
}

/// Defines a side's context, with the methods that both sides have.
macro_rules! context {
    ($(#[$doc:meta])* $name:ident, $side:ident, $shell:ty) => {
        $(#[$doc])*
        pub struct $name<'a, S> {
            shell: &'a mut $shell,
            now: Time,
            out: &'a mut Outbox,
            side: PhantomData<fn(S)>,
        }

        impl<'a, S: $side> $name<'a, S> {
            pub(crate) fn new(shell: &'a mut $shell, now: Time, out: &'a mut Outbox) -> Self {
                Self { shell, now, out, side: PhantomData }
            }

            /// This context for a protocol that this one wraps, which has the same messages and timers.
            pub fn inner<I: $side<Message = S::Message, Timer = S::Timer>>(&mut self) -> $name<'_, I> {
                $name::new(self.shell, self.now, self.out)
            }

            /// This actor's address.
            pub fn me(&self) -> ActorId {
                self.shell.id.into()
            }

            /// This actor's own clock, which may be wrong.
            pub fn now(&self) -> Time {
                self.now
            }

            /// How long to wait for a reply before asking again: the scenario's `router.timeout_ms`.
            pub fn timeout(&self) -> Span {
                self.shell.rules.timeout()
            }

            /// How long a hold lasts: the scenario's `router.lease_s`.
            pub fn lease(&self) -> Span {
                self.shell.rules.lease()
            }

            /// Sends a message once all of this actor's earlier writes are durable.
            ///
            /// If a timer keeps sending the same message about a flight, and nothing about that flight comes
            /// back, then after eight timeouts the repeats are let out only at growing intervals.
            pub fn send(&mut self, to: impl Into<ActorId>, message: &S::Message) {
                self.post(to.into(), message, true);
            }

            /// Sends a message at once, so that it may arrive although a crash loses an earlier write.
            pub fn send_unsynced(&mut self, to: impl Into<ActorId>, message: &S::Message) {
                self.post(to.into(), message, false);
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

            crate::observations::observations!();

            #[doc(hidden)]
            pub fn rules(&self) -> &Arc<Rules> {
                &self.shell.rules
            }
        }
    };
}
pub(crate) use context;

pub(crate) fn payload(message: &impl ProtocolMessage) -> Payload {
    Payload { kind: message.kind(), flight: message.flight(), body: wire::encode(message) }
}

pub(crate) fn wrapped(message: &impl ProtocolMessage) -> Message {
    Message::Protocol(Arc::new(payload(message)))
}

/// A protocol's message or timer. One that does not decode is the protocol's fault, and ends the run.
pub(crate) fn decoded<T: DeserializeOwned>(bytes: &[u8], out: &mut Outbox) -> Option<T> {
    match wire::decode(bytes) {
        Ok(value) => Some(value),
        Err(error) => {
            out.fail(format!("{} cannot be decoded: {error}", std::any::type_name::<T>()));
            None
        }
    }
}
