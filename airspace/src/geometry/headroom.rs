//! The heights between which a UAV may be planned: above the ground and the obstacles, and below the limit.

use glam::DVec2;

use super::geofence::Geofence;
use super::obstacles::Skyline;
use super::passage;
use crate::settings::AirspaceSettings;
use crate::spec::NetworkSpec;
use crate::terrain::Ground;

/// A track is judged in pieces no longer than this, unless that takes more than [`MOST_PIECES`].
const PIECE_M: f64 = 15.0;
const MOST_PIECES: f64 = 10_000.0;
/// The ground counts this far beyond the margin, or as far as a rounded corner leaves its track.
const ROUNDING_M: f64 = 3.0;

/// What sets a floor or a ceiling.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cause {
    Ground,
    Limit,
    Obstacle(usize),
    Geozone(usize),
    /// `ceiling_m`, past which nothing is raised over an obstacle.
    Ceiling,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bound {
    pub z: f64,
    pub cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Band {
    pub floor: Bound,
    pub ceiling: Bound,
}

impl Band {
    pub const ANY: Self = Self {
        floor: Bound { z: f64::NEG_INFINITY, cause: Cause::Ground },
        ceiling: Bound { z: f64::INFINITY, cause: Cause::Limit },
    };

    pub fn above(self, floor: Bound) -> Self {
        if floor.z > self.floor.z { Self { floor, ..self } } else { self }
    }

    pub fn below(self, ceiling: Bound) -> Self {
        if ceiling.z < self.ceiling.z { Self { ceiling, ..self } } else { self }
    }

    /// The heights that lie in both.
    pub fn and(self, other: Self) -> Self {
        self.above(other.floor).below(other.ceiling)
    }

    pub fn is_empty(self) -> bool {
        self.floor.z > self.ceiling.z
    }

    /// Its nearest z to this one.
    pub fn nearest(self, z: f64) -> f64 {
        z.min(self.ceiling.z).max(self.floor.z)
    }
}

/// The heights at which a track may be flown.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Room {
    /// Under or over the geozones.
    pub past_zones: Band,
    /// As if there were none.
    pub bare: Band,
}

impl Room {
    pub const ANY: Self = Self { past_zones: Band::ANY, bare: Band::ANY };

    pub fn and(self, other: Self) -> Self {
        Self { past_zones: self.past_zones.and(other.past_zones), bare: self.bare.and(other.bare) }
    }

    /// Where there is no way past the zones, the track goes through them. It is then closed only while
    /// they are in force.
    pub fn band(self) -> Band {
        if self.past_zones.is_empty() { self.bare } else { self.past_zones }
    }
}

pub(crate) struct Headroom<'a> {
    pub skyline: Skyline<'a>,
    pub ground: &'a Ground,
    pub settings: &'a AirspaceSettings,
    has_terrain: bool,
    /// How far a flown path can be from the track that is judged.
    cut_m: f64,
    /// The geozones, if lanes may pass under or over any.
    fence: Option<Geofence>,
}

impl<'a> Headroom<'a> {
    pub fn new(network: &'a NetworkSpec, ground: &'a Ground, settings: &'a AirspaceSettings) -> Self {
        let has_terrain = network.terrain.is_some();
        let fence = passage::fence(&network.geozones, settings);
        Self { skyline: Skyline::new(network, settings), ground, settings, has_terrain, cut_m: 0.0, fence }
    }

    /// For UAVs that round their corners by up to `cut_m`.
    pub fn allowing_for(self, cut_m: f64) -> Self {
        Self { skyline: self.skyline.grown(cut_m), cut_m, ..self }
    }

    /// Whether anything but obstacles bounds the heights. If not, the [`Skyline`] alone decides them.
    pub fn is_needed(&self) -> bool {
        self.has_terrain || self.fence.is_some() || self.settings.max_height_m.is_some()
    }

    /// Whether the band is the same everywhere.
    fn is_uniform(&self) -> bool {
        self.ground.level().is_some() && self.fence.is_none() && self.skyline.is_empty()
    }

    /// Whether a UAV can come straight down to the ground here.
    pub fn is_open(&self, place: DVec2) -> bool {
        self.skyline.is_open(place)
    }

    /// A straight track, cut evenly into pieces.
    pub fn pieces(&self, [from, to]: [DVec2; 2]) -> impl Iterator<Item = [DVec2; 2]> + use<> {
        let wanted = if self.is_uniform() { 1.0 } else { (from.distance(to) / PIECE_M).ceil() };
        let count = wanted.clamp(1.0, MOST_PIECES);
        let at = move |index: u32| from.lerp(to, f64::from(index) / count);
        (0..count as u32).map(move |index| [at(index), at(index + 1)])
    }

    /// The heights at which all of a straight track may be flown level.
    pub fn room(&self, track: [DVec2; 2]) -> Room {
        self.pieces(track).map(|piece| self.room_of_piece(piece)).fold(Room::ANY, Room::and)
    }

    pub fn room_of_piece(&self, piece: [DVec2; 2]) -> Room {
        let settings = self.settings;
        let [lowest, highest] = self.ground.range(piece, settings.margin_m + ROUNDING_M.max(self.cut_m));
        // A rounded corner is no higher or lower than its legs, so over level ground it needs no room.
        let rounding_m = if self.ground.level().is_some() { 0.0 } else { self.cut_m };
        let mut band =
            Band::ANY.above(Bound { z: highest + settings.bottom_m() + rounding_m, cause: Cause::Ground });
        if let Some(top_m) = settings.top_m() {
            band = band.below(Bound { z: lowest + top_m - rounding_m, cause: Cause::Limit });
        }
        let roofs = self.skyline.floor(piece);
        if let Some(obstacle) = roofs.obstacle {
            band = band.above(Bound { z: roofs.z, cause: Cause::Obstacle(obstacle) });
            let most = highest + settings.ceiling_m().max(settings.altitude_m());
            if roofs.z > most {
                band = band.below(Bound { z: most, cause: Cause::Ceiling });
            }
        }
        let past_zones =
            self.fence.as_ref().map_or(band, |fence| passage::past_zones(self, fence, piece, band));
        Room { past_zones, bare: band }
    }
}
