//! Standing a network's streets and obstacles on the ground.

use std::sync::Arc;

use glam::{DVec2, DVec3};
use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::grid::PlacedGrid;
use crate::spec::{NetworkSpec, NodeSpec, Obstacle, Terrain};

impl NetworkSpec {
    /// Gives it this terrain, and every node and bend the height of the ground there, to the millimetre.
    /// It must have an origin.
    pub fn stand_on(&mut self, terrain: Arc<Terrain>) {
        self.terrain = Some(terrain);
        let grid = PlacedGrid::of(self).expect("a network on terrain has an origin");
        let nodes = self.nodes.iter_mut().map(|node| &mut node.position);
        for [x, y, z] in nodes.chain(self.edges.iter_mut().flat_map(|edge| &mut edge.via)) {
            *z = (grid.height(DVec2::new(*x, *y)) * 1e3).round() / 1e3;
        }
    }

    /// The first edge that leaves its terrain, if it has terrain.
    pub fn edge_beyond_terrain(&self) -> Option<usize> {
        let grid = PlacedGrid::of(self)?;
        let is_beyond = |point: [f64; 3]| !grid.covers(DVec3::from(point).truncate());
        self.edges.iter().position(|edge| self.line(edge).any(is_beyond))
    }

    /// The z of each obstacle's roof. On terrain it stands on the highest ground at its corners, since maps
    /// do not say where a height is measured from. Otherwise it stands on the ground of the node nearest to
    /// the mean of its corners.
    pub fn roofs(&self) -> Vec<f64> {
        if self.obstacles.is_empty() {
            return Vec::new();
        }
        if let Some(grid) = PlacedGrid::of(self) {
            let roof = |Obstacle { outline, height_m, .. }: &Obstacle| {
                let grounds = outline.iter().map(|&corner| grid.height(corner.into()));
                grounds.reduce(f64::max).unwrap_or(0.0) + height_m
            };
            return self.obstacles.iter().map(roof).collect();
        }
        let ground = |&NodeSpec { position: [x, y, z], .. }: &NodeSpec| GeomWithData::new([x, y], z);
        let nodes = RTree::bulk_load(self.nodes.iter().map(ground).collect());
        let roof = |Obstacle { outline, height_m, .. }: &Obstacle| {
            let middle =
                outline.iter().copied().map(DVec2::from).sum::<DVec2>() / outline.len().max(1) as f64;
            nodes.nearest_neighbor(middle.to_array()).map_or(0.0, |node| node.data) + height_m
        };
        self.obstacles.iter().map(roof).collect()
    }
}
