//! Which lanes of its plan a UAV truly flew, and when.
//!
//! Each true position is matched to a point of the plan's path. The planned time of that point is the UAV's
//! *progress*. A late UAV's progress is behind the clock, and one that is far from its path has none.

use glam::DVec3;
use unet_airspace::Airspace;
use unet_protocol::{EdgeId, Plan, Span, Step, Time, Waypoint};

use super::motion::nearest_share;

/// A UAV within this many planning distances of its planned position is on time.
const ON_TIME: f64 = 0.5;
/// One within this many of its path is on the path.
const ON_PATH: f64 = 2.0;

/// A UAV's time in one lane.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Visit {
    pub edge: EdgeId,
    pub enter: Time,
    pub leave: Time,
}

/// The progress at each of these true positions. It never goes back.
pub(crate) fn progress(air: &Airspace, plan: &Plan, positions: &[Waypoint]) -> Vec<Option<Time>> {
    let corners = air.waypoints(plan);
    let planning_m = air.settings().planning_m();
    let leg_at =
        |time: Time| corners.partition_point(|corner| corner.at <= time).clamp(1, corners.len() - 1) - 1;
    let mut reached = plan.start;
    let matched = |position: &Waypoint| {
        let point = position.point.metres();
        let due = leg_at(position.at);
        if corners[due].towards(&corners[due + 1], position.at).distance(point) <= ON_TIME * planning_m {
            reached = reached.max(position.at);
            return Some(reached);
        }
        let legs = corners[leg_at(reached).min(due)..=due + 1].windows(2);
        let nearest = legs.map(|leg| nearest_on(leg, point)).min_by(|a, b| a.0.total_cmp(&b.0));
        let (_, time) = nearest.filter(|&(distance_m, _)| distance_m <= ON_PATH * planning_m)?;
        reached = reached.max(time.min(position.at));
        Some(reached)
    };
    positions.iter().map(matched).collect()
}

/// The distance from a leg to a point, and the planned time of the place where it is least.
fn nearest_on(leg: &[Waypoint], point: DVec3) -> (f64, Time) {
    let from = leg[0].point.metres();
    let way = leg[1].point.metres() - from;
    let share = nearest_share(point - from, way);
    let time = leg[0].at + Span::from_secs((leg[1].at - leg[0].at).secs() * share);
    (point.distance(from + way * share), time)
}

/// The lanes of the plan that the UAV was in, with the true times. `progress` is that of `positions`.
pub(super) fn visits(
    air: &Airspace,
    plan: &Plan,
    positions: &[Waypoint],
    progress: &[Option<Time>],
) -> Vec<Visit> {
    let mut stretches = Vec::new();
    for (positions, progress) in positions.windows(2).zip(progress.windows(2)) {
        if let [Some(from), Some(to)] = *progress {
            stretches.push(Stretch { planned: [from, to], flown: [positions[0].at, positions[1].at] });
        }
    }
    let visit = |(start, end, step)| {
        let Step::Lane(edge) = step else { return None };
        let (start, end) = air.time_in_lane(edge, plan.profile, start, end);
        let begun = stretches.partition_point(|stretch| stretch.planned[1] <= start);
        let ended = stretches.partition_point(|stretch| stretch.planned[0] < end);
        let within = stretches.get(begun..ended)?;
        Some(Visit { edge, enter: within.first()?.time_at(start), leave: within.last()?.time_at(end) })
    };
    air.schedule(plan).filter_map(visit).collect()
}

/// From one true position on the path to the next.
struct Stretch {
    planned: [Time; 2],
    flown: [Time; 2],
}

impl Stretch {
    /// The true time at which it had made this progress, or the nearer end's.
    fn time_at(&self, progress: Time) -> Time {
        let Self { planned, flown } = *self;
        if progress <= planned[0] {
            return flown[0];
        }
        if progress >= planned[1] {
            return flown[1];
        }
        // In whole microseconds, so that a UAV that is on time has exactly its plan's times.
        let [done, all, took] = [progress - planned[0], planned[1] - planned[0], flown[1] - flown[0]]
            .map(|span| i128::from(span.micros()));
        flown[0] + Span::from_micros((done * took / all) as i64)
    }
}
