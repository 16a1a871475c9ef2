//! How fast a UAV whose acceleration is limited moves along its plan, when it is late or the wind is strong.
//!
//! Its *pace* is the seconds of plan that it flies in a second. At pace p, a turn that was planned with
//! acceleration A takes p²·A, and a change of pace takes its rate times the planned speed. The two share
//! what plans may use. Above pace 1 each has half, so the UAV can always slow down for the turn ahead.

use glam::DVec3;
use unet_airspace::{accel_over_a_second, position_at};
use unet_protocol::{Profile, Span, Time, Waypoint};

use super::autopilot::closing_speed;

/// It never flies its plan faster than this, whatever airspeed it has.
const FASTEST: f64 = 2.0;
/// The plan is looked at this often.
const SAMPLE_S: f64 = 0.5;

/// The airspeed that a UAV has, and the wind that it needs it for.
#[derive(Clone, Copy)]
pub(super) struct Airspeed {
    pub wind: DVec3,
    pub own_speed_mps: f64,
    /// Its reserve, as a share of its speed.
    pub reserve: f64,
    /// The share of its thrust that it has left.
    pub thrust: f64,
}

impl Airspeed {
    /// Along an express edge it flies faster than its own speed, with the same share in reserve.
    fn most_mps(self, planned: DVec3) -> f64 {
        self.own_speed_mps.max(planned.length()) * (1.0 + self.reserve) * self.thrust
    }

    /// The greatest pace p with |p·planned − wind| within its airspeed. In a hover any pace will do.
    pub fn greatest_pace(self, planned: DVec3) -> f64 {
        let most_mps = self.most_mps(planned);
        let along = planned.dot(self.wind);
        let square = planned.length_squared();
        let room = along * along - square * (self.wind.length_squared() - most_mps * most_mps);
        if square > 0.0 { ((along + room.max(0.0).sqrt()) / square).max(0.0) } else { f64::INFINITY }
    }

    /// How fast it is blown off its path at this pace.
    pub fn blown(self, planned: DVec3, pace: f64) -> DVec3 {
        let through_air = planned * pace - self.wind;
        through_air.clamp_length_max(self.most_mps(planned)) - through_air
    }
}

/// What a UAV sets its pace by, at one fix.
pub(super) struct Pacing<'a> {
    pub waypoints: &'a [Waypoint],
    pub progress: Time,
    /// The planned velocity there.
    pub planned: DVec3,
    /// How far behind its plan it is.
    pub lag: Span,
    pub profile: Profile,
    pub airspeed: Airspeed,
    /// The time to the next fix.
    pub period_s: f64,
}

impl Pacing<'_> {
    /// The pace until the next fix, given the last one and the acceleration that plans may use.
    pub fn next(&self, pace: f64, accel_mps2: f64) -> f64 {
        if pace == 1.0 && self.lag == Span::ZERO && self.airspeed.greatest_pace(self.planned) >= 1.0 {
            return 1.0;
        }
        let speed_mps = self.profile.speed_mps().max(self.planned.length());
        let rate = accel_mps2 / 2.0 / speed_mps;
        let catching_up = 1.0 + closing_speed(self.lag.secs(), rate * self.period_s, self.period_s);
        // A late UAV cuts a hover short, and must leave it at no more than the planned pace.
        let fastest = if self.planned == DVec3::ZERO { 1.0 } else { FASTEST };
        let wanted = catching_up.min(fastest).min(pace + rate * self.period_s);
        let wanted = self.allowed_ahead(wanted, rate, accel_mps2);
        let in_turns = pace.max(wanted.min(1.0));
        let left_mps2 = accel_mps2 - in_turns * in_turns * self.accel_nearby();
        let change = if pace > 1.0 { rate } else { (left_mps2 / speed_mps).clamp(0.0, rate) } * self.period_s;
        wanted.clamp(pace - change, pace + change)
    }

    fn after(&self, secs: f64) -> Time {
        self.progress + Span::from_secs(secs)
    }

    /// The greatest planned acceleration within a second.
    fn accel_nearby(&self) -> f64 {
        let times = (-2..=2).map(|sample| self.after(f64::from(sample) * SAMPLE_S));
        times.map(|time| accel_over_a_second(self.waypoints, time)).fold(0.0, f64::max)
    }

    /// The greatest pace, up to `wanted`, from which it can slow at `rate` for all that lies ahead.
    fn allowed_ahead(&self, wanted: f64, rate: f64, accel_mps2: f64) -> f64 {
        // A change of pace waits for a fix, and must be over a second before the turn.
        let delay_s = self.period_s + 1.0;
        let fastest = wanted.max(1.0);
        let horizon_s = fastest * (delay_s + (fastest - 1.0) / rate);
        let mut allowed = wanted;
        for sample in -2..=(horizon_s / SAMPLE_S).ceil() as i32 {
            let ahead_s = f64::from(sample) * SAMPLE_S;
            let slowing_s = (ahead_s / fastest - delay_s).max(0.0);
            allowed = allowed.min(self.allowed_at(ahead_s, accel_mps2) + rate * slowing_s);
        }
        allowed
    }

    /// The greatest pace that the turn, the climb and the wind allow, this far along the plan.
    fn allowed_at(&self, ahead_s: f64, accel_mps2: f64) -> f64 {
        let [here, next] =
            [ahead_s, ahead_s + SAMPLE_S].map(|secs| position_at(self.waypoints, self.after(secs)));
        let planned = (next - here) / SAMPLE_S;
        let in_turn = (accel_mps2 / 2.0 / accel_over_a_second(self.waypoints, self.after(ahead_s))).sqrt();
        let in_climb = self.profile.climb_mps() / planned.z.abs();
        in_turn.min(in_climb).max(1.0).min(self.airspeed.greatest_pace(planned))
    }
}
