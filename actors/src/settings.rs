//! The scenario's `[fleet]`, `[router]` and `[snet]` tables.

use std::collections::BTreeSet;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use unet_airspace::performance::{Cruise, EnergyModel, Performance, WeatherSettings, Wind};
use unet_airspace::search::Policy;
use unet_airspace::{FleetNeeds, Name, run_up_m};
use unet_protocol::{Profile, Span};

/// The UAVs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FleetSettings {
    /// The planned speed over the ground.
    pub speed_mps: f64,
    /// The planned speed up and down. Default: the same.
    pub climb_mps: Option<f64>,
    /// The most that a UAV speeds up, brakes or turns with. Default: no limit, so it turns at once.
    pub accel_mps2: Option<f64>,
    /// The most that a UAV flies along an edge with a speed of its own. Default: whatever the edge asks.
    pub top_speed_mps: Option<f64>,
    /// How much faster than planned a UAV can move through the air, to beat the wind or catch up.
    pub airspeed_reserve: f64,
    /// The longest flight that a UAV declares it can make. Default: four fifths of its battery, or no limit.
    pub range_m: Option<f64>,
    /// The battery's capacity. Default: unlimited.
    pub battery_wh: Option<f64>,
    /// Energy for each kilometre through the air.
    pub cruise_wh_per_km: f64,
    #[doc = "Power to cruise, at any speed, in place of `cruise_wh_per_km`. Changes of velocity then cost \
             energy too. Default: energy goes by distance."]
    pub cruise_w: Option<f64>,
    /// Further energy for each kilometre of height gained.
    pub climb_wh_per_km: f64,
    /// Power to hover. Default: the power to cruise.
    pub hover_w: Option<f64>,
    /// The GPS accuracy that a UAV declares. Default: `gps.sigma_m`.
    pub gps_accuracy_m: Option<f64>,
    /// Whether a UAV declares a link for reports in flight.
    pub link: bool,
    /// How long a UAV hears nothing before it counts its link as lost.
    pub link_timeout_s: f64,
    /// What a UAV does then.
    pub lost_link: LostLink,
    /// How long a UAV goes on asking for a booking before it gives up, or waits for a geozone to lapse.
    pub give_up_s: f64,
    /// The kinds of UAV in a mixed fleet. What a type leaves out is as in `[fleet]`.
    pub types: Vec<UavType>,
}

/// One kind of UAV.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct UavType {
    /// What requests call it.
    pub name: Name,
    /// Its weight in the draw for flights that name no type. Default: 1.
    pub share: Option<f64>,
    /// The planned speed over the ground. Default: the fleet's.
    pub speed_mps: Option<f64>,
    /// The planned speed up and down. Default: the fleet's.
    pub climb_mps: Option<f64>,
    /// The most that it speeds up, brakes or turns with. Default: the fleet's.
    pub accel_mps2: Option<f64>,
    /// The most that it flies along an edge with a speed of its own. Default: the fleet's.
    pub top_speed_mps: Option<f64>,
    /// The longest flight that it declares it can make. Default: the fleet's.
    pub range_m: Option<f64>,
    /// The battery's capacity. Default: the fleet's.
    pub battery_wh: Option<f64>,
    /// The standard deviation of its true GPS error, per axis. Default: `gps.sigma_m`.
    pub gps_sigma_m: Option<f64>,
    /// The GPS accuracy that it declares. Default: its own `gps_sigma_m`, else the fleet's.
    pub gps_accuracy_m: Option<f64>,
    /// Labels for what it is certified to do, which it declares to the sNets.
    #[serde(default)]
    pub certified: Vec<String>,
}

impl FleetSettings {
    /// A UAV declares its labels as the bits of one number.
    pub const MOST_LABELS: usize = u64::BITS as usize;

    /// How a UAV flies: at a speed of its own if it has one, and otherwise as its type does, or else the
    /// fleet.
    pub fn profile(&self, kind: &UavType, speed_mps: Option<f64>) -> Profile {
        let speed_mps = speed_mps.or(kind.speed_mps).unwrap_or(self.speed_mps);
        Profile::new(speed_mps, kind.climb_mps.or(self.climb_mps).unwrap_or(speed_mps))
            .with_top_speed(kind.top_speed_mps.or(self.top_speed_mps))
            .with_accel(kind.accel_mps2.or(self.accel_mps2))
    }

    /// All that the airspace depends on here.
    pub fn needs(&self) -> FleetNeeds {
        let plain = UavType::default();
        let profiles = self.types.iter().chain([&plain]).map(|kind| self.profile(kind, None));
        FleetNeeds {
            standby_escapes: self.lost_link == LostLink::Escape,
            run_up_m: profiles.filter_map(run_up_m).reduce(f64::max),
        }
    }

    pub fn energy_model(&self) -> EnergyModel {
        let cruise = self.cruise_w.map_or(Cruise::ByDistance(self.cruise_wh_per_km), Cruise::ByPower);
        EnergyModel { cruise, climb_wh_per_km: self.climb_wh_per_km, hover_w: self.hover_w }
    }

    pub fn performance(&self, weather: WeatherSettings) -> Performance {
        let wind = Wind::new(weather, self.airspeed_reserve);
        let is_by_energy = wind.is_some() || self.cruise_w.is_some();
        Performance { wind, range_energy: is_by_energy.then(|| self.energy_model()) }
    }

    /// Every label that some type is certified for, sorted.
    pub fn labels(&self) -> Vec<&str> {
        let labels = self.types.iter().flat_map(|kind| &kind.certified).map(String::as_str);
        labels.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// The bit of `Craft::certified` that stands for a label. It is 0 if no type has the label.
    pub fn certificate(&self, label: &str) -> u64 {
        let place = self.labels().iter().position(|known| *known == label);
        place.and_then(|place| 1u64.checked_shl(place as u32)).unwrap_or(0)
    }
}

impl Default for FleetSettings {
    fn default() -> Self {
        Self {
            speed_mps: 4.0,
            climb_mps: None,
            accel_mps2: None,
            top_speed_mps: None,
            airspeed_reserve: 0.5,
            range_m: None,
            battery_wh: None,
            cruise_wh_per_km: 22.0,
            cruise_w: None,
            climb_wh_per_km: 20.0,
            hover_w: None,
            gps_accuracy_m: None,
            link: true,
            link_timeout_s: 10.0,
            lost_link: LostLink::Continue,
            give_up_s: 3600.0,
            types: Vec::new(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum LostLink {
    /// Fly the rest of the committed plan.
    Continue,
    /// Take the next escape. Every escape along a route is then booked with it.
    Escape,
}

/// The routers, which negotiate with the sNets for the UAVs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RouterSettings {
    /// How many routers compete.
    pub count: u32,
    /// The negotiation protocol. `unet protocols` lists them.
    pub protocol: String,
    /// How routes are chosen.
    pub routing: unet_airspace::search::Routing,
    /// With `k-shortest`, how many of the shortest routes are compared.
    pub k: u32,
    /// With `k-shortest`, the cost of arriving a second later.
    pub lateness_weight: f64,
    /// With `k-shortest`, the cost of a watt-hour.
    pub energy_weight: f64,
    /// With `k-shortest`, the cost of a unit of fees.
    pub fee_weight: f64,
    /// With `earliest-arrival`, an edge is asked about only if going by it adds at most this to the route.
    pub max_detour_m: f64,
    /// With `earliest-arrival`, the most edges asked about, if the shortest route has no more.
    pub max_edges: u32,
    /// With `earliest-arrival`, use only edges that lead onward. In a busy sky that is far quicker to search.
    pub onward_only: bool,
    /// Whether a flight may plan to wait at the holding points above junctions.
    pub holding: bool,
    /// The longest planned wait at one holding point, or before one flat junction.
    pub max_hold_s: f64,
    /// The time that actors allow one message. Default: the slower link's latency and jitter, and one write.
    pub hop_ms: Option<f64>,
    /// How long any actor waits for a reply before it asks again. Default: three hops, and at least 100 ms.
    pub timeout_ms: Option<f64>,
    /// How long an sNet keeps a hold that is not committed. Default: ten timeouts, and at least 5 s.
    pub lease_s: Option<f64>,
}

impl Default for RouterSettings {
    fn default() -> Self {
        Self {
            count: 1,
            protocol: "hold-commit".into(),
            routing: Default::default(),
            k: 4,
            lateness_weight: 1.0,
            energy_weight: 1.0,
            fee_weight: 1.0,
            max_detour_m: 300.0,
            max_edges: 200,
            onward_only: false,
            holding: false,
            max_hold_s: 60.0,
            hop_ms: None,
            timeout_ms: None,
            lease_s: None,
        }
    }
}

impl RouterSettings {
    pub(crate) fn policy(&self) -> Policy {
        Policy {
            routing: self.routing,
            k: self.k as usize,
            max_detour_m: self.max_detour_m,
            max_edges: self.max_edges as usize,
            onward_only: self.onward_only,
            holding: self.holding,
            max_hold: Span::from_secs(self.max_hold_s),
        }
    }
}

/// The sNets' rules for admitting and watching flights.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SnetSettings {
    /// A flight that declares a worse GPS accuracy is refused.
    pub max_gps_accuracy_m: f64,
    /// How far off its plan a UAV may report and conform. Default: the margin, at least half the separation.
    pub tolerance_m: Option<f64>,
    /// How long a UAV may be nonconforming before it is contingent and told to land.
    pub recover_s: f64,
    /// How long a report may be overdue before its UAV counts as silent.
    pub silence_s: f64,
}

impl Default for SnetSettings {
    fn default() -> Self {
        Self { max_gps_accuracy_m: 15.0, tolerance_m: None, recover_s: 60.0, silence_s: 10.0 }
    }
}
