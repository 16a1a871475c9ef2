//! What a protocol or a policy can read of a request.

use std::collections::BTreeMap;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};
use unet_protocol::{FlightId, Request, Time};

use crate::Rules;

/// The further column that names who operates a flight.
pub const OPERATOR: &str = "operator";
/// The further column that holds a flight's own route: its nodes' ids, with spaces between them.
pub const ROUTE: &str = "route";

/// A request's further columns, by name.
pub type Columns = BTreeMap<String, Cell>;

/// The value of one further column.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a number or text")]
pub enum Cell {
    Number(f64),
    Text(String),
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

impl JsonSchema for Cell {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Cell".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": ["number", "string"] })
    }
}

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
    pub(crate) salt: u64,
}

impl FlightRequest {
    pub(crate) fn new(rules: &Rules, flight: FlightId, request: &Request) -> Self {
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
