//! The HTML reports: self-contained pages that open offline.
//!
//! A run's page holds its flights for the scripts in `viewer/` to play. Everything else on any page is
//! written here, and reads without scripts.

mod chart;
pub mod exploration;
pub mod grid;
mod grid_figures;
mod html;
mod run;

pub use self::run::Report;
use crate::error::Result;
use crate::output::Folder;

/// Stages a campaign's page, and each of its figures as a file.
fn stage(
    folder: &Folder,
    heading: html::Heading,
    body: &[html::Html],
    figures: &[chart::Figure],
) -> Result<()> {
    for (file, svg) in figures.iter().filter_map(|figure| Some((figure.file.as_ref()?, &figure.svg))) {
        folder.write(file, |out| out.write_all(svg.as_bytes()))?;
    }
    folder.write(crate::results::REPORT, |out| html::page(out, heading, body))
}
