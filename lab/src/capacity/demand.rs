//! A scenario's own trips, at another rate. For one seed, every rate has the same trips in the same order.

use std::collections::BTreeSet;

use rand::RngExt;
use rand::seq::SliceRandom;
use unet_protocol::{Span, stream};
use unet_sim::scenario::limits::LATEST_S;
use unet_sim::scenario::{DemandSettings, Source};
use unet_sim::{Flight, Setup};

use crate::context::Context;
use crate::error::{Error, Result};
use crate::load::{self, Loaded};

/// A queue needs about this many requests to show.
const LEAST_FLIGHTS: usize = 2000;
/// With fewer, a run has no middle to measure.
const FEWEST_ALLOWED: usize = 20;

pub(super) struct Demand<'a> {
    source: &'a Source,
    base: &'a Setup,
    /// The scenario's requests that can be put to a router, if it lists them rather than drawing them.
    listed: Option<Vec<&'a Flight>>,
    /// How many requests each run has.
    pub flights: usize,
}

fn is_listed(settings: &DemandSettings) -> bool {
    settings.file.is_some() || !settings.requests.is_empty()
}

/// Loads the scenario. A run would warn that `demand.flights` does nothing to listed requests, but here it
/// says how many to make of them.
pub(super) fn load(source: &Source, context: &Context) -> Result<Loaded> {
    let mut scenario = source.scenario()?;
    if is_listed(&scenario.demand) && scenario.demand.flights.take().is_some() {
        return load::load(&source.clone().with_scenario(&scenario)?, context);
    }
    load::load(source, context)
}

impl<'a> Demand<'a> {
    pub fn new(source: &'a Source, base: &'a Setup) -> Result<Self> {
        let settings = source.scenario()?.demand;
        let usable = base.flights.iter().filter(|flight| flight.refused.is_none());
        let listed = is_listed(&settings).then(|| usable.collect::<Vec<_>>());
        if listed.as_ref().is_some_and(Vec::is_empty) {
            let error = Error::new(format!("{}: it has no request that could be flown", base.title));
            return Err(error.hint("`unet check` says why each is refused"));
        }
        let is_set = base.overrides.iter().any(|assignment| assignment.starts_with("demand.flights="));
        let flights = match settings.flights {
            Some(flights) if is_set => flights as usize,
            _ => base.flights.len().max(LEAST_FLIGHTS),
        };
        if flights < FEWEST_ALLOWED {
            let error =
                Error::new(format!("--set demand.flights={flights}: that is too few to show a queue"));
            return Err(error.hint(format!("give at least {FEWEST_ALLOWED}, or leave it out")));
        }
        Ok(Self { source, base, listed, flights })
    }

    pub fn is_listed(&self) -> bool {
        self.listed.is_some()
    }

    /// The scenario's own mean rate, where that is known.
    pub fn own_rate_per_s(&self) -> Option<f64> {
        let [first, .., last] = &self.base.flights[..] else { return None };
        let span_s = (last.eta - first.eta).secs();
        (span_s > 0.0).then(|| (self.base.flights.len() - 1) as f64 / span_s)
    }

    /// At a lower rate, the last request might come after the latest time that a run can have.
    pub fn lowest_rate_per_s(&self) -> f64 {
        4.0 * self.flights as f64 / LATEST_S
    }

    pub fn at(&self, rate_per_s: f64, seed: u64) -> Result<Setup> {
        let Some(listed) = &self.listed else {
            let mut source = self.source.clone().with_seed(seed);
            source.set(&format!("demand.flights={}", self.flights))?;
            source.set(&format!("demand.rate_per_s={rate_per_s}"))?;
            return Ok(source.resolve()?.setup);
        };
        let mut setup = self.base.clone();
        setup.scenario.seed = seed;
        setup.flights = repeated(listed, self.flights, rate_per_s, seed);
        Ok(setup)
    }
}

/// The listed trips in a random order, again and again, as a Poisson process from the first one's ETA.
fn repeated(listed: &[&Flight], count: usize, rate_per_s: f64, seed: u64) -> Vec<Flight> {
    let mut order = stream(seed, "capacity-trips", 0);
    let mut times = stream(seed, "capacity-times", 0);
    let mut names = BTreeSet::new();
    let mut eta = listed[0].eta;
    let mut flights = Vec::with_capacity(count);
    while flights.len() < count {
        let mut round = listed.to_vec();
        round.shuffle(&mut order);
        round.truncate(count - flights.len());
        for &trip in &round {
            eta += Span::from_secs(-libm::log(1.0 - times.random::<f64>()) / rate_per_s);
            // A trip keeps its name the first time, so that a fault aimed at it still finds it.
            let mut name = trip.name.clone();
            while !names.insert(name.clone()) {
                name += &format!("#{}", flights.len() + 1);
            }
            flights.push(Flight { name, eta, ..trip.clone() });
        }
    }
    flights
}
