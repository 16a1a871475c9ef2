//! The vocabulary of unet: ids, virtual time, flight plans, every message, and the wire format.
//!
//! This crate is an internal part of `unet`. Only what `unet` re-exports is stable.
//!
//! Traces store these types by position, so variants are only ever appended and fields never change
//! without a new trace version.
//!
//! ```
//! use unet_protocol::{Span, Time, wire};
//!
//! let sta = Time::from_secs(12.5) + Span::from_millis(50.0);
//! assert_eq!(wire::decode::<Time>(&wire::encode(&sta)).unwrap().to_string(), "12.550000");
//! ```

mod booking;
mod event;
mod ids;
mod lookup;
mod message;
mod plan;
mod point;
mod prefetch;
mod profile;
mod random;
mod time;
mod times;
pub mod wire;

pub use booking::{Answer, Ask, Claim, Closure, Craft, Question, Refusal, Tariff};
pub use event::{Aggregate, Conformance, Event, Freed, Landing, LinkFault, Loss, Note, Outcome, What};
pub use ids::{ActorId, BookingId, EdgeId, FlightId, NodeId, Role, RouterId, SectorId, is_plain_name};
pub use lookup::{Lookup, Uncompared};
pub use message::{
    Airborne, Care, Clearance, Custody, Filed, Forwarded, Message, Payload, Report, Request, Transfer,
};
pub use plan::{Exit, Plan, Step, Waypoint};
pub use point::Point;
pub use prefetch::prefetch;
pub use profile::Profile;
pub use random::{Stream, mix, stream};
pub use time::{Span, Time};
pub use times::Times;
