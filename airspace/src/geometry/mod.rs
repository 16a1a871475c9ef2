//! Where a UAV is on each step of a plan, and when.
//!
//! A [`Geometry`] is built in this order, each part from those before it: the `headroom` between the
//! ground, the `obstacles` and the height limit, the `layout` of lanes and junctions, the landing `sites`,
//! and the swap `stations`. [`Geometry::points`] gives any step's shape, and [`Geometry::timed`] its timing.
//! `conflict` works from those two. Where acceleration is limited, the timing comes from `run_up`, which
//! rounds the shape into a `trajectory`.

pub mod assumptions;
mod conflict;
mod corridor;
mod geofence;
mod headroom;
#[cfg(test)]
mod height_tests;
pub(crate) mod lane_index;
#[cfg(test)]
mod lane_tests;
mod layout;
mod memo;
mod movement;
mod nearby;
pub(crate) mod obstacles;
pub mod obstruction;
mod passage;
mod polyline;
mod range;
pub(crate) mod restrictions;
mod run_up;
mod segment;
mod simplify;
mod sites;
mod stations;
mod stray;
#[cfg(test)]
mod tests;
mod trajectory;

use std::sync::Arc;

use glam::DVec3;
use smallvec::{SmallVec, smallvec};
use unet_protocol::{EdgeId, Exit, NodeId, Point, Profile, Span, Step, Time, Waypoint};

pub(crate) use self::conflict::{Windows, ZoneId, Zones, windows};
use self::headroom::Headroom;
use self::layout::{Blockage, Layout, Port};
pub use self::layout::{Junction, LostLevels};
use self::movement::Movement;
use self::polyline::length_m;
pub(crate) use self::polyline::{Points, Timed};
use self::run_up::RoundedSteps;
pub use self::run_up::{leave_plan, run_up_m};
pub use self::segment::{distance_to_segment, gap, nearest_share};
pub use self::simplify::simplify;
use self::sites::Sites;
use self::stations::{DESCENT_CORNERS, SwapStation, SwapStations};
pub use self::stray::Stray;
pub use self::trajectory::{accel_over_a_second, position_at};
use crate::error::UnknownSite;
use crate::network::Graph;
use crate::network::spec::NetworkSpec;
use crate::performance::{Performance, Wind};
use crate::settings::{AirspaceSettings, LandingSettings};
use crate::terrain::Ground;

pub(crate) struct Geometry {
    performance: Performance,
    pub ground: Ground,
    pub layout: Layout,
    pub sites: Sites,
    pub stations: SwapStations,
    /// Whether any edge has a speed of its own. Most networks need never look.
    has_speeds: bool,
    /// The longest run-up between a gate and its port. `None` if every UAV is a point mass.
    run_up_m: Option<f64>,
    rounded_steps: RoundedSteps,
}

impl Geometry {
    pub fn new(
        network: Arc<NetworkSpec>,
        settings: &AirspaceSettings,
        landing: &LandingSettings,
        run_up_m: Option<f64>,
    ) -> Result<Self, UnknownSite> {
        let ground = Ground::new(&network);
        let cut_m = run_up_m.map_or(0.0, |_| settings.corner_cut_m());
        let headroom = Headroom::new(&network, &ground, settings).allowing_for(cut_m);
        let mut layout = Layout::new(&network, &headroom);
        let sites = Sites::new(&layout, &headroom, landing)?;
        for &node in &sites.escapes.stranded {
            layout.block_node(node, Blockage::Stranded(node));
        }
        let stations = SwapStations::new(&layout, &headroom, &landing.stations)?;
        let has_speeds = network.edges.iter().any(|edge| edge.speed_mps.is_some());
        Ok(Self {
            performance: Performance::default(),
            ground,
            layout,
            sites,
            stations,
            has_speeds,
            run_up_m,
            rounded_steps: RoundedSteps::default(),
        })
    }

    /// The steps are timed anew.
    pub fn with_performance(self, performance: Performance) -> Self {
        Self { performance, rounded_steps: RoundedSteps::default(), ..self }
    }

    pub fn wind(&self) -> Option<Wind> {
        self.performance.wind
    }

    pub fn graph(&self) -> &Graph {
        &self.layout.graph
    }

    pub fn settings(&self) -> &AirspaceSettings {
        &self.layout.settings
    }

    pub fn movement(&self, from: EdgeId, to: EdgeId) -> Movement<'_> {
        Movement::new(&self.layout, from, to)
    }

    /// Whether a flight has a step before its first lane and after its last. Without pads these are only the
    /// run-ups, from rest at the first port and to rest at the last.
    fn takes_off(&self) -> bool {
        self.settings().pads || self.has_run_ups()
    }

    /// From the pad up to the start of a flight's first lane.
    pub fn take_off(&self, first: EdgeId) -> Option<Step> {
        self.takes_off().then_some(Step::TakeOff(first))
    }

    /// From the end of a flight's last lane down to the pad.
    pub fn landing(&self, last: EdgeId) -> Option<Step> {
        self.takes_off().then_some(Step::Land(last))
    }

    /// The ways from one lane into the next through a bay, nearest bay first. None where there is no station.
    pub fn swaps(&self, from: EdgeId, to: EdgeId) -> impl Iterator<Item = Step> + use<> {
        let bays = self.stations.at(self.graph().head(from)).map_or(0, SwapStation::bays);
        (0..bays).map(move |bay| Step::Swap { from, to, bay })
    }

    /// Every way through a node's station.
    pub fn swaps_at(&self, node: NodeId) -> impl Iterator<Item = Step> {
        let graph = self.graph();
        let after =
            move |&from: &EdgeId| graph.outgoing(node).iter().flat_map(move |&to| self.swaps(from, to));
        graph.incoming(node).iter().flat_map(after)
    }

    fn station_after(&self, edge: EdgeId) -> &SwapStation {
        self.stations.at(self.graph().head(edge)).expect("a swap is at a station")
    }

    /// The node at which an escape leaves its lane.
    fn exit_node(&self, edge: EdgeId, exit: Exit) -> NodeId {
        Port::of_exit(edge, exit).node(self.graph())
    }

    /// The node with the site that an escape leads to.
    pub fn site(&self, edge: EdgeId, exit: Exit) -> NodeId {
        self.sites.escapes.nearest[self.exit_node(edge, exit).index()]
    }

    /// Whether a step names only edges that are flown and meet, and levels that there is room for.
    pub fn knows(&self, step: Step) -> bool {
        let graph = self.graph();
        let exists = |edge: EdgeId| edge.index() < graph.edges().len() && graph.is_flown(edge);
        let meet = |from, to| exists(from) && exists(to) && graph.head(from) == graph.tail(to);
        let has_pad = |node| self.takes_off() && !self.sites.lacks_pad(node);
        let fits = |edge, level| self.layout.has_room_for(graph.head(edge), level);
        match step {
            // The step before it would end at a gate, past the port and at speed.
            Step::Escape { exit: Exit::Start, .. } if self.has_run_ups() => false,
            Step::Lane(edge) | Step::Escape { edge, .. } => exists(edge),
            Step::Climb { edge, level } => exists(edge) && fits(edge, level),
            Step::TakeOff(edge) => exists(edge) && has_pad(graph.tail(edge)),
            Step::Land(edge) => exists(edge) && has_pad(graph.head(edge)),
            Step::Hover { edge, level, span } => exists(edge) && fits(edge, level) && span >= Span::ZERO,
            Step::Swap { from, to, .. } => meet(from, to) && self.swaps(from, to).any(|swap| swap == step),
            Step::Cross { from, to, level } | Step::Rejoin { from, to, level } => {
                meet(from, to) && fits(from, level)
            }
        }
    }

    /// The corners of a step, in order.
    pub fn points(&self, step: Step) -> Points {
        let Self { layout, sites, .. } = self;
        match step {
            Step::Lane(edge) => SmallVec::from_slice(layout.lane(edge)),
            Step::Cross { from, to, level } => self.movement(from, to).crossing_points(level),
            Step::Climb { edge, level } => {
                smallvec![layout.port(Port::end(edge)), layout.holding_point(edge, level)]
            }
            Step::Hover { edge, level, .. } => smallvec![layout.holding_point(edge, level); 2],
            Step::Rejoin { from, to, level } => self.movement(from, to).rejoin_points(level),
            Step::Escape { edge, exit } => {
                sites.descent_points(layout, &sites.escapes, Port::of_exit(edge, exit))
            }
            Step::TakeOff(edge) if !self.settings().pads => smallvec![layout.port(Port::start(edge)); 2],
            Step::Land(edge) if !self.settings().pads => smallvec![layout.port(Port::end(edge)); 2],
            Step::TakeOff(edge) => {
                let mut points = sites.descent_points(layout, sites.pads(), Port::start(edge));
                points.reverse();
                points
            }
            Step::Land(edge) => sites.descent_points(layout, sites.pads(), Port::end(edge)),
            Step::Swap { from, to, bay } => self.station_after(from).swap_points(layout, from, to, bay),
        }
    }

    /// How a UAV flies this step: at its own speed, unless the step is a lane whose edge has one.
    fn profile_on(&self, step: Step, profile: Profile) -> Profile {
        if self.has_speeds
            && let Step::Lane(edge) = step
            && let Some(speed_mps) = self.graph().spec().edges[edge.index()].speed_mps
        {
            return profile.asked_for(speed_mps);
        }
        profile
    }

    /// The fastest that a UAV flies in this direction, which is a unit vector. `asked` is how the step would
    /// have it fly, and `own` how it flies by itself.
    fn top_speed_mps(&self, direction: DVec3, asked: Profile, own: Profile) -> f64 {
        let calm_mps = asked.speed_mps().min(asked.climb_mps() / direction.z.abs());
        self.performance.wind.map_or(calm_mps, |wind| wind.held_mps(direction, calm_mps, own.speed_mps()))
    }

    /// Rounded up to a whole tick, so that no UAV flies faster than its profile.
    fn flying_time(&self, from: Point, to: Point, asked: Profile, own: Profile) -> Span {
        let way = to.metres() - from.metres();
        let secs = match self.performance.wind {
            None => (way.length() / asked.speed_mps()).max(way.z.abs() / asked.climb_mps()),
            Some(_) => way.length() / self.top_speed_mps(way.normalize_or(DVec3::X), asked, own),
        };
        // The allowance keeps a rounding error from adding a tick to an exact time.
        Span::from_micros((secs * 1e6 + 0.9999) as i64)
    }

    /// How long before its lane's step a UAV may be in the lane, and how long after.
    pub fn run_up_times(&self, edge: EdgeId, profile: Profile) -> [Span; 2] {
        self.rounded(profile).map_or([Span::ZERO; 2], |rounded| rounded.run_up_times(edge))
    }

    /// The straight pieces of a step that starts at `start`, as their ends and the times there.
    pub fn timed(&self, step: Step, profile: Profile, start: Time) -> Timed {
        if let Some(rounded) = self.rounded(profile) {
            return rounded.timed(step, start);
        }
        let points = self.points(step);
        let asked = self.profile_on(step, profile);
        let mut timed: Timed = smallvec![Waypoint { at: start, point: points[0] }];
        let mut at = start;
        for (piece, pair) in points.windows(2).enumerate() {
            at += match step {
                Step::Hover { span, .. } => span,
                Step::Swap { from, .. } if piece == DESCENT_CORNERS - 1 => self.station_after(from).swap,
                _ => self.flying_time(pair[0], pair[1], asked, profile),
            };
            timed.push(Waypoint { at, point: pair[1] });
        }
        timed
    }

    pub fn duration(&self, step: Step, profile: Profile) -> Span {
        if let Some(rounded) = self.rounded(profile) {
            return rounded.duration(step);
        }
        let asked = self.profile_on(step, profile);
        let along = |points: &[Point]| {
            points
                .windows(2)
                .fold(Span::ZERO, |sum, pair| sum + self.flying_time(pair[0], pair[1], asked, profile))
        };
        match step {
            Step::Lane(edge) => along(self.layout.lane(edge)),
            Step::Hover { span, .. } => span,
            Step::Swap { .. } => {
                let corners = self.timed(step, profile, Time::ZERO);
                corners[corners.len() - 1].at - Time::ZERO
            }
            _ => along(&self.points(step)),
        }
    }

    /// The distance flown, climbs included.
    pub fn distance_m(&self, steps: &[Step]) -> f64 {
        steps.iter().map(|&step| length_m(&self.points(step))).sum()
    }
}
