//! The options of a flight that must leave its plan in the air.
//!
//! It has no start time to choose, so it gets its freedom from several points to branch at, from other levels,
//! and from holding points above the junctions. Failing all of those, it lands.

use unet_protocol::{Airborne, EdgeId, Exit, Span, Step, Time};

use super::Goal;
use super::lattice::{Lattice, PlaceId};
use crate::Airspace;

/// How many of the first, and of the last, junctions before a closure are tried.
const BRANCHES: usize = 3;
const LONGEST_HOLD: Span = Span::seconds(180);
/// Any route to the destination is better than a landing.
const LANDING_COST: Span = Span::seconds(1_000_000);

pub(super) fn lattice(air: &Airspace, goal: &Goal, airborne: &Airborne) -> Lattice {
    let plan = &airborne.plan;
    let barred = |&(start, end, step): &(Time, Time, Step)| matches!(step, Step::Lane(edge) if start >= goal.earliest && goal.closures.iter().any(|closure| closure.bars(edge, start, end)));
    let open = air.schedule(plan).take_while(|step| !barred(step)).take(plan.steps.len() - 1);
    let mut points: Vec<_> = open.enumerate().filter(|(_, (_, end, _))| *end >= goal.earliest).collect();
    if points.len() > 4 * BRANCHES {
        points.drain(2 * BRANCHES..points.len() - 2 * BRANCHES);
    }
    let mut lattice = Lattice::new(plan.profile);
    let (destination, site) = (lattice.end(Span::ZERO), lattice.end(LANDING_COST));
    for (index, (_, at, step)) in points {
        let (edge, exit) = match step {
            Step::Lane(edge) => (edge, Exit::End),
            Step::Cross { to, .. } | Step::Rejoin { to, .. } => (to, Exit::Start),
            _ => continue,
        };
        let here = lattice.start((at, at), plan.steps[..=index].to_vec(), at - plan.start);
        lattice.fly(air, here, site, [Step::Escape { edge, exit }]);
        if exit == Exit::End && !airborne.must_land {
            for route in goal
                .routes(air, air.graph.head(edge))
                .unwrap_or_default()
                .iter()
                .filter(|route| !route.is_empty())
            {
                let port = turn(air, &mut lattice, here, edge, route[0]);
                lattice.fly(air, port, destination, air.steps_along(route));
            }
        }
    }
    lattice
}

/// Adds every way from the end of one lane to the start of another, and gives the place that they lead to.
fn turn(air: &Airspace, lattice: &mut Lattice, here: PlaceId, from: EdgeId, to: EdgeId) -> PlaceId {
    let Some(usual) = air.crossing(from, to) else { return here };
    let (port, levels) = (lattice.place(), air.junction(air.graph.head(from)).levels.max(1));
    let others = (0..levels).map(|level| Step::Cross { from, to, level }).filter(|&other| other != usual);
    for crossing in [usual].into_iter().chain(others) {
        lattice.fly(air, here, port, [crossing]);
    }
    for level in levels..levels + 2 {
        let (arrived, waited) = (lattice.place(), lattice.place());
        lattice.fly(air, here, arrived, [Step::Climb { edge: from, level }]);
        lattice.wait(arrived, waited, from, level, LONGEST_HOLD);
        lattice.fly(air, waited, port, [Step::Rejoin { from, to, level }]);
    }
    port
}
