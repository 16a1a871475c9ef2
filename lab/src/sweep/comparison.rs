//! Protocols side by side, on the same demand and faults.

use serde::{Deserialize, Serialize};

use super::metrics::{Metric, Record};
use super::statistics::{Estimate, are_rare};
use super::{Combination, Design, Factor, Sweep};
use crate::campaign::{Campaign, Execution, Finished};
use crate::context::Context;
use crate::error::{Error, Result};

pub const KEY: &str = "router.protocol";

/// A sweep whose last factor is the protocol.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub struct Comparison(pub Sweep);

/// Sweeps the design with each protocol. The first is the baseline. None stands for all but the broken ones.
pub fn compare(
    mut design: Design,
    protocols: &[String],
    execution: &Execution,
    context: &Context,
) -> Result<Finished<Comparison>> {
    let mut names: Vec<&str> = protocols.iter().map(String::as_str).collect();
    if names.is_empty() {
        names = context.protocols.names().filter(|name| !name.starts_with("broken/")).collect();
    }
    let values: Vec<String> = names.iter().map(|name| name.trim().to_owned()).collect();
    if values.iter().any(String::is_empty) {
        return Err(Error::new("--protocols: a name is empty").hint("`unet protocols` lists them"));
    }
    design.factors.push(Factor { key: KEY.into(), values });
    super::run_as(Comparison, &design, execution, context)
}

pub fn protocol<'a>(combination: &Combination<'a>) -> &'a str {
    combination.values.last().copied().unwrap_or_default()
}

/// A metric less the baseline's, seed by seed. Pairing takes out the spread that the demand gives both.
/// Rare mishaps show too little spread to judge by, so their exact intervals count as well.
pub fn difference(
    combination: &Combination<'_>,
    baseline: &Combination<'_>,
    metric: &Metric,
) -> Option<Estimate> {
    let pairs = combination.records.iter().zip(baseline.records);
    let differences = pairs.filter_map(|(ours, theirs)| Some(metric.of(ours)? - metric.of(theirs)?));
    let paired = Estimate::of(&differences.collect::<Vec<_>>())?;
    let is_rare = |side: &Combination<'_>| are_rare(&side.sample(metric));
    if !(metric.counts_mishaps() && is_rare(combination) && is_rare(baseline)) {
        return Some(paired);
    }
    Some(paired.holding(combination.estimate(metric)?.less(baseline.estimate(metric)?)))
}

impl AsRef<Sweep> for Comparison {
    fn as_ref(&self) -> &Sweep {
        &self.0
    }
}

impl Comparison {
    /// The combinations that differ only in their protocol. Each group starts with its baseline.
    pub fn groups<'a, 'b>(&self, combinations: &'a [Combination<'b>]) -> Vec<&'a [Combination<'b>]> {
        let protocols = self.0.factors.last().map_or(1, |factor| factor.values.len());
        combinations.chunks(protocols).collect()
    }
}

impl Campaign for Comparison {
    const COMMAND: &'static str = "compare";
    type Record = Record;

    fn runs(&self) -> u64 {
        self.0.runs()
    }

    fn held(record: &Record) -> bool {
        record.held()
    }

    fn places_of(&self, earlier: &Self) -> Option<Vec<u64>> {
        self.0.places_of(&earlier.0)
    }
}
