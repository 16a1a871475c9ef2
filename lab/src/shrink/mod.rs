//! Making a failing run as small as it can be while the same property still fails.
//!
//! Each pass offers simpler setups in a fixed order, and the first that still fails is kept.
//! So the result does not depend on how many are tried at once.

mod faults;
mod flights;
mod handover;
mod network;
mod settings;
mod story;
#[cfg(test)]
mod tests;

use std::fmt;
use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use unet_protocol::Time;

pub use self::handover::{Effort, FAILURE, Handover, Stop};
pub use self::story::Story;
use crate::runner::{Failure, Runner};
use crate::text::counted;
use unet_sim::faults::inside_envelope;
use unet_sim::scenario::Scenario;
use unet_sim::summary::{FlightRecord, Property};
use unet_sim::{Options, RunError, Setup};

/// Passes are repeated until a whole round changes nothing, which takes two or three.
const MOST_ROUNDS: usize = 12;
/// A run with more flights than this is long: it is too slow to try each of its parts in turn.
const LONG: usize = 40;
/// In a long run, this many of a list's parts are tried before they are all taken to be needed.
const SAMPLED_PARTS: usize = 10;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Size {
    pub flights: usize,
    /// Entries of the scenario's `faults`.
    pub faults: usize,
    pub routers: u32,
}

impl Size {
    pub fn of(setup: &Setup) -> Self {
        Self {
            flights: setup.flights.len(),
            faults: setup.scenario.faults.len(),
            routers: setup.scenario.router.count,
        }
    }

    pub fn is_long(self) -> bool {
        self.flights > LONG
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let flights = counted(self.flights, "flight");
        write!(f, "{flights}, {} and {}", counted(self.faults, "fault"), counted(self.routers, "router"))
    }
}

/// The smallest failing run that was found.
#[derive(Clone, Debug)]
pub struct Minimal {
    pub setup: Setup,
    pub failure: Failure,
    pub story: Story,
    /// The size of the run that it was shrunk from.
    pub original: Size,
    /// `None` if shrinking ran to its end. Only then is the result a function of the failing run.
    pub stop: Option<Stop>,
}

/// A setup that fails.
#[derive(Clone)]
pub struct Case {
    pub setup: Setup,
    pub failure: Failure,
    records: Vec<FlightRecord>,
}

impl Case {
    /// Flies a setup, and takes its first failure. `None` if it does not fail.
    pub fn of(runner: &Runner, setup: &Setup) -> Result<Option<Self>, RunError> {
        let result = runner.fly(setup, &mut [])?;
        let failure = result.failures.into_iter().next();
        Ok(failure.map(|failure| Self { setup: setup.clone(), failure, records: result.flights }))
    }

    /// For a failure that flying the setup once does not show.
    pub fn as_found(setup: Setup, failure: Failure) -> Self {
        Self { setup, failure, records: Vec::new() }
    }

    /// With its story, and as it is.
    pub fn unshrunk(self, runner: &Runner) -> Result<Minimal, RunError> {
        let Self { setup, failure, .. } = self;
        let story = Story::of(runner, &setup, &failure)?;
        Ok(Minimal { original: Size::of(&setup), setup, failure, story, stop: None })
    }

    /// Shrinks it while its property still fails, or while it still aborts in the same way.
    /// When the runner is cancelled or the time is up, this gives the smallest so far.
    pub fn shrink(self, runner: &Runner, effort: &Effort) -> Result<Minimal, RunError> {
        let original = Size::of(&self.setup);
        let inside = inside_envelope(&self.setup.scenario);
        let best = Self { setup: flights::with_own_routers(&self.setup), ..self };
        let mut shrinker = Shrinker { runner, effort, best, last_random: None, inside, changes: 0 };
        let stop = match shrinker.run() {
            Ok(()) => None,
            Err(RunError::Cancelled) => Some(effort.stop()),
            Err(error) => return Err(error),
        };
        let Self { mut setup, failure, .. } = faults::plainest(shrinker.best, shrinker.last_random);
        flights::unpin_routers(&mut setup);
        let story = Story::of(runner, &setup, &failure)?;
        Ok(Minimal { setup, failure, story, original, stop })
    }
}

/// Shrinks a run for as long as that takes. `None` if it does not fail.
pub fn shrink(runner: &Runner, setup: &Setup) -> Result<Option<Minimal>, RunError> {
    Case::of(runner, setup)?.map(|case| case.shrink(runner, &Effort::default())).transpose()
}

struct Shrinker<'a> {
    runner: &'a Runner,
    effort: &'a Effort,
    best: Case,
    /// The case as it was before its chances became a list of faults.
    last_random: Option<Case>,
    /// A failure inside the guaranteed envelope must not turn into a commonplace one outside it.
    inside: bool,
    changes: u64,
}

impl Shrinker<'_> {
    fn run(&mut self) -> Result<(), RunError> {
        flights::cut_late(self)?;
        for _ in 0..MOST_ROUNDS {
            let before = self.changes;
            self.round()?;
            if self.changes == before && !flights::shake(self)? {
                break;
            }
        }
        Ok(())
    }

    fn round(&mut self) -> Result<(), RunError> {
        flights::keep_nearest(self)?;
        if self.is_long() {
            self.shorten()?;
        }
        faults::make_explicit(self)?;
        flights::remove(self)?;
        network::crop(self)?;
        faults::remove(self)?;
        faults::merge(self)?;
        settings::remove_routers(self)?;
        settings::reset(self)?;
        settings::thin_lists(self)?;
        flights::simplify(self)?;
        faults::simplify(self)?;
        settings::start_sooner(self)
    }

    /// Among many flights, taking one out reshuffles the luck and the delays of all that follow.
    /// So a long run is first made calm and uniform, which takes few runs, and then cut in large pieces.
    fn shorten(&mut self) -> Result<(), RunError> {
        flights::cut_early(self)?;
        faults::remove(self)?;
        settings::reset(self)?;
        settings::remove_routers(self)?;
        flights::make_alike(self)?;
        flights::cut_late(self)?;
        flights::remove_trips(self)
    }

    fn is_long(&self) -> bool {
        Size::of(&self.best.setup).is_long()
    }

    /// How many candidates a search gets that has `most` in a short run: about as many flights flown in all.
    fn affordable(&self, most: usize) -> usize {
        const SHORT: usize = 12;
        (most * SHORT / self.best.setup.flights.len().max(SHORT)).max(SAMPLED_PARTS)
    }

    /// Whether the property fails at one moment, whatever the timeouts are and whatever comes later.
    /// The others are about waiting or about totals. A run that is cut short can hide those, or feign them.
    fn is_about_a_moment(&self) -> bool {
        use Property::{Care, Clearance, DoubleBooking, Separation};
        matches!(self.best.failure.property, None | Some(Separation | DoubleBooking | Care | Clearance))
    }

    /// The case, if this setup fails in the same way. One that is not valid does not.
    fn check_candidate(&self, setup: Setup) -> Result<Option<Case>, RunError> {
        if setup == self.best.setup || self.inside && !inside_envelope(&setup.scenario) {
            return Ok(None);
        }
        // With so short a lease a correct protocol fails too, and the scenario would be to blame.
        if is_lease_workable(&self.best.setup.scenario) && !is_lease_workable(&setup.scenario) {
            return Ok(None);
        }
        // Most candidates hold, and need not be flown to their end to show it.
        if let Some(horizon) = self.horizon()
            && self.fly(&setup, Some(horizon))?.is_none()
        {
            return Ok(None);
        }
        let failed = self.fly(&setup, None)?;
        Ok(failed.map(|(failure, records)| Case { setup, failure, records }))
    }

    /// The first failure of the property that is being kept, with the flights' records.
    fn fly(
        &self,
        setup: &Setup,
        until: Option<Time>,
    ) -> Result<Option<(Failure, Vec<FlightRecord>)>, RunError> {
        let result = match self.runner.fly_with(setup, Options { until, ..Options::default() }, &mut []) {
            Err(RunError::Key(_)) => return Ok(None),
            result => result?,
        };
        let failure = result.failures.into_iter().find(|failure| failure.is_like(&self.best.failure));
        Ok(failure.map(|failure| (failure, result.flights)))
    }

    /// A little after the failure. `None` for the properties that only a whole run can show.
    fn horizon(&self) -> Option<Time> {
        let Failure { property, time_s, .. } = self.best.failure;
        let slack_s = if property == Some(Property::DoubleBooking) { 15.0 } else { 60.0 };
        self.is_about_a_moment().then(|| Time::from_secs(time_s + slack_s))
    }

    /// Keeps the first of `count` candidates that still fails, and gives its number.
    fn keep_first_failing(
        &mut self,
        count: usize,
        candidate: impl Fn(&Case, usize) -> Option<Setup> + Sync,
    ) -> Result<Option<usize>, RunError> {
        let at_once = rayon::current_num_threads();
        for from in (0..count).step_by(at_once) {
            if self.effort.is_spent() {
                return Err(RunError::Cancelled);
            }
            let checked = |index| {
                let case = self.check_candidate(candidate(&self.best, index)?).transpose()?;
                Some(case.map(|case| (index, case)))
            };
            let batch = (from..count.min(from + at_once)).into_par_iter();
            self.effort.show(at_once.min(count - from), Size::of(&self.best.setup));
            if let Some((index, case)) = batch.find_map_first(checked).transpose()? {
                self.best = case;
                self.changes += 1;
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    /// Keeps this change if the run still fails.
    fn try_change(&mut self, change: impl Fn(&mut Setup) + Sync) -> Result<bool, RunError> {
        Ok(self.keep_first_failing(1, |best, _| Some(changed(&best.setup, &change)))?.is_some())
    }

    /// Delta debugging: takes halves, then quarters and so on out of a list, from its end.
    fn minimise_list(
        &mut self,
        length: fn(&Setup) -> usize,
        without: fn(&Setup, Range<usize>) -> Setup,
    ) -> Result<(), RunError> {
        let mut size = length(&self.best.setup).next_power_of_two();
        while size > 0 {
            let mut end = length(&self.best.setup);
            loop {
                let parts = end.div_ceil(size);
                let tries = if self.is_long() { parts.min(SAMPLED_PARTS) } else { parts };
                let part = move |index: usize| {
                    let part_end = end - index * parts / tries * size;
                    part_end.saturating_sub(size)..part_end
                };
                let candidate = |best: &Case, index| Some(without(&best.setup, part(index)));
                let Some(index) = self.keep_first_failing(tries, candidate)? else { break };
                end = part(index).start;
            }
            size /= 2;
        }
        Ok(())
    }
}

/// Whether a hold lasts for the round trip that commits it, with a hop to spare.
fn is_lease_workable(scenario: &Scenario) -> bool {
    let hop_s = unet_sim::slow_delay(&scenario.links).secs() + scenario.store.write_ms / 1e3;
    scenario.router.lease_s.is_none_or(|lease_s| lease_s >= 3.0 * hop_s)
}

fn changed(setup: &Setup, change: impl FnOnce(&mut Setup)) -> Setup {
    let mut setup = setup.clone();
    change(&mut setup);
    setup
}

/// Rounder numbers near `value`, the roundest first, if it is not as round already.
fn rounder(value: f64, steps: &[f64]) -> Vec<f64> {
    let is_multiple = |step: f64| ((value / step).round() * step - value).abs() < 1e-9;
    let coarser = steps.iter().take_while(|&&step| !is_multiple(step));
    let near = coarser.flat_map(|step| [(value / step).floor() * step, (value / step).ceil() * step]);
    near.map(|value| (value * 1e6).round() / 1e6 + 0.0).collect()
}
