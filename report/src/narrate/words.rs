//! The words for what happens in a run. Traces, stories and pages all take theirs from here.

use serde_json::json;
use unet_lab::text::counted;
use unet_protocol::{Event, FlightId, Freed, Loss, Note, SectorId, What};
use unet_sim::Setup;
use unet_sim::faults::FaultKind;

/// Such as `router:1 -> snet:2`, or with `-x` for a message that was lost.
pub fn passage(from: &str, to: &str, is_lost: bool) -> String {
    let arrow = if is_lost { "-x" } else { "->" };
    format!("{from} {arrow} {to}")
}

/// What the link did to an event's message, if anything: "duplicate", or such as "lost: partitioned".
pub fn link_fault(event: &Event) -> Option<String> {
    match &event.what {
        What::Received { copy: true, .. } => Some("duplicate".into()),
        What::Lost { loss, .. } => {
            Some(format!("lost: {}", json!(loss).as_str().expect("a loss is stored by its name")))
        }
        What::Received { .. } | What::Moved(_) | What::Note(_) => None,
    }
}

/// What stands at the end of a lost message's arrow in a sequence diagram.
pub fn loss_label(loss: Loss) -> &'static str {
    match loss {
        Loss::Dropped => "lost",
        Loss::Corrupted => "corrupted",
        Loss::Partitioned => "partitioned",
        Loss::NoCoverage => "no coverage",
        Loss::ReceiverDown => "receiver down",
        Loss::QueueFull => "queue full",
        Loss::Superseded => "superseded in the queue",
    }
}

/// What a UAV did, for the notes that need no name or number.
pub fn uav_action(note: &Note) -> Option<&'static str> {
    Some(match note {
        Note::Dropped { .. } => "gives up its booking",
        Note::Launched => "starts",
        Note::Strayed(true) => "strays from its plan",
        Note::LinkLost(true) => "has lost its link",
        Note::LinkLost(false) => "has its link again",
        Note::Ended { outcome, .. } => outcome.name(),
        _ => return None,
    })
}

pub fn flight_name(setup: &Setup, flight: FlightId) -> &str {
    setup.flights.get(flight.index()).map_or("?", |flight| &flight.name)
}

pub fn sector_name(setup: &Setup, sector: SectorId) -> &str {
    setup.network.sectors.get(sector.index()).map_or("?", |name| name)
}

/// What any actor did. `None` for a note that is only bookkeeping.
pub fn action(setup: &Setup, note: &Note) -> Option<String> {
    let name = |flight: FlightId| flight_name(setup, flight);
    Some(match note {
        Note::Adopted { plan, booked: true, .. } => format!("takes the plan from {:.3} s", plan.start.secs()),
        Note::Reserved { booking } => format!("reserves flight {}", name(booking.flight)),
        Note::Persisted { booking } => format!("has flight {} on disk", name(booking.flight)),
        Note::Freed { booking, why: Freed::Released } => format!("frees flight {}", name(booking.flight)),
        Note::CareTaken { flight, .. } => format!("takes care of flight {}", name(*flight)),
        Note::CareDropped { flight } => format!("lets go of flight {}", name(*flight)),
        Note::Retried { flight } => format!("will try flight {} again", name(*flight)),
        Note::SectorGiven { sector, snet } => {
            format!("gives sector {} to {}", sector_name(setup, *sector), setup.actor_name((*snet).into()))
        }
        Note::SectorTaken { sector, bookings, .. } => {
            format!(
                "takes over sector {} with {}",
                sector_name(setup, *sector),
                counted(*bookings, "booking")
            )
        }
        Note::Crashed => "CRASHES".into(),
        Note::Restarted => "restarts".into(),
        Note::Fault { index, active } => {
            let kind = setup.scenario.faults.get(*index as usize)?.kind;
            // A crash has notes of its own.
            if kind == FaultKind::Crash {
                return None;
            }
            format!("{} fault {}", kind.name().to_uppercase(), fault_change(*active))
        }
        Note::Asserted { statement, holds: false, .. } => format!("BREAKS the invariant \"{statement}\""),
        Note::Reached(state) => state.to_string(),
        _ => uav_action(note)?.into(),
    })
}

pub fn fault_change(is_active: bool) -> &'static str {
    if is_active { "begins" } else { "ends" }
}
