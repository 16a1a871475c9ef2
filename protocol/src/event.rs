//! What happens in a run. Checkers, traces, tables and the report are all functions of this one stream.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{
    ActorId, BookingId, Closure, Custody, FlightId, Message, Plan, SectorId, Span, Tariff, Time, Waypoint,
};

/// Something that happened at one actor. Events come in order of true time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    pub at: Time,
    pub actor: ActorId,
    pub what: What,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum What {
    /// The actor handled a message that was sent `delay` ago. `copy` marks a duplicate that the link made.
    Received {
        from: ActorId,
        delay: Span,
        copy: bool,
        message: Message,
    },
    /// The true position of an airborne UAV, which flew straight from its last one.
    /// The waypoint is at most a second before the event.
    Moved(Waypoint),
    /// A message was lost: at the sender if on the link, at the receiver if it could not take it.
    Lost {
        from: ActorId,
        to: ActorId,
        loss: Loss,
        message: Box<Message>,
    },
    Note(Note),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Loss {
    Dropped,
    /// Its bytes were altered, and the checksum showed it.
    Corrupted,
    Partitioned,
    NoCoverage,
    ReceiverDown,
    QueueFull,
    /// A slow receiver had the same message waiting, or a later report of the same UAV.
    Superseded,
}

/// What a link did to one message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum LinkFault {
    Drop,
    Corrupt,
    /// A copy arrives this long after the link's least latency.
    Duplicate(Span),
    /// It arrives this long after the link's least latency.
    Delay(Span),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Note {
    // At a UAV.
    /// It starts to ask for a booking.
    Requested,
    /// It will fly this plan, in place of any earlier one. In flight, the plan starts part-way along the
    /// route. `booked` is false for an escape that no sNet has agreed to.
    Adopted {
        booking: BookingId,
        plan: Arc<Plan>,
        booked: bool,
    },
    /// It gave up its booking before starting.
    Dropped {
        booking: BookingId,
        displaced: bool,
    },
    /// It entered the network. Its first `Moved` follows.
    Launched,
    /// It left the network, after its last `Moved`.
    Down {
        landing: Landing,
        energy_mwh: u64,
    },
    /// It truly left, or came back within, the tolerance around its plan.
    Strayed(bool),
    LinkLost(bool),
    Ended {
        outcome: Outcome,
        reason: Box<str>,
    },

    // At an sNet.
    /// A claim entered its book.
    Reserved {
        booking: BookingId,
    },
    /// A claim is written to its durable store.
    Persisted {
        booking: BookingId,
    },
    Freed {
        booking: BookingId,
        why: Freed,
    },
    /// The UAV is durably in its care.
    CareTaken {
        flight: FlightId,
        custody: Custody,
    },
    CareDropped {
        flight: FlightId,
    },
    Conformance {
        flight: FlightId,
        state: Conformance,
    },
    /// Some of its edges are announced closed, whether or not it is up to hear of it.
    Closed(Arc<Closure>),

    // At a router.
    /// An attempt failed and another follows.
    Retried {
        flight: FlightId,
    },

    // Anywhere.
    /// It lost all but its durable store.
    Crashed,
    Restarted,
    /// An entry of the scenario's `faults`, by index, began or ended here.
    Fault {
        index: u32,
        active: bool,
    },
    /// An entry of the scenario's `faults` acted on this flight or one of its messages.
    Touched {
        index: u32,
        flight: FlightId,
    },
    /// A link's random draw, noted only on request, for shrinking. `nth` counts from 1 the messages of this
    /// kind and flight between the two.
    Drawn {
        to: ActorId,
        kind: Box<str>,
        flight: Option<FlightId>,
        nth: u32,
        fault: LinkFault,
    },
    /// A named state or recovery was reached.
    Reached(Cow<'static, str>),

    // At an sNet whose sectors change.
    /// It has durably stopped serving a sector, which is on its way to `snet`.
    SectorGiven {
        sector: SectorId,
        snet: SectorId,
    },
    /// It starts to serve a sector that has moved this often, and came with this many bookings and UAVs.
    SectorTaken {
        sector: SectorId,
        moves: u32,
        bookings: u64,
        uavs: u64,
    },

    // At a router.
    /// It proposed a booking on a quote from this sNet that is not the tariff in the scenario.
    Quoted {
        booking: BookingId,
        sector: SectorId,
        tariff: Tariff,
    },

    // At an sNet or router, and only if the scenario limits the stores.
    /// What its protocol has durably saved, names included, has grown by this much.
    Saved {
        growth_bytes: i64,
    },

    // At an sNet or router.
    /// A value of one of its protocol's or policy's own metrics.
    Measured {
        aggregate: Aggregate,
        name: Box<str>,
        value: f64,
    },
    /// Its protocol or policy has stated what must be true.
    Asserted {
        statement: Box<str>,
        flight: Option<FlightId>,
        holds: bool,
    },
}

/// How a metric's values make one figure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Aggregate {
    Total,
    Mean,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Freed {
    /// The protocol gave it up.
    Released,
    /// Its time is past.
    Past,
}

/// How an airframe came down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Landing {
    /// At the last of its waypoints.
    AsCommanded,
    LostThrust,
    BatteryEmpty,
    /// A rogue UAV, wherever it chose.
    OffPlan,
    /// Where it was, having fallen hopelessly behind its plan.
    NoHeadway,
}

/// An sNet's view of a UAV, from reports alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Conformance {
    Conforming,
    Nonconforming,
    /// Nonconforming for longer than it is given to recover.
    Contingent,
    Silent,
}

/// How a request ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Outcome {
    Completed,
    Refused,
    /// It never started, having waited too long for a usable clearance.
    TimedOut,
    /// It landed at a site instead of its destination.
    Diverted,
    /// It came down where it was.
    ForcedLanding,
    /// It ignored its plan.
    Rogue,
    /// It took itself to have arrived, and had truly come down far off.
    OffTarget,
}

impl Outcome {
    pub fn name(self) -> &'static str {
        match self {
            Self::Completed => "completed",
            Self::Refused => "refused",
            Self::TimedOut => "timed-out",
            Self::Diverted => "diverted",
            Self::ForcedLanding => "forced-landing",
            Self::Rogue => "rogue",
            Self::OffTarget => "off-target",
        }
    }
}
