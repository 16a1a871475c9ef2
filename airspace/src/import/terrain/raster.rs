//! One rectangle of heights, in the coordinates that its file has.

use glam::{DAffine2, DVec2};

use crate::import::Problem;
use crate::import::read::crs::Crs;
use crate::spec::LonLat;

/// No land is lower or higher. Beyond this lie the deep sea and the marks for a void, such as −999 and
/// −32768, which files often do not declare.
const LAND_M: std::ops::RangeInclusive<f64> = -500.0..=9000.0;
/// A place this near a pixel's centre, in pixels, is on it. That lets a lattice copy heights exactly.
const ON_CENTRE: f64 = 1e-3;

pub(super) trait Pixels {
    /// In metres. A void is not a number.
    fn height(&mut self, column: usize, row: usize) -> Result<f64, Problem>;
}

pub(super) struct Raster {
    pub crs: Crs,
    /// From its coordinates to its columns and rows. The pixels' centres are at whole numbers.
    pub to_pixels: DAffine2,
    /// Its columns and rows.
    pub size: DVec2,
    pub pixels: Box<dyn Pixels>,
}

impl Raster {
    /// A place's column and row, which may lie beyond the raster.
    pub fn locate(&self, place: LonLat) -> Option<DVec2> {
        let mut position = DVec2::from(self.crs.position(place)?);
        if self.crs.is_in_degrees() {
            // Longitudes may run from 0 to 360, or on past the antimeridian.
            let middle = self.to_pixels.inverse().transform_point2(self.size / 2.0);
            position.x += ((middle.x - position.x) / 360.0).round() * 360.0;
        }
        Some(self.to_pixels.transform_point2(position))
    }

    fn locate_inside(&self, place: LonLat) -> Option<DVec2> {
        self.locate(place).filter(|at| at.cmpge(DVec2::splat(-0.5)).all() && at.cmple(self.size - 0.5).all())
    }

    pub fn covers(&self, place: LonLat) -> bool {
        self.locate_inside(place).is_some()
    }

    /// Bilinear between the pixels' centres. `None` outside the raster, and next to a void.
    pub fn height(&mut self, place: LonLat) -> Result<Option<f64>, Problem> {
        let Some(at) = self.locate_inside(place) else { return Ok(None) };
        let snapped =
            at.map(|index| if (index - index.round()).abs() < ON_CENTRE { index.round() } else { index });
        let at = snapped.clamp(DVec2::ZERO, self.size - 1.0);
        let weights =
            |index: f64| [(index as usize, 1.0 - index.fract()), (index as usize + 1, index.fract())];
        let mut sum = 0.0;
        for (row, row_weight) in weights(at.y) {
            for (column, column_weight) in weights(at.x) {
                let weight = row_weight * column_weight;
                if weight > 0.0 {
                    let height = self.pixels.height(column, row)?;
                    if !LAND_M.contains(&height) {
                        return Ok(None);
                    }
                    sum += weight * height;
                }
            }
        }
        Ok(Some(sum))
    }
}
