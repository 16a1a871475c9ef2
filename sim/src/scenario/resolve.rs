//! From a scenario's keys to a [`Setup`]: every file that it names is read here.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use unet_airspace::import::{self, ImportOptions, ImportReport};
use unet_airspace::projection::Projection;
use unet_airspace::spec::NetworkSpec;
use unet_airspace::text::InputError;

use super::{
    Flight, KeyError, NetworkSettings, Scenario, Setup, Source, changes, demand, fleet, geozones, heights,
    network, terrain,
};

/// A sweep seldom has more networks in hand at once.
const NETWORKS_KEPT: usize = 8;
const OBSTACLES_KEY: &str = "network.obstacles_file";
const GEOZONES_KEY: &str = "network.geozones";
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
    obstacles: Option<PathBuf>,
    geozones: Option<PathBuf>,
    terrain: Vec<PathBuf>,
    network: Arc<NetworkSpec>,
    import: Option<Arc<ImportReport>>,
    warnings: Vec<String>,
}

pub(super) fn resolve(source: &Source, networks: &Networks) -> Result<Resolved, InputError> {
    let mut scenario = source.scenario()?;
    let located = |error| source.locate(error);
    network::one_source(&scenario.network).map_err(located)?;
    demand::one_source(&scenario.demand).map_err(located)?;
    demand::check_names(&scenario.demand).map_err(located)?;
    fleet::validate(&scenario.fleet).map_err(located)?;
    heights::validate(&scenario.airspace).map_err(located)?;
    let built = networks.get(source, &scenario.network)?;
    let network = Arc::clone(&built.network);
    let mut warnings = network::idle_keys(&scenario.network, &network);
    warnings.extend(demand::idle_keys(&scenario.demand));
    warnings.extend(fleet::warnings(&scenario));
    if scenario.airspace.collision_m > scenario.airspace.separation_m {
        let warning = "`airspace.collision_m` is above `separation_m`, \
            but only a loss of separation counts as a collision";
        warnings.push(warning.into());
    }
    let (flights, clock) = match &scenario.demand.file {
        Some(file) => demand::read(&source.path("demand.file", file)?, &scenario, &network, &mut warnings)?,
        None => (demand::flights(&scenario, &network).map_err(located)?, None),
    };
    ends_in_time(&scenario, &network, &flights).map_err(located)?;
    geozones::check_clock(&scenario.network, clock).map_err(located)?;
    let mut map_warnings = built.warnings.clone();
    read_areas(source, &mut scenario, &network, &mut map_warnings)?;
    warnings.extend_from_slice(&map_warnings);
    let mut setup = Setup {
        title: source.title(),
        overrides: source.assignments(),
        scenario,
        network,
        flights,
        clock,
        map_warnings,
    };
    changes::cut(&mut setup).map_err(located)?;
    Ok(Resolved { setup, import: built.import.clone(), warnings })
}

impl Networks {
    fn get(&self, source: &Source, settings: &NetworkSettings) -> Result<Arc<Built>, InputError> {
        let map = settings.map.as_ref().map(|map| source.path("network.map", map)).transpose()?;
        let obstacles =
            settings.obstacles_file.as_ref().map(|file| source.path(OBSTACLES_KEY, file)).transpose()?;
        let geozones = settings.geozones.as_ref().map(|file| source.path(GEOZONES_KEY, file)).transpose()?;
        let terrain = terrain::paths(source, settings)?;
        // Held while importing, so that parallel runs wait for one import instead of each making its own.
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(built) = kept.iter().find(|built| {
            built.map == map
                && built.obstacles == obstacles
                && built.geozones == geozones
                && built.terrain == terrain
                && built.settings == *settings
        }) {
            return Ok(Arc::clone(built));
        }
        let imported =
            map.as_ref().map(|path| import::import(path, &import_options(settings))).transpose()?;
        let (mapped, import) = imported.map(|map| (map.network, Arc::new(map.report))).unzip();
        let mut network = network::build(settings, mapped).map_err(|error| source.locate(error))?;
        let mut warnings = Vec::new();
        if let Some((path, report)) = map.as_ref().zip(import.as_ref()) {
            warnings.extend(naming_file(path, &report.warnings));
        }
        if !terrain.is_empty() {
            let projection = projection(source, terrain::KEY, &network)?;
            warnings.extend(terrain::read(source, settings, &terrain, &projection, &mut network)?);
        }
        if let Some(path) = &obstacles {
            let found = import::obstacles(path, &projection(source, OBSTACLES_KEY, &network)?)?;
            warnings.extend(naming_file(path, &found.warnings));
            network.obstacles.extend(found.all);
            network.attribution = both_credits(network.attribution, found.attribution);
        }
        let zero_s = geozones::zero_s(settings).map_err(|error| source.locate(error))?;
        if let Some(path) = &geozones {
            let projection = projection(source, GEOZONES_KEY, &network)?;
            let found = geozones::read(path, settings, zero_s, &network, projection)?;
            warnings.extend(naming_file(path, &found.warnings));
            network.geozones.extend(found.zones);
        }
        let built = Arc::new(Built {
            settings: settings.clone(),
            map,
            obstacles,
            geozones,
            terrain,
            network: Arc::new(network),
            import,
            warnings,
        });
        if kept.len() == NETWORKS_KEPT {
            kept.remove(0);
        }
        kept.push(Arc::clone(&built));
        Ok(built)
    }
}

/// Traces and reports keep these warnings, and are shared, so they leave out the file's folder.
fn naming_file(path: &Path, warnings: &[String]) -> Vec<String> {
    let name = path.file_name().unwrap_or_default().display();
    warnings.iter().map(|warning| format!("{name}: {warning}")).collect()
}

fn both_credits(first: Option<String>, second: Option<String>) -> Option<String> {
    match (first, second) {
        (Some(first), Some(second)) if !first.contains(&second) => Some(format!("{first}; {second}")),
        (first, second) => first.or(second),
    }
}

fn import_options(settings: &NetworkSettings) -> ImportOptions {
    let &NetworkSettings { merge_m, simplify_m, join_crossings, sectors, buildings, .. } = settings;
    ImportOptions {
        roads: settings.roads.clone(),
        merge_m,
        simplify_m,
        join_crossings,
        sectors,
        buildings,
        single_lane_roads: settings.single_lane_roads.clone(),
        stacked_roads: settings.stacked_roads.clone(),
    }
}

pub(crate) fn ends_in_time(
    scenario: &Scenario,
    network: &NetworkSpec,
    flights: &[Flight],
) -> Result<(), KeyError> {
    let across_m = network::extent_m(network);
    let slowest = |speeds: &mut dyn Iterator<Item = f64>| speeds.fold(f64::INFINITY, f64::min);
    let speeds = [
        ("fleet.speed_mps", scenario.fleet.speed_mps),
        ("fleet.types", slowest(&mut scenario.fleet.types.iter().filter_map(|kind| kind.speed_mps))),
        ("network.edges", slowest(&mut network.edges.iter().filter_map(|edge| edge.speed_mps))),
        ("demand", slowest(&mut flights.iter().filter_map(|flight| flight.speed_mps))),
    ];
    let (key, slowest_mps) =
        speeds.into_iter().fold(speeds[0], |least, next| if next.1 < least.1 { next } else { least });
    if across_m / slowest_mps <= LONGEST_CROSSING_S {
        return Ok(());
    }
    let days = across_m / slowest_mps / 86_400.0;
    let cause =
        format!("at {slowest_mps} m/s it takes {days:.0} days to cross the network's {across_m:.0} m");
    Err(KeyError::new(key, cause).hint("check that speeds are in metres a second and coordinates in metres"))
}

/// For the file in degrees that `key` names.
fn projection(source: &Source, key: &str, network: &NetworkSpec) -> Result<Projection, InputError> {
    network.origin.map(Projection::new).ok_or_else(|| {
        let error = KeyError::new(key, "the file is in degrees, and the network has no place on the globe");
        source.locate(error.hint(network::GIVE_AN_ORIGIN))
    })
}

/// Replaces each fault's and change's `area.file` with the polygons in it.
fn read_areas(
    source: &Source,
    scenario: &mut Scenario,
    network: &NetworkSpec,
    warnings: &mut Vec<String>,
) -> Result<(), InputError> {
    let faults = scenario.faults.iter_mut().map(|fault| ("faults", &mut fault.area)).enumerate();
    let changes = scenario.changes.iter_mut().map(|change| ("changes", &mut change.area)).enumerate();
    for (index, (list, area)) in faults.chain(changes) {
        let Some(area) = area else { continue };
        let Some(file) = area.file.take() else { continue };
        let key = format!("{list}[{index}].area.file");
        let projection = projection(source, &key, network)?;
        let path = source.path(&key, &file)?;
        let found = import::areas(&path, &projection)?;
        warnings.extend(naming_file(&path, &found.warnings));
        area.polygons_m.get_or_insert_default().extend(found.all);
    }
    Ok(())
}
