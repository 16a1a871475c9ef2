//! The figures that users define: the service to each operator of flights, and a protocol's own metrics.

use unet_sim::summary::{FlightOperator, Summary};

use super::run::Rows;

const OPERATORS_SHOWN: usize = 10;

pub(crate) fn rows(summary: &Summary) -> Rows {
    let mut rows = Rows::new();
    let operators = &summary.flight_operators;
    let mut lines: Vec<_> = operators.iter().take(OPERATORS_SHOWN).map(service).collect();
    if operators.len() > OPERATORS_SHOWN {
        lines.push(format!("and {} more, in {}", operators.len() - OPERATORS_SHOWN, crate::files::SUMMARY));
    }
    if let Some(fairness) = summary.operator_fairness {
        lines.push(format!("fairness {fairness:.3}, by Jain's index of their mean delays"));
    }
    for (index, line) in lines.into_iter().enumerate() {
        rows.push((if index == 0 { "operators" } else { "" }, line));
    }
    let totals = summary.totals.iter().map(|(name, total)| format!("{name} {} in all", rounded(*total)));
    let means = summary.means.iter().map(|(name, mean)| format!("{name} {} on average", rounded(*mean)));
    let metrics: Vec<_> = totals.chain(means).collect();
    if !metrics.is_empty() {
        rows.push(("metrics", metrics.join(", ")));
    }
    rows
}

fn service(operator: &FlightOperator) -> String {
    let FlightOperator { name, requested, completed, mean_delay_s, max_delay_s, .. } = operator;
    let mut text = format!("{name}: {completed} of {requested} completed");
    if let Some((max_s, mean_s)) = max_delay_s.zip(*mean_delay_s) {
        text += &format!(", delayed {max_s:.1} s at most, {mean_s:.1} s on average");
    }
    text
}

/// To six significant digits.
fn rounded(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}
