//! Which messages, states and recoveries the runs reached.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use serde::{Deserialize, Serialize};
use unet_protocol::{Conformance, Event, Freed, Loss, Message, Note, Outcome, What};

use unet_sim::Observer;

/// The states that every protocol's actors can reach: those that they name, and those that `state` reads from
/// events.
const STATES: &[&str] = &[
    "attempt failed",
    "attempt timed out",
    "battery low",
    "booking finished too late",
    "booking freed",
    "booking gave way",
    "booking given up",
    "clearance came too late",
    "crash lost a write",
    "duplicate received",
    "escape booked",
    "escaped without asking",
    "flight completed",
    "flight diverted",
    "flight forced-landing",
    "flight refused",
    "flight timed-out",
    "handoff taken",
    "left the race for a start",
    "link lost",
    "link regained",
    "not checked in by the STA",
    "queue full",
    "rerouted in flight",
    "router recovered a release",
    "router recovered an offer",
    "router restarted",
    "sector moved",
    "silent UAV given up",
    "sNet recovered bookings",
    "sNet recovered UAVs",
    "sNet restarted",
    "sNet suspected",
    "space protected",
    "stale clearance declined",
    "UAV changed router",
    "UAV contingent",
    "UAV nonconforming",
    "UAV silent",
    "went round a silent sNet",
];

/// What one run reached.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Reached {
    /// The kinds of message that were delivered.
    pub messages: BTreeSet<String>,
    pub states: BTreeSet<String>,
    /// The dimensions along which it differed from the scenario.
    pub varied: BTreeSet<String>,
}

fn add(names: &mut BTreeSet<String>, name: &str) {
    if !names.contains(name) {
        names.insert(name.into());
    }
}

fn state(event: &Event) -> Option<&str> {
    let note = match &event.what {
        What::Note(note) => note,
        What::Received { copy: true, .. } => return Some("duplicate received"),
        What::Lost { loss: Loss::QueueFull, .. } => return Some("queue full"),
        _ => return None,
    };
    Some(match note {
        Note::Reached(state) => state,
        Note::Retried { .. } => "attempt failed",
        Note::Freed { why: Freed::Released, .. } => "booking freed",
        Note::Dropped { displaced: true, .. } => "booking gave way",
        Note::Dropped { displaced: false, .. } => "booking given up",
        Note::CareTaken { custody, .. } if custody.handoffs > 0 => "handoff taken",
        Note::SectorTaken { .. } => "sector moved",
        Note::LinkLost(true) => "link lost",
        Note::LinkLost(false) => "link regained",
        Note::Restarted if event.actor.sector().is_some() => "sNet restarted",
        Note::Restarted => "router restarted",
        Note::Conformance { state: Conformance::Silent, .. } => "UAV silent",
        Note::Conformance { state: Conformance::Nonconforming, .. } => "UAV nonconforming",
        Note::Conformance { state: Conformance::Contingent, .. } => "UAV contingent",
        _ => return None,
    })
}

impl Observer for Reached {
    fn observe(&mut self, events: &[Event], _: &[u8]) -> io::Result<()> {
        for event in events {
            match &event.what {
                What::Received { message, .. } => add(&mut self.messages, message.kind()),
                What::Note(Note::Ended { outcome, .. }) => {
                    add(&mut self.states, &format!("flight {}", Outcome::name(*outcome)))
                }
                _ => {}
            }
            if let Some(state) = state(event) {
                add(&mut self.states, state);
            }
        }
        Ok(())
    }
}

/// How many runs reached each thing. What is known to exist and was never reached has 0.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Coverage {
    pub messages: BTreeMap<String, u64>,
    pub states: BTreeMap<String, u64>,
    pub varied: BTreeMap<String, u64>,
}

impl Coverage {
    /// Before any run. `kinds` are the protocol's own kinds of message.
    pub(super) fn new<'a>(kinds: &[String], dimensions: impl Iterator<Item = &'a str>) -> Self {
        let never = |name: &str| (name.to_owned(), 0);
        Self {
            messages: Message::KINDS.into_iter().chain(kinds.iter().map(String::as_str)).map(never).collect(),
            states: STATES.iter().copied().map(never).collect(),
            varied: dimensions.map(never).collect(),
        }
    }

    pub fn add(&mut self, run: &Reached) {
        for (counts, names) in [
            (&mut self.messages, &run.messages),
            (&mut self.states, &run.states),
            (&mut self.varied, &run.varied),
        ] {
            for name in names {
                *counts.entry(name.clone()).or_default() += 1;
            }
        }
    }
}
