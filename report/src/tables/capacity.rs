//! `capacity-runs.csv`.

use std::io::{self, Write};

use unet_lab::capacity::Trial;

use super::flights::write;

pub fn runs(out: &mut dyn Write, runs: &[Trial]) -> io::Result<()> {
    let header = [
        "rate_per_s",
        "seed",
        "sustained",
        "throughput_per_s",
        "mean_wait_s",
        "mean_delay_s",
        "max_delay_s",
        "requested",
        "completed",
        "refused",
        "unserved",
        "violation",
        "digest",
    ];
    let rows = runs.iter().map(|run| {
        [
            run.rate_per_s.to_string(),
            run.seed.to_string(),
            run.sustained.to_string(),
            format!("{:.6}", run.throughput_per_s),
            format!("{:.6}", run.mean_wait_s),
            format!("{:.6}", run.mean_delay_s),
            format!("{:.6}", run.max_delay_s),
            run.requested.to_string(),
            run.completed.to_string(),
            run.refused.to_string(),
            run.unserved.to_string(),
            run.violation.clone().unwrap_or_default(),
            run.digest.clone(),
        ]
    });
    write(out, header, rows)
}
