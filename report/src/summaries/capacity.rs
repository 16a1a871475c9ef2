//! The readable summary of a search for capacity.

use unet_lab::capacity::Capacity;
use unet_lab::text::{counted, one_line};

use crate::narrate::waits::percent;

/// To three significant digits.
pub(crate) fn rate(per_s: f64) -> String {
    let decimals = (2.0 - libm::log10(per_s).floor()).clamp(0.0, 9.0) as usize;
    format!("{per_s:.decimals$}")
}

pub(crate) fn headline(capacity: &Capacity) -> String {
    let mut text = format!(
        "{} requests a second (95% interval {} to {}), or {:.0} an hour, with a mean wait of at most {} s.",
        rate(capacity.rate_per_s),
        rate(capacity.rate_low_per_s),
        rate(capacity.rate_high_per_s),
        capacity.rate_per_s * 3600.0,
        capacity.max_wait_s
    );
    if capacity.refused_share > 0.0 {
        text += &format!(" Of those, {} are refused.", percent(capacity.refused_share));
    }
    if !capacity.settled {
        text += " The runs were too short to settle, so a lasting demand must be lower.";
    }
    text
}

/// A rate at which UAVs come too close is no capacity, so this goes before the figure.
pub(crate) fn violations(capacity: &Capacity) -> Option<String> {
    let violated: Vec<_> = capacity.runs.iter().filter(|run| run.violation.is_some()).collect();
    let lightest = violated.iter().min_by(|a, b| a.rate_per_s.total_cmp(&b.rate_per_s))?;
    Some(format!(
        "A property was violated in {} of {}, so the rate speaks of waiting alone. \
         With seed {} at {} a second: {}.",
        violated.len(),
        counted(capacity.runs.len(), "run"),
        lightest.seed,
        lightest.rate_per_s,
        lightest.violation.as_ref()?
    ))
}

pub(crate) fn checks(capacity: &Capacity) -> &'static str {
    if !capacity.held() {
        "some violated a property"
    } else if capacity.runs.iter().all(|run| run.separation_checked) {
        "every checked property held"
    } else {
        "separation was not checked, and the other properties held"
    }
}

/// Whole lines.
pub fn text(capacity: &Capacity) -> String {
    let mut text = String::new();
    if let Some(violations) = violations(capacity) {
        text += &format!("VIOLATED: {}\n", one_line(&violations));
    }
    text += &format!("Capacity: {}\n\n", headline(capacity));
    let seeds =
        capacity.seeds.iter().map(|seed| format!("{} with seed {}", rate(seed.rate_per_s), seed.seed));
    let runs = format!("{} of {} requests each; {}", capacity.runs.len(), capacity.flights, checks(capacity));
    let mut rows = vec![("scenario", capacity.scenario.clone())];
    if !capacity.overrides.is_empty() {
        rows.push(("overrides", capacity.overrides.join("  ")));
    }
    rows.push(("protocol", capacity.protocol.clone()));
    rows.push(("runs", runs));
    rows.push(("rates", seeds.collect::<Vec<_>>().join(", ")));
    rows.extend(capacity.remarks.iter().map(|remark| ("note", remark.clone())));
    for (label, row) in rows {
        text += &format!("{label:12}{}\n", one_line(&row));
    }
    text + &super::delays::rows(capacity.delay_shares, &capacity.bottlenecks)
}
