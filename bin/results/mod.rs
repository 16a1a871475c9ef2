//! What a run writes and prints.

pub mod minimal;
pub mod tables;
pub mod tracks;
pub mod verdict;

pub const SUMMARY: &str = "summary.json";
pub const FLIGHTS: &str = "flights.csv";
pub const DETAILS: &str = "details.csv";
pub const TRACKS: &str = "tracks.csv";
pub const TRACE: &str = "run.trace";
pub const REPORT: &str = "report.html";

/// Every file that a run may write.
pub const ALL: [&str; 6] = [SUMMARY, FLIGHTS, DETAILS, TRACKS, TRACE, REPORT];
