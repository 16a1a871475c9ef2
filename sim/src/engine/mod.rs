//! From a setup to its events.
//!
//! The `kernel` owns the clock. Each `host` runs some of the actors, each on a server or in an aircraft.
//! Messages cross `links`, airframes fly in the `world`, and all of these look up faults in the `schedule`.

mod config;
mod host;
mod kernel;
mod links;
mod schedule;
mod world;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use unet_protocol::Event;

pub(crate) use self::config::RunConfig;
pub use self::config::{Options, airspace, rules, settling_time, validate};
use self::kernel::Kernel;
pub use self::links::slow_delay;
pub(crate) use self::schedule::Episode;
pub(crate) use self::world::{Autopilot, fix_period};
use crate::RunError;

/// Runs the kernel to the end, passing on each second's events. Gives the number of inputs handled.
pub(crate) fn drive(
    config: Arc<RunConfig>,
    options: &Options,
    mut record: impl FnMut(&mut Vec<Event>) -> Result<(), RunError>,
) -> Result<u64, RunError> {
    let runtime = match options.threads.min(config.hosts) {
        0 | 1 => tokio::runtime::Builder::new_current_thread().build(),
        workers => tokio::runtime::Builder::new_multi_thread().worker_threads(workers).build(),
    };
    let runtime = runtime.map_err(|error| RunError::Runtime(error.to_string()))?;
    runtime.block_on(async {
        let mut kernel = Kernel::start(config).await?;
        let mut events = Vec::new();
        loop {
            match kernel.second(&mut events).await {
                Ok(true) => {}
                Ok(false) => return Ok(kernel.inputs),
                // What led up to an actor's failure is what its author needs to see.
                Err(error) => return record(&mut events).and(Err(error)),
            }
            if options.cancel.as_ref().is_some_and(|cancel| cancel.load(Ordering::Relaxed)) {
                return Err(RunError::Cancelled);
            }
            let is_last = events.last().zip(options.until).is_some_and(|(last, until)| last.at > until);
            record(&mut events)?;
            if is_last {
                return Ok(kernel.inputs);
            }
            events.clear();
        }
    })
}
