//! The tracks of a run that did not write them as it went.

use std::fs::File;
use std::path::Path;

use unet_lab::{Error, Result};
use unet_sim::Setup;
use unet_sim::trace::{FeedError, Reader};

use crate::tables::tracks::Tracks;

/// Writes `tracks.csv` to this path, from a trace.
pub fn from_trace(trace: &Path, path: &Path) -> Result<()> {
    let reader = Reader::open(trace)?;
    let setup = Setup::clone(reader.setup());
    let failed = |cause| Error::writing(path, cause);
    let mut tracks = Tracks::new(File::create(path).map_err(failed)?, &setup).map_err(failed)?;
    reader.feed(&mut [&mut tracks]).map_err(|error| match error {
        FeedError::Trace(error) => error.into(),
        FeedError::Observer(cause) => Error::writing(path, cause),
    })?;
    tracks.finish().map_err(failed)
}
