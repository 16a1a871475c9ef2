//! The sNet, router and UAV of unet, as state machines with no I/O, clock or runtime inside.
//!
//! An [`Actor`] is given its own clock's time and one [`Input`], and says what it wants done in an
//! [`Outbox`]. A router and an sNet are each a fixed shell round one side of a negotiation protocol: see
//! [`RouterSide`].
//!
//! This crate is an internal part of `unet`. Only what `unet` re-exports is stable.
//!
//! ```
//! assert!(unet_actors::Protocols::builtin().names().any(|name| name == "hold-commit"));
//! ```

mod actor;
mod backoff;
pub mod columns;
#[cfg(test)]
mod model;
mod negotiation;
mod observations;
pub mod operators;
pub mod protocols;
mod registry;
mod repeats;
mod router;
mod rules;
pub mod settings;
mod snet;
#[cfg(test)]
mod tests;
mod uav;

pub use actor::{Actor, Effect, Fix, Input, Key, Outbox, Store, Timer};
pub use negotiation::{Attempt, ProtocolMessage, Saved};
pub use registry::{Factory, Isolation, Protocols};
pub use router::{
    FlightPlan, FlightRequest, PolicyContext, Route, Router, RouterContext, RouterPolicy, RouterSide,
};
pub use rules::{Rules, Shared};
pub use snet::{Snet, SnetContext, SnetSide};
pub use uav::{Mission, Uav};
