//! Which UAVs an sNet answers for: check-in, handoffs, and letting go.
//!
//! Each handoff raises the custody. An sNet lets go only when a higher custody is durable elsewhere, or the UAV says
//! that it is done, so whoever has the highest custody always keeps it.

use std::sync::Arc;

use unet_airspace::Cursor;
use unet_protocol::{Care, Conformance, Custody, Filed, FlightId, Message, Note, SectorId, Span, Time};

use super::Desk;
use crate::{Key, Outbox};

/// How long an sNet remembers a UAV that has left, so that a late copy of its handoff is not taken for a new one.
const MEMORY: Span = Span::seconds(60);

/// A UAV in this sNet's care.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Watch {
    pub care: Care,
    /// That of the filed plan, copied here so that a report need not reach for the plan.
    pub revision: u32,
    pub cursor: Cursor,
    /// The last report's GPS time.
    pub reported: Time,
    /// When that came, by this sNet's clock; before the start, the STA.
    pub heard: Time,
    pub state: Conformance,
    /// How many reports in a row were off the plan, and when the first of them came.
    pub strays: (u32, Time),
    /// The sector that it is being handed to.
    pub next: Option<SectorId>,
    /// Whether it has been silent for so long that it is no longer prompted.
    pub dormant: bool,
}

impl Watch {
    pub fn contact(&self) -> Message {
        Message::Contact { custody: self.care.custody, revision: self.revision }
    }

    pub fn onward(&self) -> Care {
        let custody = Custody { handoffs: self.care.custody.handoffs + 1, ..self.care.custody };
        Care::new(custody, self.care.filed.clone())
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Passed {
    custody: Custody,
    pub until: Time,
}

impl Desk {
    pub(super) fn check_in(&mut self, now: Time, filed: &Arc<Filed>, out: &mut Outbox) {
        let (flight, starting) = (filed.booking.flight, filed.revision == filed.sortie);
        if starting {
            self.take_care(
                now,
                &Care::new(Custody { sortie: filed.sortie, handoffs: 0 }, filed.clone()),
                out,
            );
        }
        let Some(watch) =
            self.watched.get_mut(&flight).filter(|watch| watch.care.custody.sortie == filed.sortie)
        else {
            return;
        };
        if watch.revision < filed.revision {
            watch.revision = filed.revision;
            (watch.care.filed, watch.cursor) = (filed.clone(), Cursor::new(&self.rules.air, &filed.plan));
            out.write(Key::Care(flight), &watch.care);
        }
        if starting {
            out.send(
                flight,
                Message::Waypoints {
                    booking: filed.booking,
                    points: self.rules.air.waypoints(&filed.plan).into(),
                },
            );
        }
    }

    pub(crate) fn take_care(&mut self, now: Time, care: &Care, out: &mut Outbox) {
        let flight = care.flight();
        let known = self
            .watched
            .get(&flight)
            .map(|watch| watch.care.custody)
            .max(self.passed.get(&flight).map(|passed| passed.custody));
        if known < Some(care.custody) {
            out.write(Key::Care(flight), care);
            self.watch(now, care.clone(), out);
        }
    }

    pub(super) fn watch(&mut self, now: Time, care: Care, out: &mut Outbox) {
        let (flight, plan) = (care.flight(), &care.filed.plan);
        out.note_synced(Note::CareTaken { flight, custody: care.custody });
        let watch = Watch {
            revision: care.filed.revision,
            cursor: Cursor::new(&self.rules.air, plan),
            reported: Time::DAWN,
            heard: now.max(plan.start),
            state: Conformance::Conforming,
            strays: (0, now),
            next: None,
            dormant: false,
            care,
        };
        if watch.care.custody.handoffs > 0 {
            out.send(flight, watch.contact());
        }
        self.watched.insert(flight, Box::new(watch));
    }

    /// Another sNet has the UAV, with this custody.
    pub(crate) fn handed_over(&mut self, now: Time, flight: FlightId, custody: Custody, out: &mut Outbox) {
        if let Some(mine) =
            self.watched.get(&flight).map(|watch| watch.care.custody).filter(|&mine| mine < custody)
        {
            self.let_go(now, flight, mine, out);
        }
    }

    /// Care of this custody or an earlier one is over.
    pub(super) fn let_go(&mut self, now: Time, flight: FlightId, custody: Custody, out: &mut Outbox) {
        let custody = self.passed.get(&flight).map_or(custody, |passed| passed.custody.max(custody));
        self.passed.insert(flight, Passed { custody, until: now + MEMORY });
        if self.watched.get(&flight).is_some_and(|watch| watch.care.custody <= custody) {
            self.watched.remove(&flight);
            self.protections.remove(&flight);
            out.erase(Key::Care(flight));
            out.note_synced(Note::CareDropped { flight });
        }
    }
}
