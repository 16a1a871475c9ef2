//! The interface that the sNet's side of every protocol is written against, the built-in ones included.

use std::collections::BTreeSet;
use std::marker::PhantomData;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use unet_protocol::{
    ActorId, Answer, BookingId, Care, Claim, FlightId, Message, Profile, Question, SectorId, Span, Step,
    Time, wire,
};

use super::SnetShell;
use crate::negotiation::{context, wrapped};
use crate::{Effect, Key, Outbox, ProtocolMessage, Rules, Saved, Timer};

/// The sNet's side of a negotiation protocol.
///
/// The sNet keeps the book, forgets the past, and watches the UAVs. The protocol decides what goes into the
/// book and when it is made durable. A crash drops this value and every claim that was not persisted.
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

    /// A UAV has entered another sector. This is repeated, at first every second, until its care is dropped.
    ///
    /// To replace the standard handoff, carry `care` to the other sNet's
    /// [`take_care`](SnetContext::take_care), and then call [`drop_care`](SnetContext::drop_care) here.
    fn hand_over(&mut self, care: Care, to: SectorId, cx: &mut SnetContext<'_, Self>) {
        cx.hand_over(care, to);
    }
}

context!(
    /// What the sNet's side of a protocol can do.
    SnetContext, SnetSide, SnetShell
);

impl<S: SnetSide> SnetContext<'_, S> {
    fn post(&mut self, to: ActorId, message: &S::Message, synced: bool) {
        self.out.effects.push(Effect::Send { to, message: wrapped(message), synced });
    }

    /// The times that are taken or closed, or the reason to refuse the flight.
    pub fn answer(&mut self, question: &Question) -> Answer {
        self.shell.answer(self.now, question)
    }

    /// Enters a claim in the book, in memory, if nothing stands in its way. True also if it was there
    /// already, but false if the book holds a different claim for its booking.
    pub fn reserve(&mut self, claim: &Claim) -> bool {
        self.shell.reserve(self.now, claim, self.out)
    }

    /// Enters a claim in the book, in memory, whatever stands in its way.
    pub fn reserve_unchecked(&mut self, claim: &Claim) {
        self.shell.insert_claim(claim.clone(), self.out);
    }

    /// A start to offer in place of a claim's: the first within an hour after it at which this sNet's part of
    /// the same plan is free. The router can [`postpone`](crate::RouterContext::postpone) the flight to that.
    pub fn next_start(&mut self, claim: &Claim) -> Option<Time> {
        self.shell.next_start(claim)
    }

    /// The claim that the book holds for a booking.
    pub fn claim(&self, booking: BookingId) -> Option<&Claim> {
        self.shell.book.get(booking)
    }

    /// Every claim in the book.
    pub fn claims(&self) -> impl Iterator<Item = &Claim> {
        self.shell.book.claims()
    }

    /// The other flights' bookings that are in or beside a lane or junction at a time that the question asks
    /// about.
    pub fn relevant_to_question(&self, question: &Question) -> BTreeSet<BookingId> {
        let steps = question.asks.iter().flat_map(|ask| {
            ask.steps.iter().map(|&(delay, step)| (step, (ask.from + delay, ask.until + delay)))
        });
        self.relevant(question.flight, question.craft.profile, steps)
    }

    /// The other flights' bookings that are in or beside a lane or junction while the claim is: all that
    /// conflict with it, and more. Each is also relevant to the question that the claim came from.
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
        let air = &self.shell.rules.air;
        let near = steps.flat_map(|(step, starts)| self.shell.book.near(air, (step, profile), starts));
        near.filter(|booking| booking.flight != flight).collect()
    }

    /// Starts writing a claim to the durable store. False if the book does not hold it.
    pub fn persist(&mut self, booking: BookingId) -> bool {
        self.shell.persist(booking, self.out)
    }

    /// Takes a claim out of the book and the durable store, if it is there.
    pub fn free(&mut self, booking: BookingId) {
        self.shell.free(booking, self.out);
    }

    /// The standard handoff: sends `care` on, and drops it here when the other sNet says that it has it
    /// durably.
    pub fn hand_over(&mut self, care: Care, to: SectorId) {
        self.out.send(to, Message::Handoff(Arc::new(care)));
    }

    /// Takes a UAV into this sNet's care and starts writing that down, unless a newer handoff has been here.
    pub fn take_care(&mut self, care: &Care) {
        self.shell.take_care(self.now, care, self.out);
    }

    /// Stops caring for a UAV that was handed over with `care`, unless it has come back since.
    pub fn drop_care(&mut self, care: &Care) {
        self.shell.handed_over(care.flight(), care.custody, self.out);
    }
}
