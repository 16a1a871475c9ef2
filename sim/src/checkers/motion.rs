//! The checkers' own geometry of motion: straight flight between timed positions.

use glam::DVec3;
use unet_airspace::Airspace;
use unet_airspace::settings::AirspaceSettings;
use unet_protocol::{Plan, Waypoint};

/// Allows for positions being rounded to 0.1 mm and times to 1 µs.
pub(crate) const TOLERANCE_M: f64 = 0.002;

#[derive(Clone, Copy)]
pub(crate) struct Sample {
    pub secs: f64,
    pub position: DVec3,
}

impl From<&Waypoint> for Sample {
    fn from(waypoint: &Waypoint) -> Self {
        Self { secs: waypoint.at.secs(), position: waypoint.point.metres() }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Approach {
    pub distance_m: f64,
    pub secs: f64,
    /// Half-way between the two.
    pub position: DVec3,
}

/// Where a plan has its UAV.
pub(super) fn path(air: &Airspace, plan: &Plan) -> Vec<Sample> {
    air.waypoints(plan).iter().map(Sample::from).collect()
}

/// A plan's own path, and that of each standby escape that is booked with it.
pub(super) fn booked_paths<'a>(air: &'a Airspace, plan: &'a Plan) -> impl Iterator<Item = Vec<Sample>> + 'a {
    let escapes = air.schedule(plan).filter_map(|(_, end, step)| {
        Some(Plan { start: end, profile: plan.profile, steps: [air.standby(step)?].into() })
    });
    [plan.clone()].into_iter().chain(escapes).map(|plan| path(air, &plan))
}

fn position(from: &Sample, to: &Sample, secs: f64) -> DVec3 {
    from.position.lerp(to.position, (secs - from.secs) / (to.secs - from.secs))
}

/// How far along `leg`, from 0 to 1, lies its nearest point to `point`. Both are measured from its start.
#[inline]
pub(crate) fn nearest_share(point: DVec3, leg: DVec3) -> f64 {
    if leg == DVec3::ZERO { 0.0 } else { (point.dot(leg) / leg.length_squared()).clamp(0.0, 1.0) }
}

/// The space round a UAV that no other may enter: a sphere, or an upright cylinder if it has a height.
#[derive(Clone, Copy)]
pub(crate) struct Protected {
    radius_m: f64,
    half_height_m: Option<f64>,
}

impl Protected {
    /// What true motion must keep free.
    pub fn separation(settings: &AirspaceSettings) -> Self {
        Self { radius_m: settings.separation_m, half_height_m: settings.vertical_separation_m }
    }

    /// What plans must keep free.
    pub fn planned(settings: &AirspaceSettings) -> Self {
        Self::separation(settings).grown(2.0 * settings.margin_m)
    }

    pub fn grown(self, by_m: f64) -> Self {
        Self { radius_m: self.radius_m + by_m, half_height_m: self.half_height_m.map(|half| half + by_m) }
    }

    /// No point of it is farther from its centre.
    pub fn reach_m(self) -> f64 {
        self.half_height_m.map_or(self.radius_m, |half_m| libm::hypot(self.radius_m, half_m))
    }

    /// The closest that two tracks come between `start` and `end`, while one is inside this round the other.
    pub fn intrusion(self, a: &[Sample], b: &[Sample], start: f64, end: f64) -> Option<Approach> {
        let Some(half_height_m) = self.half_height_m else {
            return closest(a, b, start, end).filter(|approach| approach.distance_m < self.radius_m);
        };
        closest_while(a, b, [start, end], |gap, change| {
            let beside = shares_within(gap.with_z(0.0), change.with_z(0.0), self.radius_m)?;
            let level = shares_within(gap * DVec3::Z, change * DVec3::Z, half_height_m)?;
            let first = beside[0].max(level[0]).max(0.0);
            let last = beside[1].min(level[1]).min(1.0);
            (first < last).then_some([first, last])
        })
    }
}

/// The shares x between which |gap + change·x| < `distance_m`.
fn shares_within(gap: DVec3, change: DVec3, distance_m: f64) -> Option<[f64; 2]> {
    // This change is far below the rounding of positions.
    if change.length() < 1e-9 {
        return (gap.length() < distance_m).then_some([0.0, 1.0]);
    }
    let nearest = -gap.dot(change) / change.length_squared();
    let miss_m = (gap + change * nearest).length();
    (miss_m < distance_m).then(|| {
        let half = (distance_m * distance_m - miss_m * miss_m).sqrt() / change.length();
        [nearest - half, nearest + half]
    })
}

/// The closest that two tracks come between `start` and `end`.
pub(super) fn closest(a: &[Sample], b: &[Sample], start: f64, end: f64) -> Option<Approach> {
    closest_while(a, b, [start, end], |_, _| Some([0.0, 1.0]))
}

/// The same, over only the shares of each stretch that `counts` gives for the gap at its start and the change
/// in that gap.
#[inline]
fn closest_while(
    mut a: &[Sample],
    mut b: &[Sample],
    [start, end]: [f64; 2],
    counts: impl Fn(DVec3, DVec3) -> Option<[f64; 2]>,
) -> Option<Approach> {
    let mut best: Option<Approach> = None;
    while let ([a0, a1, ..], [b0, b1, ..]) = (a, b) {
        let first = a0.secs.max(b0.secs).max(start);
        let last = a1.secs.min(b1.secs).min(end);
        if first <= last {
            let gap = position(a0, a1, first) - position(b0, b1, first);
            let change = position(a0, a1, last) - position(b0, b1, last) - gap;
            if let Some([least, most]) = counts(gap, change) {
                let share = nearest_share(-gap, change).clamp(least, most);
                let gap = gap + change * share;
                let secs = first + (last - first) * share;
                if best.is_none_or(|best| gap.length() < best.distance_m) {
                    best = Some(Approach {
                        distance_m: gap.length(),
                        secs,
                        position: position(b0, b1, secs) + gap / 2.0,
                    });
                }
            }
        }
        if a1.secs.min(b1.secs) > end {
            break;
        }
        if a1.secs < b1.secs { a = &a[1..] } else { b = &b[1..] }
    }
    best
}

/// A box round a part of a track.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    pub low: DVec3,
    pub high: DVec3,
}

impl Bounds {
    /// `None` if the track has no part between `start` and `end`.
    pub fn of(track: &[Sample], start: f64, end: f64) -> Option<Self> {
        let mut low = DVec3::INFINITY;
        let mut high = DVec3::NEG_INFINITY;
        let begun = track.windows(2).take_while(|pair| pair[0].secs <= end);
        for pair in begun.filter(|pair| pair[1].secs >= start) {
            let first =
                if pair[0].secs < start { position(&pair[0], &pair[1], start) } else { pair[0].position };
            let last = if pair[1].secs > end { position(&pair[0], &pair[1], end) } else { pair[1].position };
            low = low.min(first).min(last);
            high = high.max(first).max(last);
        }
        (low.x <= high.x).then_some(Self { low, high })
    }

    pub fn is_within(&self, distance_m: f64, other: &Self) -> bool {
        let gap = (self.low - other.high).max(other.low - self.high).max(DVec3::ZERO);
        gap.length_squared() <= distance_m * distance_m
    }
}
