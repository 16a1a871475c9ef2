//! Which routes an attempt asks about: the usual ones, or those round the sNets that do not answer.

use unet_airspace::search::{Goal, Search};
use unet_protocol::{FlightId, Question, Refusal, SectorId, Span, Time, mix};

use super::RouterShell;
use super::jobs::Job;

/// The first range of start times asked about. Each later one is four times as long.
pub(super) const FIRST_HORIZON: Span = Span::seconds(60);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Course {
    Direct,
    /// Round every suspected sNet.
    Detour,
}

/// The start times to ask about next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct StartRange {
    /// Every start before this is known to be taken, or has been passed over.
    pub from: Time,
    pub horizon: Span,
}

/// What an attempt would ask.
pub(super) struct Inquiry {
    pub course: Course,
    pub search: Search,
    pub questions: Vec<(SectorId, Question)>,
}

impl Inquiry {
    pub fn sectors(&self) -> impl Iterator<Item = SectorId> {
        self.questions.iter().map(|(sector, _)| *sector)
    }
}

impl RouterShell {
    /// Only the direct routes can refuse a flight: one with no detour waits for the sNets that it needs.
    pub(super) fn inquiry(&self, now: Time, flight: FlightId) -> Result<Inquiry, Refusal> {
        let job = &self.jobs[&flight];
        let speed_mps = job.request.craft.profile.speed_mps();
        if let Some(refusal) = self.rules.air.wind().and_then(|wind| wind.refusal(speed_mps)) {
            return Err(refusal);
        }
        let direct = self.search(now, flight, Course::Direct, &[])?;
        let suspects = self.congestion.suspects();
        if !direct.sectors().any(|sector| suspects.contains(&sector)) {
            return Ok(direct);
        }
        // Somebody must find out when an sNet is back. A flight on the ground that has not just tried has
        // the most time to spare.
        let may_probe = !job.timed_out && (!job.is_airborne() || job.failures > 0);
        if may_probe && direct.sectors().all(|sector| self.congestion.has_room(sector)) {
            return Ok(direct);
        }
        Ok(self.detour(now, flight, &suspects).unwrap_or(direct))
    }

    fn detour(&self, now: Time, flight: FlightId, suspects: &[SectorId]) -> Option<Inquiry> {
        let job = &self.jobs[&flight];
        let mut detour = self.search(now, flight, Course::Detour, suspects).ok()?;
        if job.is_airborne() {
            // Some escapes may still need a suspect. What is not asked counts as taken.
            detour.questions.retain(|(sector, _)| !suspects.contains(sector));
        }
        let range_m = job.request.craft.range_m.unwrap_or(u32::MAX);
        let will_do = |(sector, question): &(SectorId, Question)| {
            !suspects.contains(sector) && question.distance_m.is_none_or(|distance_m| distance_m <= range_m)
        };
        (!detour.questions.is_empty() && detour.questions.iter().all(will_do)).then_some(detour)
    }

    /// Lays out a job's options, and what to ask each sNet about them.
    fn search(
        &self,
        now: Time,
        flight: FlightId,
        course: Course,
        silent: &[SectorId],
    ) -> Result<Inquiry, Refusal> {
        let rules = &self.rules;
        let job: &Job = &self.jobs[&flight];
        let starts = job.starts[course as usize];
        let goal = Goal {
            request: &job.request,
            policy: rules.router.policy(),
            earliest: starts.from.max(now + rules.notice(job.missed)),
            horizon: starts.horizon,
            longest_wait: Span::from_secs(rules.fleet.give_up_s),
            closures: &self.closures,
            refusers: &job.refusers,
            silent,
            tolls: &self.quotes.tolls(rules, &job.request.craft),
            given: job.given.as_deref().unwrap_or_default(),
            salt: mix(rules.seed, job.request.salt),
        };
        let priority = if job.displaces() { job.priority() } else { 0 };
        let template = Question::new(flight, job.request.craft, priority);
        let refusal = match Search::new(&rules.air, &goal, &template) {
            Ok((_, questions)) if questions.is_empty() || goal.earliest >= Time::NEVER => Refusal::Closed,
            Ok((search, questions)) => return Ok(Inquiry { course, search, questions }),
            Err(refusal) => refusal,
        };
        match (refusal, &job.refusal) {
            // The search left out the routes of the operators that refused, which exist and may be open.
            (Refusal::Unreachable | Refusal::Closed, Some(by_operator)) => Err(by_operator.clone()),
            (refusal @ (Refusal::Unreachable | Refusal::Closed), None) if !job.is_airborne() => {
                Err(goal.geozone_refusal(&rules.air).unwrap_or(refusal))
            }
            (refusal, _) => Err(refusal),
        }
    }
}
