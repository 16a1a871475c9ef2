//! The zones in a file of ED-269, ED-318 or plain GeoJSON, in degrees and by the calendar.
//!
//! The three differ in where they put the same facts, and national files mix them. So one reader looks in
//! every place. What it cannot understand is an error, or else makes the zone larger, never smaller.

use std::collections::BTreeSet;

use serde_json::Value;
use unet_airspace::import::CoordinateSystem;
use unet_airspace::spec::LonLat;
use unet_airspace::text::InputError;

use super::field::Field;
use super::rings;
use super::schedule::{self, Period};
use crate::scenario::Restriction;
use crate::scenario::words::quoted;

const FOOT_M: f64 = 0.3048;
/// The members that hold a file's list of zones.
const LISTS: [&str; 4] = ["features", "UASZoneList", "UASZones", "zones"];
/// The members that hold the unit of a zone's heights.
const UNIT_OF_HEIGHTS: [&str; 2] = ["uomDimensions", "uom"];
const OTHER_UNITS: [&str; 14] = [
    "FT",
    "FOOT",
    "FEET",
    "FL",
    "YD",
    "KM",
    "KILOMETER",
    "KILOMETERS",
    "KILOMETRES",
    "MI",
    "MILES",
    "NM",
    "NMI",
    "NAUTICAL_MILES",
];
const FORMATS: &str = "geozones are read from ED-269, ED-318, or GeoJSON with polygons";
/// Far beyond any that is published.
const GREATEST_RADIUS_M: f64 = 1e6;

const RADIUS_IN_DOUBT: &str =
    "heights are in feet, but a radius has no unit of its own, and is read as metres";
const NOT_A_HOLE: &str = "a polygon's later ring is not inside its first, so it is forbidden too";
const NO_HEIGHT: &str = "a top of 0 or less would enclose nothing, so it is read as no top";

#[derive(Default)]
pub(super) struct Publication {
    pub zones: Vec<Zone>,
    /// The seconds since 1970 from and to which the file says that it is valid.
    pub valid_s: [Option<f64>; 2],
    pub warnings: Vec<String>,
}

pub(super) struct Zone {
    pub name: String,
    pub restriction: Restriction,
    pub volumes: Vec<(Footprint, Band)>,
    /// None is always.
    pub periods: Vec<Period>,
    /// Where it could be read in two ways, and the larger was taken.
    pub doubts: BTreeSet<&'static str>,
}

pub(super) enum Footprint {
    /// The outline, then the holes.
    Polygon(Vec<Vec<LonLat>>),
    Circle(LonLat, f64),
}

#[derive(Clone, Copy)]
pub(super) struct Band {
    pub lower: Option<Limit>,
    pub upper: Option<Limit>,
    /// The unit that they were given in.
    unit_m: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Limit {
    pub height_m: f64,
    pub reference: Reference,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reference {
    Ground,
    Sea,
    Ellipsoid,
}

pub(super) fn read(documents: &[Value]) -> Result<Publication, InputError> {
    let mut publication = Publication::default();
    for document in documents {
        let root = Field::root(document);
        if !publication.collect(&root)? {
            return Err(root.error("holds no list of geozones").with_hint(FORMATS));
        }
    }
    Ok(publication)
}

impl Publication {
    /// Reads the zones at or inside a place in the document, and says whether it is or holds a list of them.
    fn collect(&mut self, place: &Field<'_>) -> Result<bool, InputError> {
        let lists = lists(place);
        if !lists.is_empty() {
            self.read_validity(place)?;
            for list in lists {
                self.read_zones(&list.objects()?, place)?;
            }
            return Ok(true);
        }
        if is_zone(place) && !wraps_a_list(place) {
            self.read_zones(std::slice::from_ref(place), place)?;
            return Ok(true);
        }
        if place.value.is_array() && place.items().iter().any(is_zone) {
            self.read_zones(&place.objects()?, place)?;
            return Ok(true);
        }
        // A wrapper, such as a server's reply.
        let inner = if place.value.is_array() { place.items() } else { place.members() };
        let mut is_found = false;
        for inner in &inner {
            is_found |= self.collect(inner)?;
        }
        Ok(is_found)
    }

    fn read_validity(&mut self, collection: &Field<'_>) -> Result<(), InputError> {
        let Some(metadata) = collection.any(&["metadata", "datasetMetadata"]) else { return Ok(()) };
        self.valid_s =
            [schedule::start_s(metadata.get("validFrom"))?, schedule::end_s(metadata.get("validTo"))?];
        Ok(())
    }

    fn read_zones(&mut self, entries: &[Field<'_>], collection: &Field<'_>) -> Result<(), InputError> {
        let mut crs = &Value::Null;
        let mut system = CoordinateSystem::new(crs)?;
        for entry in entries {
            let of_geometry = entry.get("geometry").and_then(|geometry| geometry.get("crs"));
            let named = of_geometry.or(entry.get("crs")).or(collection.get("crs"));
            let wanted = named.map_or(&Value::Null, |named| named.value);
            if wanted != crs {
                self.warnings.extend(system.warnings()?);
                system = CoordinateSystem::new(wanted)?;
                crs = wanted;
            }
            let facts = entry.get("properties").unwrap_or_else(|| entry.clone());
            let name = name(&facts).unwrap_or_else(|| format!("zone {}", self.zones.len() + 1));
            let zone = self.read_zone(entry, &facts, name.clone(), &system);
            let named = |error: InputError| InputError {
                cause: format!("in the zone {}, {}", quoted(&name), error.cause),
                ..error
            };
            self.zones.push(zone.map_err(named)?);
        }
        self.warnings.extend(system.warnings()?);
        Ok(())
    }

    fn read_zone(
        &mut self,
        entry: &Field<'_>,
        facts: &Field<'_>,
        name: String,
        system: &CoordinateSystem,
    ) -> Result<Zone, InputError> {
        // Estonia has ED-269's volume among the properties of a GeoJSON feature.
        let is_feature = entry.get("properties").is_some();
        let described = facts.get("geometry").filter(|volumes| is_feature && has_projection(volumes));
        let geometry = match described.or(entry.get("geometry")) {
            Some(geometry) => geometry,
            None if is_bare_geometry(entry) => entry.clone(),
            None => return Err(entry.error("it has no `geometry`")),
        };
        let mut shapes = Shapes { system, facts, volumes: Vec::new(), doubts: BTreeSet::new() };
        let band = Band::read(&facts.get("layer").unwrap_or_else(|| facts.clone()), Band::UNBOUNDED)?;
        for part in geometry.objects()? {
            shapes.add(&part, band)?;
        }
        if shapes.volumes.is_empty() {
            return Err(geometry.error("its geometry is empty"));
        }
        let periods = schedule::read(facts.any(&["applicability", "limitedApplicability"]))?;
        let Shapes { volumes, doubts, .. } = shapes;
        Ok(Zone { restriction: self.restriction(facts, &name), name, volumes, periods, doubts })
    }

    /// ED-269 has it under `restriction`, and ED-318 under `type`, which in plain GeoJSON may be anything.
    fn restriction(&mut self, facts: &Field<'_>, name: &str) -> Restriction {
        let Some(stated) = facts.any(&["restriction", "type"]) else { return Restriction::Prohibited };
        match stated.code().as_str() {
            "PROHIBITED" => Restriction::Prohibited,
            "REQ_AUTHORISATION" | "REQ_AUTHORIZATION" => Restriction::ReqAuthorisation,
            "CONDITIONAL" => Restriction::Conditional,
            "USPACE" | "U_SPACE" => Restriction::Uspace,
            "NO_RESTRICTION" => Restriction::NoRestriction,
            _ => {
                if facts.any(&["restriction", "zoneAuthority"]).is_some() {
                    let doubt = stated.is_not("a known restriction").cause;
                    self.warnings.push(format!("{doubt}, so the zone {} counts as prohibited", quoted(name)));
                }
                Restriction::Prohibited
            }
        }
    }
}

fn lists<'a>(place: &Field<'a>) -> Vec<Field<'a>> {
    LISTS.iter().filter_map(|name| place.get(name)).filter(|list| list.value.is_array()).collect()
}

/// A server's reply may give the area that was asked about beside the zones, and so look like one.
fn wraps_a_list(place: &Field<'_>) -> bool {
    let has_zones = |inner: &Field<'_>| lists(inner).iter().any(|list| list.items().iter().any(is_zone));
    place.members().iter().any(|inner| has_zones(inner) || wraps_a_list(inner))
}

/// Refuses a member such as `radius_unit = "km"`, without which the zone would be read too small. The
/// members that are `read` are the caller's business.
fn refuse_unread_unit(holder: &Field<'_>, read: &[&str]) -> Result<(), InputError> {
    let is_unread = |member: &Field<'_>| {
        let name = member.name().to_lowercase();
        (name.contains("unit") || name.contains("uom"))
            && !read.iter().any(|known| known.eq_ignore_ascii_case(&name))
            && OTHER_UNITS.contains(&member.code().as_str())
    };
    holder.members().iter().find(|member| is_unread(member)).map_or(Ok(()), |unit| {
        let hint = "give the unit of the heights as `uom`, and a radius in metres";
        Err(unit.error("a unit is not read under this name").with_hint(hint))
    })
}

fn is_zone(place: &Field<'_>) -> bool {
    place.get("geometry").is_some() || is_bare_geometry(place)
}

fn is_bare_geometry(place: &Field<'_>) -> bool {
    place.get("type").is_some() && place.any(&["coordinates", "geometries"]).is_some()
}

fn has_projection(volumes: &Field<'_>) -> bool {
    volumes.items().iter().any(|volume| volume.get("horizontalProjection").is_some())
}

/// ED-318 lists a name in each language. The English one is taken, or else the first.
fn name(facts: &Field<'_>) -> Option<String> {
    let in_words = |field: Field<'_>| {
        let versions = field.items();
        let is_english =
            |text: &&Field<'_>| text.get("lang").is_some_and(|lang| lang.code().starts_with("EN"));
        let version = versions.iter().find(is_english).or(versions.first())?;
        let text = version.get("text").unwrap_or_else(|| version.clone());
        text.text().map(str::to_owned).or_else(|| text.value.as_number().map(ToString::to_string))
    };
    ["name", "identifier", "title", "id"].iter().find_map(|key| in_words(facts.get(key)?))
}

impl Band {
    const UNBOUNDED: Self = Self { lower: None, upper: None, unit_m: 1.0 };

    /// The limits among an object's members, under either standard's names. It inherits those that it lacks.
    fn read(layer: &Field<'_>, outer: Self) -> Result<Self, InputError> {
        let unit = layer.any(&UNIT_OF_HEIGHTS);
        let unit_m = match unit.as_ref().map(|unit| (unit, unit.code())) {
            None => outer.unit_m,
            Some((unit, code)) => match code.as_str() {
                "M" | "METER" | "METERS" | "METRE" | "METRES" => 1.0,
                "FT" | "FOOT" | "FEET" => FOOT_M,
                _ => return Err(unit.is_not("a known unit").with_hint("heights are in M or FT")),
            },
        };
        let limit = |side: &str| {
            let mut height = layer.get(&format!("{side}Limit"));
            // Without a unit or a reference beside it, a bare `lower` or `upper` is not ED-318's.
            if unit.is_some() || layer.get(&format!("{side}Reference")).is_some() {
                height = height.or(layer.get(side));
            }
            let is_open = |height: &Field<'_>| matches!(height.code().as_str(), "GND" | "SFC" | "UNL");
            let Some(height) = height.filter(|height| !is_open(height)) else { return Ok(None) };
            if unit.is_none() {
                refuse_unread_unit(layer, &[])?;
            }
            let named = layer.any(&[&format!("{side}VerticalReference"), &format!("{side}Reference")]);
            let reference = named.as_ref().map_or(Ok(Reference::Ground), Reference::read)?;
            Ok::<_, InputError>(Some(Limit { height_m: height.number()? * unit_m, reference }))
        };
        let band =
            Self { lower: limit("lower")?.or(outer.lower), upper: limit("upper")?.or(outer.upper), unit_m };
        if let Some((lower, upper)) = band.lower.zip(band.upper)
            && lower.reference == upper.reference
            && lower.height_m > upper.height_m
        {
            return Err(layer.error("the lower limit is above the upper limit"));
        }
        Ok(band)
    }
}

impl Reference {
    fn read(field: &Field<'_>) -> Result<Self, InputError> {
        match field.code().as_str() {
            "AGL" | "GND" | "SFC" => Ok(Self::Ground),
            "AMSL" | "MSL" => Ok(Self::Sea),
            "WGS84" | "WGS_84" => Ok(Self::Ellipsoid),
            _ => Err(field.is_not("a known reference").with_hint("heights are AGL, AMSL or WGS84")),
        }
    }
}

/// Gathers one zone's volumes.
struct Shapes<'a> {
    system: &'a CoordinateSystem,
    facts: &'a Field<'a>,
    volumes: Vec<(Footprint, Band)>,
    doubts: BTreeSet<&'static str>,
}

impl Shapes<'_> {
    /// Adds an ED-269 volume, or a GeoJSON geometry with or without ED-318's `layer`.
    fn add(&mut self, shape: &Field<'_>, outer: Band) -> Result<(), InputError> {
        let band = Band::read(&shape.get("layer").unwrap_or_else(|| shape.clone()), outer)?;
        if let Some(projection) = shape.get("horizontalProjection") {
            return self.add(&projection, band);
        }
        let kind = shape.require("type")?;
        match kind.code().as_str() {
            "GEOMETRYCOLLECTION" => {
                for part in shape.require("geometries")?.objects()? {
                    self.add(&part, band)?;
                }
            }
            "POLYGON" => self.add_polygon(&shape.require("coordinates")?, band)?,
            "MULTIPOLYGON" => {
                for rings in shape.require("coordinates")?.items() {
                    self.add_polygon(&rings, band)?;
                }
            }
            "CIRCLE" => {
                if band.unit_m != 1.0 {
                    self.doubts.insert(RADIUS_IN_DOUBT);
                }
                refuse_unread_unit(shape, &UNIT_OF_HEIGHTS)?;
                self.add_circle(&shape.require("center")?, &shape.require("radius")?, band)?;
            }
            "POINT" => {
                match shape.get("extent") {
                    Some(extent) => refuse_unread_unit(&extent, &[])?,
                    None => refuse_unread_unit(self.facts, &UNIT_OF_HEIGHTS)?,
                }
                let extent = shape.get("extent").and_then(|extent| extent.get("radius"));
                let radius = extent.or(self.facts.any(&["radius_m", "radius"]));
                let radius =
                    radius.ok_or_else(|| shape.error("the point has no radius, so it encloses nothing"))?;
                self.add_circle(&shape.require("coordinates")?, &radius, band)?;
            }
            _ => return Err(kind.is_not("a polygon or a circle").with_hint("a zone must enclose an area")),
        }
        Ok(())
    }

    fn add_volume(&mut self, footprint: Footprint, mut band: Band) {
        if band.upper.take_if(|top| top.height_m <= 0.0).is_some() {
            self.doubts.insert(NO_HEIGHT);
        }
        self.volumes.push((footprint, band));
    }

    fn add_circle(&mut self, centre: &Field<'_>, radius: &Field<'_>, band: Band) -> Result<(), InputError> {
        let radius_m = radius.number()?;
        if radius_m <= 0.0 || radius_m > GREATEST_RADIUS_M {
            return Err(radius.is_not("a possible radius"));
        }
        self.add_volume(Footprint::Circle(self.position(centre)?, radius_m), band);
        Ok(())
    }

    fn add_polygon(&mut self, rings: &Field<'_>, band: Band) -> Result<(), InputError> {
        let polygons = rings::polygons(self.rings(rings)?);
        if polygons.len() > 1 {
            self.doubts.insert(NOT_A_HOLE);
        }
        for rings in polygons {
            self.add_volume(Footprint::Polygon(rings), band);
        }
        Ok(())
    }

    fn rings(&self, rings: &Field<'_>) -> Result<Vec<Vec<LonLat>>, InputError> {
        // Some files leave out the list round a single ring.
        let rings = if rings.value[0][0].is_array() { rings.items() } else { vec![rings.clone()] };
        let ring = |ring: &Field<'_>| {
            let corners = ring.items();
            let mut corners = corners.iter().map(|at| self.position(at)).collect::<Result<Vec<_>, _>>()?;
            corners.dedup();
            if corners.first() == corners.last() {
                corners.pop();
            }
            if corners.len() < 3 {
                return Err(ring.error("a polygon needs at least three different corners"));
            }
            Ok(corners)
        };
        rings.iter().map(ring).collect()
    }

    fn position(&self, position: &Field<'_>) -> Result<LonLat, InputError> {
        let [x, y, ..] = &position.items()[..] else {
            return Err(position.is_not("a longitude and a latitude"));
        };
        self.system.lon_lat(x.number()?, y.number()?).map_err(|error| position.blame(error))
    }
}
