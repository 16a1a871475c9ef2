//! The edges that geozones may keep a flight off, found with the checkers' own geometry.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use unet_airspace::Airspace;
use unet_protocol::{Closure, EdgeId, NodeId, Span, Step, Time};

use crate::checkers::geozone::Volumes;

pub(super) struct ZoneClosures {
    air: Arc<Airspace>,
    volumes: Volumes,
    /// The edges that each zone closes to every flight.
    edges: Vec<Arc<[EdgeId]>>,
}

impl ZoneClosures {
    pub fn new(air: &Arc<Airspace>) -> Self {
        let graph = air.graph();
        let mut closures = Self { air: air.clone(), volumes: Volumes::new(graph.spec()), edges: Vec::new() };
        let mut edges = vec![Vec::new(); graph.spec().geozones.len()];
        if !edges.is_empty() {
            for edge in graph.edges().filter(|&edge| graph.is_flown(edge)) {
                closures.closing(edge).into_iter().for_each(|zone| edges[zone].push(edge));
            }
        }
        closures.edges = edges.into_iter().map(Arc::from).collect();
        closures
    }

    /// The zones near an edge's lane, its standby escape, or a crossing from it into a lane that is not in
    /// the zone itself.
    fn closing(&self, from: EdgeId) -> BTreeSet<usize> {
        let graph = self.air.graph();
        let lane = Step::Lane(from);
        let mut zones = self.near(lane);
        zones.extend(self.air.standby(lane).into_iter().flat_map(|escape| self.near(escape)));
        for &to in graph.outgoing(graph.head(from)).iter().filter(|&&to| graph.head(to) != graph.tail(from)) {
            let near = self.near(Step::Cross { from, to, level: 0 });
            if !near.is_empty() {
                zones.extend(near.difference(&self.volumes.reached_by(&self.air, Step::Lane(to), 0.0)));
            }
        }
        zones
    }

    pub fn near(&self, step: Step) -> BTreeSet<usize> {
        self.volumes.near_step(&self.air, step)
    }

    /// The zones as closures for one flight, with those of its pads.
    /// A spell with more than `longest_wait` to run after the ETA counts as lasting for good.
    pub fn for_flight(
        &self,
        [origin, destination]: [NodeId; 2],
        eta: Time,
        longest_wait: Span,
    ) -> Vec<Arc<Closure>> {
        let graph = self.air.graph();
        let take_offs = graph.outgoing(origin).iter().map(|&edge| Step::TakeOff(edge));
        let landings = graph.incoming(destination).iter().map(|&edge| Step::Land(edge));
        let mut at_pads: BTreeMap<usize, BTreeSet<EdgeId>> = BTreeMap::new();
        for step in take_offs.chain(landings).filter(|&step| self.air.knows(step)) {
            for zone in self.near(step) {
                at_pads.entry(zone).or_default().insert(step.edge());
            }
        }
        let at_pads = at_pads.into_iter().map(|(zone, edges)| (zone, edges.into_iter().collect()));
        let mut closures = Vec::new();
        for (zone, edges) in self.edges.iter().cloned().enumerate().chain(at_pads) {
            for (from, until) in graph.spec().geozones[zone].in_force() {
                let until = if until > from.max(eta) + longest_wait { Time::NEVER } else { until };
                closures.push(Arc::new(Closure { edges: Arc::clone(&edges), from, until }));
            }
        }
        closures
    }
}
