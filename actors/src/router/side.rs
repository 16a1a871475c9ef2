//! The interface that the router's side of every protocol is written against, the built-in ones included.

use std::marker::PhantomData;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use unet_protocol::{ActorId, Answer, BookingId, Claim, FlightId, SectorId, Span, Time, wire};

use super::{FlightRequest, RouterShell};
use crate::negotiation::{context, wrapped};
use crate::{Attempt, Effect, Key, Outbox, ProtocolMessage, Rules, Saved, Timer};

/// The router's side of a negotiation protocol.
///
/// The router talks to the UAVs, queues their requests, searches routes, and makes a new attempt when one
/// fails or takes too long. The protocol carries an attempt's questions to the sNets, passes their answers to
/// [`propose`](RouterContext::propose), has the claims reserved, and calls [`clear`](RouterContext::clear).
///
/// A crash drops this value. The restarted router has every booking that it proposed and did not clear
/// released.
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
    /// This is repeated until the protocol calls [`released`](RouterContext::released), or the booking is
    /// past.
    fn release(&mut self, booking: BookingId, sectors: &[SectorId], cx: &mut RouterContext<'_, Self>);

    /// A message has come. It may be a repeat, late, or out of order.
    fn message(&mut self, from: ActorId, message: Self::Message, cx: &mut RouterContext<'_, Self>);

    /// A timer has run out.
    fn timer(&mut self, _timer: Self::Timer, _cx: &mut RouterContext<'_, Self>) {}

    /// The router has restarted, with what this protocol had saved.
    fn recover(&mut self, _saved: &Saved<'_>, _cx: &mut RouterContext<'_, Self>) {}
}

context!(
    /// What the router's side of a protocol can do.
    RouterContext, RouterSide, RouterShell
);

impl<S: RouterSide> RouterContext<'_, S> {
    fn post(&mut self, to: ActorId, message: &S::Message, synced: bool) {
        if let Some(sector) = to.sector() {
            self.shell.congestion.sent(sector, message.flight());
        }
        self.out.effects.push(Effect::Send { to, message: wrapped(message), synced });
    }

    /// The request of a flight that this router is working on.
    pub fn request(&self, flight: FlightId) -> Option<FlightRequest> {
        self.shell.flight_request(flight)
    }

    /// Keeps an attempt from timing out for this long from now. By itself it lasts 30 timeouts.
    pub fn extend(&mut self, booking: BookingId, time_allowed: Span) {
        self.shell.extend(booking, time_allowed, self.out);
    }

    /// Picks the earliest plan that the answers allow, and gives each sNet's claim in the order of the route.
    ///
    /// `None` ends the attempt: the router refuses the flight or makes another attempt. No plan uses an sNet
    /// whose answer is left out. To leave out one that is needed, time after time, ends the run with an
    /// error.
    pub fn propose(
        &mut self,
        booking: BookingId,
        answers: &[(SectorId, Answer)],
    ) -> Option<Vec<(SectorId, Claim)>> {
        self.shell.propose(self.now, booking, answers, self.out)
    }

    /// Tells the UAV that it may fly the proposed plan.
    pub fn clear(&mut self, booking: BookingId) {
        self.shell.clear(self.now, booking, self.out);
    }

    /// Gives up the attempt. The router has its claims released, waits a little, and makes another.
    pub fn fail(&mut self, booking: BookingId) {
        self.shell.fail(self.now, booking, self.out);
    }

    /// As [`fail`](Self::fail), and the flight's later attempts are for no earlier start than this.
    /// A UAV in the air cannot wait, so for that the start is ignored.
    pub fn postpone(&mut self, booking: BookingId, start: Time) {
        self.shell.postpone(self.now, booking, start, self.out);
    }

    /// Every sNet has freed this booking.
    pub fn released(&mut self, booking: BookingId) {
        self.shell.released(booking, self.out);
    }
}
