//! The UAV: it requests, waits, flies its waypoints, reports, and arrives.
//!
//! It alone decides which booking it flies. It accepts one clearance at most for each request, and cancels every
//! other, so a slot is released only on the word of the UAV that could be in it.

mod battery;
mod flying;

use std::collections::BTreeMap;
use std::sync::Arc;

use unet_protocol::{
    ActorId, BookingId, Clearance, Closure, Craft, Custody, Filed, FlightId, Message, NodeId, Note, Outcome,
    Request, RouterId, SectorId, Span, Time, Waypoint,
};

use self::flying::Flying;
use crate::{Actor, Effect, Input, Outbox, Shared, Timer};

/// A request is put to the next router after this many tries without a word from the last.
const TRIES_PER_ROUTER: u32 = 4;
/// The waits between a request's repeats grow up to this.
const LONGEST_WAIT: Span = Span::seconds(5);
/// A UAV gives up after losing this many bookings.
const MOST_BOOKINGS: u32 = 100;

/// What a UAV sets out to do.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Mission {
    pub origin: NodeId,
    pub destination: NodeId,
    pub eta: Time,
    pub craft: Craft,
    pub priority: u8,
    pub router: RouterId,
    /// See [`Request::salt`].
    pub salt: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Uav {
    rules: Shared,
    flight: FlightId,
    /// `None` once it is retired.
    mission: Option<Mission>,
    life: Life,
    /// The request that awaits an answer, on the ground or in the air.
    asking: Option<Asking>,
    requests: u32,
    missed: u32,
    avoid: Vec<Arc<Closure>>,
    /// The bookings given up that no router has yet taken off its hands, with the tries so far.
    cancelling: BTreeMap<BookingId, (Arc<Clearance>, u32)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Life {
    Unbooked,
    /// It starts at its STA if the first sNet has handed out the waypoints by then.
    Booked {
        clearance: Arc<Clearance>,
        waypoints: Option<Arc<[Waypoint]>>,
    },
    Flying(Flying),
    Done,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Asking {
    request: Arc<Request>,
    since: Time,
    tries: u32,
    unanswered: u32,
}

impl Actor for Uav {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outbox) {
        match input {
            Input::Fix(fix) => return self.fix(now, fix, out),
            Input::Start(_) => {
                out.note(Note::Requested);
                self.ask(now, Span::ZERO, out);
            }
            Input::Message(from, message) => self.message(now, from, message, out),
            Input::Timer(&Timer::Ask(number)) => self.send_request(now, number, out),
            Input::Timer(&Timer::CheckIn(number)) => self.check_in(number, out),
            Input::Timer(&Timer::Launch(number)) => self.launch(now, number, out),
            Input::Timer(&Timer::Cancel(booking)) => self.send_cancel(now, booking, out),
            Input::Down(landing) => self.down(now, landing, out),
            _ => {}
        }
        if self.life == Life::Done && self.cancelling.is_empty() {
            out.effects.push(Effect::Retire);
        }
    }
}

impl Uav {
    pub fn new(rules: Shared, flight: FlightId, mission: Mission) -> Self {
        Self { mission: Some(mission), life: Life::Unbooked, ..Self::retired(rules, flight) }
    }

    /// A UAV whose flight is over. It only tells whoever asks that it is.
    pub fn retired(rules: Shared, flight: FlightId) -> Self {
        Self {
            rules,
            flight,
            mission: None,
            life: Life::Done,
            asking: None,
            requests: 0,
            missed: 0,
            avoid: Vec::new(),
            cancelling: BTreeMap::new(),
        }
    }

    fn message(&mut self, now: Time, from: ActorId, message: &Message, out: &mut Outbox) {
        let asked = self.asking.as_ref().map(|asking| asking.request.number);
        match message {
            Message::Contact { custody, revision } => self.contact(now, from, *custody, *revision, out),
            Message::Clearance(clearance) => self.clearance(now, clearance, out),
            Message::Pending { request } if asked == Some(*request) => {
                self.asking.iter_mut().for_each(|asking| asking.unanswered = 0)
            }
            Message::Refused { request, refusal } if asked == Some(*request) => match self.life {
                Life::Flying(_) => self.no_new_route(now, out),
                _ => self.end(Outcome::Refused, refusal.to_string(), out),
            },
            Message::Cancelled { booking } => drop(self.cancelling.remove(booking)),
            Message::Waypoints { booking, points } => {
                if let Life::Booked { clearance, waypoints } = &mut self.life
                    && clearance.booking == *booking
                {
                    *waypoints = Some(points.clone());
                }
            }
            Message::Avoid { booking, closure } if self.booking() == Some(*booking) => {
                self.keep_out(now, closure, out)
            }
            Message::GiveWay { booking } if self.booking() == Some(*booking) => self.rebook(now, true, out),
            Message::Land { sortie } => self.told_to_land(now, *sortie, out),
            _ => {}
        }
    }

    fn booking(&self) -> Option<BookingId> {
        match &self.life {
            Life::Booked { clearance, .. } => Some(clearance.booking),
            Life::Flying(flying) => Some(flying.clearance.booking),
            Life::Unbooked | Life::Done => None,
        }
    }

    /// Makes a new request, in place of any under way, and sends it after `delay`.
    fn ask(&mut self, now: Time, delay: Span, out: &mut Outbox) {
        let Some(mission) = &self.mission else { return };
        self.requests += 1;
        self.avoid.retain(|closure| closure.until > now);
        let request = Request {
            number: self.requests,
            origin: mission.origin,
            destination: mission.destination,
            salt: mission.salt,
            not_before: mission.eta.max(now),
            craft: mission.craft,
            priority: mission.priority,
            missed: self.missed,
            avoid: self.avoid.clone(),
            airborne: if let Life::Flying(flying) = &self.life {
                Some(flying.airborne(&self.rules.air, now))
            } else {
                None
            },
        };
        self.asking = Some(Asking { request: Arc::new(request), since: now, tries: 0, unanswered: 0 });
        if delay > Span::ZERO {
            out.timer(delay, Timer::Ask(self.requests))
        } else {
            self.send_request(now, self.requests, out)
        }
    }

    fn send_request(&mut self, now: Time, number: u32, out: &mut Outbox) {
        let (Some(mission), Some(asking)) =
            (&mut self.mission, self.asking.as_mut().filter(|asking| asking.request.number == number))
        else {
            return;
        };
        let airborne = asking.request.airborne.is_some();
        if !airborne && now - asking.since.max(mission.eta) > Span::from_secs(self.rules.fleet.give_up_s) {
            return self.end(
                Outcome::TimedOut,
                format!("no clearance within {} s", self.rules.fleet.give_up_s),
                out,
            );
        }
        if asking.unanswered >= TRIES_PER_ROUTER && self.rules.router.count > 1 {
            (mission.router, asking.unanswered) =
                (RouterId((mission.router.0 + 1) % self.rules.router.count), 0);
            out.reached("UAV changed router");
        }
        out.send(mission.router, Message::Request(asking.request.clone()));
        let first = self.rules.timeout() * if airborne { 2 } else { 4 };
        let patience =
            if airborne { first } else { first.doubled(asking.tries / 2, 4).min(first.max(LONGEST_WAIT)) };
        out.timer(patience, Timer::Ask(number));
        (asking.tries, asking.unanswered) = (asking.tries + 1, asking.unanswered + 1);
    }

    fn clearance(&mut self, now: Time, clearance: &Arc<Clearance>, out: &mut Outbox) {
        let booking = clearance.booking;
        if self.booking() == Some(booking) {
            return out.send(booking.router, Message::Accept { booking });
        }
        if self.asking.take_if(|asking| asking.request.number == clearance.request).is_none() {
            out.reached("stale clearance declined");
            return self.cancel(now, clearance.clone(), out);
        }
        if clearance.branch < now {
            self.missed += 1;
            out.reached("clearance came too late");
            self.cancel(now, clearance.clone(), out);
            return self.ask_again(now, Span::ZERO, out);
        }
        out.note(Note::Adopted { booking, plan: Arc::new(clearance.plan.clone()), booked: true });
        out.send(booking.router, Message::Accept { booking });
        if matches!(self.life, Life::Flying(_)) {
            return self.change_route(now, clearance, out);
        }
        self.life = Life::Booked { clearance: clearance.clone(), waypoints: None };
        self.check_in(clearance.request, out);
        out.timer(clearance.plan.start - now, Timer::Launch(clearance.request));
    }

    fn ask_again(&mut self, now: Time, delay: Span, out: &mut Outbox) {
        if self.life == Life::Unbooked && self.requests >= MOST_BOOKINGS {
            return self.end(
                Outcome::TimedOut,
                format!("it lost {MOST_BOOKINGS} bookings before it could start"),
                out,
            );
        }
        self.ask(now, delay, out);
    }

    fn first_sector(&self, clearance: &Clearance) -> SectorId {
        self.rules.air.watcher(clearance.plan.steps[0])
    }

    fn check_in(&mut self, number: u32, out: &mut Outbox) {
        if let Life::Booked { clearance, waypoints: None } = &self.life
            && clearance.request == number
        {
            out.send(self.first_sector(clearance), Message::CheckIn(filed(clearance, number)));
            out.timer(self.rules.timeout(), Timer::CheckIn(number));
        }
    }

    fn launch(&mut self, now: Time, number: u32, out: &mut Outbox) {
        match &self.life {
            Life::Booked { clearance, waypoints: Some(waypoints) } if clearance.request == number => {
                out.effects.push(Effect::Fly(waypoints.clone()));
                self.life = Life::Flying(Flying::new(now, clearance, self.first_sector(clearance)));
                self.missed = 0;
            }
            Life::Booked { clearance, waypoints: None } if clearance.request == number => {
                self.missed += 1;
                out.reached("not checked in by the STA");
                self.rebook(now, false, out);
            }
            _ => {}
        }
    }

    /// Gives up a booking that it has not started on, and asks for another.
    fn rebook(&mut self, now: Time, displaced: bool, out: &mut Outbox) {
        let Life::Booked { clearance, .. } = self.life.clone() else { return };
        self.life = Life::Unbooked;
        out.note(Note::Dropped { booking: clearance.booking, displaced });
        out.send(self.first_sector(&clearance), leave(clearance.request));
        self.cancel(now, clearance, out);
        // The flight that it gives way to needs time to take the slot.
        self.ask_again(now, if displaced { self.rules.timeout() * 8 } else { Span::ZERO }, out);
    }

    fn keep_out(&mut self, now: Time, closure: &Arc<Closure>, out: &mut Outbox) {
        let news = !self.avoid.contains(closure);
        self.avoid.extend(news.then(|| closure.clone()));
        match &self.life {
            Life::Flying(flying)
                if (news || self.asking.is_none()) && flying.heads_into(&self.rules.air, now, closure) =>
            {
                self.ask(now, Span::ZERO, out)
            }
            _ => self.rebook(now, false, out),
        }
    }

    fn cancel(&mut self, now: Time, clearance: Arc<Clearance>, out: &mut Outbox) {
        let booking = clearance.booking;
        if let std::collections::btree_map::Entry::Vacant(entry) = self.cancelling.entry(booking) {
            entry.insert((clearance, 0));
            self.send_cancel(now, booking, out);
        }
    }

    /// Any router can have a booking released, so after a while the UAV tries the others too.
    fn send_cancel(&mut self, now: Time, booking: BookingId, out: &mut Outbox) {
        let Some((clearance, tries)) = self.cancelling.get_mut(&booking) else { return };
        let router = RouterId((booking.router.0 + *tries / TRIES_PER_ROUTER) % self.rules.router.count);
        out.send(
            router,
            Message::Cancel { booking, sectors: clearance.sectors.clone(), until: clearance.until },
        );
        if clearance.until < now {
            self.cancelling.remove(&booking);
        } else {
            out.timer(self.rules.timeout().doubled(*tries / TRIES_PER_ROUTER, 5), Timer::Cancel(booking));
            *tries += 1;
        }
    }

    fn contact(&mut self, now: Time, from: ActorId, custody: Custody, revision: u32, out: &mut Outbox) {
        match &mut self.life {
            Life::Flying(flying) if flying.filed.sortie == custody.sortie => {
                flying.contact(now, from, custody, revision, out)
            }
            Life::Booked { clearance, .. } if clearance.request == custody.sortie => {}
            _ => out.send(from, leave(custody.sortie)),
        }
    }

    fn end(&mut self, outcome: Outcome, reason: impl Into<Box<str>>, out: &mut Outbox) {
        (self.life, self.asking) = (Life::Done, None);
        out.note(Note::Ended { outcome, reason: reason.into() });
    }
}

fn filed(clearance: &Clearance, sortie: u32) -> Arc<Filed> {
    Arc::new(Filed {
        sortie,
        revision: clearance.request,
        booking: clearance.booking,
        plan: clearance.plan.clone(),
    })
}

/// Ends every custody of this sortie.
fn leave(sortie: u32) -> Message {
    Message::Leave { custody: Custody { sortie, handoffs: u32::MAX } }
}
