//! The scenario file's tables and their defaults. The doc comments are the JSON Schema's descriptions.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use unet_actors::settings::{FleetSettings, RouterSettings, SnetSettings};
use unet_airspace::Name;
use unet_airspace::settings::{AirspaceSettings, LandingSettings};

use crate::faults::FaultSpec;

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
            faults: Vec::new(),
        }
    }
}

/// The route network: a map, a preset, or nodes and edges.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct NetworkSettings {
    /// An OpenStreetMap, GeoJSON or GraphML file, relative to the scenario.
    pub map: Option<String>,
    /// A built-in network: `paper`.
    pub preset: Option<String>,
    /// How many sectors to cut the network into.
    pub sectors: Option<u32>,
}

/// Who asks to fly, and when.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct DemandSettings {
    /// How many requests to generate. Default: 1000.
    pub flights: Option<u32>,
    /// How long before its ETA a UAV asks.
    pub lead_s: f64,
    /// Requests written out, instead of generated.
    pub requests: Vec<RequestSpec>,
}

impl Default for DemandSettings {
    fn default() -> Self {
        Self { flights: None, lead_s: 30.0, requests: Vec::new() }
    }
}

/// One request.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RequestSpec {
    /// The flight's name.
    pub flight: Name,
    /// The node that it starts at.
    pub origin: Name,
    /// The node that it flies to.
    pub destination: Name,
    /// When it would like to start.
    pub eta_s: f64,
    /// Its speed, if not the fleet's.
    pub speed_mps: Option<f64>,
    /// A flight may displace bookings of a lower priority that have not started. Default: 0.
    pub priority: Option<u8>,
    /// The router that it asks first, from 1. Default: each in turn.
    pub router: Option<u32>,
}

/// The durable store of each sNet and router.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct StoreSettings {
    /// How long a write takes. A crash loses the writes that are under way.
    pub write_ms: f64,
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
