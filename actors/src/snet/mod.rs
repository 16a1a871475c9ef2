//! The sNet: it keeps one sector's reservation book, and cares for the UAVs in that sector.

mod booking;
mod care;
mod conformance;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use litemap::LiteMap;
use unet_airspace::Book;
use unet_protocol::{ActorId, BookingId, Care, Closure, FlightId, Message, SectorId, Span, Time, wire};

use self::care::{Passed, Watch};
use self::conformance::Protection;
use crate::negotiation::decoded;
use crate::{Actor, Input, Key, Outbox, Saved, Shared, SnetContext, SnetSide, Store, Timer};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Snet<S> {
    desk: Desk,
    side: S,
}

/// All of an sNet that is the same under every protocol.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Desk {
    pub rules: Shared,
    pub id: SectorId,
    pub book: Book,
    /// The claims that are written, or being written, to the durable store.
    persisted: BTreeSet<BookingId>,
    /// Bookings up to this time have been forgotten, so nothing before it is granted.
    forgotten: Time,
    closures: Vec<Arc<Closure>>,
    protections: BTreeMap<FlightId, Protection>,
    /// Looked up for every report, which a sorted vector does faster than a tree.
    watched: LiteMap<FlightId, Box<Watch>>,
    passed: BTreeMap<FlightId, Passed>,
    /// Handoffs for the protocol to make, once the desk has returned.
    handoffs: Vec<(Care, SectorId)>,
    round_is_set: bool,
}

impl<S: SnetSide> Snet<S> {
    pub fn new(rules: Shared, id: SectorId, side: S) -> Self {
        let desk = Desk {
            rules,
            id,
            book: Book::default(),
            persisted: BTreeSet::new(),
            forgotten: Time::DAWN,
            closures: Vec::new(),
            protections: BTreeMap::new(),
            watched: LiteMap::new(),
            passed: BTreeMap::new(),
            handoffs: Vec::new(),
            round_is_set: false,
        };
        Self { desk, side }
    }
}

impl<S: SnetSide> Actor for Snet<S> {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outbox) {
        let Self { desk, side } = self;
        match input {
            Input::Start(Some(store)) => {
                desk.recover(now, store, out);
                side.recover(&Saved(store), &mut SnetContext::new(desk, now, out));
            }
            Input::Message(from, Message::Protocol(payload)) => {
                if let Some(message) = decoded(&payload.body, out) {
                    side.message(from, message, &mut SnetContext::new(desk, now, out));
                }
            }
            Input::Timer(Timer::Protocol(bytes)) => {
                if let Some(timer) = decoded(bytes, out) {
                    side.timer(timer, &mut SnetContext::new(desk, now, out));
                }
            }
            Input::Message(from, message) => desk.message(now, from, message, out),
            Input::Timer(Timer::Round) => desk.round(now, out),
            Input::Closure(closure) => desk.close(now, closure, out),
            _ => {}
        }
        for (care, to) in std::mem::take(&mut desk.handoffs) {
            side.hand_over(care, to, &mut SnetContext::new(desk, now, out));
        }
        desk.set_round(now, out);
    }

    fn expect(&self, from: FlightId) {
        self.desk.watched.get(&from).into_iter().for_each(|watch| unet_protocol::prefetch::<Watch>(watch));
    }
}

impl Desk {
    fn message(&mut self, now: Time, from: ActorId, message: &Message, out: &mut Outbox) {
        match (from.flight(), message) {
            (Some(flight), Message::Report(report)) => self.report(now, flight, report, out),
            (Some(_), Message::CheckIn(filed)) => self.check_in(now, filed, out),
            (Some(flight), Message::Leave { custody }) => self.let_go(now, flight, *custody, out),
            (None, Message::Handoff(care)) => {
                self.take_care(now, care, out);
                out.send(from, Message::HandoffAck { flight: care.flight(), custody: care.custody });
            }
            (None, Message::HandoffAck { flight, custody }) => self.handed_over(now, *flight, *custody, out),
            (None, Message::Protect { flight, space }) => {
                self.protect(now, *flight, Protection { space: space.clone(), diverts: true }, out)
            }
            _ => {}
        }
    }

    fn round(&mut self, now: Time, out: &mut Outbox) {
        self.round_is_set = false;
        self.forget_past(now, out);
        self.passed.retain(|_, passed| passed.until > now);
        self.look_for_silence(now, out);
        self.warn(now, out);
    }

    /// Rounds fall on whole seconds, and stop while there is nothing to look after.
    fn set_round(&mut self, now: Time, out: &mut Outbox) {
        let idle = || {
            self.book.is_empty() && self.passed.is_empty() && self.watched.values().all(|watch| watch.dormant)
        };
        if !self.round_is_set && !idle() {
            self.round_is_set = true;
            out.timer(
                Span::SECOND - Span::from_micros(now.micros().rem_euclid(Span::SECOND.micros())),
                Timer::Round,
            );
        }
    }

    /// Takes up the book and the UAVs again. No message is handled before this.
    fn recover(&mut self, now: Time, store: &Store, out: &mut Outbox) {
        for (key, bytes) in store {
            match key {
                Key::Forgotten => self.forgotten = wire::decode(bytes).unwrap_or(now),
                Key::Claim(booking) => {
                    if let Ok(claim) = wire::decode(bytes) {
                        self.enter(claim, out);
                        self.persisted.insert(*booking);
                    }
                }
                Key::Care(_) => {
                    if let Ok(care) = wire::decode(bytes) {
                        self.watch(now, care, out);
                    }
                }
                _ => {}
            }
        }
        if !self.book.is_empty() {
            out.reached("sNet recovered bookings");
        }
        if !self.watched.is_empty() {
            out.reached("sNet recovered UAVs");
        }
    }
}
