//! Who asks to fly: flights drawn from the seed, written in the scenario, or read from a file.

mod clock;
mod columns;
mod dates;
mod file;
mod further;
mod generate;
mod numbers;
mod sheet;
mod snap;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use unet_airspace::Name;
use unet_airspace::spec::NetworkSpec;
use unet_protocol::Time;

pub use self::clock::Timestamp;
pub use self::file::read;
pub use self::further::{check_names, check_routes};
use crate::Flight;
use crate::scenario::fleet::known_type;
use crate::scenario::network::NodeIndex;
use crate::scenario::words::quoted;
use crate::scenario::{DemandSettings, KeyError, RequestSpec, Scenario};

pub fn one_source(settings: &DemandSettings) -> Result<(), KeyError> {
    let sources = [
        ("arrival_probability", settings.arrival_probability.is_some()),
        ("rate_per_s", settings.rate_per_s.is_some()),
        ("file", settings.file.is_some()),
        ("requests", !settings.requests.is_empty()),
    ];
    let mut given = sources.iter().filter(|source| source.1).map(|source| source.0);
    match (given.next(), given.next()) {
        (Some(one), Some(other)) => {
            Err(KeyError::new(format!("demand.{other}"), format!("it cannot stand with `{one}`"))
                .hint("keep one of arrival_probability, rate_per_s, file and requests"))
        }
        _ => Ok(()),
    }
}

/// Warnings about keys that do nothing to this demand.
pub fn idle_keys(settings: &DemandSettings) -> Vec<String> {
    let mut warnings = Vec::new();
    let listed = settings.file.is_some() || !settings.requests.is_empty();
    let shaped = settings.flights.is_some() || settings.min_trip_m.or(settings.max_trip_m).is_some();
    if listed && shaped {
        let keys = "demand.flights, min_trip_m and max_trip_m";
        warnings.push(format!("{keys} apply only to generated flights: every request is flown"));
    }
    if settings.columns.is_some() && settings.file.is_none() {
        warnings.push("demand.columns applies only to a demand.file".into());
    }
    warnings
}

/// The flights of a scenario with no `demand.file`, in request order.
pub fn flights(scenario: &Scenario, network: &NetworkSpec) -> Result<Vec<Flight>, KeyError> {
    let mut flights = match scenario.demand.requests.is_empty() {
        true => generate::flights(&scenario.demand, network, scenario.seed)?,
        false => all_written(scenario, network)?,
    };
    further::draw(&scenario.demand, scenario.seed, &mut flights);
    Ok(flights)
}

fn all_written(scenario: &Scenario, network: &NetworkSpec) -> Result<Vec<Flight>, KeyError> {
    let nodes = NodeIndex::new(&network.nodes);
    let mut names = BTreeSet::new();
    let flights = scenario.demand.requests.iter().enumerate().map(|(place, request)| {
        let key = |name: &str| format!("demand.requests[{place}].{name}");
        let Name(name) = &request.flight;
        if name.is_empty() || !names.insert(name) {
            let cause = if name.is_empty() { "is no name" } else { "is the name of an earlier flight too" };
            return Err(KeyError::new(key("flight"), format!("{} {cause}", quoted(name))).hint(OWN_NAME));
        }
        written(request, &nodes, scenario).map_err(|error| KeyError { key: key(&error.key), ..error })
    });
    let mut flights = flights.collect::<Result<Vec<_>, _>>()?;
    flights.sort_by_key(|flight| flight.eta);
    Ok(flights)
}

const OWN_NAME: &str = "give each flight a name of its own";

fn written(request: &RequestSpec, nodes: &NodeIndex<'_>, scenario: &Scenario) -> Result<Flight, KeyError> {
    let routers = scenario.router.count;
    let end = |key: &str, id: &Option<Name>| match id {
        Some(Name(id)) => nodes.find(key, id).map(Some),
        None if request.refused.is_some() => Ok(None),
        None => Err(KeyError::new(key, "it is missing").hint("give a node's id")),
    };
    if let Some(router) = request.router.filter(|router| !(1..=routers).contains(router)) {
        return Err(KeyError::new("router", format!("there is no router {router}"))
            .hint(format!("routers count from 1, and router.count is {routers}")));
    }
    Ok(refuse_if_going_nowhere(Flight {
        name: request.flight.to_string(),
        origin: end("origin", &request.origin)?,
        destination: end("destination", &request.destination)?,
        eta: Time::from_secs(request.eta_s),
        speed_mps: request.speed_mps,
        uav_type: request.uav_type.as_ref().map(|name| known_type(&scenario.fleet, &name.0)).transpose()?,
        priority: request.priority.unwrap_or(0),
        router: request.router.map(|router| router - 1),
        refused: request.refused.clone(),
        columns: request.columns.clone(),
    }))
}

fn refuse_if_going_nowhere(mut flight: Flight) -> Flight {
    if flight.origin == flight.destination {
        flight.refused.get_or_insert_with(|| "its origin and destination are the same node".into());
    }
    flight
}
