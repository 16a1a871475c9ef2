//! The ways between the lanes and the ground: escapes to landing sites, and the legs to and from pads.
//!
//! A site takes in the ground beneath its junction's ports, so from there a UAV goes straight down. Where an
//! obstacle is in the way, and from a junction with no site, it flies to the site's spot: open ground near
//! its node.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3};
use rstar::RTree;
use rstar::primitives::GeomWithData;
use smallvec::smallvec;
use unet_protocol::{NodeId, Point, Span};

use super::corridor;
use super::headroom::Headroom;
use super::layout::{Layout, Port};
use super::polyline::Points;
use crate::error::UnknownSite;
use crate::settings::LandingSettings;

/// A junction tries this many of the nearest sites before it counts as stranded.
const SITES_TRIED: usize = 16;
/// A spot may lie this many planning distances from its node, or anywhere in a wider circle.
const SPOT_WITHIN: f64 = 4.0;
/// It is looked for on this many rings round the node, at this many bearings.
const RINGS: u32 = 8;
const BEARINGS: u32 = 16;

pub(crate) struct Sites {
    /// The nodes that the scenario gives a site, obstructed or not.
    pub wanted: Vec<NodeId>,
    /// Each node's open ground, if it has any.
    pub spots: Vec<Option<DVec2>>,
    pub escapes: Descents,
    /// A pad is always on its own node's ground, so a stranded node has none.
    pub pads: Option<Descents>,
    pub capacity: usize,
    pub dwell: Span,
}

pub(crate) struct Descents {
    /// For each node, the node whose ground it uses. A stranded node has its own.
    pub nearest: Vec<NodeId>,
    /// Sorted.
    pub stranded: Vec<NodeId>,
    /// For each edge's start and end.
    by_edge: Vec<[Descent; 2]>,
}

#[derive(Clone)]
enum Descent {
    StraightDown,
    /// Over to the spot, at no less than this z.
    Across(f64),
    /// These corners, which keep within the headroom.
    Fitted(Box<[Point]>),
}

struct DescentPlanner<'a> {
    layout: &'a Layout,
    headroom: &'a Headroom<'a>,
    spots: &'a [Option<DVec2>],
}

/// The open ground nearest to the node.
fn spot(centre: DVec2, radius_m: f64, headroom: &Headroom<'_>) -> Option<DVec2> {
    let around = (1..=RINGS).flat_map(|ring| {
        (0..BEARINGS).map(move |bearing| {
            let (north, east) = libm::sincos(TAU * f64::from(bearing) / f64::from(BEARINGS));
            centre + DVec2::new(east, north) * radius_m * f64::from(ring) / f64::from(RINGS)
        })
    });
    [centre].into_iter().chain(around).find(|&place| headroom.is_open(place))
}

impl DescentPlanner<'_> {
    fn descent(&self, port: Port, site: NodeId) -> Option<Descent> {
        let Layout { graph, settings, .. } = self.layout;
        let node = port.node(graph);
        let from = self.layout.port(port).metres();
        let is_beneath = node == site && self.headroom.is_open(from.truncate());
        if self.headroom.is_needed() {
            let spot = if is_beneath { from.truncate() } else { self.spots[site.index()]? };
            return corridor::descent(self.headroom, self.layout.port(port), spot).map(Descent::Fitted);
        }
        if is_beneath {
            return Some(Descent::StraightDown);
        }
        let spot = self.spots[site.index()]?;
        let floor = self.headroom.skyline.floor([from.truncate(), spot]).z;
        let ground = graph.position(node).z.max(graph.position(site).z);
        let highest = from.z.max(ground + settings.ceiling_m());
        (floor <= highest).then_some(Descent::Across(floor))
    }

    /// The descent from each of a node's ports, if all of them can reach the site.
    fn reach_site(&self, node: NodeId, site: NodeId) -> Option<Vec<(Port, Descent)>> {
        Port::all(&self.layout.graph, node).map(|port| Some((port, self.descent(port, site)?))).collect()
    }

    /// Gives each node the first site that all its ports can reach: its own if it is among `own`, then the
    /// nearest of `shared`.
    fn descents(&self, own: &[NodeId], shared: &[NodeId]) -> Descents {
        let graph = &self.layout.graph;
        let plan = |node| graph.position(node).truncate().to_array();
        let open = shared.iter().filter(|site| self.spots[site.index()].is_some());
        let tree = RTree::bulk_load(open.map(|&site| GeomWithData::new(plan(site), site)).collect());
        let mut descents = Descents {
            nearest: graph.nodes().collect(),
            stranded: Vec::new(),
            by_edge: vec![[const { Descent::StraightDown }; 2]; graph.edges().len()],
        };
        for node in graph.nodes() {
            let has_own = own.binary_search(&node).is_ok() && self.spots[node.index()].is_some();
            let others = std::iter::once_with(|| tree.nearest_neighbor_iter(plan(node))).flatten();
            let own_site = has_own.then_some(node);
            let mut tried = own_site.into_iter().chain(others.map(|site| site.data)).take(SITES_TRIED);
            let reached = tried.find_map(|site| Some((site, self.reach_site(node, site)?)));
            let Some((site, by_port)) = reached else {
                descents.stranded.push(node);
                continue;
            };
            descents.nearest[node.index()] = site;
            for (port, descent) in by_port {
                descents.by_edge[port.edge.index()][usize::from(port.is_end)] = descent;
            }
        }
        descents
    }
}

impl Sites {
    pub fn new(
        layout: &Layout,
        headroom: &Headroom<'_>,
        landing: &LandingSettings,
    ) -> Result<Self, UnknownSite> {
        let Layout { graph, settings, .. } = layout;
        let mut wanted = Vec::new();
        for (index, name) in landing.sites.iter().enumerate() {
            let unknown = || UnknownSite { index, name: name.0.clone(), is_station: false };
            wanted.push(graph.node_named(&name.0).ok_or_else(unknown)?);
        }
        let all: Vec<_> = graph.nodes().collect();
        wanted.sort_unstable();
        wanted.dedup();
        if wanted.is_empty() {
            wanted.clone_from(&all);
        }
        let spot_of = |node: NodeId| {
            let radius_m = layout.junction(node).radius_m.max(SPOT_WITHIN * settings.planning_m());
            spot(graph.position(node).truncate(), radius_m, headroom)
        };
        let spots: Vec<_> = graph.nodes().map(spot_of).collect();
        let planner = DescentPlanner { layout, headroom, spots: &spots };
        Ok(Self {
            escapes: planner.descents(&wanted, &wanted),
            pads: settings.pads.then(|| planner.descents(&all, &[])),
            wanted,
            spots,
            capacity: landing.capacity as usize,
            dwell: Span::from_secs(landing.dwell_s),
        })
    }

    /// The ways to the pads; or without pads, to the landing sites.
    pub fn pads(&self) -> &Descents {
        self.pads.as_ref().unwrap_or(&self.escapes)
    }

    /// Whether flights must use pads, and obstacles leave this node none.
    pub fn lacks_pad(&self, node: NodeId) -> bool {
        self.pads.as_ref().is_some_and(|pads| pads.stranded.binary_search(&node).is_ok())
    }

    /// How far from the node its spot lies.
    pub fn spot_distance_m(&self, layout: &Layout, node: NodeId) -> f64 {
        self.spots[node.index()].map_or(0.0, |spot| spot.distance(layout.graph.position(node).truncate()))
    }

    /// The corners from a port down to the ground.
    /// The way to a spot leads beneath the lanes, if obstacles allow.
    pub fn descent_points(&self, layout: &Layout, descents: &Descents, port: Port) -> Points {
        let Layout { graph, settings, .. } = layout;
        let from = layout.port(port);
        let altitude_m = settings.altitude_m();
        let descent = &descents.by_edge[port.edge.index()][usize::from(port.is_end)];
        if let Descent::Fitted(corners) = descent {
            return Points::from_slice(corners);
        }
        let &Descent::Across(floor) = descent else {
            let height_m = altitude_m + layout.raised_m(port);
            return smallvec![from, from.at_height(from.metres().z - height_m)];
        };
        let site = descents.nearest[port.node(graph).index()];
        let centre = graph.position(site);
        let ground: DVec3 = self.spots[site.index()].map_or(centre, |spot| spot.extend(centre.z));
        let drop = settings.escape_drop_m();
        let over_spot = Point::from_metres(ground.with_z((ground.z + altitude_m - drop).max(floor)));
        smallvec![
            from,
            from.at_height((from.metres().z - drop).max(floor)),
            over_spot,
            Point::from_metres(ground)
        ]
    }
}
