//! How high one must fly to clear the mapped obstacles.

use glam::DVec2;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::segment::gap;
use crate::network::spec::{NetworkSpec, Obstacle};
use crate::settings::AirspaceSettings;

/// Covers the rounding of positions.
const GUARD_M: f64 = 0.005;

/// The least z that clears some obstacles, and the index of the one that decides it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Floor {
    pub z: f64,
    pub obstacle: Option<usize>,
}

impl Floor {
    pub const NONE: Self = Self { z: f64::NEG_INFINITY, obstacle: None };

    pub fn max(self, other: Self) -> Self {
        if other.z > self.z { other } else { self }
    }

    /// The same floor, measured from `z`.
    pub fn over(self, z: f64) -> Self {
        Self { z: self.z - z, ..self }
    }
}

/// The obstacles, each grown sideways and upwards by the clearance and the margin.
pub(crate) struct Skyline<'a> {
    obstacles: &'a [Obstacle],
    roofs: Vec<f64>,
    boxes: RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
    buffer_m: f64,
}

fn walls(obstacle: &Obstacle) -> impl Iterator<Item = [DVec2; 2]> {
    let corners = || obstacle.outline.iter().copied().map(DVec2::from);
    corners().zip(corners().cycle().skip(1)).map(|(a, b)| [a, b])
}

/// By the winding number, so that an outline that crosses itself has no false holes.
pub(crate) fn covers(obstacle: &Obstacle, point: DVec2) -> bool {
    let winding = |[a, b]: [DVec2; 2]| {
        let is_left = (b - a).perp_dot(point - a) > 0.0;
        match (a.y <= point.y, b.y <= point.y, is_left) {
            (true, false, true) => 1,
            (false, true, false) => -1,
            _ => 0,
        }
    };
    walls(obstacle).map(winding).sum::<i32>() != 0
}

impl<'a> Skyline<'a> {
    pub fn new(network: &'a NetworkSpec, settings: &AirspaceSettings) -> Self {
        let boxed = |(index, obstacle): (usize, &Obstacle)| {
            GeomWithData::new(Rectangle::from_aabb(AABB::from_points(&obstacle.outline)), index)
        };
        let standing =
            network.obstacles.iter().enumerate().filter(|(_, obstacle)| !obstacle.outline.is_empty());
        Self {
            obstacles: &network.obstacles,
            roofs: network.roofs(),
            boxes: RTree::bulk_load(standing.map(boxed).collect()),
            buffer_m: settings.clearance_m + settings.margin_m + GUARD_M,
        }
    }

    pub fn grown(self, by_m: f64) -> Self {
        Self { buffer_m: self.buffer_m + by_m, ..self }
    }

    pub fn is_empty(&self) -> bool {
        self.obstacles.is_empty()
    }

    /// The floor along a straight track.
    pub fn floor(&self, track @ [a, b]: [DVec2; 2]) -> Floor {
        let around =
            AABB::from_corners((a.min(b) - self.buffer_m).to_array(), (a.max(b) + self.buffer_m).to_array());
        let mut floor = Floor::NONE;
        for index in self.boxes.locate_in_envelope_intersecting(around).map(|near| near.data) {
            let obstacle = &self.obstacles[index];
            let z = self.roofs[index] + self.buffer_m;
            let is_close =
                || covers(obstacle, a) || walls(obstacle).any(|wall| gap(wall, track) < self.buffer_m);
            if z > floor.z && is_close() {
                floor = Floor { z, obstacle: Some(index) };
            }
        }
        floor
    }

    /// Whether a UAV can come straight down to the ground here.
    pub fn is_open(&self, place: DVec2) -> bool {
        self.floor([place; 2]).obstacle.is_none()
    }
}
