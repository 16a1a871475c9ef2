//! A UAV's true motion.
//!
//! The airframe is at the commanded position for some moment of its plan, its *progress*, plus an *offset*.
//! Progress falls behind the clock when wind or lost thrust leaves too little airspeed, and catches up when
//! there is some to spare. At each fix the autopilot steers the position that it measures onto the plan,
//! which makes the true offset the negative of the GPS error.
//!
//! Where acceleration is limited, the rates of both change only at a fix, and only by so much.

use std::sync::Arc;

use glam::DVec3;
use unet_actors::Fix;
use unet_airspace::performance::Energy;
use unet_airspace::{leave_plan, position_at};
use unet_protocol::{FlightId, Landing, Note, Point, Profile, Span, Time, Waypoint, stream};

use super::autopilot::Autopilot;
use super::exposure::{Conditions, Exposure};
use super::noise::Noise;
use super::pace::{Airspeed, Pacing};
use super::path::Path;
use crate::Vehicle;
use crate::engine::RunConfig;

/// On a straight piece in calm air, the true position is logged only this often.
const LOG_INTERVAL: Span = Span::seconds(3);
/// A UAV this far behind its plan lands where it is.
const HOPELESS: Span = Span::seconds(900);
const FALL_MPS: f64 = 10.0;
/// What a battery fault takes its share of, where batteries are otherwise unlimited.
const NOMINAL_BATTERY_WH: f64 = 100.0;

/// Reports fall on fixes, and fixes come at least once a second.
pub(crate) fn fix_period(report_interval: Span) -> Span {
    let fixes = (report_interval.micros() - 1) / Span::SECOND.micros() + 1;
    if fixes == 1 { report_interval } else { report_interval / fixes }
}

pub(crate) enum Happened {
    Moved(Waypoint),
    Noted(Note),
}

pub(crate) struct Airframe {
    /// What it really follows: the commanded waypoints, until `fate` says otherwise.
    path: Path,
    commanded: Arc<[Waypoint]>,
    fate: Landing,
    /// Whether it was forced down as it took off or landed.
    fell_at_a_pad: bool,
    progress: Time,
    /// How fast progress grows until the next fix, if its acceleration is limited.
    pace: f64,
    /// The true time that the fields here are for.
    at: Time,
    position: DVec3,
    offset: DVec3,
    /// How fast the offset changes until the next fix.
    drift: DVec3,
    conditions: Conditions,
    gps: Option<Noise>,
    profile: Profile,
    energy: Energy,
    used_wh: f64,
    /// The value of `used_wh` at which the battery is empty.
    empty_at_wh: Option<f64>,
    battery_wh: Option<f64>,
    logged: Time,
    strayed: bool,
}

impl Airframe {
    pub fn new(config: &RunConfig, flight: FlightId, now: Time, waypoints: Arc<[Waypoint]>) -> Self {
        let scenario = &config.setup.scenario;
        let Vehicle { craft, battery_wh, gps_sigma_m } = config.setup.vehicle(flight);
        let profile = craft.profile;
        let noise = || {
            let random = stream(scenario.seed, "gps", config.setup.salt(flight.into()));
            Noise::new(random, gps_sigma_m, scenario.gps.correlation_s)
        };
        Self {
            fate: Landing::AsCommanded,
            fell_at_a_pad: false,
            progress: waypoints[0].at,
            pace: 1.0,
            at: now,
            position: waypoints[0].point.metres(),
            offset: DVec3::ZERO,
            drift: DVec3::ZERO,
            conditions: Conditions::CALM,
            gps: (gps_sigma_m > 0.0).then(noise),
            profile,
            energy: config.rules.energy(profile),
            used_wh: 0.0,
            empty_at_wh: battery_wh,
            battery_wh,
            logged: Time::DAWN,
            strayed: false,
            path: Path::new(waypoints.clone(), waypoints[0].at),
            commanded: waypoints,
        }
    }

    /// As of the last fix.
    pub fn position(&self) -> DVec3 {
        self.position
    }

    /// How far it is from the last of its commanded waypoints.
    pub fn distance_to_goal_m(&self) -> f64 {
        self.position.distance(self.commanded[self.commanded.len() - 1].point.metres())
    }

    pub fn splice(old: &[Waypoint], new: &[Waypoint]) -> Arc<[Waypoint]> {
        old.iter().take_while(|waypoint| waypoint.at < new[0].at).chain(new).copied().collect()
    }

    pub fn command(&mut self, waypoints: &[Waypoint]) {
        self.commanded = Self::splice(&self.commanded, waypoints);
        if self.fate == Landing::AsCommanded {
            self.path = Path::new(self.commanded.clone(), self.progress);
        }
    }

    /// Flies on to `now`. Gives the GPS fix and the time to the next one, or how the airframe came down.
    pub fn tick(
        &mut self,
        config: &RunConfig,
        now: Time,
        exposure: &mut Exposure,
        mut log: impl FnMut(Happened),
    ) -> Result<(Fix, Span), Landing> {
        let step = now - self.at;
        let steady = self.fly(config, now, &mut log);
        if self.path.leg.is_none() {
            log(Happened::Noted(Note::Down { landing: self.fate, energy_mwh: (self.used_wh * 1e3) as u64 }));
            return Err(self.fate);
        }
        let before = self.conditions;
        self.conditions =
            exposure.conditions(config, now, step, self.position, |note| log(Happened::Noted(note)));
        self.conditions.gps_error += self.gps.as_mut().map_or(DVec3::ZERO, |gps| gps.advance(step));
        let period = fix_period(config.rules.report_interval);
        let gust = if self.logged == Time::DAWN {
            // It has taken up its starting position by GPS, in whatever wind there is.
            self.offset = -self.conditions.gps_error;
            self.position += self.offset;
            DVec3::ZERO
        } else {
            self.conditions.wind - before.wind
        };
        self.meet_fate(config);
        if self.fate == Landing::AsCommanded {
            self.steer(config, gust, period);
        } else {
            self.drift = DVec3::ZERO;
        }
        if !steady || !self.is_steady() || now - self.logged >= LOG_INTERVAL {
            self.log_position(config, &mut log);
        }
        self.watch_straying(config, &mut log);
        let left = self.path.end - self.progress;
        let fix = Fix {
            position: Point::from_metres(self.position + self.conditions.gps_error),
            battery_wh: self.empty_at_wh.map(|empty| empty - self.used_wh),
        };
        let next = match (self.is_on_time(), self.profile.accel_mmps2) {
            (true, _) => period.min(left),
            (false, None) => period.min(left.max(period / 10)),
            // Its changes of velocity must stay a period apart.
            (false, Some(_)) => period,
        };
        Ok((fix, next))
    }

    fn airspeed(&self, config: &RunConfig) -> Airspeed {
        Airspeed {
            wind: self.conditions.wind,
            own_speed_mps: self.profile.speed_mps(),
            reserve: config.rules.fleet.airspeed_reserve,
            thrust: self.conditions.thrust,
        }
    }

    /// Sets its drift and its pace until the next fix.
    fn steer(&mut self, config: &RunConfig, gust: DVec3, period: Span) {
        let period_s = period.secs();
        // A change in the wind pushes it until the next fix shows that.
        let mut push = gust;
        if let Some(accel_mps2) = self.profile.planned_accel_mps2() {
            let planned = self.path.velocity();
            let airspeed = self.airspeed(config);
            let pacing = Pacing {
                waypoints: self.path.waypoints(),
                progress: self.progress,
                planned,
                lag: self.at - self.progress,
                profile: self.profile,
                airspeed,
                period_s,
            };
            self.pace = pacing.next(self.pace, accel_mps2);
            // On the ground no wind moves it.
            if !self.path.leg.is_some_and(|[from, to]| config.rules.air.stands_in_bay(from.point, to.point)) {
                push += airspeed.blown(planned, self.pace);
            }
        }
        let autopilot = Autopilot::of(self.profile, config.rules.fleet.airspeed_reserve);
        self.drift = autopilot.steer(-self.conditions.gps_error - self.offset, push, self.drift, period_s);
    }

    /// Whether progress keeps pace with the clock by itself.
    fn is_on_time(&self) -> bool {
        self.fate != Landing::AsCommanded
            || self.progress == self.at
                && self.pace == 1.0
                && self.conditions.wind == DVec3::ZERO
                && self.conditions.thrust == 1.0
    }

    /// Whether it flies exactly parallel to its path, at the planned speed.
    fn is_steady(&self) -> bool {
        self.is_on_time() && self.drift == DVec3::ZERO
    }

    /// Whether it is taking off from the terrain, or touching down on it.
    fn is_at_a_pad(&self, config: &RunConfig) -> bool {
        let air = &config.rules.air;
        if self.fate != Landing::AsCommanded {
            return self.fell_at_a_pad;
        }
        config.setup.network.terrain.is_some()
            && self.offset.length() < air.settings().planning_m()
            && air.ground().above(self.position - self.offset) < air.settings().bottom_m()
    }

    /// At a pad, terrain stops a UAV whose GPS error would take it lower. Anywhere else, to meet the ground
    /// is to hit it.
    fn resting_position(&self, config: &RunConfig) -> DVec3 {
        if !self.is_at_a_pad(config) {
            return self.position;
        }
        let ground_m = config.rules.air.ground().height(self.position.truncate());
        self.position.with_z(self.position.z.max(ground_m))
    }

    fn log_position(&mut self, config: &RunConfig, log: &mut impl FnMut(Happened)) {
        if self.logged < self.at {
            self.logged = self.at;
            let point = Point::from_metres(self.resting_position(config));
            log(Happened::Moved(Waypoint { at: self.at, point }));
        }
    }

    /// Moves to `now`, or to the end of the path, logging each corner. Says whether it was steady on the way.
    fn fly(&mut self, config: &RunConfig, now: Time, log: &mut impl FnMut(Happened)) -> bool {
        let steady = self.is_steady();
        let on_time = self.is_on_time();
        while self.at < now
            && let Some([from, to]) = self.path.leg
        {
            let time_left = now - self.at;
            let to_corner = to.at - self.progress;
            // On the ground no wind moves it, and a swap cannot be hurried.
            let in_bay = config.rules.air.stands_in_bay(from.point, to.point);
            let (took, gained, blown) = if on_time || in_bay {
                (time_left.min(to_corner), time_left.min(to_corner), DVec3::ZERO)
            } else {
                self.fly_against_wind(config, now, to_corner)
            };
            self.at += took;
            self.progress += gained;
            self.offset += (self.drift + blown) * took.secs();
            let position = from.towards(&to, self.progress) + self.offset;
            if !in_bay {
                self.used_wh += self
                    .energy
                    .wh(position - self.position - self.conditions.wind * took.secs(), took.secs());
            } else if self.progress == to.at {
                self.empty_at_wh = self.battery_wh.map(|full_wh| self.used_wh + full_wh);
            }
            self.position = position;
            if self.progress == to.at {
                self.path.turn_corner();
                if let Some([_, next]) = &self.path.leg {
                    self.used_wh += self.energy.corner_wh([&from, &to, next]);
                }
                self.log_position(config, log);
            }
        }
        steady
    }

    /// The time taken and the progress gained up to `now` or the next corner, and how fast it is blown off
    /// its path.
    fn fly_against_wind(&self, config: &RunConfig, now: Time, to_corner: Span) -> (Span, Span, DVec3) {
        let planned = self.path.velocity();
        let time_left = now - self.at;
        let behind = now - self.progress;
        let wanted = behind.secs() / time_left.secs();
        let (pace, blown) = match self.profile.accel_mmps2 {
            None => {
                let airspeed = self.airspeed(config);
                let pace = airspeed.greatest_pace(planned).min(wanted);
                (pace, airspeed.blown(planned, pace))
            }
            // A hover can be cut as short as need be. The wind's push is part of the drift.
            Some(_) if planned == DVec3::ZERO => (wanted, DVec3::ZERO),
            Some(_) => (self.pace.min(wanted), DVec3::ZERO),
        };
        let gained = if pace == wanted { behind } else { Span::from_secs(pace * time_left.secs()) };
        if gained <= to_corner {
            return (time_left, gained, blown);
        }
        (Span::from_secs(to_corner.secs() / pace).clamp(Span::TICK, time_left), to_corner, blown)
    }

    /// Leaves the commanded path for good if it falls, runs empty, gives up or turns rogue.
    fn meet_fate(&mut self, config: &RunConfig) {
        if let Some(kept) = self.conditions.charge_kept {
            self.empty_at_wh =
                Some(self.used_wh + kept * (self.empty_at_wh.unwrap_or(NOMINAL_BATTERY_WH) - self.used_wh));
        }
        let fate = match self.fate {
            Landing::LostThrust | Landing::BatteryEmpty | Landing::NoHeadway => return,
            _ if self.conditions.thrust == 0.0 => Landing::LostThrust,
            _ if self.empty_at_wh.is_some_and(|empty| empty <= self.used_wh) => Landing::BatteryEmpty,
            _ if self.at - self.progress > HOPELESS => Landing::NoHeadway,
            Landing::AsCommanded if self.conditions.rogue => Landing::OffPlan,
            _ => return,
        };
        self.position = self.resting_position(config);
        self.fell_at_a_pad = fate != Landing::OffPlan && self.is_at_a_pad(config);
        let waypoints = self.way_to_fate(config, fate).into();
        self.fate = fate;
        self.pace = 1.0;
        self.path = Path::new(waypoints, self.at);
        self.progress = self.at;
        self.offset = DVec3::ZERO;
        self.logged = self.logged.min(self.at - LOG_INTERVAL);
    }

    fn way_to_fate(&self, config: &RunConfig, fate: Landing) -> Vec<Waypoint> {
        let graph = config.rules.air.graph();
        let target = |from: DVec3| match fate {
            Landing::OffPlan => self.commanded[self.commanded.len() - 1].point.metres(),
            _ => {
                let ground_m = match config.setup.network.terrain {
                    Some(_) => config.rules.air.ground().height(from.truncate()),
                    None => graph.nearest(from).map_or(0.0, |node| graph.position(node).z),
                };
                from.with_z(ground_m.min(from.z))
            }
        };
        let here = Waypoint { at: self.at, point: Point::from_metres(self.position) };
        let velocity = self.path.velocity() * self.pace + self.drift;
        let is_falling = fate == Landing::LostThrust;
        if !is_falling && let Some(way) = leave_plan(here, velocity, self.profile, target) {
            return way;
        }
        let speed_mps = if is_falling { FALL_MPS } else { self.profile.speed_mps() };
        let target = target(self.position);
        let arrival = self.at + Span::from_secs(self.position.distance(target) / speed_mps) + Span::TICK;
        vec![here, Waypoint { at: arrival, point: Point::from_metres(target) }]
    }

    fn watch_straying(&mut self, config: &RunConfig, log: &mut impl FnMut(Happened)) {
        let error = if self.fate == Landing::AsCommanded && self.progress == self.at {
            self.offset
        } else {
            self.position - position_at(&self.commanded, self.at)
        };
        let tolerance_m = config.rules.tolerance_m();
        if self.strayed != (error.length_squared() > tolerance_m * tolerance_m) {
            self.strayed = !self.strayed;
            log(Happened::Noted(Note::Strayed(self.strayed)));
        }
    }
}
