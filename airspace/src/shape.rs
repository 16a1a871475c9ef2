//! Steps and plans as points and times.

use glam::DVec3;
use smallvec::{SmallVec, smallvec};
use unet_protocol::{EdgeId, Exit, Plan, Point, Profile, SectorId, Span, Step, Time, Waypoint};

use crate::Airspace;
use crate::layout::Port;

pub(crate) type Points = SmallVec<[Point; 6]>;

/// Rounded up to a whole tick, so that no UAV flies faster than its profile.
fn flying_time(from: Point, to: Point, profile: Profile) -> Span {
    let way = to.metres() - from.metres();
    let secs = (way.length() / profile.speed_mps()).max(way.z.abs() / profile.climb_mps());
    // The allowance keeps a rounding error from adding a tick to an exact time.
    Span::from_micros((secs * 1e6 + 0.9999) as i64)
}

impl Airspace {
    fn lane_end(&self, edge: EdgeId) -> Point {
        self.layout.port(Port::end(edge))
    }

    /// How a UAV flies this step: at its own speed, unless the step is a lane whose edge has one.
    fn pace(&self, step: Step, profile: Profile) -> Profile {
        let (Step::Lane(edge), true) = (step, self.has_speeds) else { return profile };
        self.graph.spec().edges[edge.index()]
            .speed_mps
            .map_or(profile, |speed_mps| profile.asked_for(speed_mps))
    }

    /// The corners of a step, in order.
    pub fn points(&self, step: Step) -> Points {
        let above = |edge: EdgeId, level: i8| match level {
            0 => self.lane_end(edge),
            _ => self.lane_end(edge).at_height(self.level_height(self.graph.head(edge), level)),
        };
        match step {
            Step::Lane(edge) => SmallVec::from_slice(self.lane(edge)),
            Step::Cross { from, to, level } => self.crossing_points(from, to, level),
            Step::Climb { edge, level } => smallvec![self.lane_end(edge), above(edge, level)],
            Step::Hover { edge, level, .. } => smallvec![above(edge, level); 2],
            Step::Rejoin { from, to, level } => {
                let port = self.lane(to)[0];
                smallvec![
                    above(from, level),
                    port.at_height(self.level_height(self.graph.head(from), level)),
                    port
                ]
            }
            Step::Escape { edge, exit } => {
                self.descent(&self.sites.escapes, Port { edge, is_end: exit != Exit::Start })
            }
            Step::TakeOff(edge) => {
                self.descent(self.sites.pads(), Port::start(edge)).into_iter().rev().collect()
            }
            Step::Land(edge) => self.descent(self.sites.pads(), Port::end(edge)),
            Step::Swap { from, to, bay } => self.swap_points(from, to, bay),
        }
    }

    /// The corners of a step that starts at `start`, with their times.
    pub fn timed(&self, step: Step, profile: Profile, start: Time) -> SmallVec<[Waypoint; 6]> {
        let (points, profile) = (self.points(step), self.pace(step, profile));
        let mut timed: SmallVec<[Waypoint; 6]> = smallvec![Waypoint { at: start, point: points[0] }];
        let mut at = start;
        for (piece, pair) in points.windows(2).enumerate() {
            at += if let Step::Hover { span, .. } = step {
                span
            } else {
                self.swap_time(step, piece).unwrap_or_else(|| flying_time(pair[0], pair[1], profile))
            };
            timed.push(Waypoint { at, point: pair[1] });
        }
        timed
    }

    pub fn duration(&self, step: Step, profile: Profile) -> Span {
        let profile = self.pace(step, profile);
        let along = |points: &[Point]| {
            points.windows(2).fold(Span::ZERO, |sum, pair| sum + flying_time(pair[0], pair[1], profile))
        };
        match step {
            Step::Lane(edge) => along(self.lane(edge)),
            Step::Hover { span, .. } => span,
            Step::Swap { .. } => self.timed(step, profile, Time::ZERO)[7].at - Time::ZERO,
            _ => along(&self.points(step)),
        }
    }

    /// The distance flown, climbs included.
    pub fn distance_m(&self, steps: &[Step]) -> f64 {
        let length = |&step: &Step| {
            self.points(step).windows(2).map(|pair| pair[0].metres().distance(pair[1].metres())).sum::<f64>()
        };
        steps.iter().map(length).sum()
    }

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
        self.schedule(plan)
            .flat_map(|(start, end, step)| {
                [Some((start, step)), self.standby(step).map(|escape| (end, escape))]
            })
            .flatten()
    }

    pub fn end(&self, plan: &Plan) -> Time {
        self.schedule(plan).last().map_or(plan.start, |(_, end, _)| end)
    }

    /// The plan from the step that is under way at `time`, or its last step.
    pub fn remainder(&self, plan: &Plan, time: Time) -> Plan {
        let steps =
            self.schedule(plan).enumerate().take_while(|(index, (start, ..))| *index == 0 || *start <= time);
        let (index, start) = steps.last().map_or((0, plan.start), |(index, (start, ..))| (index, start));
        Plan { start, profile: plan.profile, steps: plan.steps[index..].into() }
    }

    /// At least two waypoints, with times that only grow.
    pub fn waypoints(&self, plan: &Plan) -> Vec<Waypoint> {
        let mut waypoints: Vec<Waypoint> = Vec::with_capacity(3 * plan.steps.len());
        for &step in plan.steps.iter() {
            for next in self.timed(step, plan.profile, waypoints.last().map_or(plan.start, |last| last.at)) {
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

/// A place in a plan, for following a flight without expanding all of it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Cursor {
    index: usize,
    watcher: SectorId,
    corners: SmallVec<[Waypoint; 6]>,
}

impl Cursor {
    pub fn new(air: &Airspace, plan: &Plan) -> Self {
        Self {
            index: 0,
            watcher: air.watcher(plan.steps[0]),
            corners: air.timed(plan.steps[0], plan.profile, plan.start),
        }
    }

    /// The index of the step last asked about.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The sNet that watches that step.
    pub fn watcher(&self) -> SectorId {
        self.watcher
    }

    /// Moves on to `time`, never back, and gives the planned position then.
    pub fn advance(&mut self, air: &Airspace, plan: &Plan, time: Time) -> DVec3 {
        while let Some(&Waypoint { at, .. }) = self.corners.last()
            && at <= time
            && let Some(&next) = plan.steps.get(self.index + 1)
        {
            (self.index, self.watcher) = (self.index + 1, air.watcher(next));
            self.corners = air.timed(next, plan.profile, at);
        }
        let next = self.corners.partition_point(|corner| corner.at <= time).clamp(1, self.corners.len() - 1);
        self.corners[next - 1].towards(&self.corners[next], time)
    }
}
