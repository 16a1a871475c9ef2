//! The HTML reports: self-contained pages that open offline.
//!
//! A run's page holds its flights for the scripts in `viewer/` to play. Everything else on any page is
//! written here, and reads without scripts.

mod chart;
mod html;
mod run;

pub use run::Report;
