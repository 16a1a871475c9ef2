//! Campaigns: many numbered runs, spread over cores and machines, and stored as they finish.
//!
//! A command describes its campaign as a [`Campaign`], flattens [`CampaignArgs`] into its arguments, and calls
//! [`run`]. `unet merge` needs one more line, in `commands/merge.rs`.

mod airspaces;
mod journal;
mod manifest;
pub mod merge;
mod runner;
mod shard;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use clap::builder::RangedU64ValueParser;
use serde::Serialize;
use serde::de::DeserializeOwned;
use unet_sim::Setup;

pub use self::airspaces::Airspaces;
pub use self::runner::run;
use self::shard::Shard;
use crate::commands::Verdict;
use crate::context::Context;
use crate::error::Result;

#[derive(Clone, Debug, clap::Args)]
pub struct CampaignArgs {
    /// The folder for the results. Each run is stored there as it ends, and the same command resumes
    #[arg(long, value_name = "DIR", default_value = "out")]
    pub out: PathBuf,
    /// How many runs at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=4096))]
    pub jobs: Option<usize>,
    /// Do only the I-th of N shares of the runs, counting from 1. `unet merge` joins them
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Shard>,
    /// Discard the runs that the folder holds, and start again
    #[arg(long)]
    pub fresh: bool,
}

/// What is to be run. It is stored as JSON, and two campaigns are the same if their JSON is.
///
/// It therefore holds all that decides the results (see [`fingerprint`]) and no path. It also holds all that
/// [`Campaign::conclude`] needs, since `unet merge` has nothing else.
pub trait Campaign: Serialize + DeserializeOwned + Sync {
    /// The subcommand.
    const COMMAND: &'static str;
    /// What is kept of one run. It must follow from the campaign and the run's number alone.
    type Record: Serialize + DeserializeOwned + Send;

    /// Runs are numbered from 0.
    fn runs(&self) -> u64;

    /// Whether every checked property held in this run.
    fn held(record: &Self::Record) -> bool;

    /// Whether the campaign ends with the lowest-numbered run that did not hold.
    fn stops_early(&self) -> bool {
        false
    }

    /// Whether [`Campaign::conclude`] may write a file of this name. `--fresh` removes those.
    fn writes(name: &str) -> bool;

    /// Writes and prints the results. `records[n]` is run `n`; after an early stop, the last is the one that failed.
    /// A shard does not conclude.
    fn conclude(&self, records: &[Self::Record], out: &Path, context: &Context) -> Result<Verdict>;
}

/// A hash of all that a setup's run follows from, the content of its map and requests included.
pub fn fingerprint(setup: &Setup) -> String {
    let json =
        serde_json::to_vec(&setup.clone().without_folders()).expect("a setup's maps have text for keys");
    format!("{:032x}", xxhash_rust::xxh3::xxh3_128(&json))
}

/// The number of runs that count: all of them, or up to the first failure of a campaign that stops early.
fn wanted<C: Campaign>(campaign: &C, records: &BTreeMap<u64, C::Record>) -> u64 {
    let failed = records.iter().find(|(_, record)| campaign.stops_early() && !C::held(record));
    failed.map_or(u64::MAX, |(run, _)| run.saturating_add(1)).min(campaign.runs())
}
