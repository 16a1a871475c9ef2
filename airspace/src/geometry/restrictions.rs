//! Which geozones stand in the way of each step, and so of each edge.
//!
//! Safety rests on [`Restrictions::of_motion`] alone, since every step of every plan is held to it. The lists
//! by edge only lead the search for a route round the zones.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use smallvec::SmallVec;
use unet_protocol::{EdgeId, Exit, NodeId, Profile, Step, Time};

use super::Geometry;
use super::geofence::Geofence;
use crate::spec::NetworkSpec;

/// Indexes into the network's geozones.
pub(crate) type ZoneList = SmallVec<[usize; 2]>;

/// What one geozone, with all its volumes, does to the network.
#[derive(Clone, Debug, Serialize)]
pub struct ZoneEffect {
    /// As messages call it.
    pub zone: String,
    /// The directed edges that no route may follow while it is in force.
    pub closed_edges: usize,
    pub is_permanent: bool,
}

pub(crate) struct EdgeRestrictions {
    /// In the way of its lane, or of the escape that stands by after it.
    pub lane: ZoneList,
    /// In the way of a crossing into a lane that they do not close, even at the height of the lanes.
    pub onward: ZoneList,
    pub take_off: ZoneList,
    pub landing: ZoneList,
}

pub(crate) struct Restrictions {
    fence: Geofence,
    /// When each zone is in force.
    spells: Vec<Vec<(Time, Time)>>,
    /// Empty if there are no zones.
    edges: Vec<EdgeRestrictions>,
    /// The zones in the way of any swap at each station.
    stations: BTreeMap<NodeId, ZoneList>,
}

impl Restrictions {
    pub fn new(geometry: &Geometry, standby_escapes: bool) -> Self {
        let fence = Geofence::new(&geometry.graph().spec().geozones, geometry.settings());
        let spells = fence.zones().iter().map(|zone| zone.in_force()).collect();
        let mut all = Self { fence, spells, edges: Vec::new(), stations: BTreeMap::new() };
        if all.is_empty() {
            return all;
        }
        let graph = geometry.graph();
        all.edges = graph.edges().map(|edge| all.of_lane(geometry, edge, standby_escapes)).collect();
        for edge in graph.edges() {
            all.edges[edge.index()].onward = all.of_crossings(geometry, edge);
        }
        let of_station = |node| (node, all.of_steps(geometry, geometry.swaps_at(node)));
        all.stations = geometry.stations.nodes().map(of_station).collect();
        all
    }

    fn of_lane(&self, geometry: &Geometry, edge: EdgeId, standby_escapes: bool) -> EdgeRestrictions {
        let standby = standby_escapes.then_some(Step::Escape { edge, exit: Exit::Standby });
        EdgeRestrictions {
            lane: self.of_steps(geometry, [Step::Lane(edge)].into_iter().chain(standby)),
            onward: ZoneList::new(),
            take_off: self.of_steps(geometry, geometry.take_off(edge)),
            landing: self.of_steps(geometry, geometry.landing(edge)),
        }
    }

    /// No route turns back, so that crossing does not count.
    fn of_crossings(&self, geometry: &Geometry, from: EdgeId) -> ZoneList {
        let graph = geometry.graph();
        let mut zones = ZoneList::new();
        for &to in graph.outgoing(graph.head(from)) {
            if graph.head(to) != graph.tail(from) {
                let touched = self.of_steps(geometry, [Step::Cross { from, to, level: 0 }]);
                zones.extend(touched.into_iter().filter(|zone| !self.edges[to.index()].lane.contains(zone)));
            }
        }
        sorted(zones)
    }

    fn of_steps(&self, geometry: &Geometry, steps: impl IntoIterator<Item = Step>) -> ZoneList {
        let flown = steps.into_iter().filter(|&step| geometry.knows(step));
        sorted(flown.flat_map(|step| self.of_step(geometry, step)).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.spells.is_empty()
    }

    /// The zones that may be in a step's way, whichever UAV flies it.
    pub fn of_step(&self, geometry: &Geometry, step: Step) -> ZoneList {
        let corners = geometry.points(step);
        let pieces = corners.windows(2).map(|pair| [pair[0].metres(), pair[1].metres()]);
        let reach_m = self.fence.sharp_buffer_m;
        sorted(pieces.flat_map(|piece| self.fence.touched(&geometry.ground, piece, reach_m)).collect())
    }

    /// The zones in the way of a step as one UAV flies it.
    pub fn of_motion(&self, geometry: &Geometry, step: Step, profile: Profile) -> ZoneList {
        let waypoints = geometry.timed(step, profile, Time::ZERO);
        let pieces = waypoints.windows(2).map(|pair| [pair[0].point.metres(), pair[1].point.metres()]);
        let reach_m = self.fence.buffer_m;
        sorted(pieces.flat_map(|piece| self.fence.touched(&geometry.ground, piece, reach_m)).collect())
    }

    /// `None` if there are no zones.
    pub fn of_edge(&self, edge: EdgeId) -> Option<&EdgeRestrictions> {
        self.edges.get(edge.index())
    }

    pub fn of_station(&self, node: NodeId) -> &[usize] {
        self.stations.get(&node).map_or(&[], |zones| zones)
    }

    /// The zone that closes the most edges comes first.
    pub fn effects(&self, network: &NetworkSpec) -> Vec<ZoneEffect> {
        let names: Vec<_> = (0..self.spells.len()).map(|zone| network.geozone_name(zone)).collect();
        let mut effects = BTreeMap::new();
        for (name, zone) in names.iter().zip(&network.geozones) {
            let effect = ZoneEffect { zone: name.clone(), closed_edges: 0, is_permanent: true };
            effects.entry(name).or_insert(effect).is_permanent &= zone.spells.is_empty();
        }
        for edge in &self.edges {
            for name in BTreeSet::from_iter(edge.lane.iter().chain(&edge.onward).map(|&zone| &names[zone])) {
                effects.get_mut(name).expect("every zone has an effect").closed_edges += 1;
            }
        }
        let mut effects: Vec<_> = effects.into_values().collect();
        effects.sort_by_key(|effect| Reverse(effect.closed_edges));
        effects
    }

    pub fn spells(&self, zone: usize) -> &[(Time, Time)] {
        &self.spells[zone]
    }
}

fn sorted(mut zones: ZoneList) -> ZoneList {
    zones.sort_unstable();
    zones.dedup();
    zones
}
