//! Joining the shards of a campaign.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::manifest::{self, Manifest};
use super::{Campaign, Complete, Shard, Store, growth, journal, wanted};
use crate::context::Context;
use crate::error::{Error, Result};

/// Lists of runs and shards are cut short after this many.
const LISTED: usize = 20;

/// Folders that are known to hold runs of one campaign.
pub struct Shards {
    /// At least one.
    folders: Vec<(PathBuf, Manifest)>,
}

impl Shards {
    pub fn open(paths: &[PathBuf], context: &Context) -> Result<Self> {
        let open = |path: &PathBuf| match Manifest::read(path)? {
            Some(_) if growth::is_unfinished(path) => {
                let error = Error::new(format!("{}: its campaign was stopped as it grew", path.display()));
                Err(error.hint("run it again, which resumes it, and then merge"))
            }
            Some(manifest) => Ok((path.clone(), manifest)),
            None if !path.exists() => Err(Error::new(format!("{}: there is no such folder", path.display()))),
            None => Err(Error::new(format!("{}: there is no {} in it", path.display(), manifest::FILE))
                .hint("give the --out folders of `unet sweep`, `unet compare` or `unet explore`")),
        };
        let folders = paths.iter().map(open).collect::<Result<Vec<_>>>()?;
        let (first_path, first) = folders.first().ok_or_else(|| Error::new("there is nothing to merge"))?;
        let first_path = first_path.display();
        let mut strangers = Vec::new();
        for (path, manifest) in &folders {
            if let Some(difference) = manifest.difference(first) {
                let path = path.display();
                strangers.push(format!("{path} is not of the same campaign as {first_path}: {difference}"));
            }
        }
        if !strangers.is_empty() {
            return Err(
                Error::new(strangers.join("\n")).hint("every shard needs the same arguments and files")
            );
        }
        if let Some((path, _)) = folders.iter().find(|(_, manifest)| manifest.build != first.build) {
            context.warn(format!(
                "{} and {first_path} are from different builds of unet or of a program",
                path.display()
            ));
        }
        Ok(Self { folders })
    }

    /// The subcommand whose campaign this is.
    pub fn command(&self) -> &str {
        &self.folders[0].1.command
    }

    /// Puts every run in one store. If any is missing, nothing is written.
    pub fn merge<C: Campaign>(&self, store: &Store) -> Result<Complete<C>> {
        let (path, first) = &self.folders[0];
        let campaign = C::deserialize(&first.campaign).map_err(|cause| {
            Error::new(format!(
                "{}: this is not a campaign's file: {cause}",
                path.join(manifest::FILE).display()
            ))
        })?;
        let mut lines = self.lines()?;
        let mut records = journal::results(&lines)?;
        let wanted = wanted(&campaign, &records);
        lines.split_off(&wanted);
        records.split_off(&wanted);
        if (lines.len() as u64) < wanted {
            return Err(self.missing(&lines, wanted, campaign.batch()));
        }
        let mut whole = first.clone();
        whole.shard = Shard::WHOLE;
        // The merged runs are all there is to tell whether those in the store are of the same inputs.
        store.grow_if(&whole, &campaign, |_, stored| {
            Ok(stored.iter().all(|(run, line)| lines.get(run) == Some(line)))
        })?;
        let (mut journal, present) = store.open(&whole)?;
        for (run, line) in &lines {
            if present.get(run) != Some(line) {
                journal.append(line)?;
            }
        }
        let records = records.into_values().collect();
        Ok(Complete { campaign, records, folder: store.folder.clone(), _lock: journal })
    }

    /// Shards may overlap, as long as they agree.
    fn lines(&self) -> Result<BTreeMap<u64, String>> {
        let mut found: BTreeMap<u64, (&Path, String)> = BTreeMap::new();
        for (path, _) in &self.folders {
            for (run, line) in journal::read(path)? {
                let (earlier, known) = found.entry(run).or_insert_with(|| (path, line.clone()));
                if *known != line {
                    let earlier = earlier.display();
                    let path = path.display();
                    return Err(Error::new(format!("{earlier} and {path} disagree about run {run}"))
                        .hint("they were run with different builds of unet or of the protocol"));
                }
            }
        }
        Ok(found.into_iter().map(|(run, (_, line))| (run, line)).collect())
    }

    fn missing(&self, lines: &BTreeMap<u64, String>, wanted: u64, batch: u64) -> Error {
        let runs = || (0..wanted).filter(|run| !lines.contains_key(run));
        let count = wanted - lines.len() as u64;
        let mut text = format!("missing {count} of {wanted} runs: {}", listed(runs()));
        let split =
            self.folders.iter().map(|(_, manifest)| manifest.shard).find(|&shard| shard != Shard::WHOLE);
        if let Some(split) = split {
            let shards: BTreeSet<Shard> = runs().take(1 << 20).map(|run| split.owner(run, batch)).collect();
            let folder = |shard| self.folders.iter().find(|(_, manifest)| manifest.shard == shard);
            for &shard in shards.iter().take(LISTED) {
                text += &match folder(shard) {
                    Some((path, _)) => format!("\nshard {shard} in {} is not finished", path.display()),
                    None => format!("\nshard {shard} is missing"),
                };
            }
            if shards.len() > LISTED {
                text += &format!("\nand {} more shards", shards.len() - LISTED);
            }
        }
        Error::new(text).hint("run those again, which resumes them, and then merge")
    }
}

fn listed(runs: impl Iterator<Item = u64>) -> String {
    let mut listed: Vec<String> = runs.take(LISTED + 1).map(|run| run.to_string()).collect();
    if let Some(last) = listed.get_mut(LISTED) {
        *last = "…".into();
    }
    listed.join(", ")
}
