//! One flight, from its request until it is packed away.

use serde::Serialize;
use unet_airspace::Airspace;
use unet_protocol::{Custody, EdgeId, Landing, Message, NodeId, Note, Outcome, Plan, Step, Time};

use super::nearest::Approach;
use super::pack::{Packed, millis};
use super::plans::Adopted;
use super::track::Track;
use super::waits::Reason;
use crate::narrate::words;

/// How a UAV is drawn. When several hold, the last one here is shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "camelCase")]
enum State {
    #[default]
    OnPlan,
    Rerouted,
    LinkLost,
    Escaping,
    OffPlan,
}

#[derive(Clone, Copy, PartialEq)]
struct LaneBooking {
    edge: EdgeId,
    enter: Time,
    leave: Time,
}

/// A flight's entry in the page, beside its packed blocks.
#[derive(Default, Serialize)]
pub struct Facts {
    pub id: u32,
    pub name: String,
    pub origin: Option<NodeId>,
    pub destination: Option<NodeId>,
    pub eta: Time,
    pub sta: Option<Time>,
    pub outcome: Option<Outcome>,
    pub nearest: Option<Approach>,
    pub span: Option<[Time; 2]>,
    pub waits: Vec<Reason>,
    /// With terrain, the ground beneath it in decimetres, at even times over its span.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ground: Vec<i64>,
    reason: String,
    states: Vec<(Time, State)>,
    /// The messages that the log leaves out.
    routine: u64,
}

#[derive(Default)]
pub struct LiveFlight {
    pub facts: Facts,
    pub track: Track,
    /// The entries that are not yet in the spool.
    pub log: Packed,
    /// The faults that are acting on it.
    pub faults: Vec<u32>,
    pub plans: Adopted,
    held: Vec<LaneBooking>,
    given_up: Vec<LaneBooking>,
    planned_start: Option<Time>,
    /// The state that its plan alone gives it.
    plan_state: State,
    strayed: bool,
    link_lost: bool,
    last_contact: Option<(Custody, u32)>,
}

impl LiveFlight {
    /// Whether a message that arrived only keeps up contact. There is one or more of these every second.
    pub fn is_routine(&mut self, message: &Message) -> bool {
        let routine = match *message {
            Message::Report(_) => true,
            Message::Contact { custody, revision } => {
                self.last_contact.replace((custody, revision)) == Some((custody, revision))
            }
            _ => false,
        };
        self.facts.routine += u64::from(routine);
        routine
    }

    pub fn is_troubled(&self) -> bool {
        self.facts.outcome != Some(Outcome::Completed) || !self.facts.states.is_empty()
    }

    /// Takes in a note of its own UAV, and gives the words for it in the sequence diagram.
    pub fn note(&mut self, air: &Airspace, now: Time, note: &Note) -> Option<&'static str> {
        let action = self.apply(air, now, note).or_else(|| words::uav_action(note))?;
        let mut state = self.plan_state;
        if self.link_lost {
            state = state.max(State::LinkLost);
        }
        if self.strayed {
            state = state.max(State::OffPlan);
        }
        if state != self.facts.states.last().map_or(State::OnPlan, |&(_, last)| last) {
            self.facts.states.push((now, state));
        }
        Some(action)
    }

    /// Gives words for the note where the diagram says more than [`words::uav_action`] does.
    fn apply(&mut self, air: &Airspace, now: Time, note: &Note) -> Option<&'static str> {
        match note {
            Note::Adopted { plan, booked, .. } => {
                self.plans.push((now, plan.clone()));
                return Some(self.adopt(air, plan, *booked));
            }
            Note::Down { landing, .. } => return Some(self.land(now, *landing)),
            Note::Dropped { displaced, .. } => {
                self.give_up(Time::DAWN);
                return displaced.then_some("gives way");
            }
            Note::Strayed(strayed) => {
                self.strayed = *strayed;
                return (!strayed).then_some("is back on its plan");
            }
            Note::Launched => self.facts.sta = self.planned_start,
            Note::LinkLost(lost) => self.link_lost = *lost,
            Note::Ended { outcome, reason } => {
                self.facts.outcome = Some(*outcome);
                self.facts.reason = reason.to_string();
                self.give_up(if self.facts.sta.is_some() { Time::NEVER } else { Time::DAWN });
            }
            _ => {}
        }
        None
    }

    fn adopt(&mut self, air: &Airspace, plan: &Plan, booked: bool) -> &'static str {
        let earlier = self.given_up.len();
        self.give_up(plan.start);
        if plan.steps.iter().all(|&step| air.knows(step)) {
            let lanes = air.schedule(plan).filter(|(.., step)| matches!(step, Step::Lane(_)));
            self.held.extend(lanes.map(|(enter, leave, step)| LaneBooking {
                edge: step.edge(),
                enter,
                leave,
            }));
        }
        // A new plan may begin with lanes of the old one, which were therefore never given up.
        self.given_up.extract_if(earlier.., |booking| self.held.contains(booking)).for_each(drop);
        if self.facts.sta.is_none() {
            self.planned_start = Some(plan.start);
            return "adopts the plan";
        }
        self.plan_state = if plan.escapes() { State::Escaping } else { State::Rerouted };
        match (plan.escapes(), booked) {
            (false, _) => "takes a new route",
            (true, true) => "takes a booked escape",
            (true, false) => "takes an unbooked escape",
        }
    }

    fn land(&mut self, now: Time, landing: Landing) -> &'static str {
        if landing == Landing::AsCommanded {
            return "leaves the network";
        }
        self.give_up(now);
        match landing {
            Landing::LostThrust => "is down: no thrust",
            Landing::BatteryEmpty => "is down: battery empty",
            Landing::NoHeadway => "is down: no headway",
            _ => "is down, off its plan",
        }
    }

    fn give_up(&mut self, from: Time) {
        let kept = self.held.partition_point(|booking| booking.enter < from);
        self.given_up.extend(self.held.drain(kept..));
    }

    /// Four blocks: the facts, the corners, the reports and the bookings.
    pub fn pack(self) -> serde_json::Result<Packed> {
        let mut out = Packed::default();
        let mut bookings = Packed::default();
        let mut last_leave = 0;
        out.block(&serde_json::to_vec(&self.facts)?);
        self.track.pack(&mut out);
        for (list, given_up) in [(&self.held, 0), (&self.given_up, 1)] {
            for booking in list {
                let enter = millis(booking.enter);
                let leave = millis(booking.leave);
                bookings.unsigned(2 * u64::from(booking.edge.0) + given_up);
                bookings.signed(enter - last_leave);
                bookings.signed(leave - enter);
                last_leave = leave;
            }
        }
        out.block(&bookings.0);
        Ok(out)
    }
}
