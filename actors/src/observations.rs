//! What a protocol or a policy puts on record about itself: its states, metrics and invariants.

use unet_protocol::{Aggregate, Note, is_plain_name};

use crate::Outbox;

/// A larger value could take a sum beyond what a number holds.
const LARGEST: f64 = 1e100;

impl Outbox {
    pub(crate) fn measure(&mut self, aggregate: Aggregate, name: &str, value: f64) {
        if !is_plain_name(name) {
            self.fail(format!("the metric {name:?} needs a name of 1 to 40 small letters, digits and `_`"));
        } else if !(-LARGEST..=LARGEST).contains(&value) {
            self.fail(format!("the metric `{name}` was given {value:e}, which is not within ±{LARGEST:e}"));
        } else {
            self.note(Note::Measured { aggregate, name: name.into(), value });
        }
    }
}

/// The methods for a context with an `out`.
macro_rules! observations {
    () => {
        /// Marks a state or recovery as reached, for `unet explore` to report.
        pub fn reached(&mut self, state: impl Into<std::borrow::Cow<'static, str>>) {
            self.out.note(unet_protocol::Note::Reached(state.into()));
        }

        /// Adds to a metric of your own, which the summary lists under `totals`.
        /// Its name is up to 40 small letters, digits and `_`.
        pub fn add(&mut self, metric: &str, amount: f64) {
            self.out.measure(unet_protocol::Aggregate::Total, metric, amount);
        }

        /// Gives one value of a metric of your own, which the summary lists under `means`.
        pub fn observe(&mut self, metric: &str, value: f64) {
            self.out.measure(unet_protocol::Aggregate::Mean, metric, value);
        }

        /// States what must be true here, in words, and whether it is.
        /// If not, the run goes on, and violates the property `invariant`.
        pub fn invariant(&mut self, statement: &str, flight: Option<unet_protocol::FlightId>, holds: bool) {
            let statement = statement.replace(char::is_control, " ").into();
            self.out.note(unet_protocol::Note::Asserted { statement, flight, holds });
        }

        /// Ends the whole run with an error.
        pub fn abort(&mut self, error: impl Into<String>) {
            self.out.fail(error);
        }
    };
}
pub(crate) use observations;
