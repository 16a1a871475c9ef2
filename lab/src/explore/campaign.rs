//! An exploration as a campaign, which can be resumed and sharded.

use std::num::NonZero;

use serde::{Deserialize, Serialize};
use unet_sim::Setup;

use super::family::FAMILY_RUNS;
use super::{Coverage, Explorer, Figures, Scope, Trial};
use crate::campaign::{self, Campaign, Execution, Finished};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::runner::Runner;
use crate::shrink::{Case, Handover, Minimal};

/// How far to look for a plainer instance of a failure.
const FURTHER_RUNS: u64 = 2000;

#[derive(Serialize, Deserialize)]
pub struct Exploration {
    pub scenario: String,
    pub protocol: String,
    pub seed: u64,
    runs: u64,
    pub scope: Scope,
    fingerprint: String,
    /// All that could be reached, each with a count of 0.
    reachable: Coverage,
    /// The protocol's messages for one flight, alone and with no fault.
    #[serde(default)]
    pub calm_messages: Option<u64>,
    /// `None` in release 0.1.0, whose runs were independent.
    #[serde(default)]
    family_runs: Option<NonZero<u64>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub map_warnings: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Record {
    pub trial: Trial,
    /// What was explored. Kept only with a failure, so that it can be shrunk after a merge.
    setup: Option<Box<Setup>>,
}

/// What an exploration's runs came to.
pub struct Findings {
    pub coverage: Coverage,
    /// `None` if no run failed.
    pub minimal: Option<Minimal>,
}

impl Record {
    /// The figures of all these runs together.
    pub fn figures(records: &[Self]) -> Figures {
        let mut figures = Figures::default();
        for record in records {
            figures.add(&record.trial.figures);
        }
        figures
    }
}

/// Runs variations of a setup, until one fails or `runs` have held.
pub fn explore(
    setup: Setup,
    scope: Scope,
    runs: u64,
    execution: &Execution,
    context: &Context,
) -> Result<Finished<Exploration>> {
    let setup = setup.without_folders();
    let runner = Runner::of(context);
    let surveying = context.monitor.begin("getting to know the protocol");
    let explorer = Explorer::new(&runner, &setup, &scope)?;
    drop(surveying);
    for warning in &explorer.warnings {
        context.warn(warning);
    }
    let exploration = Exploration {
        scenario: setup.title.clone(),
        protocol: setup.scenario.router.protocol.clone(),
        seed: setup.scenario.seed,
        runs,
        scope,
        fingerprint: campaign::fingerprint(&setup),
        reachable: explorer.coverage(),
        calm_messages: explorer.calm_messages.map(|calm| calm.all),
        family_runs: NonZero::new(FAMILY_RUNS),
        map_warnings: setup.map_warnings.clone(),
    };
    campaign::run(exploration, execution, context, |run, _| {
        let trial = explorer.trial(run)?;
        let setup = trial.failure.is_some().then(|| Box::new(setup.clone()));
        Ok(Record { trial, setup })
    })
}

impl Campaign for Exploration {
    const COMMAND: &'static str = "explore";
    type Record = Record;

    fn runs(&self) -> u64 {
        self.runs
    }

    fn held(record: &Record) -> bool {
        record.trial.failure.is_none()
    }

    fn stops_early(&self) -> bool {
        true
    }

    fn batch(&self) -> u64 {
        self.family_runs.map_or(1, NonZero::get)
    }
}

impl Exploration {
    /// Adds up what the runs reached, and shrinks the last if it failed.
    pub fn findings(
        &self,
        records: &[Record],
        handover: &Handover<'_>,
        context: &Context,
    ) -> Result<Findings> {
        let mut coverage = self.reachable.clone();
        for record in records {
            coverage.add(&record.trial.reached);
        }
        let minimal = match records.last() {
            Some(Record { trial, setup: Some(setup) }) => {
                Some(self.shrink(setup, trial, records.len() as u64 - 1, handover, context)?)
            }
            _ => None,
        };
        Ok(Findings { coverage, minimal })
    }

    fn shrink(
        &self,
        setup: &Setup,
        trial: &Trial,
        run: u64,
        handover: &Handover<'_>,
        context: &Context,
    ) -> Result<Minimal> {
        let runner = Runner::of(context);
        // Getting to know the protocol takes a dozen runs, for which the failure must not wait.
        let explorer = || Explorer::new(&runner, setup, &self.scope);
        let failed = match &trial.failed {
            Some(failed) => Setup::clone(failed),
            None => explorer()?.plain(run),
        };
        let failure = trial.failure.clone().ok_or_else(|| Error::new("a stored run has lost its failure"))?;
        let found = Case::as_found(failed, failure);
        handover.save(&format!("run {}", run + 1), &found, context)?;
        if found.failure.is_nondeterminism() {
            return Ok(found.unshrunk(&runner)?);
        }
        let effort = handover.begin(&found, context);
        let case = Case::of(&runner, &found.setup)?.ok_or_else(|| {
            Error::new("a run failed once, and held when it was made again").hint(
                "a protocol must not read the real time, unseeded random numbers \
                 or state shared between runs",
            )
        })?;
        Ok(explorer()?.minimal(case, run, self.runs.min(FURTHER_RUNS), &effort)?)
    }
}
