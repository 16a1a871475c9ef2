//! Two UAVs that come near each other, and the moments at which GPS error could bring them together.

use glam::DVec3;
use serde::Serialize;

use super::navigation::Term;
use super::response::Ladder;
use super::traffic::{Meeting, Track, Traffic};
use super::volume::Volume;

/// Slower than this, a UAV hovers.
const HOVER_MPS: f64 = 0.1;
/// Steeper than this, it climbs or descends.
const LEVEL_SLOPE: f64 = 0.25;
/// The cosine of 30°. Within that, two courses are the same or opposite.
const PARALLEL: f64 = 0.866;

/// How two UAVs were flying when they met.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(into = "&'static str")]
pub enum Geometry {
    HeadOn,
    Crossing,
    Following,
    /// One of them is climbing or descending.
    Climbing,
    /// One of them stands still.
    Hovering,
}

impl From<Geometry> for &'static str {
    fn from(geometry: Geometry) -> Self {
        match geometry {
            Geometry::HeadOn => "head-on",
            Geometry::Crossing => "crossing",
            Geometry::Following => "following",
            Geometry::Climbing => "climbing",
            Geometry::Hovering => "hovering",
        }
    }
}

/// A time at which either UAV takes a fix or turns a corner. Both fly straight from one to the next.
#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub secs: f64,
    /// From the second UAV to the first, without offsets.
    pub gap: DVec3,
}

/// The likeliest way for the two to be within the volume at one time.
pub(super) struct Opening {
    pub secs: f64,
    /// The way that the first UAV must be offset. The second goes the other way.
    pub direction: DVec3,
    pub tilt: f64,
    rarity: f64,
    /// Roughly.
    pub chance: f64,
}

pub(super) struct Encounter<'a> {
    pub tracks: [&'a Track; 2],
    pub volume: Volume,
    /// At least two, which span the openings.
    pub moments: Vec<Moment>,
    /// At least one.
    pub openings: Vec<Opening>,
}

impl<'a> Encounter<'a> {
    /// `None` if the two never come within reach.
    pub fn new(traffic: &'a Traffic, meeting: Meeting, volume: Volume) -> Option<Self> {
        let tracks = meeting.tracks.map(|place| &traffic.0[place]);
        let start_s = tracks.iter().map(|track| track.launch_s()).fold(meeting.start_s, f64::max);
        let end_s = tracks.iter().map(|track| track.end_s()).fold(meeting.end_s, f64::min);
        if start_s > end_s || volume.is_empty() {
            return None;
        }
        let moments = moments(tracks, start_s, end_s);
        let mut encounter = Self { tracks, volume, moments: Vec::new(), openings: Vec::new() };
        let mut within_reach = None;
        for (index, leg) in moments.windows(2).enumerate() {
            let [from, to] = [leg[0], leg[1]];
            let least_m = from.gap.length() - from.gap.distance(to.gap) - volume.outer_m();
            if least_m > meeting.reach_m {
                continue;
            }
            let share = volume.nearest_share(from.gap, to.gap);
            let nearest =
                Moment { secs: from.secs + (to.secs - from.secs) * share, gap: from.gap.lerp(to.gap, share) };
            if volume.way_in(nearest.gap).length() > meeting.reach_m {
                continue;
            }
            if within_reach.is_none_or(|(_, last)| last < index) {
                encounter.open(from, meeting.reach_m);
            }
            if 0.0 < share && share < 1.0 {
                encounter.open(nearest, meeting.reach_m);
            }
            encounter.open(to, meeting.reach_m);
            within_reach = Some((within_reach.map_or(index, |(first, _)| first), index + 1));
        }
        let (first, last) = within_reach?;
        encounter.moments = moments[first..=last].to_vec();
        (!encounter.openings.is_empty()).then_some(encounter)
    }

    /// Adds the opening at this moment, if it is within reach. Under one tilt, the two UAVs share the way
    /// between them in the likeliest manner.
    fn open(&mut self, Moment { secs, gap }: Moment, reach_m: f64) {
        let way_in = self.volume.way_in(gap);
        let needed_m = way_in.length();
        if needed_m > reach_m {
            return;
        }
        let variance: f64 = self.tracks.iter().map(|it| it.response.spread_m * it.response.spread_m).sum();
        let mut tilt = 0.0;
        let mut rarity = 0.0;
        if needed_m > 0.0 {
            let offsets = self.tracks.map(|track| Offset::at(track, secs));
            tilt = needed_m / variance;
            for _ in 0..20 {
                let [a, b] =
                    [0, 1].map(|side| offsets[side].as_ref().map_or((0.0, 0.0), |it| it.under(tilt)));
                let shortfall = needed_m / (a.0 + b.0);
                tilt *= shortfall;
                rarity = (a.1 + b.1) * shortfall * shortfall;
                if (shortfall - 1.0).abs() < 0.01 {
                    break;
                }
            }
        }
        let chance = self.volume.rough_chance(rarity, variance);
        if chance > 0.0 {
            self.openings.push(Opening { secs, direction: way_in.normalize_or_zero(), tilt, rarity, chance });
        }
    }

    /// Each opening beyond the best counts as far as the errors have changed since the one before.
    pub fn rough_chance_and_bound(&self) -> (f64, f64) {
        let renewal = 1.0 - self.tracks[0].navigation.kept;
        let further = |opening: &Opening| opening.chance * (renewal * (1.0 + opening.rarity)).min(1.0) / 2.0;
        let best = self.openings.iter().map(|opening| opening.chance).fold(0.0, f64::max);
        let chance = best + self.openings.iter().map(further).sum::<f64>();
        let bound: f64 = self.openings.iter().map(|opening| libm::exp(-opening.rarity)).sum();
        (chance.min(1.0), bound.min(1.0))
    }

    /// The point half-way between the two at this time, and how they are flying.
    pub fn situation(&self, secs: f64) -> (DVec3, Geometry) {
        let [a, b] = self.tracks.map(|track| track.velocity(secs));
        let climbs = |velocity: DVec3| velocity.z.abs() > LEVEL_SLOPE * velocity.truncate().length();
        let geometry = if a.length().min(b.length()) < HOVER_MPS {
            Geometry::Hovering
        } else if climbs(a) || climbs(b) {
            Geometry::Climbing
        } else {
            match a.normalize().dot(b.normalize()) {
                cosine if cosine > PARALLEL => Geometry::Following,
                cosine if cosine < -PARALLEL => Geometry::HeadOn,
                _ => Geometry::Crossing,
            }
        };
        (self.tracks[0].position(secs).midpoint(self.tracks[1].position(secs)), geometry)
    }
}

fn moments(tracks: [&Track; 2], start_s: f64, end_s: f64) -> Vec<Moment> {
    let mut times = Vec::new();
    for track in tracks {
        let fixes = (track.fix(start_s).0..).map(|fix| track.fix_s(fix));
        let corners = track.rest(start_s).iter().map(|sample| sample.secs);
        times.extend(fixes.take_while(|&secs| secs < end_s));
        times.extend(corners.take_while(|&secs| secs < end_s));
    }
    times.retain(|&secs| secs > start_s);
    times.push(start_s);
    times.sort_by(f64::total_cmp);
    times.dedup_by(|later, earlier| *later - *earlier < 1e-7);
    times.push(end_s);
    let moment = |secs| Moment { secs, gap: tracks[0].position(secs) - tracks[1].position(secs) };
    times.into_iter().map(moment).collect()
}

/// One UAV's offset at one time: a blend of those at the fixes before and after.
pub(super) struct Offset<'a> {
    track: &'a Track,
    /// The age of the fix that each of the two follows, its ladder, and its share in the blend.
    parts: [(usize, &'a Ladder, f64); 2],
}

impl<'a> Offset<'a> {
    /// `None` for a UAV without GPS error.
    pub fn at(track: &'a Track, secs: f64) -> Option<Self> {
        let (fix, share) = track.fix(secs);
        let parts = [(fix.saturating_sub(1), 1.0 - share), (fix, share)];
        let with_ladder = |(age, share)| (age, track.response.ladder(age), share);
        (track.navigation.sigma_m > 0.0).then(|| Self { track, parts: parts.map(with_ladder) })
    }

    /// Its mean under this tilt, and the rarity of that. A blend varies less than its parts.
    fn under(&self, tilt: f64) -> (f64, f64) {
        let (_, later, share) = self.parts[1];
        let variance_kept = 1.0 - 2.0 * share * (1.0 - share) * (1.0 - later.persistence);
        self.parts.iter().fold((0.0, 0.0), |sum, (_, ladder, share)| {
            let (offset_m, rarity) = ladder.offset_and_rarity(tilt);
            (sum.0 + offset_m * share * variance_kept, sum.1 + rarity * share * variance_kept)
        })
    }

    /// Adds the terms that tilt it. Their fixes count from the UAV's first.
    pub fn add_terms(&self, tilt: f64, terms: &mut Vec<Term>) {
        for &(age, _, share) in self.parts.iter().filter(|part| part.2 > 1e-6) {
            self.track.response.add_terms(age, tilt, share, terms);
        }
    }
}
