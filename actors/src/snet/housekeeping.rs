//! An sNet goes through its book and its UAVs each second, while there is anything to look after.

use unet_protocol::{Span, Time};

use super::SnetShell;
use crate::{Outbox, Timer};

/// Housekeeping rests until this long before the first start or expiry, so that a long wait costs nothing.
const AHEAD: Span = Span::seconds(3600);

impl SnetShell {
    pub(super) fn housekeeping(&mut self, now: Time, out: &mut Outbox) {
        let due = self.housekeeping_due.take().expect("the timer was set");
        if now - due > self.rules.clock_tolerance() {
            // The clock has leapt, or the sNet has stood still. The next second's reports will tell which,
            // and until then neither a booking's age nor a UAV's silence means anything.
            self.clock.leapt();
        } else {
            self.restore_current(now, out);
            self.expire(now, out);
            self.tombstones.retain(|_, tombstone| tombstone.outlives_a_second());
            self.check_tracks(now, out);
        }
        self.repeat_warnings(now, out);
    }

    /// When there is next anything to look after, by this sNet's clock.
    fn next_chore(&self, now: Time) -> Option<Time> {
        let time = self.clock.corrected(now);
        if !self.tombstones.is_empty() || self.expired.has_current(time) || self.has_warnings_to_repeat() {
            return Some(now);
        }
        let tracks = self.tracks.values().filter(|track| !track.dormant);
        let starts = tracks.map(|track| track.last_heard.min(track.care.filed.plan.start));
        let expiry = self.book.next_past().map(|(end, _)| end + (now - time));
        starts.chain(expiry).min()
    }

    /// Housekeeping falls on whole seconds.
    pub(super) fn schedule_housekeeping(&mut self, now: Time, out: &mut Outbox) {
        if self.housekeeping_due.is_some() {
            return;
        }
        let Some(chore) = self.next_chore(now) else { return };
        let resumes = chore - AHEAD;
        if resumes <= now {
            let past_the_second = Span::from_micros(now.micros().rem_euclid(Span::SECOND.micros()));
            let wait = Span::SECOND - past_the_second;
            self.housekeeping_due = Some(now + wait);
            out.timer(wait, Timer::Housekeeping);
        } else if self.rests_until.is_none_or(|until| resumes < until) {
            self.rests_until = Some(resumes);
            out.timer(resumes - now, Timer::EndOfRest);
        }
    }
}
