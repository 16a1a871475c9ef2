//! Leading lanes under or over the geozones that leave room for that.
//!
//! Where none is left, the lanes stay where they are, and are closed while the zone is in force.

use glam::DVec2;

use super::geofence::Geofence;
use super::headroom::{Band, Bound, Cause, Headroom};
use crate::settings::AirspaceSettings;
use crate::spec::{Datum, Geozone};

/// Lanes do not move for a zone that only comes into force later than this.
const FIRST_DAY_S: f64 = 86_400.0;
/// No lane is taken nearer to the ground than this to pass under a zone.
const LOWEST_M: f64 = 10.0;
/// Zones end at the usual legal limit because nothing flies higher, and not so that UAVs may pass over them.
const USUAL_LIMIT_M: f64 = 120.0;
/// Lanes are laid this much farther from a zone than they must be, so that there is no doubt of them.
const SPARE_M: f64 = 1.0;

/// The most above the ground that a lane is raised to pass over a zone.
fn highest_m(settings: &AirspaceSettings) -> f64 {
    let limit_m = settings.top_m().unwrap_or(USUAL_LIMIT_M - settings.margin_m);
    limit_m.min(settings.ceiling_m()).max(settings.altitude_m())
}

fn is_soon(zone: &Geozone) -> bool {
    zone.spells.is_empty() || zone.spells.iter().any(|spell| spell.from_s < FIRST_DAY_S)
}

/// The zones, unless no lane could have to move for any.
pub(super) fn fence(zones: &[Geozone], settings: &AirspaceSettings) -> Option<Geofence> {
    let may_pass = |zone: &Geozone| {
        let is_raised = |lower_m| lower_m > LOWEST_M || zone.lower_above == Datum::Sea;
        let is_low = |upper_m| upper_m < highest_m(settings) || zone.upper_above == Datum::Sea;
        is_soon(zone) && (zone.lower_m.is_some_and(is_raised) || zone.upper_m.is_some_and(is_low))
    };
    zones.iter().any(may_pass).then(|| Geofence::new(zones, settings))
}

/// Of the parts of a band that the zones beside a piece of track leave free, the one nearest to the altitude.
pub(super) fn past_zones(headroom: &Headroom<'_>, fence: &Geofence, piece: [DVec2; 2], band: Band) -> Band {
    let settings = headroom.settings;
    let reach_m = fence.sharp_buffer_m + SPARE_M;
    let mut beside = fence.beside(piece, reach_m).filter(|&zone| is_soon(&fence.zones()[zone])).peekable();
    if beside.peek().is_none() {
        return band;
    }
    let ground @ [lowest, highest] = headroom.ground.range(piece, reach_m);
    let least = highest + LOWEST_M.min(settings.altitude_m());
    let most = lowest + highest_m(settings);
    let mut free = vec![band];
    for zone in beside {
        let [floor, top] = fence.heights(zone, ground);
        let under = Bound { z: floor - reach_m, cause: Cause::Geozone(zone) };
        let over = Bound { z: top + reach_m, cause: Cause::Geozone(zone) };
        let split = |part: Band| {
            let beneath = (under.z >= least).then(|| part.below(under));
            beneath.into_iter().chain((over.z <= most).then(|| part.above(over)))
        };
        free = free.into_iter().flat_map(split).filter(|part| !part.is_empty()).collect();
    }
    let aim = highest + settings.altitude_m();
    let miss_m = |part: &Band| (part.nearest(aim) - aim).abs();
    free.into_iter().min_by(|a, b| miss_m(a).total_cmp(&miss_m(b))).unwrap_or(band)
}
