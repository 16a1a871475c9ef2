//! One file for each checked property. A checker sees only events, and knows no protocol's messages.

mod booking;
mod care;
mod clearance;
mod outcome;
mod separation;
mod settled;

use glam::DVec3;
use unet_protocol::{FlightId, Time};

pub(crate) use self::booking::DoubleBooking;
pub(crate) use self::care::Care;
pub(crate) use self::clearance::Clearance;
pub(crate) use self::outcome::Outcomes;
pub(crate) use self::separation::Separation;
pub(crate) use self::settled::Settled;
use crate::summary::Property;

/// A violation, before its flights and place have names.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Finding {
    pub property: Property,
    pub flights: Vec<FlightId>,
    pub at: Time,
    pub position: Option<DVec3>,
    pub distance_m: Option<f64>,
    /// What the flights did, to follow their names in a sentence.
    pub what: String,
}

impl Finding {
    fn new(
        property: Property,
        flights: &[FlightId],
        at: Time,
        position: Option<DVec3>,
        what: impl Into<String>,
    ) -> Self {
        Self { property, flights: flights.to_vec(), at, position, distance_m: None, what: what.into() }
    }
}
