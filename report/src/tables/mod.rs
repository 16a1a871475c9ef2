//! The CSV files.

pub mod capacity;
pub mod delays;
mod escape;
pub mod flights;
pub mod risk;
pub mod sweep;
pub mod tracks;
