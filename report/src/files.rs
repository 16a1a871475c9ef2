//! The names of the files in a folder of results.

pub const SUMMARY: &str = "summary.json";
pub const FLIGHTS: &str = "flights.csv";
pub const DETAILS: &str = "details.csv";
pub const DELAYS: &str = "delays.csv";
pub const BOTTLENECKS: &str = "bottlenecks.csv";
pub const EDGES: &str = "edges.csv";
pub const TRACKS: &str = "tracks.csv";
pub const TRACE: &str = "run.trace";
pub const REPORT: &str = "report.html";

pub const RUNS: &str = "runs.csv";
pub const MEANS: &str = "means.csv";
pub const DIFFERENCES: &str = "differences.csv";

pub const CAPACITY: &str = "capacity.json";
pub const CAPACITY_RUNS: &str = "capacity-runs.csv";
pub const CAPACITY_BOTTLENECKS: &str = "capacity-bottlenecks.csv";
pub const CAPACITY_THROUGHPUT: &str = "capacity-throughput.svg";
pub const CAPACITY_DELAY: &str = "capacity-delay.svg";
pub const CAPACITY_MAP: &str = "capacity-bottlenecks.svg";
/// Every file that a search for capacity may write.
pub const OF_CAPACITY: [&str; 7] = [
    CAPACITY,
    CAPACITY_RUNS,
    CAPACITY_BOTTLENECKS,
    CAPACITY_THROUGHPUT,
    CAPACITY_DELAY,
    CAPACITY_MAP,
    REPORT,
];

pub const RISK: &str = "risk.json";
pub const RISK_PLACES: &str = "risk-places.csv";
pub const RISK_MARGINS: &str = "risk-margins.csv";
/// Every file that `unet risk` may write, but for its figures.
pub const OF_RISK: [&str; 4] = [RISK, RISK_PLACES, RISK_MARGINS, REPORT];

pub const EXPLORATION: &str = "explore.json";
pub const FAILURE: &str = unet_lab::shrink::FAILURE;
pub const MINIMAL: &str = "minimal.toml";
pub const STORY: &str = "story.txt";

/// Every file that a run may write.
pub const OF_RUN: [&str; 9] = [SUMMARY, FLIGHTS, DETAILS, DELAYS, BOTTLENECKS, EDGES, TRACKS, TRACE, REPORT];
/// Every file that a sweep or comparison may write, but for its figures.
pub const OF_SWEEP: [&str; 4] = [RUNS, MEANS, DIFFERENCES, REPORT];
/// Every file that an exploration may write, but for its figures.
pub const OF_EXPLORATION: [&str; 5] = [EXPLORATION, FAILURE, MINIMAL, STORY, REPORT];
