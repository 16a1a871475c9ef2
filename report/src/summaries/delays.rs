//! What caused the delay, as rows of a summary.

use unet_airspace::Graph;
use unet_lab::text::one_line;
use unet_sim::delays::{Bottleneck, ByCause, DelayTotals};

use crate::narrate::waits::{self, percent};

const PLACES_SHOWN: usize = 3;

/// Whole lines, and none if no flight was delayed.
pub fn of_run(graph: &Graph, totals: &DelayTotals) -> String {
    let worst: Vec<_> = totals.bottlenecks(graph).take(PLACES_SHOWN).collect();
    rows(totals.shares(), &worst)
}

pub(super) fn rows(shares: ByCause<f64>, bottlenecks: &[Bottleneck]) -> String {
    if shares == ByCause::default() {
        return String::new();
    }
    let mut text = format!("{:12}{}\n", "delayed by", waits::shares(shares));
    for (index, place) in bottlenecks.iter().take(PLACES_SHOWN).enumerate() {
        let label = if index == 0 { "bottlenecks" } else { "" };
        text += &format!("{label:12}{} at {}\n", percent(place.share), one_line(&place.place));
    }
    text
}
