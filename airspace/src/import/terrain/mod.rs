//! Turns elevation files into the grid of terrain under a network. `docs/terrain.md` describes the formats.
//!
//! Each file gives `raster`s. One `lattice` of posts is laid over the network, each post takes its height
//! from the first raster that has one there, and the `voids` that are left are filled.

mod files;
mod geokeys;
mod geotiff;
mod lattice;
mod raster;
mod srtm;
#[cfg(test)]
mod tests;
mod voids;

use std::path::PathBuf;

use glam::{DVec2, DVec3};

use self::lattice::{Extent, Lattice};
use self::raster::Raster;
pub use self::srtm::srtm_tile;
use super::in_file;
use crate::projection::Projection;
use crate::spec::{EdgeSpec, LonLat, NetworkSpec, Terrain};
use crate::text::InputError;

/// The grid reaches this far beyond the streets, for lanes, landing sites and UAVs that stray.
const SURROUNDINGS_M: f64 = 500.0;
/// A void is filled this far from real heights. Any farther in, the ground is unknown.
const FILLED_WITHIN_M: f64 = 500.0;
/// Streets are looked up this often, to see whether they are covered.
const LOOKUP_M: f64 = 25.0;

/// What elevation files hold for a network.
#[derive(Clone, Debug)]
pub struct Elevation {
    pub terrain: Terrain,
    /// For each edge, the first place along it with no height, if it has one.
    pub gaps: Vec<Option<LonLat>>,
    /// What reading the files lost or doubts.
    pub warnings: Vec<String>,
}

/// Reads at least one file. An edge has a gap unless the files reach `border_m` beyond it.
pub fn elevation(
    paths: &[PathBuf],
    network: &NetworkSpec,
    projection: &Projection,
    border_m: f64,
) -> Result<Elevation, InputError> {
    let extent = Extent::around(network, projection, SURROUNDINGS_M);
    let mut warnings = Vec::new();
    let mut rasters = Vec::new();
    for path in paths {
        let mut doubts = Vec::new();
        let found = in_file(path, || files::rasters(path, &extent, &mut doubts))?;
        rasters.extend(found.into_iter().map(|raster| (path, raster)));
        let name = path.file_name().unwrap_or_default().display();
        warnings.extend(doubts.iter().map(|doubt| format!("{name}: {doubt}")));
    }
    let lattice = Lattice::new(&extent, rasters.iter().map(|(_, raster)| raster), &mut warnings);
    let mut heights = vec![None; lattice.columns * lattice.rows];
    for (path, raster) in &mut rasters {
        for (post, height) in heights.iter_mut().enumerate().filter(|(_, height)| height.is_none()) {
            *height = in_file(path, || raster.height(lattice.place(post)))?;
        }
    }
    let filled = voids::fill(&heights, lattice.columns);
    let terrain = lattice.terrain(&filled.heights);

    let rasters: Vec<&Raster> = rasters.iter().map(|(_, raster)| raster).collect();
    let degrees = |point: DVec2| projection.to_degrees(point.to_array());
    let is_mapped = |point: DVec2| {
        let around =
            [DVec2::X, DVec2::Y, DVec2::NEG_X, DVec2::NEG_Y].map(|way| degrees(point + way * border_m));
        around.into_iter().all(|place| rasters.iter().any(|raster| raster.covers(place)))
    };
    let void_m = |point: DVec2| {
        let [column, row] = terrain.column_and_row(degrees(point)).map(|index| index.round() as usize);
        let post = row.min(lattice.rows - 1) * lattice.columns + column.min(lattice.columns - 1);
        f64::from(filled.depths[post]) * lattice.step_m
    };
    let mut gaps = Vec::with_capacity(network.edges.len());
    let mut over_voids = 0;
    for edge in &network.edges {
        let points = points_along(network, edge);
        let gap = points.iter().find(|&&point| !is_mapped(point) || void_m(point) > FILLED_WITHIN_M);
        over_voids += u32::from(gap.is_none() && points.iter().any(|&point| void_m(point) > 0.0));
        gaps.push(gap.copied().map(degrees));
    }
    if over_voids > 0 {
        warnings.push(format!(
            "the terrain has voids under {over_voids} of {} directed edges: the ground there is estimated \
             from that around it",
            gaps.len()
        ));
    }
    Ok(Elevation { terrain, gaps, warnings })
}

fn points_along(network: &NetworkSpec, edge: &EdgeSpec) -> Vec<DVec2> {
    let line: Vec<DVec2> = network.line(edge).map(|point| DVec3::from(point).truncate()).collect();
    let mut points = vec![line[0]];
    for leg in line.windows(2) {
        let parts = (leg[0].distance(leg[1]) / LOOKUP_M).ceil();
        points.extend((1..=parts as u32).map(|part| leg[0].lerp(leg[1], f64::from(part) / parts)));
    }
    points
}
