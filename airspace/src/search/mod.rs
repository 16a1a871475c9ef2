//! Finding a plan for a request: what to ask each sNet, and what to make of the answers.
//!
//! The ways that a flight might go are laid out as lattices. Protocols carry the questions and answers without
//! looking inside, so every kind of routing works with every protocol.

mod departure;
mod diversion;
mod intervals;
mod lattice;
mod policy;
mod stops;
#[cfg(test)]
mod tests;
mod turns;

use unet_protocol::{Answer, BookingId, Claim, Plan, Question, Refusal, SectorId, Span, Step, Time, Times};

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
enum Aim {
    /// The paper's rule: the first STA that is possible, and from that the first arrival.
    FirstStart,
    FirstArrival,
    /// The first arrival, where the lattice has cycles.
    AnyRoute,
}

/// One lattice, which yields at most one plan.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Choice {
    lattice: Lattice,
    aim: Aim,
    /// The best that it could offer beyond the horizon, where that might beat another choice's plan.
    later: Option<Plan>,
    /// A route flown in the usual way, for when levels, holds or detours take a plan beyond the UAV's range.
    is_spare: bool,
}

/// One round of asking.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Search {
    choices: Vec<Choice>,
    /// For each sNet asked, in the order of the route: the choice and the stretch behind each of its asks.
    asked: Vec<(SectorId, Vec<(usize, usize)>)>,
    range_m: Option<u32>,
    resume: Time,
}

/// The entry for `sector`, added at the end if it is new. A route meets few sectors, and usually the last again.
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
        let (choices, admission) = match &goal.request.airborne {
            None => departure::choices(air, goal)?,
            Some(airborne) => {
                let lattice = diversion::lattice(air, goal, airborne);
                (vec![Choice { lattice, aim: Aim::FirstArrival, later: None, is_spare: false }], Vec::new())
            }
        };
        let mut asks: Vec<(SectorId, Vec<_>)> = Vec::new();
        for (index, choice) in choices.iter().enumerate() {
            choice.lattice.ask(air, index, &mut asks);
        }
        let (mut asked, mut questions) = (Vec::new(), Vec::new());
        for (sector, asks) in asks {
            let distance_m = admission.iter().find(|first| first.0 == sector).map(|first| first.1);
            let (stretches, asks) = asks.into_iter().unzip();
            asked.push((sector, stretches));
            let mut question = template.clone();
            (question.asks, question.distance_m) = (asks, distance_m);
            questions.push((sector, question));
        }
        let resume = match goal.policy.routing {
            Routing::Shortest => goal.earliest + goal.horizon,
            // An early start may still give the best plan, on a route that has not been looked at yet.
            _ if goal.horizon < LAST_HORIZON => goal.earliest,
            _ => Time::NEVER,
        };
        let range_m = goal.request.craft.range_m.filter(|_| goal.request.airborne.is_none());
        Ok((Self { choices, asked, range_m, resume }, questions))
    }

    /// If no plan is chosen, the first start time that a search with a longer horizon must look at.
    pub fn resume(&self) -> Time {
        self.resume
    }

    /// The times taken on each stretch of each choice. What an sNet has not answered counts as taken.
    fn taken(&self, answers: &[(SectorId, Answer)]) -> Vec<Vec<Times>> {
        let mut taken: Vec<_> = self.choices.iter().map(|choice| choice.lattice.unasked()).collect();
        let always = Times::between(Time::DAWN, Time::NEVER);
        for (sector, stretches) in &self.asked {
            let answer = answers.iter().find(|answer| answer.0 == *sector && answer.1.refusal.is_none());
            for (ask, &(choice, stretch)) in stretches.iter().enumerate() {
                let known = &mut taken[choice][stretch];
                *known = known.union(answer.and_then(|answer| answer.1.taken.get(ask)).unwrap_or(&always));
            }
        }
        taken
    }

    /// The plan of least `cost` that the answers allow. `None` also if a better one may lie beyond the horizon.
    pub fn choose(
        &self,
        air: &Airspace,
        answers: &[(SectorId, Answer)],
        cost: &dyn Fn(&Plan) -> f64,
    ) -> Option<Found> {
        let (mut plans, mut later, mut needs_spare) = (Vec::new(), Vec::new(), false);
        let in_range = |plan: &Plan| {
            self.range_m.is_none_or(|range_m| air.longest_leg_m(&plan.steps, plan.profile) <= range_m)
        };
        for (choice, taken) in self.choices.iter().zip(self.taken(answers)) {
            let found = match choice.aim {
                _ if choice.is_spare && !needs_spare => continue,
                Aim::FirstStart => choice.lattice.by_first_start(&taken),
                Aim::FirstArrival => choice.lattice.by_first_arrival(&taken),
                Aim::AnyRoute => choice.lattice.by_any_route(&taken),
            };
            match found {
                Some(found) if in_range(&found.plan) => plans.push(found),
                Some(_) => needs_spare = true,
                None => later.extend(choice.later.as_ref().filter(|_| self.resume < Time::NEVER)),
            }
        }
        if plans.len() == 1 && later.is_empty() {
            return plans.pop();
        }
        let priced = plans.into_iter().map(|found| (cost(&found.plan), found));
        let (least, best) = priced.min_by(|a, b| a.0.total_cmp(&b.0))?;
        later.into_iter().all(|plan| cost(plan) >= least).then_some(best)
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
            air.keepers(step).iter().for_each(|&keeper| entry(&mut parts, keeper).push((start, step)));
        }
        let claim = |steps: Vec<_>| {
            let mut claim = Claim::new(booking, self.plan.profile, self.plan.start, steps.into());
            (claim.priority, claim.displaces, claim.branch) = (priority, displaces, self.branch);
            claim
        };
        parts.into_iter().map(|(sector, steps)| (sector, claim(steps))).collect()
    }
}
