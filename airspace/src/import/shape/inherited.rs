//! Gives each street the name of its mapped roads, and marks those too narrow for two lanes side by side.
//!
//! Merging has lost the tags, so a street takes after the mapped roads that are nearest to most of its
//! length.

use glam::{DVec2, DVec3};

use super::segments::{SegmentIndex, Segments};
use crate::import::ImportOptions;
use crate::import::tags::Tags;
use crate::settings::Lanes;
use crate::spec::NetworkSpec;

/// For its class, a street is compared with the map at least this often.
const SAMPLE_M: f64 = 20.0;
/// For its name, in about this many places. Every map is named, so this must be quick.
const NAME_SAMPLES: f64 = 3.0;

pub(super) fn mark(network: &mut NetworkSpec, mapped: &Segments<'_>, options: &ImportOptions) {
    let kinds = [(Lanes::Single, &options.single_lane_roads), (Lanes::Stacked, &options.stacked_roads)];
    let any_narrow = kinds.iter().any(|(_, roads)| !roads.is_empty());
    let any_named = mapped.all.iter().any(|segment| segment.tags.street_name().is_some());
    if !any_narrow && !any_named {
        return;
    }
    let roads = Roads { mapped, index: mapped.index(|_| true) };
    let NetworkSpec { nodes, edges, .. } = network;
    // Each street's two edges lie side by side.
    for street in edges.chunks_mut(2) {
        let [from, to] = [street[0].from, street[0].to].map(|node| &nodes[node as usize].position);
        let line = [from].into_iter().chain(&street[0].via).chain([to]);
        let line: Vec<DVec2> = line.map(|&point| DVec3::from(point).truncate()).collect();
        let name = roads.name_along(&line);
        let nearest = if any_narrow { roads.nearest_along(&line, SAMPLE_M) } else { Vec::new() };
        let lanes = kinds.iter().find(|(_, classes)| is_mostly(&nearest, classes)).map(|kind| kind.0);
        for edge in street {
            edge.lanes = lanes;
            edge.name = name.map(String::from);
        }
    }
}

fn is_mostly(nearest: &[(&Tags, f64)], classes: &[String]) -> bool {
    let vote = |&(tags, length_m): &(&Tags, f64)| {
        if classes.iter().any(|class| tags.is_of(class)) { length_m } else { -length_m }
    };
    nearest.iter().map(vote).sum::<f64>() > 0.0
}

struct Roads<'a> {
    mapped: &'a Segments<'a>,
    index: SegmentIndex,
}

impl<'a> Roads<'a> {
    /// The nearest road at places along a line, each with the length that it stands for.
    fn nearest_along(&self, line: &[DVec2], sample_m: f64) -> Vec<(&'a Tags, f64)> {
        let mut nearest_roads = Vec::new();
        for pair in line.windows(2) {
            let length_m = pair[0].distance(pair[1]);
            let samples = (length_m / sample_m).ceil();
            for sample in 0..samples as u32 {
                let point = pair[0].lerp(pair[1], (f64::from(sample) + 0.5) / samples);
                if let Some(nearest) = self.index.nearest_neighbor(point.into()) {
                    nearest_roads.push((self.mapped.all[nearest.data].tags, length_m / samples));
                }
            }
        }
        nearest_roads
    }

    /// `None` if more of the line follows roads with no name than roads of any one name.
    fn name_along(&self, line: &[DVec2]) -> Option<&'a str> {
        let length_m: f64 = line.windows(2).map(|pair| pair[0].distance(pair[1])).sum();
        let nearest = self.nearest_along(line, length_m / NAME_SAMPLES);
        let mut votes: Vec<_> = nearest.into_iter().map(|(tags, m)| (tags.street_name(), m)).collect();
        votes.sort_by_key(|vote| vote.0);
        let totals = votes.chunk_by(|a, b| a.0 == b.0);
        let totals = totals.map(|same| (same[0].0, same.iter().map(|vote| vote.1).sum::<f64>()));
        totals.max_by(|a, b| a.1.total_cmp(&b.1))?.0
    }
}
