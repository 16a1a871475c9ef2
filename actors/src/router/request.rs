//! What a protocol or a policy can read of a request.

use serde::Serialize;
use unet_protocol::{FlightId, Request, Time};

use crate::Rules;
use crate::columns::{Cell, Columns};

/// What a UAV has asked a router for.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FlightRequest {
    /// The flight.
    pub flight: FlightId,
    /// The id of the node that it starts at.
    pub origin: String,
    /// The id of the node that it flies to.
    pub destination: String,
    /// When it would like to start.
    #[serde(rename = "eta_s")]
    pub eta: Time,
    /// It may displace bookings of a lower priority that have not started.
    pub priority: u8,
    columns: Columns,
    #[serde(skip)]
    pub(super) salt: u64,
}

impl FlightRequest {
    pub(super) fn new(rules: &Rules, flight: FlightId, request: &Request) -> Self {
        let graph = rules.air.graph();
        Self {
            flight,
            origin: graph.name(request.origin).into(),
            destination: graph.name(request.destination).into(),
            eta: request.not_before,
            priority: request.priority,
            columns: rules.columns.get(&flight).cloned().unwrap_or_default(),
            salt: request.salt,
        }
    }

    /// A further column of the request, if it holds a number.
    pub fn number(&self, column: &str) -> Option<f64> {
        match self.columns.get(column)? {
            Cell::Number(number) => Some(*number),
            Cell::Text(_) => None,
        }
    }

    /// A further column of the request as text, unless it is empty.
    pub fn text(&self, column: &str) -> Option<String> {
        self.columns.get(column).map(Cell::to_string)
    }
}
