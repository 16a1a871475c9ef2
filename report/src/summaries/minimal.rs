//! A shrunk failure: how small it became, its story, and how to see it again.

use std::io::{self, Write};
use std::path::Path;

use unet_lab::explore::Repeat;
use unet_lab::program::Programs;
use unet_lab::shrink::{Minimal, Size, Stop};
use unet_lab::text::one_line;

use crate::files::{MINIMAL, STORY, TRACE};
use crate::narrate::minimal::NOT_SHRUNK;
use crate::narrate::story;

/// A longer story is shown without its middle, but for the turning points there.
const LINES_SHOWN: usize = 60;

/// `folder` is where its scenario is saved.
pub fn write(out: &mut dyn Write, minimal: &Minimal, folder: &Path, programs: &Programs) -> io::Result<()> {
    if minimal.failure.is_nondeterminism() {
        writeln!(out, "{NOT_SHRUNK} It has {}:\n", minimal.original)?;
    } else {
        writeln!(out, "Shrunk from {} to {}:\n", minimal.original, Size::of(&minimal.setup))?;
    }
    write_story(out, minimal, LINES_SHOWN)?;
    if let Some(stop) = minimal.stop {
        writeln!(out, "\n{}", stopped(stop))?;
    }
    writeln!(out, "\nTo see it again: {}", command(minimal, folder, programs))?;
    if minimal.failure.is_nondeterminism() && minimal.failure.message.contains(Repeat::Unshared.words()) {
        writeln!(out, "Between the two, turn `shared` off in the program.")?;
    }
    Ok(())
}

/// What to say of a failure that may not be as small as it can be.
pub fn stopped(stop: Stop) -> String {
    let why = match stop {
        Stop::OutOfTime => "ran out of time (see --shrink-budget)",
        Stop::Interrupted => "was interrupted",
    };
    format!("Shrinking {why}. `unet shrink` on {MINIMAL} goes on from here.")
}

/// About `most` lines at most, and then the failure.
pub fn write_story(out: &mut dyn Write, minimal: &Minimal, most: usize) -> io::Result<()> {
    let lines = story::lines(minimal);
    let middle = if lines.len() > most { most / 3..lines.len() - 2 * most / 3 } else { 0..0 };
    let mut turning_points = 0;
    let mut skipped = 0;
    for (index, line) in lines.iter().enumerate() {
        turning_points += usize::from(line.is_turning_point);
        if middle.contains(&index) && !(line.is_turning_point && turning_points <= most / 3) {
            skipped += 1;
            continue;
        }
        if skipped > 0 {
            writeln!(out, "{:>9}  {skipped} more in {STORY}", "...")?;
            skipped = 0;
        }
        writeln!(out, "{}", one_line(&line.to_string()))?;
    }
    let failure = &minimal.failure;
    let message = failure.lines().join(&format!("\n{:9}", ""));
    writeln!(out, "{:9.3}  {}: {message}", failure.time_s, story::verdict(failure))
}

/// The command that flies the scenario saved in `folder`, quoted for a POSIX shell.
pub fn command(minimal: &Minimal, folder: &Path, programs: &Programs) -> String {
    let protocol = &minimal.setup.scenario.router.protocol;
    let unet = |words: &[&str]| {
        let program = programs.needed_for(protocol);
        let words = words.iter().copied().chain(program.iter().map(String::as_str));
        // Only a NUL cannot be quoted, and no argument holds one.
        format!("unet {}", shlex::try_join(words).unwrap_or_default())
    };
    let path = |name: &str| folder.join(name).display().to_string();
    if !minimal.failure.is_nondeterminism() {
        return unet(&["run", &path(MINIMAL)]);
    }
    let run = unet(&["run", &path(MINIMAL), "--out", &path("first")]);
    format!("{run}; {}", unet(&["replay", &path(&format!("first/{TRACE}"))]))
}
