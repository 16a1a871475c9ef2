//! No UAV enters a closed lane that it could have been kept out of.
//!
//! Entries are found from true motion. Every one is listed, and it is a violation in three cases:
//!
//! 1. Its plan runs into the closure, and it asked for its booking after the closure was announced.
//! 2. Its plan does so, and it was still on the ground when there had been time to tell it.
//! 3. There had been time to tell it and to book an escape, and an escape ahead of it was free.

mod escapes;
mod strays;
#[cfg(test)]
mod tests;

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use unet_protocol::{Closure, Event, FlightId, Note, Plan, Span, Step, Time, Waypoint, What};

use self::escapes::Traffic;
use self::strays::LaneIndex;
use super::checker::ClosedLaneEntry;
use super::disturbances::{Clocks, Disturbances, Period};
use super::progress::{Visit, progress, visits};
use super::{Checker, Finding, Measures};
use crate::engine::RunConfig;
use crate::scenario::Scenario;

/// The time to tell a UAV and to book it a way out, where nothing is lost: this many hops, and at least
/// this long. The built-in protocols need 12 hops at their first attempt.
const RESPONSE_HOPS: i64 = 100;
const LEAST_RESPONSE: Span = Span::seconds(5);
/// It takes this many times as long where some messages are lost.
const UNDER_LOSS: i64 = 4;

/// A flight from its request until it is down.
struct Flight {
    /// When it last began to ask on the ground.
    asked: Time,
    /// When it took up the plan that it has.
    adopted: Time,
    /// What it has flown, and then what it will.
    plan: Option<Plan>,
    positions: Vec<Waypoint>,
}

#[derive(Clone, Copy, PartialEq)]
enum Ruling {
    /// With the reason.
    Avoidable(&'static str),
    /// There was no time, or no way out.
    Unavoidable,
    /// Only faults can excuse it.
    Disturbed,
}

pub(super) struct ClosureChecker {
    config: Arc<RunConfig>,
    disturbances: Disturbances,
    /// Each with the time of its announcement.
    closures: Vec<(Arc<Closure>, Time)>,
    flights: BTreeMap<FlightId, Flight>,
    traffic: Traffic,
    lanes: OnceCell<LaneIndex>,
    entries: Vec<ClosedLaneEntry>,
    unjudged: u64,
}

impl ClosureChecker {
    fn uav_note(&mut self, now: Time, id: FlightId, note: &Note, found: &mut Vec<Finding>) {
        let air = &self.config.rules.air;
        match note {
            Note::Requested | Note::Dropped { .. } => {
                self.flights
                    .insert(id, Flight { asked: now, adopted: now, plan: None, positions: Vec::new() });
            }
            Note::Adopted { plan, .. } => {
                let flight = self.flights.get_mut(&id).expect("a UAV asks before it adopts a plan");
                flight.plan =
                    Some(flight.plan.as_ref().map_or(Plan::clone(plan), |old| air.spliced(old, plan)));
                flight.adopted = now;
                self.traffic.add(air, id, plan);
                let launches = self.flights.values().filter_map(|flight| flight.positions.first());
                self.traffic.forget_before(|| launches.map(|launch| launch.at).fold(now, Time::min));
            }
            Note::Down { .. } | Note::Ended { .. } => {
                if let Some(flight) = self.flights.remove(&id) {
                    self.judge(id, &flight, found);
                }
            }
            _ => {}
        }
    }

    fn judge(&mut self, id: FlightId, flight: &Flight, found: &mut Vec<Finding>) {
        let (Some(plan), [first, .., last]) = (&flight.plan, &flight.positions[..]) else { return };
        let meanwhile =
            |(closure, _): &&(Arc<Closure>, Time)| closure.from < last.at && closure.until > first.at;
        let closures: Vec<_> = self.closures.iter().filter(meanwhile).collect();
        if closures.is_empty() {
            return;
        }
        let air = &self.config.rules.air;
        let progress = progress(air, plan, &flight.positions);
        let mut flown = visits(air, plan, &flight.positions, &progress);
        if progress.contains(&None) {
            flown.extend(self.lanes.get_or_init(|| LaneIndex::new(air)).visits(&flight.positions, &progress));
            flown.sort_by_key(|visit| visit.enter);
        }
        let mut violation = None;
        for visit in flown {
            // The closures are in the order of their announcements, so this is the one with the most warning.
            let barring =
                closures.iter().find(|(closure, _)| closure.bars(visit.edge, visit.enter, visit.leave));
            let Some((closure, announced)) = barring else { continue };
            let ruling = self.judge_entry(id, flight, visit, closure, *announced);
            let blame = match ruling {
                Ruling::Avoidable(blame) => Some(blame),
                Ruling::Unavoidable | Ruling::Disturbed => None,
            };
            self.unjudged += u64::from(ruling == Ruling::Disturbed);
            self.entries.push(ClosedLaneEntry {
                flight: id,
                edge: visit.edge,
                at: visit.enter,
                closure: closure.clone(),
                announced: *announced,
                is_avoidable: blame.is_some(),
            });
            if let (None, Some(blame)) = (&violation, blame) {
                violation = Some(self.finding(id, flight, visit, closure, blame));
            }
        }
        found.extend(violation);
    }

    fn judge_entry(
        &self,
        id: FlightId,
        flight: &Flight,
        visit: Visit,
        closure: &Closure,
        announced: Time,
    ) -> Ruling {
        let rules = &self.config.rules;
        let plan = flight.plan.as_ref().expect("it flew");
        let lane = Step::Lane(visit.edge);
        let is_planned = rules
            .air
            .schedule(plan)
            .any(|timed| timed.2 == lane && rules.air.bars(closure, plan.profile, timed));
        if is_planned && announced < flight.asked {
            return Ruling::Avoidable("the closure was known before it asked to fly");
        }
        let response = (rules.slow_hop * RESPONSE_HOPS).max(LEAST_RESPONSE);
        let slowdown = if self.disturbances.has_ordinary_loss { UNDER_LOSS } else { 1 };
        let told = announced.max(flight.adopted) + response * slowdown;
        let launch = flight.positions[0].at;
        let on_the_ground = self.disturbances.settled_periods(id, launch, Clocks::Ignore);
        if is_planned && on_the_ground.iter().any(|&(_, until)| told <= until) {
            return Ruling::Avoidable("it had not started when there had been time to tell it");
        }
        let before_the_lane = plan.steps.iter().copied().take_while(|&step| step != lane);
        let approach = Plan { steps: before_the_lane.collect(), ..plan.clone() };
        let has_escape = |periods: &[Period]| {
            let is_ready =
                |time| time >= told && periods.iter().any(|&(from, until)| from <= time && time <= until);
            self.traffic.leaves_an_escape(&rules.air, id, &approach, &is_ready)
        };
        if has_escape(&self.disturbances.settled_periods(id, visit.enter, Clocks::Count)) {
            Ruling::Avoidable("there had been time to tell it and to turn it")
        } else if (is_planned && told <= launch) || has_escape(&[(told, visit.enter)]) {
            Ruling::Disturbed
        } else {
            Ruling::Unavoidable
        }
    }

    fn finding(
        &self,
        id: FlightId,
        flight: &Flight,
        visit: Visit,
        closure: &Closure,
        blame: &str,
    ) -> Finding {
        let graph = self.config.rules.air.graph();
        let [from, to] = [graph.tail(visit.edge), graph.head(visit.edge)].map(|node| graph.name(node));
        let at = visit.enter.max(closure.from);
        let next = flight
            .positions
            .partition_point(|position| position.at <= at)
            .clamp(1, flight.positions.len() - 1);
        let position = flight.positions[next - 1].towards(&flight.positions[next], at);
        let what = format!("was in the closed lane from node {from} to node {to}, although {blame},");
        Finding::new(&[id], at, what).near(position)
    }
}

impl Checker for ClosureChecker {
    fn new(config: &Arc<RunConfig>) -> Option<Self> {
        // Opening hours are known from the start.
        let planned = config.rules.terms.closures.iter().map(|closure| (closure.clone(), Time::DAWN));
        config.has_closures().then(|| Self {
            config: config.clone(),
            disturbances: Disturbances::new(config),
            closures: planned.collect(),
            flights: BTreeMap::new(),
            traffic: Traffic::default(),
            lanes: OnceCell::new(),
            entries: Vec::new(),
            unjudged: 0,
        })
    }

    fn why_unchecked() -> &'static str {
        "nothing closes"
    }

    fn failure(_: &Scenario) -> String {
        "a UAV entered a closed lane that it could have been kept out of".into()
    }

    fn event(&mut self, event: &Event, found: &mut Vec<Finding>) {
        match (&event.what, event.actor.flight()) {
            (What::Moved(position), Some(id)) => {
                self.flights.get_mut(&id).expect("a UAV asks before it moves").positions.push(*position);
            }
            (What::Note(Note::Closed(closure)), _) => self.closures.push((closure.clone(), event.at)),
            (What::Note(note), Some(id)) => self.uav_note(event.at, id, note, found),
            _ => {}
        }
        self.disturbances.record(event);
    }

    fn finish(&mut self, _: Time, found: &mut Vec<Finding>) {
        for (id, flight) in std::mem::take(&mut self.flights) {
            self.judge(id, &flight, found);
        }
    }

    fn measure(&mut self, measures: &mut Measures) {
        measures.closure_entries = std::mem::take(&mut self.entries);
        measures.unjudged_entries = self.unjudged;
    }
}
