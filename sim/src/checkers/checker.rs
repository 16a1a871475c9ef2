//! What a checker is, and what it gives back.

use std::sync::Arc;

use glam::DVec3;
use unet_protocol::{Closure, EdgeId, Event, FlightId, Time};

use crate::engine::RunConfig;
use crate::scenario::Scenario;

/// Judges one property from a run's events. It knows no protocol's messages, and cannot affect the run.
pub(super) trait Checker: Send {
    /// `None` if this scenario leaves it nothing to check.
    fn new(config: &Arc<RunConfig>) -> Option<Self>
    where
        Self: Sized;

    /// Why it may have nothing to check, to stand beside the verdict.
    fn why_unchecked() -> &'static str
    where
        Self: Sized,
    {
        "nothing to check"
    }

    /// False if the run, once over, gave it nothing to check after all.
    fn has_checked(&self) -> bool {
        true
    }

    /// What went wrong, as a clause for the headline: "a slot was booked twice".
    fn failure(scenario: &Scenario) -> String
    where
        Self: Sized;

    /// Sees each event, in order.
    fn event(&mut self, event: &Event, found: &mut Vec<Finding>);

    /// The run is over. `end` is the time of its last event.
    fn finish(&mut self, _end: Time, _found: &mut Vec<Finding>) {}

    /// Gives what it measured on the way, for the summary.
    fn measure(&mut self, _measures: &mut Measures) {}

    /// One dynamic call for a batch, so that [`Self::event`] can be inlined.
    fn events(&mut self, events: &[Event], found: &mut Vec<Finding>) {
        for event in events {
            self.event(event, found);
        }
    }
}

/// A violation, before its flights and place have names.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Finding {
    pub flights: Vec<FlightId>,
    pub at: Time,
    pub position: Option<DVec3>,
    pub distance_m: Option<f64>,
    /// For a fault in plans, the time that they are at fault for.
    pub planned: Option<Time>,
    /// What the flights did, to follow their names in a sentence.
    pub what: String,
}

impl Finding {
    pub(super) fn new(flights: &[FlightId], at: Time, what: impl Into<String>) -> Self {
        Self {
            flights: flights.to_vec(),
            at,
            position: None,
            distance_m: None,
            planned: None,
            what: what.into(),
        }
    }

    pub(super) fn near(self, position: DVec3) -> Self {
        Self { position: Some(position), ..self }
    }

    pub(super) fn with_distance(self, distance_m: f64) -> Self {
        Self { distance_m: Some(distance_m), ..self }
    }
}

/// The summary's figures that only a checker can give.
#[derive(Debug, Default)]
pub(crate) struct Measures {
    pub min_separation_m: Option<f64>,
    pub unjudged_flights: u64,
    pub unjudged_entries: u64,
    pub closure_entries: Vec<ClosedLaneEntry>,
}

/// A UAV in a lane while that was closed.
#[derive(Debug)]
pub(crate) struct ClosedLaneEntry {
    pub flight: FlightId,
    pub edge: EdgeId,
    pub at: Time,
    pub closure: Arc<Closure>,
    pub announced: Time,
    pub is_avoidable: bool,
}
