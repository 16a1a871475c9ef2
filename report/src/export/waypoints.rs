//! MAVLink missions in the plain-text format `QGC WPL 110`, a file for each flight.

use std::io::{self, Write};

use unet_airspace::Airspace;
use unet_airspace::projection::Projection;
use unet_lab::error::Result;
use unet_lab::output::Folder;
use unet_lab::text::counted;
use unet_protocol::Point;
use unet_sim::Setup;

use super::flights::{ExportedFlight, FlightReader};
use super::mission::{self, Item};
use super::rounded;

const PREFIX: &str = "flight-";
const SUFFIX: &str = ".waypoints";
const NAME_LETTERS: usize = 40;
/// What PX4 holds by default.
const MOST_ITEMS: usize = 500;
/// ArduCopter keeps heights in whole centimetres, and reads a waypoint's 0 as "stay at this height".
const LEAST_HEIGHT_M: f64 = 0.02;

// MAV_FRAME
const ABOVE_SEA: u8 = 0;
const NO_PLACE: u8 = 2;
const ABOVE_HOME: u8 = 3;
// MAV_CMD
const WAYPOINT: u16 = 16;
const LAND: u16 = 21;
const TAKEOFF: u16 = 22;
const DELAY: u16 = 93;
const CHANGE_SPEED: u16 = 178;
// SPEED_TYPE
const GROUND_SPEED: f64 = 1.0;
const CLIMB_SPEED: f64 = 2.0;
const DESCENT_SPEED: f64 = 3.0;
/// For a throttle, and for the time of day at which a delay ends.
const UNSET: f64 = -1.0;
/// Leaves the heading to the autopilot, where 0 would be north. ArduPilot takes it in a waypoint, a take-off
/// and a landing, and refuses it in a loiter. So a hover is a waypoint with a hold.
const ANY_YAW: f64 = f64::NAN;

/// Gives the warnings.
pub fn write(
    folder: &Folder,
    setup: &Setup,
    air: &Airspace,
    projection: &Projection,
    flights: &mut FlightReader,
) -> Result<Vec<String>> {
    let mut too_long = Vec::new();
    let mut with_swaps = 0;
    while let Some(flight) = flights.next().map_err(|cause| folder.failed("", cause))? {
        let request = &setup.flights[flight.id.index()];
        let ground_m = |point: Point| air.ground().height(point.metres().truncate());
        let waypoints = flight.unrounded(air);
        let start = waypoints[0].point;
        let home = if air.settings().pads { start } else { start.at_height(ground_m(start)) };
        let is_bay = |point| air.stands_in_bay(point, point);
        let items = mission::items(
            &waypoints,
            flight.profile(),
            is_bay,
            ground_m(waypoints[waypoints.len() - 1].point),
        );
        let name = file_name(&flight, &request.name);
        folder.write(name.clone(), |out| MissionFile { out, projection, home, lines: 0 }.write(&items))?;
        let with_home = items.len() + 1;
        if with_home > MOST_ITEMS {
            too_long.push((with_home, name));
        }
        if items[1..].iter().any(|item| matches!(item, Item::TakeOff(_))) {
            with_swaps += 1;
        }
    }
    Ok(warnings(&too_long, with_swaps))
}

/// `too_long` has the number of items and the file of each such mission.
fn warnings(too_long: &[(usize, String)], with_swaps: usize) -> Vec<String> {
    let mut warnings = Vec::new();
    if let Some((items, file)) = too_long.iter().max() {
        warnings.push(format!(
            "PX4 holds {MOST_ITEMS} items by default and ArduPilot about 700, which may be too few for {}; \
             the longest is {file}, with {items}",
            counted(too_long.len(), "mission")
        ));
    }
    if with_swaps > 0 {
        warnings.push(format!(
            "a battery swap is a landing and a second take-off, in {}: ArduCopter flies on only with \
             bit 2 of MIS_OPTIONS set and DISARM_DELAY at 0, and PX4 needs each take-off to start a mission \
             of its own; arming in the bay moves home, so first subtract the bay's height from later items",
            counted(with_swaps, "mission")
        ));
    }
    warnings
}

/// The number alone tells files apart, even where names differ only in case. The name is there for people.
fn file_name(flight: &ExportedFlight, name: &str) -> String {
    let number = flight.number();
    if name == number.to_string() {
        return format!("{PREFIX}{number:04}{SUFFIX}");
    }
    let plain = name.chars().map(|letter| if is_plain(letter) { letter } else { '_' });
    format!("{PREFIX}{number:04}-{}{SUFFIX}", plain.take(NAME_LETTERS).collect::<String>())
}

fn is_plain(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || matches!(letter, '-' | '_')
}

/// Whether an export could have exported a file this name.
pub fn is_ours(file: &str) -> bool {
    let Some(stem) = file.strip_prefix(PREFIX).and_then(|rest| rest.strip_suffix(SUFFIX)) else {
        return false;
    };
    let (number, name) = stem.split_once('-').unwrap_or((stem, ""));
    number.len() >= 4 && number.bytes().all(|byte| byte.is_ascii_digit()) && name.chars().all(is_plain)
}

struct MissionFile<'a> {
    out: &'a mut dyn Write,
    projection: &'a Projection,
    /// The ground that it takes off from.
    home: Point,
    lines: usize,
}

impl MissionFile<'_> {
    fn write(&mut self, items: &[Item]) -> io::Result<()> {
        writeln!(self.out, "QGC WPL 110")?;
        let [lat, lon, _] = self.place(self.home);
        self.line(ABOVE_SEA, WAYPOINT, [0.0, 0.0, 0.0, ANY_YAW], [lat, lon, self.home.metres().z])?;
        items.iter().try_for_each(|&item| self.item(item))
    }

    fn item(&mut self, item: Item) -> io::Result<()> {
        match item {
            Item::TakeOff(point) => self.go(TAKEOFF, 0.0, self.place(point)),
            Item::Land(point) => self.go(LAND, 0.0, self.place(point)),
            Item::Waypoint { point, hold_s } => {
                let [lat, lon, height_m] = self.place(point);
                let height_m = if height_m.abs() < LEAST_HEIGHT_M { LEAST_HEIGHT_M } else { height_m };
                self.go(WAYPOINT, rounded(hold_s, 3), [lat, lon, height_m])
            }
            Item::ClimbRate(mps) => self.speed(CLIMB_SPEED, mps),
            Item::DescentRate(mps) => self.speed(DESCENT_SPEED, mps),
            Item::GroundSpeed(mps) => self.speed(GROUND_SPEED, mps),
            Item::Wait(secs) => self.line(NO_PLACE, DELAY, [secs, UNSET, UNSET, UNSET], [0.0; 3]),
        }
    }

    /// The latitude, the longitude and the height above home.
    fn place(&self, point: Point) -> [f64; 3] {
        let [x, y, z] = point.metres().to_array();
        let place = self.projection.to_degrees([x, y]);
        [place.lat, place.lon, z - self.home.metres().z]
    }

    fn go(&mut self, command: u16, hold_s: f64, place: [f64; 3]) -> io::Result<()> {
        self.line(ABOVE_HOME, command, [hold_s, 0.0, 0.0, ANY_YAW], place)
    }

    fn speed(&mut self, kind: f64, mps: f64) -> io::Result<()> {
        self.line(NO_PLACE, CHANGE_SPEED, [kind, mps, UNSET, 0.0], [0.0; 3])
    }

    fn line(&mut self, frame: u8, command: u16, parameters: [f64; 4], place: [f64; 3]) -> io::Result<()> {
        let [a, b, c, d] = parameters;
        let [lat, lon, height_m] = place;
        let index = self.lines;
        let current = u8::from(index == 0);
        self.lines += 1;
        write!(self.out, "{index}\t{current}\t{frame}\t{command}\t{a}\t{b}\t{c}\t{d}\t")?;
        writeln!(self.out, "{lat:.8}\t{lon:.8}\t{height_m:.3}\t1")
    }
}
