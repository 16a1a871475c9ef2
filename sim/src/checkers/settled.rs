//! Once the faults are over, every request is settled: none times out, and no booking is left behind.
//!
//! The calm is read from the events, so a fault that never ends excuses everything, and one that never strikes nothing.

use std::collections::BTreeMap;

use unet_protocol::{BookingId, Event, FlightId, Freed, Lookup, Note, Outcome, SectorId, Span, Time, What};

use super::Finding;
use crate::summary::Property;

pub(crate) struct Settled {
    allowed: Span,
    /// A message that takes longer than this counts as a fault.
    timeout: Span,
    /// The faults in force at sNets and routers.
    in_force: u32,
    last_trouble: Time,
    /// When each claim entered each book.
    claims: BTreeMap<(SectorId, BookingId), Time>,
    held: Lookup<FlightId, BookingId>,
    given_up: Lookup<BookingId, Time>,
    findings: Vec<Finding>,
}

impl Settled {
    pub fn new(allowed: Span, timeout: Span) -> Self {
        Self {
            allowed,
            timeout,
            in_force: 0,
            last_trouble: Time::DAWN,
            claims: BTreeMap::new(),
            held: Lookup::default(),
            given_up: Lookup::default(),
            findings: Vec::new(),
        }
    }

    pub fn record(&mut self, &Event { at, actor, ref what }: &Event) {
        match *what {
            What::Received { delay, copy, .. } if copy || delay > self.timeout => self.last_trouble = at,
            What::Lost { .. } | What::Note(Note::Touched { .. }) => self.last_trouble = at,
            What::Note(Note::Fault { active, .. }) => {
                self.last_trouble = at;
                if actor.flight().is_none() {
                    self.in_force = self.in_force.saturating_add_signed(if active { 1 } else { -1 });
                }
            }
            What::Note(ref note) => match (actor.flight(), actor.sector()) {
                (Some(flight), _) => self.uav_note(at, flight, note),
                (_, Some(sector)) => self.snet_note(at, sector, note),
                _ => {}
            },
            _ => {}
        }
    }

    fn uav_note(&mut self, now: Time, flight: FlightId, note: &Note) {
        let old = match *note {
            Note::Adopted { booking, .. } => self.held.insert(flight, booking),
            Note::Dropped { .. } => self.held.remove(&flight),
            Note::Ended { outcome: Outcome::TimedOut, ref reason } if self.is_overdue(Time::DAWN, now) => {
                let what = format!("timed out although all was calm: {reason}");
                return self.findings.push(Finding::new(Property::Settled, &[flight], now, None, what));
            }
            _ => None,
        };
        old.and_then(|old| self.given_up.insert(old, now));
    }

    fn snet_note(&mut self, now: Time, sector: SectorId, note: &Note) {
        match *note {
            Note::Reserved { booking } => drop(self.claims.entry((sector, booking)).or_insert(now)),
            Note::Freed { booking, why } => {
                if let Some(entered) = self.claims.remove(&(sector, booking)).filter(|_| why == Freed::Past) {
                    self.left_behind(booking, entered, now);
                }
            }
            Note::SectorTaken { .. } => self.last_trouble = now,
            _ => {}
        }
    }

    /// After a crash or a move. The durable claims are entered again when the sector is next served.
    pub fn lose_memory(&mut self, sector: SectorId) {
        self.claims.retain(|&(keeper, _), _| keeper != sector);
    }

    fn is_overdue(&self, since: Time, now: Time) -> bool {
        self.in_force == 0 && now - since.max(self.last_trouble) > self.allowed
    }

    fn left_behind(&mut self, booking: BookingId, entered: Time, now: Time) {
        let since = self.given_up.get(&booking).map_or(entered, |&given_up| given_up.max(entered));
        if self.held.get(&booking.flight) != Some(&booking) && self.is_overdue(since, now) {
            let calm_s = (now - since.max(self.last_trouble)).secs();
            let what = format!("had an unused booking left in a book after {calm_s:.0} s of calm");
            self.findings.push(Finding::new(Property::Settled, &[booking.flight], now, None, what));
        }
    }

    pub fn finish(mut self, now: Time) -> Vec<Finding> {
        for ((_, booking), entered) in std::mem::take(&mut self.claims) {
            self.left_behind(booking, entered, now);
        }
        self.findings
    }
}

#[cfg(test)]
mod tests {
    use unet_protocol::{ActorId, RouterId};

    use super::*;

    const BOOKING: BookingId = BookingId::new(FlightId(0), RouterId(0), 0);

    fn findings(notes: &[(f64, ActorId, Note)]) -> usize {
        let mut checker = Settled::new(Span::seconds(30), Span::SECOND);
        for (secs, actor, note) in notes.iter().cloned() {
            checker.record(&Event { at: Time::from_secs(secs), actor, what: What::Note(note) });
        }
        checker.finish(Time::from_secs(100.0)).len()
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
