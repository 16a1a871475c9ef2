//! Fewer routers, settings at their defaults, and less time before the failure.

use std::sync::Arc;

use serde_json::Value;
use unet_protocol::Span;

use super::{Case, Shrinker, changed, rounder};
use unet_sim::scenario::Scenario;
use unet_sim::{RunError, Setup};

/// What says where and what is flown, or has a pass of its own.
const KEPT: &[&str] = &["/version", "/network", "/demand", "/faults", "/router/protocol", "/router/count"];
/// Distances that turn an option on.
const OPTIONS: &[&str] = &["/airspace/max_height_m", "/airspace/vertical_separation_m"];
/// These fit each other. With only some of them changed, no protocol could settle a request.
const TIMING: &[&str] = &["/links", "/store", "/router/hop_ms", "/router/timeout_ms", "/router/lease_s"];

/// Moves one router's flights and faults to another.
fn without_router(setup: &Setup, gone: u32, heir: u32) -> Setup {
    let renumbered = |router: u32| if router == gone { heir } else { router - u32::from(router > gone) };
    changed(setup, |setup| {
        setup.scenario.router.count -= 1;
        for flight in &mut setup.flights {
            flight.router = flight.router.map(renumbered);
        }
        for fault in &mut setup.scenario.faults {
            fault.renumber_routers(|number| renumbered(number - 1) + 1);
        }
    })
}

pub(super) fn remove_routers(shrinker: &mut Shrinker<'_>) -> Result<(), RunError> {
    loop {
        let count = shrinker.best.setup.scenario.router.count;
        let heirs = (count - 1).min(3);
        let candidate = |best: &Case, index: usize| {
            let gone = count - 1 - index as u32 / heirs;
            let heir = index as u32 % heirs;
            Some(without_router(&best.setup, gone, heir))
        };
        if shrinker.keep_first_failing((count * heirs) as usize, candidate)?.is_none() {
            return Ok(());
        }
    }
}

/// The JSON pointers of the keys at which two documents differ.
fn differences(at: &str, given: &Value, default: &Value, found: &mut Vec<String>) {
    match given.as_object() {
        _ if given == default || KEPT.contains(&at) => {}
        Some(keys) if default.is_object() => {
            for (key, value) in keys {
                differences(&format!("{at}/{key}"), value, &default[key], found);
            }
        }
        // Other distances would make another airspace, in which a loss of separation means something else.
        _ if at.starts_with("/airspace")
            && at.ends_with("_m")
            && given.is_number()
            && !OPTIONS.contains(&at) => {}
        _ => found.push(at.into()),
    }
}

fn with_defaults(setup: &mut Setup, keys: &[&str]) -> Option<()> {
    let default = serde_json::to_value(Scenario::default()).ok()?;
    let mut document = serde_json::to_value(&setup.scenario).ok()?;
    for key in keys {
        *document.pointer_mut(key)? = default.pointer(key)?.clone();
    }
    setup.scenario = serde_json::from_value(document).ok()?;
    Some(())
}

/// Tries each key at its default, so that those that are left matter.
pub(super) fn reset(shrinker: &mut Shrinker<'_>) -> Result<(), RunError> {
    let document = |scenario: &Scenario| serde_json::to_value(scenario).unwrap_or_default();
    let mut keys = Vec::new();
    differences("", &document(&shrinker.best.setup.scenario), &document(&Scenario::default()), &mut keys);
    if !shrinker.is_about_a_moment() {
        keys.retain(|key| !TIMING.iter().any(|timing| key.starts_with(timing)));
        // Under a stricter limit a correct protocol may fail too.
        keys.retain(|key| !key.starts_with("/checks"));
    }
    shrinker.try_change(|setup| with_defaults(setup, TIMING).unwrap_or_default())?;
    for key in &keys {
        shrinker.try_change(|setup| with_defaults(setup, &[key]).unwrap_or_default())?;
    }
    let mut leases = match shrinker.best.setup.scenario.router.lease_s {
        Some(lease_s) if shrinker.is_about_a_moment() => rounder(lease_s, &[1.0, 0.1]),
        _ => Vec::new(),
    };
    leases.retain(|&lease_s| lease_s > 0.0);
    let candidate = |best: &Case, index: usize| {
        Some(changed(&best.setup, |setup| setup.scenario.router.lease_s = Some(leases[index])))
    };
    shrinker.keep_first_failing(leases.len(), candidate).map(drop)
}

/// Takes out the entries that do not matter, where a whole list could not go.
pub(super) fn thin_lists(shrinker: &mut Shrinker<'_>) -> Result<(), RunError> {
    shrinker.minimise_list(
        |setup| setup.scenario.landing.stations.len(),
        |setup, part| changed(setup, |setup| drop(setup.scenario.landing.stations.drain(part))),
    )?;
    shrinker.minimise_list(
        |setup| setup.network.geozones.len(),
        |setup, part| changed(setup, |setup| drop(Arc::make_mut(&mut setup.network).geozones.drain(part))),
    )?;
    shrinker.minimise_list(
        |setup| setup.scenario.changes.len(),
        |setup, part| changed(setup, |setup| drop(setup.scenario.changes.drain(part))),
    )?;
    shrinker.minimise_list(
        |setup| setup.scenario.operators.len(),
        |setup, part| changed(setup, |setup| drop(setup.scenario.operators.drain(part))),
    )?;
    shrinker.minimise_list(
        |setup| setup.scenario.timetable.len(),
        |setup, part| changed(setup, |setup| drop(setup.scenario.timetable.drain(part))),
    )
}

/// Brings everything forward. A fault that was under way at time zero keeps its end.
fn sooner(setup: &mut Setup, by_s: f64) {
    let earlier = |secs: f64| ((secs - by_s) * 1e6).round() / 1e6;
    for flight in &mut setup.flights {
        flight.eta = flight.eta - Span::from_secs(by_s);
    }
    for change in &mut setup.scenario.changes {
        change.at_s = earlier(change.at_s).max(0.0);
    }
    let Scenario { operators, timetable, .. } = &mut setup.scenario;
    let of_operators = operators.iter_mut().flat_map(|operator| &mut operator.hours);
    for hours in of_operators.chain(timetable.iter_mut().flat_map(|entry| &mut entry.hours)) {
        hours.opens_s = earlier(hours.opens_s).max(0.0);
        hours.closes_s = hours.closes_s.map(earlier);
    }
    for fault in
        setup.scenario.faults.iter_mut().filter(|fault| fault.on.is_none() && fault.after_launch_s.is_none())
    {
        let at_s = fault.at_s.unwrap_or(0.0);
        fault.at_s = Some(earlier(at_s)).filter(|&at_s| at_s >= 0.0);
        fault.until_s = fault.until_s.map(|until_s| earlier(until_s).max(0.0));
        if fault.at_s.is_none() {
            fault.for_s = fault.for_s.map(|for_s| earlier(at_s + for_s).max(0.0));
        }
    }
}

/// Has the first flight ask within the first two seconds, and no longer before its ETA than it must.
pub(super) fn start_sooner(shrinker: &mut Shrinker<'_>) -> Result<(), RunError> {
    let Setup { scenario, flights, .. } = &shrinker.best.setup;
    let lead_s = scenario.demand.lead_s;
    let idle_s = flights.first().map_or(0.0, |first| (first.eta.secs() - lead_s - 1.0).floor());
    if idle_s > 0.0 {
        shrinker.try_change(|setup| sooner(setup, idle_s))?;
    }
    let leads: Vec<f64> = [2.0, 5.0, 10.0, 30.0].into_iter().filter(|&less_s| less_s < lead_s).collect();
    let candidate = |best: &Case, index: usize| {
        let mut setup = best.setup.clone();
        setup.scenario.demand.lead_s = leads[index];
        for flight in &mut setup.flights {
            flight.eta += Span::from_secs(leads[index] - lead_s);
        }
        setup.flights.iter().all(|flight| flight.eta.secs() >= 0.0).then_some(setup)
    };
    shrinker.keep_first_failing(leads.len(), candidate).map(drop)
}
