//! Why a flight started late, as its page shows it.

use serde::Serialize;
use unet_protocol::{EdgeId, FlightId, NodeId, Span, Time};
use unet_sim::Setup;
use unet_sim::delays::Wait;

use crate::narrate::waits::detail;

/// The page names this many of a flight's waits, and `delays.csv` all.
const MOST_NAMED: usize = 8;

/// `viewer/waits.js` reads this.
#[derive(Serialize)]
pub struct Reason {
    /// `None` for the rest, which are added up.
    from: Option<Time>,
    length: Span,
    cause: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    edge: Option<EdgeId>,
    #[serde(skip_serializing_if = "Option::is_none")]
    node: Option<NodeId>,
    /// The page may not hold the other flight, so it has its name.
    #[serde(skip_serializing_if = "Option::is_none")]
    flight: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    detail: Option<String>,
}

/// The longest waits in order of time, and then one for all the others.
pub fn reasons(setup: &Setup, waits: &[Wait]) -> Vec<Reason> {
    let mut longest = waits.to_vec();
    longest.sort_by_key(|wait| std::cmp::Reverse(wait.length));
    let rest = if waits.len() > MOST_NAMED + 1 { longest.split_off(MOST_NAMED) } else { Vec::new() };
    longest.sort_by_key(|wait| wait.from);
    let name = |flight: FlightId| setup.flights[flight.index()].name.clone();
    let reason = |wait @ Wait { from, length, cause, .. }| Reason {
        from: Some(from),
        length,
        cause: cause.name(),
        edge: cause.site().map(|site| site.edge),
        node: cause.site().and_then(|site| site.junction),
        flight: cause.flight().map(name),
        detail: detail(setup, &wait),
    };
    let mut reasons: Vec<_> = longest.into_iter().map(reason).collect();
    if !rest.is_empty() {
        reasons.push(Reason {
            from: None,
            length: rest.iter().fold(Span::ZERO, |sum, wait| sum + wait.length),
            cause: "others",
            edge: None,
            node: None,
            flight: None,
            detail: Some(format!("{} shorter waits, which delays.csv lists", rest.len())),
        });
    }
    reasons
}
