//! The router: it takes UAVs' requests in turn, and has its protocol negotiate each one.

mod answered;
mod attempts;
mod congestion;
mod jobs;
mod journal;
mod policy;
mod quotes;
mod races;
mod request;
mod routes;
mod side;

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex};

use unet_protocol::{ActorId, BookingId, Closure, FlightId, Message, RouterId, SectorId, Time, Uncompared};

use self::answered::AnsweredRequests;
use self::congestion::Congestion;
use self::jobs::Job;
use self::journal::OpenEntry;
use self::policy::PolicySlot;
pub use self::policy::{FlightPlan, PolicyContext, Route, RouterPolicy};
use self::quotes::Quotes;
pub use self::request::FlightRequest;
pub use self::side::{RouterContext, RouterSide};
use crate::negotiation::decoded;
use crate::repeats::RepeatFilter;
use crate::{Actor, Attempt, Input, Outbox, Saved, Shared, Timer};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Router<S> {
    shell: RouterShell,
    side: S,
    /// It does nothing while the clock stands still, as in the model check.
    repeats: Uncompared<RepeatFilter>,
}

/// All of a router that is the same under every protocol.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct RouterShell {
    rules: Shared,
    id: RouterId,
    next_serial: u64,
    jobs: BTreeMap<FlightId, Job>,
    policy: Uncompared<PolicySlot>,
    /// Jobs that have yet to start, by rank and then first come first.
    queue: VecDeque<FlightId>,
    /// The attempt that the queue waits for.
    head_of_line: Option<BookingId>,
    congestion: Congestion,
    answered: AnsweredRequests,
    closures: Vec<Arc<Closure>>,
    quotes: Quotes,
    /// The bookings that await a UAV's answer or the sNets' release.
    journal: BTreeMap<BookingId, OpenEntry>,
    /// What the protocol is to be told, once it has returned.
    callbacks: VecDeque<Callback>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Callback {
    Negotiate(Attempt),
    Forget(BookingId),
    Release(BookingId, Arc<[SectorId]>),
}

impl<S: RouterSide> Router<S> {
    pub fn new(rules: Shared, id: RouterId, side: S) -> Self {
        let shell = RouterShell {
            rules,
            id,
            next_serial: 0,
            jobs: BTreeMap::new(),
            policy: Uncompared(None),
            queue: VecDeque::new(),
            head_of_line: None,
            congestion: Congestion::default(),
            answered: AnsweredRequests::default(),
            closures: Vec::new(),
            quotes: Quotes::default(),
            journal: BTreeMap::new(),
            callbacks: VecDeque::new(),
        };
        Self { shell, side, repeats: Uncompared::default() }
    }

    #[must_use]
    pub fn with_policy(mut self, policy: Option<Box<dyn RouterPolicy>>) -> Self {
        self.shell.policy = Uncompared(policy.map(|policy| Arc::new(Mutex::new(policy))));
        self
    }
}

impl<S: RouterSide> Actor for Router<S> {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outbox) {
        let Self { shell, side, repeats: Uncompared(repeats) } = self;
        let first_effect = out.effects.len();
        match input {
            Input::Start(None) => {}
            Input::Start(Some(store)) => {
                shell.recover(now, store, out);
                side.recover(&Saved(store), &mut RouterContext::new(shell, now, out));
            }
            Input::Message(from, Message::Protocol(payload)) => {
                let repeated_for = repeats.heard(&shell.rules, now, from, payload);
                if let Some(sector) = from.sector() {
                    shell.congestion.heard(sector, payload.flight);
                    shell.congestion.judge_delay(&shell.rules, sector, repeated_for);
                }
                if let Some(message) = decoded(&payload.body, out) {
                    side.message(from, message, &mut RouterContext::new(shell, now, out));
                }
            }
            Input::Timer(Timer::Protocol(bytes)) => {
                if let Some(timer) = decoded(bytes, out) {
                    side.timer(timer, &mut RouterContext::new(shell, now, out));
                    repeats.thin(&shell.rules, now, out, first_effect);
                }
            }
            Input::Message(from, message) => shell.message(now, from, message, out),
            Input::Timer(timer) => shell.timer(now, timer, out),
            Input::Fix(_) | Input::Down(_) | Input::Closure(_) => unreachable!("a router got {input:?}"),
        }
        while let Some(callback) = shell.next_callback(now, out) {
            let cx = &mut RouterContext::new(shell, now, out);
            match callback {
                Callback::Negotiate(attempt) => side.negotiate(attempt, cx),
                Callback::Forget(booking) => side.forget(booking, cx),
                Callback::Release(booking, sectors) => side.release(booking, &sectors, cx),
            }
        }
    }
}

impl RouterShell {
    fn message(&mut self, now: Time, from: ActorId, message: &Message, out: &mut Outbox) {
        match (from.flight(), message) {
            (Some(flight), Message::Request(request)) => self.request(now, flight, request, out),
            (Some(_), Message::Accept { booking }) => self.accepted(*booking, out),
            (Some(flight), Message::Cancel { booking, sectors, until }) => {
                self.release(now, *booking, sectors.clone(), *until, out);
                out.send(flight, Message::Cancelled { booking: *booking });
            }
            _ => unreachable!("nobody sends a router a `{}` from {from:?}", message.kind()),
        }
    }

    fn timer(&mut self, now: Time, timer: &Timer, out: &mut Outbox) {
        match *timer {
            Timer::Pace(booking) => self.unblock_queue(booking),
            Timer::Retry(flight, number) => self.retry(now, flight, number, out),
            Timer::Deadline(booking) => self.time_out(now, booking, out),
            Timer::Policy(ref tag) => self.policy_timer(now, tag, out),
            Timer::Probe(sector) => self.congestion.end_pause(sector),
            Timer::Offer(booking) | Timer::Release(booking) => self.resend(now, booking, timer, out),
            _ => unreachable!("a router never sets {timer:?}"),
        }
    }

    /// Starts the next job whenever the queue may move. Those that have waited for an sNet came first.
    fn next_callback(&mut self, now: Time, out: &mut Outbox) -> Option<Callback> {
        while self.callbacks.is_empty() && self.head_of_line.is_none() {
            let flight = self.congestion.next_waiting().or_else(|| self.queue.pop_front())?;
            self.start_queued(now, flight, out);
        }
        self.callbacks.pop_front()
    }
}
