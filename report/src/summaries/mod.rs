//! What each kind of work came to, as plain text with the verdict first.

pub mod capacity;
pub mod check;
pub mod delays;
pub mod exploration;
pub mod minimal;
pub(crate) mod own;
pub mod replay;
pub mod risk;
pub(crate) mod room;
pub mod run;
pub(crate) mod shortfall;
pub mod sweep;

use std::path::Path;

use unet_lab::campaign::ShardTally;
use unet_lab::text::counted;

pub fn shard(tally: &ShardTally) -> String {
    format!(
        "Shard {}: {} stored in {}, {} with a violation. `unet merge` joins the shards.",
        tally.shard,
        counted(tally.runs, "run"),
        tally.folder.display(),
        tally.violated
    )
}

/// Those of these files that the folder holds, such as "runs.csv, means.csv in out".
pub fn written(names: &[&str], folder: &Path) -> String {
    let present: Vec<&str> = names.iter().copied().filter(|name| folder.join(name).is_file()).collect();
    format!("{} in {}", present.join(", "), folder.display())
}
