//! Running a setup: the engine makes the events, and the recorder takes them.

use std::panic::resume_unwind;
use std::sync::{Arc, mpsc};

use unet_actors::Protocols;
use unet_airspace::Airspace;
use unet_protocol::Event;

use crate::engine::{RunConfig, drive};
use crate::recorder::Recorder;
use crate::{Observer, Options, Run, RunError, Setup};

/// Blocks until the run ends, also inside the caller's own tokio runtime.
pub fn run(
    setup: &Setup,
    air: &Arc<Airspace>,
    protocols: &Protocols,
    options: &Options,
    observers: &mut [&mut dyn Observer],
) -> Result<Run, RunError> {
    let mut run = || run_on_this_thread(setup, air, protocols, options, observers);
    if tokio::runtime::Handle::try_current().is_err() {
        return run();
    }
    // The engine starts a runtime, which tokio forbids on a thread that is inside another.
    std::thread::scope(|scope| scope.spawn(run).join()).unwrap_or_else(|panic| resume_unwind(panic))
}

fn run_on_this_thread(
    setup: &Setup,
    air: &Arc<Airspace>,
    protocols: &Protocols,
    options: &Options,
    observers: &mut [&mut dyn Observer],
) -> Result<Run, RunError> {
    let config = RunConfig::new(setup, air, protocols, options)?;
    let mut recorder = Recorder::new(config.clone(), observers);
    let inputs = if options.threads > 1 {
        drive_with_recording_thread(config, options, &mut recorder)?
    } else {
        drive(config, options, |events| recorder.record(events))?
    };
    Ok(recorder.finish(inputs))
}

/// The engine alone, with no digest or checker, for the benchmark. Gives the number of inputs handled.
#[doc(hidden)]
pub fn run_unrecorded(setup: &Setup, air: &Arc<Airspace>, protocols: &Protocols) -> Result<u64, RunError> {
    let options = Options::default();
    let config = RunConfig::new(setup, air, protocols, &options)?;
    drive(config, &options, |_| Ok(()))
}

/// Records on a second thread, a few seconds behind the kernel.
fn drive_with_recording_thread(
    config: Arc<RunConfig>,
    options: &Options,
    recorder: &mut Recorder<'_, '_>,
) -> Result<u64, RunError> {
    let (full, to_record) = mpsc::sync_channel::<Vec<Event>>(16);
    let (recorded, spare) = mpsc::channel();
    std::thread::scope(|scope| {
        let recording = scope.spawn(move || {
            for events in to_record {
                recorder.record(&events)?;
                // The kernel takes the buffer back and frees what it allocated, unless it has finished.
                drop(recorded.send(events));
            }
            Ok(())
        });
        let hand_on = move |events: &mut Vec<Event>| {
            let events = std::mem::replace(events, spare.try_recv().unwrap_or_default());
            full.send(events).map_err(|_| RunError::Cancelled)
        };
        let inputs = drive(config, options, hand_on);
        let recorded = recording.join().unwrap_or_else(|panic| resume_unwind(panic));
        recorded.and(inputs)
    })
}
