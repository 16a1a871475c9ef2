//! Doing the runs that a folder does not hold yet.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError, mpsc};
use std::{fs, thread};

use unet_sim::Options;

use super::journal::{self, Journal};
use super::manifest::Manifest;
use super::{Campaign, CampaignArgs, Shard, wanted};
use crate::commands::Verdict;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::progress;
use crate::terminal::{self, counted};

const START_AGAIN: &str = "choose another --out, or add --fresh to discard the runs there";

/// Does the campaign's runs, or this shard's, and then concludes it.
///
/// `job` does the run of one number, with the options that it is given. Its error ends the campaign.
pub fn run<C: Campaign>(
    campaign: &C,
    args: &CampaignArgs,
    context: &Context,
    job: impl Fn(u64, &Options) -> Result<C::Record> + Sync,
) -> Result<Verdict> {
    let shard = args.shard.unwrap_or(Shard::WHOLE);
    // Side by side, runs keep the cores busy, and one host is the fastest way to do each.
    let options = Options { hosts: Some(1), cancel: Some(context.cancel().clone()), ..Default::default() };
    let line_of = |run| journal::line(run, &job(run, &options)?);
    let (mut journal, lines) = enter::<C>(&Manifest::new(campaign, shard)?, &args.out, args.fresh)?;
    let mut records = parse::<C>(&lines)?;
    let done = spot_check(campaign, &args.out, &lines, &records, line_of).and_then(|()| {
        let jobs = args.jobs.unwrap_or_else(|| thread::available_parallelism().map_or(1, NonZero::get));
        work(campaign, shard, jobs, &mut journal, &mut records, line_of)
    });
    if context.carry_on().is_err() {
        let stored = format!("{} stored in {}", counted(records.len(), "run"), args.out.display());
        return Err(Error::interrupted_with(stored).hint("the same command resumes"));
    }
    done?;
    records.split_off(&wanted(campaign, &records));
    if args.shard.is_none() {
        return campaign.conclude(&records.into_values().collect::<Vec<_>>(), &args.out, context);
    }
    records.retain(|&run, _| shard.owner(run) == shard);
    let violated = records.values().filter(|record| !C::held(record)).count();
    terminal::print(format!(
        "Shard {shard}: {} stored in {}, {violated} with a violation. `unet merge` joins the shards.",
        counted(records.len(), "run"),
        args.out.display()
    ))?;
    Ok(Verdict::of(violated == 0))
}

pub(super) fn parse<C: Campaign>(lines: &BTreeMap<u64, String>) -> Result<BTreeMap<u64, C::Record>> {
    lines.iter().map(|(&run, line)| Ok((run, journal::result(run, line)?))).collect()
}

/// Makes the folder this campaign's, unless it holds another's runs. Gives the runs that it holds.
pub(super) fn enter<C: Campaign>(
    manifest: &Manifest,
    out: &Path,
    fresh: bool,
) -> Result<(Journal, BTreeMap<u64, String>)> {
    let refuse = |cause: String| Err(Error::new(format!("{}: {cause}", out.display())).hint(START_AGAIN));
    if !fresh
        && !out.join(super::manifest::FILE).exists()
        && out.join(journal::FILE).metadata().is_ok_and(|file| file.len() > 0)
    {
        return refuse(format!("this folder holds a {} of no known campaign", journal::FILE));
    }
    let mut journal = Journal::open(out)?;
    let stored = if fresh { None } else { Manifest::read(out).map_err(|error| error.hint(START_AGAIN))? };
    let lines = if stored.is_some() { journal.recover()? } else { BTreeMap::new() };
    if let Some(stored) = stored.filter(|_| !lines.is_empty()) {
        if let Some(difference) = stored.difference(manifest) {
            return refuse(format!("this folder holds a different campaign: {difference}"));
        }
        if stored.build != manifest.build {
            return refuse("this folder holds runs by a different build of unet".into());
        }
    }
    if fresh {
        // The results go first, so that a kill never leaves them beside another campaign's runs.
        for entry in fs::read_dir(out).into_iter().flatten().flatten() {
            if entry.file_name().to_str().is_some_and(C::writes) {
                fs::remove_file(entry.path()).map_err(|cause| Error::writing(&entry.path(), cause))?;
            }
        }
        journal.truncate(0)?;
    }
    manifest.write(out)?;
    Ok((journal, lines))
}

/// Does one stored run again. A protocol in another program may have been edited since, which nothing else shows.
fn spot_check<C: Campaign>(
    campaign: &C,
    out: &Path,
    lines: &BTreeMap<u64, String>,
    records: &BTreeMap<u64, C::Record>,
    line_of: impl Fn(u64) -> Result<String>,
) -> Result<()> {
    let Some((&run, line)) = lines.range(..wanted(campaign, records)).next_back() else { return Ok(()) };
    terminal::note(format!("resuming: {} holds {}", out.display(), counted(lines.len(), "run")));
    let _spinner = progress::spinner("checking a stored run");
    if line_of(run)? == *line {
        return Ok(());
    }
    let cause = format!("run {run} now comes out differently from the one stored: has its protocol changed?");
    Err(Error::new(format!("{}: {cause}", out.display())).hint(START_AGAIN))
}

/// Runs are handed out in order, and none below a failure is given up. So the lowest failure is always found,
/// however the threads are timed.
fn work<C: Campaign>(
    campaign: &C,
    shard: Shard,
    jobs: usize,
    journal: &mut Journal,
    records: &mut BTreeMap<u64, C::Record>,
    line_of: impl Fn(u64) -> Result<String> + Sync,
) -> Result<()> {
    let stored: Vec<u64> = records.keys().copied().filter(|&run| shard.owner(run) == shard).collect();
    let queue = Mutex::new(shard.runs(campaign.runs()).filter(|run| stored.binary_search(run).is_err()));
    let end = AtomicU64::new(wanted(campaign, records));
    let next = || {
        let run = queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        run.filter(|&run| run < end.load(Ordering::Relaxed))
    };
    let bar = progress::bar(shard.size(campaign.runs()), "runs").with_position(stored.len() as u64);
    let mut errors = BTreeMap::new();
    thread::scope(|scope| {
        let (sender, finished) = mpsc::sync_channel(jobs);
        for sender in vec![sender; jobs] {
            let (next, line_of) = (&next, &line_of);
            scope
                .spawn(move || std::iter::from_fn(next).try_for_each(|run| sender.send((run, line_of(run)))));
        }
        for (run, line) in finished {
            // Read back from its line, a record is the same as it will be after a resume or a merge.
            let record =
                line.and_then(|line| journal.append(&line).and_then(|()| journal::result(run, &line)));
            if record.as_ref().map_or(true, |record| campaign.stops_early() && !C::held(record)) {
                end.fetch_min(run + 1, Ordering::Relaxed);
            }
            match record {
                Ok(record) => drop(records.insert(run, record)),
                Err(error) => drop(errors.insert(run, error)),
            }
            bar.inc(1);
        }
    });
    errors
        .pop_first()
        .filter(|(run, _)| *run < wanted(campaign, records))
        .map_or(Ok(()), |(_, error)| Err(error))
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

        fn writes(_: &str) -> bool {
            false
        }

        fn conclude(&self, _: &[bool], _: &Path, _: &Context) -> Result<Verdict> {
            unreachable!()
        }
    }

    #[test]
    fn the_lowest_failure_ends_a_search_though_later_ones_finish_first() {
        let line_of = |run: u64| {
            thread::sleep(Duration::from_millis(if run == 7 { 50 } else { 0 }));
            if run == 9 { Err(Error::new("past the end")) } else { journal::line(run, &(run < 7)) }
        };
        for jobs in [1, 4] {
            let (folder, mut records) = (tempfile::tempdir().unwrap(), BTreeMap::new());
            let mut journal = Journal::open(folder.path()).unwrap();
            work(&Search, Shard::WHOLE, jobs, &mut journal, &mut records, line_of).unwrap();
            assert_eq!(wanted(&Search, &records), 8);
            assert!(records.keys().take(8).copied().eq(0..8));
        }
    }
}
