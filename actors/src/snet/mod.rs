//! The sNet: it keeps one sector's reservation book, and cares for the UAVs in that sector.

mod booking;
mod care;
mod clock;
mod conformance;
mod expiry;
mod housekeeping;
mod side;
mod warnings;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use litemap::LiteMap;
use unet_airspace::Book;
use unet_protocol::{ActorId, BookingId, Care, Closure, FlightId, Message, SectorId, Time, Uncompared};

use self::care::{Tombstone, Track};
use self::clock::ClockCheck;
use self::conformance::Protection;
use self::expiry::Expired;
pub use self::side::{SnetContext, SnetSide};
use crate::actor::stored;
use crate::backoff::SecondlyBackoff;
use crate::negotiation::decoded;
use crate::repeats::RepeatFilter;
use crate::{Actor, Input, Key, Outbox, Saved, Shared, Store, Timer};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Snet<S> {
    shell: SnetShell,
    side: S,
    /// It does nothing while the clock stands still, as in the model check.
    repeats: Uncompared<RepeatFilter>,
}

/// All of an sNet that is the same under every protocol.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SnetShell {
    rules: Shared,
    id: SectorId,
    book: Book,
    /// The claims that are written, or being written, to the durable store.
    persisted: BTreeSet<BookingId>,
    expired: Expired,
    clock: ClockCheck,
    closures: Vec<Arc<Closure>>,
    protections: BTreeMap<FlightId, Protection>,
    /// The bookings whose UAVs are being told to avoid a space.
    warned: BTreeMap<BookingId, SecondlyBackoff>,
    /// Looked up for every report, which a sorted vector does faster than a tree.
    tracks: LiteMap<FlightId, Box<Track>>,
    tombstones: BTreeMap<FlightId, Tombstone>,
    /// Handoffs for the protocol to make, once the shell has returned.
    handoffs: Vec<(Care, SectorId)>,
    /// When the timer for housekeeping should run out, if it is set.
    housekeeping_due: Option<Time>,
    /// The same for the timer that ends a rest from housekeeping.
    rests_until: Option<Time>,
}

impl<S: SnetSide> Snet<S> {
    pub fn new(rules: Shared, id: SectorId, side: S) -> Self {
        let shell = SnetShell {
            rules,
            id,
            book: Book::default(),
            persisted: BTreeSet::new(),
            expired: Expired::new(Time::DAWN),
            clock: ClockCheck::new(),
            closures: Vec::new(),
            protections: BTreeMap::new(),
            warned: BTreeMap::new(),
            tracks: LiteMap::new(),
            tombstones: BTreeMap::new(),
            handoffs: Vec::new(),
            housekeeping_due: None,
            rests_until: None,
        };
        Self { shell, side, repeats: Uncompared::default() }
    }
}

impl<S: SnetSide> Actor for Snet<S> {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outbox) {
        let Self { shell, side, repeats: Uncompared(repeats) } = self;
        if shell.clock.read(now) {
            shell.restore_current(now, out);
        }
        let first_effect = out.effects.len();
        match input {
            Input::Start(None) => {}
            Input::Start(Some(store)) => {
                shell.recover(now, store, out);
                side.recover(&Saved(store), &mut SnetContext::new(shell, now, out));
            }
            Input::Message(from, Message::Protocol(payload)) => {
                repeats.heard(&shell.rules, now, from, payload);
                if let Some(message) = decoded(&payload.body, out) {
                    side.message(from, message, &mut SnetContext::new(shell, now, out));
                }
            }
            Input::Timer(Timer::Protocol(bytes)) => {
                if let Some(timer) = decoded(bytes, out) {
                    side.timer(timer, &mut SnetContext::new(shell, now, out));
                    repeats.thin(&shell.rules, now, out, first_effect);
                }
            }
            Input::Message(from, message) => shell.message(now, from, message, out),
            Input::Timer(Timer::Housekeeping) => shell.housekeeping(now, out),
            Input::Timer(Timer::EndOfRest) => shell.rests_until = None,
            Input::Closure(closure) => shell.close(now, closure, out),
            Input::Timer(_) | Input::Fix(_) | Input::Down(_) => unreachable!("an sNet got {input:?}"),
        }
        for (care, to) in std::mem::take(&mut shell.handoffs) {
            side.hand_over(care, to, &mut SnetContext::new(shell, now, out));
        }
        shell.schedule_housekeeping(now, out);
    }

    fn expect(&self, from: FlightId) {
        if let Some(track) = self.shell.tracks.get(&from) {
            unet_protocol::prefetch::<Track>(track);
        }
    }
}

impl SnetShell {
    fn message(&mut self, now: Time, from: ActorId, message: &Message, out: &mut Outbox) {
        match (from.flight(), message) {
            (Some(flight), Message::Report(report)) => self.report(now, flight, report, out),
            (Some(_), Message::CheckIn(filed)) => self.check_in(now, filed, out),
            (Some(flight), Message::Leave { custody }) => self.end_care(flight, *custody, out),
            (None, Message::Handoff(care)) => {
                self.take_care(now, care, out);
                out.send(from, Message::HandoffAck { flight: care.flight(), custody: care.custody });
            }
            (None, Message::HandoffAck { flight, custody }) => self.handed_over(*flight, *custody, out),
            (None, Message::Protect { flight, space }) => {
                self.protect(now, *flight, Protection { space: space.clone(), diverts: true }, out)
            }
            _ => unreachable!("nobody sends an sNet a `{}` from {from:?}", message.kind()),
        }
    }

    /// Takes up the book and the UAVs again. No message is handled before this.
    fn recover(&mut self, now: Time, store: &Store, out: &mut Outbox) {
        for (key, bytes) in store {
            match key {
                Key::ExpiredUntil => self.expired = Expired::new(stored(bytes)),
                Key::Claim(booking) => {
                    self.insert_claim(stored(bytes), out);
                    self.persisted.insert(*booking);
                }
                Key::Care(_) => self.start_track(now, stored(bytes), out),
                Key::Protocol(_) => {}
                Key::Epoch | Key::Journal(_) => unreachable!("only a router writes {key:?}"),
            }
        }
        if !self.book.is_empty() {
            out.reached("sNet recovered bookings");
        }
        if !self.tracks.is_empty() {
            out.reached("sNet recovered UAVs");
        }
    }
}
