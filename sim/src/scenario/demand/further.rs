//! Further columns: what requests carry for a protocol or a policy to read.

use std::collections::BTreeSet;

use rand::RngExt;
use unet_actors::columns::{Cell, OPERATOR, ROUTE};
use unet_airspace::Graph;
use unet_protocol::{is_plain_name, stream};

use super::file::is_blank;
use super::numbers::Notation;
use super::sheet::Sheet;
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
        if !column.values.is_empty() && column.heading.is_some() {
            return Err(KeyError::new(key, "it is drawn from `values` or read under `heading`, not both"));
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

/// Whether a number would lose some of these digits: a leading zero, or one beyond the fifteenth.
fn is_an_id(cell: &str) -> bool {
    cell.bytes().all(|byte| byte.is_ascii_digit())
        && (cell.len() > 15 || cell.len() > 1 && cell.starts_with('0'))
}

/// A column holds numbers if all of its filled cells do. `flights` are in the order of the rows.
pub(super) fn read(sheet: &Sheet<'_>, flights: &mut [Flight], warnings: &mut Vec<String>) {
    for (name, cells) in sheet.further() {
        // "NA" may be an operator's name.
        let is_filled = |cell: &str| !cell.is_empty() && (name == OPERATOR || !is_blank(cell));
        let holds_names =
            [OPERATOR, ROUTE].contains(&name) || cells.iter().any(|cell| is_filled(cell) && is_an_id(cell));
        let notation = Notation::of(cells.iter().copied(), sheet.separator);
        let number = |cell: &str| notation.read(cell).ok().filter(|_| !holds_names);
        let odd = cells.iter().position(|cell| is_filled(cell) && number(cell).is_none());
        if let Some(odd) = odd
            && cells.iter().any(|cell| number(cell).is_some())
        {
            let cause =
                format!("{} is no plain number, so the whole column {name} is text", quoted(cells[odd]));
            warnings.push(sheet.error(&sheet.rows[odd], cause).to_string());
        }
        for (flight, cell) in flights.iter_mut().zip(cells).filter(|(_, cell)| is_filled(cell)) {
            let value =
                number(cell).filter(|_| odd.is_none()).map_or_else(|| Cell::Text(cell.into()), Cell::Number);
            flight.columns.insert(name.into(), value);
        }
    }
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
