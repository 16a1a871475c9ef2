//! From a scenario's keys to a [`Setup`]: every file that it names is read here.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use unet_airspace::import::{self, ImportOptions, ImportReport};
use unet_airspace::projection::Projection;
use unet_airspace::spec::NetworkSpec;
use unet_airspace::text::InputError;

use super::{KeyError, NetworkSettings, Scenario, Source, network};
use crate::{Flight, Setup, demand};

/// A sweep seldom has more networks in hand at once.
const NETWORKS_KEPT: usize = 8;
/// Each UAV reports all the way, so a longer crossing (this is 11 days) is a run that does not end.
const LONGEST_CROSSING_S: f64 = 1e6;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Resolved {
    pub setup: Setup,
    /// What was kept of the map, if there is one.
    pub import: Option<Arc<ImportReport>>,
    /// Input that was accepted but has no effect, or not the one that it seems to have.
    pub warnings: Vec<String>,
}

/// The networks built lately, the latest last.
#[derive(Debug, Default)]
pub(super) struct Networks(Mutex<Vec<Arc<Built>>>);

#[derive(Debug)]
struct Built {
    settings: NetworkSettings,
    map: Option<PathBuf>,
    network: Arc<NetworkSpec>,
    import: Option<Arc<ImportReport>>,
}

pub(super) fn resolve(source: &Source, networks: &Networks) -> Result<Resolved, InputError> {
    let mut scenario = source.scenario()?;
    let located = |error| source.locate(error);
    network::one_source(&scenario.network).map_err(located)?;
    demand::one_source(&scenario.demand).map_err(located)?;
    let built = networks.get(source, &scenario.network)?;
    let network = Arc::clone(&built.network);
    let mut warnings = network::idle_keys(&scenario.network, &network);
    warnings.extend(demand::idle_keys(&scenario.demand));
    let flights = match &scenario.demand.file {
        Some(file) => demand::read(&source.path("demand.file", file)?, &scenario, &network, &mut warnings)?,
        None => demand::flights(&scenario, &network).map_err(located)?,
    };
    ends_in_time(&scenario, &network, &flights).map_err(located)?;
    read_areas(source, &mut scenario, &network)?;
    let setup = Setup { title: source.title(), scenario, network, flights };
    Ok(Resolved { setup, import: built.import.clone(), warnings })
}

impl Networks {
    fn get(&self, source: &Source, settings: &NetworkSettings) -> Result<Arc<Built>, InputError> {
        let map = settings.map.as_ref().map(|map| source.path("network.map", map)).transpose()?;
        // Held while importing, so that parallel runs wait for one import instead of each making its own.
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(built) = kept.iter().find(|built| built.map == map && built.settings == *settings) {
            return Ok(Arc::clone(built));
        }
        let imported =
            map.as_ref().map(|path| import::import(path, &import_options(settings))).transpose()?;
        let (mapped, import) = imported.map(|map| (map.network, Arc::new(map.report))).unzip();
        let network = Arc::new(network::build(settings, mapped).map_err(|error| source.locate(error))?);
        let built = Arc::new(Built { settings: settings.clone(), map, network, import });
        if kept.len() == NETWORKS_KEPT {
            kept.remove(0);
        }
        kept.push(Arc::clone(&built));
        Ok(built)
    }
}

fn import_options(settings: &NetworkSettings) -> ImportOptions {
    let &NetworkSettings { merge_m, simplify_m, sectors, buildings, .. } = settings;
    ImportOptions { roads: settings.roads.clone(), merge_m, simplify_m, sectors, buildings }
}

pub(crate) fn ends_in_time(
    scenario: &Scenario,
    network: &NetworkSpec,
    flights: &[Flight],
) -> Result<(), KeyError> {
    let across_m = network::extent_m(network);
    let fleet_mps = scenario.fleet.speed_mps;
    let slowest_mps = flights.iter().filter_map(|flight| flight.speed_mps).fold(fleet_mps, f64::min);
    if across_m / slowest_mps <= LONGEST_CROSSING_S {
        return Ok(());
    }
    let days = across_m / slowest_mps / 86_400.0;
    let cause =
        format!("at {slowest_mps} m/s it takes {days:.0} days to cross the network's {across_m:.0} m");
    Err(KeyError::new(if slowest_mps < fleet_mps { "demand" } else { "fleet.speed_mps" }, cause)
        .hint("check that speeds are in metres a second and coordinates in metres"))
}

/// Replaces each fault's `area.file` with the polygons in it.
fn read_areas(source: &Source, scenario: &mut Scenario, network: &NetworkSpec) -> Result<(), InputError> {
    for (index, fault) in scenario.faults.iter_mut().enumerate() {
        let Some(area) = &mut fault.area else { continue };
        let Some(file) = area.file.take() else { continue };
        let key = format!("faults[{index}].area.file");
        let origin = network.origin.ok_or_else(|| {
            let error =
                KeyError::new(&key, "the file is in degrees, and the network has no place on the globe");
            source.locate(error.hint(network::GIVE_AN_ORIGIN))
        })?;
        let polygons = import::polygons(&source.path(&key, &file)?, &Projection::new(origin))?;
        area.polygons_m.get_or_insert_default().extend(polygons.into_iter().map(|polygon| polygon.outline));
    }
    Ok(())
}
