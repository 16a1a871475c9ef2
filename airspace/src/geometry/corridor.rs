//! The heights along a line that follows the ground, between its floors and its ceilings.

use glam::DVec2;
use unet_protocol::Point;

use super::headroom::{Band, Headroom, Room};

/// The slope that a line keeps to where it has room. A UAV slows on one that is too steep for its climb rate.
pub(super) const GRADE: f64 = 0.25;
/// How far a line may be from the height that it aims for, in level gaps, to save a corner.
const SLACK: f64 = 0.25;

struct Station {
    place: DVec2,
    along_m: f64,
    /// The heights that suit the pieces on both sides. So a straight line between two neighbouring stations,
    /// each within its band, is within the band of the piece between them.
    room: Room,
    /// The z that it aims for.
    aim: f64,
    /// Whether the line turns here, seen from above.
    is_corner: bool,
}

pub(super) struct Corridor {
    stations: Vec<Station>,
    slack_m: f64,
}

impl Corridor {
    /// Along a line of at least two corners, aiming for `height_m` above the ground.
    pub fn new(headroom: &Headroom<'_>, line: &[DVec2], height_m: f64) -> Self {
        let station = |place, along_m, room| {
            let aim = headroom.ground.height(place) + height_m;
            Station { place, along_m, room, aim, is_corner: false }
        };
        let mut stations = vec![station(line[0], 0.0, Room::ANY)];
        for leg in line.windows(2) {
            for piece @ [from, to] in headroom.pieces([leg[0], leg[1]]) {
                let room = headroom.room_of_piece(piece);
                let previous = stations.last_mut().expect("there is a first station");
                previous.room = previous.room.and(room);
                // The floor keeps a vertical edge from having no length.
                let along_m = previous.along_m + from.distance(to).max(1e-6);
                stations.push(station(to, along_m, room));
            }
            stations.last_mut().expect("there is a first station").is_corner = true;
        }
        stations[0].is_corner = true;
        for station in &mut stations {
            station.aim = station.room.band().nearest(station.aim);
        }
        Self { stations, slack_m: SLACK * headroom.settings.level_gap_m() }
    }

    /// The first band that leaves no way through.
    pub fn closed(&self) -> Option<Band> {
        self.stations.iter().map(|station| station.room.band()).find(|band| band.is_empty())
    }

    /// The first that leaves none under or over the geozones.
    pub fn closed_by_zones(&self) -> Option<Band> {
        self.stations.iter().map(|station| station.room.past_zones).find(|band| band.is_empty())
    }

    fn end(&self, is_last: bool) -> &Station {
        &self.stations[if is_last { self.stations.len() - 1 } else { 0 }]
    }

    pub fn length_m(&self) -> f64 {
        self.end(true).along_m
    }

    pub fn room_at_end(&self, is_last: bool) -> Room {
        self.end(is_last).room
    }

    /// The least z at one end from which every aim is within the grade.
    pub fn aim_at_end(&self, is_last: bool) -> f64 {
        let end_m = self.end(is_last).along_m;
        let from_end = |station: &Station| station.aim - GRADE * (station.along_m - end_m).abs();
        self.stations.iter().map(from_end).fold(f64::NEG_INFINITY, f64::max)
    }

    /// The corners of a line between these two z, which must lie in the bare bands at the ends. It aims
    /// `raised_m` higher than the corridor does.
    pub fn line(&self, ends: [f64; 2], raised_m: f64) -> Vec<Point> {
        let mut heights = self.graded(ends, raised_m);
        let is_kept = self.straighten(&mut heights);
        let all = self.stations.iter().zip(heights).zip(is_kept);
        let corners = all.filter(|((station, _), is_kept)| *is_kept || station.is_corner);
        corners.map(|((station, z), _)| Point::from_metres(station.place.extend(z))).collect()
    }

    /// Each station's z, raised so that the line begins to climb early and comes down late.
    fn graded(&self, [start, end]: [f64; 2], raised_m: f64) -> Vec<f64> {
        let stations = &self.stations;
        let last = stations.len() - 1;
        let grade = GRADE.max((end - start).abs() / self.length_m());
        let fall = |index: usize| grade * (stations[index + 1].along_m - stations[index].along_m);
        let mut heights: Vec<f64> = stations.iter().map(|station| station.aim + raised_m).collect();
        heights[0] = start;
        heights[last] = end;
        for index in 1..last {
            heights[index] = heights[index].max(heights[index - 1] - fall(index - 1));
        }
        for index in (1..last).rev() {
            heights[index] = heights[index].max(heights[index + 1] - fall(index));
        }
        for index in 1..last {
            heights[index] = stations[index].room.band().nearest(heights[index]);
        }
        heights
    }

    /// Douglas-Peucker, where a slope must also stay within every band. Moves the stations that it drops
    /// onto the slopes, and says which it keeps.
    fn straighten(&self, heights: &mut [f64]) -> Vec<bool> {
        let stations = &self.stations;
        let mut is_kept = vec![false; stations.len()];
        let mut spans = vec![(0, stations.len() - 1)];
        while let Some((from, to)) = spans.pop() {
            is_kept[from] = true;
            is_kept[to] = true;
            let start = heights[from];
            let slope = (heights[to] - start) / (stations[to].along_m - stations[from].along_m);
            let on_slope = |index: usize| start + slope * (stations[index].along_m - stations[from].along_m);
            let miss_m = |index: usize| (on_slope(index) - heights[index]).abs();
            let is_amiss = |&index: &usize| {
                let z = on_slope(index);
                miss_m(index) > self.slack_m || (stations[index].room.band().nearest(z) - z).abs() > 1e-6
            };
            match (from + 1..to).filter(is_amiss).max_by(|&a, &b| miss_m(a).total_cmp(&miss_m(b))) {
                Some(worst) => spans.extend([(from, worst), (worst, to)]),
                None => (from + 1..to).for_each(|index| heights[index] = on_slope(index)),
            }
        }
        is_kept
    }
}

/// The corners from a port to the ground at `spot`, which must be open. The way there leads beneath the
/// lanes, where it can. `None` if it is closed.
pub(super) fn descent(headroom: &Headroom<'_>, port: Point, spot: DVec2) -> Option<Box<[Point]>> {
    let from = port.metres().truncate();
    let ground = Point::from_metres(spot.extend(headroom.ground.height(spot)));
    if from == spot {
        return Some([port, ground].into());
    }
    let settings = headroom.settings;
    let corridor = Corridor::new(headroom, &[from, spot], settings.altitude_m() - settings.escape_drop_m());
    if corridor.closed().is_some() {
        return None;
    }
    let end = |is_last| corridor.room_at_end(is_last).band().nearest(corridor.aim_at_end(is_last));
    let across = corridor.line([end(false), end(true)], 0.0);
    Some([port].into_iter().chain(across).chain([ground]).collect())
}
