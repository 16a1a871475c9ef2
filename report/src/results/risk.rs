//! The results of `unet risk`.

use std::path::Path;

use unet_lab::output::Folder;
use unet_lab::risk::Risk;
use unet_lab::{Context, Result};

use super::shared_folder::{Author, make_room};
use crate::files::{self, RISK, RISK_MARGINS, RISK_PLACES};
use crate::{pages, tables};

pub fn write(risk: &Risk, path: &Path, context: &Context) -> Result<()> {
    let folder = Folder::stage(path)?;
    folder.write(RISK, |out| {
        serde_json::to_writer_pretty(&mut *out, risk)?;
        writeln!(out)
    })?;
    folder.write(RISK_PLACES, |out| tables::risk::places(out, risk))?;
    if let Some(search) = &risk.target {
        folder.write(RISK_MARGINS, |out| tables::risk::margins(out, search))?;
    }
    pages::risk::write(&folder, risk)?;
    make_room(path, Author::Risk, context)?;
    folder.commit(|name| files::OF_RISK.contains(&name) || pages::risk::FIGURES.contains(&name))
}

/// An error if the results could not be written there. It is for before the work.
pub fn check_folder(path: &Path) -> Result<()> {
    Folder::stage(path).map(drop)
}
