//! What a protocol or a policy states of itself is true.

use std::sync::Arc;

use unet_protocol::{Event, Note, What};

use super::{Checker, Finding};
use crate::engine::RunConfig;
use crate::scenario::Scenario;

pub(super) struct InvariantChecker {
    config: Arc<RunConfig>,
    has_seen_any: bool,
}

impl Checker for InvariantChecker {
    fn new(config: &Arc<RunConfig>) -> Option<Self> {
        Some(Self { config: config.clone(), has_seen_any: false })
    }

    fn why_unchecked() -> &'static str {
        "the protocol stated none"
    }

    fn has_checked(&self) -> bool {
        self.has_seen_any
    }

    fn failure(_: &Scenario) -> String {
        "an invariant of the protocol's own was broken".into()
    }

    fn event(&mut self, event: &Event, found: &mut Vec<Finding>) {
        let What::Note(Note::Asserted { statement, flight, holds }) = &event.what else { return };
        self.has_seen_any = true;
        if *holds {
            return;
        }
        let actor = self.config.setup.actor_name(event.actor);
        // A protocol in Rust can name a flight that there is not.
        let flight = flight.filter(|&flight| self.config.exists(flight.into()));
        let what = match flight {
            Some(_) => format!("broke the invariant \"{statement}\" at {actor}"),
            None => format!("{actor} broke the invariant \"{statement}\""),
        };
        found.push(Finding::new(flight.as_slice(), event.at, what));
    }
}

#[cfg(test)]
mod tests {
    use unet_protocol::{FlightId, RouterId};

    use super::*;
    use crate::checkers::tests::Script;

    #[test]
    fn only_a_statement_that_is_false_is_found() {
        let stated = |holds| Note::Asserted { statement: "paid".into(), flight: Some(FlightId(0)), holds };
        let mut script = Script::new("");
        script.note(0.0, RouterId(0), stated(true));
        assert_eq!(script.findings::<InvariantChecker>(), []);
        script.note(1.0, RouterId(0), stated(false));
        assert_eq!(script.findings::<InvariantChecker>()[0].what, "broke the invariant \"paid\" at router:1");
    }
}
