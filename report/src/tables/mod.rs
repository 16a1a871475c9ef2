//! The CSV files.

mod escape;
pub mod flights;
pub mod risk;
pub mod sweep;
pub mod tracks;
