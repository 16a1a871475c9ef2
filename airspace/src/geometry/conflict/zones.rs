//! Which steps can come close to which, and which sNets book them.
//!
//! Every step lies within one zone: a lane, a junction's circle, or the escapes to a distant site. Two
//! zones are neighbours if, seen from above, they come within the planning distance. A step is booked by its
//! zone's owner and by each neighbour's owner that has a lower number, so any two steps that can conflict
//! meet in one book.

use glam::DVec2;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{RTree, RTreeObject};
use smallvec::SmallVec;
use unet_protocol::{EdgeId, Exit, NodeId, Point, SectorId, Step};

use crate::geometry::layout::Port;
use crate::geometry::{Geometry, gap};
use crate::network::Graph;
use crate::settings::Spacing;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ZoneId(u32);

/// The lanes are numbered first, then the junctions, then the sites.
impl ZoneId {
    pub fn lane(edge: EdgeId) -> Self {
        Self(edge.0)
    }

    fn junction(graph: &Graph, node: NodeId) -> Self {
        Self(graph.edges().len() as u32 + node.0)
    }

    fn site(graph: &Graph, node: NodeId) -> Self {
        Self(Self::junction(graph, node).0 + graph.nodes().len() as u32)
    }

    pub fn of(geometry: &Geometry, step: Step) -> Self {
        let graph = geometry.graph();
        match step {
            Step::Lane(edge) => Self::lane(edge),
            Step::Cross { from: edge, .. }
            | Step::Rejoin { from: edge, .. }
            | Step::Swap { from: edge, .. }
            | Step::Land(edge)
            | Step::Climb { edge, .. }
            | Step::Hover { edge, .. } => Self::junction(graph, graph.head(edge)),
            Step::TakeOff(edge) => Self::junction(graph, graph.tail(edge)),
            Step::Escape { edge, exit } => match geometry.site(edge, exit) {
                site if site == geometry.exit_node(edge, exit) => Self::junction(graph, site),
                site => Self::site(graph, site),
            },
        }
    }

    /// The edge, if this is a lane's zone.
    pub fn edge(self, graph: &Graph) -> Option<EdgeId> {
        (self.index() < graph.edges().len()).then_some(EdgeId(self.0))
    }

    fn index(self) -> usize {
        self.0 as usize
    }
}

pub(crate) struct Zones {
    neighbours: Vec<Box<[ZoneId]>>,
    booking_sectors: Vec<SmallVec<[SectorId; 4]>>,
}

/// The ground within `radius` of a segment.
struct Patch {
    zone: ZoneId,
    ends: [DVec2; 2],
    radius: f64,
}

impl Zones {
    pub fn new(geometry: &Geometry) -> Self {
        let owners = owners(geometry.graph());
        let neighbours = find_neighbours(geometry, owners.len());
        let booking_sectors = |(near, &owner): (&Vec<ZoneId>, &SectorId)| {
            let near_owners = near.iter().map(|zone| owners[zone.index()]);
            let mut sectors: SmallVec<[SectorId; 4]> = near_owners.filter(|&other| other <= owner).collect();
            sectors.sort_unstable_by(|a, b| b.cmp(a));
            sectors.dedup();
            sectors.shrink_to_fit();
            sectors
        };
        Self {
            booking_sectors: neighbours.iter().zip(&owners).map(booking_sectors).collect(),
            neighbours: neighbours.into_iter().map(Into::into).collect(),
        }
    }

    pub fn count(&self) -> usize {
        self.neighbours.len()
    }

    /// A zone's neighbours, itself among them.
    pub fn neighbours(&self, zone: ZoneId) -> &[ZoneId] {
        &self.neighbours[zone.index()]
    }

    /// The sectors whose sNets must book a step, its owner first.
    pub fn booking_sectors(&self, geometry: &Geometry, step: Step) -> &[SectorId] {
        let is_booked = match geometry.settings().spacing {
            Spacing::Exact => true,
            Spacing::Fixed => matches!(step, Step::Lane(_) | Step::Escape { .. } | Step::Swap { .. }),
        };
        if is_booked { &self.booking_sectors[ZoneId::of(geometry, step).index()] } else { &[] }
    }
}

/// Each zone's owner. A junction and its site belong to the sector of the node's first edge.
fn owners(graph: &Graph) -> Vec<SectorId> {
    let node_owner = |node| graph.incident(node).next().map_or(SectorId(0), |edge| graph.sector(edge));
    let lanes = graph.edges().map(|edge| graph.sector(edge));
    let junctions = graph.nodes().map(node_owner);
    let sites = graph.nodes().map(node_owner);
    lanes.chain(junctions).chain(sites).collect()
}

fn find_neighbours(geometry: &Geometry, zones: usize) -> Vec<Vec<ZoneId>> {
    let graph = geometry.graph();
    let mut neighbours: Vec<Vec<ZoneId>> = (0..zones as u32).map(|zone| vec![ZoneId(zone)]).collect();
    let mut join = |a: ZoneId, b: ZoneId| {
        if neighbours[a.index()].last() != Some(&b) {
            neighbours[a.index()].push(b);
        }
    };
    // A site's places are counted over the escapes from its own junction and from afar.
    for (node, &site) in graph.nodes().zip(&geometry.sites.escapes.nearest) {
        if node != site {
            join(ZoneId::junction(graph, site), ZoneId::site(graph, site));
            join(ZoneId::site(graph, site), ZoneId::junction(graph, site));
        }
    }
    if geometry.settings().spacing == Spacing::Exact {
        let reach_m = geometry.settings().planning_m() + 2.0 * geometry.cut_m() + 0.01;
        close_pairs(&patches(geometry), reach_m, join);
    }
    for near in &mut neighbours {
        near.sort_unstable();
        near.dedup();
    }
    neighbours
}

fn patches(geometry: &Geometry) -> Vec<Patch> {
    let Geometry { layout, sites, stations, .. } = geometry;
    let graph = geometry.graph();
    let mut patches = Vec::new();
    let mut add_line = |zone, points: &[Point]| {
        let ends = |pair: &[Point]| [pair[0], pair[1]].map(|point| point.metres().truncate());
        patches.extend(points.windows(2).map(|pair| Patch { zone, ends: ends(pair), radius: 0.0 }));
    };
    for edge in graph.edges() {
        add_line(ZoneId::lane(edge), layout.lane(edge));
        for exit in [Exit::Start, Exit::End] {
            let is_distant = geometry.site(edge, exit) != geometry.exit_node(edge, exit);
            if is_distant && graph.is_flown(edge) {
                let escape = Step::Escape { edge, exit };
                let corners = geometry.points(escape);
                add_line(ZoneId::of(geometry, escape), &corners[1..corners.len() - 1]);
            }
        }
    }
    for node in graph.nodes() {
        let station_m = stations.at(node).map_or(0.0, |station| station.radius_m);
        let radius = layout.junction(node).radius_m.max(sites.spot_distance_m(layout, node)).max(station_m);
        let centre = graph.position(node).truncate();
        patches.push(Patch { zone: ZoneId::junction(graph, node), ends: [centre; 2], radius });
    }
    if geometry.has_run_ups() {
        patches.extend(graph.edges().flat_map(|edge| run_up_patches(geometry, edge)));
    }
    patches
}

/// A lane's run-ups are flown by the steps of its junctions, and by its escape.
fn run_up_patches(geometry: &Geometry, edge: EdgeId) -> [Patch; 3] {
    let users = [
        (Step::TakeOff(edge), Port::start(edge)),
        (Step::Land(edge), Port::end(edge)),
        (Step::Escape { edge, exit: Exit::End }, Port::end(edge)),
    ];
    users.map(|(step, port)| Patch {
        zone: ZoneId::of(geometry, step),
        ends: geometry.longest_run_up(port).map(|end| end.truncate()),
        radius: 0.0,
    })
}

/// Calls `join` both ways round for the zones of any two patches within `reach`.
fn close_pairs(patches: &[Patch], reach: f64, mut join: impl FnMut(ZoneId, ZoneId)) {
    let boxed = |(index, patch): (usize, &Patch)| {
        let [a, b] = patch.ends;
        let grow = patch.radius + reach / 2.0;
        GeomWithData::new(
            Rectangle::from_corners((a.min(b) - grow).to_array(), (a.max(b) + grow).to_array()),
            index,
        )
    };
    let tree = RTree::bulk_load(patches.iter().enumerate().map(boxed).collect());
    for first in &tree {
        let overlapping = tree.locate_in_envelope_intersecting(first.envelope());
        for second in overlapping.filter(|second| first.data < second.data) {
            let (a, b) = (&patches[first.data], &patches[second.data]);
            if a.zone != b.zone && gap(a.ends, b.ends) < a.radius + b.radius + reach {
                join(a.zone, b.zone);
                join(b.zone, a.zone);
            }
        }
    }
}
