//! A line for each of a story's messages and faults, with what the actors did about them.

use std::collections::BTreeSet;

use unet_lab::shrink::{Minimal, Story};
use unet_protocol::{ActorId, Event, FlightId, Freed, Message, Note, SectorId, Time, What};
use unet_sim::Setup;
use unet_sim::changes::Runners;

use super::Line;
use super::books::{self, Reliance, Removal};
use crate::narrate::{self, minimal, words};

/// Past this many effects, a line names only those on the flights that the story follows.
const MOST_EFFECTS: usize = 6;
const AND_MORE: &str = "does likewise for other flights";

struct Teller<'a> {
    setup: &'a Setup,
    story: &'a Story,
    followed: &'a BTreeSet<FlightId>,
    runners: Runners,
    /// The faults, by index, that have their line.
    told: BTreeSet<u32>,
    lines: Vec<Line>,
}

/// Something that an actor did.
struct Effect {
    words: String,
    flight: Option<FlightId>,
    is_turning_point: bool,
}

pub(super) fn lines(minimal: &Minimal, followed: &BTreeSet<FlightId>) -> Vec<Line> {
    let Minimal { setup, story, failure, .. } = minimal;
    let runners = story.runners.clone();
    let mut teller = Teller { setup, story, followed, runners, told: BTreeSet::new(), lines: Vec::new() };
    let mut removals = books::removals(story);
    for (place, event) in story.events.iter().enumerate() {
        match &event.what {
            What::Note(note) => {
                let crashed = place.checked_sub(1).is_some_and(|last| is_a_crash(&story.events[last]));
                teller.note(event, note, crashed, &removals.remove(&place).unwrap_or_default());
            }
            _ => {
                let line = teller.message_line(event);
                teller.lines.push(line);
            }
        }
    }
    for event in &story.in_flight {
        teller.add_in_flight(event);
    }
    teller.add_silent_faults(failure.time_s);
    teller.lines
}

fn is_a_crash(event: &Event) -> bool {
    event.what == What::Note(Note::Crashed)
}

impl Teller<'_> {
    fn message_line(&self, event: &Event) -> Line {
        let setup = self.setup;
        let mut link_fault = words::link_fault(event);
        let (from, to, message) = match &event.what {
            What::Received { from, delay, message, .. } => {
                let sent = format!("sent {:.3} s earlier", delay.secs());
                link_fault = match link_fault {
                    Some(duplicate) => Some(format!("{duplicate}, {sent}")),
                    None => self.story.is_late(*delay).then_some(sent),
                };
                (*from, event.actor, message)
            }
            What::Lost { from, to, message, .. } => (*from, *to, &**message),
            What::Moved(_) | What::Note(_) => unreachable!("{event:?} is no message"),
        };
        // A UAV's own name already says which flight it is about.
        let involves_uav = from.flight().is_some() || to.flight().is_some();
        let flight = message.flight(from, to);
        Line {
            time_s: event.at.secs(),
            from: vec![setup.actor_name(from)],
            to: vec![setup.actor_name(to)],
            message: Some(message.kind().into()),
            subject: self.subject(message),
            flight: flight.filter(|_| !involves_uav).map(|flight| words::flight_name(setup, flight).into()),
            lost: matches!(event.what, What::Lost { .. }),
            link_fault,
            flights: flight.into_iter().collect(),
            ..Line::default()
        }
    }

    fn subject(&self, message: &Message) -> Option<String> {
        let name = |sector| words::sector_name(self.setup, sector);
        Some(match message {
            Message::Transfer(transfer) => format!("of sector {}", name(transfer.sector)),
            Message::TransferAck { sector, .. } | Message::Redirect { sector, .. } => {
                format!("of sector {}", name(*sector))
            }
            Message::Forwarded(forwarded) => {
                format!("{} to sector {}", forwarded.kind, name(forwarded.sector))
            }
            _ => return None,
        })
    }

    /// It stands where it was sent.
    fn add_in_flight(&mut self, event: &Event) {
        let What::Received { delay, copy, .. } = event.what else { return };
        let duplicate = if copy { "duplicate, " } else { "" };
        let line = Line {
            time_s: (event.at - delay).secs(),
            in_flight: true,
            link_fault: Some(format!("{duplicate}still in flight, due at {:.3} s", event.at.secs())),
            ..self.message_line(event)
        };
        let place = self.lines.partition_point(|earlier| earlier.time_s <= line.time_s);
        self.lines.insert(place, line);
    }

    /// `None` if the fault has its line already.
    fn fault_line(&mut self, index: u32, time_s: f64) -> Option<Line> {
        let fault = self.setup.scenario.faults.get(index as usize)?;
        self.told.insert(index).then(|| Line {
            time_s,
            fault: Some(index + 1),
            effects: vec![minimal::sentence(fault)],
            is_turning_point: true,
            ..Line::default()
        })
    }

    /// No event tells of a fault that strikes only messages about no flight. It stands where it starts.
    fn add_silent_faults(&mut self, end_s: f64) {
        let start_s = self.lines.first().map_or(Time::ZERO.secs(), |first| first.time_s);
        for (fault, index) in self.setup.scenario.faults.iter().zip(0..) {
            let at_s = fault.at_s.unwrap_or(start_s);
            if let Some(mut line) = self.fault_line(index, at_s.min(end_s)) {
                if at_s > end_s {
                    line.effects.push("it has not begun when the run fails".into());
                }
                let is_earlier = |other: &Line| {
                    other.time_s < line.time_s || other.time_s == line.time_s && other.fault.is_some()
                };
                let place = self.lines.iter().take_while(|other| is_earlier(other)).count();
                self.lines.insert(place, line);
            }
        }
    }

    fn note(&mut self, event: &Event, note: &Note, follows_a_crash: bool, removals: &[Removal]) {
        if let Note::Fault { index, .. } | Note::Touched { index, .. } = *note
            && let Some(line) = self.fault_line(index, event.at.secs())
        {
            self.lines.push(line);
        }
        if let (Note::SectorTaken { sector, .. }, Some(snet)) = (note, event.actor.sector()) {
            self.runners.taken(*sector, snet);
        }
        // What a sector does is noted in its own name, whichever sNet runs it.
        let sector = event.actor.sector().filter(|_| match note {
            Note::Reached(_) => !follows_a_crash,
            _ => !is_an_snets_own(note),
        });
        let actor = sector.map_or(event.actor, |sector| self.runners.of(sector).into());
        let effects = self.effects(event, note, sector, removals);
        let starts_a_line = matches!(note, Note::Fault { .. } | Note::Crashed | Note::Restarted);
        for (index, effect) in effects.into_iter().enumerate() {
            self.add_effect(event.at.secs(), actor, effect, starts_a_line && index == 0);
        }
    }

    fn effects(
        &self,
        event: &Event,
        note: &Note,
        sector: Option<SectorId>,
        removals: &[Removal],
    ) -> Vec<Effect> {
        let flight = narrate::flight(event);
        let action = match note {
            // A clock that is wrong makes an sNet do this too soon.
            Note::Freed { booking, why: Freed::Past } if self.followed.contains(&booking.flight) => {
                Some(format!("forgets flight {} as past", words::flight_name(self.setup, booking.flight)))
            }
            Note::Freed { .. } => None,
            _ => words::action(self.setup, note),
        };
        let mut effects = Vec::new();
        if let Some(action) = action {
            let words = action + &sector.map(|sector| self.within(sector)).unwrap_or_default();
            effects.push(Effect { words, flight, is_turning_point: false });
        }
        effects
            .extend(removals.iter().map(|removal| self.removal(removal, matches!(note, Note::Freed { .. }))));
        effects
    }

    /// Nothing, unless sectors move. Otherwise each sNet runs the one of its own name.
    fn within(&self, sector: SectorId) -> String {
        if self.setup.scenario.changes.is_empty() {
            return String::new();
        }
        format!(" in sector {}", words::sector_name(self.setup, sector))
    }

    fn removal(&self, removal: &Removal, is_released: bool) -> Effect {
        let flight = removal.booking.flight;
        let name = words::flight_name(self.setup, flight);
        let within = self.within(removal.sector);
        let verb = if is_released { "frees" } else { "loses" };
        let why = if is_released { "" } else { " (not on disk)" };
        let words = match removal.reliance {
            None => format!("{verb} flight {name}{within}{why}"),
            Some(reliance) => {
                let has = match reliance {
                    Reliance::Held => "holds",
                    Reliance::ClearedLater => "will be cleared for",
                };
                format!("{}{within} the booking that flight {name} {has}{why}", verb.to_uppercase())
            }
        };
        let is_turning_point = removal.reliance.is_some() && self.followed.contains(&flight);
        Effect { words, flight: Some(flight), is_turning_point }
    }

    /// An effect joins the line of what its actor has just handled, if there is one.
    fn add_effect(&mut self, time_s: f64, actor: ActorId, effect: Effect, starts_a_line: bool) {
        let to = vec![self.setup.actor_name(actor)];
        let mut just_now = self.lines.iter_mut().rev().take_while(|line| line.time_s == time_s);
        let Some(line) = just_now.find(|line| line.to == to && !line.lost).filter(|_| !starts_a_line) else {
            let Effect { words, flight, is_turning_point } = effect;
            let flights = flight.into_iter().collect();
            self.lines.push(Line {
                time_s,
                to,
                effects: vec![words],
                flights,
                is_turning_point,
                ..Line::default()
            });
            return;
        };
        let followed = effect.flight.filter(|flight| self.followed.contains(flight));
        line.flights.extend(followed);
        line.is_turning_point |= effect.is_turning_point;
        if line.effects.len() < MOST_EFFECTS || effect.flight == followed {
            line.effects.push(effect.words);
        } else if !line.effects.iter().any(|words| words == AND_MORE) {
            line.effects.push(AND_MORE.into());
        }
    }
}

/// Whether a note is about the machine, and not about one of the sectors that it runs.
fn is_an_snets_own(note: &Note) -> bool {
    use Note::{Closed, Crashed, Fault, Restarted, SectorGiven, SectorTaken, Touched};
    matches!(
        note,
        Closed(_)
            | Crashed
            | Restarted
            | Fault { .. }
            | Touched { .. }
            | SectorGiven { .. }
            | SectorTaken { .. }
    )
}
