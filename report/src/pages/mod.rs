//! The HTML reports: self-contained pages that open offline.
//!
//! A run's page holds its flights for the scripts in `report/viewer` to play. Everything else on any page is
//! written here, and reads without scripts.

mod bottlenecks;
pub mod capacity;
mod chart;
pub mod exploration;

mod html;
pub mod risk;
mod run;
mod story;
pub mod sweep;
mod sweep_figures;
mod sweep_overlaps;

use unet_lab::Result;
use unet_lab::output::Folder;

pub(crate) use self::html::command_of;
pub use self::run::RunPage;

/// Stages a campaign's page, and each of its figures as a file.
fn stage(
    folder: &Folder,
    heading: html::Heading,
    body: &[html::Html],
    figures: &[chart::Figure],
) -> Result<()> {
    for figure in figures {
        if let Some(file) = &figure.file {
            folder.write(file, |out| out.write_all(figure.svg.as_bytes()))?;
        }
    }
    folder.write(crate::files::REPORT, |out| html::page(out, heading, body))
}
