//! Putting the checkers' findings into words, with the faults that may be to blame.

use std::collections::BTreeMap;

use super::attribution::Attribution;
use super::summary::{Property, Violation};
use crate::checkers::Finding;
use crate::engine::RunConfig;

/// How many violations of each property are spelled out.
const LISTED: usize = 1000;

pub(super) fn list(
    config: &RunConfig,
    attribution: &Attribution,
    findings: &[(Property, Finding)],
) -> Vec<Violation> {
    let mut counts = BTreeMap::new();
    let mut violations = Vec::new();
    for (property, finding) in findings {
        let count = counts.entry(property).or_insert(0);
        *count += 1;
        if *count <= LISTED {
            violations.push(spell_out(config, attribution, *property, finding));
        }
    }
    violations
}

fn spell_out(
    config: &RunConfig,
    attribution: &Attribution,
    property: Property,
    finding: &Finding,
) -> Violation {
    let setup = &config.setup;
    let graph = config.rules.air.graph();
    let flights: Vec<_> =
        finding.flights.iter().map(|flight| setup.flights[flight.index()].name.clone()).collect();
    let node = finding.position.and_then(|position| graph.nearest(position));
    let place = node.map(|node| match graph.streets_at_junction(node) {
        Some(streets) => format!("near node {} ({streets})", graph.name(node)),
        None => format!("near node {}", graph.name(node)),
    });
    let mut faults = attribution.causes(&setup.scenario, &finding.flights, finding.at);
    let types = finding.flights.iter().filter_map(|&flight| setup.uav_type(flight));
    let noisy = types.filter(|kind| kind.gps_sigma_m > Some(0.0));
    faults.extend(noisy.map(|kind| format!("GPS noise of the type {}", kind.name)));
    faults.dedup();
    let time_s = finding.at.secs();
    let subject = match flights.len() {
        0 => String::new(),
        1 => format!("flight {} ", flights[0]),
        _ => format!("flights {} ", flights.join(" and ")),
    };
    let by_clock = setup.clock.map(|clock| format!(" ({})", clock.time_of_day(finding.at, 1)));
    let by_clock = by_clock.unwrap_or_default();
    let mut message = format!("at {time_s:.3} s{by_clock}, {subject}{}", finding.what);
    if let (Some(place), Some(position)) = (&place, finding.position) {
        message += &format!(" {place} ({:.1}, {:.1}, {:.1})", position.x, position.y, position.z);
    }
    if !faults.is_empty() {
        message += &format!("; touched by: {}", faults.join(", "));
    }
    let position_m = finding.position.map(|position| position.to_array());
    Violation {
        property,
        flights,
        time_s,
        planned_s: finding.planned.map(|planned| planned.secs()),
        position_m,
        place,
        distance_m: finding.distance_m,
        faults,
        message,
    }
}
