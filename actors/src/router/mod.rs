//! The router: it takes UAVs' requests in turn, and has its protocol negotiate each one.

mod jobs;
mod journal;
mod offers;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use unet_protocol::{BookingId, Closure, FlightId, Message, RouterId, SectorId, Time};

use self::jobs::{Job, Settled};
use self::journal::Duty;
use self::offers::Quotes;
use crate::negotiation::decoded;
use crate::{Actor, Attempt, Input, Outbox, RouterContext, RouterSide, Saved, Shared, Timer};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Router<S> {
    desk: Desk,
    side: S,
}

/// All of a router that is the same under every protocol.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Desk {
    pub rules: Shared,
    pub id: RouterId,
    next_serial: u64,
    jobs: BTreeMap<FlightId, Job>,
    /// Jobs that have yet to start, first come first.
    queue: VecDeque<FlightId>,
    /// The attempt that the queue waits for.
    leader: Option<BookingId>,
    settled: Settled,
    closures: Vec<Arc<Closure>>,
    quotes: Quotes,
    /// The bookings that await a UAV's answer or the sNets' release, and how often each has been chased.
    duties: BTreeMap<BookingId, (Duty, u32)>,
    /// What the protocol is to be told, once it has returned.
    calls: VecDeque<Call>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Call {
    Negotiate(Attempt),
    Forget(BookingId),
    Release(BookingId, Arc<[SectorId]>),
}

impl<S: RouterSide> Router<S> {
    pub fn new(rules: Shared, id: RouterId, side: S) -> Self {
        let desk = Desk {
            rules,
            id,
            next_serial: 0,
            jobs: BTreeMap::new(),
            queue: VecDeque::new(),
            leader: None,
            settled: Settled::default(),
            closures: Vec::new(),
            quotes: Quotes::default(),
            duties: BTreeMap::new(),
            calls: VecDeque::new(),
        };
        Self { desk, side }
    }
}

impl<S: RouterSide> Actor for Router<S> {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outbox) {
        let Self { desk, side } = self;
        match input {
            Input::Start(Some(store)) => {
                desk.recover(now, store, out);
                side.recover(&Saved(store), &mut RouterContext::new(desk, now, out));
            }
            Input::Message(from, Message::Protocol(payload)) => {
                if let Some(message) = decoded(&payload.body, out) {
                    side.message(from, message, &mut RouterContext::new(desk, now, out));
                }
            }
            Input::Timer(Timer::Protocol(bytes)) => {
                if let Some(timer) = decoded(bytes, out) {
                    side.timer(timer, &mut RouterContext::new(desk, now, out));
                }
            }
            _ => desk.handle(now, input, out),
        }
        while let Some(call) = desk.next_call(now, out) {
            let cx = &mut RouterContext::new(desk, now, out);
            match call {
                Call::Negotiate(attempt) => side.negotiate(attempt, cx),
                Call::Forget(booking) => side.forget(booking, cx),
                Call::Release(booking, sectors) => side.release(booking, &sectors, cx),
            }
        }
    }
}

impl Desk {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outbox) {
        match input {
            Input::Message(from, message) => match (from.flight(), message) {
                (Some(flight), Message::Request(request)) => self.request(now, flight, request, out),
                (Some(_), Message::Accept { booking }) => self.accepted(*booking, out),
                (Some(flight), Message::Cancel { booking, sectors, until }) => {
                    self.release(*booking, sectors.clone(), *until, out);
                    out.send(flight, Message::Cancelled { booking: *booking });
                }
                _ => {}
            },
            Input::Timer(&Timer::Pace(booking)) => {
                self.leader = self.leader.filter(|&leader| leader != booking)
            }
            Input::Timer(&Timer::Retry(flight, number)) => self.retry(now, flight, number, out),
            Input::Timer(&Timer::Deadline(booking)) => self.overdue(booking, out),
            Input::Timer(timer @ (Timer::Offer(booking) | Timer::Release(booking))) => {
                self.chase(now, *booking, timer, out)
            }
            _ => {}
        }
    }

    /// Starts the next job whenever the queue may move.
    fn next_call(&mut self, now: Time, out: &mut Outbox) -> Option<Call> {
        while self.calls.is_empty() && self.leader.is_none() {
            let flight = self.queue.pop_front()?;
            self.lead(now, flight, out);
        }
        self.calls.pop_front()
    }
}
