//! Keeps a flight from losing the race for the first free start again and again.
//!
//! In a queue, every router proposes the same start, and only one claim gets it. A flight that has lost backs
//! off, so it tries more seldom than the new requests that keep beating it.

use unet_protocol::{BookingId, Span, Time};

use super::RouterShell;
use super::jobs::JobState;
use super::routes::FIRST_HORIZON;

/// So many are rare outside a long queue, and are lost within half a minute at the default timeout.
const MOST_LOST: u32 = 12;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Races {
    /// The start of the plan that was last proposed.
    proposed: Option<Time>,
    lost: u32,
}

impl RouterShell {
    /// Whether a flight had better not propose its first free start. It then asks about later ones, from a
    /// random time that no other router is after.
    pub(super) fn leaves_the_race(&mut self, now: Time, booking: BookingId, first_free: Time) -> bool {
        let later_by = Span::from_micros((self.draw(booking) % FIRST_HORIZON.micros() as u64) as i64);
        let job = self.jobs.get_mut(&booking.flight).expect("the attempt is under way");
        let JobState::Querying { course, .. } = job.state else { unreachable!("nothing is proposed yet") };
        // A start that is neither too soon nor free any more has gone to another flight.
        let still_in_time = now + self.rules.notice(job.missed);
        let has_lost =
            job.races.proposed.take().is_some_and(|start| still_in_time < start && start < first_free);
        job.races.lost += u32::from(has_lost);
        if !has_lost || job.races.lost < MOST_LOST || job.is_airborne() {
            job.races.proposed = Some(first_free);
            return false;
        }
        job.starts[course as usize].from = first_free + later_by;
        true
    }
}
