//! The virtual clock, world, faults, checkers, traces and scenarios of unet.

mod demand;
pub mod faults;
mod observer;
pub mod scenario;
mod setup;
pub mod summary;

pub use observer::Observer;
pub use setup::{Flight, Setup};
