//! Watching a run.

use std::io;

use unet_protocol::Event;

/// Sees every event of a run, in order. How they fall into batches depends on the hosting, and means nothing.
pub trait Observer: Send {
    /// `encoded` is the same events in the wire format, one after another, which is what the digest hashes.
    /// An error stops the run.
    fn observe(&mut self, events: &[Event], encoded: &[u8]) -> io::Result<()>;
}
