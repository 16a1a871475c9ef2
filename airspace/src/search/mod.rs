//! Finding a plan for a request: what to ask each sNet, and what to make of the answers.
//!
//! The ways that a flight might go are laid out as a lattice. Protocols carry the questions and answers without
//! looking inside, so every kind of routing works with every protocol.

mod departure;
mod diversion;
mod lattice;

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use unet_protocol::{
    Answer, BookingId, Claim, Closure, EdgeId, Plan, Question, Refusal, Request, SectorId, Span, Step, Time,
};

use self::lattice::Lattice;
use crate::Airspace;

/// How a router chooses routes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Routing {
    /// The shortest route, drawn evenly from those of equal length.
    #[default]
    Shortest,
}

/// What a router is looking for.
pub struct Goal<'a> {
    pub request: &'a Request,
    pub routing: Routing,
    /// The plan must not start, or leave the old one, before this.
    pub earliest: Time,
    /// How much later it may start.
    pub horizon: Span,
    /// The closures that the router has heard of.
    pub closures: &'a [Arc<Closure>],
    /// Decides between equally short routes.
    pub salt: u64,
}

impl Goal<'_> {
    /// The shortest route, and the shortest round the known closures, each only if it could ever be flown.
    fn routes(&self, air: &Airspace, from: unet_protocol::NodeId) -> Result<Vec<Vec<EdgeId>>, Refusal> {
        let closed =
            |edge, after| self.closures.iter().any(|closure| closure.until > after && closure.covers(edge));
        let shortest =
            |open: &dyn Fn(EdgeId) -> bool| air.shortest(from, self.request.destination, self.salt, open);
        let direct = shortest(&|_| true).ok_or(Refusal::Unreachable)?;
        if !direct.iter().any(|&edge| closed(edge, self.earliest)) {
            return Ok(vec![direct]);
        }
        let for_good = |edge| {
            self.closures.iter().any(|closure| {
                closure.from <= self.earliest && closure.until == Time::NEVER && closure.covers(edge)
            })
        };
        let mut routes: Vec<_> =
            [shortest(&|edge| !for_good(edge)), shortest(&|edge| !closed(edge, self.earliest))]
                .into_iter()
                .flatten()
                .collect();
        routes.dedup();
        if routes.is_empty() { Err(Refusal::Closed) } else { Ok(routes) }
    }
}

/// A plan that the answers allow.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Found {
    pub plan: Plan,
    /// The STA, or where the plan leaves the old one.
    pub branch: Time,
}

/// One round of asking.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Search {
    lattice: Lattice,
    /// For each sNet asked, in the order of the route: the stretch behind each of its asks.
    asked: Vec<(SectorId, Vec<usize>)>,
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
        let (lattice, admission) = match &goal.request.airborne {
            None => departure::lattice(air, goal)?,
            Some(airborne) => (diversion::lattice(air, goal, airborne), Vec::new()),
        };
        let (mut asked, mut questions) = (Vec::new(), Vec::new());
        for (sector, asks) in lattice.asks(air) {
            let distance_m = admission.iter().find(|first| first.0 == sector).map(|first| first.1);
            let (stretches, asks) = asks.into_iter().unzip();
            asked.push((sector, stretches));
            questions.push((sector, Question { asks, distance_m, ..template.clone() }));
        }
        Ok((Self { lattice, asked }, questions))
    }

    /// The best plan that the answers allow. What an sNet has not answered counts as taken.
    pub fn choose(&self, answers: &[(SectorId, Answer)]) -> Option<Found> {
        let mut taken = vec![unet_protocol::Times::default(); self.lattice.stretches()];
        let always = unet_protocol::Times::between(Time::DAWN, Time::NEVER);
        for (sector, stretches) in &self.asked {
            let answer = answers.iter().find(|answer| answer.0 == *sector && answer.1.refusal.is_none());
            for (ask, &stretch) in stretches.iter().enumerate() {
                taken[stretch] = taken[stretch]
                    .union(answer.and_then(|answer| answer.1.taken.get(ask)).unwrap_or(&always));
            }
        }
        self.lattice.best(&taken)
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
        let (profile, start, branch) = (self.plan.profile, self.plan.start, self.branch);
        let claim = |steps: Vec<_>| Claim {
            booking,
            profile,
            priority,
            displaces,
            start,
            branch,
            steps: steps.into(),
        };
        parts.into_iter().map(|(sector, steps)| (sector, claim(steps))).collect()
    }
}
