//! Whether the scenario leaves a flight any way to go.
//!
//! "Yes" rests on a route that was found, so every doubt is resolved in the protocol's favour.

use std::sync::Arc;

use unet_airspace::Airspace;
use unet_protocol::{Closure, Craft, EdgeId, FlightId, NodeId, Plan, SectorId, Span, Step, Time, mix};

use super::geozones::ZoneClosures;
use crate::engine::RunConfig;
use crate::scenario::Scenario;

/// A route that is open for a time only counts if it stays open for this many times the direct flight's
/// length.
const DETOUR: i64 = 2;
/// A flight must be served if this share of its airspeed makes this headway against a gust of this many
/// standard deviations.
const USABLE_AIRSPEED: f64 = 0.98;
const HEADWAY_MPS: f64 = 1.0;
const GUST_SIGMAS: f64 = 3.0;

pub(super) struct Request<'a> {
    config: &'a RunConfig,
    air: &'a Airspace,
    geozones: &'a ZoneClosures,
    origin: NodeId,
    destination: NodeId,
    eta: Time,
    craft: Craft,
    /// The one by which routers decide between routes of equal length, whose climbs may differ.
    salt: u64,
}

impl<'a> Request<'a> {
    /// `None` if the scenario itself refuses the flight.
    pub fn new(config: &'a RunConfig, geozones: &'a ZoneClosures, flight: FlightId) -> Option<Self> {
        let mission = config.mission(flight).ok()?;
        Some(Self {
            config,
            air: &config.rules.air,
            geozones,
            origin: mission.origin,
            destination: mission.destination,
            eta: mission.eta,
            craft: mission.craft,
            salt: mix(config.rules.seed, mission.salt),
        })
    }

    /// Whether any route that admits it has not closed for good by the time that it could start.
    pub fn is_possible(&self, closures: &[Arc<Closure>], now: Time) -> bool {
        let has_closed = |closure: &&Arc<Closure>| closure.from <= now.max(self.eta);
        let closed: Vec<_> = self.with_geozones(closures).iter().filter(has_closed).cloned().collect();
        self.has_a_route(&closed, &|_| false, None)
    }

    fn with_geozones(&self, closures: &[Arc<Closure>]) -> Vec<Arc<Closure>> {
        let longest_wait = Span::from_secs(self.config.rules.fleet.give_up_s);
        let mut all = self.geozones.for_flight([self.origin, self.destination], self.eta, longest_wait);
        all.extend_from_slice(closures);
        all
    }

    /// A route must admit the UAV, be within its range, and need no sNet that is down. It must also either
    /// never close for good, or be open for long enough from `free_from`, when no booking is in its way.
    pub fn is_feasible(
        &self,
        closures: &[Arc<Closure>],
        is_down: &dyn Fn(SectorId) -> bool,
        free_from: Option<Time>,
    ) -> bool {
        self.has_a_route(&self.with_geozones(closures), is_down, free_from)
    }

    fn has_a_route(
        &self,
        closures: &[Arc<Closure>],
        is_down: &dyn Fn(SectorId) -> bool,
        free_from: Option<Time>,
    ) -> bool {
        if !self.craft.link || !self.has_pads() || !self.makes_headway() {
            return false;
        }
        let graph = self.air.graph();
        let sectors = (0..self.config.setup.network.sectors.len() as u32).map(SectorId);
        let admitting: Vec<bool> = sectors.map(|sector| self.is_admitted(sector)).collect();
        let is_usable = |edge: EdgeId| {
            admitting[graph.sector(edge).index()]
                && !self.air.booking_sectors(Step::Lane(edge)).iter().copied().any(is_down)
        };
        let open_between = |from: Time, until: Time| {
            let mut is_open: Vec<bool> = graph.edges().map(is_usable).collect();
            let in_force = closures.iter().filter(|closure| closure.from <= until && closure.until >= from);
            for edge in in_force.flat_map(|closure| closure.edges.iter()) {
                is_open[edge.index()] = false;
            }
            is_open
        };
        if self.time_to_fly(&open_between(Time::NEVER, Time::NEVER)).is_some() {
            return true;
        }
        let direct = self.time_to_fly(&vec![true; graph.edges().len()]);
        let (Some(free_from), Some(direct)) = (free_from, direct) else { return false };
        let start = free_from.max(self.eta);
        let allowed = direct * DETOUR;
        self.time_to_fly(&open_between(start, start + allowed)).is_some_and(|needed| needed <= allowed)
    }

    /// Whether it could fly straight into the wind and a strong gust, with some speed to spare.
    fn makes_headway(&self) -> bool {
        let Scenario { fleet, weather, .. } = &self.config.setup.scenario;
        let [east_mps, north_mps] = weather.wind_mps;
        let against_mps = libm::hypot(east_mps, north_mps) + GUST_SIGMAS * weather.gust_mps;
        let airspeed_mps = self.craft.profile.speed_mps() * (1.0 + fleet.airspeed_reserve);
        weather.is_calm() || USABLE_AIRSPEED * airspeed_mps >= against_mps + HEADWAY_MPS
    }

    fn has_pads(&self) -> bool {
        let graph = self.air.graph();
        let can_take_off =
            graph.outgoing(self.origin).iter().any(|&edge| self.air.knows(Step::TakeOff(edge)));
        let can_land = graph.incoming(self.destination).iter().any(|&edge| self.air.knows(Step::Land(edge)));
        !self.air.settings().pads || (can_take_off && can_land)
    }

    fn is_admitted(&self, sector: SectorId) -> bool {
        let scenario = &self.config.setup.scenario;
        let operator = self.config.rules.terms.operators.get(&sector);
        let own_limit_m = operator.and_then(|operator| operator.max_gps_accuracy_m);
        let limit_mm = (own_limit_m.unwrap_or(scenario.snet.max_gps_accuracy_m) * 1e3).round();
        let mut needed = operator.into_iter().flat_map(|operator| &operator.certifications);
        f64::from(self.craft.gps_accuracy_mm) <= limit_mm
            && needed.all(|label| self.craft.certified & scenario.fleet.certificate(label) != 0)
    }

    /// The time that some route over the open edges takes, by way of swap stations if the range calls for
    /// that.
    fn time_to_fly(&self, is_open: &[bool]) -> Option<Span> {
        let stations = self.stations();
        let mut unvisited: Vec<&Stop> =
            stations.iter().filter(|stop| stop.node != self.destination).collect();
        let origin = Stop::without_swap(self.origin);
        let destination = Stop::without_swap(self.destination);
        let mut reached = vec![(&origin, Span::ZERO)];
        while let Some((here, elapsed)) = reached.pop() {
            if let Some(leg) = self.leg(here, &destination, is_open) {
                return Some(elapsed + leg);
            }
            unvisited.retain(|&next| {
                let leg = self.leg(here, next, is_open);
                reached.extend(leg.map(|leg| (next, elapsed + leg + next.swap_takes)));
                leg.is_none()
            });
        }
        None
    }

    /// The time from one stop to the next, if there is an open route that one battery lasts for.
    fn leg(&self, from: &Stop, to: &Stop, is_open: &[bool]) -> Option<Span> {
        let steps_over = |is_open: &dyn Fn(EdgeId) -> bool| {
            let route = self.air.shortest(from.node, to.node, self.salt, is_open)?;
            let mut steps = self.air.steps_along(&route);
            let take_off = Step::TakeOff(*route.first()?);
            if from.node == self.origin && self.air.knows(take_off) {
                steps.insert(0, take_off);
            }
            let landing = Step::Land(*route.last()?);
            if to.node == self.destination && self.air.knows(landing) {
                steps.push(landing);
            }
            Some(steps)
        };
        let steps = steps_over(&|edge| is_open[edge.index()])?;
        if let Some(range_m) = self.craft.range_m {
            // A router that has yet to hear of a closure is judged on the direct route.
            let used_m = |steps: &[Step]| self.air.range_used_m(steps, self.craft.profile);
            let flown_m = used_m(&steps).max(used_m(&steps_over(&|_| true)?));
            if (from.swap_m + flown_m + to.swap_m).ceil() > f64::from(range_m) {
                return None;
            }
        }
        Some(
            self.air.end(&Plan { start: Time::ZERO, profile: self.craft.profile, steps: steps.into() })
                - Time::ZERO,
        )
    }

    fn stations(&self) -> Vec<Stop> {
        let graph = self.air.graph();
        let mut stops = Vec::new();
        for station in &self.config.setup.scenario.landing.stations {
            let node = graph.node_named(&station.node.0).expect("the airspace has checked its stations");
            let mut stop = Stop::without_swap(node);
            let mut is_by_a_geozone = false;
            for &from in graph.incoming(node) {
                for &to in graph.outgoing(node) {
                    let swaps = (0..station.bays).map(|bay| Step::Swap { from, to, bay });
                    for swap in swaps.filter(|&swap| self.air.knows(swap)) {
                        is_by_a_geozone |= !self.geozones.near(swap).is_empty();
                        stop.swap_m = stop.swap_m.max(self.air.range_used_m(&[swap], self.craft.profile));
                        stop.swap_takes = stop.swap_takes.max(self.air.duration(swap, self.craft.profile));
                    }
                }
            }
            // Obstacles can leave a station no bay.
            if stop.swap_takes > Span::ZERO && node != self.origin && !is_by_a_geozone {
                stops.push(stop);
            }
        }
        stops
    }
}

/// An end of the flight, or a station with the longest way down to a bay and up again.
struct Stop {
    node: NodeId,
    swap_m: f64,
    swap_takes: Span,
}

impl Stop {
    fn without_swap(node: NodeId) -> Self {
        Self { node, swap_m: 0.0, swap_takes: Span::ZERO }
    }
}
