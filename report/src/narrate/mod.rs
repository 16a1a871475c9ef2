//! Events and messages in words and as JSON, with names in place of indexes.

pub mod filter;
pub mod minimal;
mod names;
mod prose;
pub mod story;
pub(crate) mod times;
pub(crate) mod waits;
pub(crate) mod words;

use std::sync::Arc;

use serde::Serialize;
use serde_json::{Value, json};
use unet_actors::{Factory, Protocols};
use unet_lab::text::one_line;
use unet_protocol::{Event, FlightId, Forwarded, Message, Note, Payload, Transfer, What, wire};
use unet_sim::Setup;

pub struct Narrator<'a> {
    setup: &'a Setup,
    /// `None` if this program lacks the run's protocol, whose messages are then shown as bytes.
    factory: Option<Arc<dyn Factory>>,
    /// Long lists are cut short in text.
    longest_list: usize,
}

/// The flight that an event is about.
pub fn flight(event: &Event) -> Option<FlightId> {
    match &event.what {
        What::Received { from, message, .. } => message.flight(*from, event.actor),
        What::Lost { from, to, message, .. } => message.flight(*from, *to),
        What::Note(
            Note::Reserved { booking } | Note::Persisted { booking } | Note::Freed { booking, .. },
        ) => Some(booking.flight),
        What::Note(
            Note::CareTaken { flight, .. }
            | Note::CareDropped { flight }
            | Note::Conformance { flight, .. }
            | Note::Retried { flight }
            | Note::Touched { flight, .. },
        ) => Some(*flight),
        What::Note(Note::Asserted { flight, .. }) => *flight,
        _ => event.actor.flight(),
    }
}

/// The kind of an event's message or note, or `position`.
pub fn kind(event: &Event) -> String {
    match &event.what {
        What::Received { message, .. } => message.kind().into(),
        What::Lost { message, .. } => message.kind().into(),
        What::Moved(_) => "position".into(),
        What::Note(note) => variant(note).0,
    }
}

/// An enum's variant name and content.
fn variant(value: &impl Serialize) -> (String, Value) {
    match json!(value) {
        Value::String(name) => (name, Value::Null),
        Value::Object(keys) => keys.into_iter().next().unwrap_or_default(),
        other => (String::new(), other),
    }
}

impl<'a> Narrator<'a> {
    pub fn new(setup: &'a Setup, protocols: &Protocols) -> Self {
        Self { setup, factory: protocols.get(&setup.scenario.router.protocol).cloned(), longest_list: 4 }
    }

    /// Leaves nothing out of the text.
    #[must_use]
    pub fn in_full(self) -> Self {
        Self { longest_list: usize::MAX, ..self }
    }

    /// A message's content.
    pub fn body(&self, message: &Message) -> Value {
        let named = |body| names::named(self.setup, "", body);
        match message {
            Message::Transfer(transfer) => {
                let Transfer { sector, moves, store } = &**transfer;
                named(json!({ "sector": sector, "moves": moves, "store_bytes": store.len() }))
            }
            Message::Forwarded(forwarded) => {
                let Forwarded { sector, sender, kind, body, .. } = &**forwarded;
                let inner = wire::decode(body).ok().filter(|inner| !matches!(inner, Message::Forwarded(_)));
                let mut body = named(json!({ "sector": sector, "sender": sender, "kind": kind }));
                body["message"] = json!(inner.map(|inner| self.body(&inner)));
                body
            }
            Message::Protocol(payload) => self.protocol_body(payload),
            _ => named(variant(message).1),
        }
    }

    fn protocol_body(&self, payload: &Payload) -> Value {
        let described = match &self.factory {
            Some(factory) => factory.describe(&payload.body),
            None => unet_lab::program::describe(&payload.body),
        };
        match described {
            // The variant's name only repeats the kind.
            Some(Value::Object(mut keys)) if keys.len() == 1 && keys.contains_key(&*payload.kind) => {
                names::named(self.setup, "", keys[&*payload.kind].take())
            }
            Some(body) => names::named(self.setup, "", body),
            None => {
                json!({ "hex": payload.body.iter().map(|byte| format!("{byte:02x}")).collect::<String>() })
            }
        }
    }

    /// An event's content: that of its message, its note or its waypoint.
    fn content(&self, event: &Event) -> Value {
        match &event.what {
            What::Received { message, .. } => self.body(message),
            What::Lost { message, .. } => self.body(message),
            What::Moved(waypoint) => json!(waypoint),
            What::Note(note) => {
                let (kind, content) = variant(note);
                names::named(self.setup, &kind, content)
            }
        }
    }

    /// An event's content on one line, such as `booking=17/router:1/4 until=80.5`.
    pub fn details(&self, event: &Event) -> String {
        one_line(&prose::text(&self.content(event), self.longest_list))
    }

    /// Who did what, such as `router:1 -> snet:2  commit (duplicate)`.
    pub fn headline(&self, event: &Event) -> String {
        let name = |actor| self.setup.actor_name(actor);
        let actors = match &event.what {
            What::Received { from, .. } => words::passage(&name(*from), &name(event.actor), false),
            What::Lost { from, to, .. } => words::passage(&name(*from), &name(*to), true),
            What::Moved(_) | What::Note(_) => name(event.actor),
        };
        let mut headline = format!("{actors:<22}  {}", kind(event));
        if let Some(link_fault) = words::link_fault(event) {
            headline += &format!(" ({link_fault})");
        }
        one_line(&headline)
    }

    /// The time, the headline and the details.
    pub fn line(&self, event: &Event) -> String {
        let line = format!("{:>12}  {}  {}", event.at.to_string(), self.headline(event), self.details(event));
        line.trim_end().into()
    }

    /// As `unet trace --json` prints it. Events are numbered from 1.
    pub fn json(&self, number: u64, event: &Event) -> Value {
        let name = |actor| self.setup.actor_name(actor);
        let flight = flight(event).and_then(|flight| self.setup.flights.get(flight.index()));
        let mut json = json!({ "event": number, "t_s": event.at, "actor": name(event.actor) });
        let particular = match &event.what {
            What::Received { from, delay, copy, .. } => json!({
                "type": "message",
                "from": name(*from),
                "to": name(event.actor),
                "delay_s": delay,
                "duplicate": copy,
            }),
            What::Lost { from, to, loss, .. } => {
                json!({ "type": "lost", "from": name(*from), "to": name(*to), "loss": loss })
            }
            What::Moved(_) => json!({ "type": "position" }),
            What::Note(_) => json!({ "type": "note" }),
        };
        for (key, value) in particular.as_object().into_iter().flatten() {
            json[key] = value.clone();
        }
        json["kind"] = kind(event).into();
        json["flight"] = json!(flight.map(|flight| &flight.name));
        json["body"] = self.content(event);
        json
    }
}
