//! What routers and sNets say to each other.

use std::borrow::Cow;
use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use unet_protocol::{Answer, BookingId, Care, Claim, FlightId, Question, Time};

use crate::ProtocolMessage;

/// A router sends no command this far beyond the oldest that is not acknowledged.
pub const WINDOW: u64 = 8;

#[derive(Serialize, Deserialize)]
pub enum Message {
    Ask(BookingId, Question),
    Answer(BookingId, Answer),
    Command(Frame),
    Ack(Position),
    Pass(Care),
    Taken(Care),
}

/// A command and its place in a session.
#[derive(Clone, Serialize, Deserialize)]
pub struct Frame {
    pub epoch: u64,
    pub sequence: u64,
    pub command: Command,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Command {
    Book { claim: Claim, deadline: Option<Time> },
    Free(BookingId),
}

/// How far an sNet has come in a session.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Position {
    pub epoch: u64,
    /// Every command before this one has been obeyed.
    pub next: u64,
    /// The denied `book`s among the last [`WINDOW`] commands. The router has heard of all before those.
    pub denied: BTreeSet<u64>,
}

impl Command {
    pub fn booking(&self) -> BookingId {
        match self {
            Self::Book { claim, .. } => claim.booking,
            Self::Free(booking) => *booking,
        }
    }
}

impl ProtocolMessage for Message {
    const KINDS: &'static [&'static str] = &["ask", "answer", "book", "free", "ack", "pass", "taken"];

    fn kind(&self) -> Cow<'static, str> {
        Cow::Borrowed(match self {
            Self::Ask(..) => "ask",
            Self::Answer(..) => "answer",
            Self::Command(Frame { command: Command::Book { .. }, .. }) => "book",
            Self::Command(Frame { command: Command::Free(_), .. }) => "free",
            Self::Ack(_) => "ack",
            Self::Pass(_) => "pass",
            Self::Taken(_) => "taken",
        })
    }

    fn flight(&self) -> Option<FlightId> {
        match self {
            Self::Ask(booking, _) | Self::Answer(booking, _) => Some(booking.flight),
            Self::Command(frame) => Some(frame.command.booking().flight),
            Self::Ack(_) => None,
            Self::Pass(care) | Self::Taken(care) => Some(care.flight()),
        }
    }
}
