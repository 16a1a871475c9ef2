//! Turns a street map into a route network. `docs/maps.md` describes the formats, the steps and the limits.

mod archive;
mod exported;
mod height;
mod limits;
mod obstacles;
mod read;
mod report;
mod shape;
mod street_map;
mod structures;
mod tags;
mod terrain;
#[cfg(test)]
mod tests;

use std::path::Path;

use self::read::Source;
pub use self::read::json::{CoordinateSystem, json_documents};
pub use self::report::{Amount, ImportReport, Merged};
use self::structures::Footprint;
pub use self::terrain::{Elevation, elevation, srtm_tile};
use crate::projection::Projection;
use crate::sectors;
use crate::spec::{NetworkSpec, Obstacle};
use crate::text::InputError;

/// The values of OpenStreetMap's `highway` tag that are flown by default. Each includes its `_link`.
pub const DEFAULT_ROADS: [&str; 9] = [
    "motorway",
    "trunk",
    "primary",
    "secondary",
    "tertiary",
    "unclassified",
    "residential",
    "living_street",
    "road",
];
/// The height of a building that states neither its height nor its storeys.
pub const DEFAULT_HEIGHT_M: f64 = 10.0;
/// The height of a polygon that states none: higher than any UAV flies, and finite so that JSON can hold it.
pub const UNLIMITED_HEIGHT_M: f64 = 10_000.0;
/// The greatest [`ImportOptions::merge_m`] and [`ImportOptions::simplify_m`].
pub const GREATEST_TOLERANCE_M: f64 = 500.0;

/// A mapped street counts as kept where a street of the network is this near.
const KEPT_WITHIN_M: f64 = 20.0;
const ATTRIBUTION: &str = "© OpenStreetMap contributors, ODbL";

#[derive(Clone, Debug, PartialEq)]
pub struct ImportOptions {
    /// The flyable road classes. Each includes its `_link`.
    pub roads: Vec<String>,
    /// Junctions and carriageways nearer than this become one. With 0, only those within 2 m do.
    pub merge_m: f64,
    /// How far simplifying may move a street.
    pub simplify_m: f64,
    /// Whether lines that cross on one level join there, although they share no vertex.
    pub join_crossings: bool,
    /// How many sectors to cut. With `None` a map gets one. An exported network keeps its own unless this
    /// asks for another number.
    pub sectors: Option<u32>,
    /// Whether the map's buildings, masts, power lines and the like become obstacles.
    pub buildings: bool,
    /// The road classes whose two directions share one lane.
    pub single_lane_roads: Vec<String>,
    /// The road classes whose two lanes are stacked.
    pub stacked_roads: Vec<String>,
}

impl Default for ImportOptions {
    fn default() -> Self {
        let roads = DEFAULT_ROADS.map(String::from).into();
        Self {
            roads,
            merge_m: 40.0,
            simplify_m: 4.0,
            join_crossings: false,
            sectors: None,
            buildings: false,
            single_lane_roads: Vec::new(),
            stacked_roads: Vec::new(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Imported {
    pub network: NetworkSpec,
    pub report: ImportReport,
}

/// What a file of obstacles or of areas holds.
#[derive(Clone, Debug, PartialEq)]
pub struct Shapes<T> {
    pub all: Vec<T>,
    pub attribution: Option<String>,
    /// What reading it lost or doubts. These do not name the file.
    pub warnings: Vec<String>,
}

/// An error that does not name its file yet. The public functions add that.
type Problem = InputError;

fn problem(cause: impl Into<String>) -> Problem {
    InputError::new("", cause)
}

fn in_file<T>(path: &Path, read: impl FnOnce() -> Result<T, Problem>) -> Result<T, InputError> {
    read().map_err(|error| InputError { file: path.into(), ..error })
}

/// Reads OpenStreetMap data, GeoJSON, a GeoPackage or OSMnx GraphML, whichever the file holds.
///
/// From a map, the network is connected, every street is two edges, and no two streets join the same nodes.
pub fn import(path: &Path, options: &ImportOptions) -> Result<Imported, InputError> {
    in_file(path, || {
        check_tolerances(options)?;
        let mut report = ImportReport::default();
        let mut network = match read::file(path, options, &mut report)? {
            Source::Streets(map) => shape::shape(&map, options, &mut report)?,
            Source::Features(features) if exported::is_exported(&features) => {
                exported::read(&features, &mut report)?
            }
            Source::Features(features) => {
                let map = read::streets_of(features, options, &mut report);
                shape::shape(&map, options, &mut report)?
            }
        };
        cut_sectors(&mut network, options.sectors, &mut report)?;
        if options.buildings && network.obstacles.is_empty() {
            report.warnings.push("no buildings were found in it, so the map adds no obstacles".into());
        }
        report.nodes = network.nodes.len();
        report.sectors = network.sectors.len();
        Ok(Imported { network, report })
    })
}

fn check_tolerances(options: &ImportOptions) -> Result<(), Problem> {
    for (name, value) in [("merge distance", options.merge_m), ("simplify tolerance", options.simplify_m)] {
        if !(0.0..=GREATEST_TOLERANCE_M).contains(&value) {
            let cause = format!("the {name} should be from 0 to {GREATEST_TOLERANCE_M} m, not {value}");
            return Err(problem(cause));
        }
    }
    Ok(())
}

fn cut_sectors(
    network: &mut NetworkSpec,
    asked: Option<u32>,
    report: &mut ImportReport,
) -> Result<(), Problem> {
    let own = network.sectors.len() as u32;
    let count = asked.unwrap_or(own.max(1));
    if own > 0 && own == count {
        return Ok(());
    }
    if own > 0 {
        report.notes.push(format!("the file's own sectors were replaced, since it does not have {count}"));
    }
    sectors::cut(network, count).map_err(|error| problem(error.to_string()))
}

/// Reads a file of obstacles: polygons, points and lines with heights, or OpenStreetMap's structures.
pub fn obstacles(path: &Path, projection: &Projection) -> Result<Shapes<Obstacle>, InputError> {
    in_file(path, || {
        let mut report = ImportReport::default();
        let options = ImportOptions { buildings: true, ..ImportOptions::default() };
        let (all, attribution) = match read::file(path, &options, &mut report)? {
            Source::Streets(map) => (obstacles::of_map(&map, projection, &mut report), map.attribution),
            Source::Features(features) => {
                let found = obstacles::of_features(features.all.iter(), projection, &mut report)?;
                (found.into_iter().map(|(_, obstacle)| obstacle).collect(), features.credit())
            }
        };
        if all.is_empty() {
            return Err(problem("holds no Polygon or MultiPolygon, and no point or line with a height"));
        }
        Ok(Shapes { all, attribution, warnings: report.warnings })
    })
}

/// Reads the outlines of the polygons in GeoJSON or a GeoPackage, without their holes.
pub fn areas(path: &Path, projection: &Projection) -> Result<Shapes<Vec<[f64; 2]>>, InputError> {
    in_file(path, || {
        let mut report = ImportReport::default();
        let no_polygon = || problem("holds no Polygon or MultiPolygon");
        let Source::Features(features) = read::file(path, &ImportOptions::default(), &mut report)? else {
            return Err(no_polygon().with_hint("areas are read from GeoJSON or a GeoPackage"));
        };
        let mut all = Vec::new();
        for feature in &features.all {
            let structures = feature.structures(&Default::default());
            for area in structures.iter().filter(|structure| structure.footprint == Footprint::Area) {
                all.push(obstacles::polygon(area, projection).map_err(|error| error.at(feature.place()))?);
            }
        }
        if all.is_empty() {
            return Err(no_polygon());
        }
        Ok(Shapes { all, attribution: features.credit(), warnings: report.warnings })
    })
}
