//! The ways between the lanes and the ground: escapes to landing sites, and the legs to and from pads.
//!
//! A site takes in the ground beneath its junction's ports, so from there a UAV goes straight down. Where an
//! obstacle is in the way, and from a junction with no site, it flies to the site's spot: open ground near its node.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3};
use rstar::RTree;
use rstar::primitives::GeomWithData;
use smallvec::smallvec;
use unet_protocol::{NodeId, Point, Span};

use crate::layout::{Layout, Port};
use crate::obstacles::Skyline;
use crate::settings::{AirspaceSettings, LandingSettings};
use crate::shape::Points;
use crate::{Airspace, Graph, UnknownSite};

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
    ways: Vec<[Way; 2]>,
}

#[derive(Clone, Copy)]
enum Way {
    StraightDown,
    /// Over to the spot, at no less than this z.
    Across(f64),
}

struct Survey<'a> {
    graph: &'a Graph,
    layout: &'a Layout,
    skyline: &'a Skyline<'a>,
    settings: &'a AirspaceSettings,
    spots: &'a [Option<DVec2>],
}

/// The open ground nearest to the node.
fn spot(centre: DVec2, radius_m: f64, skyline: &Skyline<'_>) -> Option<DVec2> {
    let around = (1..=RINGS).flat_map(|ring| {
        (0..BEARINGS).map(move |bearing| {
            let (north, east) = libm::sincos(TAU * f64::from(bearing) / f64::from(BEARINGS));
            centre + DVec2::new(east, north) * radius_m * f64::from(ring) / f64::from(RINGS)
        })
    });
    [centre].into_iter().chain(around).find(|&place| skyline.is_open(place))
}

impl Survey<'_> {
    fn way(&self, port: Port, site: NodeId) -> Option<Way> {
        let (node, from) = (port.node(self.graph), self.layout.port(port).metres());
        if node == site && self.skyline.is_open(from.truncate()) {
            return Some(Way::StraightDown);
        }
        let floor = self.skyline.floor([from.truncate(), self.spots[site.index()]?]).z;
        let ground = self.graph.position(node).z.max(self.graph.position(site).z);
        (floor <= from.z.max(ground + self.settings.ceiling_m())).then_some(Way::Across(floor))
    }

    /// Gives each node the first site that all its ports can reach: its own if it is among `own`, then the nearest
    /// of `shared`.
    fn descents(&self, own: &[NodeId], shared: &[NodeId]) -> Descents {
        let plan = |node| self.graph.position(node).truncate().to_array();
        let open = shared.iter().filter(|site| self.spots[site.index()].is_some());
        let tree = RTree::bulk_load(open.map(|&site| GeomWithData::new(plan(site), site)).collect());
        let mut descents = Descents {
            nearest: self.graph.nodes().collect(),
            stranded: Vec::new(),
            ways: vec![[Way::StraightDown; 2]; self.graph.edges().len()],
        };
        for node in self.graph.nodes() {
            let has_own = own.binary_search(&node).is_ok() && self.spots[node.index()].is_some();
            let others = std::iter::once_with(|| tree.nearest_neighbor_iter(plan(node))).flatten();
            let mut tried =
                has_own.then_some(node).into_iter().chain(others.map(|site| site.data)).take(SITES_TRIED);
            let ways_to = |site| {
                let ways = Port::all(self.graph, node).map(|port| Some((port, self.way(port, site)?)));
                Some((site, ways.collect::<Option<Vec<_>>>()?))
            };
            let Some((site, ways)) = tried.find_map(ways_to) else {
                descents.stranded.push(node);
                continue;
            };
            descents.nearest[node.index()] = site;
            for (port, way) in ways {
                descents.ways[port.edge.index()][usize::from(port.is_end)] = way;
            }
        }
        descents
    }
}

impl Sites {
    pub fn new(
        graph: &Graph,
        layout: &Layout,
        skyline: &Skyline<'_>,
        settings: &AirspaceSettings,
        landing: &LandingSettings,
    ) -> Result<Self, UnknownSite> {
        let named = landing.sites.iter().enumerate().map(|(index, name)| {
            graph.node_named(&name.0).ok_or_else(|| UnknownSite {
                index,
                name: name.0.clone(),
                is_station: false,
            })
        });
        let (mut wanted, all): (Vec<_>, Vec<_>) = (named.collect::<Result<_, _>>()?, graph.nodes().collect());
        wanted.sort_unstable();
        wanted.dedup();
        if wanted.is_empty() {
            wanted.clone_from(&all);
        }
        let spot_of = |node: NodeId| {
            let radius_m = layout.junctions[node.index()].radius_m.max(SPOT_WITHIN * settings.planning_m());
            spot(graph.position(node).truncate(), radius_m, skyline)
        };
        let spots: Vec<_> = graph.nodes().map(spot_of).collect();
        let survey = Survey { graph, layout, skyline, settings, spots: &spots };
        Ok(Self {
            escapes: survey.descents(&wanted, &wanted),
            pads: settings.pads.then(|| survey.descents(&all, &[])),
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
}

impl Airspace {
    /// Whether flights must use pads, and obstacles leave this node none.
    pub fn lacks_pad(&self, node: NodeId) -> bool {
        self.sites.pads.as_ref().is_some_and(|pads| pads.stranded.binary_search(&node).is_ok())
    }

    /// How far from the node its spot lies.
    pub(crate) fn spot_distance_m(&self, node: NodeId) -> f64 {
        self.sites.spots[node.index()].map_or(0.0, |spot| spot.distance(self.graph.position(node).truncate()))
    }

    /// The corners from a port down to the ground. The way to a spot leads beneath the lanes, if obstacles allow.
    pub(crate) fn descent(&self, descents: &Descents, port: Port) -> Points {
        let (from, altitude_m) = (self.layout.port(port), self.settings.altitude_m());
        let Way::Across(floor) = descents.ways[port.edge.index()][usize::from(port.is_end)] else {
            let height_m = altitude_m + self.layout.raised_m(&self.graph, &self.settings, port);
            return smallvec![from, from.at_height(from.metres().z - height_m)];
        };
        let site = descents.nearest[port.node(&self.graph).index()];
        let centre = self.graph.position(site);
        let ground: DVec3 = self.sites.spots[site.index()].map_or(centre, |spot| spot.extend(centre.z));
        let drop = self.settings.escape_drop_m();
        let over_spot = Point::from_metres(ground.with_z((ground.z + altitude_m - drop).max(floor)));
        smallvec![
            from,
            from.at_height((from.metres().z - drop).max(floor)),
            over_spot,
            Point::from_metres(ground)
        ]
    }
}
