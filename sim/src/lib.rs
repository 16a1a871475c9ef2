//! One run of unet. Data goes one way through it:
//!
//! `scenario` (files to a [`Setup`]) → `engine` (a setup to events) → `checkers` (events to violations)
//! → `metrics` (events and violations to a summary) → `trace` (all of that in a file).
//!
//! A run is a pure function of its [`Setup`]. Time is an integer, and inputs are handled in order of
//! `(time, sender, sender's sequence number)`, however the actors are spread over hosts and threads.
//!
//! This crate is an internal part of `unet`. Only what `unet` re-exports is stable.
//!
//! ```
//! let text = "network.preset = 'paper'\ndemand.flights = 5";
//! let setup = unet_sim::scenario::Source::parse("example", text)?.resolve()?.setup;
//! let protocols = unet_actors::Protocols::builtin();
//! let run = unet_sim::run(&setup, &unet_sim::airspace(&setup)?, &protocols, &Default::default(), &mut [])?;
//! assert!(run.summary.held() && run.summary.completed() == 5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod checkers;
pub mod encounters;
mod engine;
mod error;
mod metrics;
mod observer;
mod recorder;
mod run;
pub mod scenario;
pub mod trace;

pub use engine::{Options, airspace, rules, settling_time, slow_delay, validate};
pub use error::RunError;
pub use metrics::summary::Run;
pub use metrics::{delays, summary};
pub use observer::Observer;
pub use run::{run, run_unrecorded};
pub use scenario::{Flight, Setup, Vehicle, changes, faults};

/// This release of unet.
pub const RELEASE: &str = env!("CARGO_PKG_VERSION");
