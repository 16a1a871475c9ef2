//! Keeping the stored runs of a campaign that grows, as a sweep does by more seeds or values.
//!
//! The runs get other numbers, so the journal and the manifest must change together. Both are first written
//! to one file. Whoever finds that file copies them into place and removes it, which can be repeated after a
//! kill at any moment.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};
use unet_airspace::text;

use super::journal::{self, Journal};
use super::manifest::Manifest;
use super::{Campaign, Shard, Store};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::output;

const FILE: &str = "growing.json";
const LIMIT_BYTES: u64 = 32 << 30;

#[derive(Serialize, Deserialize)]
struct Grown {
    manifest: Manifest,
    journal: String,
}

impl Store {
    /// If the folder holds a part of this campaign, makes it this campaign's. Any other is left as it is.
    ///
    /// `has_same_inputs` says whether the earlier campaign would be the same if it were asked for today.
    pub(crate) fn grow<C: Campaign>(
        &self,
        campaign: &C,
        context: &Context,
        has_same_inputs: impl FnOnce(&C) -> Result<bool>,
    ) -> Result<()> {
        let manifest = Manifest::new(campaign, Shard::WHOLE, context.build())?;
        self.grow_if(&manifest, campaign, |earlier, _| has_same_inputs(earlier))
    }

    /// `belongs` gets the earlier campaign, and its runs' lines as they would be in this one.
    pub(super) fn grow_if<C: Campaign>(
        &self,
        manifest: &Manifest,
        campaign: &C,
        belongs: impl FnOnce(&C, &BTreeMap<u64, String>) -> Result<bool>,
    ) -> Result<()> {
        if self.fresh || !self.folder.join(journal::FILE).is_file() {
            return Ok(());
        }
        let mut journal = Journal::open(&self.folder)?;
        finish(&self.folder, &mut journal)?;
        // Opening the store explains whatever is wrong with it.
        let Ok(Some(stored)) = Manifest::read(&self.folder) else { return Ok(()) };
        if stored.campaign == manifest.campaign || !stored.has_same_maker(manifest) {
            return Ok(());
        }
        let Ok(earlier) = C::deserialize(&stored.campaign) else { return Ok(()) };
        let Some(places) = campaign.places_of(&earlier) else { return Ok(()) };
        let mut lines = BTreeMap::new();
        for (run, line) in journal.recover()? {
            let Some(&place) = places.get(run as usize) else { return Ok(()) };
            lines.insert(place, journal::renumbered(run, &line, place)?);
        }
        if !belongs(&earlier, &lines)? {
            return Ok(());
        }
        let grown = Grown { manifest: manifest.clone(), journal: lines.into_values().collect() };
        output::file(&self.folder.join(FILE), |out| Ok(serde_json::to_writer(out, &grown)?))?;
        finish(&self.folder, &mut journal)
    }
}

/// Whether the folder's journal and manifest may not belong together.
pub(super) fn is_unfinished(folder: &Path) -> bool {
    folder.join(FILE).is_file()
}

/// Completes any growth that has begun.
pub(super) fn finish(folder: &Path, journal: &mut Journal) -> Result<()> {
    if !is_unfinished(folder) {
        return Ok(());
    }
    let path = folder.join(FILE);
    let grown: Grown = serde_json::from_slice(&text::read_bytes(&path, LIMIT_BYTES)?)
        .map_err(|cause| Error::new(format!("{}: this is not a campaign's file: {cause}", path.display())))?;
    journal.truncate(0)?;
    journal.append(&grown.journal)?;
    journal.sync()?;
    grown.manifest.write(folder)?;
    abandon(folder)
}

/// Forgets any growth that has begun.
pub(super) fn abandon(folder: &Path) -> Result<()> {
    if !is_unfinished(folder) {
        return Ok(());
    }
    let path = folder.join(FILE);
    fs::remove_file(&path).map_err(|cause| Error::writing(&path, cause))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A run for each letter, which is its record.
    #[derive(Serialize, Deserialize)]
    struct Word(String);

    impl Campaign for Word {
        const COMMAND: &'static str = "spell";
        type Record = char;

        fn runs(&self) -> u64 {
            self.0.len() as u64
        }

        fn held(_: &char) -> bool {
            true
        }
    }

    #[test]
    fn growth_that_was_cut_short_is_completed_when_the_store_is_opened() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store { folder: folder.path().into(), fresh: false, is_result: |_| false };
        let earlier = Manifest::new(&Word("b".into()), Shard::WHOLE, String::new()).unwrap();
        let mut later = earlier.clone();
        later.campaign = "ab".into();
        let line = journal::line(1, &'b').unwrap();
        store.open(&earlier).unwrap().0.append(&line[..9]).unwrap();
        let grown = Grown { manifest: later.clone(), journal: line.clone() };
        fs::write(folder.path().join(FILE), serde_json::to_vec(&grown).unwrap()).unwrap();

        assert_eq!(store.open(&later).unwrap().1, BTreeMap::from([(1, line)]));
        assert!(!is_unfinished(folder.path()));
    }
}
