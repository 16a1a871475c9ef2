//! Which steps can come close to which, and which sNets book them.
//!
//! Every step lies within one zone: a lane, a junction's circle, or the escapes to a distant site. Two
//! zones are neighbours if, seen from above, they come within the planning distance. A step is booked by its zone's
//! owner and by each neighbour's owner that has a lower number, so any two steps that can conflict meet in one book.

use glam::DVec2;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{RTree, RTreeObject};
use smallvec::SmallVec;
use unet_protocol::{Exit, NodeId, Point, SectorId, Step};

use crate::Airspace;
use crate::settings::Spacing;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ZoneId(pub u32);

#[derive(Default)]
pub(crate) struct Zones {
    /// Each zone's neighbours, itself among them.
    pub neighbours: Vec<Box<[ZoneId]>>,
    keepers: Vec<SmallVec<[SectorId; 4]>>,
}

/// The ground within `radius` of a segment.
struct Patch {
    zone: ZoneId,
    ends: [DVec2; 2],
    radius: f64,
}

/// The least distance between two segments in the plane.
pub fn gap(a: [DVec2; 2], b: [DVec2; 2]) -> f64 {
    let straddles = |[p, q]: [DVec2; 2], ends: [DVec2; 2]| {
        (q - p).perp_dot(ends[0] - p) * (q - p).perp_dot(ends[1] - p) < 0.0
    };
    if straddles(a, b) && straddles(b, a) {
        return 0.0;
    }
    let to_segment = |point: DVec2, [p, q]: [DVec2; 2]| {
        let share = (point - p).dot(q - p) / (q - p).length_squared().max(1e-18);
        point.distance_squared(p.lerp(q, share.clamp(0.0, 1.0)))
    };
    to_segment(a[0], b).min(to_segment(a[1], b)).min(to_segment(b[0], a)).min(to_segment(b[1], a)).sqrt()
}

impl Zones {
    pub fn new(air: &Airspace) -> Self {
        let graph = &air.graph;
        let node_owner = |node| graph.incident(node).next().map_or(SectorId(0), |edge| graph.sector(edge));
        let owners: Vec<_> = graph
            .edges()
            .map(|edge| graph.sector(edge))
            .chain(graph.nodes().chain(graph.nodes()).map(node_owner))
            .collect();
        let mut neighbours: Vec<Vec<ZoneId>> =
            (0..owners.len() as u32).map(|zone| vec![ZoneId(zone)]).collect();
        let mut join = |a: ZoneId, b: ZoneId| {
            if neighbours[a.0 as usize].last() != Some(&b) {
                neighbours[a.0 as usize].push(b);
            }
        };
        // A site's places are counted over the escapes from its own junction and from afar.
        for (_, &site) in graph.nodes().zip(&air.sites.escapes.nearest).filter(|(node, site)| node != *site) {
            join(air.junction_zone(site), air.site_zone(site));
            join(air.site_zone(site), air.junction_zone(site));
        }
        if air.settings.spacing == Spacing::Exact {
            close_pairs(&patches(air), air.settings.planning_m() + 0.01, join);
        }
        for near in &mut neighbours {
            near.sort_unstable();
            near.dedup();
        }
        let keepers = |(near, &owner): (&Vec<ZoneId>, &SectorId)| {
            let mut keepers: SmallVec<[SectorId; 4]> =
                near.iter().map(|zone| owners[zone.0 as usize]).filter(|&other| other <= owner).collect();
            keepers.sort_unstable_by(|a, b| b.cmp(a));
            keepers.dedup();
            keepers.shrink_to_fit();
            keepers
        };
        Self {
            keepers: neighbours.iter().zip(&owners).map(keepers).collect(),
            neighbours: neighbours.into_iter().map(Into::into).collect(),
        }
    }
}

fn patches(air: &Airspace) -> Vec<Patch> {
    let mut patches = Vec::new();
    let mut add_line = |zone, points: &[Point]| {
        let ends = |pair: &[Point]| [pair[0], pair[1]].map(|point| point.metres().truncate());
        patches.extend(points.windows(2).map(|pair| Patch { zone, ends: ends(pair), radius: 0.0 }));
    };
    for edge in air.graph.edges() {
        add_line(air.zone(Step::Lane(edge)), air.lane(edge));
        let is_distant =
            |&exit: &Exit| air.site(edge, exit) != air.exit_node(edge, exit) && air.graph.is_flown(edge);
        for exit in [Exit::Start, Exit::End].into_iter().filter(is_distant) {
            let escape = Step::Escape { edge, exit };
            add_line(air.zone(escape), &air.points(escape)[1..3]);
        }
    }
    patches.extend(air.graph.nodes().map(|node| {
        Patch {
            zone: air.junction_zone(node),
            ends: [air.graph.position(node).truncate(); 2],
            radius: air
                .junction(node)
                .radius_m
                .max(air.spot_distance_m(node))
                .max(air.station(node).map_or(0.0, |station| station.radius_m)),
        }
    }));
    patches
}

/// Calls `join` both ways round for the zones of any two patches within `reach`.
fn close_pairs(patches: &[Patch], reach: f64, mut join: impl FnMut(ZoneId, ZoneId)) {
    let boxed = |(index, patch): (usize, &Patch)| {
        let ([a, b], grow) = (patch.ends, patch.radius + reach / 2.0);
        GeomWithData::new(
            Rectangle::from_corners((a.min(b) - grow).to_array(), (a.max(b) + grow).to_array()),
            index,
        )
    };
    let tree = RTree::bulk_load(patches.iter().enumerate().map(boxed).collect());
    for first in &tree {
        for second in
            tree.locate_in_envelope_intersecting(first.envelope()).filter(|second| first.data < second.data)
        {
            let (a, b) = (&patches[first.data], &patches[second.data]);
            if a.zone != b.zone && gap(a.ends, b.ends) < a.radius + b.radius + reach {
                join(a.zone, b.zone);
                join(b.zone, a.zone);
            }
        }
    }
}

impl Airspace {
    fn junction_zone(&self, node: NodeId) -> ZoneId {
        ZoneId(self.graph.edges().len() as u32 + node.0)
    }

    fn site_zone(&self, node: NodeId) -> ZoneId {
        ZoneId(self.junction_zone(node).0 + self.graph.nodes().len() as u32)
    }

    pub(crate) fn zone(&self, step: Step) -> ZoneId {
        match step {
            Step::Lane(edge) => ZoneId(edge.0),
            Step::Cross { from: edge, .. }
            | Step::Rejoin { from: edge, .. }
            | Step::Swap { from: edge, .. }
            | Step::Land(edge)
            | Step::Climb { edge, .. }
            | Step::Hover { edge, .. } => self.junction_zone(self.graph.head(edge)),
            Step::TakeOff(edge) => self.junction_zone(self.graph.tail(edge)),
            Step::Escape { edge, exit } => match self.site(edge, exit) {
                site if site == self.exit_node(edge, exit) => self.junction_zone(site),
                site => self.site_zone(site),
            },
        }
    }

    /// The sNets that must book a step, its owner first.
    pub fn keepers(&self, step: Step) -> &[SectorId] {
        match (self.settings.spacing, step) {
            (Spacing::Exact, _) | (_, Step::Lane(_) | Step::Escape { .. } | Step::Swap { .. }) => {
                &self.zones.keepers[self.zone(step).0 as usize]
            }
            _ => &[],
        }
    }

    /// The sNet that watches a UAV on this step: the owner of the edge that it is on or has just flown.
    pub fn watcher(&self, step: Step) -> SectorId {
        self.graph.sector(step.edge())
    }
}
