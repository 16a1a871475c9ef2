//! Looking for a protocol's bugs in many seeded variations of a scenario.
//!
//! The `sampler` draws a variation in one of the `styles`, from the tables of `dimensions`. Its run is
//! watched for new `behaviour` and for `leads`. Its `family` then draws the next: another sample, one of the
//! `mutations` of an earlier run, or one of the `follow_ups`. A run is a pure function of the scenario and
//! its number.

mod behaviour;
mod campaign;
mod conditions;
mod coverage;
mod determinism;
mod dimensions;
mod envelope;
mod family;
mod faults;
mod figures;
mod follow_ups;
mod leads;
mod limits;
mod mutations;
mod networks;
mod operators;
mod options;
mod sampler;
mod sequences;
mod styles;
mod survey;
#[cfg(test)]
mod tests;
mod traffic;
mod variation;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};

use self::behaviour::Behaviour;
pub use self::campaign::{Exploration, Findings, Record, explore};
pub use self::coverage::{Coverage, Reached};
use self::determinism::Recording;
pub use self::determinism::{RECORD_COMMAND, Repeat, record_events};
use self::envelope::{bring_inside, drop_faults};
pub use self::family::FIRST_ENDURANCE_RUN;
use self::family::{FAMILY_RUNS, Familiarity, Family};
pub use self::figures::Figures;
use self::figures::StoreGauge;
use self::leads::LeadFinder;
use self::limits::CalmMessages;
use self::sampler::{Candidate, Ground, Sampler};
use self::styles::PLAIN;
use self::survey::Survey;
use crate::runner::{Failure, RunResult, Runner};
use crate::shrink::{Case, Effort, Minimal, Size};
use unet_sim::scenario::KeyError;
use unet_sim::{RunError, Setup};

/// Runs made beforehand to see which messages go to whom, and what is usual.
const PILOTS: u64 = 12;
/// With no more flights and no more faults than this, a story is easy to follow.
const SMALL: usize = 4;
const OTHER_FAILURES: usize = 8;

/// How far the variations may go.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Scope {
    /// Also try faults under which separation is not guaranteed.
    pub outside_envelope: bool,
    /// Scenario keys that are not varied.
    pub pinned: Vec<String>,
}

/// What one run came to.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Trial {
    /// The first thing that went wrong.
    pub failure: Option<Failure>,
    pub reached: Reached,
    /// Empty in a run of release 0.1.0.
    #[serde(default)]
    pub figures: Figures,
    /// The variation, if it failed. Release 0.1.0 did not keep it, and made only plain ones.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub failed: Option<Box<Setup>>,
}

pub struct Explorer<'a> {
    runner: &'a Runner,
    sampler: Sampler<'a>,
    /// That of the pilot runs.
    familiarity: Familiarity,
    /// The families that are under way, by the number of the run that each is ready for.
    families: Mutex<BTreeMap<u64, Family>>,
    /// `None` if a flight aborts even alone and with no fault.
    calm_messages: Option<CalmMessages>,
    /// What of the scenario was left out, and why.
    pub warnings: Vec<String>,
}

/// A run, and all that was seen of it.
struct Observed {
    result: RunResult,
    reached: Reached,
    behaviour: Behaviour,
    leads: LeadFinder,
    stores: StoreGauge,
    recording: Recording,
}

impl<'a> Explorer<'a> {
    pub fn new(runner: &'a Runner, setup: &Setup, scope: &Scope) -> Result<Self, RunError> {
        let mut base = setup.clone();
        let mut warnings =
            drop_faults(&mut base.scenario, "it names a flight", |fault| fault.flights().next().is_some());
        if !scope.outside_envelope {
            warnings.extend(bring_inside(&mut base.scenario)?);
        }
        let air = runner.airspace(&base)?;
        unet_sim::validate(setup, &air, &runner.protocols)?;
        let kinds = runner.protocols.get(&base.scenario.router.protocol).and_then(|factory| factory.kinds());
        let mut survey = Survey::new(air.graph(), kinds.unwrap_or_default());
        if survey.borders.is_empty() {
            return Err(KeyError::new("network", "it has no edge to fly").into());
        }
        let own = Ground { base, air, survey: survey.clone() };
        let mut sampler = Sampler { runner, scope: scope.clone(), own };
        let mut familiarity = Familiarity::new();
        let mut pilots: Vec<_> = (0..PILOTS).map(|pilot| sampler.sample(u64::MAX - pilot, &PLAIN)).collect();
        for pilot in &mut pilots {
            // Any limit ends a storm of messages. The pilots' verdicts do not count.
            limits::impose(pilot, None);
            let mut behaviour = Behaviour::new(&pilot.setup, &pilot.air);
            runner.fly(&pilot.setup, &mut [&mut survey, &mut behaviour])?;
            for transition in behaviour.transitions.into_keys() {
                *familiarity.entry(transition).or_default() += 1;
            }
        }
        sampler.own.survey = survey;
        let calm_messages = CalmMessages::of(runner, &pilots[0].setup, 0, 0.0)?;
        Ok(Self { runner, sampler, familiarity, families: Mutex::default(), calm_messages, warnings })
    }

    /// The plain sample with this number: a small run, which takes no other run to draw.
    pub fn plain(&self, run: u64) -> Setup {
        self.sampler.sample(run, &PLAIN).setup
    }

    fn families(&self) -> MutexGuard<'_, BTreeMap<u64, Family>> {
        self.families.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes the run with this number. Unless the one before it was just made, that takes making the earlier
    /// runs of its family again.
    pub fn trial(&self, run: u64) -> Result<Trial, RunError> {
        let ready = self.families().remove(&run);
        let mut family = ready.unwrap_or_else(|| Family::of(run, self.familiarity.clone()));
        while family.next < run {
            self.next_trial(&mut family)?;
        }
        let trial = self.next_trial(&mut family)?;
        if !family.next.is_multiple_of(FAMILY_RUNS) {
            self.families().insert(family.next, family);
        }
        Ok(trial)
    }

    fn next_trial(&self, family: &mut Family) -> Result<Trial, RunError> {
        let run = family.next;
        let mut candidate = family.draw(&self.sampler);
        let Observed { result, reached, behaviour, leads, stores, recording } = self.fly(&mut candidate)?;
        let mut figures = result.summary.as_ref().map(Figures::of).unwrap_or_default();
        figures.store_bytes = stores.peak_bytes;
        figures.growth_runs = candidate.setup.scenario.checks.store_growth_bytes.is_some().into();
        let mut failure = result.failures.first().cloned();
        let is_program = determinism::is_program(self.runner, &candidate.setup);
        if let Some(wanted) = Repeat::due(run, &result, is_program) {
            let (way, difference) =
                determinism::repeat(self.runner, &candidate.setup, (&recording, &result), wanted, run == 0)?;
            figures.repeated.insert(way, 1);
            // A failure that does not come again cannot be shown, and its first cause is the difference.
            failure = difference.or(failure);
        }
        let failed = failure.is_some().then(|| Box::new(candidate.setup.clone()));
        if failure.is_none() {
            family.learn(candidate, behaviour, leads.leads());
        }
        Ok(Trial { failure, reached, figures, failed })
    }

    /// Gives the candidate its limits, and flies it.
    fn fly(&self, candidate: &mut Candidate) -> Result<Observed, RunError> {
        limits::impose(candidate, self.calm_messages);
        let users = &self.sampler.own.base.scenario.checks;
        loop {
            let observed = self.observe(candidate)?;
            match limits::fairer_limits(self.runner, &candidate.setup, &observed.result, users)? {
                Some(checks) => candidate.setup.scenario.checks = checks,
                None => return Ok(observed),
            }
        }
    }

    fn observe(&self, Candidate { setup, air, varied, .. }: &Candidate) -> Result<Observed, RunError> {
        let mut reached = Reached { varied: varied.clone(), ..Reached::default() };
        let mut behaviour = Behaviour::new(setup, air);
        let mut leads = LeadFinder::new(setup, air);
        let mut stores = StoreGauge::default();
        let mut recording = Recording::default();
        let result = self
            .runner
            .fly(setup, &mut [&mut reached, &mut behaviour, &mut leads, &mut stores, &mut recording])?;
        Ok(Observed { result, reached, behaviour, leads, stores, recording })
    }

    /// Shrinks the run with this number. Some failures come about in so tangled a way that they stay large,
    /// so then the next few of the same property, among `more` further plain samples, are shrunk too and the
    /// smallest is given.
    pub fn minimal(&self, case: Case, run: u64, more: u64, effort: &Effort) -> Result<Minimal, RunError> {
        let mut best = case.shrink(self.runner, effort)?;
        // A failure that stays long most likely needs to be.
        let more = if Size::of(&best.setup).is_long() { more / 10 } else { more };
        let mut later_runs = run + 1..run + 1 + more;
        for _ in 0..OTHER_FAILURES {
            let Size { flights, faults, .. } = Size::of(&best.setup);
            if flights.max(faults) <= SMALL || best.stop.is_some() {
                break;
            }
            match self.next_short_failure(&best, &mut later_runs, effort) {
                Ok(Some(other)) => {
                    let other = other.shrink(self.runner, effort)?;
                    best.stop = other.stop;
                    if complexity(&other) < complexity(&best) {
                        best = other;
                    }
                }
                Ok(None) => break,
                Err(RunError::Cancelled) => best.stop = Some(effort.stop()),
                Err(error) => return Err(error),
            }
        }
        Ok(best)
    }

    /// Takes runs from `runs`, up to the first short one that fails as `best` does.
    fn next_short_failure(
        &self,
        best: &Minimal,
        runs: &mut Range<u64>,
        effort: &Effort,
    ) -> Result<Option<Case>, RunError> {
        for run in runs {
            if effort.is_spent() {
                return Err(RunError::Cancelled);
            }
            let setup = self.plain(run);
            if Size::of(&setup).is_long() {
                continue;
            }
            effort.show(1, Size::of(&best.setup));
            let case = Case::of(self.runner, &setup)?;
            if case.as_ref().is_some_and(|case| case.failure.is_like(&best.failure)) {
                return Ok(case);
            }
        }
        Ok(None)
    }

    /// The coverage of no runs, to add the trials to.
    pub fn coverage(&self) -> Coverage {
        Coverage::new(&self.sampler.own.survey.kinds, self.sampler.variable().into_iter())
    }
}

/// Orders minimal runs by how hard their stories are to follow.
fn complexity(minimal: &Minimal) -> (usize, usize) {
    let Size { flights, faults, .. } = Size::of(&minimal.setup);
    (flights.max(faults), flights + faults)
}
