//! From `network.geozones` to the volumes that forbid flight near the network, on the run's clock.

mod field;
mod published;
mod rings;
mod schedule;
mod sun;
#[cfg(test)]
mod tests;
mod vicinity;

use std::collections::BTreeMap;
use std::path::Path;

use unet_airspace::import;
use unet_airspace::projection::Projection;
use unet_airspace::spec::{Datum, Geozone, LonLat, NetworkSpec, Spell};
use unet_airspace::text::InputError;

use self::published::{Band, Footprint, Limit, Publication, Reference, Zone};
use self::vicinity::Vicinity;
use crate::scenario::demand::Timestamp;
use crate::scenario::words::quoted;
use crate::scenario::{Clock, KeyError, NetworkSettings, limits};

/// A file whose zones are all farther away than this is of another region.
const FARTHEST_M: f64 = 50_000.0;
/// The sea is nowhere farther than this from the WGS 84 ellipsoid.
const GEOID_M: f64 = 110.0;
/// A top this high, such as 99999, stands for none.
const UNLIMITED_M: f64 = 30_000.0;
/// How many of the doubts about single zones are given.
const MOST_DOUBTS: usize = 5;
const START_KEY: &str = "network.geozones_start";

const UNDATED: &str = "dates and hours are not used without `network.geozones_start`, so always in force";
const ABOVE_UNKNOWN_SEA: &str = "heights above the sea need `network.terrain`, so such a floor is put on the \
                                 ground, and such a top is measured from z = 0";
const ABOVE_ELLIPSOID: &str = "heights above the ellipsoid are given 110 m to spare";

/// The zones of a file that bear on a run.
pub(super) struct Found {
    pub zones: Vec<Geozone>,
    /// These do not name the file.
    pub warnings: Vec<String>,
}

/// The seconds since 1970 at the run's time 0.
pub(super) fn zero_s(settings: &NetworkSettings) -> Result<Option<f64>, KeyError> {
    let Some(text) = &settings.geozones_start else { return Ok(None) };
    let cause = match Timestamp::read(text) {
        Some(stamp) if stamp.is_zoned => return Ok(Some(stamp.since_1970_s())),
        Some(_) => "has no offset from UTC",
        None => "is not a date and time",
    };
    Err(KeyError::new(START_KEY, format!("{} {cause}", quoted(text)))
        .hint("write 2030-05-17T08:00:00Z, or 2030-05-17T10:00:00+02:00"))
}

/// Requests on a wall clock count from a midnight. With another time 0, the zones would keep other hours.
pub(super) fn check_clock(settings: &NetworkSettings, clock: Option<Clock>) -> Result<(), KeyError> {
    let text = settings.geozones.as_ref().and(settings.geozones_start.as_deref());
    let Some((start, clock)) = text.and_then(Timestamp::read).zip(clock) else { return Ok(()) };
    let midnight_s = match (clock.unix_s, clock.utc_offset_s) {
        (Some(unix_s), Some(_)) => unix_s,
        // Requests with no offset from UTC are in the zones' own.
        (Some(local_s), None) => local_s - start.offset_s,
        (None, _) => start.midnight_s,
    };
    let late_s = start.since_1970_s() - midnight_s as f64;
    if late_s == 0.0 {
        return Ok(());
    }
    let side = if late_s > 0.0 { "after" } else { "before" };
    let cause = format!(
        "it is {:.2} hours {side} the run's time 0, which is the midnight before the first of the requests",
        late_s.abs() / 3600.0
    );
    Err(KeyError::new(START_KEY, cause).hint("give that midnight, as in 2030-05-17T00:00:00+02:00"))
}

pub(super) fn read(
    path: &Path,
    settings: &NetworkSettings,
    zero_s: Option<f64>,
    network: &NetworkSpec,
    projection: Projection,
) -> Result<Found, InputError> {
    let in_file = |error| InputError { file: path.into(), ..error };
    let publication = published::read(&import::json_documents(path)?).map_err(in_file)?;
    let vicinity = Vicinity::new(network, projection);
    let mut placer =
        Placer { vicinity, zero_s, knows_sea_level: network.terrain.is_some(), counts: Counts::default() };
    let mut zones = Vec::new();
    for zone in &publication.zones {
        zones.extend(placer.place(zone, settings.geozones_forbid.contains(&zone.restriction)));
    }
    if placer.counts.near == 0 {
        check_region(&publication.zones, &placer.vicinity).map_err(in_file)?;
    }
    Ok(Found { zones, warnings: placer.warnings(publication) })
}

fn check_region(zones: &[Zone], vicinity: &Vicinity) -> Result<(), InputError> {
    let footprints = zones.iter().flat_map(|zone| &zone.volumes).map(|(footprint, _)| footprint);
    let places = footprints.flat_map(|footprint| match footprint {
        Footprint::Polygon(rings) => rings[0].as_slice(),
        Footprint::Circle(centre, _) => std::slice::from_ref(centre),
    });
    let Some(first) = places.clone().next() else { return Ok(()) };
    let distance_m = vicinity.distance_m(places.clone().copied());
    if distance_m <= FARTHEST_M {
        return Ok(());
    }
    let swapped = places.map(|place| LonLat { lon: place.lat, lat: place.lon });
    let hint = match vicinity.distance_m(swapped) <= FARTHEST_M {
        true => "its longitudes and latitudes seem to be swapped: the longitude comes first",
        false => "use the file of the network's own region",
    };
    let origin = vicinity.origin();
    let cause = format!(
        "does not cover the network: its zones ({} read) lie about ({:.2}, {:.2}), some {:.0} km from the \
         network at ({:.2}, {:.2})",
        zones.len(),
        first.lon,
        first.lat,
        distance_m / 1e3,
        origin.lon,
        origin.lat
    );
    Err(InputError::new("", cause).with_hint(hint))
}

/// Brings zones into the network's metres and the run's seconds.
struct Placer {
    vicinity: Vicinity,
    zero_s: Option<f64>,
    /// Whether z is the height above the sea.
    knows_sea_level: bool,
    counts: Counts,
}

#[derive(Default)]
struct Counts {
    near: usize,
    /// Those near that are of a kind that forbids flight.
    forbidding: usize,
    /// Those of them that are ever in force.
    kept: usize,
    /// How many of those raise each doubt.
    doubts: BTreeMap<&'static str, usize>,
}

impl Placer {
    fn place(&mut self, zone: &Zone, forbids: bool) -> Vec<Geozone> {
        let mut parts = Vec::new();
        for (footprint, band) in &zone.volumes {
            parts.extend(self.vicinity.parts(footprint).into_iter().map(|part| (part, *band)));
        }
        self.counts.near += usize::from(!parts.is_empty());
        if parts.is_empty() || !forbids {
            return Vec::new();
        }
        self.counts.forbidding += 1;
        let Some(spells) = self.spells(zone) else { return Vec::new() };
        self.counts.kept += 1;
        let limits = || parts.iter().flat_map(|(_, band)| [band.lower, band.upper]).flatten();
        let uses = |wanted| limits().any(|limit| limit.reference == wanted && limit.height_m < UNLIMITED_M);
        let mut doubts = zone.doubts.clone();
        if self.zero_s.is_none() && !zone.periods.is_empty() {
            doubts.insert(UNDATED);
        }
        if !self.knows_sea_level && uses(Reference::Sea) {
            doubts.insert(ABOVE_UNKNOWN_SEA);
        }
        if uses(Reference::Ellipsoid) {
            doubts.insert(ABOVE_ELLIPSOID);
        }
        for doubt in doubts {
            *self.counts.doubts.entry(doubt).or_default() += 1;
        }
        let whole = |(part, band)| Geozone {
            name: zone.name.clone(),
            spells: spells.clone(),
            ..self.with_heights(part, band)
        };
        parts.into_iter().map(whole).collect()
    }

    /// `None` if it is never in force, and no spells if it always is.
    fn spells(&self, zone: &Zone) -> Option<Vec<Spell>> {
        let Some(zero_s) = self.zero_s.filter(|_| !zone.periods.is_empty()) else { return Some(Vec::new()) };
        let spells = schedule::spells(&zone.periods, zero_s, self.vicinity.origin());
        match spells[..] {
            [] => None,
            [only] if only == Spell::default() => Some(Vec::new()),
            _ => Some(spells),
        }
    }

    /// Where a height is in doubt, the zone is made the larger.
    fn with_heights(&self, part: Geozone, band: Band) -> Geozone {
        let measured = |Limit { height_m, reference }, outwards: f64| match reference {
            Reference::Ground => (height_m, Datum::Ground),
            Reference::Sea => (height_m, Datum::Sea),
            Reference::Ellipsoid => (height_m + outwards * GEOID_M, Datum::Sea),
        };
        let is_a_floor = |&(height_m, datum): &(f64, Datum)| {
            height_m > 0.0 && (datum == Datum::Ground || self.knows_sea_level)
        };
        let lower = band.lower.map(|limit| measured(limit, -1.0)).filter(is_a_floor);
        let upper = band.upper.map(|limit| measured(limit, 1.0)).filter(|upper| upper.0 < UNLIMITED_M);
        let bounded = |(height_m, _): (f64, Datum)| height_m.clamp(-UNLIMITED_M, UNLIMITED_M);
        Geozone {
            lower_m: lower.map(bounded),
            lower_above: lower.map(|(_, datum)| datum).unwrap_or_default(),
            upper_m: upper.map(bounded),
            upper_above: upper.map(|(_, datum)| datum).unwrap_or_default(),
            ..part
        }
    }

    fn warnings(&self, publication: Publication) -> Vec<String> {
        let Counts { near, forbidding, kept, ref doubts } = self.counts;
        let mut warnings = publication.warnings;
        warnings.dedup();
        if warnings.len() > MOST_DOUBTS {
            let more = warnings.split_off(MOST_DOUBTS).len();
            warnings.push(format!("and {more} more such doubts"));
        }
        if kept == 0 {
            let read = publication.zones.len();
            let reach_km = vicinity::REACH_M / 1e3;
            warnings.push(format!(
                "no zone forbids flight: {read} read, {near} within {reach_km} km of the network, \
                 {forbidding} of a kind in `network.geozones_forbid`, none in force from time 0 on"
            ));
        }
        for (doubt, count) in doubts {
            warnings.push(format!("{count} of its zones near the network: {doubt}"));
        }
        let [from_s, to_s] = publication.valid_s;
        let is_outside =
            |zero_s: f64| from_s.is_some_and(|at| zero_s < at) || to_s.is_some_and(|at| at < zero_s);
        if self.zero_s.is_some_and(is_outside) {
            warnings.push("by its own metadata, it is not valid at `network.geozones_start`".into());
        }
        warnings
    }
}

/// Checks what the schema cannot. The error's key is relative to the zone.
pub(crate) fn validate(zone: &Geozone) -> Result<(), KeyError> {
    let is_circle = zone.circle().is_some() && zone.rings().all(<[_]>::is_empty);
    let is_polygon =
        zone.centre_m.is_none() && zone.radius_m.is_none() && zone.rings().all(|ring| ring.len() >= 3);
    if !is_circle && !is_polygon {
        return Err(KeyError::new("", "it is neither a polygon nor a circle")
            .hint("give `outline_m` with at least three corners, or `centre_m` and `radius_m`"));
    }
    let mut coordinates = zone.rings().flatten().chain(&zone.centre_m).flatten();
    if !coordinates.all(|metres| limits::range("outline_m").contains(metres)) {
        return Err(KeyError::new("", "a coordinate is out of range"));
    }
    let is_upside_down = zone.lower_m.zip(zone.upper_m).is_some_and(|(lower_m, upper_m)| upper_m < lower_m);
    if is_upside_down && zone.lower_above == zone.upper_above {
        return Err(KeyError::new("upper_m", "it is below `lower_m`"));
    }
    match zone.spells.iter().position(|spell| spell.until_s.is_some_and(|until_s| until_s <= spell.from_s)) {
        Some(index) => {
            Err(KeyError::new(format!("spells[{index}].until_s"), "it must be later than `from_s`"))
        }
        None => Ok(()),
    }
}
