//! What routers and sNets tell each other about free times and reservations, whatever the protocol.
//!
//! `unet` re-exports `Question`, `Answer` and `Claim`.
//! A field of theirs that is not hidden is promised for ever.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{BookingId, EdgeId, FlightId, Profile, Span, Step, Time, Times};

/// What a UAV declares about itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Craft {
    pub profile: Profile,
    /// `None` is unlimited.
    pub range_m: Option<u32>,
    pub gps_accuracy_mm: u32,
    /// Whether it can stay in contact while it flies.
    pub link: bool,
    /// A bit for each label that it is certified for, in the order of the fleet's labels.
    #[serde(default)]
    pub certified: u64,
}

/// A router's question to one sNet: when could this flight fly these pieces?
///
/// A protocol carries it unchanged. It has more fields than are shown, and may gain others.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Question {
    /// The flight that it is asked for.
    pub flight: FlightId,
    #[doc(hidden)]
    pub craft: Craft,
    /// Bookings of a lower priority that have not started are treated as free.
    pub priority: u8,
    /// For the first sNet, which accepts or refuses the flight: the distance that it would fly.
    #[doc(hidden)]
    pub distance_m: Option<u32>,
    #[doc(hidden)]
    pub asks: Vec<Ask>,
}

impl Question {
    /// One that asks nothing yet.
    #[doc(hidden)]
    pub fn new(flight: FlightId, craft: Craft, priority: u8) -> Self {
        Self { flight, craft, priority, distance_m: None, asks: Vec::new() }
    }
}

/// The part of one stretch of route that an sNet keeps, and the start times of interest.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Ask {
    /// Each step, with its delay after the stretch's start.
    pub steps: Vec<(Span, Step)>,
    pub from: Time,
    pub until: Time,
}

/// An sNet's reply to a [`Question`].
///
/// A protocol carries it unchanged, and does not look inside.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Answer {
    /// For each ask, the start times that are taken.
    #[doc(hidden)]
    pub taken: Vec<Times>,
    /// The closures that stand in the way, so that the router can go round them.
    #[doc(hidden)]
    pub closures: Vec<Closure>,
    #[doc(hidden)]
    pub refusal: Option<Refusal>,
    /// What the sNet charges for its own edges, if anything.
    #[doc(hidden)]
    pub tariff: Option<Tariff>,
}

/// An operator's fees, in millionths of the scenario's unit of money.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Tariff {
    pub per_flight: u64,
    pub per_km: u64,
}

impl Tariff {
    /// `None` if it is free.
    pub fn new(per_flight: f64, per_km: f64) -> Option<Self> {
        let [per_flight, per_km] = [per_flight, per_km].map(|fee| (fee * 1e6).round() as u64);
        let tariff = Self { per_flight, per_km };
        (tariff != Self::default()).then_some(tariff)
    }

    /// The fee, in whole units, for one flight that flies this far on the operator's edges.
    pub fn fee(self, length_mm: i64) -> f64 {
        (self.per_flight as f64 + self.per_km as f64 * length_mm as f64 / 1e6) / 1e6
    }
}

/// The part of one plan that one sNet is asked to reserve.
///
/// A protocol carries it unchanged. It has more fields than are shown, and may gain others.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Claim {
    /// The booking that it is part of.
    pub booking: BookingId,
    #[doc(hidden)]
    pub profile: Profile,
    /// The flight's priority. A new route in flight has the highest.
    pub priority: u8,
    /// Whether it may ask lesser bookings to give way.
    pub displaces: bool,
    /// When the whole plan starts.
    pub start: Time,
    /// Steps that start earlier are shared with the booking that this one replaces, and so are not checked.
    #[doc(hidden)]
    pub branch: Time,
    #[doc(hidden)]
    pub steps: Arc<[(Time, Step)]>,
}

impl Claim {
    /// One of the lowest priority, with no step shared with another booking.
    #[doc(hidden)]
    pub fn new(booking: BookingId, profile: Profile, start: Time, steps: Arc<[(Time, Step)]>) -> Self {
        Self { booking, profile, priority: 0, displaces: false, start, branch: start, steps }
    }
}

/// Edges that must be empty for a time.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Closure {
    /// Sorted.
    pub edges: Arc<[EdgeId]>,
    pub from: Time,
    pub until: Time,
}

impl Closure {
    pub fn covers(&self, edge: EdgeId) -> bool {
        self.edges.binary_search(&edge).is_ok()
    }

    /// Whether flying `edge` from `enter` to `leave` breaks this closure.
    pub fn bars(&self, edge: EdgeId, enter: Time, leave: Time) -> bool {
        enter < self.until && leave > self.from && self.covers(edge)
    }
}

/// Why a flight is not accepted.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "kebab-case")]
pub enum Refusal {
    #[error("no route leads to the destination")]
    Unreachable,
    #[error("every route to the destination is closed")]
    Closed,
    #[error("the route is {distance_m} m and the range {range_m} m")]
    Range { distance_m: u32, range_m: u32 },
    #[error("GPS accuracy of {} m is worse than the {} m allowed", metres(*has_mm), metres(*allowed_mm))]
    Gps { has_mm: u32, allowed_mm: u32 },
    #[error("the UAV has no link for position reports")]
    Link,
    #[error("sNet {snet} admits only UAVs with the certification `{needs}`")]
    Certification { snet: String, needs: String },
    #[error("obstacles leave its origin or its destination no pad")]
    NoPad,
    #[error("every route to the destination is closed by {name}")]
    Geozone { name: String },
    #[error(
        "the wind and its gusts need an airspeed of {} m/s, and the UAV has {} m/s",
        metres(*needs_mmps),
        metres(*has_mmps)
    )]
    Wind { has_mmps: u32, needs_mmps: u32 },
}

impl Refusal {
    /// Whether it follows from one operator's rules, so that another might take the flight.
    pub fn is_local(&self) -> bool {
        matches!(self, Self::Gps { .. } | Self::Certification { .. })
    }
}

fn metres(millimetres: u32) -> f64 {
    f64::from(millimetres) / 1e3
}
