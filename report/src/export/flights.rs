//! Gathers the chosen flights from a trace, keeping only those under way in memory.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use unet_airspace::Airspace;
use unet_protocol::{Event, FlightId, Note, Outcome, Plan, Profile, Time, Waypoint, What};
use unet_sim::trace::Reader;

use unet_lab::Context;
use unet_lab::error::{Error, Result};
use unet_lab::monitor::FlightProgress;

/// A flight that took off.
pub struct ExportedFlight {
    pub id: FlightId,
    /// `None` if it never ended.
    pub outcome: Option<Outcome>,
    /// Where it truly was. Empty unless tracks were asked for.
    pub track: Vec<Waypoint>,
    /// The plan that it started on, then each that it changed to.
    plans: Vec<Arc<Plan>>,
    launched: bool,
}

impl ExportedFlight {
    /// Its row in `flights.csv`, from 1.
    pub fn number(&self) -> usize {
        self.id.index() + 1
    }

    pub fn profile(&self) -> Profile {
        self.plans[0].profile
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

    /// The same steps as a point mass would fly them, for an autopilot that rounds corners by itself.
    pub fn unrounded(&self, air: &Airspace) -> Vec<Waypoint> {
        let first = Plan::clone(&self.plans[0]);
        let whole = self.plans[1..].iter().fold(first, |flown, next| air.spliced(&flown, next));
        air.waypoints(&Plan { profile: whole.profile.with_accel(None), ..whole })
    }
}

pub struct FlightReader<'a> {
    /// `None` once the whole trace has been read and found sound.
    reader: Option<Reader>,
    context: &'a Context,
    /// By flight.
    chosen: &'a [bool],
    with_tracks: bool,
    live: BTreeMap<FlightId, ExportedFlight>,
    now: Time,
    /// The flights handed out so far.
    pub exported: Vec<FlightId>,
    failure: Option<Error>,
    progress: FlightProgress,
}

impl<'a> FlightReader<'a> {
    pub fn new(reader: Reader, context: &'a Context, chosen: &'a [bool], with_tracks: bool) -> Self {
        Self {
            reader: Some(reader),
            context,
            chosen,
            with_tracks,
            live: BTreeMap::new(),
            now: Time::DAWN,
            exported: Vec::new(),
            failure: None,
            progress: FlightProgress::begin(&*context.monitor, chosen.len()),
        }
    }

    /// The next flight to end. After an error, [`Self::blame`] has the cause.
    pub fn next(&mut self) -> io::Result<Option<ExportedFlight>> {
        let next = self.read_on().map_err(|error| {
            self.failure = Some(error);
            io::Error::other("the export was stopped")
        })?;
        if let Some(flight) = &next {
            self.exported.push(flight.id);
        }
        Ok(next)
    }

    /// Gives the flights that were handed out.
    pub fn finish(self) -> Vec<FlightId> {
        self.exported
    }

    /// Why writing failed: the trace or a cancellation if it was either, or else the writer's own error.
    pub fn blame(&mut self, writing: Error) -> Error {
        self.failure.take().unwrap_or(writing)
    }

    /// No flight still to come starts before this.
    pub fn horizon(&self) -> Time {
        let starts = self.live.values().filter_map(|flight| Some(flight.plans.first()?.start));
        starts.fold(self.now, Time::min)
    }

    fn read_on(&mut self) -> Result<Option<ExportedFlight>> {
        while let Some(reader) = &mut self.reader {
            self.context.check_cancelled()?;
            let Some(event) = reader.next_event()? else { break };
            self.progress.count(&event);
            if let Some(flight) = self.record(event).filter(|flight| flight.launched) {
                return Ok(Some(flight));
            }
        }
        if let Some(reader) = self.reader.take() {
            reader.finish()?;
        }
        // What is left never ended.
        while let Some((_, flight)) = self.live.pop_first() {
            if flight.launched {
                return Ok(Some(flight));
            }
        }
        Ok(None)
    }

    /// Gives the flight that this event ends.
    fn record(&mut self, Event { at, actor, what }: Event) -> Option<ExportedFlight> {
        self.now = at;
        let id = actor.flight().filter(|id| self.chosen[id.index()])?;
        match what {
            What::Note(Note::Adopted { plan, .. }) => {
                let new = || ExportedFlight {
                    id,
                    outcome: None,
                    track: Vec::new(),
                    plans: Vec::new(),
                    launched: false,
                };
                self.live.entry(id).or_insert_with(new).plans.push(plan);
            }
            What::Note(Note::Dropped { .. }) => drop(self.live.remove(&id)),
            What::Note(Note::Launched) => self.live.get_mut(&id)?.launched = true,
            What::Moved(waypoint) if self.with_tracks => self.live.get_mut(&id)?.track.push(waypoint),
            What::Note(Note::Ended { outcome, .. }) => {
                return Some(ExportedFlight { outcome: Some(outcome), ..self.live.remove(&id)? });
            }
            _ => {}
        }
        None
    }
}
