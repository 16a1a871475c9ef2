//! Passes a run's events to the digest, the checkers, the log and the observers.

use std::sync::Arc;

use tracing::Level;
use unet_protocol::{Event, Note, What, wire};
use xxhash_rust::xxh3::Xxh3Default;

use crate::ledger::Ledger;
use crate::stage::Stage;
use crate::{Observer, Run, RunError};

pub(crate) struct Recorder<'a, 'o> {
    stage: Arc<Stage>,
    ledger: Ledger,
    digest: Xxh3Default,
    encoded: Vec<u8>,
    observers: &'a mut [&'o mut dyn Observer],
}

impl<'a, 'o> Recorder<'a, 'o> {
    pub fn new(stage: Arc<Stage>, observers: &'a mut [&'o mut dyn Observer]) -> Self {
        Self {
            ledger: Ledger::new(stage.clone()),
            stage,
            digest: Xxh3Default::new(),
            encoded: Vec::new(),
            observers,
        }
    }

    pub fn record(&mut self, events: &[Event]) -> Result<(), RunError> {
        self.encoded.clear();
        for event in events {
            wire::append(event, &mut self.encoded);
            self.ledger.record(event);
        }
        self.digest.update(&self.encoded);
        if tracing::enabled!(Level::INFO) {
            events.iter().for_each(|event| self.log(event));
        }
        self.observers
            .iter_mut()
            .try_for_each(|observer| observer.observe(events, &self.encoded))
            .map_err(RunError::Observer)
    }

    /// Faults and alarms are information, other notes are for debugging, and messages are for tracing.
    fn log(&self, Event { at, actor, what }: &Event) {
        let name = |actor: &_| self.stage.setup.actor_name(*actor);
        match what {
            What::Note(Note::Fault { index, active }) => {
                let fault = self.stage.setup.scenario.faults[*index as usize].describe(*index as usize);
                tracing::info!(t = %at, "{}: {fault} {}", name(actor), if *active { "begins" } else { "ends" });
            }
            What::Note(Note::Ended { outcome, reason }) => {
                tracing::info!(t = %at, "{}: {}: {reason}", name(actor), outcome.name())
            }
            What::Note(Note::Conformance { flight, state }) => {
                tracing::info!(t = %at, "{}: {} is {state:?}", name(actor), name(&(*flight).into()))
            }
            What::Note(note) => tracing::debug!(t = %at, "{}: {note:?}", name(actor)),
            What::Lost { from, to, loss, message } => {
                tracing::debug!(t = %at, "{} to {}: {} lost: {loss:?}", name(from), name(to), message.kind())
            }
            What::Received { from, message, .. } => {
                tracing::trace!(t = %at, "{} to {}: {}", name(from), name(actor), message.kind())
            }
            What::Moved(_) => {}
        }
    }

    pub fn finish(self, inputs: u64) -> Run {
        let mut run = self.ledger.close();
        run.summary.digest = format!("{:032x}", self.digest.digest128());
        run.summary.events = inputs;
        run
    }
}
