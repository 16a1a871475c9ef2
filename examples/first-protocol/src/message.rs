use std::borrow::Cow;

use serde::{Deserialize, Serialize};
use unet::{Answer, BookingId, Claim, FlightId, ProtocolMessage, Question};

#[derive(Serialize, Deserialize)]
pub struct Message(pub BookingId, pub Body);

#[derive(Serialize, Deserialize)]
pub enum Body {
    Ask(Question),
    Answer(Answer),
    Book(Claim),
    Booked,
    Denied,
    Release,
    Released,
}

impl ProtocolMessage for Message {
    const KINDS: &'static [&'static str] =
        &["ask", "answer", "book", "booked", "denied", "release", "released"];

    fn kind(&self) -> Cow<'static, str> {
        Cow::Borrowed(match self.1 {
            Body::Ask(_) => "ask",
            Body::Answer(_) => "answer",
            Body::Book(_) => "book",
            Body::Booked => "booked",
            Body::Denied => "denied",
            Body::Release => "release",
            Body::Released => "released",
        })
    }

    fn flight(&self) -> Option<FlightId> {
        Some(self.0.flight)
    }
}
