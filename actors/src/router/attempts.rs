//! One try at booking a job: the search, the proposal, and the clearance or the failure.
//!
//! A protocol may name an attempt that is over, since its messages may come late. That does nothing.

use std::sync::Arc;

use unet_airspace::Airspace;
use unet_airspace::search::Routing;
use unet_protocol::{
    Answer, BookingId, Claim, Clearance, FlightId, Note, Plan, SectorId, Span, Step, Time, mix,
};

use super::congestion::Exchange;
use super::jobs::{Job, JobState};
use super::quotes::note_quotes;
use super::routes::{Course, FIRST_HORIZON};
use super::{Callback, RouterShell};
use crate::{Attempt, Outbox, Timer};

/// An attempt fails after this many timeouts, or hops if those are longer.
const ATTEMPT_TIMEOUTS: i64 = 30;
/// This many proposals in a row without a needed answer are no accident of the network.
const MOST_INCOMPLETE_PROPOSALS: u32 = 10;
/// How many times the first horizon is looked at, for a plan that needs only the answers given.
const MOST_HORIZONS_WHEN_INCOMPLETE: i64 = 256;

/// When a plan's booking is past. A booked escape, flown or not, stays in the books until its place at the
/// site is cleared, which may be after the plan's end.
fn booked_until(air: &Airspace, plan: &Plan) -> Time {
    let (_, dwell) = air.site_capacity();
    let escapes = air.booked(plan).filter(|(_, step)| matches!(step, Step::Escape { .. }));
    escapes
        .map(|(start, step)| start + air.duration(step, plan.profile) + dwell)
        .fold(air.end(plan), Time::max)
}

impl RouterShell {
    /// Starts an attempt, or has the job wait for room at an sNet. A UAV in the air cannot wait.
    pub(super) fn start_attempt(&mut self, now: Time, flight: FlightId, out: &mut Outbox) {
        if self.jobs[&flight].given.is_none() {
            let given = self.given_routes(now, flight, out);
            self.jobs.get_mut(&flight).expect("only a job is attempted").given = Some(given);
        }
        let inquiry = match self.inquiry(now, flight) {
            Ok(inquiry) => inquiry,
            Err(refusal) => return self.refuse(now, flight, refusal, out),
        };
        let job = self.jobs.get_mut(&flight).expect("only a job is attempted");
        let full = inquiry.sectors().find(|&sector| !self.congestion.has_room(sector));
        if let Some(sector) = full
            && !job.is_airborne()
        {
            job.state = JobState::Waiting;
            self.congestion.wait_for(sector, job.first_heard, flight);
            return;
        }
        if inquiry.course == Course::Detour {
            out.reached("went round a silent sNet");
        }
        self.congestion.started(flight, inquiry.sectors());
        let booking = BookingId::new(flight, self.id, self.next_serial);
        self.next_serial += 1;
        let questions = inquiry.questions;
        let asked = questions.iter().map(|(sector, question)| (*sector, question.asks.len())).collect();
        job.state = JobState::Querying { booking, course: inquiry.course, search: inquiry.search, asked };
        job.timed_out = false;
        job.extensions = 0;
        let replaces = job.request.airborne.as_ref().map(|flown| (flown.booking, flown.sectors.to_vec()));
        let time_allowed = self.rules.timeout().max(self.rules.slow_hop) * ATTEMPT_TIMEOUTS;
        out.timer(time_allowed, Timer::Deadline(booking));
        self.callbacks.push_back(Callback::Negotiate(Attempt { booking, questions, replaces }));
    }

    /// The job whose attempt under way is this one.
    fn job_of(&mut self, booking: BookingId) -> Option<&mut Job> {
        self.jobs.get_mut(&booking.flight).filter(|job| job.booking() == Some(booking))
    }

    fn forget(&mut self, booking: BookingId) {
        self.callbacks.push_back(Callback::Forget(booking));
        self.congestion.ended(booking.flight);
        self.unblock_queue(booking);
    }

    /// Ends the attempt under way, if any, and has what it proposed released.
    pub(super) fn end_attempt(&mut self, now: Time, flight: FlightId, out: &mut Outbox) {
        let Some(job) = self.jobs.get_mut(&flight) else { return };
        let Some(booking) = job.booking() else { return };
        let ended = std::mem::replace(&mut job.state, JobState::BackingOff);
        self.forget(booking);
        if let JobState::Reserving(clearance) = ended {
            self.release(now, booking, clearance.sectors.clone(), clearance.until, out);
        }
    }

    pub(super) fn propose(
        &mut self,
        now: Time,
        booking: BookingId,
        answers: &[(SectorId, Answer)],
        out: &mut Outbox,
    ) -> Option<Vec<(SectorId, Claim)>> {
        let closures = answers.iter().flat_map(|(_, answer)| &answer.closures);
        let closures: Vec<_> = closures.cloned().map(Arc::new).collect();
        let new_closure = self.learn_closures(now, &closures);
        // A relay brings word from sNets that never write to the router.
        for (sector, _) in answers {
            self.congestion.vouch_for(*sector);
        }
        let new_tariff = self.quotes.learn(&self.rules, answers);
        let job = self.job_of(booking).filter(|job| matches!(job.state, JobState::Querying { .. }))?;
        match job.record_refusals(answers) {
            Err(refusal) => self.refuse(now, booking.flight, refusal, out),
            // A closure, fee or refusal that the search did not know of may have a way round it.
            Ok(new_refuser) if new_refuser || new_closure || new_tariff => self.ask_again(now, booking, out),
            Ok(_) => return self.choose_plan(now, booking, answers, out),
        }
        None
    }

    /// Proposes a plan that the answers allow. If they allow none, another attempt follows.
    fn choose_plan(
        &mut self,
        now: Time,
        booking: BookingId,
        answers: &[(SectorId, Answer)],
        out: &mut Outbox,
    ) -> Option<Vec<(SectorId, Claim)>> {
        let JobState::Querying { search, .. } = &self.jobs[&booking.flight].state else {
            unreachable!("nothing is proposed yet")
        };
        let cost = |plan: &_| self.quotes.cost(&self.rules, plan);
        let plans = search.plans(&self.rules.air, answers, &cost);
        let Some(found) = self.choose(now, booking.flight, plans, out) else {
            self.found_no_plan(now, booking, answers, out);
            return None;
        };
        if self.leaves_the_race(now, booking, found.plan.start) {
            out.reached("left the race for a start");
            self.ask_again(now, booking, out);
            return None;
        }
        let air = &self.rules.air;
        let job = self.jobs.get_mut(&booking.flight).expect("the attempt is under way");
        let claims = found.claims(air, booking, job.priority(), job.displaces());
        let clearance = Arc::new(Clearance {
            request: job.request.number,
            booking,
            sectors: claims.iter().map(|(sector, _)| *sector).collect(),
            until: booked_until(air, &found.plan),
            branch: found.branch,
            plan: found.plan,
        });
        Self::record_proposal(&clearance, out);
        note_quotes(&self.rules, booking, answers, out);
        job.incomplete_proposals = 0;
        job.state = JobState::Reserving(clearance);
        Some(claims)
    }

    /// Looks at later start times, unless it is an answer that is lacking.
    fn found_no_plan(
        &mut self,
        now: Time,
        booking: BookingId,
        answers: &[(SectorId, Answer)],
        out: &mut Outbox,
    ) {
        let job = self.jobs.get_mut(&booking.flight).expect("the attempt is under way");
        let JobState::Querying { course, search, asked, .. } = &job.state else {
            unreachable!("nothing is proposed yet")
        };
        let is_answered =
            |sector, asks| answers.iter().any(|(from, answer)| *from == sector && answer.taken.len() >= asks);
        let unanswered = asked.iter().filter(|&&(sector, asks)| !is_answered(sector, asks));
        let lacking: Vec<_> = unanswered.map(|&(sector, _)| sector).collect();
        let is_airborne = job.request.airborne.is_some();
        let starts = &mut job.starts[*course as usize];
        // Of several routes, one may need only the answers given. It wins once the others cannot beat it.
        let may_do_without = self.rules.router.routing != Routing::Shortest
            && lacking.len() < asked.len()
            && starts.horizon < FIRST_HORIZON * MOST_HORIZONS_WHEN_INCOMPLETE;
        if !lacking.is_empty() && (is_airborne || !may_do_without) {
            self.lacks_answers(now, booking, &lacking, out);
        } else if is_airborne {
            self.fail(now, booking, out);
        } else {
            starts.from = search.resume();
            starts.horizon = starts.horizon * 4;
            self.ask_again(now, booking, out);
        }
    }

    /// A protocol may stop waiting for an sNet, which is a timeout. But one that drops the answers that it
    /// gets, or never asks, would try for ever.
    fn lacks_answers(&mut self, now: Time, booking: BookingId, lacking: &[SectorId], out: &mut Outbox) {
        let exchanges = self.congestion.exchanges(booking.flight);
        let awaits_none =
            exchanges.iter().all(|(_, with)| matches!(with, Exchange::Unasked | Exchange::Replied));
        let left_out =
            lacking.iter().find(|&&sector| awaits_none || exchanges.contains(&(sector, Exchange::Replied)));
        let job = self.jobs.get_mut(&booking.flight).expect("the attempt is under way");
        job.incomplete_proposals = if left_out.is_some() { job.incomplete_proposals + 1 } else { 0 };
        if let Some(sector) = left_out
            && job.incomplete_proposals >= MOST_INCOMPLETE_PROPOSALS
        {
            let name = &self.rules.air.graph().spec().sectors[sector.index()];
            out.fail(format!(
                "its protocol called `propose` {MOST_INCOMPLETE_PROPOSALS} times in a row without the \
                 answer of snet:{name}, which the flight's route needs. Pass on the answer to each question"
            ));
        }
        self.give_up_waiting(now, booking, out);
    }

    /// Follows an attempt with another at once, which keeps its place at the head of the queue.
    fn ask_again(&mut self, now: Time, booking: BookingId, out: &mut Outbox) {
        let was_head_of_line = self.head_of_line == Some(booking);
        self.end_attempt(now, booking.flight, out);
        if was_head_of_line {
            let job = self.jobs.get_mut(&booking.flight).expect("a job outlives its attempts");
            job.state = JobState::Queued;
            self.queue.push_front(booking.flight);
        } else {
            self.start_attempt(now, booking.flight, out);
        }
    }

    pub(super) fn clear(&mut self, now: Time, booking: BookingId, out: &mut Outbox) {
        let Some(job) = self.job_of(booking) else { return };
        // A user's protocol may clear what it never proposed.
        let JobState::Reserving(clearance) = &job.state else { return };
        let clearance = clearance.clone();
        if clearance.branch < now {
            job.missed += 1;
            out.reached("booking finished too late");
            return self.fail(now, booking, out);
        }
        self.tell_cleared(now, booking.flight, &clearance.plan, out);
        self.jobs.remove(&booking.flight);
        self.forget(booking);
        self.offer(now, clearance, out);
    }

    /// An attempt times out at the last of its deadlines.
    pub(super) fn extend(&mut self, booking: BookingId, time_allowed: Span, out: &mut Outbox) {
        if let Some(job) = self.job_of(booking) {
            job.extensions += 1;
            out.timer(time_allowed, Timer::Deadline(booking));
        }
    }

    pub(super) fn time_out(&mut self, now: Time, booking: BookingId, out: &mut Outbox) {
        let Some(job) = self.job_of(booking) else { return };
        if job.extensions > 0 {
            job.extensions -= 1;
        } else {
            out.reached("attempt timed out");
            self.give_up_waiting(now, booking, out);
        }
    }

    /// Ends an attempt, and looks at no earlier start than this in the next.
    pub(super) fn postpone(&mut self, now: Time, booking: BookingId, start: Time, out: &mut Outbox) {
        let Some(job) = self.job_of(booking) else { return };
        if !job.is_airborne() {
            for starts in &mut job.starts {
                starts.from = starts.from.max(start.min(Time::NEVER));
            }
        }
        self.fail(now, booking, out);
    }

    fn give_up_waiting(&mut self, now: Time, booking: BookingId, out: &mut Outbox) {
        self.job_of(booking).expect("the attempt is under way").timed_out = true;
        self.congestion.timed_out(&self.rules, self.id, booking.flight, out);
        self.fail(now, booking, out);
    }

    /// The random number of an attempt.
    pub(super) fn draw(&self, booking: BookingId) -> u64 {
        mix(mix(self.rules.seed, self.id.0.into()), booking.serial)
    }

    /// The next attempt waits a random time, so that two routers that denied each other do not do so again.
    pub(super) fn fail(&mut self, now: Time, booking: BookingId, out: &mut Outbox) {
        let timeout = self.rules.timeout();

        let draw = self.draw(booking);
        let Some(job) = self.job_of(booking) else { return };
        let most_doublings = if job.is_airborne() { 3 } else { 5 };
        let longest = timeout.doubled(job.failures, most_doublings);
        let wait = Span::from_micros(1 + (draw % longest.micros() as u64) as i64);
        job.failures += 1;
        out.timer(wait, Timer::Retry(booking.flight, job.request.number));
        out.note(Note::Retried { flight: booking.flight });
        self.congestion.failed(booking.flight);
        self.end_attempt(now, booking.flight, out);
    }
}
