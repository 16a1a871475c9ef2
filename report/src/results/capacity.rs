//! The results of a search for capacity.

use std::path::Path;

use unet_lab::capacity::Capacity;
use unet_lab::output::Folder;
use unet_lab::{Context, Result};

use super::shared_folder::{Author, make_room};
use crate::files::{self, CAPACITY, CAPACITY_BOTTLENECKS, CAPACITY_RUNS};
use crate::{pages, tables};

/// A search takes minutes, so it is worth knowing first that its results can be written.
pub fn check_folder(path: &Path, context: &Context) -> Result<()> {
    context.check_cancelled()?;
    Folder::stage(path).map(drop)
}

pub fn write(capacity: &Capacity, path: &Path, context: &Context) -> Result<()> {
    context.check_cancelled()?;
    let folder = Folder::stage(path)?;
    folder.write(CAPACITY, |out| {
        serde_json::to_writer_pretty(&mut *out, capacity)?;
        writeln!(out)
    })?;
    folder.write(CAPACITY_RUNS, |out| tables::capacity::runs(out, &capacity.runs))?;
    let bottlenecks = capacity.bottlenecks.iter().cloned();
    folder.write(CAPACITY_BOTTLENECKS, |out| tables::delays::bottlenecks(out, bottlenecks))?;
    pages::capacity::write(&folder, capacity)?;
    make_room(path, Author::Capacity, context)?;
    folder.commit(|name| files::OF_CAPACITY.contains(&name))
}
