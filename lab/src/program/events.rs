//! The events that a program is told of.

use std::io::Write;

use serde::Serialize;
use serde_json::Value;
use unet_actors::FlightRequest;
use unet_protocol::{BookingId, Care, FlightId, Question, Time};

use super::policy::PlanView;

#[derive(Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub(super) enum Event<'a> {
    Start {
        restarted: bool,
        saved: Value,
        /// Whether what starts is the router's policy.
        #[serde(skip_serializing_if = "std::ops::Not::not")]
        policy: bool,
    },
    Message {
        from: String,
        kind: &'a str,
        flight: Option<FlightId>,
        #[serde(skip)]
        body: &'a str,
    },
    Timer {
        #[serde(skip)]
        body: &'a str,
    },
    Negotiate {
        booking: BookingId,
        questions: Vec<(String, Question)>,
        replaces: Option<Replaced>,
    },
    Forget {
        booking: BookingId,
    },
    Release {
        booking: BookingId,
        snets: Vec<String>,
    },
    HandOver {
        care: Care,
        to: String,
    },
    Request {
        request: &'a FlightRequest,
    },
    Routes {
        request: &'a FlightRequest,
    },
    Choose {
        request: &'a FlightRequest,
        plans: Vec<PlanView>,
    },
    Cleared {
        request: &'a FlightRequest,
        plan: PlanView,
    },
}

/// The booking that a UAV in flight has.
#[derive(Serialize)]
pub(super) struct Replaced {
    pub booking: BookingId,
    pub snets: Vec<String>,
}

impl Event<'_> {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Start { .. } => "start",
            Self::Message { .. } => "message",
            Self::Timer { .. } => "timer",
            Self::Negotiate { .. } => "negotiate",
            Self::Forget { .. } => "forget",
            Self::Release { .. } => "release",
            Self::HandOver { .. } => "hand_over",
            Self::Request { .. } => "request",
            Self::Routes { .. } => "routes",
            Self::Choose { .. } => "choose",
            Self::Cleared { .. } => "cleared",
        }
    }

    /// Its JSON object. A body is JSON that was written here, so it goes in without being parsed.
    pub fn line(&self, id: u64, actor: &str, now: Time) -> serde_json::Result<Vec<u8>> {
        let mut line = Vec::with_capacity(1024);
        serde_json::to_writer(&mut line, self)?;
        let brace = line.pop();
        if let Self::Message { body, .. } | Self::Timer { body } = self {
            line.extend_from_slice(br#","body":"#);
            line.extend_from_slice(body.as_bytes());
        }
        write!(line, r#","id":{id},"actor":"#).map_err(serde_json::Error::io)?;
        serde_json::to_writer(&mut line, actor)?;
        line.extend_from_slice(br#","now_s":"#);
        serde_json::to_writer(&mut line, &now)?;
        line.extend(brace);
        Ok(line)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_has_its_fields_in_the_released_order() {
        let event = Event::Message { from: "router:1".into(), kind: "ask", flight: None, body: "[1,{}]" };
        let line = event.line(7, "snet:\"a\"", Time::from_secs(-1.5)).unwrap();
        let start = r#"{"event":"message","from":"router:1","kind":"ask","flight":null,"body":[1,{}],"#;
        let end = r#""id":7,"actor":"snet:\"a\"","now_s":-1.5}"#;
        assert_eq!(String::from_utf8(line).unwrap(), [start, end].concat());
    }
}
