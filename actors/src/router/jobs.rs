//! A request's way through a router, attempt by attempt, up to a clearance or a refusal.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use unet_airspace::Airspace;
use unet_airspace::search::{Goal, Search};
use unet_protocol::{
    Answer, BookingId, Claim, Clearance, FlightId, Message, Note, Plan, Question, Refusal, Request, SectorId,
    Span, Step, Time, mix,
};

use super::{Call, Desk};
use crate::{Attempt, Outbox, Timer};

/// The first range of start times asked about. Each later one is four times as long.
const FIRST_HORIZON: Span = Span::seconds(60);
/// How many attempts of a priority flight count on others giving way. A UAV that has started will not.
const DISPLACING_ATTEMPTS: u32 = 3;
/// An attempt fails after this many timeouts, or hops if those are longer.
const ATTEMPT_TIMEOUTS: i64 = 30;
/// How long a request is remembered after its answer, or worked on after its UAV last asked, in timeouts.
const MEMORY_TIMEOUTS: i64 = 600;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Job {
    request: Arc<Request>,
    stage: Stage,
    heard: Time,
    failures: u32,
    missed: u32,
    /// Every start before this is known to be taken.
    taken_until: Time,
    horizon: Span,
    /// The sNets that have refused it under their own rules, and the last one's reason.
    refusers: Vec<SectorId>,
    refusal: Option<Refusal>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Stage {
    Queued,
    Resting,
    Asking { booking: BookingId, search: Search },
    Proposed(Arc<Clearance>),
}

impl Job {
    fn booking(&self) -> Option<BookingId> {
        match &self.stage {
            Stage::Queued | Stage::Resting => None,
            Stage::Asking { booking, .. } => Some(*booking),
            Stage::Proposed(clearance) => Some(clearance.booking),
        }
    }

    /// A UAV that must change course in the air comes before any on the ground.
    fn priority(&self) -> u8 {
        if self.request.airborne.is_some() { u8::MAX } else { self.request.priority }
    }

    /// Whether any sNet has refused, so that the next search must go round it; or the refusal that ends the request.
    fn hear_refusals(&mut self, answers: &[(SectorId, Answer)]) -> Result<bool, Refusal> {
        let known = self.refusers.len();
        for (sector, refusal) in
            answers.iter().filter_map(|(sector, answer)| Some((sector, answer.refusal.clone()?)))
        {
            if !refusal.is_local() || self.refusers[..known].contains(sector) {
                return Err(refusal);
            }
            self.refusers.push(*sector);
            self.refusal = Some(refusal);
        }
        Ok(self.refusers.len() > known)
    }

    fn displaces(&self) -> bool {
        self.priority() > 0 && self.failures < DISPLACING_ATTEMPTS
    }
}

/// The requests answered lately, so that a repeat is not booked again.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Settled {
    latest: BTreeMap<FlightId, (u32, Option<Refusal>)>,
    by_age: VecDeque<(Time, FlightId, u32)>,
}

impl Settled {
    pub fn add(&mut self, now: Time, flight: FlightId, number: u32, refusal: Option<Refusal>) {
        self.latest.insert(flight, (number, refusal));
        self.by_age.push_back((now, flight, number));
    }

    /// Has a repeat of this request booked anew.
    pub fn reopen(&mut self, flight: FlightId, number: u32) {
        if self.latest.get(&flight).is_some_and(|latest| latest.0 == number) {
            self.latest.remove(&flight);
        }
    }

    fn forget_before(&mut self, time: Time) {
        while let Some((_, flight, number)) = self.by_age.pop_front_if(|oldest| oldest.0 < time) {
            self.reopen(flight, number);
        }
    }
}

/// A booked escape, flown or not, stays in the books until its place at the site is cleared, after the plan's end.
fn booked_until(air: &Airspace, plan: &Plan) -> Time {
    let (_, dwell) = air.site_capacity();
    let escapes = air.booked(plan).filter(|(_, step)| matches!(step, Step::Escape { .. }));
    escapes
        .map(|(start, step)| start + air.duration(step, plan.profile) + dwell)
        .fold(air.end(plan), Time::max)
}

impl Desk {
    pub(super) fn request(&mut self, now: Time, flight: FlightId, request: &Arc<Request>, out: &mut Outbox) {
        self.settled.forget_before(now - self.rules.timeout() * MEMORY_TIMEOUTS);
        if let Some((number, refusal)) =
            self.settled.latest.get(&flight).filter(|latest| latest.0 >= request.number)
        {
            // A clearance is repeated until it is answered, so only a refusal needs repeating here.
            if let Some(refusal) = refusal {
                out.send(flight, Message::Refused { request: *number, refusal: Box::new(refusal.clone()) });
            }
            return;
        }
        if let Some(job) = self.jobs.get_mut(&flight).filter(|job| job.request.number >= request.number) {
            job.heard = now;
            return out.send(flight, Message::Pending { request: job.request.number });
        }
        self.end_attempt(flight, out);
        self.learn(now, request.avoid.iter());
        let (request, airborne) = (request.clone(), request.airborne.is_some());
        // After a miss, `not_before` is the UAV's own time, which a slow clock here must not cut the notice short of.
        let missed = request.missed;
        let taken_until =
            request.not_before + if missed > 0 { self.rules.notice(missed) } else { Span::ZERO };
        self.jobs.insert(
            flight,
            Job {
                request,
                stage: Stage::Queued,
                heard: now,
                failures: 0,
                missed,
                taken_until,
                horizon: FIRST_HORIZON,
                refusers: Vec::new(),
                refusal: None,
            },
        );
        if airborne { self.attempt(now, flight, out) } else { self.queue.push_back(flight) }
    }

    /// Whether any of these closures is news.
    fn learn<'a>(
        &mut self,
        now: Time,
        closures: impl Iterator<Item = &'a Arc<unet_protocol::Closure>>,
    ) -> bool {
        self.closures.retain(|closure| closure.until > now);
        let known = self.closures.len();
        for closure in closures.filter(|closure| closure.until > now) {
            if !self.closures.contains(closure) {
                self.closures.push(closure.clone());
            }
        }
        self.closures.len() > known
    }

    /// Starts a job from the queue. The next one waits a round trip, so that its questions reach the sNets
    /// behind this one's claims: first come, first served, without one slow sNet holding up everybody.
    pub(super) fn lead(&mut self, now: Time, flight: FlightId, out: &mut Outbox) {
        if self.jobs.get(&flight).is_some_and(|job| job.stage == Stage::Queued) {
            self.attempt(now, flight, out);
            self.leader = self.jobs.get(&flight).and_then(Job::booking);
            if let Some(leader) = self.leader {
                out.timer(self.rules.slow_hop * 2 + Span::TICK, Timer::Pace(leader));
            }
        }
    }

    pub(super) fn retry(&mut self, now: Time, flight: FlightId, number: u32, out: &mut Outbox) {
        match self.jobs.get(&flight).filter(|job| job.stage == Stage::Resting && job.request.number == number)
        {
            Some(job) if now - job.heard > self.rules.timeout() * MEMORY_TIMEOUTS => {
                drop(self.jobs.remove(&flight))
            }
            Some(_) => self.attempt(now, flight, out),
            None => {}
        }
    }

    fn attempt(&mut self, now: Time, flight: FlightId, out: &mut Outbox) {
        let (rules, Some(job)) = (&self.rules, self.jobs.get_mut(&flight)) else { return };
        let goal = Goal {
            request: &job.request,
            policy: rules.router.policy(),
            earliest: job.taken_until.max(now + rules.notice(job.missed)),
            horizon: job.horizon,
            closures: &self.closures,
            refusers: &job.refusers,
            tolls: &self.quotes.tolls(rules, &job.request.craft),
            salt: mix(rules.seed, job.request.salt),
        };
        let priority = if job.displaces() { job.priority() } else { 0 };
        let template = Question::new(flight, job.request.craft, priority);
        let (search, questions) = match Search::new(&rules.air, &goal, &template) {
            Ok((_, questions)) if questions.is_empty() || goal.earliest >= Time::NEVER => {
                return self.refuse(now, flight, Refusal::Closed, out);
            }
            Ok(found) => found,
            Err(refusal) => {
                let refusal =
                    job.refusal.take().filter(|_| refusal == Refusal::Unreachable).unwrap_or(refusal);
                return self.refuse(now, flight, refusal, out);
            }
        };
        let booking = BookingId::new(flight, self.id, self.next_serial);
        self.next_serial += 1;
        let replaces = job.request.airborne.as_ref().map(|flown| (flown.booking, flown.sectors.to_vec()));
        job.stage = Stage::Asking { booking, search };
        out.timer(rules.timeout().max(rules.slow_hop) * ATTEMPT_TIMEOUTS, Timer::Deadline(booking));
        self.calls.push_back(Call::Negotiate(Attempt { booking, questions, replaces }));
    }

    fn job_of(&mut self, booking: BookingId) -> Option<&mut Job> {
        self.jobs.get_mut(&booking.flight).filter(|job| job.booking() == Some(booking))
    }

    /// Ends the attempt under way, if any, and has what it proposed released.
    fn end_attempt(&mut self, flight: FlightId, out: &mut Outbox) {
        let Some(job) = self.jobs.get_mut(&flight) else { return };
        let Some(booking) = job.booking() else { return };
        self.calls.push_back(Call::Forget(booking));
        self.leader = self.leader.filter(|&leader| leader != booking);
        if let Stage::Proposed(clearance) = std::mem::replace(&mut job.stage, Stage::Resting) {
            self.release(booking, clearance.sectors.clone(), clearance.until, out);
        }
    }

    fn refuse(&mut self, now: Time, flight: FlightId, refusal: Refusal, out: &mut Outbox) {
        self.end_attempt(flight, out);
        let Some(job) = self.jobs.remove(&flight) else { return };
        out.send(
            flight,
            Message::Refused { request: job.request.number, refusal: Box::new(refusal.clone()) },
        );
        self.settled.add(now, flight, job.request.number, Some(refusal));
    }

    pub(crate) fn propose(
        &mut self,
        now: Time,
        booking: BookingId,
        answers: &[(SectorId, Answer)],
        out: &mut Outbox,
    ) -> Option<Vec<(SectorId, Claim)>> {
        let closures: Vec<_> =
            answers.iter().flat_map(|(_, answer)| &answer.closures).cloned().map(Arc::new).collect();
        let (news, rules) = (self.learn(now, closures.iter()), self.rules.clone());
        let news = self.quotes.learn(&rules, answers) || news;
        let job = self
            .jobs
            .get_mut(&booking.flight)
            .filter(|job| matches!(job.stage, Stage::Asking { booking: asking, .. } if asking == booking))?;
        // A closure, fee or refusal that the search did not know of may have a way round it.
        let news = match job.hear_refusals(answers) {
            Ok(refused) => news || refused,
            Err(refusal) => {
                self.refuse(now, booking.flight, refusal, out);
                return None;
            }
        };
        let Stage::Asking { search, .. } = &job.stage else { return None };
        let cost = |plan: &_| self.quotes.cost(&rules, plan);
        let Some(found) = (!news).then(|| search.choose(&rules.air, answers, &cost)).flatten() else {
            match news {
                false if job.request.airborne.is_some() => self.fail(booking, out),
                false => {
                    (job.taken_until, job.horizon) = (search.resume(), job.horizon * 4);
                    self.ask_again(now, booking, out);
                }
                true => self.ask_again(now, booking, out),
            }
            return None;
        };
        let claims = found.claims(&rules.air, booking, job.priority(), job.displaces());
        let clearance = Arc::new(Clearance {
            request: job.request.number,
            booking,
            sectors: claims.iter().map(|(sector, _)| *sector).collect(),
            until: booked_until(&rules.air, &found.plan),
            branch: found.branch,
            plan: found.plan,
        });
        job.stage = Stage::Proposed(clearance.clone());
        Self::record_proposal(&clearance, out);
        Some(claims)
    }

    /// Follows an attempt with another at once, which keeps its place at the head of the queue.
    fn ask_again(&mut self, now: Time, booking: BookingId, out: &mut Outbox) {
        let led = self.leader == Some(booking);
        self.end_attempt(booking.flight, out);
        match self.jobs.get_mut(&booking.flight) {
            Some(job) if led => {
                job.stage = Stage::Queued;
                self.queue.push_front(booking.flight);
            }
            _ => self.attempt(now, booking.flight, out),
        }
    }

    pub(crate) fn clear(&mut self, now: Time, booking: BookingId, out: &mut Outbox) {
        let Some(job) = self.job_of(booking) else { return };
        let Stage::Proposed(clearance) = job.stage.clone() else { return };
        if clearance.branch < now {
            job.missed += 1;
            out.reached("booking finished too late");
            return self.fail(booking, out);
        }
        self.jobs.remove(&booking.flight);
        self.calls.push_back(Call::Forget(booking));
        self.leader = self.leader.filter(|&leader| leader != booking);
        self.offer(now, clearance, out);
    }

    pub(super) fn overdue(&mut self, booking: BookingId, out: &mut Outbox) {
        if self.job_of(booking).is_some() {
            out.reached("attempt timed out");
            self.fail(booking, out);
        }
    }

    /// Waits a random time before the next attempt, so that two routers that denied each other do not do so again.
    pub(crate) fn fail(&mut self, booking: BookingId, out: &mut Outbox) {
        let (timeout, draw) =
            (self.rules.timeout(), mix(mix(self.rules.seed, self.id.0.into()), booking.serial));
        let Some(job) = self.job_of(booking) else { return };
        job.failures += 1;
        let longest = timeout.doubled(job.failures - 1, if job.request.airborne.is_some() { 3 } else { 5 });
        out.timer(
            Span::from_micros(1 + (draw % longest.micros() as u64) as i64),
            Timer::Retry(booking.flight, job.request.number),
        );
        out.note(Note::Retried { flight: booking.flight });
        self.end_attempt(booking.flight, out);
    }
}
