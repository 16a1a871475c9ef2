//! Which UAV flies each request.

use std::collections::BTreeSet;

use rand::RngExt;
use unet_actors::settings::{FleetSettings, UavType};
use unet_airspace::performance::Performance;
use unet_protocol::{Craft, FlightId, stream};

use crate::Setup;
use crate::scenario::words::{quoted, suggest};
use crate::scenario::{KeyError, Scenario};

/// The share of a battery that a UAV counts on when it declares its range.
const USABLE_BATTERY: f64 = 0.8;
/// In the second between two fixes, a gust moves a UAV by about 0.6 s times the gusts' deviation. A margin
/// should be five times that, as it should for GPS noise.
const MARGIN_FOR_GUSTS_S: f64 = 3.0;

/// One flight's UAV: the request's own values, else its type's, else the fleet's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vehicle {
    /// What it declares.
    pub craft: Craft,
    pub battery_wh: Option<f64>,
    pub gps_sigma_m: f64,
}

impl Scenario {
    /// What the fleet can do in this weather.
    #[doc(hidden)]
    pub fn performance(&self) -> Performance {
        self.fleet.performance(self.weather)
    }
}

impl Setup {
    /// The type that the request names, else one drawn by share. The draw goes by the flight's name, so it
    /// stays the same when other flights are added or removed.
    pub fn uav_type(&self, id: FlightId) -> Option<&UavType> {
        let types = &self.scenario.fleet.types;
        if let Some(name) = &self.flights[id.index()].uav_type {
            return types.iter().find(|kind| kind.name.0 == *name);
        }
        let shares =
            || types.iter().map(|kind| (kind, kind.share.unwrap_or(1.0))).filter(|(_, share)| *share > 0.0);
        let (last, _) = shares().next_back()?;
        let total: f64 = shares().map(|(_, share)| share).sum();
        let mut left = total * stream(self.scenario.seed, "uav-type", self.salt(id.into())).random::<f64>();
        let drawn = shares().find(|(_, share)| {
            left -= share;
            left < 0.0
        });
        Some(drawn.map_or(last, |(kind, _)| kind))
    }

    /// How far from its goal a UAV may come down and still have arrived. Its GPS noise exceeds six standard
    /// deviations less than once in ten million landings. It is held to what it declares, if that is less.
    pub(crate) fn landing_tolerance_m(&self, id: FlightId) -> f64 {
        let vehicle = self.vehicle(id);
        let declared_m = f64::from(vehicle.craft.gps_accuracy_mm) / 1e3;
        self.scenario.airspace.planning_m().max(6.0 * vehicle.gps_sigma_m.min(declared_m))
    }

    pub fn vehicle(&self, id: FlightId) -> Vehicle {
        let fleet = &self.scenario.fleet;
        let plain = UavType::default();
        let kind = self.uav_type(id).unwrap_or(&plain);
        let battery_wh = kind.battery_wh.or(fleet.battery_wh);
        let profile = fleet.profile(kind, self.flights[id.index()].speed_mps);
        let battery_range_m = battery_wh.map(|wh| match fleet.cruise_w {
            None => USABLE_BATTERY * wh / fleet.cruise_wh_per_km * 1e3,
            Some(watts) => USABLE_BATTERY * wh / watts * 3600.0 * profile.speed_mps(),
        });
        let gps_sigma_m = kind.gps_sigma_m.unwrap_or(self.scenario.gps.sigma_m);
        let gps_accuracy_m =
            kind.gps_accuracy_m.or(kind.gps_sigma_m).or(fleet.gps_accuracy_m).unwrap_or(gps_sigma_m);
        let craft = Craft {
            profile,
            range_m: kind.range_m.or(fleet.range_m).or(battery_range_m).map(|range_m| range_m as u32),
            gps_accuracy_mm: (gps_accuracy_m * 1e3).round() as u32,
            link: fleet.link,
            certified: kind.certified.iter().fold(0, |bits, label| bits | fleet.certificate(label)),
        };
        Vehicle { craft, battery_wh, gps_sigma_m }
    }
}

pub(crate) fn validate(fleet: &FleetSettings) -> Result<(), KeyError> {
    let mut names = BTreeSet::new();
    for (place, UavType { name, .. }) in fleet.types.iter().enumerate() {
        if name.0.is_empty() || !names.insert(name) {
            let cause = if name.0.is_empty() { "is no name" } else { "is the name of an earlier type too" };
            return Err(KeyError::new(
                format!("fleet.types[{place}].name"),
                format!("{} {cause}", quoted(&name.0)),
            )
            .hint("give each type a name of its own"));
        }
    }
    match fleet.labels().len() {
        0..=FleetSettings::MOST_LABELS => Ok(()),
        count => Err(KeyError::new("fleet.types", format!("`certified` has {count} different labels"))
            .hint(format!("use at most {}", FleetSettings::MOST_LABELS))),
    }
}

/// Warnings about a fleet that does not suit its weather, or has two models of energy.
pub(crate) fn warnings(scenario: &Scenario) -> Vec<String> {
    let Scenario { fleet, weather, airspace, .. } = scenario;
    let mut warnings = Vec::new();
    let speeds = fleet.types.iter().map(|kind| kind.speed_mps.unwrap_or(fleet.speed_mps));
    let slowest_mps = speeds.reduce(f64::min).unwrap_or(fleet.speed_mps);
    if let Some(refusal) = scenario.performance().wind.and_then(|wind| wind.refusal(slowest_mps)) {
        warnings.push(format!(
            "flights at {slowest_mps} m/s are refused, since {refusal}: raise `fleet.speed_mps` or \
             `fleet.airspeed_reserve`"
        ));
    }
    let needed_m = MARGIN_FOR_GUSTS_S * weather.gust_mps;
    if airspace.margin_m < needed_m - 1e-9 {
        let needed_m = (needed_m * 10.0 - 1e-9).ceil() / 10.0;
        warnings.push(format!("gusts push UAVs off their plans: raise `airspace.margin_m` to {needed_m:.1}"));
    }
    if fleet.cruise_w.is_some() && fleet.cruise_wh_per_km != FleetSettings::default().cruise_wh_per_km {
        warnings.push("`fleet.cruise_wh_per_km` is not used, since `fleet.cruise_w` is given".into());
    }
    warnings
}

/// The name of the type that a request asks for, if the fleet has it.
pub(crate) fn known_type(fleet: &FleetSettings, name: &str) -> Result<String, KeyError> {
    let names = fleet.types.iter().map(|kind| kind.name.0.as_str());
    if names.clone().any(|known| known == name) {
        return Ok(name.to_owned());
    }
    let hint = if fleet.types.is_empty() {
        "list the types under [[fleet.types]]".into()
    } else {
        suggest(name, names)
    };
    Err(KeyError::new("type", format!("the fleet has no type {}", quoted(name))).hint(hint))
}
