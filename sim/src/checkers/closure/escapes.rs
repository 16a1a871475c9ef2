//! Whether a UAV had a free escape on its way to a closure.

use std::cell::OnceCell;

use unet_airspace::Airspace;
use unet_protocol::{Exit, FlightId, NodeId, Plan, Span, Step, Time};

use crate::checkers::geozone::Volumes;
use crate::checkers::motion::{Protected, booked_paths, path};

/// Old plans are looked for once there are this many, and then each time that their number has doubled.
const TIDY_FROM: usize = 64;
/// Escapes are booked a little farther apart than the planning distance, for rounding.
const GUARD_M: f64 = 0.01;

/// Every plan that a UAV has accepted. Those that it gave up count too, since their release takes time.
#[derive(Default)]
pub(super) struct Traffic {
    plans: Vec<Accepted>,
    tidy_at: usize,
    geozones: OnceCell<Volumes>,
}

struct Accepted {
    flight: FlightId,
    plan: Plan,
    arrival: Time,
    /// When it is out of everybody's way, its last standby escape and its stay at a site included.
    past: Time,
}

fn site_of(air: &Airspace, plan: &Plan) -> Option<NodeId> {
    match plan.steps.last() {
        Some(&Step::Escape { edge, exit }) => Some(air.site(edge, exit)),
        _ => None,
    }
}

impl Traffic {
    pub fn add(&mut self, air: &Airspace, flight: FlightId, plan: &Plan) {
        let (_, dwell) = air.site_capacity();
        let ends = air.booked(plan).map(|(start, step)| start + air.duration(step, plan.profile));
        let past = ends.fold(plan.start, Time::max) + dwell;
        self.plans.push(Accepted { flight, plan: plan.clone(), arrival: air.end(plan), past });
    }

    pub fn forget_before(&mut self, time: impl FnOnce() -> Time) {
        if self.plans.len() >= self.tidy_at.max(TIDY_FROM) {
            let time = time();
            self.plans.retain(|accepted| accepted.past >= time);
            self.tidy_at = 2 * self.plans.len();
        }
    }

    /// Whether the plan passes a port, at a time that `is_ready` accepts, whose escape is free.
    pub fn leaves_an_escape(
        &self,
        air: &Airspace,
        flight: FlightId,
        plan: &Plan,
        is_ready: &dyn Fn(Time) -> bool,
    ) -> bool {
        air.schedule(plan).filter(|&(_, end, _)| is_ready(end)).any(|(_, end, step)| {
            let escape = match step {
                Step::Lane(edge) => Step::Escape { edge, exit: Exit::End },
                Step::TakeOff(edge)
                | Step::Cross { to: edge, .. }
                | Step::Rejoin { to: edge, .. }
                | Step::Swap { to: edge, .. } => Step::Escape { edge, exit: Exit::Start },
                Step::Climb { .. } | Step::Hover { .. } | Step::Escape { .. } | Step::Land(_) => {
                    return false;
                }
            };
            let geozones = self.geozones.get_or_init(|| Volumes::new(air.graph().spec()));
            air.knows(escape)
                && geozones.near_step(air, escape).is_empty()
                && self.is_free(
                    air,
                    flight,
                    &Plan { start: end, profile: plan.profile, steps: [escape].into() },
                )
        })
    }

    fn is_free(&self, air: &Airspace, flight: FlightId, escape: &Plan) -> bool {
        let (capacity, dwell) = air.site_capacity();
        let arrival = air.end(escape);
        let others = || {
            let meanwhile =
                |other: &&Accepted| other.past >= escape.start && other.plan.start <= arrival + dwell;
            self.plans.iter().filter(|other| other.flight != flight).filter(meanwhile)
        };
        let shares_the_site = |other: &&Accepted| {
            let apart = (other.arrival - arrival).max(arrival - other.arrival);
            site_of(air, &other.plan) == site_of(air, escape) && apart <= dwell + Span::SECOND
        };
        let descent = path(air, escape);
        let protected = Protected::planned(air.settings()).grown(GUARD_M);
        let is_in_the_way = |other: &Accepted| {
            booked_paths(air, &other.plan).any(|theirs| {
                protected.intrusion(&descent, &theirs, escape.start.secs(), arrival.secs()).is_some()
            })
        };
        others().filter(shares_the_site).count() < capacity && !others().any(is_in_the_way)
    }
}
