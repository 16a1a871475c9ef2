//! A grid of terrain, looked up in local metres. The ground is bilinear between its posts.

use std::sync::Arc;

use glam::DVec2;

use super::span;
use crate::projection::Projection;
use crate::spec::{NetworkSpec, Terrain};

/// No degree of latitude is shorter, and no degree of longitude is shorter than this times the cosine of its
/// latitude.
const DEGREE_M: f64 = 110_500.0;

pub(super) struct PlacedGrid {
    terrain: Arc<Terrain>,
    projection: Projection,
    /// The last column and row.
    last: DVec2,
    /// The most columns and rows that a metre spans.
    per_metre: DVec2,
}

impl PlacedGrid {
    pub fn of(network: &NetworkSpec) -> Option<Self> {
        let terrain = network.terrain.clone()?;
        let last = DVec2::new((terrain.z_m[0].len() - 1) as f64, (terrain.z_m.len() - 1) as f64);
        let south = terrain.lat - last.y * terrain.step_deg[1];
        let narrowest = libm::cos(terrain.lat.abs().max(south.abs()).to_radians()).max(1e-6);
        let cell_m = DVec2::from(terrain.step_deg) * DVec2::new(narrowest, 1.0) * DEGREE_M;
        Some(Self { projection: Projection::new(network.origin?), last, per_metre: cell_m.recip(), terrain })
    }

    /// A place's column and row, which may lie beyond the grid.
    fn locate(&self, place: DVec2) -> DVec2 {
        self.terrain.column_and_row(self.projection.to_degrees(place.to_array())).into()
    }

    pub fn covers(&self, place: DVec2) -> bool {
        let at = self.locate(place);
        at.cmpge(DVec2::splat(-1e-6)).all() && at.cmple(self.last + 1e-6).all()
    }

    /// Beyond the grid, the ground goes on at the height of its border.
    fn interpolate(&self, at: DVec2) -> f64 {
        let at = at.clamp(DVec2::ZERO, self.last);
        let corner = at.floor().min(self.last - 1.0);
        let share = at - corner;
        let column = corner.x as usize;
        let along = |row: &[f64]| row[column] + (row[column + 1] - row[column]) * share.x;
        let north = along(&self.terrain.z_m[corner.y as usize]);
        let south = along(&self.terrain.z_m[corner.y as usize + 1]);
        north + (south - north) * share.y
    }

    pub fn height(&self, place: DVec2) -> f64 {
        self.interpolate(self.locate(place))
    }

    /// Over the box round the track. A bilinear surface is highest and lowest at the corners of the
    /// rectangles into which the grid cuts the box.
    pub fn range(&self, track: [DVec2; 2], reach_m: f64) -> [f64; 2] {
        let [a, b] = track.map(|end| self.locate(end));
        let low = a.min(b) - self.per_metre * reach_m;
        let high = a.max(b) + self.per_metre * reach_m;
        let cuts = |axis: usize| {
            let ends = [low[axis], high[axis]];
            ends.into_iter().chain(self.lines_between(axis, ends))
        };
        span(cuts(1).flat_map(|row| cuts(0).map(move |column| self.interpolate(DVec2::new(column, row)))))
    }

    /// The whole columns, or rows, of the grid between two.
    fn lines_between(&self, axis: usize, [a, b]: [f64; 2]) -> impl Iterator<Item = f64> + use<> {
        let first = (a.min(b).floor() + 1.0).max(0.0);
        let last = (a.max(b).ceil() - 1.0).min(self.last[axis]);
        (first as i64..=last as i64).map(|line| line as f64)
    }

    pub fn creases(&self, track: [DVec2; 2]) -> Vec<f64> {
        let [a, b] = track.map(|end| self.locate(end));
        let mut shares = vec![0.0, 1.0];
        for axis in 0..2 {
            let lines = self.lines_between(axis, [a[axis], b[axis]]);
            shares.extend(lines.map(|line| (line - a[axis]) / (b[axis] - a[axis])));
        }
        shares.sort_by(f64::total_cmp);
        shares
    }
}
