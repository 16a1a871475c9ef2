//! Fewer and plainer flights.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use rand::RngExt;
use unet_protocol::{Span, Stream, Time, stream};

use super::{Case, LONG, SAMPLED_PARTS, Shrinker, Size, changed, rounder};
use unet_sim::faults::FaultKind;
use unet_sim::{Flight, RunError, Setup};

/// Two flights conflict, and a third may be needed to bring that about. More are worth a random search.
const FEW_FLIGHTS: usize = 3;
const FEW_FAULTS: usize = 3;
const SHAKES: usize = 600;

/// Flights take routers in turn, so each is given its own before any is removed.
pub(super) fn with_own_routers(setup: &Setup) -> Setup {
    changed(setup, |setup| {
        for (flight, index) in setup.flights.iter_mut().zip(0..) {
            flight.router = Some(flight.router.unwrap_or(index) % setup.scenario.router.count);
        }
    })
}

/// The setup with only these flights, and without the faults that name the others.
fn keeping(setup: &Setup, keep: impl Fn(usize, &Flight) -> bool) -> Setup {
    let kept = setup.flights.iter().enumerate().filter(|(index, flight)| keep(*index, flight));
    let flights: Vec<_> = kept.map(|(_, flight)| flight.clone()).collect();
    let names: BTreeSet<_> = flights.iter().map(|flight| flight.name.as_str()).collect();
    let mut scenario = setup.scenario.clone();
    scenario.faults.retain(|fault| fault.flights().all(|name| names.contains(name)));
    let map_warnings = setup.map_warnings.clone();
    Setup {
        title: setup.title.clone(),
        overrides: Vec::new(),
        scenario,
        network: setup.network.clone(),
        flights,
        clock: None,
        map_warnings,
    }
}

/// Flights that ask after the failure have no part in it.
pub(super) fn cut_late(shrinker: &mut Shrinker<'_>) -> Result<(), RunError> {
    let cut = |best: &Case, _| {
        let last = Time::from_secs(best.failure.time_s + best.setup.scenario.demand.lead_s) + Span::TICK;
        Some(keeping(&best.setup, |_, flight| flight.eta <= last))
    };
    shrinker.keep_first_failing(1, cut).map(drop)
}

/// A bug that counts bookings often needs all those between two flights, and none of those before.
pub(super) fn cut_early(shrinker: &mut Shrinker<'_>) -> Result<(), RunError> {
    let mut count = shrinker.best.setup.flights.len().next_power_of_two() / 2;
    while count > 0 {
        let cut = |best: &Case, _| {
            Some(keeping(&best.setup, |index, flight| index >= count || is_concerned(best, flight)))
        };
        shrinker.keep_first_failing(1, cut)?;
        count /= 2;
    }
    Ok(())
}

fn is_concerned(case: &Case, flight: &Flight) -> bool {
    case.failure.flights.contains(&flight.name)
}

/// Takes out all the flights of one trip at once, the commonest trips first.
pub(super) fn remove_trips(shrinker: &mut Shrinker<'_>) -> Result<(), RunError> {
    let mut counts = BTreeMap::new();
    for flight in &shrinker.best.setup.flights {
        *counts.entry((flight.origin, flight.destination)).or_insert(0) += 1;
    }
    let mut trips = Vec::from_iter(counts);
    trips.sort_by_key(|&(_, count)| Reverse(count));
    for (trip, _) in trips.into_iter().take(SAMPLED_PARTS) {
        let without = |best: &Case, _| {
            let stays =
                |flight: &Flight| (flight.origin, flight.destination) != trip || is_concerned(best, flight);
            Some(keeping(&best.setup, |_, flight| stays(flight)))
        };
        shrinker.keep_first_failing(1, without)?;
    }
    Ok(())
}

/// Changes all the flights at once. On the trip of one that is concerned, each counts where the bug is.
/// With one ETA, each contends with all the others.
pub(super) fn make_alike(shrinker: &mut Shrinker<'_>) -> Result<(), RunError> {
    let Case { setup, failure, .. } = &shrinker.best;
    let concerned = setup.flights.iter().find(|flight| failure.flights.contains(&flight.name));
    let Some(model) = concerned.or(setup.flights.last()).cloned() else { return Ok(()) };
    let first_eta = setup.flights[0].eta;
    let changes: [&(dyn Fn(&mut Flight) + Sync); 5] = [
        &|flight| flight.priority = 0,
        &|flight| flight.speed_mps = None,
        &|flight| {
            flight.origin = model.origin;
            flight.destination = model.destination;
        },
        &|flight| flight.eta = first_eta,
        &|flight| flight.eta = Time::from_secs(flight.eta.secs().ceil()),
    ];
    for change in changes {
        shrinker.try_change(|setup| setup.flights.iter_mut().for_each(change))?;
    }
    Ok(())
}

/// Tries the flights concerned alone, and then with ever more of those that asked at about the same time.
/// These runs are far shorter than the halves that delta debugging starts with.
pub(super) fn keep_nearest(shrinker: &mut Shrinker<'_>) -> Result<(), RunError> {
    let Case { setup, failure, .. } = &shrinker.best;
    let is_concerned = |index: &usize| failure.flights.contains(&setup.flights[*index].name);
    let concerned: Vec<usize> = (0..setup.flights.len()).filter(is_concerned).collect();
    let widths = setup.flights.len().max(1).ilog2() as usize;
    let near = |best: &Case, doublings: usize| {
        Some(keeping(&best.setup, |index, _| {
            concerned.iter().any(|&other| other.abs_diff(index) < 1 << doublings)
        }))
    };
    shrinker.keep_first_failing(if concerned.is_empty() { 0 } else { widths }, near).map(drop)
}

pub(super) fn remove(shrinker: &mut Shrinker<'_>) -> Result<(), RunError> {
    shrinker.minimise_list(
        |setup| setup.flights.len(),
        |setup, part| keeping(setup, |index, _| !part.contains(&index)),
    )
}

fn with_flight(setup: &Setup, index: usize, flight: Flight) -> Setup {
    changed(setup, |setup| {
        setup.flights[index] = flight;
        setup.flights.sort_by_key(|flight| flight.eta);
    })
}

/// Plainer versions of one flight: with no speed or priority of its own, a rounder ETA, or a shorter trip.
fn plainer(best: &Case, index: usize) -> Vec<Flight> {
    let flight = &best.setup.flights[index];
    let route = best.records.get(index).map_or(&[][..], |record| &record.route);
    let on_the_way = route.get(1..route.len().saturating_sub(1)).unwrap_or_default();
    let mut plainer =
        vec![Flight { speed_mps: None, ..flight.clone() }, Flight { priority: 0, ..flight.clone() }];
    let etas = rounder(flight.eta.secs(), &[1.0, 0.1, 0.01]).into_iter().map(Time::from_secs);
    plainer.extend(etas.map(|eta| Flight { eta, ..flight.clone() }));
    // A diversion's route may be longer than the one asked for, and so no guide to a shorter trip.
    if best.records.get(index).is_some_and(|record| record.reroutes == 0) {
        plainer.extend(on_the_way.iter().map(|&node| Flight { destination: Some(node), ..flight.clone() }));
        plainer.extend(on_the_way.iter().rev().map(|&node| Flight { origin: Some(node), ..flight.clone() }));
    }
    plainer.retain(|other| other != flight && other.origin != other.destination);
    plainer
}

pub(super) fn simplify(shrinker: &mut Shrinker<'_>) -> Result<(), RunError> {
    const MOST_CHANGES: usize = 6;
    if shrinker.is_long() {
        return Ok(());
    }
    for index in 0..shrinker.best.setup.flights.len() {
        for _ in 0..MOST_CHANGES {
            let choices = plainer(&shrinker.best, index);
            let candidate =
                |best: &Case, choice: usize| Some(with_flight(&best.setup, index, choices[choice].clone()));
            if shrinker.keep_first_failing(choices.len(), candidate)?.is_none() {
                break;
            }
        }
    }
    Ok(())
}

fn below(random: &mut Stream, count: usize) -> usize {
    random.random_range(0..count.max(1) as u32) as usize
}

/// Makes one flight contend more directly with another, or changes the run's luck.
fn nudge(setup: &mut Setup, random: &mut Stream) {
    let count = setup.flights.len();
    let fleet_mps = setup.scenario.fleet.speed_mps;
    let other = setup.flights[below(random, count)].clone();
    let gap = Span::from_secs([0.0, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0][below(random, 8)]);
    let flight = &mut setup.flights[below(random, count)];
    match below(random, 8) {
        0 | 1 => {
            flight.origin = other.origin;
            flight.destination = other.destination;
        }
        2 => flight.eta = other.eta + gap,
        3 => flight.eta = (flight.eta + gap * [-1, 1][below(random, 2)]).max(Time::ZERO),
        4 | 5 => flight.speed_mps = Some((fleet_mps * [0.25, 0.5, 2.0][below(random, 3)]).clamp(0.1, 100.0)),
        6 => flight.router = Some(below(random, setup.scenario.router.count as usize) as u32),
        _ => setup.scenario.seed = below(random, 1000) as u64,
    }
    setup.flights.sort_by_key(|flight| flight.eta);
}

/// Makes one link fault last longer, so that it may do the work of several.
fn stretch(setup: &mut Setup, random: &mut Stream) {
    let index = below(random, setup.scenario.faults.len());
    let Some(fault) = setup.scenario.faults.get_mut(index).filter(|fault| fault.message.is_some()) else {
        return;
    };
    let secs = [0.5, 1.0, 2.0, 3.0, 5.0, 10.0][below(random, 6)];
    let asks_s = setup.flights[0].eta.secs() - setup.scenario.demand.lead_s;
    match below(random, 3) {
        0 => {
            fault.nth = None;
            fault.at_s = None;
            fault.for_s = Some(asks_s.max(0.0).ceil() + secs);
        }
        1 => fault.nth = Some(1),
        _ if fault.kind == FaultKind::Duplicate => fault.delay_ms = Some(secs * 1e3),
        _ => {
            fault.kind = FaultKind::Delay;
            fault.nth = None;
            fault.delay_ms = Some(secs * 1e3);
        }
    }
}

/// Drops one flight for certain, and a random share of those that the failure does not name.
fn without_random_flights(best: &Case, random: &mut Stream) -> Setup {
    let count = best.setup.flights.len();
    let dropped = below(random, count);
    let share = below(random, count.min(LONG));
    let draws: Vec<_> = (0..count).map(|_| below(random, count)).collect();
    keeping(&best.setup, |index, flight| {
        index != dropped && (draws[index] <= share || is_concerned(best, flight))
    })
}

/// Drops at least one fault, and more often few than many.
fn without_random_faults(setup: &Setup, random: &mut Stream) -> Setup {
    let mut setup = setup.clone();
    let faults = &mut setup.scenario.faults;
    let dropped = 1 + below(random, faults.len() - 1).min(below(random, faults.len() - 1));
    for _ in 0..dropped {
        faults.remove(below(random, faults.len()));
    }
    setup
}

/// A flight is often needed only to delay another into a conflict, and a fault to shift a message in time.
/// This drops some, and looks at random for a way in which the rest fail without them.
pub(super) fn shake(shrinker: &mut Shrinker<'_>) -> Result<bool, RunError> {
    let Size { flights, faults, .. } = Size::of(&shrinker.best.setup);
    if flights == 0 || flights <= FEW_FLIGHTS && faults <= FEW_FAULTS {
        return Ok(false);
    }
    let shaken = |best: &Case, shake: usize| {
        let random = &mut stream(shake as u64, "shake", (flights + faults) as u64);
        let mut setup = if flights > FEW_FLIGHTS && (faults <= FEW_FAULTS || shake.is_multiple_of(2)) {
            without_random_flights(best, random)
        } else {
            without_random_faults(&best.setup, random)
        };
        if setup.flights.is_empty() {
            return None;
        }
        for _ in 0..below(random, 4) {
            nudge(&mut setup, random);
        }
        for _ in 0..below(random, 3) {
            stretch(&mut setup, random);
        }
        Some(setup)
    };
    Ok(shrinker.keep_first_failing(shrinker.affordable(SHAKES), shaken)?.is_some())
}

/// With one router, no flight need name it.
pub(super) fn unpin_routers(setup: &mut Setup) {
    if setup.scenario.router.count == 1 {
        setup.flights.iter_mut().for_each(|flight| flight.router = None);
    }
}
