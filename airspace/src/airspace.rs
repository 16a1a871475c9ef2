//! The airspace as it is published to every actor. It never changes during a run.

use std::sync::Arc;

use unet_protocol::{EdgeId, Exit, NodeId, Point, Span, Step};

use crate::Graph;
use crate::layout::{Junction, Layout};
use crate::route::Landmarks;
use crate::settings::{AirspaceSettings, Junctions, LandingSettings};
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
    pub(crate) zones: Zones,
    pub(crate) landmarks: Landmarks,
    pub(crate) altitude_m: f64,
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
        let graph = Graph::new(network);
        let altitude_m = settings.altitude_m.unwrap_or(4.0 * settings.planning_m());
        let mut air = Self {
            layout: match settings.junctions {
                Junctions::Unflown => Layout::unflown(&graph, altitude_m),
                _ => Layout::flown(&graph, settings.planning_m(), altitude_m),
            },
            sites: Sites::new(&graph, landing)?,
            landmarks: Landmarks::new(&graph),
            stations: Stations::new(),
            zones: Zones::default(),
            settings: settings.clone(),
            graph,
            altitude_m,
            standby_escapes,
        };
        air.stations = air.lay_out_stations(&landing.stations)?;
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

    /// The height of a level of a junction. Levels are two planning distances apart, which is the paper's d_min.
    pub fn level_height(&self, node: NodeId, level: i8) -> f64 {
        self.graph.position(node).z + self.altitude_m + 2.0 * self.settings.planning_m() * f64::from(level)
    }

    /// The usual way from one lane into the next: on the first one's own level. `None` if junctions are unflown.
    /// The lowest level is at the height of the lanes, as the paper allows, which spares every UAV some climbing.
    pub fn crossing(&self, from: EdgeId, to: EdgeId) -> Option<Step> {
        if matches!(self.settings.junctions, Junctions::OnDemand | Junctions::Flat) {
            return Some(Step::Cross { from, to, level: 0 });
        }
        let node = self.graph.head(from);
        let place = self.graph.incoming(node).iter().position(|&edge| edge == from).unwrap_or(0);
        let level = if self.junction(node).levels == 0 { 0 } else { place as i8 };
        (self.settings.junctions != Junctions::Unflown).then_some(Step::Cross { from, to, level })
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
        self.sites.nearest[self.exit_node(edge, exit).index()]
    }

    /// How many UAVs a site holds, and for how long each.
    pub fn site_capacity(&self) -> (usize, Span) {
        (self.sites.capacity, self.sites.dwell)
    }

    /// Whether a step names only edges that exist and meet. Steps from outside the process must pass this first.
    pub fn knows(&self, step: Step) -> bool {
        let exists = |edge: EdgeId| edge.index() < self.layout.lanes.len();
        match step {
            Step::Lane(edge) | Step::Climb { edge, .. } | Step::Escape { edge, .. } => exists(edge),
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
