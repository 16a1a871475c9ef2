//! A run in this process, with every event kept, for tests that look at what happened on the way.

use std::sync::Arc;

use unet_actors::Protocols;
use unet_airspace::Airspace;
use unet_protocol::{ActorId, Event, FlightId, Loss, Note, Outcome, Span, Waypoint, What};
use unet_sim::scenario::Source;
use unet_sim::summary::{FlightRecord, Summary};
use unet_sim::{Observer, Options, Setup};

use crate::sandbox::project;

pub struct Flown {
    pub setup: Setup,
    pub air: Arc<Airspace>,
    pub summary: Summary,
    pub flights: Vec<FlightRecord>,
    pub events: Vec<Event>,
}

struct EventLog(Vec<Event>);

impl Observer for EventLog {
    fn observe(&mut self, events: &[Event], _: &[u8]) -> std::io::Result<()> {
        self.0.extend_from_slice(events);
        Ok(())
    }
}

/// A bundled scenario with these keys set.
#[track_caller]
pub fn setup(name: &str, keys: &[&str]) -> Setup {
    let mut source = Source::open(&project(&format!("scenarios/{name}.toml"))).unwrap();
    for key in keys {
        source.set(key).unwrap();
    }
    source.resolve().unwrap().setup
}

#[track_caller]
pub fn fly(name: &str, keys: &[&str]) -> Flown {
    Flown::new(setup(name, keys))
}

impl Flown {
    #[track_caller]
    pub fn new(setup: Setup) -> Self {
        let air = unet_sim::airspace(&setup).unwrap();
        let mut log = EventLog(Vec::new());
        let options = Options { hosts: Some(1), ..Default::default() };
        let run = unet_sim::run(&setup, &air, &Protocols::builtin(), &options, &mut [&mut log]).unwrap();
        Self { setup, air, summary: run.summary, flights: run.flights, events: log.0 }
    }

    /// Every property held, every flight was completed, and the books are empty.
    #[track_caller]
    pub fn assert_clean(&self) {
        assert_eq!(self.summary.violations, []);
        assert_eq!((self.summary.completed(), self.summary.bookings_left), (self.summary.requested, 0));
    }

    #[track_caller]
    pub fn actor(&self, name: &str) -> ActorId {
        self.setup.actors().find(|&actor| self.setup.actor_name(actor) == name).unwrap()
    }

    #[track_caller]
    pub fn id(&self, flight: &str) -> FlightId {
        self.actor(&format!("uav:{flight}")).flight().unwrap()
    }

    #[track_caller]
    pub fn outcome(&self, flight: &str) -> (Outcome, &str) {
        let record = &self.flights[self.id(flight).index()];
        (record.outcome.unwrap(), &record.reason)
    }

    /// Each note, with its time in seconds and its actor.
    pub fn notes(&self) -> impl Iterator<Item = (f64, ActorId, &Note)> {
        self.events.iter().filter_map(|event| {
            if let What::Note(note) = &event.what { Some((event.at.secs(), event.actor, note)) } else { None }
        })
    }

    pub fn reached(&self, state: &str) -> bool {
        self.notes().any(|(.., note)| matches!(note, Note::Reached(reached) if reached == state))
    }

    /// The time, sender and receiver of each message lost in this way.
    pub fn lost(&self, how: Loss) -> Vec<(f64, ActorId, ActorId)> {
        let lost = |event: &Event| match event.what {
            What::Lost { from, to, loss, .. } if loss == how => Some((event.at.secs(), from, to)),
            _ => None,
        };
        self.events.iter().filter_map(lost).collect()
    }

    /// The time, sender and delay of each message of this kind that this actor handled.
    pub fn received(&self, actor: &str, kind: &str) -> Vec<(f64, ActorId, f64)> {
        let actor = self.actor(actor);
        let received = |event: &Event| match &event.what {
            What::Received { from, delay, message, .. } if event.actor == actor && message.kind() == kind => {
                Some((event.at.secs(), *from, delay.secs()))
            }
            _ => None,
        };
        self.events.iter().filter_map(received).collect()
    }

    pub fn track(&self, flight: &str) -> Vec<Waypoint> {
        let uav = self.id(flight).into();
        self.events
            .iter()
            .filter_map(|event| {
                if let (What::Moved(waypoint), true) = (&event.what, event.actor == uav) {
                    Some(*waypoint)
                } else {
                    None
                }
            })
            .collect()
    }

    /// The greatest second difference of a flight's true position, over a second each way.
    pub fn greatest_accel_mps2(&self, flight: &str) -> f64 {
        let track = self.track(flight);
        let position = |time| {
            let next = track.iter().position(|later| later.at >= time).filter(|&next| next > 0)?;
            Some(track[next - 1].towards(&track[next], time))
        };
        let accel_mps2 = |here: &Waypoint| {
            let ends = position(here.at - Span::SECOND)? + position(here.at + Span::SECOND)?;
            Some((ends - 2.0 * here.point.metres()).length())
        };
        track.iter().filter_map(accel_mps2).fold(0.0, f64::max)
    }

    /// At each logged time in seconds: the true position less that of the plan that the flight started on.
    pub fn errors(&self, flight: &str) -> Vec<(f64, [f64; 3])> {
        let id = self.id(flight);
        let started_on = |(.., note): (f64, ActorId, &Note)| match note {
            Note::Adopted { booking, plan, .. }
                if booking.flight == id && Some(plan.start) == self.flights[id.index()].sta =>
            {
                Some(plan.clone())
            }
            _ => None,
        };
        let plan = self.notes().find_map(started_on).unwrap();
        let mut cursor = unet_airspace::Cursor::new(&self.air, &plan);
        let error = |at: Waypoint| {
            (
                (at.at - plan.start).secs(),
                (at.point.metres() - cursor.advance(&self.air, &plan, at.at)).to_array(),
            )
        };
        self.track(flight).into_iter().map(error).collect()
    }
}
