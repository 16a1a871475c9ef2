//! Finding a plan for a request: what to ask each sNet, and what to make of the answers.
//!
//! The ways that a flight might go are laid out as lattices. Protocols carry the questions and answers
//! without looking inside, so every kind of routing works with every protocol.

mod departure;
mod diversion;
mod geozones;
mod intervals;
mod junction;
mod lattice;
mod policy;
mod route;
mod stops;
#[cfg(test)]
mod tests;

use unet_protocol::{Answer, BookingId, Claim, Plan, Question, Refusal, SectorId, Span, Step, Time, Times};

use self::geozones::Patience;
use self::lattice::Lattice;
pub use self::policy::{Goal, Policy, Routing, Toll};
use crate::Airspace;

/// Longer than any closure that ends, and short of [`Time::NEVER`] even when multiplied by four.
const LAST_HORIZON: Span = Span::seconds(200_000_000);

/// A plan that the answers allow.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Found {
    pub plan: Plan,
    /// The STA, or where the plan leaves the old one.
    pub branch: Time,
}

/// Which way through a lattice is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Objective {
    /// The paper's rule: the first STA that is possible, and from that the first arrival.
    FirstStart,
    FirstArrival,
    /// The first arrival, where the lattice has cycles.
    AnyRoute,
    /// The first arrival, where it has none.
    OnwardRoute,
}

/// One lattice, which yields at most one plan.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Candidate {
    lattice: Lattice,
    objective: Objective,
    /// The best that it could offer beyond the horizon, where that might beat another candidate's plan.
    later: Option<Plan>,
    /// A route flown in the usual way, for when levels, holds or detours take a plan beyond the UAV's range.
    is_fallback: bool,
}

/// One round of asking.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Search {
    candidates: Vec<Candidate>,
    /// For each sNet asked, in the order of the route: the candidate and the stretch behind each of its asks.
    asked: Vec<(SectorId, Vec<(usize, usize)>)>,
    range_m: Option<u32>,
    resume: Time,
    patience: Patience,
}

/// The entry for `sector`, added at the end if it is new.
/// A route meets few sectors, and usually the last again.
fn entry<T: Default>(entries: &mut Vec<(SectorId, T)>, sector: SectorId) -> &mut T {
    let index = entries.iter().rposition(|entry| entry.0 == sector).unwrap_or_else(|| {
        entries.push((sector, T::default()));
        entries.len() - 1
    });
    &mut entries[index].1
}

impl Search {
    /// Lays out the options, and gives the question for each sNet. `template` has no asks yet.
    pub fn new(
        air: &Airspace,
        goal: &Goal,
        template: &Question,
    ) -> Result<(Self, Vec<(SectorId, Question)>), Refusal> {
        let (candidates, admission) = match &goal.request.airborne {
            None => departure::candidates(air, goal)?,
            Some(airborne) => {
                let lattice = diversion::lattice(air, goal, airborne);
                let objective = Objective::FirstArrival;
                let only = Candidate { lattice, objective, later: None, is_fallback: false };
                (vec![only], Vec::new())
            }
        };
        let mut asks: Vec<(SectorId, Vec<_>)> = Vec::new();
        for (index, candidate) in candidates.iter().enumerate() {
            candidate.lattice.ask(air, index, &mut asks);
        }
        let mut asked = Vec::new();
        let mut questions = Vec::new();
        for (sector, asks) in asks {
            let distance_m = admission.iter().find(|first| first.0 == sector).map(|first| first.1);
            let (stretches, asks) = asks.into_iter().unzip();
            asked.push((sector, stretches));
            let mut question = template.clone();
            question.asks = asks;
            question.distance_m = distance_m;
            questions.push((sector, question));
        }
        let resume = match goal.policy.routing {
            Routing::Shortest => goal.earliest + goal.horizon,
            // An early start may still give the best plan, on a route that has not been looked at yet.
            _ if goal.horizon < LAST_HORIZON => goal.earliest,
            _ => Time::NEVER,
        };
        let range_m = goal.request.craft.range_m.filter(|_| goal.request.airborne.is_none());
        Ok((Self { candidates, asked, range_m, resume, patience: goal.patience() }, questions))
    }

    /// If no plan is chosen, the first start time that a search with a longer horizon must look at.
    pub fn resume(&self) -> Time {
        self.resume
    }

    /// The times taken on each stretch of each candidate. What an sNet has not answered counts as taken.
    fn taken(&self, answers: &[(SectorId, Answer)]) -> Vec<Vec<Times>> {
        let mut taken: Vec<_> = self.candidates.iter().map(|candidate| candidate.lattice.unasked()).collect();
        let always = Times::between(Time::DAWN, Time::NEVER);
        for (sector, stretches) in &self.asked {
            let answer = answers.iter().find(|answer| answer.0 == *sector && answer.1.refusal.is_none());
            for (ask, &(candidate, stretch)) in stretches.iter().enumerate() {
                let answered = answer.and_then(|(_, answer)| answer.taken.get(ask));
                let known = &mut taken[candidate][stretch];
                *known = known.union(answered.unwrap_or(&always));
            }
        }
        taken
    }

    /// The best plan of each candidate that the answers allow, in order of `cost`.
    /// There are none if a better one than the first may lie beyond the horizon.
    pub fn plans(
        &self,
        air: &Airspace,
        answers: &[(SectorId, Answer)],
        cost: &dyn Fn(&Plan) -> f64,
    ) -> Vec<Found> {
        let mut plans = Vec::new();
        let mut later: Vec<&Plan> = Vec::new();
        let mut needs_fallback = false;
        let in_range = |plan: &Plan| {
            self.range_m
                .is_none_or(|range_m| air.geometry().longest_leg_m(&plan.steps, plan.profile) <= range_m)
        };
        for (candidate, mut taken) in self.candidates.iter().zip(self.taken(answers)) {
            if candidate.is_fallback && !needs_fallback {
                continue;
            }
            self.patience.bar(air, &candidate.lattice, &mut taken);
            let found = match candidate.objective {
                Objective::FirstStart => candidate.lattice.by_first_start(&taken),
                Objective::FirstArrival => candidate.lattice.by_first_arrival(&taken),
                Objective::AnyRoute => candidate.lattice.by_any_route(&taken),
                Objective::OnwardRoute => candidate.lattice.by_onward_route(&taken),
            };
            match found {
                Some(found) if in_range(&found.plan) => plans.push(found),
                Some(_) => needs_fallback = true,
                None if self.resume < Time::NEVER => later.extend(&candidate.later),
                None => {}
            }
        }
        if plans.len() == 1 && later.is_empty() {
            return plans;
        }
        let mut priced: Vec<_> = plans.into_iter().map(|found| (cost(&found.plan), found)).collect();
        priced.sort_by(|a, b| a.0.total_cmp(&b.0));
        let is_settled = |&(least, _): &(f64, Found)| later.iter().all(|plan| cost(plan) >= least);
        if !priced.first().is_some_and(is_settled) {
            return Vec::new();
        }
        priced.into_iter().map(|(_, found)| found).collect()
    }
}

impl Found {
    /// Each sNet's part of the plan, in the order of the route.
    pub fn claims(
        &self,
        air: &Airspace,
        booking: BookingId,
        priority: u8,
        displaces: bool,
    ) -> Vec<(SectorId, Claim)> {
        let mut parts: Vec<(SectorId, Vec<(Time, Step)>)> = Vec::new();
        for (start, step) in air.booked(&self.plan) {
            for &sector in air.booking_sectors(step) {
                entry(&mut parts, sector).push((start, step));
            }
        }
        let claim = |steps: Vec<_>| {
            let mut claim = Claim::new(booking, self.plan.profile, self.plan.start, steps.into());
            claim.priority = priority;
            claim.displaces = displaces;
            claim.branch = self.branch;
            claim
        };
        parts.into_iter().map(|(sector, steps)| (sector, claim(steps))).collect()
    }
}
