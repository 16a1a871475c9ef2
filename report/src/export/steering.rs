//! Headings and speeds that make one of BlueSky's aircraft follow a plan with rounded corners.
//!
//! BlueSky's route following has no clock. So the aircraft is steered by timed commands, as a remote pilot
//! would. They are found by flying a copy of BlueSky's equations of motion, and each command corrects what
//! the earlier ones left, so errors do not add up.

use glam::{DVec2, DVec3};
use unet_airspace::position_at;
use unet_airspace::projection::Projection;
use unet_airspace::spec::LonLat;
use unet_protocol::{Span, Time, Waypoint};

use super::ramp::ACCELERATION_MPS2;
use super::rounded;
use super::sphere::{STEP_S, calibrated_share, moved, way_m};

const GRAVITY_MPS2: f64 = 9.806_65;
/// BlueSky's steps from one command to the next.
const STEPS_A_COMMAND: u32 = 10;
/// The time in which a command would close the gap to the plan.
const CLOSING_S: f64 = 1.5;
/// A smaller change of velocity is not worth a command.
const LEAST_CHANGE_MPS: f64 = 0.05;
/// Slower than this, BlueSky would read the speed in another unit.
const SLOWEST_MPS: f64 = 0.11;

/// What an aircraft is told at one of BlueSky's steps.
#[derive(Clone, Copy)]
pub struct Command {
    pub at: Time,
    pub heading_deg: f64,
    pub calibrated_mps: f64,
}

impl Command {
    fn velocity(self) -> DVec2 {
        towards(self.heading_deg) * self.calibrated_mps
    }
}

fn towards(heading_deg: f64) -> DVec2 {
    libm::sincos(heading_deg.to_radians()).into()
}

/// The bank angle of a level turn at this acceleration.
pub fn bank_deg(accel_mps2: f64) -> f64 {
    rounded(libm::atan(accel_mps2 / GRAVITY_MPS2).to_degrees(), 2)
}

/// An aircraft as BlueSky moves it on the map.
struct Aircraft {
    place: LonLat,
    heading_deg: f64,
    speed_mps: f64,
    /// What its bank angle gives.
    turn_mps2: f64,
}

impl Aircraft {
    fn step(&mut self, command: Command, height_m: f64) {
        let most_mps = ACCELERATION_MPS2 * STEP_S;
        let wanted_mps = command.calibrated_mps / calibrated_share(height_m);
        self.speed_mps += (wanted_mps - self.speed_mps).clamp(-most_mps, most_mps);
        let most_deg = (self.turn_mps2 / self.speed_mps.max(0.01) * STEP_S).to_degrees();
        let turn_deg = (command.heading_deg - self.heading_deg + 180.0).rem_euclid(360.0) - 180.0;
        self.heading_deg += turn_deg.clamp(-most_deg, most_deg);
        self.place = moved(self.place, towards(self.heading_deg) * self.speed_mps * STEP_S);
    }
}

/// The commands for an aircraft that starts at rest on the first waypoint, facing north.
pub fn commands(waypoints: &[Waypoint], bank_deg: f64, projection: &Projection) -> Vec<Command> {
    let place = |position: DVec3| projection.to_degrees(position.truncate().to_array());
    let mut aircraft = Aircraft {
        place: place(waypoints[0].point.metres()),
        heading_deg: 0.0,
        speed_mps: 0.0,
        turn_mps2: GRAVITY_MPS2 * libm::tan(bank_deg.to_radians()),
    };
    let step = Span::from_secs(STEP_S);
    let interval = step * STEPS_A_COMMAND.into();
    let start = waypoints[0].at;
    let mut at = start + Span::from_micros((-start.micros()).rem_euclid(step.micros()));
    let mut in_force = Command { at, heading_deg: 0.0, calibrated_mps: 0.0 };
    let mut commands = Vec::new();
    while at < waypoints[waypoints.len() - 1].at {
        let [here, next] = [at, at + interval].map(|time| position_at(waypoints, time));
        let planned = way_m(place(here), place(next)) / interval.secs();
        let velocity = planned + way_m(aircraft.place, place(here)) / CLOSING_S;
        let calibrated_mps = rounded(velocity.length() * calibrated_share(here.z), 3);
        let heading_deg = rounded(libm::atan2(velocity.x, velocity.y).to_degrees().rem_euclid(360.0), 2);
        let command = if calibrated_mps < SLOWEST_MPS {
            Command { at, calibrated_mps: 0.0, ..in_force }
        } else {
            Command { at, heading_deg, calibrated_mps }
        };
        if command.velocity().distance(in_force.velocity()) >= LEAST_CHANGE_MPS {
            in_force = command;
            commands.push(command);
        }
        for _ in 0..STEPS_A_COMMAND {
            aircraft.step(in_force, here.z.midpoint(next.z));
        }
        at += interval;
    }
    commands
}
