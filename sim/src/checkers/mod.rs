//! One file for each checked property, and the list that registers them.

pub(crate) mod above_ground;
mod bounded;
mod care;
mod checker;
mod clearance;
mod closure;
mod disturbances;
mod double_booking;
mod geozone;
mod height;
mod invariant;
pub(crate) mod motion;
mod outages;
mod outcome;
pub(crate) mod progress;
mod separation;
mod service;
mod settled;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use unet_protocol::{Event, Time};

pub(crate) use self::care::Carers;
use self::checker::Checker;
pub(crate) use self::checker::{ClosedLaneEntry, Finding, Measures};
pub(crate) use self::outages::SnetOutages;
use crate::engine::RunConfig;
use crate::scenario::Scenario;

/// Makes [`Property`], with a variant for each checker, and the functions that lead from one to the other.
macro_rules! register {
    ($($(#[$doc:meta])* $property:ident => $checker:ty,)*) => {
        /// What a checker checks.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        #[non_exhaustive]
        pub enum Property {
            $($(#[$doc])* $property,)*
            /// A run that is made again has the same events. It takes two runs to tell, so it has no checker,
            /// and only `unet explore` reports it.
            Determinism,
        }

        impl Property {
            #[doc(hidden)]
            pub const ALL: &[Self] = &[$(Self::$property),*];

            fn checker(self, config: &Arc<RunConfig>) -> Option<Box<dyn Checker>> {
                match self {
                    $(Self::$property => Some(Box::new(<$checker as Checker>::new(config)?)),)*
                    Self::Determinism => None,
                }
            }

            #[doc(hidden)]
            pub fn why_unchecked(self) -> &'static str {
                match self {
                    $(Self::$property => <$checker>::why_unchecked(),)*
                    Self::Determinism => "needs a second run",
                }
            }

            /// What went wrong if it did not hold, as a clause.
            #[doc(hidden)]
            pub fn failure(self, scenario: &Scenario) -> String {
                match self {
                    $(Self::$property => <$checker>::failure(scenario),)*
                    Self::Determinism => "the run came out differently when it was made again".into(),
                }
            }
        }
    };
}

// The order of the properties is released: add at the end.
register! {
    /// No two UAVs come closer than the separation.
    Separation => separation::SeparationChecker,
    /// No two UAVs hold plans that conflict.
    DoubleBooking => double_booking::DoubleBookingChecker,
    /// Every airborne UAV is in some sNet's care.
    Care => care::CareChecker,
    /// Every request ends in exactly one outcome, and that outcome is true.
    Outcome => outcome::OutcomeChecker,
    /// No UAV comes closer to an obstacle than the clearance.
    Clearance => clearance::ClearanceChecker,
    /// Once the faults are over, no request times out and no booking is left behind. Checked only with
    /// `checks.settle_s`.
    Settled => settled::SettledChecker,
    /// No flight that could have been served is refused or left waiting.
    Service => service::ServiceChecker,
    /// No UAV enters a closed lane that it could have been kept out of.
    Closure => closure::ClosureChecker,
    /// The protocol's messages and stores stay within the limits under `checks`. Checked only with those.
    Bounded => bounded::BoundedChecker,
    /// No UAV flies higher above the ground than `airspace.max_height_m`.
    Height => height::HeightChecker,
    /// No UAV flies into the terrain.
    Terrain => height::TerrainChecker,
    /// No UAV is in a geozone while that forbids flight.
    Geozone => geozone::GeozoneChecker,
    /// What a protocol or a policy states of itself is true.
    Invariant => invariant::InvariantChecker,
}

impl Property {
    /// As `summary.json` writes it.
    #[doc(hidden)]
    pub fn name(self) -> String {
        let name = serde_json::to_value(self).expect("a property is a word");
        name.as_str().expect("a property is a word").to_owned()
    }
}

/// Every checker that has something to check in one run.
pub(crate) struct Checkers {
    running: Vec<(Property, Box<dyn Checker>, Vec<Finding>)>,
    now: Time,
}

/// What the checkers made of a run.
#[derive(Default)]
pub(crate) struct Judgement {
    pub checked: Vec<Property>,
    /// In order of time.
    pub findings: Vec<(Property, Finding)>,
    pub measures: Measures,
}

impl Checkers {
    pub fn new(config: &Arc<RunConfig>) -> Self {
        let start = |&property: &Property| Some((property, property.checker(config)?, Vec::new()));
        Self { running: Property::ALL.iter().filter_map(start).collect(), now: Time::ZERO }
    }

    pub fn record(&mut self, events: &[Event]) {
        self.now = events.last().map_or(self.now, |last| last.at);
        for (_, checker, found) in &mut self.running {
            checker.events(events, found);
        }
    }

    pub fn finish(self) -> Judgement {
        let mut judgement = Judgement::default();
        for (property, mut checker, mut found) in self.running {
            checker.finish(self.now, &mut found);
            checker.measure(&mut judgement.measures);
            if checker.has_checked() {
                judgement.checked.push(property);
            }
            judgement.findings.extend(found.into_iter().map(|finding| (property, finding)));
        }
        judgement.findings.sort_by_key(|(_, finding)| finding.at);
        judgement
    }
}
