//! Conflict windows: the differences in start time that bring two UAVs too close.
//!
//! Two UAVs on straight pieces are at a + u·t and b + v·s, t and s seconds after each enters its own.
//! The pairs (t, s) closer than d form a convex set: an ellipse or a strip, cut by the pieces' durations.
//! Both are there at once when the first entered s − t after the second, so the window is that set's range of
//! s − t. For a cylinder the ellipse is that of the motion seen from above, and the difference in height cuts
//! it once more, by a strip.

use glam::{DVec2, DVec3};
use smallvec::{SmallVec, smallvec};
use unet_protocol::{Profile, Span, Step, Time, Times, Waypoint};

use super::volume::Volume;
use crate::geometry::Geometry;
use crate::geometry::nearby::visit_near_pairs;
use crate::settings::Spacing;

/// Added to the planning distance, so that rounding positions to 0.1 mm cannot take them under it.
const GUARD_M: f64 = 0.0005;

/// Ranges of (first UAV's start − second UAV's start), both ends included.
pub(crate) type Windows = SmallVec<[(Span, Span); 1]>;

#[derive(Clone, Copy)]
struct Piece {
    origin: DVec3,
    velocity: DVec3,
    secs: f64,
    /// The corners of its bounding box.
    bounds: [DVec3; 2],
}

impl Piece {
    fn new(from: &Waypoint, to: &Waypoint) -> Self {
        let origin = from.point.metres();
        let end = to.point.metres();
        let secs = (to.at - from.at).secs();
        let velocity = if secs > 0.0 { (end - origin) / secs } else { DVec3::ZERO };
        Self { origin, velocity, secs, bounds: [origin.min(end), origin.max(end)] }
    }
}

/// The range of x over which |gap + rate·x| < d.
fn within(gap: DVec3, rate: DVec3, d: f64) -> Option<(f64, f64)> {
    let speed_squared = rate.length_squared();
    if speed_squared < 1e-18 {
        return (gap.length_squared() < d * d).then_some((f64::NEG_INFINITY, f64::INFINITY));
    }
    let closest = -gap.dot(rate) / speed_squared;
    let slack = d * d - (gap + rate * closest).length_squared();
    (slack > 0.0).then(|| {
        let half = (slack / speed_squared).sqrt();
        (closest - half, closest + half)
    })
}

/// Whether something in one box may be inside the volume round something in the other.
fn are_near(a: [DVec3; 2], b: [DVec3; 2], volume: Volume) -> bool {
    volume.holds((a[0] - b[1]).max(b[0] - a[1]).max(DVec3::ZERO))
}

/// A step's pieces, each with the time from the step's start to its own.
type Pieces = SmallVec<[(Span, Piece); 5]>;

/// Drops the pieces that are far from all of `others`. A rounded step has dozens, and most of them are.
fn keep_near(pieces: &mut Pieces, others: &Pieces, volume: Volume) {
    let include = |[low, high]: [DVec3; 2], (_, other): &(Span, Piece)| {
        [low.min(other.bounds[0]), high.max(other.bounds[1])]
    };
    let whole = others.iter().fold([DVec3::INFINITY, DVec3::NEG_INFINITY], include);
    pieces.retain(|(_, piece)| are_near(piece.bounds, whole, volume));
}

/// The range of s − t.
fn window(a: &Piece, b: &Piece, volume: Volume) -> Option<(f64, f64)> {
    if !are_near(a.bounds, b.bounds, volume) {
        return None;
    }
    match volume.half_height_m {
        None => sphere_window(a, b, volume.radius_m),
        Some(half_height_m) => cylinder_window(a, b, volume.radius_m, half_height_m),
    }
}

/// Its ends lie on the rectangle of durations, or where a line of equal s − t touches the ellipse.
fn sphere_window(a: &Piece, b: &Piece, d: f64) -> Option<(f64, f64)> {
    let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
    let mut include = |difference: f64| {
        least = least.min(difference);
        most = most.max(difference);
    };
    let side = |gap, rate, secs: f64| {
        let (first, last) = within(gap, rate, d).filter(|&(first, last)| first <= secs && last >= 0.0)?;
        Some([first.max(0.0), last.min(secs)])
    };
    let gap = a.origin - b.origin;
    for t in [0.0, a.secs] {
        if let Some([first, last]) = side(gap + a.velocity * t, -b.velocity, b.secs) {
            include(first - t);
            include(last - t);
        }
    }
    for s in [0.0, b.secs] {
        if let Some([first, last]) = side(gap - b.velocity * s, a.velocity, a.secs) {
            include(s - first);
            include(s - last);
        }
    }
    tangents(a, b, d, |_, difference| include(difference));
    (least <= most).then_some((least, most))
}

/// Gives t and s − t where a line of equal s − t touches the ellipse, within the pieces' durations.
#[inline]
fn tangents(a: &Piece, b: &Piece, d: f64, mut found: impl FnMut(f64, f64)) {
    // With δ = s − t the gap is (gap − v·δ) + (u − v)·t, whose least size is its part across u − v.
    let gap = a.origin - b.origin;
    let relative = a.velocity - b.velocity;
    if relative.length_squared() > 1e-18
        && let Some((first, last)) = within(gap.reject_from(relative), -b.velocity.reject_from(relative), d)
    {
        for difference in [first, last].into_iter().filter(|difference| difference.is_finite()) {
            let t = -(gap - b.velocity * difference).dot(relative) / relative.length_squared();
            if (0.0..=a.secs).contains(&t) && (0.0..=b.secs).contains(&(t + difference)) {
                found(t, difference);
            }
        }
    }
}

/// The strip cuts the rectangle of durations to a polygon of points (t, s). The range's ends lie on that, or
/// at a tangent inside it.
fn cylinder_window(a: &Piece, b: &Piece, radius_m: f64, half_height_m: f64) -> Option<(f64, f64)> {
    let gap = |at: DVec2| a.origin - b.origin + a.velocity * at.x - b.velocity * at.y;
    let rectangle = [[0.0, 0.0], [a.secs, 0.0], [a.secs, b.secs], [0.0, b.secs]].map(DVec2::from);
    let not_above = clip(&rectangle, |at| half_height_m - gap(at).z);
    let polygon = clip(&not_above, |at| half_height_m + gap(at).z);
    let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
    let mut include = |difference: f64| {
        least = least.min(difference);
        most = most.max(difference);
    };
    for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        let close = within(gap(from).with_z(0.0), (gap(to) - gap(from)).with_z(0.0), radius_m);
        if let Some((first, last)) = close.filter(|&(first, last)| first <= 1.0 && last >= 0.0) {
            for at in [from.lerp(to, first.max(0.0)), from.lerp(to, last.min(1.0))] {
                include(at.y - at.x);
            }
        }
    }
    let from_above = |piece: &Piece| Piece {
        origin: piece.origin.with_z(0.0),
        velocity: piece.velocity.with_z(0.0),
        ..*piece
    };
    tangents(&from_above(a), &from_above(b), radius_m, |t, difference| {
        if gap(DVec2::new(t, t + difference)).z.abs() <= half_height_m {
            include(difference);
        }
    });
    (least <= most).then_some((least, most))
}

/// The part of a convex polygon in which a linear function is not negative.
fn clip(polygon: &[DVec2], linear: impl Fn(DVec2) -> f64) -> SmallVec<[DVec2; 6]> {
    let mut kept = SmallVec::new();
    for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        let [here, there] = [from, to].map(&linear);
        if here >= 0.0 {
            kept.push(from);
        }
        if (here >= 0.0) != (there >= 0.0) {
            kept.push(from.lerp(to, here / (here - there)));
        }
    }
    kept
}

/// The windows of two steps. Swapping the two negates the result exactly, whichever is booked first.
pub(crate) fn windows(geometry: &Geometry, a: (Step, Profile), b: (Step, Profile)) -> Windows {
    let settings = geometry.settings();
    // The paper's rule says nothing of stations, whose capacity rests on their windows.
    let swaps = matches!((a.0, b.0), (Step::Swap { .. }, Step::Swap { .. }));
    if settings.spacing == Spacing::Fixed && !swaps {
        let apart = Span::from_secs(settings.t_min_s) - Span::TICK;
        let same_edge = matches!(a.0, Step::Lane(_)) && a.0 == b.0 && apart >= Span::ZERO;
        return if same_edge { smallvec![(Span::ZERO - apart, apart)] } else { smallvec![] };
    }
    let pieces = |(step, profile)| -> Pieces {
        let corners = geometry.timed(step, profile, Time::ZERO);
        corners.windows(2).map(|pair| (pair[0].at - Time::ZERO, Piece::new(&pair[0], &pair[1]))).collect()
    };
    let mut firsts = pieces(a.min(b));
    let mut seconds = pieces(a.max(b));
    let volume = Volume::planned(settings).grown(GUARD_M);
    keep_near(&mut firsts, &seconds, volume);
    keep_near(&mut seconds, &firsts, volume);
    let mut found = Vec::new();
    let compare = |(first_delay, first): &(Span, Piece), (second_delay, second): &(Span, Piece)| {
        let Some((least, most)) = window(first, second, volume) else {
            return;
        };
        let shift = (*second_delay - *first_delay).micros();
        let least = (least * 1e6).floor() as i64 + shift;
        let most = (most * 1e6).ceil() as i64 + shift;
        if a <= b {
            found.push((least, most));
        }
        if a >= b {
            found.push((-most, -least));
        }
    };
    visit_near_pairs([&firsts[..], &seconds[..]], |(_, piece)| piece.bounds, volume.radius_m, compare);
    let merged: Times =
        found.iter().map(|&(least, most)| (Time::from_micros(least), Time::from_micros(most))).collect();
    merged.intervals().iter().map(|&(least, most)| (least - Time::ZERO, most - Time::ZERO)).collect()
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use unet_protocol::Point;

    use super::*;

    const SPHERE: Volume = Volume { radius_m: 10.0, half_height_m: None };

    fn piece(from: [f64; 3], to: [f64; 3], secs: f64) -> Piece {
        let waypoint = |point: [f64; 3], secs| Waypoint {
            at: Time::from_secs(secs),
            point: Point::from_metres(point.into()),
        };
        Piece::new(&waypoint(from, 0.0), &waypoint(to, secs))
    }

    #[test]
    fn following_and_crossing_give_the_textbook_spacings() {
        let east = piece([-100.0, 0.0, 0.0], [100.0, 0.0, 0.0], 50.0);
        let north = piece([0.0, -100.0, 0.0], [0.0, 100.0, 0.0], 50.0);
        for (other, spacing) in [(east, 2.5), (north, 2.5 * std::f64::consts::SQRT_2)] {
            let (least, most) = window(&east, &other, SPHERE).unwrap();
            assert!((least + spacing).abs() < 1e-9 && (most - spacing).abs() < 1e-9, "{least} {most}");
        }
    }

    /// Whole-metre corners on a small grid make parallel, opposed and motionless pieces common.
    #[test]
    fn a_window_is_exactly_the_range_that_sampling_finds() {
        let mut random = unet_protocol::stream(1, "windows", 0);
        let mut conflicts = 0;
        let cylinders = [4.0, 15.0].map(|half_m| Volume { half_height_m: Some(half_m), ..SPHERE });
        for volume in [SPHERE, cylinders[0], cylinders[1]].into_iter().cycle().take(3000) {
            let [a, b] = [(); 2].map(|()| {
                let [from, to] =
                    [(); 2].map(|()| [3, 3, 2].map(|cells| f64::from(random.random_range(0..cells) * 13)));
                piece(from, to, f64::from(random.random_range(1..4) * 4))
            });
            let grid = |secs: f64| (0..=80).map(move |part| secs * f64::from(part) / 80.0);
            let sampled = |volume: Volume| {
                let pairs = grid(a.secs).flat_map(|t| grid(b.secs).map(move |s| (t, s)));
                let close = pairs
                    .filter(|&(t, s)| volume.holds(a.origin + a.velocity * t - b.origin - b.velocity * s));
                close.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), (t, s)| {
                    (least.min(s - t), most.max(s - t))
                })
            };
            let (inner, outer) = (sampled(volume), sampled(volume.grown(0.6)));
            let (least, most) = window(&a, &b, volume).unwrap_or((f64::INFINITY, f64::NEG_INFINITY));
            assert!(
                least <= inner.0 + 1e-9 && inner.1 - 1e-9 <= most,
                "too narrow: {least} {most} {inner:?}"
            );
            assert!(outer.0 - 0.2 <= least && most <= outer.1 + 0.2, "too wide: {least} {most} {outer:?}");
            conflicts += u32::from(least <= most);
        }
        assert!(conflicts > 1000);
    }
}
