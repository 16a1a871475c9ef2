//! GeoJSON: one document, or a sequence of them with or without record separators.

use geojson::{GeoJson, Geometry, GeometryValue, JsonObject, JsonValue, feature};

use super::crs::Crs;
use super::features::{Feature, Features, Position, as_text, property_name};
use crate::import::report::ImportReport;
use crate::import::street_map::lon_lat;
use crate::import::{Problem, problem};
use crate::spec::LonLat;
use crate::text::Place;

/// Starts each record of an RFC 8142 sequence.
pub(super) const RECORD_SEPARATOR: char = '\u{1e}';
/// What may stand between documents: files joined end to end keep their byte-order marks and DOS endings.
pub(super) const BETWEEN_DOCUMENTS: [char; 3] = [RECORD_SEPARATOR, '\u{feff}', '\u{1a}'];
/// How many features Socrata and ArcGIS give unless asked for more. Socrata does not say that it stopped.
const PAGE_SIZES: [usize; 2] = [1000, 2000];

pub(super) fn json_problem(format: &str, error: &serde_json::Error) -> Problem {
    let message = error.to_string();
    let message = message.rsplit_once(" at line ").map_or(&message[..], |(message, _)| message);
    let cause = match message {
        "recursion limit exceeded" => "nests deeper than the limit of 128 levels".into(),
        _ if error.is_eof() => "is cut short: it ends inside a value".into(),
        _ => format!("is not valid {format}: {message:.200}"),
    };
    Problem {
        place: (error.line() > 0).then(|| Place::LineColumn(error.line(), error.column())),
        ..problem(cause)
    }
}

#[derive(Default)]
struct Reader {
    features: Features,
    /// The `crs` member that the last feature came under, and what it names.
    crs: (JsonValue, Crs),
    /// The other members of the last collection. Only the last of a download's pages tells if it is whole.
    last_page: Option<JsonValue>,
}

pub(super) fn read(mut text: String, report: &mut ImportReport) -> Result<Features, Problem> {
    if text.contains(BETWEEN_DOCUMENTS) {
        text = text.replace(BETWEEN_DOCUMENTS, " ");
    }
    if text.contains("NaN") {
        text = with_nan_as_null(&text);
    }
    let invalid = |error| not_geojson(&text, &error);
    let mut reader = Reader::default();
    let mut last_document = &text[..];
    if text.trim_start().starts_with('[') {
        for document in serde_json::from_str::<Vec<GeoJson>>(&text).map_err(invalid)? {
            reader.add(document, report)?;
        }
    } else {
        let mut documents = serde_json::Deserializer::from_str(&text).into_iter();
        let mut start = 0;
        while let Some(document) = documents.next() {
            reader.add(document.map_err(invalid)?, report)?;
            last_document = &text[start..documents.byte_offset()];
            start = documents.byte_offset();
        }
    }
    reader.crs.1.finish(report)?;
    if let Some(page) = &reader.last_page {
        warn_if_cut_short(page, last_document, &reader.features, report);
    }
    Ok(reader.features)
}

/// Python's `json` writes a table's missing values as a bare `NaN`, which is not JSON.
pub(super) fn with_nan_as_null(text: &str) -> String {
    let mut mended = String::with_capacity(text.len());
    let mut in_string = false;
    for piece in text.split_inclusive('"') {
        if in_string {
            mended.push_str(piece);
        } else {
            mended.push_str(&piece.replace("NaN", "null"));
        }
        let backslashes = piece.bytes().rev().skip(1).take_while(|&byte| byte == b'\\').count();
        in_string = !in_string || backslashes % 2 == 1;
    }
    mended
}

/// Names the other JSON that portals give.
fn not_geojson(text: &str, error: &serde_json::Error) -> Problem {
    let start = &text[..text.floor_char_boundary(2000)];
    if !error.is_data() || start.contains("\"Feature") {
        json_problem("GeoJSON", error)
    } else if start.contains("\"esriGeometry") {
        problem("is Esri JSON, not GeoJSON").with_hint("download it again with `f=geojson`")
    } else if start.contains("\"Topology\"") {
        problem("is TopoJSON, not GeoJSON").with_hint("convert it: `ogr2ogr map.geojson FILE`")
    } else if start.contains("\"error\"") {
        problem("is a server's error message, not GeoJSON").with_hint("open it to read the message")
    } else {
        json_problem("GeoJSON", error)
    }
}

impl Reader {
    fn add(&mut self, document: GeoJson, report: &mut ImportReport) -> Result<(), Problem> {
        let is_collection = matches!(document, GeoJson::FeatureCollection(_));
        let (sources, members): (_, Option<JsonObject>) = match document {
            GeoJson::FeatureCollection(collection) => (collection.features, collection.foreign_members),
            GeoJson::Feature(mut feature) => {
                let members = feature.foreign_members.take();
                (vec![feature], members)
            }
            GeoJson::Geometry(mut geometry) => {
                let members = geometry.foreign_members.take();
                (vec![geometry.into()], members)
            }
        };
        let members = JsonValue::Object(members.unwrap_or_default());
        if !members["unet_origin"].is_null() {
            let origin = origin(&members["unet_origin"]);
            self.features.origin =
                Some(origin.map_err(|error| error.at(Place::Named("`unet_origin`".into())))?);
        }
        if let Some(credit) = members["attribution"].as_str().or(members["copyright"].as_str()) {
            self.features.attribution = Some(credit.into());
        }
        for source in sources {
            self.use_crs(own_crs(&source).unwrap_or(&members["crs"]), report)?;
            self.add_feature(source)?;
        }
        if is_collection {
            self.last_page = Some(members);
        }
        Ok(())
    }

    fn use_crs(&mut self, crs: &JsonValue, report: &mut ImportReport) -> Result<(), Problem> {
        if *crs == self.crs.0 {
            return Ok(());
        }
        let named = (crs.clone(), Crs::named(&crs_name(crs))?);
        std::mem::replace(&mut self.crs, named).1.finish(report)
    }

    fn add_feature(&mut self, source: geojson::Feature) -> Result<(), Problem> {
        let mut feature = Feature::new(None, self.features.all.len() + 1);
        for (name, value) in source.properties.iter().flatten() {
            feature.add_property(property_name(name), as_text(value));
        }
        if let Some(feature::Id::String(id)) = source.id {
            feature.add_property("@feature".into(), id);
        }
        if let Some(geometry) = source.geometry {
            add_geometry(&geometry, &self.crs.1, &mut feature).map_err(|error| error.at(feature.place()))?;
        }
        self.features.all.push(feature);
        Ok(())
    }
}

/// PostGIS names the system in each geometry, and some servers in each feature.
fn own_crs(feature: &geojson::Feature) -> Option<&JsonValue> {
    let of_geometry = feature.geometry.as_ref().and_then(|geometry| geometry.foreign_members.as_ref());
    let members = of_geometry.into_iter().chain(&feature.foreign_members);
    members.filter_map(|members| members.get("crs")).find(|crs| !crs.is_null())
}

/// The 2008 specification has a name or a link, and its drafts a code.
pub(super) fn crs_name(crs: &JsonValue) -> String {
    let properties = &crs["properties"];
    if !properties["code"].is_null() {
        return format!("EPSG:{}", as_text(&properties["code"]));
    }
    let names = [&properties["name"], &properties["href"], &properties["urn"]];
    as_text(names.into_iter().find(|name| !name.is_null()).unwrap_or(crs))
}

fn origin(pair: &JsonValue) -> Result<LonLat, Problem> {
    let (lon, lat) = pair[0].as_f64().zip(pair[1].as_f64()).ok_or_else(|| problem("should be [lon, lat]"))?;
    lon_lat(lon, lat)
}

fn add_geometry(geometry: &Geometry, crs: &Crs, feature: &mut Feature) -> Result<(), Problem> {
    let position = |position: &geojson::Position| -> Result<Position, Problem> {
        match *position.as_slice() {
            [x, y, ref rest @ ..] => Ok((crs.lon_lat(x, y)?, rest.first().copied())),
            _ => Err(problem("a position needs a longitude and a latitude")),
        }
    };
    let positions = |list: &[geojson::Position]| list.iter().map(position).collect::<Result<Vec<_>, _>>();
    match &geometry.value {
        GeometryValue::Point { coordinates } => feature.points.push(position(coordinates)?),
        GeometryValue::MultiPoint { coordinates } => feature.points.extend(positions(coordinates)?),
        GeometryValue::LineString { coordinates } => feature.add_line(positions(coordinates)?),
        GeometryValue::MultiLineString { coordinates } => {
            for line in coordinates {
                feature.add_line(positions(line)?);
            }
        }
        GeometryValue::Polygon { coordinates } => {
            if let Some(outer) = coordinates.first() {
                feature.outlines.push(positions(outer)?);
            }
        }
        GeometryValue::MultiPolygon { coordinates } => {
            for outer in coordinates.iter().filter_map(|rings| rings.first()) {
                feature.outlines.push(positions(outer)?);
            }
        }
        GeometryValue::GeometryCollection { geometries } => {
            for part in geometries {
                add_geometry(part, crs, feature)?;
            }
        }
    }
    Ok(())
}

/// ArcGIS sets a flag. WFS and OGC API servers give the full count, or a link to the next page.
fn warn_if_cut_short(page: &JsonValue, text: &str, features: &Features, report: &mut ImportReport) {
    let count = features.all.len();
    // The flag may be in the collection's `properties`, which the geojson crate drops.
    let flag = text.rsplit_once("\"exceededTransferLimit\"").map_or("", |(_, after)| after);
    let is_flagged = flag.trim_start_matches([':', '"', ' ', '\t', '\r', '\n']).starts_with("true");
    let matched = page["numberMatched"].as_u64().or(page["totalFeatures"].as_u64());
    let mut links = page["links"].as_array().into_iter().flatten();
    let evidence = if is_flagged {
        "it is marked `exceededTransferLimit`".into()
    } else if let Some(matched) = matched.filter(|&matched| matched > count as u64) {
        format!("it holds {count} of {matched} features")
    } else if matched.is_none() && links.any(|link| link["rel"] == "next") {
        "it links to a next page".into()
    } else {
        if matched.is_none() && PAGE_SIZES.contains(&count) && features.origin.is_none() {
            report.warnings.push(format!(
                "it holds exactly {count} features, where portals stop by default: if the download was cut \
                 short, fetch it again with a higher limit"
            ));
        }
        return;
    };
    let advice = "fetch the other pages too, or use the portal's full download";
    report.warnings.push(format!("the download was cut short: {evidence}; {advice}"));
}
