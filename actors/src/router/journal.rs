//! What a router owes for the bookings that it has proposed, kept in its durable store.
//!
//! A booking is released until it is offered to its UAV. From then on only the UAV's word releases it,
//! since the UAV may be flying it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use unet_protocol::{BookingId, Clearance, Message, SectorId, Time, wire};

use super::{Call, Desk};
use crate::{Key, Outbox, Store, Timer};

/// Serial numbers set aside for each life of a router.
const SERIALS: u64 = 1 << 32;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) enum Duty {
    Release { sectors: Arc<[SectorId]>, until: Time },
    Offer(Arc<Clearance>),
}

impl Duty {
    fn timer(&self, booking: BookingId) -> Timer {
        match self {
            Self::Release { .. } => Timer::Release(booking),
            Self::Offer(_) => Timer::Offer(booking),
        }
    }

    fn until(&self) -> Time {
        match self {
            Self::Release { until, .. } => *until,
            Self::Offer(clearance) => clearance.until,
        }
    }
}

impl Desk {
    pub(super) fn record_proposal(clearance: &Clearance, out: &mut Outbox) {
        out.write(
            Key::Journal(clearance.booking),
            &Duty::Release { sectors: clearance.sectors.clone(), until: clearance.until },
        );
    }

    pub(super) fn offer(&mut self, now: Time, clearance: Arc<Clearance>, out: &mut Outbox) {
        self.settled.add(now, clearance.booking.flight, clearance.request, None);
        self.take_on(clearance.booking, Duty::Offer(clearance), out);
    }

    pub(super) fn release(
        &mut self,
        booking: BookingId,
        sectors: Arc<[SectorId]>,
        until: Time,
        out: &mut Outbox,
    ) {
        if !matches!(self.duties.get(&booking), Some((Duty::Release { .. }, _))) {
            self.take_on(booking, Duty::Release { sectors, until }, out);
        }
    }

    fn take_on(&mut self, booking: BookingId, duty: Duty, out: &mut Outbox) {
        out.write(Key::Journal(booking), &duty);
        self.pursue(booking, duty, 0, out);
    }

    fn pursue(&mut self, booking: BookingId, duty: Duty, tries: u32, out: &mut Outbox) {
        match &duty {
            Duty::Offer(clearance) => out.send(booking.flight, Message::Clearance(clearance.clone())),
            Duty::Release { sectors, .. } => self.calls.push_back(Call::Release(booking, sectors.clone())),
        }
        out.timer(self.rules.timeout().doubled(tries / 4, 5), duty.timer(booking));
        self.duties.insert(booking, (duty, tries + 1));
    }

    pub(super) fn chase(&mut self, now: Time, booking: BookingId, timer: &Timer, out: &mut Outbox) {
        match self.duties.get(&booking).filter(|(duty, _)| duty.timer(booking) == *timer).cloned() {
            Some((duty, _)) if duty.until() < now => {
                // Its UAV may never have heard of it, and still be asking.
                if let Duty::Offer(clearance) = duty {
                    self.settled.reopen(booking.flight, clearance.request);
                }
                self.discharge(booking, out);
            }
            Some((duty, tries)) => self.pursue(booking, duty, tries, out),
            None => {}
        }
    }

    pub(super) fn accepted(&mut self, booking: BookingId, out: &mut Outbox) {
        if matches!(self.duties.get(&booking), Some((Duty::Offer(_), _))) {
            self.discharge(booking, out);
        }
    }

    pub(crate) fn released(&mut self, booking: BookingId, out: &mut Outbox) {
        if matches!(self.duties.get(&booking), Some((Duty::Release { .. }, _))) {
            self.discharge(booking, out);
        }
    }

    fn discharge(&mut self, booking: BookingId, out: &mut Outbox) {
        self.duties.remove(&booking);
        out.erase(Key::Journal(booking));
    }

    pub(super) fn recover(&mut self, now: Time, store: &Store, out: &mut Outbox) {
        let life = store.get(&Key::Life).and_then(|bytes| wire::decode::<u64>(bytes).ok()).unwrap_or(0) + 1;
        out.write(Key::Life, &life);
        self.next_serial = life * SERIALS;
        for (key, bytes) in store {
            let (&Key::Journal(booking), Ok(duty)) = (key, wire::decode::<Duty>(bytes)) else { continue };
            if let Duty::Offer(clearance) = &duty {
                self.settled.add(now, booking.flight, clearance.request, None);
                out.reached("router recovered an offer");
            } else {
                out.reached("router recovered a release");
            }
            self.pursue(booking, duty, 0, out);
        }
    }
}
