//! The scenario file's tables and their defaults. The doc comments are the JSON Schema's descriptions.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use unet_actors::columns::{Cell, Columns};
use unet_actors::operators::{Operator, TimetableEntry};
use unet_actors::settings::{FleetSettings, RouterSettings, SnetSettings};
use unet_airspace::Name;
use unet_airspace::import::ImportOptions;
use unet_airspace::performance::WeatherSettings;
use unet_airspace::settings::{AirspaceSettings, LandingSettings, Lanes};
use unet_airspace::spec::Terrain;

use unet_airspace::spec::Geozone;

use crate::scenario::changes::ChangeSpec;
use crate::scenario::faults::FaultSpec;
use crate::scenario::terrain::Paths;

/// A unet scenario. Everything but a network has a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Scenario {
    /// The version of this file format.
    pub version: u32,
    /// Every random draw of the run follows from this.
    pub seed: u64,
    pub network: NetworkSettings,
    pub airspace: AirspaceSettings,
    pub landing: LandingSettings,
    pub fleet: FleetSettings,
    pub demand: DemandSettings,
    pub router: RouterSettings,
    pub snet: SnetSettings,
    pub store: StoreSettings,
    pub links: LinkSettings,
    pub gps: GpsSettings,
    pub weather: WeatherSettings,
    /// Each sNet's own terms. A sector with no entry is free, and always open.
    pub operators: Vec<Operator>,
    /// Streets that are open only at certain times.
    pub timetable: Vec<TimetableEntry>,
    /// sNets that join, split or merge during the run.
    pub changes: Vec<ChangeSpec>,
    pub checks: CheckSettings,
    /// Things that go wrong.
    pub faults: Vec<FaultSpec>,
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
            version: 1,
            seed: 1,
            network: Default::default(),
            airspace: Default::default(),
            landing: Default::default(),
            fleet: Default::default(),
            demand: Default::default(),
            router: Default::default(),
            snet: Default::default(),
            store: Default::default(),
            links: Default::default(),
            gps: Default::default(),
            weather: Default::default(),
            operators: Vec::new(),
            timetable: Vec::new(),
            changes: Vec::new(),
            checks: Default::default(),
            faults: Vec::new(),
        }
    }
}

/// The route network: a map, a preset, or nodes and edges.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct NetworkSettings {
    /// An OpenStreetMap, GeoJSON, GeoPackage or GraphML file, relative to the scenario.
    pub map: Option<String>,
    /// A built-in network.
    pub preset: Option<Preset>,
    /// How many sectors to cut the network into. Default: the sectors that it has, else one.
    pub sectors: Option<u32>,
    /// The map's flyable road classes: values of the `highway` tag, each with its `_link`.
    pub roads: Vec<String>,
    /// The map's junctions and carriageways nearer than this become one.
    pub merge_m: f64,
    /// How far a simplified street may stray from the mapped one.
    pub simplify_m: f64,
    /// Whether the map's lines join wherever they cross on one level, even with no shared vertex.
    pub join_crossings: bool,
    /// Whether the map's buildings, masts, power lines and other tall things become obstacles.
    pub buildings: bool,
    /// The map's road classes whose two directions share one lane.
    pub single_lane_roads: Vec<String>,
    /// The map's road classes whose two lanes are stacked.
    pub stacked_roads: Vec<String>,
    /// Where (0, 0) lies on the globe, for a network without coordinates.
    pub origin: Option<Origin>,
    /// The credit to show wherever the network is shown. Default: the map's.
    pub attribution: Option<String>,
    /// The order of the sectors that `edges` name, which breaks ties between sNets. Default: sorted.
    pub sector_order: Vec<Name>,
    /// Nodes written out, instead of a map or preset.
    pub nodes: Vec<NodeEntry>,
    /// The edges between those nodes.
    pub edges: Vec<EdgeEntry>,
    /// Prisms standing on the ground, besides any from the map.
    pub obstacles: Vec<ObstacleEntry>,
    /// A GeoJSON, GeoPackage or OpenStreetMap file of more obstacles, relative to the scenario.
    pub obstacles_file: Option<String>,
    /// A file of geozones in ED-269, ED-318 or plain GeoJSON, relative to the scenario.
    pub geozones: Option<String>,
    /// The kinds of zone in that file that forbid flight.
    pub geozones_forbid: Vec<Restriction>,
    #[doc = "The date and time of the run's time 0, such as `2030-05-17T10:00:00+02:00`. Default: the zones \
             are always in force."]
    pub geozones_start: Option<String>,
    /// Geozones written out, besides any from the file.
    pub no_fly_zones: Vec<Geozone>,
    /// SRTM tiles or GeoTIFFs of the ground, relative to the scenario. With them, z is above sea level.
    pub terrain: Option<Paths>,
    /// The terrain written out. It sets the height of every node and bend.
    pub ground: Option<Arc<Terrain>>,
}

impl Default for NetworkSettings {
    fn default() -> Self {
        let ImportOptions { roads, merge_m, simplify_m, join_crossings, buildings, .. } =
            ImportOptions::default();
        Self {
            map: None,
            preset: None,
            sectors: None,
            roads,
            merge_m,
            simplify_m,
            join_crossings,
            buildings,
            single_lane_roads: Vec::new(),
            stacked_roads: Vec::new(),
            origin: None,
            attribution: None,
            sector_order: Vec::new(),
            nodes: Vec::new(),
            edges: Vec::new(),
            obstacles: Vec::new(),
            obstacles_file: None,
            geozones: None,
            geozones_forbid: vec![
                Restriction::Prohibited,
                Restriction::ReqAuthorisation,
                Restriction::Conditional,
            ],
            geozones_start: None,
            no_fly_zones: Vec::new(),
            terrain: None,
            ground: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Preset {
    /// A reconstruction of the paper's example: 42 nodes, 104 edges, 4 sectors, 16 terminals.
    Paper,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Restriction {
    Prohibited,
    ReqAuthorisation,
    Conditional,
    Uspace,
    NoRestriction,
}

/// Degrees on WGS 84.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Origin {
    /// Degrees east.
    pub lon: f64,
    /// Degrees north.
    pub lat: f64,
}

/// A junction or a street's end.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NodeEntry {
    /// Unique, and without white space.
    pub id: Name,
    /// East of the origin.
    pub x_m: f64,
    /// North of the origin.
    pub y_m: f64,
    /// The height of the ground.
    #[serde(default)]
    pub z_m: f64,
    /// Generated flights run between terminals, or between any nodes if there are none.
    #[serde(default)]
    pub terminal: bool,
}

/// A directed edge.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EdgeEntry {
    /// The node that it leaves.
    pub from: Name,
    /// The node that it reaches.
    pub to: Name,
    /// Whether the reverse edge exists too.
    #[serde(default)]
    pub two_way: bool,
    /// The sector that owns it. Give every edge one, or none.
    pub sector: Option<Name>,
    /// Its bends in metres, each `[x, y]` or `[x, y, z]`. Without z, it slopes evenly.
    #[serde(default)]
    pub via: Vec<Vec<f64>>,
    /// The speed at which UAVs fly along it, each up to its top speed. Default: each UAV's own.
    pub speed_mps: Option<f64>,
    /// How its two directions share the street. Default: `airspace.lanes`.
    pub lanes: Option<Lanes>,
    /// Its street's name, which reports use in place of node ids.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
}

/// A prism standing on the ground.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ObstacleEntry {
    /// What to call it.
    #[serde(default)]
    pub name: String,
    /// Its corners, each `[x, y]`.
    pub outline_m: Vec<[f64; 2]>,
    /// Its height.
    pub height_m: f64,
}

/// Who asks to fly, and when: generated flights, a file, or requests written out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct DemandSettings {
    /// How many requests to generate. Default: 1000.
    pub flights: Option<u32>,
    /// The paper's process: each second, requests arrive while a draw falls below this. Default: 0.5.
    pub arrival_probability: Option<f64>,
    /// A Poisson process instead, with this many requests a second.
    pub rate_per_s: Option<f64>,
    /// The shortest generated trip, in a straight line.
    pub min_trip_m: Option<f64>,
    /// The longest generated trip, in a straight line.
    pub max_trip_m: Option<f64>,
    /// A CSV file of requests, relative to the scenario.
    pub file: Option<String>,
    /// The file's own headings for our columns, such as `flight = "order"`. `""` leaves a column unread.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub columns: Option<ColumnHeadings>,
    /// What each request carries besides, for a protocol or a policy to read.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub further_columns: Vec<FurtherColumn>,
    /// A flight with a coordinate farther than this from any node is refused.
    pub snap_m: f64,
    /// How long before its ETA a UAV asks.
    pub lead_s: f64,
    /// Requests written out, instead of generated.
    pub requests: Vec<RequestSpec>,
}

impl Default for DemandSettings {
    fn default() -> Self {
        Self {
            flights: None,
            arrival_probability: None,
            rate_per_s: None,
            min_trip_m: None,
            max_trip_m: None,
            file: None,
            columns: None,
            further_columns: Vec::new(),
            snap_m: 250.0,
            lead_s: 30.0,
            requests: Vec::new(),
        }
    }
}

/// A column that every request carries.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FurtherColumn {
    /// Its name, in small letters, digits and `_`. unet itself reads `operator` and `route`.
    pub name: String,
    /// Its heading in `demand.file`. Default: its name.
    pub heading: Option<String>,
    /// Values to draw evenly from, instead of reading a file's. Default: none.
    #[serde(default)]
    pub values: Vec<Cell>,
}

/// The headings that a file of requests has for our columns.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ColumnHeadings {
    /// The heading of the flights' names.
    pub flight: Option<String>,
    /// The heading of the times at which they would like to start.
    pub eta_s: Option<String>,
    /// The heading of the nodes that they start at.
    pub origin: Option<String>,
    /// The heading of the nodes that they fly to.
    pub destination: Option<String>,
    /// The heading of the longitudes that they start at.
    pub origin_lon: Option<String>,
    /// The heading of the latitudes that they start at.
    pub origin_lat: Option<String>,
    /// The heading of the longitudes that they fly to.
    pub destination_lon: Option<String>,
    /// The heading of the latitudes that they fly to.
    pub destination_lat: Option<String>,
    /// The heading of their speeds, in metres a second.
    pub speed_mps: Option<String>,
    /// The heading of their priorities.
    pub priority: Option<String>,
    /// The heading of their types.
    #[serde(rename = "type")]
    pub uav_type: Option<String>,
}

/// One request.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RequestSpec {
    /// The flight's name.
    pub flight: Name,
    /// The node that it starts at. Required unless `refused`.
    pub origin: Option<Name>,
    /// The node that it flies to. Required unless `refused`.
    pub destination: Option<Name>,
    /// When it would like to start.
    pub eta_s: f64,
    /// Its speed, if not the fleet's.
    pub speed_mps: Option<f64>,
    /// Its type, by a name from `fleet.types`. Default: drawn by their shares.
    #[serde(rename = "type")]
    pub uav_type: Option<Name>,
    /// A flight may displace bookings of a lower priority that have not started. Default: 0.
    pub priority: Option<u8>,
    /// The router that it asks first, from 1. Default: each in turn.
    pub router: Option<u32>,
    /// Refuse it for this reason, before it reaches a router.
    pub refused: Option<String>,
    /// Its further columns, such as `{ bid = 3, operator = "acme", route = "4 5 9" }`.
    #[serde(default, skip_serializing_if = "Columns::is_empty")]
    pub columns: Columns,
}

/// The durable store of each sNet and router.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct StoreSettings {
    /// How long a write takes. A crash loses the writes that are under way.
    pub write_ms: f64,
}

/// Properties that are checked only on request.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct CheckSettings {
    /// After this long without a fault or a lost or late message, no request may time out and no unused
    /// booking may stay in a book. Default: not checked.
    pub settle_s: Option<f64>,
    /// The most messages of the protocol's own that one attempt to book may take, beyond the repeats that
    /// faults excuse. Default: not checked.
    pub messages_per_booking: Option<u64>,
    /// The same for the messages that name no flight, such as heartbeats. Default: `messages_per_booking`.
    pub other_messages_per_booking: Option<u64>,
    /// The most that the protocol may have saved at one sNet or router. Default: not checked.
    pub store_bytes: Option<u64>,
    /// By how much what the protocol has saved at one sNet or router may grow for each flight in the second
    /// half of the run. Default: not checked.
    pub store_growth_bytes: Option<f64>,
}

impl CheckSettings {
    /// For each attempt, on the messages that name a flight or on those that name none.
    pub(crate) fn message_limit(&self, names_a_flight: bool) -> Option<u64> {
        self.other_messages_per_booking.filter(|_| !names_a_flight).or(self.messages_per_booking)
    }

    pub(crate) fn limits_stores(&self) -> bool {
        self.store_bytes.is_some() || self.store_growth_bytes.is_some()
    }
}

/// How messages travel. The keys here hold for every link, and `ground` and `cellular` override them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct LinkSettings {
    /// The least time that a message takes, one way.
    pub latency_ms: f64,
    /// The scale of a random extra delay, which also lets messages overtake each other.
    pub jitter_ms: f64,
    /// The distribution of the extra delay.
    pub distribution: Distribution,
    /// The share of messages lost.
    pub loss: f64,
    /// The mean number of messages that one link loses in a row. Default: losses are independent.
    pub burst: Option<f64>,
    /// The share of messages delivered twice.
    pub duplicate: f64,
    /// The share of messages held back for up to `reorder_ms`.
    pub reorder: f64,
    /// The longest that a reordered or duplicated message is held back.
    pub reorder_ms: f64,
    /// The share of messages with a bit flipped.
    pub corrupt: f64,
    /// Links among routers and sNets.
    pub ground: LinkOverrides,
    /// Links to and from UAVs.
    pub cellular: LinkOverrides,
}

impl Default for LinkSettings {
    fn default() -> Self {
        Self {
            latency_ms: 50.0,
            jitter_ms: 0.0,
            distribution: Distribution::Uniform,
            loss: 0.0,
            burst: None,
            duplicate: 0.0,
            reorder: 0.0,
            reorder_ms: 1000.0,
            corrupt: 0.0,
            ground: Default::default(),
            cellular: Default::default(),
        }
    }
}

/// Any key of `[links]`, for one kind of link.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct LinkOverrides {
    pub latency_ms: Option<f64>,
    pub jitter_ms: Option<f64>,
    pub distribution: Option<Distribution>,
    pub loss: Option<f64>,
    pub burst: Option<f64>,
    pub duplicate: Option<f64>,
    pub reorder: Option<f64>,
    pub reorder_ms: Option<f64>,
    pub corrupt: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Distribution {
    /// Between 0 and `jitter_ms`.
    Uniform,
    /// With a mean of `jitter_ms`.
    Exponential,
    /// With a mean of `jitter_ms` and a long tail (σ = 1).
    Lognormal,
}

/// The UAVs' satellite navigation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct GpsSettings {
    /// The standard deviation of the error, per axis.
    pub sigma_m: f64,
    /// The error's correlation time.
    pub correlation_s: f64,
    /// How often a UAV reports its position.
    pub report_interval_s: f64,
}

impl Default for GpsSettings {
    fn default() -> Self {
        Self { sigma_m: 0.0, correlation_s: 30.0, report_interval_s: 1.0 }
    }
}
