//! Gathers the chosen flights from a trace, keeping only those under way in memory.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use indicatif::ProgressBar;
use unet_airspace::Airspace;
use unet_protocol::{Event, FlightId, Note, Outcome, Plan, Time, Waypoint, What};
use unet_sim::trace::Reader;

use crate::context::Context;
use crate::error::{Error, Result};
use crate::progress;

/// A flight that took off.
pub struct Flown {
    pub id: FlightId,
    /// `None` if it never ended.
    pub outcome: Option<Outcome>,
    /// Where it truly was. Empty unless tracks were asked for.
    pub track: Vec<Waypoint>,
    /// The plan that it started on, then each that it changed to.
    plans: Vec<Arc<Plan>>,
    launched: bool,
}

impl Flown {
    /// Its row in `flights.csv`, from 1.
    pub fn number(&self) -> usize {
        self.id.index() + 1
    }

    /// Each plan up to the start of the next.
    pub fn planned(&self, air: &Airspace) -> Vec<Waypoint> {
        let mut waypoints: Vec<Waypoint> = Vec::new();
        for plan in &self.plans {
            waypoints.truncate(waypoints.partition_point(|waypoint| waypoint.at < plan.start));
            waypoints.extend(air.waypoints(plan));
        }
        waypoints
    }
}

pub struct Flights<'a> {
    /// `None` once the whole trace has been read and found sound.
    reader: Option<Reader>,
    context: &'a Context,
    /// By flight.
    chosen: &'a [bool],
    with_tracks: bool,
    live: BTreeMap<FlightId, Flown>,
    now: Time,
    /// The flights handed out so far.
    pub given: Vec<FlightId>,
    failure: Option<Error>,
    bar: ProgressBar,
}

impl<'a> Flights<'a> {
    pub fn new(reader: Reader, context: &'a Context, chosen: &'a [bool], with_tracks: bool) -> Self {
        Self {
            reader: Some(reader),
            context,
            chosen,
            with_tracks,
            live: BTreeMap::new(),
            now: Time::DAWN,
            given: Vec::new(),
            failure: None,
            bar: progress::bar(chosen.len() as u64, "flights"),
        }
    }

    /// The next flight to end. After an error, [`Self::blame`] has the cause.
    pub fn next(&mut self) -> io::Result<Option<Flown>> {
        let next = self.read_on().map_err(|error| {
            self.failure = Some(error);
            io::Error::other("the export was stopped")
        })?;
        self.given.extend(next.as_ref().map(|flight| flight.id));
        Ok(next)
    }

    /// Why writing failed: the trace or Ctrl-C if it was either, or else the writer's own error.
    pub fn blame(&mut self, writing: Error) -> Error {
        self.failure.take().unwrap_or(writing)
    }

    /// No flight still to come starts before this.
    pub fn horizon(&self) -> Time {
        let starts = self.live.values().filter_map(|flight| Some(flight.plans.first()?.start));
        starts.fold(self.now, Time::min)
    }

    fn read_on(&mut self) -> Result<Option<Flown>> {
        while let Some(reader) = &mut self.reader {
            self.context.carry_on()?;
            let Some(event) = reader.next_event()? else { break };
            if let Some(flight) = self.record(event).filter(|flight| flight.launched) {
                return Ok(Some(flight));
            }
        }
        self.reader.take().map(Reader::finish).transpose()?;
        Ok(std::iter::from_fn(|| self.live.pop_first()).map(|entry| entry.1).find(|flight| flight.launched))
    }

    /// Gives the flight that this event ends.
    fn record(&mut self, Event { at, actor, what }: Event) -> Option<Flown> {
        self.now = at;
        if matches!(what, What::Note(Note::Ended { .. })) {
            self.bar.inc(1);
        }
        let id = actor.flight().filter(|id| self.chosen[id.index()])?;
        match what {
            What::Note(Note::Adopted { plan, .. }) => {
                let new =
                    || Flown { id, outcome: None, track: Vec::new(), plans: Vec::new(), launched: false };
                self.live.entry(id).or_insert_with(new).plans.push(plan);
            }
            What::Note(Note::Dropped { .. }) => drop(self.live.remove(&id)),
            What::Note(Note::Launched) => self.live.get_mut(&id)?.launched = true,
            What::Moved(waypoint) if self.with_tracks => self.live.get_mut(&id)?.track.push(waypoint),
            What::Note(Note::Ended { outcome, .. }) => {
                return Some(Flown { outcome: Some(outcome), ..self.live.remove(&id)? });
            }
            _ => {}
        }
        None
    }
}
