//! The ground of a network whose nodes or bends have heights of their own: that of the nearest street.

use glam::{DVec2, DVec3};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Line};

use super::span;
use crate::spec::NetworkSpec;

/// How far apart a track is sampled, unless that takes more than [`MOST_SAMPLES`].
const SAMPLE_M: f64 = 20.0;
const MOST_SAMPLES: f64 = 1000.0;

/// A straight piece of street, with the z of its two ends.
type Stretch = GeomWithData<Line<[f64; 2]>, [f64; 2]>;

pub(super) struct StreetLevels(RTree<Stretch>);

fn length_m(stretch: &Stretch) -> f64 {
    DVec2::from(stretch.geom().from).distance(stretch.geom().to.into())
}

/// How far along the stretch's line a place lies, and how far aside.
fn along_and_aside(stretch: &Stretch, place: DVec2) -> (f64, f64) {
    let from = DVec2::from(stretch.geom().from);
    let heading = (DVec2::from(stretch.geom().to) - from).normalize();
    (heading.dot(place - from), heading.perp_dot(place - from))
}

fn height_at(stretch: &Stretch, along_m: f64) -> f64 {
    let [start, end] = stretch.data;
    start + (end - start) * (along_m / length_m(stretch)).clamp(0.0, 1.0)
}

impl StreetLevels {
    pub fn new(network: &NetworkSpec) -> Self {
        let mut stretches = Vec::new();
        for edge in &network.edges {
            let line: Vec<DVec3> = network.line(edge).map(DVec3::from).collect();
            for pair in line.windows(2) {
                let [from, mut to] = [pair[0].truncate(), pair[1].truncate()];
                // A vertical piece needs a direction too.
                if from.distance(to) < 1e-3 {
                    to.x = from.x + 1e-3;
                }
                stretches.push(Stretch::new(Line::new(from.into(), to.into()), [pair[0].z, pair[1].z]));
            }
        }
        Self(RTree::bulk_load(stretches))
    }

    fn nearest(&self, place: DVec2) -> &Stretch {
        self.0.nearest_neighbor(place.to_array()).expect("uneven ground has a street")
    }

    pub fn height(&self, place: DVec2) -> f64 {
        let stretch = self.nearest(place);
        height_at(stretch, along_and_aside(stretch, place).0)
    }

    /// If a street is D from the middle of a disc of radius r, then the street nearest to any point of the
    /// disc is within D + 2·r of the middle.
    pub fn range(&self, [a, b]: [DVec2; 2], reach_m: f64) -> [f64; 2] {
        let middle = a.midpoint(b);
        let nearest = self.nearest(middle).geom().nearest_point(&middle.to_array());
        let radius_m = middle.distance(nearest.into()) + a.distance(b) + 2.0 * reach_m + 1e-3;
        let ends_within = |stretch: &Stretch| {
            let (along_m, aside_m) = along_and_aside(stretch, middle);
            let half_m = (radius_m * radius_m - aside_m * aside_m).max(0.0).sqrt();
            [along_m - half_m, along_m + half_m].map(|along_m| height_at(stretch, along_m))
        };
        span(self.0.locate_within_distance(middle.to_array(), radius_m * radius_m).flat_map(ends_within))
    }
}

pub(super) fn samples([a, b]: [DVec2; 2]) -> Vec<f64> {
    let parts = (a.distance(b) / SAMPLE_M).ceil().clamp(1.0, MOST_SAMPLES);
    (0..=parts as u32).map(|part| f64::from(part) / parts).collect()
}
