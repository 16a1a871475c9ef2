//! The airspace as it is published to every actor. It never changes during a run.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use glam::DVec3;
use unet_protocol::{
    Closure, EdgeId, Exit, NodeId, Plan, Point, Profile, SectorId, Span, Step, Time, Waypoint,
};

use crate::error::UnknownSite;
use crate::geometry::assumptions::{self, Assumptions};
use crate::geometry::lane_index::LaneIndex;
use crate::geometry::obstruction::Obstruction;
use crate::geometry::restrictions::{Restrictions, ZoneEffect};
use crate::geometry::{self, Geometry, Junction, LostLevels, Points, Stray, Windows, ZoneId, Zones};
use crate::network::spec::NetworkSpec;
use crate::network::{Graph, Landmarks, RouteFinder};
use crate::performance::{Performance, Wind};
use crate::settings::{AirspaceSettings, LandingSettings};
use crate::terrain::Ground;

pub struct Airspace {
    geometry: Geometry,
    zones: Zones,
    landmarks: Landmarks,
    restrictions: Restrictions,
    standby_escapes: bool,
    /// Only a run with a stray UAV needs it.
    lane_index: OnceLock<LaneIndex>,
}

/// What the fleet asks of the airspace.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FleetNeeds {
    /// Whether every lane is booked together with its escape, so that a UAV can take one without asking.
    pub standby_escapes: bool,
    /// The longest [run-up](crate::run_up_m) of its UAVs. With `None`, every UAV flies as a point mass.
    pub run_up_m: Option<f64>,
}

impl Airspace {
    /// For a fleet of point masses.
    pub fn new(
        network: Arc<NetworkSpec>,
        settings: &AirspaceSettings,
        landing: &LandingSettings,
        standby_escapes: bool,
    ) -> Result<Self, UnknownSite> {
        Self::for_fleet(network, settings, landing, FleetNeeds { standby_escapes, run_up_m: None })
    }

    pub fn for_fleet(
        network: Arc<NetworkSpec>,
        settings: &AirspaceSettings,
        landing: &LandingSettings,
        FleetNeeds { standby_escapes, run_up_m }: FleetNeeds,
    ) -> Result<Self, UnknownSite> {
        let geometry = Geometry::new(network, settings, landing, run_up_m)?;
        let landmarks = Landmarks::new(geometry.graph());
        let zones = Zones::new(&geometry);
        let restrictions = Restrictions::new(&geometry, standby_escapes);
        Ok(Self { geometry, zones, landmarks, restrictions, standby_escapes, lane_index: OnceLock::new() })
    }

    /// The same airspace, with its steps timed for a wind and its range counted in energy, if these say so.
    #[must_use]
    pub fn with_performance(self, performance: Performance) -> Self {
        Self { geometry: self.geometry.with_performance(performance), ..self }
    }

    /// `None` in a calm.
    pub fn wind(&self) -> Option<Wind> {
        self.geometry.wind()
    }

    pub fn settings(&self) -> &AirspaceSettings {
        self.geometry.settings()
    }

    // The network.

    pub fn graph(&self) -> &Graph {
        self.geometry.graph()
    }

    pub(crate) fn routes(&self) -> RouteFinder<'_> {
        RouteFinder { graph: self.graph(), landmarks: &self.landmarks }
    }

    /// A shortest route over the `open` edges.
    /// Each of the equally short ones is as likely as any other over `salt`.
    pub fn shortest(
        &self,
        from: NodeId,
        to: NodeId,
        salt: u64,
        open: &dyn Fn(EdgeId) -> bool,
    ) -> Option<Vec<EdgeId>> {
        self.routes().shortest(from, to, salt, open)
    }

    /// Up to `k` routes over the `open` edges that pass no node twice, in order of length.
    pub fn k_shortest(
        &self,
        (from, to): (NodeId, NodeId),
        k: usize,
        salt: u64,
        open: &dyn Fn(EdgeId) -> bool,
    ) -> Vec<Vec<EdgeId>> {
        let shortest = self.shortest(from, to, salt, open).filter(|_| k > 0);
        shortest.map(|shortest| self.routes().k_shortest(shortest, k, salt, open)).unwrap_or_default()
    }

    /// How far these edges run in each sector, from node to node.
    pub fn lengths_by_sector(&self, edges: impl Iterator<Item = EdgeId>) -> BTreeMap<SectorId, i64> {
        self.graph().lengths_by_sector(edges)
    }

    // Lanes, junctions and the ground.

    pub(crate) fn geometry(&self) -> &Geometry {
        &self.geometry
    }

    pub fn ground(&self) -> &Ground {
        &self.geometry.ground
    }

    pub(crate) fn restrictions(&self) -> &Restrictions {
        &self.restrictions
    }

    /// The edge's lane, from port to port.
    pub fn lane(&self, edge: EdgeId) -> &[Point] {
        self.geometry.layout.lane(edge)
    }

    /// The edges whose lanes come closer to `point` than `distance_m`, in no order and with repeats.
    pub fn lanes_near(&self, point: DVec3, distance_m: f64) -> impl Iterator<Item = EdgeId> {
        let lanes = || LaneIndex::new(self.graph().edges().map(|edge| (edge, self.lane(edge))));
        self.lane_index.get_or_init(lanes).near(point, distance_m)
    }

    pub fn junction(&self, node: NodeId) -> Junction {
        self.geometry.layout.junction(node)
    }

    pub fn lost_levels(&self) -> LostLevels {
        self.geometry.layout.lost_levels()
    }

    /// The z of a level of a junction.
    pub fn level_height(&self, node: NodeId, level: i8) -> f64 {
        self.geometry.layout.level_height(node, level)
    }

    /// The node with the site that an escape leads to.
    pub fn site(&self, edge: EdgeId, exit: Exit) -> NodeId {
        self.geometry.site(edge, exit)
    }

    /// How many UAVs a site holds, and for how long each.
    pub fn site_capacity(&self) -> (usize, Span) {
        (self.geometry.sites.capacity, self.geometry.sites.dwell)
    }

    /// Whether a UAV that goes from one point to the other is standing in a bay, where its battery is
    /// swapped.
    pub fn stands_in_bay(&self, from: Point, to: Point) -> bool {
        from == to && self.geometry.stations.is_bay(from)
    }

    /// Where a lane and its street are farthest apart. `None` if no edge is flown.
    pub fn stray(&self) -> Option<Stray> {
        Stray::greatest(&self.geometry)
    }

    pub fn obstruction(&self) -> Obstruction {
        Obstruction::new(&self.geometry)
    }

    pub fn geozone_effects(&self) -> Vec<ZoneEffect> {
        self.restrictions.effects(self.graph().spec())
    }

    /// Each geozone that a step enters, with each spell for which it is in force.
    pub fn geozones_entered(&self, step: Step, profile: Profile) -> Vec<(usize, (Time, Time))> {
        if self.restrictions.is_empty() {
            return Vec::new();
        }
        let spells = |zone| self.restrictions.spells(zone).iter().map(move |&spell| (zone, spell));
        self.restrictions.of_motion(&self.geometry, step, profile).into_iter().flat_map(spells).collect()
    }

    /// Judges the network as the paper would fly it, with levels, whatever the scenario's junctions.
    pub fn assumptions(&self, speed_mps: f64) -> Assumptions {
        assumptions::judge(&self.geometry, &self.zones, speed_mps)
    }

    // Steps.

    /// Whether a step names only edges that are flown and meet.
    /// Steps from outside the process must pass this first.
    pub fn knows(&self, step: Step) -> bool {
        self.geometry.knows(step)
    }

    /// The steps that fly a route in the usual way.
    pub fn steps_along(&self, route: &[EdgeId]) -> Vec<Step> {
        let mut steps = Vec::with_capacity(2 * route.len());
        for (index, &edge) in route.iter().enumerate() {
            if index > 0
                && let Some(crossing) = self.geometry.movement(route[index - 1], edge).usual_crossing()
            {
                steps.push(crossing);
            }
            steps.push(Step::Lane(edge));
        }
        steps
    }

    /// The corners of a step, in order.
    pub fn points(&self, step: Step) -> Points {
        self.geometry.points(step)
    }

    pub fn duration(&self, step: Step, profile: Profile) -> Span {
        self.geometry.duration(step, profile)
    }

    /// When a UAV may be between a lane's ports, if the lane's step runs from `start` to `end`.
    /// That is longer than the step by its run-ups, and it is what a closure bars.
    pub fn time_in_lane(&self, edge: EdgeId, profile: Profile, start: Time, end: Time) -> (Time, Time) {
        let [before, after] = self.geometry.run_up_times(edge, profile);
        (start - before, end + after)
    }

    /// Whether a closure bars a step that runs from `start` to `end`.
    pub fn bars(&self, closure: &Closure, profile: Profile, (start, end, step): (Time, Time, Step)) -> bool {
        match step {
            Step::Lane(edge) if closure.covers(edge) => {
                let (enter, leave) = self.time_in_lane(edge, profile, start, end);
                closure.bars(edge, enter, leave)
            }
            _ => false,
        }
    }

    /// The distance flown, climbs included.
    pub fn distance_m(&self, steps: &[Step]) -> f64 {
        self.geometry.distance_m(steps)
    }

    /// How much of a UAV's range these steps use up.
    pub fn range_used_m(&self, steps: &[Step], profile: Profile) -> f64 {
        self.geometry.range_used_m(steps, profile)
    }

    // Conflicts, and which sNets look after a step.

    /// The differences in start time at which two steps conflict.
    pub fn windows(&self, a: (Step, Profile), b: (Step, Profile)) -> Windows {
        geometry::windows(&self.geometry, a, b)
    }

    pub(crate) fn zones(&self) -> &Zones {
        &self.zones
    }

    pub(crate) fn zone(&self, step: Step) -> ZoneId {
        ZoneId::of(&self.geometry, step)
    }

    /// The sectors whose sNets must book a step, its owner first.
    pub fn booking_sectors(&self, step: Step) -> &[SectorId] {
        self.zones.booking_sectors(&self.geometry, step)
    }

    /// The sNet that watches a UAV on this step: the owner of the edge that it is on or has just flown.
    pub fn watcher(&self, step: Step) -> SectorId {
        self.graph().sector(step.edge())
    }

    /// What is booked with a step but not flown, starting when the step ends.
    pub fn standby(&self, step: Step) -> Option<Step> {
        match step {
            Step::Lane(edge) if self.standby_escapes => Some(Step::Escape { edge, exit: Exit::Standby }),
            _ => None,
        }
    }

    // Plans.

    /// Each step of a plan, with the times at which it starts and ends.
    pub fn schedule<'a>(&'a self, plan: &'a Plan) -> impl Iterator<Item = (Time, Time, Step)> + 'a {
        plan.steps.iter().scan(plan.start, |at, &step| {
            let start = *at;
            *at += self.duration(step, plan.profile);
            Some((start, *at, step))
        })
    }

    /// The steps that a plan must book: those flown, and their standby escapes.
    pub fn booked<'a>(&'a self, plan: &'a Plan) -> impl Iterator<Item = (Time, Step)> + 'a {
        let with_standby = |(start, end, step)| {
            let standby = self.standby(step).map(|escape| (end, escape));
            [Some((start, step)), standby]
        };
        self.schedule(plan).flat_map(with_standby).flatten()
    }

    pub fn end(&self, plan: &Plan) -> Time {
        self.schedule(plan).last().map_or(plan.start, |(_, end, _)| end)
    }

    /// The plan from the step that is under way at `time`, or its last step.
    pub fn remainder(&self, plan: &Plan, time: Time) -> Plan {
        let starts = self.schedule(plan).map(|(start, ..)| start).enumerate();
        let begun = starts.take_while(|&(_, start)| start <= time);
        let (index, start) = begun.last().unwrap_or((0, plan.start));
        Plan { start, profile: plan.profile, steps: plan.steps[index..].into() }
    }

    /// The whole plan of a UAV that leaves `old` for `new` in flight.
    pub fn spliced(&self, old: &Plan, new: &Plan) -> Plan {
        let flown = self.schedule(old).take_while(|(start, ..)| *start < new.start).map(|(.., step)| step);
        Plan { steps: flown.chain(new.steps.iter().copied()).collect(), ..old.clone() }
    }

    /// At least two waypoints, with times that only grow.
    pub fn waypoints(&self, plan: &Plan) -> Vec<Waypoint> {
        let mut waypoints: Vec<Waypoint> = Vec::with_capacity(3 * plan.steps.len());
        for &step in plan.steps.iter() {
            let start = waypoints.last().map_or(plan.start, |last| last.at);
            for next in self.geometry.timed(step, plan.profile, start) {
                if waypoints.last().is_none_or(|last| last.at < next.at) {
                    waypoints.push(next);
                }
            }
        }
        if let [only] = waypoints[..] {
            waypoints.push(Waypoint { at: only.at + Span::TICK, ..only });
        }
        waypoints
    }
}
