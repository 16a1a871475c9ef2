//! Once the faults are over, every request is settled: none times out, and no booking is left behind.
//!
//! The calm is read from the events, so a fault that never ends excuses everything, and one that never
//! strikes nothing.

use std::collections::BTreeMap;
use std::sync::Arc;

use unet_protocol::{
    BookingId, Event, FlightId, Freed, Lookup, Note, Outcome, Role, SectorId, Span, Time, What,
};

use super::{Checker, Finding};
use crate::engine::RunConfig;
use crate::scenario::Scenario;
use crate::scenario::changes::Runners;

pub(super) struct SettledChecker {
    config: Arc<RunConfig>,
    allowed: Span,
    /// A message that takes longer than this counts as a fault.
    timeout: Span,
    /// The faults in force at sNets and routers.
    in_force: u32,
    last_trouble: Time,
    runners: Runners,
    /// When each claim entered each book.
    claims: BTreeMap<(SectorId, BookingId), Time>,
    held: Lookup<FlightId, BookingId>,
    given_up: Lookup<BookingId, Time>,
}

impl SettledChecker {
    fn uav_note(&mut self, now: Time, flight: FlightId, note: &Note, found: &mut Vec<Finding>) {
        let given_up = match note {
            Note::Adopted { booking, .. } => self.held.insert(flight, *booking),
            Note::Dropped { .. } => self.held.remove(&flight),
            Note::Ended { outcome: Outcome::TimedOut, reason } if self.is_overdue(Time::DAWN, now) => {
                found.push(Finding::new(
                    &[flight],
                    now,
                    format!("timed out although all was calm: {reason}"),
                ));
                None
            }
            _ => None,
        };
        if let Some(booking) = given_up {
            self.given_up.insert(booking, now);
        }
    }

    fn snet_note(&mut self, now: Time, sector: SectorId, note: &Note, found: &mut Vec<Finding>) {
        match *note {
            Note::Reserved { booking } => {
                self.claims.entry((sector, booking)).or_insert(now);
            }
            Note::Freed { booking, why } => {
                if let Some(entered) = self.claims.remove(&(sector, booking))
                    && why == Freed::Past
                {
                    self.check_left_behind((sector, booking), entered, now, found);
                }
            }
            // The durable claims are entered again when the sector is next served.
            Note::Crashed => self.claims.retain(|&(holder, _), _| self.runners.of(holder) != sector),
            Note::SectorGiven { sector: given, .. } => self.claims.retain(|&(holder, _), _| holder != given),
            Note::SectorTaken { sector: taken, .. } => {
                self.runners.taken(taken, sector);
                self.last_trouble = now;
            }
            _ => {}
        }
    }

    fn is_overdue(&self, since: Time, now: Time) -> bool {
        self.in_force == 0 && now - since.max(self.last_trouble) > self.allowed
    }

    fn check_left_behind(
        &self,
        (sector, booking): (SectorId, BookingId),
        entered: Time,
        now: Time,
        found: &mut Vec<Finding>,
    ) {
        let since = self.given_up.get(&booking).map_or(entered, |&given_up| given_up.max(entered));
        if self.held.get(&booking.flight) != Some(&booking) && self.is_overdue(since, now) {
            let calm_s = (now - since.max(self.last_trouble)).secs();
            let setup = &self.config.setup;
            let router = setup.actor_name(booking.router.into());
            let sector = &setup.network.sectors[sector.index()];
            let what = format!(
                "had an unused booking left in a book after {calm_s:.0} s of calm: \
                 the one of {router} that entered the book of sector {sector} at {:.3} s",
                entered.secs()
            );
            found.push(Finding::new(&[booking.flight], now, what));
        }
    }
}

impl Checker for SettledChecker {
    fn new(config: &Arc<RunConfig>) -> Option<Self> {
        Some(Self {
            config: config.clone(),
            allowed: Span::from_secs(config.setup.scenario.checks.settle_s?),
            timeout: config.rules.timeout(),
            in_force: 0,
            last_trouble: Time::DAWN,
            runners: Runners::at_start(&config.setup, &config.changes),
            claims: BTreeMap::new(),
            held: Lookup::default(),
            given_up: Lookup::default(),
        })
    }

    fn why_unchecked() -> &'static str {
        "needs checks.settle_s"
    }

    fn failure(_: &Scenario) -> String {
        "a request was not settled after the faults".into()
    }

    fn event(&mut self, &Event { at, actor, ref what }: &Event, found: &mut Vec<Finding>) {
        match (what, actor.role()) {
            (&What::Received { delay, copy, .. }, _) if copy || delay > self.timeout => {
                self.last_trouble = at
            }
            (What::Lost { .. } | What::Note(Note::Touched { .. }), _) => self.last_trouble = at,
            (&What::Note(Note::Fault { active, .. }), _) => {
                self.last_trouble = at;
                if actor.flight().is_none() {
                    self.in_force = self.in_force.saturating_add_signed(if active { 1 } else { -1 });
                }
            }
            (What::Note(note), Role::Uav(flight)) => self.uav_note(at, flight, note, found),
            (What::Note(note), Role::Snet(sector)) => self.snet_note(at, sector, note, found),
            _ => {}
        }
    }

    fn finish(&mut self, end: Time, found: &mut Vec<Finding>) {
        for (&claim, &entered) in &self.claims {
            self.check_left_behind(claim, entered, end, found);
        }
    }
}

#[cfg(test)]
mod tests {
    use unet_protocol::{ActorId, RouterId};

    use super::*;
    use crate::checkers::tests::Script;

    const BOOKING: BookingId = BookingId::new(FlightId(0), RouterId(0), 0);

    fn findings(notes: &[(f64, ActorId, Note)]) -> usize {
        let mut script = Script::new("checks.settle_s = 30");
        for (secs, actor, note) in notes.iter().cloned() {
            script.note(secs, actor, note);
        }
        script.note(100.0, FlightId(1), Note::Requested).findings::<SettledChecker>().len()
    }

    #[test]
    fn a_time_out_is_excused_only_by_a_fault_that_is_recent_or_in_force() {
        let fault = |secs, active| (secs, SectorId(0).into(), Note::Fault { index: 0, active });
        let end =
            || (100.0, FlightId(0).into(), Note::Ended { outcome: Outcome::TimedOut, reason: "".into() });
        assert_eq!(findings(&[fault(0.0, true), fault(60.0, false), end()]), 1);
        assert_eq!(findings(&[fault(0.0, true), fault(80.0, false), end()]), 0);
        assert_eq!(findings(&[fault(0.0, true), end()]), 0);
    }

    #[test]
    fn a_booking_that_nobody_holds_must_be_released() {
        let entered = || (0.0, SectorId(0).into(), Note::Reserved { booking: BOOKING });
        let freed = |why| (90.0, SectorId(0).into(), Note::Freed { booking: BOOKING, why });
        assert_eq!(findings(&[entered()]), 1);
        assert_eq!(findings(&[entered(), freed(Freed::Past)]), 1);
        assert_eq!(findings(&[entered(), freed(Freed::Released)]), 0);
    }
}
