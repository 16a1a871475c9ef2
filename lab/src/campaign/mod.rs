//! Campaigns: many numbered runs, spread over cores and machines, and stored as they finish.
//!
//! A kind of campaign implements [`Campaign`] and calls [`run`]. `unet merge` needs one more line, in
//! `bin/commands/merge.rs`.

mod execute;
mod growth;
mod journal;
mod manifest;
mod merge;
mod shard;
mod store;

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Serialize;
use serde::de::DeserializeOwned;
use unet_sim::Setup;

pub use self::execute::{Execution, run};
use self::journal::Journal;
pub use self::merge::Shards;
pub use self::shard::Shard;
pub use self::store::Store;

/// What is to be run. It is stored as JSON, and two campaigns are the same if their JSON is.
///
/// It therefore holds all that decides the results (see [`fingerprint`]) and no path. It also holds all that
/// is needed to report on its records, since a merge has nothing else.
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

    /// How many consecutive runs go to one shard and one core, which does them in order.
    /// It is for runs that are quicker to do when those just before them are known.
    fn batch(&self) -> u64 {
        1
    }

    /// If this campaign has all the runs of an `earlier` one, the number that each of them has here.
    /// It goes by what is asked for, and does not say that the two have the same inputs.
    fn places_of(&self, _earlier: &Self) -> Option<Vec<u64>> {
        None
    }
}

/// What [`run`] came to.
pub enum Finished<C: Campaign> {
    Whole(Complete<C>),
    Shard(ShardTally),
}

/// A campaign with all its runs. No other process can work in its folder until this is dropped.
pub struct Complete<C: Campaign> {
    pub campaign: C,
    /// `records[n]` is run `n`. After an early stop, the last is the one that failed.
    pub records: Vec<C::Record>,
    pub folder: PathBuf,
    _lock: Journal,
}

impl<C: Campaign> Complete<C> {
    /// Whether every checked property held in every run.
    pub fn held(&self) -> bool {
        self.records.iter().all(C::held)
    }
}

/// One shard's runs, which are stored and wait for a merge.
pub struct ShardTally {
    pub shard: Shard,
    pub folder: PathBuf,
    pub runs: usize,
    pub violated: usize,
}

/// A hash of all that a setup's run follows from, the content of its map and requests included.
pub fn fingerprint(setup: &Setup) -> String {
    let setup = Setup { overrides: Vec::new(), ..setup.clone() }.without_folders();
    let json = serde_json::to_vec(&setup).expect("a setup's maps have text for keys");
    format!("{:032x}", xxhash_rust::xxh3::xxh3_128(&json))
}

/// The number of runs that count: all of them, or up to the first failure of a campaign that stops early.
fn wanted<C: Campaign>(campaign: &C, records: &BTreeMap<u64, C::Record>) -> u64 {
    if campaign.stops_early()
        && let Some((failed, _)) = records.iter().find(|(_, record)| !C::held(record))
    {
        return failed.saturating_add(1).min(campaign.runs());
    }
    campaign.runs()
}
