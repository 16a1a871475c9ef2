//! A campaign's folder, which holds the runs of one campaign and of no other.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::growth;
use super::journal::{self, Journal};
use super::manifest::{self, Manifest};
use crate::error::{Error, Result};

const START_AGAIN: &str = "choose another --out, or add --fresh to discard the runs there";

/// Where a campaign's runs are stored.
pub struct Store {
    pub folder: PathBuf,
    /// Discard the runs that the folder holds, and the results that were made of them.
    pub fresh: bool,
    /// Whether this file is such a result.
    pub is_result: fn(&Path) -> bool,
}

impl Store {
    /// Makes the folder this campaign's, unless it holds another's runs. Gives the lines of the runs in it.
    pub(super) fn open(&self, manifest: &Manifest) -> Result<(Journal, BTreeMap<u64, String>)> {
        if !self.fresh && self.holds_unknown_runs() {
            return Err(self.refusal(&format!("this folder holds a {} of no known campaign", journal::FILE)));
        }
        let mut journal = Journal::open(&self.folder)?;
        let lines = if self.fresh {
            self.discard(&mut journal)?;
            BTreeMap::new()
        } else {
            growth::finish(&self.folder, &mut journal)?;
            self.resume(&mut journal, manifest)?
        };
        manifest.write(&self.folder)?;
        Ok((journal, lines))
    }

    /// The error for stored runs that cannot be added to.
    pub(super) fn refusal(&self, cause: &str) -> Error {
        Error::new(format!("{}: {cause}", self.folder.display())).hint(START_AGAIN)
    }

    fn holds_unknown_runs(&self) -> bool {
        let has_runs = self.folder.join(journal::FILE).metadata().is_ok_and(|file| file.len() > 0);
        has_runs && !self.folder.join(manifest::FILE).exists()
    }

    fn resume(&self, journal: &mut Journal, manifest: &Manifest) -> Result<BTreeMap<u64, String>> {
        let stored = Manifest::read(&self.folder).map_err(|error| error.hint(START_AGAIN))?;
        let Some(stored) = stored else { return Ok(BTreeMap::new()) };
        let lines = journal.recover()?;
        if lines.is_empty() {
            return Ok(lines);
        }
        if let Some(difference) = stored.difference(manifest) {
            return Err(self.refusal(&format!("this folder holds a different campaign: {difference}")));
        }
        if stored.build != manifest.build {
            let cause =
                "this folder holds runs by a different build of unet, or from before a protocol was edited";
            return Err(self.refusal(cause));
        }
        Ok(lines)
    }

    /// The results go first, so that a kill never leaves them beside another campaign's runs.
    fn discard(&self, journal: &mut Journal) -> Result<()> {
        for entry in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            if (self.is_result)(&entry.path()) {
                fs::remove_file(entry.path()).map_err(|cause| Error::writing(&entry.path(), cause))?;
            }
        }
        growth::abandon(&self.folder)?;
        journal.truncate(0)
    }
}
