//! Telling each UAV that is booked into a closure or a protected space, again and again until it has moved.
//!
//! A UAV has GPS time, and ignores a warning of what lies behind it. So an sNet that is unsure of the time
//! warns too many rather than too few.

use std::collections::BTreeMap;
use std::sync::Arc;

use unet_protocol::{BookingId, Claim, Closure, FlightId, Message, Span, Step, Time};

use super::SnetShell;
use crate::Outbox;

/// This close to its start or to the space, a UAV is warned every second, however long it has been silent.
const URGENT: Span = Span::seconds(60);
/// How often the UAV of an expired claim is warned, if the sNet has nothing else to stay awake for.
const TRIES_WHEN_IDLE: u32 = 30;

/// A space to keep out of.
#[derive(Clone, Copy)]
pub(super) enum Hazard<'a> {
    Closure(&'a Arc<Closure>),
    /// Where this nonconforming UAV may be.
    Stray(FlightId, &'a Arc<Closure>),
}

struct Warning {
    booking: BookingId,
    message: Message,
    is_urgent: bool,
}

impl SnetShell {
    /// When a claim first enters a lane against the closure, at or after `from`.
    pub(super) fn entry(&self, claim: &Claim, closure: &Closure, from: Time) -> Option<Time> {
        let is_barred = |&&(start, step): &&(Time, Step)| match step {
            Step::Lane(edge) if start >= from && closure.covers(edge) => {
                let air = &self.rules.air;
                air.bars(closure, claim.profile, (start, start + air.duration(step, claim.profile), step))
            }
            _ => false,
        };
        claim.steps.iter().find(is_barred).map(|&(start, _)| start)
    }

    fn warnings_of(&self, now: Time, hazard: Hazard<'_>) -> Vec<Warning> {
        let (Hazard::Closure(space) | Hazard::Stray(_, space)) = hazard;
        let from = self.clock.cautious(&self.rules, now);
        let mut warnings = Vec::new();
        if space.until <= from {
            return warnings;
        }
        let soon = self.clock.corrected(now) + URGENT;
        for claim in self.book.claims().chain(self.expired.unproven()) {
            let booking = claim.booking;
            let Some(entry) = self.entry(claim, space, from) else { continue };
            let message = match hazard {
                Hazard::Closure(_) => Message::Avoid { booking, closure: space.clone() },
                Hazard::Stray(stray, _) if stray == booking.flight => continue,
                Hazard::Stray(..) => Message::AvoidStray { booking, space: space.clone() },
            };
            let is_urgent = entry < soon || (from..soon).contains(&claim.start);
            warnings.push(Warning { booking, message, is_urgent });
        }
        warnings
    }

    pub(super) fn warn_of(&mut self, now: Time, hazard: Hazard<'_>, out: &mut Outbox) {
        for warning in self.warnings_of(now, hazard) {
            self.warned.entry(warning.booking).or_default();
            out.send(warning.booking.flight, warning.message);
        }
    }

    pub(super) fn repeat_warnings(&mut self, now: Time, out: &mut Outbox) {
        let closures = self.closures.iter().map(Hazard::Closure);
        let diverting = self.protections.iter().filter(|(_, protection)| protection.diverts);
        let strays = diverting.map(|(&flight, protection)| Hazard::Stray(flight, &protection.space));
        let warnings: Vec<_> =
            closures.chain(strays).flat_map(|hazard| self.warnings_of(now, hazard)).collect();

        let mut earlier = std::mem::take(&mut self.warned);
        let mut due = BTreeMap::new();
        for Warning { booking, message, is_urgent } in warnings {
            let is_due = *due.entry(booking).or_insert_with(|| {
                let backoff =
                    self.warned.entry(booking).or_insert(earlier.remove(&booking).unwrap_or_default());
                backoff.is_due(&self.rules, booking.flight.0.into())
            });
            if is_due || is_urgent {
                out.send(booking.flight, message);
            }
        }
    }

    pub(super) fn has_warnings_to_repeat(&self) -> bool {
        self.warned.values().any(|backoff| backoff.tries < TRIES_WHEN_IDLE)
    }

    pub(super) fn close(&mut self, now: Time, closure: &Arc<Closure>, out: &mut Outbox) {
        if !self.closures.contains(closure) {
            self.closures.push(closure.clone());
            self.warn_of(now, Hazard::Closure(closure), out);
        }
    }
}
