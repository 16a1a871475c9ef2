//! A scenario for the BlueSky simulator, version 1.1.1.
//!
//! BlueSky's route following cannot stop to climb or hover, so the route holds only the corners on the map.
//! Speed and height are commanded at the times of the plan. A plan with rounded corners has no route: its
//! heading is commanded too.

use std::collections::BTreeMap;
use std::io::{self, Write};

use unet_airspace::Airspace;
use unet_airspace::projection::Projection;
use unet_airspace::spec::LonLat;
use unet_protocol::{Point, Span, Time, Waypoint};
use unet_sim::Setup;

use super::flights::FlightReader;
use super::ramp::Ramp;
use super::rotorcraft::{Envelope, Hangar, Rotorcraft};
use super::sphere::{STEP_S, calibrated_share, way_m};
use super::{Leg, rounded, steering};

const KNOT_MPS: f64 = 0.514_444;
const FOOT_M: f64 = 0.3048;
/// BlueSky takes 0.1 m/s or less to mean its default of 1,500 ft/min.
const SLOWEST_CLIMB_MPS: f64 = 0.11;
/// The speed at which an aircraft that has stopped beside its pad moves onto it. It then stops in 0.2 m.
const CREEP_KNOTS: f64 = 2.0;
/// Looking for the horizon visits every flight under way, so it is not done after each.
const FLIGHTS_PER_FLUSH: usize = 64;
/// A longer wait for the first flight is skipped in fast time.
const LONGEST_WAIT: Span = Span::seconds(30);

/// Gives the warnings.
pub fn write(
    out: &mut dyn Write,
    setup: &Setup,
    air: &Airspace,
    projection: &Projection,
    flights: &mut FlightReader,
) -> io::Result<Vec<String>> {
    for text in [Some(&setup.title), setup.network.attribution.as_ref()].into_iter().flatten() {
        writeln!(out, "# {}", text.escape_default())?;
    }
    // Otherwise a speed under 2 m/s is a Mach number.
    writeln!(out, "{}>CASMACHTHR 0", clock(Time::ZERO))?;
    writeln!(out, "{}>PAN {}", clock(Time::ZERO), position(projection.origin()))?;
    let mut script = Script { out, waiting: BTreeMap::new(), added: 0, begun: false };
    let mut hangar = Hangar::default();
    while let Some(flight) = flights.next()? {
        let callsign = format!("U{:04}", flight.number());
        let waypoints = flight.planned(air);
        let name = setup.flights[flight.id.index()].name.escape_default();
        script.add(waypoints[0].at, format!("# {callsign} is flight \"{name}\""));
        let legs: Vec<Course> = Leg::all(&waypoints).map(|leg| Course::new(leg, projection)).collect();
        let profile = flight.profile();
        let kind = hangar.choose(envelope(&legs), profile.planned_accel_mps2());
        match profile.accel_mps2() {
            None => script.fly(&callsign, kind, &legs, projection),
            Some(accel_mps2) => {
                script.steer(&callsign, kind, &waypoints, steering::bank_deg(accel_mps2), projection);
                script.command_gradual_heights(&callsign, &legs, kind);
            }
        }
        if flights.exported.len().is_multiple_of(FLIGHTS_PER_FLUSH) {
            script.flush(flights.horizon())?;
        }
    }
    script.flush(Time::NEVER)?;
    Ok(hangar.warnings())
}

/// Puts the commands of flights, which come in order of landing, into order of time.
struct Script<'a> {
    out: &'a mut dyn Write,
    waiting: BTreeMap<(Time, usize), String>,
    added: usize,
    begun: bool,
}

impl Script<'_> {
    fn add(&mut self, at: Time, line: String) {
        self.added += 1;
        self.waiting.insert((at, self.added), line);
    }

    fn flush(&mut self, before: Time) -> io::Result<()> {
        for ((at, _), line) in self.waiting.extract_if(..(before, 0), |_, _| true) {
            if !self.begun && at - Time::ZERO > LONGEST_WAIT {
                writeln!(self.out, "{}>FF {}", clock(Time::ZERO), at.secs().floor())?;
            }
            self.begun = true;
            if line.starts_with('#') {
                writeln!(self.out, "{line}")?;
            } else {
                writeln!(self.out, "{}>{line}", clock(at))?;
            }
        }
        Ok(())
    }

    fn fly(&mut self, id: &str, kind: &Rotorcraft, legs: &[Course], projection: &Projection) {
        let first = legs[0].leg.from;
        let last = legs[legs.len() - 1].leg;
        let route: Vec<&Course> = legs.iter().filter(|course| course.leg.travels()).collect();
        let name = kind.name;
        let place = position(degrees(projection, first.point));
        let feet = feet(first.point);
        let heading = route.first().map_or(0.0, |leg| leg.heading);
        self.add(first.at, format!("CRE {id},{name},{place},{heading:.1},{feet},{}", legs[0].airspeed()));
        // A UAV turns on the spot. BlueSky skips a near waypoint if it is still facing away after one step.
        self.add(first.at, format!("BANK {id} 89.9"));
        // Flying by would cut corners, and at a U-turn leave out the whole leg.
        self.add(first.at, format!("ADDWPT {id} FLYOVER"));
        for leg in &route {
            self.add(first.at, format!("ADDWPT {id} {}", position(leg.to)));
        }
        let stopped = self.command_speeds(id, legs);
        let down = self.command_heights(id, legs, kind).max(last.to.at);
        let destination = waypoint_name(id, route.len());
        if last.travels() {
            self.add(first.at, format!("AT {id} {destination} DO DEL {id}"));
        } else if route.is_empty() {
            self.add(down, format!("DEL {id}"));
        } else {
            // Timed commands stop it only near its pad. It closes the gap on its way down, and is deleted
            // once it is both down and there.
            self.creep(id, stopped, &destination, &format!("SPD {id} 0"));
            self.creep(id, down.max(stopped), &destination, &format!("DEL {id}"));
        }
    }

    /// Flies a plan with rounded corners on the map, from rest to rest.
    fn steer(
        &mut self,
        id: &str,
        kind: &Rotorcraft,
        waypoints: &[Waypoint],
        bank_deg: f64,
        projection: &Projection,
    ) {
        let first = waypoints[0];
        let place = position(degrees(projection, first.point));
        self.add(first.at, format!("CRE {id},{},{place},0,{},0", kind.name, feet(first.point)));
        self.add(first.at, format!("BANK {id} {bank_deg}"));
        // A command is given between two steps, so that no rounding of the clock moves it to another.
        let early = Span::from_secs(0.4 * STEP_S);
        for command in steering::commands(waypoints, bank_deg, projection) {
            let at = (command.at - early).max(first.at);
            self.add(at, format!("HDG {id} {}", command.heading_deg));
            self.add(at, format!("SPD {id} {}", speed(command.calibrated_mps)));
        }
        self.add(waypoints[waypoints.len() - 1].at + Span::from_secs(STEP_S), format!("DEL {id}"));
    }

    /// Each leg of a climb sets the rate, and names the top of the whole climb, since BlueSky levels off at
    /// any height that it is given.
    fn command_gradual_heights(&mut self, id: &str, legs: &[Course], kind: &Rotorcraft) {
        let goes_on = |before: &Course, after: &Course| {
            before.leg.rise_m() * after.leg.rise_m() > 0.0
                && before.climb_mps.min(after.climb_mps) >= SLOWEST_CLIMB_MPS
        };
        for climb in legs.chunk_by(goes_on) {
            let top = feet(climb[climb.len() - 1].leg.to.point);
            if top == feet(climb[0].leg.from.point) {
                continue;
            }
            for course in climb {
                let rate_mps = course.climb_mps.clamp(SLOWEST_CLIMB_MPS, kind.limits.climb_mps);
                self.add(course.leg.from.at, format!("ALT {id} {top} {}", feet_a_minute(rate_mps)));
            }
        }
    }

    fn creep(&mut self, id: &str, at: Time, waypoint: &str, on_arrival: &str) {
        self.add(at, format!("AT {id} {waypoint} DO {on_arrival}"));
        self.add(at, format!("DIRECT {id} {waypoint}"));
        self.add(at, format!("SPD {id} {CREEP_KNOTS}"));
    }

    /// Gives the time by which it has reached its last speed.
    fn command_speeds(&mut self, id: &str, legs: &[Course]) -> Time {
        let start = legs[0].leg.from.at;
        let mut commands = vec![(Ramp::steady(legs[0].speed_mps), legs[0].airspeed())];
        let mut planned_m = 0.0;
        for pair in legs.windows(2) {
            let (before, course) = (&pair[0], &pair[1]);
            planned_m += before.speed_mps * before.leg.secs() + before.overshoot_m(course);
            let at_s = (course.leg.from.at - start).secs();
            // A leg that lies within the next one's ramp gets no speed of its own.
            while let [_, .., (ramp, airspeed)] = commands[..]
                && airspeed != course.airspeed()
                && ramp.is_too_late_for(at_s, planned_m, course.speed_mps)
            {
                commands.pop();
            }
            let (ramp, airspeed) = commands[commands.len() - 1];
            if airspeed != course.airspeed() {
                commands.push((ramp.joining(at_s, planned_m, course.speed_mps), course.airspeed()));
            }
        }
        for (ramp, airspeed) in &commands[1..] {
            self.add(start + Span::from_secs(ramp.start_s), format!("SPD {id} {airspeed}"));
        }
        let (last, _) = commands[commands.len() - 1];
        start + Span::from_secs(last.end_s() + 2.0 * STEP_S)
    }

    /// Gives the time at which it reaches its last height.
    fn command_heights(&mut self, id: &str, legs: &[Course], kind: &Rotorcraft) -> Time {
        let mut at = legs[0].leg.from.at;
        let mut level = at;
        // Upwards, in the climb that was commanded last.
        let mut last_mps = 0.0;
        for &Course { leg, climb_mps, .. } in legs {
            if feet(leg.from.point) == feet(leg.to.point) {
                continue;
            }
            let rate_mps = climb_mps.clamp(SLOWEST_CLIMB_MPS, kind.limits.climb_mps);
            // A climb that is slower than planned starts as much too early as it ends too late.
            let overrun_s = (leg.rise_m().abs() / rate_mps - leg.secs()).max(0.0);
            at = at.max(leg.from.at - Span::from_secs(overrun_s / 2.0));
            let unfinished_m = last_mps * (level - at).secs().max(0.0);
            let rise_m = leg.rise_m() + unfinished_m;
            level = at + Span::from_secs(rise_m.abs() / rate_mps);
            last_mps = rate_mps.copysign(rise_m);
            let feet_a_minute = feet_a_minute(rate_mps);
            self.add(at, format!("ALT {id} {} {feet_a_minute}", feet(leg.to.point)));
            // This moves it to where it is, and sets its rate of climb at once.
            // Left to gain 1.5 m/s a second, it would cross junctions tens of metres from its level.
            self.add(at, format!("MOVE {id},{id},,,,{}", feet_a_minute.copysign(rise_m)));
        }
        level
    }
}

fn envelope(legs: &[Course]) -> Envelope {
    let most = |measure: fn(&Course) -> f64| rounded(legs.iter().map(measure).fold(0.0, f64::max), 2);
    Envelope {
        speed_mps: most(|course| course.speed_mps),
        climb_mps: most(|course| course.climb_mps),
        height_m: most(|Course { leg, .. }| leg.from.point.metres().z.max(leg.to.point.metres().z)),
    }
}

/// A leg on BlueSky's sphere.
struct Course {
    leg: Leg,
    to: LonLat,
    heading: f64,
    speed_mps: f64,
    climb_mps: f64,
}

impl Course {
    fn new(leg: Leg, projection: &Projection) -> Self {
        let [from, to] = [leg.from, leg.to].map(|waypoint| degrees(projection, waypoint.point));
        let way = way_m(from, to);
        let length_m = if leg.travels() { way.length() } else { 0.0 };
        Self {
            leg,
            to,
            heading: libm::atan2(way.x, way.y).to_degrees().rem_euclid(360.0),
            speed_mps: length_m / leg.secs(),
            climb_mps: leg.rise_m().abs() / leg.secs(),
        }
    }

    /// What the corner into the next leg adds to the way. BlueSky turns half a step past it, on average.
    fn overshoot_m(&self, next: &Self) -> f64 {
        let turn = (next.heading - self.heading).to_radians();
        self.speed_mps.min(next.speed_mps) * STEP_S / 2.0 * (1.0 - libm::cos(turn))
    }

    /// The calibrated airspeed, as BlueSky reads a speed.
    fn airspeed(&self) -> f64 {
        let height_m = self.leg.from.point.metres().z + self.leg.rise_m() / 2.0;
        speed(self.speed_mps * calibrated_share(height_m))
    }
}

/// The number that BlueSky reads as this calibrated airspeed.
fn speed(mps: f64) -> f64 {
    match rounded(mps / KNOT_MPS, 3) {
        // It leaves a number between 0.1 and 1 as it is, which makes that metres a second.
        knots if knots > 0.1 && knots < 1.0 => rounded(mps, 3).max(0.1),
        knots => knots,
    }
}

fn feet_a_minute(mps: f64) -> f64 {
    rounded(mps / FOOT_M * 60.0, 1)
}

fn degrees(projection: &Projection, point: Point) -> LonLat {
    projection.to_degrees(point.metres().truncate().to_array())
}

fn position(place: LonLat) -> String {
    format!("{:.8},{:.8}", place.lat, place.lon)
}

fn feet(point: Point) -> f64 {
    rounded(point.metres().z / FOOT_M, 2)
}

fn clock(at: Time) -> String {
    let hundredths = (at.micros().max(0) + 5_000) / 10_000;
    let seconds = hundredths / 100;
    format!("{:02}:{:02}:{:02}.{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60, hundredths % 100)
}

/// BlueSky names a waypoint by swapping the last three characters of the name before for its own number, so
/// from 1,000 on the names grow.
fn waypoint_name(id: &str, number: usize) -> String {
    (2..=number).fold(format!("{id}001"), |name, next| format!("{}{next:03}", &name[..name.len() - 3]))
}
