//! Further columns: what requests carry for a protocol or a policy to read.

use std::collections::BTreeSet;

use rand::RngExt;
use unet_actors::columns::ROUTE;
use unet_airspace::Graph;
use unet_protocol::{is_plain_name, stream};

use crate::scenario::words::quoted;
use crate::scenario::{DemandSettings, KeyError};
use crate::{Flight, Setup};

const NAME_HINT: &str = "use up to 40 small letters, digits and `_`";

pub fn check_names(settings: &DemandSettings) -> Result<(), KeyError> {
    let mut names = BTreeSet::new();
    for (place, column) in settings.further_columns.iter().enumerate() {
        let key = format!("demand.further_columns[{place}]");
        if !is_plain_name(&column.name) {
            let cause = format!("{} cannot name a column", quoted(&column.name));
            let hint = format!("{NAME_HINT}; a file's own heading goes in `heading`");
            return Err(KeyError::new(format!("{key}.name"), cause).hint(hint));
        }
        if !names.insert(&column.name) {
            return Err(KeyError::new(format!("{key}.name"), "an earlier column has this name too"));
        }
        if column.values.is_empty() && settings.file.is_none() {
            let cause = "it has no `values` to draw, and there is no demand.file to read it from";
            return Err(KeyError::new(key, cause));
        }
    }
    for (place, request) in settings.requests.iter().enumerate() {
        if let Some(name) = request.columns.keys().find(|name| !is_plain_name(name)) {
            let cause = format!("{} cannot name a column", quoted(name));
            return Err(KeyError::new(format!("demand.requests[{place}].columns"), cause).hint(NAME_HINT));
        }
    }
    Ok(())
}

/// Gives each flight one of each column's `values`, unless it has its own. Each column has its own stream.
pub(super) fn draw(settings: &DemandSettings, seed: u64, flights: &mut [Flight]) {
    for column in settings.further_columns.iter().filter(|column| !column.values.is_empty()) {
        let mut draws = stream(seed, &format!("demand-column-{}", column.name), 0);
        for flight in flights.iter_mut() {
            let value = &column.values[draws.random_range(0..column.values.len() as u32) as usize];
            flight.columns.entry(column.name.clone()).or_insert_with(|| value.clone());
        }
    }
}

/// Every request's own route must lead along flown edges, from its origin to its destination.
pub fn check_routes(setup: &Setup, graph: &Graph) -> Result<(), KeyError> {
    for flight in setup.flights.iter().filter(|flight| flight.refused.is_none()) {
        let Some((nodes, ends)) = flight.columns.get(ROUTE).zip(flight.origin.zip(flight.destination)) else {
            continue;
        };
        let edges = graph.route_through(&Vec::from_iter(nodes.to_string().split_whitespace()));
        if let Err(cause) = edges.and_then(|edges| graph.check_ends(&edges, ends)) {
            let demand = &setup.scenario.demand;
            let written = demand.requests.iter().position(|request| request.flight.0 == flight.name);
            let key = match written {
                Some(place) => format!("demand.requests[{place}].columns"),
                None => "demand.further_columns".into(),
            };
            let source = demand.file.as_ref().map(|file| format!(" in {file}")).unwrap_or_default();
            let cause = format!("the route of flight {}{source} is wrong: {cause}", quoted(&flight.name));
            return Err(KeyError::new(key, cause).hint("list its nodes' ids, with spaces between them"));
        }
    }
    Ok(())
}
