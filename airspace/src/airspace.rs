//! The airspace as it is published to every actor. It never changes during a run.

use std::sync::Arc;

use unet_protocol::{EdgeId, Exit, NodeId, Point, Span, Step};

use crate::Graph;
use crate::heights::{self, Block};
use crate::layout::{Junction, Layout};
use crate::obstacles::Skyline;
use crate::route::Landmarks;
use crate::settings::{AirspaceSettings, LandingSettings};
use crate::sites::Sites;
use crate::spec::NetworkSpec;
use crate::stations::Stations;
use crate::zones::Zones;

#[derive(Debug, thiserror::Error)]
#[error("there is no node `{name}`")]
pub struct UnknownSite {
    /// Its place in the list of sites.
    pub index: usize,
    pub name: String,
    /// Whether that is the list of stations.
    pub is_station: bool,
}

pub struct Airspace {
    pub(crate) graph: Graph,
    pub(crate) settings: AirspaceSettings,
    pub(crate) layout: Layout,
    pub(crate) sites: Sites,
    pub(crate) stations: Stations,
    /// The stations that obstacles leave no bay.
    pub(crate) dropped_stations: Stations,
    pub(crate) zones: Zones,
    pub(crate) landmarks: Landmarks,
    /// The edges that are withdrawn from the graph.
    pub(crate) blocked: Vec<(EdgeId, Block)>,
    /// Whether any edge has a speed of its own. Most networks need never look.
    pub(crate) has_speeds: bool,
    standby_escapes: bool,
}

impl Airspace {
    /// With `standby_escapes`, every lane is booked together with its escape, so that a UAV can take one
    /// without asking.
    pub fn new(
        network: Arc<NetworkSpec>,
        settings: &AirspaceSettings,
        landing: &LandingSettings,
        standby_escapes: bool,
    ) -> Result<Self, UnknownSite> {
        let (mut graph, skyline) = (Graph::new(network.clone()), Skyline::new(&network, settings));
        let mut layout = Layout::new(&graph, settings);
        let mut blocked = heights::fit(&mut graph, &mut layout, &skyline, settings);
        let sites = Sites::new(&graph, &layout, &skyline, settings, landing)?;
        for &node in &sites.escapes.stranded {
            heights::block_node(&mut graph, node, Block::Stranded(node), &mut blocked);
        }
        let mut air = Self {
            layout,
            sites,
            landmarks: Landmarks::new(&graph),
            stations: Stations::new(),
            dropped_stations: Stations::new(),
            zones: Zones::default(),
            settings: settings.clone(),
            graph,
            blocked,
            has_speeds: network.edges.iter().any(|edge| edge.speed_mps.is_some()),
            standby_escapes,
        };
        (air.stations, air.dropped_stations) = air.lay_out_stations(&landing.stations, &skyline)?;
        air.zones = Zones::new(&air);
        Ok(air)
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    pub fn settings(&self) -> &AirspaceSettings {
        &self.settings
    }

    /// The edge's lane, from port to port.
    pub fn lane(&self, edge: EdgeId) -> &[Point] {
        &self.layout.lanes[edge.index()]
    }

    pub fn junction(&self, node: NodeId) -> Junction {
        self.layout.junctions[node.index()]
    }

    /// The z of a level of a junction.
    pub fn level_height(&self, node: NodeId, level: i8) -> f64 {
        let lanes = self.graph.position(node).z + self.settings.altitude_m() + self.junction(node).lift_m;
        lanes + self.settings.level_gap_m() * f64::from(level)
    }

    /// The steps that fly a route in the usual way.
    pub fn steps_along(&self, route: &[EdgeId]) -> Vec<Step> {
        let mut steps = Vec::with_capacity(2 * route.len());
        for (index, &edge) in route.iter().enumerate() {
            steps.extend(index.checked_sub(1).and_then(|before| self.crossing(route[before], edge)));
            steps.push(Step::Lane(edge));
        }
        steps
    }

    /// What is booked with a step but not flown, starting when the step ends.
    pub fn standby(&self, step: Step) -> Option<Step> {
        match step {
            Step::Lane(edge) if self.standby_escapes => Some(Step::Escape { edge, exit: Exit::Standby }),
            _ => None,
        }
    }

    /// The node at which an escape leaves its lane.
    pub fn exit_node(&self, edge: EdgeId, exit: Exit) -> NodeId {
        if exit == Exit::Start { self.graph.tail(edge) } else { self.graph.head(edge) }
    }

    /// The node with the site that an escape leads to.
    pub fn site(&self, edge: EdgeId, exit: Exit) -> NodeId {
        self.sites.escapes.nearest[self.exit_node(edge, exit).index()]
    }

    /// How many UAVs a site holds, and for how long each.
    pub fn site_capacity(&self) -> (usize, Span) {
        (self.sites.capacity, self.sites.dwell)
    }

    /// Whether a step names only edges that are flown and meet. Steps from outside the process must pass this first.
    pub fn knows(&self, step: Step) -> bool {
        let exists = |edge: EdgeId| edge.index() < self.layout.lanes.len() && self.graph.is_flown(edge);
        match step {
            Step::Lane(edge) | Step::Climb { edge, .. } | Step::Escape { edge, .. } => exists(edge),
            Step::TakeOff(edge) => {
                exists(edge) && self.settings.pads && !self.lacks_pad(self.graph.tail(edge))
            }
            Step::Land(edge) => exists(edge) && self.settings.pads && !self.lacks_pad(self.graph.head(edge)),
            Step::Hover { edge, span, .. } => exists(edge) && span >= Span::ZERO,
            Step::Swap { from, to, .. } => {
                self.knows(Step::Cross { from, to, level: 0 })
                    && self.swaps(from, to).any(|swap| swap == step)
            }
            Step::Cross { from, to, .. } | Step::Rejoin { from, to, .. } => {
                exists(from) && exists(to) && self.graph.head(from) == self.graph.tail(to)
            }
        }
    }
}
