//! The options of a flight that must leave its plan in the air.
//!
//! It has no start time to choose, so it gets its freedom from several points to branch at, from other
//! levels, and from holding points above the junctions. Failing all of those, it lands.

use unet_protocol::{Airborne, EdgeId, Exit, NodeId, Plan, Span, Step, Time};

use super::junction::{JunctionOptions, lay_route};
use super::lattice::Lattice;
use super::route::Route;
use super::{Goal, Policy, stops};
use crate::Airspace;

/// How many of the first, and of the last, junctions before a closure are tried.
const BRANCHES: usize = 3;
const LONGEST_HOLD: Span = Span::seconds(180);
/// Any route to the destination is better than a landing.
const LANDING_COST: Span = Span::seconds(1_000_000);

/// Whether a closure bars a step of the plan that starts at `from` or later.
fn is_barred(air: &Airspace, goal: &Goal, plan: &Plan, from: Time, timed: (Time, Time, Step)) -> bool {
    timed.0 >= from && goal.closures.iter().any(|closure| air.bars(closure, plan.profile, timed))
}

/// The time from which closures count. With run-ups, a UAV that has left one lane is bound for the next,
/// closed or not. If it has reason to leave its plan after that lane, it must be able to book that now.
fn avoids_from(air: &Airspace, goal: &Goal, Airborne { plan, must_land, .. }: &Airborne) -> Time {
    if !air.geometry().has_run_ups() {
        return goal.earliest;
    }
    let is_branch = |step| match step {
        Step::Hover { level, .. } => level > 0 && !must_land,
        _ => matches!(step, Step::Lane(_)),
    };
    let first_branch = air.schedule(plan).find(|&(_, end, step)| end >= goal.earliest && is_branch(step));
    let has_reason =
        |&from: &Time| *must_land || air.schedule(plan).any(|timed| is_barred(air, goal, plan, from, timed));
    first_branch.map(|(_, end, _)| end).filter(has_reason).unwrap_or(goal.earliest)
}

pub(super) fn lattice(air: &Airspace, goal: &Goal, airborne: &Airborne) -> Lattice {
    let plan = &airborne.plan;
    let from = avoids_from(air, goal, airborne);
    // The steps up to the branch are booked again with the new route.
    let is_bookable = |step| goal.silent.is_empty() || goal.can_book(air, step);
    let open = air
        .schedule(plan)
        .take_while(|&timed| !is_barred(air, goal, plan, from, timed) && is_bookable(timed.2))
        .take(plan.steps.len() - 1);
    let mut points: Vec<_> = open.enumerate().filter(|(_, (_, end, _))| *end >= goal.earliest).collect();
    if points.len() > 4 * BRANCHES {
        points.drain(2 * BRANCHES..points.len() - 2 * BRANCHES);
    }
    let mut lattice = Lattice::new(plan.profile, LONGEST_HOLD + goal.policy.max_hold);
    let destination = lattice.end(Span::ZERO);
    let site = lattice.end(LANDING_COST);
    // It holds where it branches. Holding at every junction of every branch would be too much to ask about.
    let policy = Policy { holding: false, ..goal.policy };
    for (index, (_, at, step)) in points {
        let (edge, exit) = match step {
            Step::Lane(edge) => (edge, Exit::End),
            Step::Cross { to, .. } | Step::Rejoin { to, .. } | Step::Swap { to, .. } => (to, Exit::Start),
            Step::TakeOff(edge) => (edge, Exit::Start),
            Step::Hover { edge, level, .. } if level > 0 && !airborne.must_land => (edge, Exit::End),
            _ => continue,
        };
        let escape = Step::Escape { edge, exit };
        if !air.knows(escape) {
            continue;
        }
        let here = lattice.start((at, at), plan.steps[..=index].to_vec(), at - plan.start);
        let holding = if let Step::Hover { level, .. } = step { Some(level) } else { None };
        if holding.is_none() {
            lattice.fly(air, here, site, [escape]);
        }
        if exit != Exit::End || airborne.must_land {
            continue;
        }
        let node = air.graph().head(edge);
        let station = plan.steps[index..].iter().find_map(|&step| match step {
            Step::Swap { from, .. } => Some(air.graph().head(from)),
            _ => None,
        });
        let routes = goal.routes(air, |open| onward(air, goal, node, station, open).into_iter().collect());
        for (_, route) in routes.unwrap_or_default().iter().filter(|(_, route)| !route.edges.is_empty()) {
            let port = lattice.place();
            let to = route.edges[0];
            match (holding, station == Some(node)) {
                (None, true) => JunctionOptions::swap(air, edge, to).lay(air, &mut lattice, here, port),
                (None, false) => any_level(air, edge, to).lay(air, &mut lattice, here, port),
                (Some(level), false) => {
                    any_level(air, edge, to).lay_hold(air, &mut lattice, level, here, port)
                }
                (Some(_), true) => continue,
            }
            lay_route(air, Some(&policy), &mut lattice, (port, destination), None, route);
        }
    }
    lattice
}

/// The route from a node, by way of the station that the UAV was making for.
/// The router does not know how much of its battery is left, so it plans afresh only from there.
fn onward(
    air: &Airspace,
    goal: &Goal,
    from: NodeId,
    station: Option<NodeId>,
    open: &dyn Fn(EdgeId) -> bool,
) -> Option<Route> {
    let target = station.unwrap_or(goal.request.destination);
    let first = Route::from(air.shortest(from, target, goal.salt, open)?);
    let Some(station) = station else { return Some(first) };
    let rest = stops::quickest(air, goal, station, true, None, open)?;
    Some(first.then_from_a_bay(rest))
}

fn any_level(air: &Airspace, from: EdgeId, to: EdgeId) -> JunctionOptions {
    let crossings = air.geometry().movement(from, to).all_crossings();
    let holds = air.geometry().layout.holding_levels(air.graph().head(from));
    JunctionOptions { from, to, crossings, holds, longest_wait: LONGEST_HOLD }
}
