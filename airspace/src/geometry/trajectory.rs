//! The quickest way along a line of straight legs, for a UAV whose acceleration is limited.
//!
//! On a leg it speeds up, cruises and brakes. It rounds a corner on a parabola, with the same speed at both
//! ends and all its acceleration across the corner.
//!
//! A speed w is kept as its *braking distance* e = w²/2a, which makes every constraint linear. Let k be a
//! corner's *sharpness*, the distance between the two legs' unit vectors. The parabola then takes k·e of
//! each leg, and a leg of length L between corners 1 and 2 needs k₁·e₁ + k₂·e₂ + |e₁ − e₂| ≤ L.

use glam::DVec3;
use smallvec::{SmallVec, smallvec};
use unet_protocol::{Point, Span, Time, Waypoint};

use super::polyline::Timed;

/// A shorter leg has no direction to speak of, since positions are rounded to 0.1 mm.
const SHORTEST_LEG_M: f64 = 0.001;
/// A curve is flown as straight pieces of at most this long. Its acceleration over a second then differs
/// from the curve's by at most a sixteenth.
const LONGEST_PIECE_S: f64 = 0.5;
/// The share of the allowed cut that is left for the gap between a curve and those pieces.
const CHORD_SHARE: f64 = 0.05;

#[derive(Clone, Copy)]
pub(super) struct Handling {
    pub accel_mps2: f64,
    /// How far from its legs the UAV may be in a corner.
    pub cut_m: f64,
}

impl Handling {
    pub fn braking_m(self, speed_mps: f64) -> f64 {
        speed_mps * speed_mps / (2.0 * self.accel_mps2)
    }

    fn speed_mps(self, braking_m: f64) -> f64 {
        (2.0 * self.accel_mps2 * braking_m).sqrt()
    }

    /// The middle of a parabola is e·k²/4 from its corner, and that times the cosine of half the turn from
    /// the legs. The floor on the cosine keeps a hairpin from being turned far short of its tip.
    fn fastest_turn_m(self, sharpness: f64) -> f64 {
        let sine_squared = sharpness * sharpness / 4.0;
        let cosine = (1.0 - sine_squared).max(0.25).sqrt();
        (1.0 - CHORD_SHARE) * self.cut_m / (sine_squared * cosine)
    }

    /// A chord that takes h is within a·h²/8 of its curve.
    fn piece_s(self) -> f64 {
        (8.0 * CHORD_SHARE * self.cut_m / self.accel_mps2).sqrt().min(LONGEST_PIECE_S)
    }
}

#[derive(Clone, Copy)]
struct Leg {
    from: DVec3,
    direction: DVec3,
    length_m: f64,
    /// Its top speed, as a braking distance.
    top_m: f64,
}

/// Where two legs meet, or an end of the line.
#[derive(Clone, Copy)]
struct Corner {
    sharpness: f64,
    braking_m: f64,
}

impl Corner {
    /// How much of each leg its parabola takes.
    fn reach_m(self) -> f64 {
        self.sharpness * self.braking_m
    }

    /// Slows down as far as it takes to reach the speed of `other`, at the far end of a leg.
    fn slow_for(&mut self, other: Self, length_m: f64) {
        let most_m = (length_m + other.braking_m - other.reach_m()) / (1.0 + self.sharpness);
        self.braking_m = self.braking_m.min(most_m).max(0.0);
    }

    /// Slows down as far as it takes to leave an end of the line the room to brake from its speed.
    fn leave_room_for(&mut self, end: Self, length_m: f64) {
        if self.sharpness > 1.0 {
            let most_m = (length_m - end.braking_m) / (self.sharpness - 1.0);
            self.braking_m = self.braking_m.min(most_m).max(0.0);
        }
    }
}

/// A line to be flown, built leg by leg.
pub(super) struct Course {
    handling: Handling,
    start: DVec3,
    end: DVec3,
    legs: SmallVec<[Leg; 8]>,
}

impl Course {
    pub fn new(handling: Handling, start: DVec3) -> Self {
        Self { handling, start, end: start, legs: SmallVec::new() }
    }

    /// `top_mps` gives the leg's top speed from its direction.
    pub fn extend_to(&mut self, to: DVec3, top_mps: impl FnOnce(DVec3) -> f64) {
        let from = std::mem::replace(&mut self.end, to);
        let length_m = from.distance(to);
        if length_m >= SHORTEST_LEG_M {
            let direction = (to - from) / length_m;
            let top_m = self.handling.braking_m(top_mps(direction));
            self.legs.push(Leg { from, direction, length_m, top_m });
        }
    }

    /// The speed at each corner. Stopping at all of them is possible, so this never fails.
    fn corners(&self, [entry_m, exit_m]: [f64; 2]) -> SmallVec<[Corner; 9]> {
        let legs = &self.legs;
        let mut corners: SmallVec<[Corner; 9]> = smallvec![Corner { sharpness: 0.0, braking_m: entry_m }];
        for pair in legs.windows(2) {
            let sharpness = pair[0].direction.distance(pair[1].direction);
            let braking_m = self.handling.fastest_turn_m(sharpness).min(pair[0].top_m).min(pair[1].top_m);
            corners.push(Corner { sharpness, braking_m });
        }
        corners.push(Corner { sharpness: 0.0, braking_m: exit_m });
        let last = legs.len();
        if last < 2 {
            return corners;
        }
        let [entry, exit] = [corners[0], corners[last]];
        corners[1].leave_room_for(entry, legs[0].length_m);
        corners[last - 1].leave_room_for(exit, legs[last - 1].length_m);
        // Two parabolas must fit on each inner leg. With that, slowing one corner for its neighbour never
        // takes it below the neighbour's speed, so one pass each way is enough.
        for leg in 1..last - 1 {
            let most_m = legs[leg].length_m / (corners[leg].sharpness + corners[leg + 1].sharpness);
            for corner in &mut corners[leg..=leg + 1] {
                corner.braking_m = corner.braking_m.min(most_m);
            }
        }
        for index in (1..last).rev() {
            let next = corners[index + 1];
            corners[index].slow_for(next, legs[index].length_m);
        }
        for index in 1..last {
            let previous = corners[index - 1];
            corners[index].slow_for(previous, legs[index - 1].length_m);
        }
        corners
    }

    /// `ends_m` are the speeds at its two ends, as braking distances. Neither may be longer than its leg,
    /// unless that is the only one.
    pub fn fly(&self, ends_m: [f64; 2]) -> Trajectory {
        let Handling { accel_mps2, .. } = self.handling;
        let corners = self.corners(ends_m);
        let mut phases: SmallVec<[Phase; 16]> = SmallVec::new();
        let mut add = |origin, velocity, accel, secs: f64| {
            if secs > 0.0 {
                phases.push(Phase { origin, velocity, accel, secs });
            }
        };
        for (index, leg) in self.legs.iter().enumerate() {
            let [first, last] = [corners[index], corners[index + 1]];
            let straight_m = leg.length_m - first.reach_m() - last.reach_m();
            let peak_m = ((straight_m + first.braking_m + last.braking_m) / 2.0).min(leg.top_m);
            let peak_m = peak_m.max(first.braking_m).max(last.braking_m);
            let [entry_mps, peak_mps, exit_mps] =
                [first.braking_m, peak_m, last.braking_m].map(|braking_m| self.handling.speed_mps(braking_m));
            let cruise_from_m = first.reach_m() + peak_m - first.braking_m;
            let brake_from_m = leg.length_m - last.reach_m() - (peak_m - last.braking_m);
            let at = |along_m: f64| leg.from + leg.direction * along_m;
            let thrust = leg.direction * accel_mps2;
            let cruise = leg.direction * peak_mps;
            add(at(first.reach_m()), leg.direction * entry_mps, thrust, (peak_mps - entry_mps) / accel_mps2);
            add(at(cruise_from_m), cruise, DVec3::ZERO, (brake_from_m - cruise_from_m) / peak_mps);
            add(at(brake_from_m), cruise, -thrust, (peak_mps - exit_mps) / accel_mps2);
            if let Some(next) = self.legs.get(index + 1) {
                let across = (next.direction - leg.direction).normalize_or_zero() * accel_mps2;
                let secs = exit_mps * last.sharpness / accel_mps2;
                add(at(leg.length_m - last.reach_m()), leg.direction * exit_mps, across, secs);
            }
        }
        // Rounded up to a whole tick, so that no UAV flies faster than its profile.
        let duration = Span::from_micros((total_s(&phases) * 1e6).ceil() as i64);
        Trajectory { start: self.start, end: self.end, phases, duration, piece_s: self.handling.piece_s() }
    }
}

/// A time of constant acceleration.
#[derive(Clone, Copy)]
struct Phase {
    origin: DVec3,
    velocity: DVec3,
    accel: DVec3,
    secs: f64,
}

fn total_s(phases: &[Phase]) -> f64 {
    phases.iter().map(|phase| phase.secs).sum()
}

pub(super) struct Trajectory {
    start: DVec3,
    end: DVec3,
    phases: SmallVec<[Phase; 16]>,
    duration: Span,
    piece_s: f64,
}

impl Trajectory {
    pub fn duration(&self) -> Span {
        self.duration
    }

    /// The same way in a slightly longer time.
    pub fn stretched_to(mut self, duration: Span) -> Self {
        let stretch = duration.secs() / total_s(&self.phases);
        for phase in &mut self.phases {
            phase.secs *= stretch;
            phase.velocity /= stretch;
            phase.accel /= stretch * stretch;
        }
        Self { duration, ..self }
    }

    /// The times at which one straight piece gives way to the next. A cruise is one piece, and what lies
    /// between two cruises is divided evenly.
    fn joints_s(&self) -> Vec<f64> {
        let mut joints_s = Vec::new();
        let divide = |joints_s: &mut Vec<f64>, from_s: f64, until_s: f64| {
            // A slight kink joins the cruise next to it.
            if until_s - from_s >= self.piece_s / 10.0 {
                let pieces = ((until_s - from_s) / self.piece_s).ceil() as u32;
                let each_s = (until_s - from_s) / f64::from(pieces);
                joints_s.extend((1..=pieces).map(|piece| from_s + each_s * f64::from(piece)));
            }
        };
        let mut curve_from_s = 0.0;
        let mut now_s = 0.0;
        for phase in &self.phases {
            if phase.accel == DVec3::ZERO && phase.secs >= self.piece_s {
                divide(&mut joints_s, curve_from_s, now_s);
                curve_from_s = now_s + phase.secs;
                joints_s.push(curve_from_s);
            }
            now_s += phase.secs;
        }
        divide(&mut joints_s, curve_from_s, now_s);
        // The last piece runs to the end.
        joints_s.pop();
        joints_s
    }

    /// The straight pieces that are booked and flown.
    pub fn waypoints(&self, start: Time) -> Timed {
        let mut waypoints: Timed = smallvec![Waypoint { at: start, point: Point::from_metres(self.start) }];
        let mut phase = 0;
        let mut phase_from_s = 0.0;
        for joint_s in self.joints_s() {
            while phase + 1 < self.phases.len() && phase_from_s + self.phases[phase].secs < joint_s {
                phase_from_s += self.phases[phase].secs;
                phase += 1;
            }
            let Phase { origin, velocity, accel, .. } = self.phases[phase];
            let secs = joint_s - phase_from_s;
            let point = Point::from_metres(origin + (velocity + accel * secs / 2.0) * secs);
            waypoints.push(Waypoint { at: start + Span::from_secs(joint_s), point });
        }
        waypoints.push(Waypoint { at: start + self.duration(), point: Point::from_metres(self.end) });
        waypoints
    }
}

/// How much the velocity over the second after `time` differs from that over the second before, in m/s².
/// A UAV is at rest before its first waypoint and after its last.
pub fn accel_over_a_second(waypoints: &[Waypoint], time: Time) -> f64 {
    let [before, now, after] =
        [time - Span::SECOND, time, time + Span::SECOND].map(|time| position_at(waypoints, time));
    (after - 2.0 * now + before).length()
}

/// There must be two waypoints or more.
pub fn position_at(waypoints: &[Waypoint], time: Time) -> DVec3 {
    let next = waypoints.partition_point(|waypoint| waypoint.at <= time).clamp(1, waypoints.len() - 1);
    waypoints[next - 1].towards(&waypoints[next], time)
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::geometry::distance_to_segment;

    const HANDLING: Handling = Handling { accel_mps2: 2.0, cut_m: 3.0 };

    fn course(line: &[DVec3], mut top_mps: impl FnMut() -> f64) -> Course {
        let mut course = Course::new(HANDLING, line[0]);
        for &to in &line[1..] {
            course.extend_to(to, |_| top_mps());
        }
        course
    }

    #[test]
    fn from_rest_to_rest_takes_the_textbook_time() {
        // L/v + v/a where it reaches its speed, and 2·√(L/a) where it does not.
        for (length_m, secs) in [(200.0, 25.0), (18.0, 6.0)] {
            let flown = course(&[DVec3::ZERO, DVec3::X * length_m], || 10.0).fly([0.0; 2]);
            assert!((flown.duration().secs() - secs).abs() < 1e-5);
        }
    }

    #[test]
    fn a_slight_corner_is_taken_at_full_speed_and_a_sharp_one_slowly() {
        let speed_mps = |turn_deg: f64| {
            let (north, east) = libm::sincos(turn_deg.to_radians());
            let line = [DVec3::X * -500.0, DVec3::ZERO, DVec3::new(east, north, 0.0) * 500.0];
            HANDLING.speed_mps(course(&line, || 10.0).corners([0.0; 2])[1].braking_m)
        };
        assert_eq!(speed_mps(20.0), 10.0);
        assert!((5.0..6.0).contains(&speed_mps(90.0)) && speed_mps(150.0) < speed_mps(90.0));
    }

    /// Legs from a centimetre to a hundred metres, at any angle, hairpins and straight runs among them.
    #[test]
    fn on_any_line_each_phase_starts_as_the_last_ended_and_the_pieces_keep_within_the_cut() {
        let mut random = unet_protocol::stream(1, "trajectories", 0);
        for _ in 0..3000 {
            let mut line = vec![DVec3::ZERO];
            for _ in 0..random.random_range(2..8) {
                let way = DVec3::from_array([3, 1, 1].map(|most| random.random_range(-2..=most).into()));
                let length_m = libm::pow(10.0, random.random_range(-2.0..2.0));
                line.push(line[line.len() - 1] + way.normalize_or(DVec3::X) * length_m);
            }
            let course = course(&line, || random.random_range(2.0..15.0));
            let [first, last] = [course.legs[0], course.legs[course.legs.len() - 1]];
            let ends_m = [first, last]
                .map(|leg| leg.top_m.min(leg.length_m) * f64::from(random.random_range(0..=2)) / 2.0);
            let flown = course.fly(ends_m);
            let mut position = line[0];
            let mut velocity = first.direction * HANDLING.speed_mps(ends_m[0]);
            for phase in &flown.phases {
                assert!(phase.origin.distance(position) < 1e-6, "{line:?}");
                assert!(phase.velocity.distance(velocity) < 1e-5, "{line:?}");
                assert!(phase.accel.length() < HANDLING.accel_mps2 + 1e-9);
                position = phase.origin + (phase.velocity + phase.accel * phase.secs / 2.0) * phase.secs;
                velocity = phase.velocity + phase.accel * phase.secs;
            }
            assert!(position.distance(line[line.len() - 1]) < 1e-6);
            assert!(velocity.distance(last.direction * HANDLING.speed_mps(ends_m[1])) < 1e-5);
            for piece in flown.waypoints(Time::ZERO).windows(2) {
                let middle = piece[0].point.metres().midpoint(piece[1].point.metres());
                let is_near = |leg: &[DVec3]| distance_to_segment(middle, [leg[0], leg[1]]) <= HANDLING.cut_m;
                assert!(piece[0].at < piece[1].at && line.windows(2).any(is_near), "{line:?}");
            }
        }
    }
}
