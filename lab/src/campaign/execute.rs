//! Doing the runs that a folder does not hold yet.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;

use unet_sim::Options;

use super::journal::{self, Journal};
use super::manifest::Manifest;
use super::{Campaign, Complete, Finished, Shard, ShardTally, Store, wanted};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::text::counted;

/// How a campaign is carried out. None of this changes a run's result.
pub struct Execution {
    pub store: Store,
    /// How many runs at once. `None` is one for each core.
    pub jobs: Option<NonZero<usize>>,
    /// Do only this share of the runs.
    pub shard: Option<Shard>,
}

/// Does the campaign's runs, or one shard's.
///
/// `job` does the run of one number, with the options that it is given. Its error ends the campaign.
pub fn run<C: Campaign>(
    campaign: C,
    execution: &Execution,
    context: &Context,
    job: impl Fn(u64, &Options) -> Result<C::Record> + Sync,
) -> Result<Finished<C>> {
    let store = &execution.store;
    let shard = execution.shard.unwrap_or(Shard::WHOLE);
    let is_own = |run: u64| shard.owner(run, campaign.batch()) == shard;
    let jobs = execution.jobs.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZero::get);
    // Side by side, runs keep the cores busy, and one host is the fastest way to do each.
    let options = Options { hosts: Some(1), cancel: Some(context.cancel_flag()), ..Default::default() };
    let line_of = |run| journal::line(run, &job(run, &options)?);

    let (mut journal, lines) = store.open(&Manifest::new(&campaign, shard, context.build())?)?;
    let mut records = journal::results(&lines)?;
    let done = spot_check(store, &lines, wanted(&campaign, &records), context, line_of).and_then(|()| {
        let stored = records.keys().filter(|&&run| is_own(run)).count();
        let size = shard.size(campaign.runs(), campaign.batch());
        let task = context.monitor.begin_counted(stored as u64, size, "runs");
        run_missing(&campaign, shard, jobs, &mut journal, &mut records, line_of, || task.advance())
    });
    if context.is_cancelled() {
        let stored = format!("{} stored in {}", counted(records.len(), "run"), store.folder.display());
        return Err(Error::interrupted_with(stored).hint("the same command resumes"));
    }
    done?;

    records.split_off(&wanted(&campaign, &records));
    let folder = store.folder.clone();
    if execution.shard.is_none() {
        let records = records.into_values().collect();
        return Ok(Finished::Whole(Complete { campaign, records, folder, _lock: journal }));
    }
    records.retain(|&run, _| is_own(run));
    let violated = records.values().filter(|record| !C::held(record)).count();
    Ok(Finished::Shard(ShardTally { shard, folder, runs: records.len(), violated }))
}

/// Does the last stored run below `wanted` again. A program may depend on a file that its command does not
/// lead to.
fn spot_check(
    store: &Store,
    lines: &BTreeMap<u64, String>,
    wanted: u64,
    context: &Context,
    line_of: impl Fn(u64) -> Result<String>,
) -> Result<()> {
    let Some((&run, line)) = lines.range(..wanted).next_back() else { return Ok(()) };
    let stored = counted(lines.len(), "run");
    context.monitor.note(&format!("resuming: {} holds {stored}", store.folder.display()));
    let _checking = context.monitor.begin("checking a stored run");
    if line_of(run)? == *line {
        return Ok(());
    }
    let cause = format!("run {run} now comes out differently from the one stored: has its protocol changed?");
    Err(store.refusal(&cause))
}

/// Runs are handed out in order, and none below a failure is given up. So the lowest failure is always found,
/// however the threads are timed.
fn run_missing<C: Campaign>(
    campaign: &C,
    shard: Shard,
    jobs: usize,
    journal: &mut Journal,
    records: &mut BTreeMap<u64, C::Record>,
    line_of: impl Fn(u64) -> Result<String> + Sync,
    on_finished: impl Fn(),
) -> Result<()> {
    let stored: Vec<u64> = records.keys().copied().collect();
    let queue = Mutex::new(shard.batches(campaign.runs(), campaign.batch()));
    let end = AtomicU64::new(wanted(campaign, records));
    let is_wanted = |run: &u64| *run < end.load(Ordering::Relaxed);
    let next = || {
        let batch = queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let batch = batch.filter(|batch| is_wanted(&batch.start))?;
        Some(batch.take_while(is_wanted).filter(|run| stored.binary_search(run).is_err()))
    };
    let mut errors = BTreeMap::new();
    thread::scope(|scope| {
        let (sender, finished) = mpsc::sync_channel(jobs);
        for sender in vec![sender; jobs] {
            let next = &next;
            let line_of = &line_of;
            scope.spawn(move || {
                for run in std::iter::from_fn(next).flatten() {
                    sender.send((run, line_of(run))).expect("the receiver waits for every worker");
                }
            });
        }
        for (run, line) in finished {
            // Read back from its line, a record is the same as it will be after a resume or a merge.
            let record = line.and_then(|line| {
                journal.append(&line)?;
                journal::result(run, &line)
            });
            let is_last = match record {
                Ok(record) => {
                    let stops = campaign.stops_early() && !C::held(&record);
                    records.insert(run, record);
                    stops
                }
                Err(error) => {
                    errors.insert(run, error);
                    true
                }
            };
            if is_last {
                end.fetch_min(run + 1, Ordering::Relaxed);
            }
            on_finished();
        }
    });
    match errors.pop_first() {
        Some((run, error)) if run < wanted(campaign, records) => Err(error),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use serde::{Deserialize, Serialize};

    use super::*;

    /// It stops early, and a record is whether its run held.
    #[derive(Serialize, Deserialize)]
    struct Search;

    impl Campaign for Search {
        const COMMAND: &'static str = "search";
        type Record = bool;

        fn runs(&self) -> u64 {
            u64::MAX
        }

        fn held(record: &bool) -> bool {
            *record
        }

        fn stops_early(&self) -> bool {
            true
        }
    }

    #[test]
    fn the_lowest_failure_ends_a_search_though_later_ones_finish_first() {
        let line_of = |run: u64| {
            thread::sleep(Duration::from_millis(if run == 7 { 50 } else { 0 }));
            if run == 9 { Err(Error::new("past the end")) } else { journal::line(run, &(run < 7)) }
        };
        for jobs in [1, 4] {
            let folder = tempfile::tempdir().unwrap();
            let mut records = BTreeMap::new();
            let mut journal = Journal::open(folder.path()).unwrap();
            run_missing(&Search, Shard::WHOLE, jobs, &mut journal, &mut records, line_of, || ()).unwrap();
            assert_eq!(wanted(&Search, &records), 8);
            assert!(records.keys().take(8).copied().eq(0..8));
        }
    }
}
