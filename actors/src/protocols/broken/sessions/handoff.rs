//! The receiving end of a handoff. The sender repeats `pass` until it hears `taken`.

use std::collections::VecDeque;

use unet_protocol::{ActorId, Care, FlightId};

use super::bug::Bug;
use super::message::Message;
use super::snet::Snet;
use crate::SnetContext;

/// With [`Bug::HandoffOncePerFlight`], how many flights are remembered.
const RECENT_FLIGHTS: usize = 64;

pub struct Handoffs {
    bug: Bug,
    recent: VecDeque<FlightId>,
}

impl Handoffs {
    pub fn new(bug: Bug) -> Self {
        Self { bug, recent: VecDeque::new() }
    }

    pub fn take(&mut self, from: ActorId, care: Care, cx: &mut SnetContext<'_, Snet>) {
        let is_repeat = self.bug == Bug::HandoffOncePerFlight && self.remember(care.flight());
        if !is_repeat {
            cx.take_care(&care);
        }
        match self.bug {
            Bug::UnsyncedTaken => cx.send_unsynced(from, &Message::Taken(care)),
            _ => cx.send(from, &Message::Taken(care)),
        }
    }

    /// True if the flight was known already.
    fn remember(&mut self, flight: FlightId) -> bool {
        if self.recent.contains(&flight) {
            return true;
        }
        self.recent.push_front(flight);
        self.recent.truncate(RECENT_FLIGHTS);
        false
    }
}
