//! The work of unet that takes many runs, and protocols that are played by child programs.
//!
//! Nothing here prints or exits. The caller passes a [`Context`], through whose [`Monitor`] it hears of
//! progress and cancels the work.
//!
//! This crate is an internal part of `unet`. Only what `unet` re-exports is stable.

mod airspaces;
pub mod campaign;
pub mod capacity;
mod context;
pub mod error;
mod executable;
pub mod explore;
pub mod load;
pub mod monitor;
pub mod output;
pub mod program;
pub mod replay;
pub mod risk;
pub mod runner;
pub mod shrink;
pub mod sweep;
pub mod text;

pub use context::Context;
pub use error::{Error, Result};
pub use executable::Executable;
pub use monitor::Monitor;
