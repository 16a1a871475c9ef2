//! What every actor takes in and gives out.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use unet_protocol::{
    ActorId, BookingId, Closure, FlightId, Landing, Message, Note, Point, SectorId, Span, Time, Waypoint,
    wire,
};

pub trait Actor: Send {
    /// `now` is the actor's own clock, which may be wrong.
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outbox);

    /// A message from this UAV is about to be handled: a chance to [`prefetch`](unet_protocol::prefetch).
    fn expect(&self, _from: FlightId) {}
}

#[derive(Debug)]
pub enum Input<'a> {
    /// The first input: what the durable store holds after a crash, or `None` at the start of the run.
    Start(Option<&'a Store>),
    Message(ActorId, &'a Message),
    Timer(&'a Timer),
    /// To an airborne UAV, at least once a second.
    Fix(Fix),
    /// To a UAV whose airframe has come down.
    Down(Landing),
    /// To an sNet, from whoever closes its edges. Repeated after a restart.
    Closure(&'a Arc<Closure>),
}

/// What a UAV's instruments say.
#[derive(Clone, Copy, Debug)]
pub struct Fix {
    pub position: Point,
    /// `None` if unlimited.
    pub battery_wh: Option<f64>,
}

/// Timers are never cancelled: each names what it was set for, and is ignored if that is over.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Timer {
    // A UAV's, by request number.
    Request(u32),
    CheckIn(u32),
    Launch(u32),
    Cancel(BookingId),

    // A router's.
    /// Let the next request start, although this attempt has not finished.
    Pace(BookingId),
    /// Try again for this flight and request number.
    Retry(FlightId, u32),
    /// This attempt has taken too long.
    Deadline(BookingId),
    Offer(BookingId),
    Release(BookingId),
    /// An sNet that does not answer may be tried again.
    Probe(SectorId),
    /// Its policy's own timer, with its tag.
    Policy(Box<str>),

    /// An sNet goes through its book and its UAVs.
    Housekeeping,
    /// It is time to take that up again.
    EndOfRest,

    /// A negotiation protocol's own timer, encoded.
    Protocol(Box<[u8]>),
}

/// A name in the durable store.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, serde::Deserialize)]
pub enum Key {
    /// How often a router has restarted.
    Epoch,
    /// What a router still owes for a booking.
    Journal(BookingId),
    /// The end of the last booking that an sNet has taken out of its book as past.
    ExpiredUntil,
    Claim(BookingId),
    Care(FlightId),
    /// A negotiation protocol's own.
    Protocol(String),
}

/// What survives a crash.
pub type Store = BTreeMap<Key, Vec<u8>>;

/// A value that a shell wrote to its store. A write is durable whole or not at all.
pub(crate) fn stored<T: DeserializeOwned>(bytes: &[u8]) -> T {
    wire::decode(bytes).expect("the store holds what was written")
}

#[derive(Clone, Debug, PartialEq)]
pub enum Effect {
    /// With `synced`, it leaves once the actor's earlier writes are durable, and never if a crash loses one.
    Send {
        to: ActorId,
        message: Message,
        synced: bool,
    },
    Note {
        note: Note,
        synced: bool,
    },
    Timer {
        after: Span,
        timer: Timer,
    },
    /// `None` erases. Writes become durable in order.
    Write {
        key: Key,
        value: Option<Vec<u8>>,
    },
    /// Command the airframe: start on these waypoints, or replace those from the first one's time on.
    Fly(Arc<[Waypoint]>),
    /// The UAV needs no more memory than [`Uav::retired`](crate::Uav::retired).
    Retire,
    /// The actor cannot go on, which ends the run with this error.
    Fail(String),
}

/// The effects of one input, in order.
#[derive(Debug, Default)]
pub struct Outbox {
    pub effects: Vec<Effect>,
}

impl Outbox {
    pub fn send(&mut self, to: impl Into<ActorId>, message: Message) {
        self.effects.push(Effect::Send { to: to.into(), message, synced: true });
    }

    pub fn note(&mut self, note: Note) {
        self.effects.push(Effect::Note { note, synced: false });
    }

    /// A note that only holds once the earlier writes are durable.
    pub fn note_synced(&mut self, note: Note) {
        self.effects.push(Effect::Note { note, synced: true });
    }

    pub fn reached(&mut self, state: &'static str) {
        self.note(Note::Reached(state.into()));
    }

    pub fn timer(&mut self, after: Span, timer: Timer) {
        self.effects.push(Effect::Timer { after: after.max(Span::ZERO), timer });
    }

    pub fn write(&mut self, key: Key, value: &impl Serialize) {
        self.effects.push(Effect::Write { key, value: Some(wire::encode(value)) });
    }

    pub fn erase(&mut self, key: Key) {
        self.effects.push(Effect::Write { key, value: None });
    }

    pub fn fail(&mut self, error: impl Into<String>) {
        self.effects.push(Effect::Fail(error.into()));
    }
}
