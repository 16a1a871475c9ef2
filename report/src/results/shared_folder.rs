//! A run and a campaign can write to one folder, where both call their page `report.html`.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use unet_lab::{Context, Error, Result};

use crate::files::REPORT;
use crate::pages::command_of;

/// A page names its command right after its styles.
const HEAD_BYTES: u64 = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Author {
    Run,
    Campaign,
    Capacity,
    Risk,
}

impl Author {
    fn of(command: &str) -> Self {
        match command {
            "run" => Self::Run,
            "capacity" => Self::Capacity,
            "risk" => Self::Risk,
            _ => Self::Campaign,
        }
    }
}

/// The command that wrote this file, if it is one of our pages.
fn command_that_wrote(path: &Path) -> Option<&'static str> {
    let mut head = Vec::new();
    File::open(path).ok()?.take(HEAD_BYTES).read_to_end(&mut head).ok()?;
    command_of(&String::from_utf8_lossy(&head))
}

pub(super) fn is_a_runs_page(path: &Path) -> bool {
    path.ends_with(REPORT)
        && path.is_file()
        && command_that_wrote(path).is_some_and(|command| Author::of(command) != Author::Campaign)
}

/// Keeps the other kind's page under another name, and says so.
pub(super) fn make_room(folder: &Path, author: Author, context: &Context) -> Result<()> {
    let page = folder.join(REPORT);
    let Some(command) = page.is_file().then(|| command_that_wrote(&page)).flatten() else { return Ok(()) };
    if Author::of(command) == author {
        return Ok(());
    }
    let kept = folder.join(format!("report-{command}.html"));
    fs::rename(&page, &kept).map_err(|cause| Error::writing(&kept, cause))?;
    context.warn(format!(
        "{} was the report of `unet {command}`, and is now {}",
        page.display(),
        kept.display()
    ));
    Ok(())
}
