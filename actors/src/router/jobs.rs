//! A job is a request that a router is working on. This is how jobs are taken in, queued and refused.

use std::sync::Arc;

use unet_airspace::search::Search;
use unet_protocol::{
    Answer, BookingId, Clearance, Closure, EdgeId, FlightId, Message, Refusal, Request, SectorId, Span, Time,
    Uncompared,
};

use super::RouterShell;
use super::races::Races;
use super::routes::{Course, FIRST_HORIZON, StartRange};
use crate::{Outbox, Rules, Timer};

/// How many attempts of a priority flight count on others giving way. A UAV that has started will not.
const DISPLACING_ATTEMPTS: u32 = 3;
/// How long a request is remembered after its answer, or worked on after its UAV last asked, in timeouts.
const MEMORY_TIMEOUTS: i64 = 600;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Job {
    pub request: Arc<Request>,
    pub state: JobState,
    /// When its UAV first and last asked.
    pub first_heard: Time,
    last_heard: Time,
    rank: Uncompared<f64>,
    /// The routes to ask about in place of the routing's. `None` before its first attempt.
    pub given: Option<Vec<Vec<EdgeId>>>,
    /// How many more deadlines the attempt under way has been given.
    pub extensions: u32,
    pub failures: u32,
    pub races: Uncompared<Races>,
    /// How many of its bookings were finished, or reached the UAV, too late to use.
    pub missed: u32,
    /// Whether its last attempt ended for want of replies.
    pub timed_out: bool,
    /// How many proposals in a row the protocol has made without an answer that it should have had.
    pub incomplete_proposals: u32,
    /// For each [`Course`], since what is taken on one says nothing of the other.
    pub starts: [StartRange; 2],
    /// The sNets that have refused it under their own rules.
    pub refusers: Vec<SectorId>,
    /// The last of those sNets' reasons.
    pub refusal: Option<Refusal>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum JobState {
    /// The policy has yet to have it served.
    Held,
    Queued,
    /// An sNet that it needs has no room for another attempt.
    Waiting,
    /// Between two attempts.
    BackingOff,
    /// The protocol is gathering the sNets' answers.
    Querying {
        booking: BookingId,
        course: Course,
        search: Search,
        /// How many asks the question for each sNet has.
        asked: Vec<(SectorId, usize)>,
    },
    /// The protocol is having this plan reserved.
    Reserving(Arc<Clearance>),
}

impl Job {
    fn new(rules: &Rules, now: Time, request: Arc<Request>) -> Self {
        let mut from = request.not_before;
        if request.missed > 0 {
            // `not_before` is then by the UAV's clock, so a slow clock here cannot cut the notice short.
            from += rules.notice(request.missed);
        }
        Self {
            state: JobState::Held,
            first_heard: now,
            last_heard: now,
            rank: Uncompared(0.0),
            given: None,
            extensions: 0,
            failures: 0,
            races: Uncompared::default(),
            missed: request.missed,
            timed_out: false,
            incomplete_proposals: 0,
            starts: [StartRange { from, horizon: FIRST_HORIZON }; 2],
            refusers: Vec::new(),
            refusal: None,
            request,
        }
    }

    /// The attempt under way.
    pub fn booking(&self) -> Option<BookingId> {
        match &self.state {
            JobState::Held | JobState::Queued | JobState::Waiting | JobState::BackingOff => None,
            JobState::Querying { booking, .. } => Some(*booking),
            JobState::Reserving(clearance) => Some(clearance.booking),
        }
    }

    pub fn is_airborne(&self) -> bool {
        self.request.airborne.is_some()
    }

    /// A UAV that must change course in the air comes before any on the ground.
    pub fn priority(&self) -> u8 {
        if self.is_airborne() { u8::MAX } else { self.request.priority }
    }

    pub fn displaces(&self) -> bool {
        self.priority() > 0 && self.failures < DISPLACING_ATTEMPTS
    }

    /// Whether any sNet has refused, so that the next search must go round it.
    /// The error is a refusal that ends the request.
    pub fn record_refusals(&mut self, answers: &[(SectorId, Answer)]) -> Result<bool, Refusal> {
        let known = self.refusers.len();
        for (sector, answer) in answers {
            let Some(refusal) = answer.refusal.clone() else { continue };
            if !refusal.is_local() || self.refusers[..known].contains(sector) {
                return Err(refusal);
            }
            self.refusers.push(*sector);
            self.refusal = Some(refusal);
        }
        Ok(self.refusers.len() > known)
    }
}

impl RouterShell {
    pub(super) fn request(&mut self, now: Time, flight: FlightId, request: &Arc<Request>, out: &mut Outbox) {
        self.answered.forget_before(now - self.rules.timeout() * MEMORY_TIMEOUTS);
        if let Some(answered) = self.answered.covering(flight, request.number) {
            // A clearance is repeated until it is answered, so only a refusal needs repeating here.
            if let Some(refusal) = &answered.refusal {
                let refusal = Box::new(refusal.clone());
                out.send(flight, Message::Refused { request: answered.number, refusal });
            }
            return;
        }
        if let Some(job) = self.jobs.get_mut(&flight)
            && job.request.number >= request.number
        {
            job.last_heard = now;
            out.send(flight, Message::Pending { request: job.request.number });
            return;
        }
        self.end_attempt(now, flight, out);
        self.learn_closures(now, &request.avoid);
        self.jobs.insert(flight, Job::new(&self.rules, now, request.clone()));
        if request.airborne.is_some() {
            self.start_attempt(now, flight, out);
        } else {
            self.admit(now, flight, out);
        }
    }

    /// Queues a job that is held, behind those of the same or a lower rank.
    pub(super) fn serve(&mut self, now: Time, flight: FlightId, rank: f64) {
        let Some(job) = self.jobs.get_mut(&flight).filter(|job| job.state == JobState::Held) else { return };
        job.state = JobState::Queued;
        job.rank = Uncompared(rank);
        if job.request.missed > 0 {
            // Its first start is by the UAV's clock, and has aged while it was held.
            for starts in &mut job.starts {
                starts.from += (now - job.first_heard).max(Span::ZERO);
            }
        }
        let ranks_behind = |other: &FlightId| self.jobs.get(other).is_some_and(|job| job.rank.0 > rank);
        let behind = self.queue.iter().rev().take_while(|other| ranks_behind(other)).count();
        self.queue.insert(self.queue.len() - behind, flight);
    }

    /// Whether any of these closures is news. One that a fast clock drops comes again with the next answer.
    pub(super) fn learn_closures(&mut self, now: Time, closures: &[Arc<Closure>]) -> bool {
        self.closures.retain(|closure| closure.until > now);
        let known = self.closures.len();
        for closure in closures {
            if closure.until > now && !self.closures.contains(closure) {
                self.closures.push(closure.clone());
            }
        }
        self.closures.len() > known
    }

    /// Starts a job from the queue. The next one waits until this one is done or a round trip has passed.
    /// Its questions then reach the sNets behind this one's claims, so the first to come is served first.
    /// The limit keeps one slow sNet from holding up everybody.
    pub(super) fn start_queued(&mut self, now: Time, flight: FlightId, out: &mut Outbox) {
        // A UAV that made a new request while it waited is in the queue twice.
        match self.jobs.get(&flight).map(|job| &job.state) {
            Some(JobState::Queued) => self.start_attempt(now, flight, out),
            Some(JobState::Waiting) => self.resume(now, flight, out),
            _ => return,
        }
        self.head_of_line = self.jobs.get(&flight).and_then(Job::booking);
        if let Some(booking) = self.head_of_line {
            out.timer(self.rules.slow_hop * 2 + Span::TICK, Timer::Pace(booking));
        }
    }

    /// The queue waits no longer for this attempt.
    pub(super) fn unblock_queue(&mut self, booking: BookingId) {
        if self.head_of_line == Some(booking) {
            self.head_of_line = None;
        }
    }

    pub(super) fn retry(&mut self, now: Time, flight: FlightId, number: u32, out: &mut Outbox) {
        // A newer request may have taken this one's place.
        let Some(job) = self.jobs.get(&flight) else { return };
        if job.state == JobState::BackingOff && job.request.number == number {
            self.resume(now, flight, out);
        }
    }

    /// Makes another attempt, or sheds the job if its UAV has stopped asking. A repeat would bring it back.
    fn resume(&mut self, now: Time, flight: FlightId, out: &mut Outbox) {
        if now - self.jobs[&flight].last_heard > self.rules.timeout() * MEMORY_TIMEOUTS {
            self.jobs.remove(&flight);
        } else {
            self.start_attempt(now, flight, out);
        }
    }

    pub(super) fn refuse(&mut self, now: Time, flight: FlightId, refusal: Refusal, out: &mut Outbox) {
        self.end_attempt(now, flight, out);
        let job = self.jobs.remove(&flight).expect("only a job is refused");
        let number = job.request.number;
        out.send(flight, Message::Refused { request: number, refusal: Box::new(refusal.clone()) });
        self.answered.add(now, flight, number, Some(refusal));
    }
}
