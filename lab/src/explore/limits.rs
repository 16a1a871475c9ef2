//! The limits on messages and stores that the runs get, where the scenario sets none.

use std::io;

use unet_protocol::{Event, Message, What};
use unet_sim::scenario::CheckSettings;
use unet_sim::summary::Property;
use unet_sim::{Observer, RunError, Setup};

use super::sampler::Candidate;
use super::styles::ENDURANCE;
use crate::runner::{RunResult, Runner};

/// A booking may take this many times the messages that it takes alone and with no fault. An attempt lasts 30
/// timeouts, so one that asks again after each needs up to 15 times those of the shortest protocol.
const MESSAGE_FACTOR: u64 = 20;
/// The fewest with which a router can ask an sNet, and then book.
const FEWEST_MESSAGES: u64 = 4;
const STORE_BYTES: u64 = 100_000_000;
const STORE_GROWTH_BYTES: f64 = 1.0;
/// With fewer flights, a table that is still filling looks like one that grows without end.
const FEWEST_FOR_GROWTH: usize = 2500;

/// The protocol's messages in a run of one flight, alone and with no fault.
#[derive(Clone, Copy, Default)]
pub(super) struct CalmMessages {
    /// Those that name the flight. A heartbeat, which goes on long after it, must not raise their limit.
    own: u64,
    pub all: u64,
}

impl Observer for CalmMessages {
    fn observe(&mut self, events: &[Event], _: &[u8]) -> io::Result<()> {
        for event in events {
            if let What::Received { message: Message::Protocol(payload), .. } = &event.what {
                self.own += u64::from(payload.flight.is_some());
                self.all += 1;
            }
        }
        Ok(())
    }
}

impl CalmMessages {
    /// For one of a setup's flights. `None` if that aborts.
    ///
    /// The flight waits `delay_s` longer for its start, since a protocol may renew a booking while it waits.
    pub fn of(runner: &Runner, setup: &Setup, flight: usize, delay_s: f64) -> Result<Option<Self>, RunError> {
        let mut calm = Setup { flights: vec![setup.flights[flight].clone()], ..setup.clone() };
        calm.scenario.faults.clear();
        calm.scenario.timetable.clear();
        calm.scenario.demand.lead_s += delay_s;
        let mut messages = Self::default();
        let summary = runner.fly(&calm, &mut [&mut messages])?.summary;
        Ok(summary.map(|_| messages))
    }

    /// Raises the limits that the user has not set to those that follow from these figures.
    fn allow(self, checks: &mut CheckSettings, users: &CheckSettings) {
        if users.messages_per_booking.is_some() {
            return;
        }
        let limit = |calm: u64| Some(MESSAGE_FACTOR * calm.max(FEWEST_MESSAGES));
        checks.messages_per_booking = checks.messages_per_booking.max(limit(self.own));
        if users.other_messages_per_booking.is_none() && self.all > self.own {
            let others = checks.other_messages_per_booking.max(checks.messages_per_booking);
            checks.other_messages_per_booking = others.max(limit(self.all));
        }
    }
}

/// The candidate comes with the user's limits.
pub(super) fn impose(candidate: &mut Candidate, calm: Option<CalmMessages>) {
    let shows_growth = *candidate.style == ENDURANCE && candidate.setup.flights.len() >= FEWEST_FOR_GROWTH;
    let checks = &mut candidate.setup.scenario.checks;
    let users = checks.clone();
    calm.unwrap_or_default().allow(checks, &users);
    checks.store_bytes.get_or_insert(STORE_BYTES);
    let growth_bytes = checks.store_growth_bytes.unwrap_or(STORE_GROWTH_BYTES);
    checks.store_growth_bytes = shows_growth.then_some(growth_bytes);
}

/// The first limits on messages come from a pilot run. A flight that exceeds one may just have a longer
/// route. This gives the limits that follow from that flight's own calm figures, if they are higher.
pub(super) fn fairer_limits(
    runner: &Runner,
    setup: &Setup,
    result: &RunResult,
    users: &CheckSettings,
) -> Result<Option<CheckSettings>, RunError> {
    let exceeded = result.failures.iter().find(|failure| failure.property == Some(Property::Bounded));
    let name = exceeded.and_then(|failure| failure.flights.first());
    let Some(flight) = setup.flights.iter().position(|flight| Some(&flight.name) == name) else {
        return Ok(None);
    };
    let delay_s = result.summary.as_ref().map_or(0.0, |summary| summary.max_delay_s);
    let Some(calm) = CalmMessages::of(runner, setup, flight, delay_s)? else { return Ok(None) };
    let mut checks = setup.scenario.checks.clone();
    calm.allow(&mut checks, users);
    Ok(Some(checks).filter(|checks| *checks != setup.scenario.checks))
}
