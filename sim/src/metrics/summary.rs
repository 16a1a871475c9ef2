//! What a run comes to: `summary.json` and the rows of `flights.csv`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
pub use unet_airspace::LostLevels;
use unet_protocol::{NodeId, Outcome, Span, Time};

pub use super::own::fairness;
use crate::Setup;
pub use crate::checkers::Property;
use crate::scenario::{Preset, file_name};

#[derive(Clone, Debug)]
pub struct Run {
    pub summary: Summary,
    /// In request order.
    pub flights: Vec<FlightRecord>,
}

/// The verdict and figures of one run. A figure with nothing to measure is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Summary {
    /// The scenario's bundled name, or its file's name.
    pub scenario: String,
    /// The name of the map's file, or of the preset. `None` if the scenario writes its network out.
    pub map: Option<String>,
    /// Each `KEY=VALUE` that was set on top of the scenario, in order. Files are named without their folders.
    pub overrides: Vec<String>,
    pub seed: u64,
    pub protocol: String,
    /// The release of unet that made the run.
    pub release: String,
    /// A hash of every event. Two runs with one digest are the same run.
    pub digest: String,
    pub requested: u64,
    /// Requests by outcome. `completed` is always present.
    pub outcomes: BTreeMap<String, u64>,
    /// STA − ETA, over the flights that started.
    pub max_delay_s: f64,
    pub mean_delay_s: f64,
    /// Arrival − ETA, over the completed flights.
    pub mean_time_to_arrival_s: Option<f64>,
    /// False in the paper's experiment, which has no geometry to check.
    pub separation_checked: bool,
    pub min_separation_m: Option<f64>,
    /// Pairs of flights that came closer than the separation.
    pub separation_losses: u64,
    /// Those among them that came closer than the collision distance.
    pub collisions: u64,
    /// The greatest change of velocity from one second to the next, in the plans that were flown.
    pub max_accel_mps2: Option<f64>,
    /// The highest that any UAV truly was above the ground.
    pub max_height_m: Option<f64>,
    /// The same above sea level, if there is terrain.
    pub max_altitude_m: Option<f64>,
    /// The junctions that lack levels for lack of room.
    pub lost_levels: LostLevels,
    /// Directed edges that there is no room to fly.
    pub unflown_edges: u64,
    pub handoffs: u64,
    /// Messages delivered or lost, duplicates included.
    pub messages: u64,
    pub messages_lost: u64,
    pub messages_duplicated: u64,
    /// The messages that are the negotiation protocol's own.
    pub negotiation_messages: u64,
    /// Inputs that actors handled: messages, timers and GPS fixes.
    pub events: u64,
    pub flight_seconds: f64,
    pub peak_airborne: u64,
    /// The time of the last outcome.
    pub duration_s: f64,
    pub energy_wh: f64,
    /// Planned waits in the air, before flat junctions and at holding points.
    pub hover_seconds: f64,
    pub battery_swaps: u64,
    /// From a UAV's first request to its first clearance.
    pub mean_negotiation_s: Option<f64>,
    pub max_negotiation_s: Option<f64>,
    /// Attempts to book that failed and were made again.
    pub retries: u64,
    /// New routes to the destination taken up in flight.
    pub reroutes: u64,
    /// Bookings given up before the start.
    pub rebookings: u64,
    /// Those among them that gave way to a higher priority.
    pub displaced: u64,
    /// Flights that came down short of their destination, at a site or not.
    pub emergency_landings: u64,
    /// Landings at a site that was full.
    pub site_overflows: u64,
    pub links_lost: u64,
    pub crashes: u64,
    /// Times that an sNet found a UAV nonconforming.
    pub alarms: u64,
    /// Those among them for which the UAV truly stayed within the tolerance.
    pub false_alarms: u64,
    /// Times that an sNet found a UAV silent.
    pub silences: u64,
    /// From truly leaving the tolerance to the alarm.
    pub mean_time_to_detect_s: Option<f64>,
    /// Flights that truly left the tolerance and never raised an alarm.
    pub undetected: u64,
    /// Holds and bookings still in the book of some sNet that was running when the run ended.
    pub bookings_left: u64,
    /// Bookings that no UAV flew and nobody released before their time was past.
    pub bookings_unused: u64,
    /// Flights that were in an edge while it was closed.
    pub closure_entries: Vec<ClosureEntry>,
    pub snets: Vec<SnetLoad>,
    pub routers: Vec<RouterLoad>,
    /// The flights by their further column `operator`, in the order of those names.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub flight_operators: Vec<FlightOperator>,
    /// Jain's index of their mean delays: 1 if all are equal, and 1/n if one of n has all the delay.
    /// `None` if any had no flight that started.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub operator_fairness: Option<f64>,
    /// The sum of what the protocol or policy added to each of its own metrics.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub totals: BTreeMap<String, f64>,
    /// The mean of what it observed of each of its own metrics.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub means: BTreeMap<String, f64>,
    /// The sectors that the scenario's `changes` move between sNets.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub moves: Vec<SectorMove>,
    /// How often each entry of the scenario's `faults` struck.
    pub faults: Vec<FaultCount>,
    /// Whether the scenario's faults are all of the kinds under which separation is guaranteed.
    pub inside_envelope: bool,
    /// Refused or timed-out flights that had a route, and that faults, load or a closing time may excuse.
    pub unjudged_flights: u64,
    /// Entries into closures that there was time to avoid, and that faults may excuse.
    pub unjudged_entries: u64,
    /// The properties that this scenario gave something to check. Empty in a run of release 0.1.0.
    pub checked: Vec<Property>,
    /// The first thousand of each property. Empty if every checked property held.
    pub violations: Vec<Violation>,
}

impl Summary {
    /// Says what was run.
    pub(crate) fn name_run(&mut self, setup: &Setup, release: &str) {
        let network = &setup.scenario.network;
        self.scenario = setup.title.clone();
        self.map = match (&network.map, network.preset) {
            (Some(path), _) => Some(file_name(path).into()),
            (None, Some(Preset::Paper)) => Some("paper".into()),
            (None, None) => None,
        };
        self.overrides = setup.overrides.clone();
        self.seed = setup.scenario.seed;
        self.protocol = setup.scenario.router.protocol.clone();
        self.release = release.into();
    }

    pub fn completed(&self) -> u64 {
        self.outcomes.get(Outcome::Completed.name()).copied().unwrap_or(0)
    }

    /// Whether every checked property held.
    pub fn held(&self) -> bool {
        self.violations.is_empty()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Violation {
    pub property: Property,
    /// The flights' names.
    pub flights: Vec<String>,
    pub time_s: f64,
    /// For a double booking, the time for which the two plans conflict.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub planned_s: Option<f64>,
    pub position_m: Option<[f64; 3]>,
    /// Such as "near node 4".
    pub place: Option<String>,
    /// For a loss of separation or clearance, the least distance. For a false outcome, the distance missed
    /// by.
    pub distance_m: Option<f64>,
    /// The faults that had touched these flights.
    pub faults: Vec<String>,
    /// All of the above, in a sentence.
    pub message: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ClosureEntry {
    pub flight: String,
    /// The ids of the edge's two nodes.
    pub edge: [String; 2],
    pub entered_s: f64,
    /// From the closure's announcement to the entry. Negative if the UAV was already in the edge.
    pub warning_s: f64,
    /// Whether the UAV could have been kept out, which makes the entry a violation.
    pub avoidable: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct SnetLoad {
    pub name: String,
    /// Messages received.
    pub messages: u64,
    /// Claims that entered its book.
    pub bookings: u64,
    pub peak_bookings: u64,
    /// Times that it took a UAV into its care.
    pub flights: u64,
    /// The length of its edges that UAVs flew.
    pub flown_km: f64,
    /// The fees for that.
    pub revenue: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct SectorMove {
    pub sector: String,
    pub from: String,
    pub to: String,
    pub due_s: f64,
    /// When the new sNet began to serve it. `None` if it never did.
    pub taken_s: Option<f64>,
    /// The bookings that came with it.
    pub bookings: u64,
    /// The UAVs in its care that came with it.
    pub uavs: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct RouterLoad {
    pub name: String,
    /// Messages received.
    pub messages: u64,
    /// Flights that started on its booking.
    pub flights: u64,
    pub mean_delay_s: f64,
}

/// How the flights of one operator were served.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct FlightOperator {
    pub name: String,
    pub requested: u64,
    pub completed: u64,
    /// STA − ETA, over its flights that started.
    pub mean_delay_s: Option<f64>,
    pub max_delay_s: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct FaultCount {
    /// Such as "crash of snet:2 (fault 1)".
    pub fault: String,
    /// Times that it began at an actor; for a link fault, the messages that it struck.
    pub began: u64,
    /// Flights that it touched.
    pub flights: u64,
}

/// How one request went. The names, the ends and the ETA are in [`Setup::flights`](crate::Setup::flights).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FlightRecord {
    /// The STA of the plan that it started on.
    pub sta: Option<Time>,
    /// When it left the network.
    pub arrival: Option<Time>,
    /// `None` if the request never ended, which is a violation.
    pub outcome: Option<Outcome>,
    pub reason: Box<str>,
    /// The nodes of its plans, as far as it truly followed them.
    pub route: Vec<NodeId>,
    pub negotiation: Option<Span>,
    pub reroutes: u32,
    pub energy_wh: f64,
}
