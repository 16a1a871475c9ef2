//! A deterministic simulator of the uNet drone traffic network.
//!
//! This library does three things:
//!
//! - **It runs scenarios.** [`Scenario`] loads one and gives its [`Summary`].
//! - **It takes your negotiation protocol.** Write a [`ProtocolMessage`], a [`RouterSide`] and an
//!   [`SnetSide`], add them to [`Protocols`], and pass that to [`Scenario::run`], or to [`main_with`] for the
//!   whole `unet` command. `docs/first-protocol.md` is the tutorial.
//! - **It takes your routing or queueing policy,** on top of any protocol: see [`RouterPolicy`].
//!
//! A run is a pure function of its scenario and seed, provided that the protocol is one of its inputs: it
//! must not read the wall clock, draw unseeded random numbers, iterate a `HashMap`, or share state between
//! actors.
//!
//! What is documented here is stable. Hidden fields and methods, and the crates behind this one, are not.
//! Types may gain fields and variants, and traits may gain methods that have a default.
//! So take fields by name,
//!
//! ```
//! fn booking(unet::Claim { booking, .. }: unet::Claim) -> unet::BookingId { booking }
//! fn first_move(summary: &unet::Summary) -> Option<&unet::SectorMove> { summary.moves.first() }
//! ```
//!
//! and do not build such a value yourself:
//!
//! ```compile_fail,E0639
//! fn urgent(claim: unet::Claim) -> unet::Claim { unet::Claim { priority: 1, ..claim } }
//! ```

#![warn(missing_docs)]

mod arguments;
mod bundled;
mod commands;
#[doc(hidden)]
pub mod embedded;
mod exit;
mod interrupt;
mod log;
mod monitor;
mod scenario;
mod terminal;

use std::process::ExitCode;

pub use unet_actors::{
    Attempt, FlightPlan, FlightRequest, PolicyContext, ProtocolMessage, Protocols, Route, RouterContext,
    RouterPolicy, RouterSide, Saved, SnetContext, SnetSide,
};
use unet_lab::Executable;
pub use unet_protocol::{
    ActorId, Answer, BookingId, Care, Claim, FlightId, Question, RouterId, SectorId, Span, Time,
};
pub use unet_sim::summary::{
    ClosureEntry, FaultCount, FlightOperator, Property, RouterLoad, SectorMove, SnetLoad, Summary, Violation,
};

pub use self::scenario::{Error, Scenario};

/// Runs the whole `unet` command on this process's arguments, with these protocols to choose from.
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     unet::main_with(unet::Protocols::builtin())
/// }
/// ```
pub fn main_with(protocols: Protocols) -> ExitCode {
    embedded::main(&protocols, std::env::args_os().collect(), Executable::current()).into()
}
