//! The steps of a UAV whose acceleration is limited.
//!
//! A step's motion must not depend on the steps before and after it, or it could not be booked by itself.
//! So steps meet at *gates*, where the velocity is agreed. A lane has a gate near each end, far enough
//! inside that a UAV could stop between there and the port. The lane's step runs from gate to gate. The two
//! *run-ups*, between gate and port, are flown as part of whatever the UAV does at the junction.

use std::sync::Arc;

use glam::DVec3;
use smallvec::SmallVec;
use unet_protocol::{EdgeId, Exit, Point, Profile, Span, Step, Time, Waypoint};

use super::Geometry;
use super::layout::Port;
use super::memo::Memo;
use super::polyline::Timed;
use super::stations::DESCENT_CORNERS;
use super::trajectory::{Course, Handling, Trajectory};
use crate::settings::Junctions;

/// A run-up in braking distances. What is over lets a UAV round a sharp corner at the port.
const RUN_UP: f64 = 1.25;
/// The most of its leg that a run-up takes. It is under half so that no lane's step takes no time.
const LEG_SHARE: f64 = 0.49;
/// At an on-demand junction, another level takes a whole number of these longer than level 0. A search
/// keeps every instant at which a UAV could be at a port. If each junction cost a time of its own, the
/// number of those would double with each.
const LEVEL_TIME_UNIT: Span = Span::SECOND;
/// The halvings that find the speed for that time, to a part in 16,000.
const HALVINGS: u32 = 14;

/// Rounding a step takes far longer than looking it up. These keep some 50 MB at most.
pub(super) struct RoundedSteps {
    durations: Memo<Span>,
    /// From time 0.
    waypoints: Memo<Arc<[Waypoint]>>,
}

impl Default for RoundedSteps {
    fn default() -> Self {
        Self { durations: Memo::holding(200_000), waypoints: Memo::holding(25_000) }
    }
}

/// The run-up that lets this UAV pass a gate at its own speed. `None` for a point mass.
pub fn run_up_m(profile: Profile) -> Option<f64> {
    let handling = Handling { accel_mps2: profile.planned_accel_mps2()?, cut_m: 0.0 };
    Some(RUN_UP * handling.braking_m(profile.speed_mps()))
}

struct Gate {
    at: DVec3,
    run_up_m: f64,
    /// The lane's top speed there.
    top_mps: f64,
    /// The speed at which the gate is passed, as a braking distance.
    braking_m: f64,
}

/// The steps of one kind of UAV.
#[derive(Clone, Copy)]
pub(super) struct Rounded<'a> {
    geometry: &'a Geometry,
    profile: Profile,
    handling: Handling,
}

impl Geometry {
    /// Whether any UAV's acceleration is limited.
    pub fn has_run_ups(&self) -> bool {
        self.run_up_m.is_some()
    }

    /// How far a flown path can be from the lines of [`points`](Self::points).
    pub fn cut_m(&self) -> f64 {
        if self.has_run_ups() { self.settings().corner_cut_m() } else { 0.0 }
    }

    /// `None` for a point mass.
    #[inline]
    pub(super) fn rounded(&self, profile: Profile) -> Option<Rounded<'_>> {
        self.run_up_m?;
        let handling = Handling { accel_mps2: profile.planned_accel_mps2()?, cut_m: self.cut_m() };
        Some(Rounded { geometry: self, profile, handling })
    }

    /// A port, and the farthest from it that any UAV's gate lies.
    pub(super) fn longest_run_up(&self, port: Port) -> [DVec3; 2] {
        let lane = self.layout.lane(port.edge);
        let inner = if port.is_end { lane[lane.len() - 2] } else { lane[1] };
        let [port, inner] = [self.layout.port(port), inner].map(Point::metres);
        // No step leads across an unflown junction, so its two lanes meet at rest.
        let is_flown = self.settings().junctions != Junctions::Unflown;
        let most_m = self.run_up_m.filter(|_| is_flown).unwrap_or(0.0);
        [port, port + ((inner - port) * LEG_SHARE).clamp_length_max(most_m)]
    }
}

/// The ports at which a junction's step leaves one lane and joins the next. `None` where it is at rest.
fn ports(step: Step) -> [Option<Port>; 2] {
    match step {
        Step::Cross { from, to, .. } | Step::Swap { from, to, .. } => {
            [Some(Port::end(from)), Some(Port::start(to))]
        }
        Step::Rejoin { to: edge, .. } | Step::TakeOff(edge) => [None, Some(Port::start(edge))],
        Step::Climb { edge, .. }
        | Step::Land(edge)
        | Step::Escape { edge, exit: Exit::End | Exit::Standby } => [Some(Port::end(edge)), None],
        Step::Lane(_) | Step::Hover { .. } | Step::Escape { exit: Exit::Start, .. } => [None, None],
    }
}

impl Rounded<'_> {
    fn gate(self, port: Port) -> Gate {
        let geometry = self.geometry;
        let [at_port, farthest] = geometry.longest_run_up(port);
        let inward = (farthest - at_port).normalize_or(DVec3::X);
        let profile = geometry.profile_on(Step::Lane(port.edge), self.profile);
        let top_mps =
            geometry.top_speed_mps(if port.is_end { -inward } else { inward }, profile, self.profile);
        let top_m = self.handling.braking_m(top_mps);
        let run_up_m = at_port.distance(farthest).min(RUN_UP * top_m);
        Gate { at: at_port + inward * run_up_m, run_up_m, top_mps, braking_m: top_m.min(run_up_m) }
    }

    fn lane(self, edge: EdgeId) -> Trajectory {
        let [entry, exit] = [Port::start(edge), Port::end(edge)].map(|port| self.gate(port));
        let profile = self.geometry.profile_on(Step::Lane(edge), self.profile);
        let lane = self.geometry.layout.lane(edge);
        let bends = lane[1..lane.len() - 1].iter().map(|bend| bend.metres());
        let mut course = Course::new(self.handling, entry.at);
        for to in bends.chain([exit.at]) {
            course.extend_to(to, |direction| self.geometry.top_speed_mps(direction, profile, self.profile));
        }
        course.fly([entry.braking_m, exit.braking_m])
    }

    /// Along a line in a junction, with the run-up of each of the ports that it has at its ends.
    fn through(self, line: &[Point], ports: [Option<Port>; 2]) -> Trajectory {
        self.slowly_through(line, ports, 1.0)
    }

    /// The same, with this share of its top speeds on the line.
    fn slowly_through(self, line: &[Point], ports: [Option<Port>; 2], share: f64) -> Trajectory {
        let [entry, exit] = ports.map(|port| port.map(|port| self.gate(port)));
        let first = line[0].metres();
        let mut course = Course::new(self.handling, entry.as_ref().map_or(first, |gate| gate.at));
        if let Some(gate) = &entry {
            course.extend_to(first, |_| gate.top_mps);
        }
        for to in &line[1..] {
            course.extend_to(to.metres(), |direction| {
                share * self.geometry.top_speed_mps(direction, self.profile, self.profile)
            });
        }
        if let Some(gate) = &exit {
            course.extend_to(gate.at, |_| gate.top_mps);
        }
        course.fly([entry, exit].map(|gate| gate.map_or(0.0, |gate| gate.braking_m)))
    }

    /// The time that a step is made to take, if it is an on-demand crossing on another level than the lanes'.
    fn time_on_level(self, step: Step) -> Option<Span> {
        let Step::Cross { from, to, level } = step else { return None };
        if level == 0 || self.geometry.settings().junctions != Junctions::OnDemand {
            return None;
        }
        let [straight_on, quickest] = [Step::Cross { from, to, level: 0 }, step]
            .map(|step| self.through(&self.geometry.points(step), ports(step)).duration());
        let padding = (straight_on - quickest).micros().rem_euclid(LEVEL_TIME_UNIT.micros());
        Some(quickest + Span::from_micros(padding))
    }

    /// A crossing, flown just so much slower that it takes `span`.
    fn crossing_in(self, step: Step, span: Span) -> Trajectory {
        let points = self.geometry.points(step);
        let mut too_slow = 0.0;
        let mut in_time = 1.0;
        for _ in 0..HALVINGS {
            let share = f64::midpoint(too_slow, in_time);
            if self.slowly_through(&points, ports(step), share).duration() > span {
                too_slow = share;
            } else {
                in_time = share;
            }
        }
        self.slowly_through(&points, ports(step), in_time).stretched_to(span)
    }

    /// Visits the trajectories of a step, each with the time for which the UAV then stands still.
    fn visit_parts(self, step: Step, mut visit: impl FnMut(&Trajectory, Span)) {
        if let Step::Lane(edge) = step {
            return visit(&self.lane(edge), Span::ZERO);
        }
        if let Some(span) = self.time_on_level(step) {
            return visit(&self.crossing_in(step, span), Span::ZERO);
        }
        let points = self.geometry.points(step);
        let [entry, exit] = ports(step);
        match step {
            Step::Swap { from, .. } => {
                let (descent, climb) = points.split_at(DESCENT_CORNERS);
                visit(&self.through(descent, [entry, None]), self.geometry.station_after(from).swap);
                visit(&self.through(climb, [None, exit]), Span::ZERO);
            }
            Step::Hover { span, .. } => visit(&self.through(&points, [None, None]), span),
            _ => visit(&self.through(&points, [entry, exit]), Span::ZERO),
        }
    }

    pub fn duration(self, step: Step) -> Span {
        if let Step::Hover { span, .. } = step {
            return span;
        }
        self.geometry.rounded_steps.durations.get((step, self.profile), || self.work_out_duration(step))
    }

    fn work_out_duration(self, step: Step) -> Span {
        if let Some(span) = self.time_on_level(step) {
            return span;
        }
        let mut duration = Span::ZERO;
        self.visit_parts(step, |part, stand| duration += part.duration() + stand);
        duration
    }

    pub fn timed(self, step: Step, start: Time) -> Timed {
        let work_out = || self.work_out_waypoints(step).as_slice().into();
        let waypoints = self.geometry.rounded_steps.waypoints.get((step, self.profile), work_out);
        waypoints.iter().map(|&corner| Waypoint { at: start + (corner.at - Time::ZERO), ..corner }).collect()
    }

    fn work_out_waypoints(self, step: Step) -> Timed {
        let mut timed: Timed = SmallVec::new();
        self.visit_parts(step, |part, stand| {
            let start = timed.pop().map_or(Time::ZERO, |last| last.at);
            timed.extend(part.waypoints(start));
            if stand > Span::ZERO {
                let last = timed[timed.len() - 1];
                timed.push(Waypoint { at: last.at + stand, ..last });
            }
        });
        timed
    }

    /// The longest that a UAV takes over each of a lane's run-ups, which is when it is at rest at the port.
    pub fn run_up_times(self, edge: EdgeId) -> [Span; 2] {
        [Port::start(edge), Port::end(edge)].map(|port| {
            let Gate { run_up_m, top_mps, braking_m, .. } = self.gate(port);
            let braking_s = (2.0 * braking_m / self.handling.accel_mps2).sqrt();
            Span::from_secs(braking_s + (run_up_m - braking_m) / top_mps)
        })
    }
}

/// The way of a UAV that leaves its plan at this velocity. It brakes straight ahead, and then flies at its
/// own speed to the place that `target` gives for where it would stop. `None` for a point mass.
pub fn leave_plan(
    from: Waypoint,
    velocity: DVec3,
    profile: Profile,
    target: impl FnOnce(DVec3) -> DVec3,
) -> Option<Vec<Waypoint>> {
    let handling = Handling { accel_mps2: profile.planned_accel_mps2()?, cut_m: 1.0 };
    let braking_m = handling.braking_m(velocity.length());
    let stop = from.point.metres() + velocity.normalize_or_zero() * braking_m;
    let mut course = Course::new(handling, from.point.metres());
    course.extend_to(stop, |_| velocity.length());
    course.extend_to(target(stop), |_| profile.speed_mps());
    let mut waypoints = course.fly([braking_m, 0.0]).waypoints(from.at).into_vec();
    // Even a way of no length must end after it starts.
    waypoints.last_mut()?.at += Span::TICK;
    Some(waypoints)
}
