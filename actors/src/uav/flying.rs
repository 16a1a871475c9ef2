//! A UAV in the air: reports, new routes, a lost link, a low battery, and escapes.

use std::sync::Arc;

use unet_airspace::Airspace;
use unet_protocol::{
    ActorId, Airborne, Clearance, Closure, Custody, Exit, Filed, Landing, Message, Note, Outcome, Plan,
    Report, SectorId, Span, Step, Time,
};

use super::battery::Battery;
use super::{Uav, UavState, filed, leave};
use crate::settings::LostLink;
use crate::{Effect, Fix, Outbox, Rules};

/// How long a UAV with a low battery waits for a booked escape before it takes one unbooked.
const ESCAPE_WAIT: Span = Span::seconds(5);

/// Why a UAV leaves its plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Diversion {
    Closure,
    Stray,
    LowBattery,
    LostLink,
    ToldToLand,
}

impl Diversion {
    /// The reason given if it ends at a landing site.
    fn reason(self) -> &'static str {
        match self {
            Self::Closure => "its route was closed, and no other was free",
            Self::Stray => "a nonconforming UAV was in its way, and no other route was free",
            Self::LowBattery => "its battery was low",
            Self::LostLink => "its link was lost",
            Self::ToldToLand => "it did not conform, and was told to land",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Flying {
    /// The booking that it holds.
    pub clearance: Arc<Clearance>,
    /// The plan that it flies: the booking's, unless it has taken an escape by itself.
    pub filed: Arc<Filed>,
    /// That plan's, copied here so that a report need not reach for the plan.
    revision: u32,
    battery: Battery,
    /// The sNet that it reports to.
    snet: SectorId,
    custody: Custody,
    last_heard: Time,
    link_lost: bool,
    next_report: Time,
    /// Since when it has wanted to land, its battery being low.
    low_since: Option<Time>,
    /// Why it last asked for a new route.
    pub asked_because: Option<Diversion>,
    /// Why its plan ends at a landing site, if it does.
    diversion: Option<Diversion>,
}

impl Flying {
    pub fn new(now: Time, clearance: &Arc<Clearance>, snet: SectorId) -> Self {
        Self {
            clearance: clearance.clone(),
            filed: filed(clearance, clearance.request),
            revision: clearance.request,
            battery: Battery::default(),
            snet,
            custody: Custody { sortie: clearance.request, handoffs: 0 },
            last_heard: now,
            link_lost: false,
            next_report: now,
            low_since: None,
            asked_because: None,
            diversion: None,
        }
    }

    pub fn airborne(&self, air: &Airspace, now: Time) -> Airborne {
        Airborne {
            booking: self.clearance.booking,
            sectors: self.clearance.sectors.clone(),
            plan: air.remainder(&self.filed.plan, now),
            must_land: self.low_since.is_some(),
        }
    }

    fn is_booked(&self) -> bool {
        self.filed.revision == self.clearance.request
    }

    /// Whether it has yet to enter a lane that the closure bars, on a plan that it can still change.
    pub fn heads_into(&self, air: &Airspace, now: Time, closure: &Closure) -> bool {
        let profile = self.filed.plan.profile;
        let barred = |timed: (Time, Time, Step)| timed.0 > now && air.bars(closure, profile, timed);
        self.is_booked() && air.schedule(&self.filed.plan).any(barred)
    }

    pub fn contact(&mut self, now: Time, from: ActorId, custody: Custody, revision: u32, out: &mut Outbox) {
        if custody < self.custody {
            return out.send(from, Message::Leave { custody });
        }
        let sector = from.sector().expect("only an sNet makes contact");
        self.snet = sector;
        self.custody = custody;
        self.last_heard = now;
        if self.link_lost {
            self.link_lost = false;
            out.note(Note::LinkLost(false));
        }
        if revision < self.filed.revision {
            out.send(sector, Message::CheckIn(self.filed.clone()));
        }
    }

    /// Commands the airframe, and files the plan with its sNet.
    fn follow(&mut self, rules: &Rules, filed: Arc<Filed>, out: &mut Outbox) {
        self.battery.forget_plan();
        out.effects.push(Effect::Fly(rules.air.waypoints(&filed.plan).into()));
        out.send(self.snet, Message::CheckIn(filed.clone()));
        self.revision = filed.revision;
        self.filed = filed;
    }
}

impl Uav {
    pub(super) fn fix(&mut self, now: Time, fix: Fix, out: &mut Outbox) {
        let UavState::Flying(flying) = &mut self.state else { unreachable!("a fix comes only in flight") };
        let rules = &self.rules;
        // It can only expect to hear from its sNet in reply to a report.
        let timeout = Span::from_secs(rules.fleet.link_timeout_s).max(rules.report_interval * 3);
        if now >= flying.next_report {
            flying.next_report = now + rules.report_interval;
            let wants_reply = now - flying.last_heard >= timeout / 2;
            let report = Report { revision: flying.revision, at: now, position: fix.position, wants_reply };
            out.send(flying.snet, Message::Report(report));
        }
        if !flying.link_lost && now - flying.last_heard > timeout {
            flying.link_lost = true;
            out.note(Note::LinkLost(true));
            if rules.fleet.lost_link == LostLink::Escape {
                return self.escape(now, Diversion::LostLink, out);
            }
        }
        let short = fix
            .battery_wh
            .is_some_and(|battery_wh| flying.battery.runs_short(rules, &flying.filed.plan, now, battery_wh));
        match flying.low_since {
            None if short && flying.is_booked() => {
                flying.low_since = Some(now);
                flying.asked_because = Some(Diversion::LowBattery);
                out.reached("battery low");
                self.request(now, Span::ZERO, out);
            }
            Some(since) if self.open_request.is_some() && now - since > ESCAPE_WAIT => {
                self.no_new_route(now, out)
            }
            _ => {}
        }
    }

    /// The old booking is given up only now that the UAV flies the new one.
    pub(super) fn change_route(&mut self, now: Time, clearance: &Arc<Clearance>, out: &mut Outbox) {
        let UavState::Flying(flying) = &mut self.state else { unreachable!("a route changes in flight") };
        let old = std::mem::replace(&mut flying.clearance, clearance.clone());
        flying.follow(&self.rules, filed(clearance, flying.filed.sortie), out);
        flying.diversion = match (clearance.plan.escapes(), flying.low_since) {
            (false, _) => None,
            // With a low battery it asked for nothing but an escape, whatever else was in its way.
            (true, Some(_)) => Some(Diversion::LowBattery),
            (true, None) => flying.asked_because,
        };
        self.missed = 0;
        out.reached(if clearance.plan.escapes() { "escape booked" } else { "rerouted in flight" });
        self.cancel(now, old, out);
    }

    /// With no booked way out, a UAV keeps to its plan, closed or not: that is the only space that is surely
    /// free. Only a low battery makes it leave unbooked.
    pub(super) fn no_new_route(&mut self, now: Time, out: &mut Outbox) {
        self.open_request = None;
        if matches!(&self.state, UavState::Flying(flying) if flying.low_since.is_some()) {
            self.escape(now, Diversion::LowBattery, out);
        }
    }

    pub(super) fn told_to_land(&mut self, now: Time, sortie: u32, out: &mut Outbox) {
        if matches!(&self.state, UavState::Flying(flying) if flying.filed.sortie == sortie) {
            self.escape(now, Diversion::ToldToLand, out);
        }
    }

    /// Takes the escape at the end of this lane or the next, unless the plan ends first. It needs no link.
    fn escape(&mut self, now: Time, why: Diversion, out: &mut Outbox) {
        let UavState::Flying(flying) = &mut self.state else { unreachable!("an escape is taken in flight") };
        let rest = self.rules.air.remainder(&flying.filed.plan, now);
        let Some(lane) = rest.steps.iter().position(|step| matches!(step, Step::Lane(_))) else { return };
        if matches!(rest.steps.get(lane + 1), None | Some(Step::Escape { .. } | Step::Land(_))) {
            return;
        }
        let escape = Step::Escape { edge: rest.steps[lane].edge(), exit: Exit::Standby };
        let plan = Plan { steps: rest.steps[..=lane].iter().copied().chain([escape]).collect(), ..rest };
        self.open_request = None;
        self.requests += 1;
        flying.diversion = Some(why);
        out.note(Note::Adopted {
            booking: flying.clearance.booking,
            plan: Arc::new(plan.clone()),
            booked: false,
        });
        out.reached("escaped without asking");
        let filed = Filed { revision: self.requests, plan, ..Filed::clone(&flying.filed) };
        flying.follow(&self.rules, Arc::new(filed), out);
    }

    pub(super) fn down(&mut self, now: Time, landing: Landing, out: &mut Outbox) {
        let UavState::Flying(flying) = std::mem::replace(&mut self.state, UavState::Done) else {
            unreachable!("only a UAV in flight comes down")
        };
        out.send(flying.snet, leave(flying.filed.sortie));
        if landing != Landing::AsCommanded || !flying.is_booked() {
            self.cancel(now, flying.clearance.clone(), out);
        }
        let (outcome, reason) = match landing {
            Landing::AsCommanded if flying.filed.plan.escapes() => {
                (Outcome::Diverted, flying.diversion.expect("a plan escapes for a reason").reason())
            }
            Landing::AsCommanded => (Outcome::Completed, "it reached its destination"),
            Landing::LostThrust => (Outcome::ForcedLanding, "it lost its thrust"),
            Landing::BatteryEmpty => (Outcome::ForcedLanding, "its battery ran out"),
            Landing::NoHeadway => (Outcome::ForcedLanding, "it could make no headway"),
            Landing::OffPlan => (Outcome::Rogue, "it ignored its plan"),
        };
        self.end(outcome, reason, out);
    }
}
