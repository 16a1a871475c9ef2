//! One flight, from its request until it is packed away.

use serde::Serialize;
use unet_airspace::Airspace;
use unet_protocol::{Custody, EdgeId, Landing, Message, NodeId, Note, Outcome, Plan, Step, Time};

use super::nearest::Approach;
use super::pack::{Packed, millis};
use super::track::Track;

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
struct Booking {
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
    reason: String,
    states: Vec<(Time, State)>,
    /// The messages that the log leaves out.
    routine: u64,
}

#[derive(Default)]
pub struct Flight {
    pub facts: Facts,
    pub track: Track,
    /// The entries that are not yet in the spool.
    pub log: Packed,
    /// The faults that are acting on it.
    pub faults: Vec<u32>,
    held: Vec<Booking>,
    given_up: Vec<Booking>,
    planned_start: Option<Time>,
    /// The state that its plan alone gives it.
    plan_state: State,
    strayed: bool,
    link_lost: bool,
    last_contact: Option<(Custody, u32)>,
}

impl Flight {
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
        let words = match note {
            Note::Adopted { plan, booked, .. } => self.adopt(air, plan, *booked),
            Note::Dropped { displaced, .. } => {
                self.give_up(Time::DAWN);
                if *displaced { "gives way" } else { "gives up its booking" }
            }
            Note::Launched => {
                self.facts.sta = self.planned_start;
                "starts"
            }
            Note::Down { landing, .. } => self.land(now, *landing),
            Note::Strayed(strayed) => {
                self.strayed = *strayed;
                if *strayed { "strays from its plan" } else { "is back on its plan" }
            }
            Note::LinkLost(lost) => {
                self.link_lost = *lost;
                if *lost { "has lost its link" } else { "has its link again" }
            }
            Note::Ended { outcome, reason } => {
                (self.facts.outcome, self.facts.reason) = (Some(*outcome), reason.to_string());
                self.give_up(if self.facts.sta.is_some() { Time::NEVER } else { Time::DAWN });
                outcome.name()
            }
            _ => return None,
        };
        let troubles = [(self.link_lost, State::LinkLost), (self.strayed, State::OffPlan)];
        let state = troubles
            .iter()
            .filter(|trouble| trouble.0)
            .fold(self.plan_state, |worst, trouble| worst.max(trouble.1));
        if state != self.facts.states.last().map_or(State::OnPlan, |last| last.1) {
            self.facts.states.push((now, state));
        }
        Some(words)
    }

    fn adopt(&mut self, air: &Airspace, plan: &Plan, booked: bool) -> &'static str {
        let earlier = self.given_up.len();
        self.give_up(plan.start);
        if plan.steps.iter().all(|&step| air.knows(step)) {
            let lanes = air.schedule(plan).filter(|(.., step)| matches!(step, Step::Lane(_)));
            self.held.extend(lanes.map(|(enter, leave, step)| Booking { edge: step.edge(), enter, leave }));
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

    /// The edges of the bookings that it kept.
    pub fn edges(&self) -> impl Iterator<Item = EdgeId> {
        self.held.iter().map(|booking| booking.edge)
    }

    /// Four blocks: the facts, the corners, the reports and the bookings.
    pub fn pack(self) -> serde_json::Result<Packed> {
        let (mut out, mut bookings, mut last) = (Packed::default(), Packed::default(), 0);
        out.block(&serde_json::to_vec(&self.facts)?);
        self.track.pack(&mut out);
        for (list, given_up) in [(&self.held, 0), (&self.given_up, 1)] {
            for booking in list {
                let (enter, leave) = (millis(booking.enter), millis(booking.leave));
                bookings.unsigned(2 * u64::from(booking.edge.0) + given_up);
                bookings.signed(enter - std::mem::replace(&mut last, leave));
                bookings.signed(leave - enter);
            }
        }
        out.block(&bookings.0);
        Ok(out)
    }
}
