//! Finds the lanes near a point, at a cost that does not grow with the city.

use glam::DVec3;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};
use unet_protocol::{EdgeId, Point};

use crate::distance_to_segment;

type Piece = GeomWithData<Rectangle<[f64; 2]>, (EdgeId, [Point; 2])>;

pub(crate) struct LaneIndex(RTree<Piece>);

fn from_above(point: Point) -> [f64; 2] {
    point.metres().truncate().to_array()
}

impl LaneIndex {
    pub fn new<'a>(lanes: impl Iterator<Item = (EdgeId, &'a [Point])>) -> Self {
        let mut pieces = Vec::new();
        for (edge, lane) in lanes {
            for pair in lane.windows(2) {
                let bounds = Rectangle::from_corners(from_above(pair[0]), from_above(pair[1]));
                pieces.push(Piece::new(bounds, (edge, [pair[0], pair[1]])));
            }
        }
        Self(RTree::bulk_load(pieces))
    }

    /// The edges whose lanes come closer to `point` than `distance_m`. An edge may be given more than once.
    pub fn near(&self, point: DVec3, distance_m: f64) -> impl Iterator<Item = EdgeId> {
        let centre = point.truncate();
        let bounds = AABB::from_corners((centre - distance_m).to_array(), (centre + distance_m).to_array());
        let pieces = self.0.locate_in_envelope_intersecting(bounds).map(|piece| piece.data);
        pieces
            .filter(move |(_, ends)| distance_to_segment(point, ends.map(Point::metres)) < distance_m)
            .map(|(edge, _)| edge)
    }
}
