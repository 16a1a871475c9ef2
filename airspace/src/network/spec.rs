//! A route network as plain data: what a map, a preset or a scenario's own nodes and edges resolve to.

use std::ops::RangeInclusive;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use super::geozone::{Datum, Geozone, Spell};
use crate::settings::Lanes;

/// What any speed may be, an edge's or a UAV's.
pub const SPEED_MPS: RangeInclusive<f64> = 0.01..=1000.0;

/// A directed route network in local metres: x east, y north, z up.
///
/// Traces store this as JSON, so a new field needs a default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct NetworkSpec {
    pub nodes: Vec<NodeSpec>,
    pub edges: Vec<EdgeSpec>,
    /// Sector names. Each is run by the sNet of the same name.
    pub sectors: Vec<String>,
    /// Where (0, 0) lies on the globe, if known.
    pub origin: Option<LonLat>,
    pub obstacles: Vec<Obstacle>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub geozones: Vec<Geozone>,
    /// The credit that must show wherever this network does.
    pub attribution: Option<String>,
    /// The ground, which needs an `origin`. With it, z is the height above sea level.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub terrain: Option<Arc<Terrain>>,
}

impl NetworkSpec {
    /// An edge's line on the ground, from node to node.
    pub fn line<'a>(&self, edge: &'a EdgeSpec) -> impl Iterator<Item = [f64; 3]> + use<'a> {
        let [from, to] = [edge.from, edge.to].map(|node| self.nodes[node as usize].position);
        [from].into_iter().chain(edge.via.iter().copied()).chain([to])
    }

    /// What a message calls an obstacle: by its name, or by its place in the list, from 1.
    pub fn obstacle_name(&self, index: usize) -> String {
        match self.obstacles[index].name.as_str() {
            "" => format!("obstacle {}", index + 1),
            name => format!("obstacle {name:?}"),
        }
    }

    /// The same for a geozone.
    pub fn geozone_name(&self, index: usize) -> String {
        match self.geozones[index].name.as_str() {
            "" => format!("geozone {}", index + 1),
            name => format!("the geozone {name:?}"),
        }
    }

    /// Straight two-way streets `(node, node, sector)` between these points.
    /// Nodes and sectors are named from 1.
    pub fn streets(points: &[[f64; 2]], streets: &[(u32, u32, u32)]) -> Self {
        let node = |(&[x, y], number): (&[f64; 2], u32)| NodeSpec {
            id: number.to_string(),
            position: [x, y, 0.0],
            terminal: false,
        };
        let edge = |from, to, sector| EdgeSpec { from, to, sector, ..Default::default() };
        let sectors = streets.iter().map(|street| street.2 + 1).max().unwrap_or(1);
        Self {
            nodes: points.iter().zip(1..).map(node).collect(),
            edges: streets
                .iter()
                .flat_map(|&(a, b, sector)| [edge(a, b, sector), edge(b, a, sector)])
                .collect(),
            sectors: (1..=sectors).map(|number| number.to_string()).collect(),
            ..Default::default()
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct NodeSpec {
    /// Unique, and without white space, since routes are written as ids joined by spaces.
    pub id: String,
    pub position: [f64; 3],
    /// Generated demand runs between terminals, or between any nodes if there are none.
    pub terminal: bool,
}

/// One direction of a street. A two-way street is two edges, with `via` reversed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct EdgeSpec {
    /// Index into the nodes.
    pub from: u32,
    /// Index into the nodes; never the same as `from`.
    pub to: u32,
    /// The bends between the two nodes.
    pub via: Vec<[f64; 3]>,
    /// Index into the sectors.
    pub sector: u32,
    /// The speed along it, if not each UAV's own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub speed_mps: Option<f64>,
    /// How it shares its street, if not as the airspace's settings say.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lanes: Option<Lanes>,
    /// Its street's name, for people to read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
}

/// Degrees on WGS 84.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LonLat {
    pub lon: f64,
    pub lat: f64,
}

/// The ground's heights, at the posts of a grid in degrees on WGS 84.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Terrain {
    /// The longitude of the first column, in the west.
    pub lon: f64,
    /// The latitude of the first row, in the north.
    pub lat: f64,
    /// The degrees from one column to the next, and from one row to the next.
    pub step_deg: [f64; 2],
    /// The rows of heights above sea level: at least two, of one length.
    pub z_m: Vec<Vec<f64>>,
}

impl Terrain {
    /// Whether it has a cell, and no row longer than another.
    pub fn is_rectangle(&self) -> bool {
        let columns = self.z_m.first().map_or(0, Vec::len);
        columns >= 2 && self.z_m.len() >= 2 && self.z_m.iter().all(|row| row.len() == columns)
    }

    /// Counted from the first post. The grid may span the antimeridian.
    pub(crate) fn column_and_row(&self, place: LonLat) -> [f64; 2] {
        let east = (place.lon - self.lon + 180.0).rem_euclid(360.0) - 180.0;
        [east / self.step_deg[0], (self.lat - place.lat) / self.step_deg[1]]
    }
}

/// A prism standing on the ground, such as a building.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Obstacle {
    pub name: String,
    /// The outline, without repeating the first corner.
    pub outline: Vec<[f64; 2]>,
    pub height_m: f64,
}
