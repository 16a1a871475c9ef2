//! Turns a street map into a route network.

use std::fmt;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::projection::Projection;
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

#[derive(Clone, Debug, PartialEq)]
pub struct ImportOptions {
    /// The flyable road classes. Each includes its `_link`.
    pub roads: Vec<String>,
    /// Junctions and carriageways nearer than this become one. With 0, none do.
    pub merge_m: f64,
    /// How far a simplified street may stray from the mapped one.
    pub simplify_m: f64,
    /// How many sectors to cut. With `None`, an exported network keeps its own and a map gets one.
    pub sectors: Option<u32>,
    /// Whether OpenStreetMap's buildings become obstacles.
    pub buildings: bool,
}

impl Default for ImportOptions {
    fn default() -> Self {
        let roads = DEFAULT_ROADS.map(String::from).into();
        Self { roads, merge_m: 40.0, simplify_m: 4.0, sectors: None, buildings: false }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Imported {
    pub network: NetworkSpec,
    pub report: ImportReport,
}

/// What an import kept, and what it dropped and why.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ImportReport {
    /// The share of the largest connected flyable street network that lies near a kept street.
    pub kept_share: f64,
}

impl fmt::Display for ImportReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "kept {:.1}%", 100.0 * self.kept_share)
    }
}

/// Reads OpenStreetMap data, GeoJSON lines or OSMnx GraphML, whichever the file holds.
pub fn import(path: &Path, _options: &ImportOptions) -> Result<Imported, InputError> {
    Err(InputError::new(path, "maps cannot be imported yet"))
}

/// Reads the polygons of a GeoJSON file. One with no `height` property gets [`UNLIMITED_HEIGHT_M`].
pub fn polygons(path: &Path, _projection: &Projection) -> Result<Vec<Obstacle>, InputError> {
    Err(InputError::new(path, "polygons cannot be imported yet"))
}

/// Higher than any UAV flies, and finite so that JSON can hold it.
pub const UNLIMITED_HEIGHT_M: f64 = 10_000.0;
