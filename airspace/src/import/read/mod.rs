//! Tells a map's format from its content, and reads it.

mod classes;
mod columns;
pub(super) mod crs;
pub(super) mod features;
mod geojson;
mod geopackage;
mod graphml;
pub(super) mod json;
mod layers;
mod osm;
mod osm_structures;
mod osm_xml;
mod overpass;
mod pbf;
mod wkb;
mod xml;

use std::io::Read;
use std::path::Path;

use bzip2::read::MultiBzDecoder;
use flate2::read::MultiGzDecoder;

use self::features::Features;
pub(super) use self::layers::streets_of;
use super::archive::ZIP_MARK;
use super::report::ImportReport;
use super::street_map::StreetMap;
use super::{ImportOptions, Problem, limits, problem};
use crate::text;

const FORMATS_HINT: &str =
    "a map is OpenStreetMap data (.osm, .osm.gz, .osm.bz2, .osm.pbf), GeoJSON, a GeoPackage or GraphML";
const ARCHIVES: [(&[u8], &str); 4] =
    [(ZIP_MARK, "zip"), (b"\xfd7zXZ", "xz"), (b"\x28\xb5\x2f\xfd", "zstd"), (b"\x1f\x8b", "gzip")];
const OTHER_FORMATS: [(&[u8], &str); 3] =
    [(b"\0\0\x27\x0a", "a shapefile"), (b"fgb\x03", "FlatGeobuf"), (b"PAR1", "Parquet")];

pub(super) enum Source {
    Streets(StreetMap),
    Features(Features),
}

pub(super) fn file(
    path: &Path,
    options: &ImportOptions,
    report: &mut ImportReport,
) -> Result<Source, Problem> {
    let bytes = unpacked(path)?;
    if pbf::is_pbf(&bytes) {
        return Ok(Source::Streets(pbf::read(&bytes, options.buildings)?.into_streets(report)));
    }
    if geopackage::is_sqlite(&bytes) {
        geopackage::warn_of_unsaved_edits(path, report);
        return geopackage::read(bytes, report).map(Source::Features);
    }
    refuse_archives(&bytes)?;
    if let Some((_, format)) = OTHER_FORMATS.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(problem(format!("is {format}, which unet does not read"))
            .with_hint("save it as a GeoPackage, for instance with `ogr2ogr map.gpkg FILE`"));
    }
    let is_guesswork = text::is_guesswork(&bytes);
    parse_text(text::decode(bytes), options, report).map_err(|error| match error.hint {
        // The second byte of a Japanese or Chinese letter can look like a backslash.
        None if is_guesswork => error.with_hint("it is not UTF-8, which may be the cause: save it as UTF-8"),
        _ => error,
    })
}

fn refuse_archives(bytes: &[u8]) -> Result<(), Problem> {
    match ARCHIVES.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        Some((_, format)) => Err(problem(format!("is packed with {format}")).with_hint("unpack it first")),
        None => Ok(()),
    }
}

/// A file's bytes, unpacked if it is gzip or bzip2.
fn unpacked(path: &Path) -> Result<Vec<u8>, Problem> {
    let bytes = text::read_bytes(path, limits::FILE_BYTES)?;
    let (format, decoder): (_, Box<dyn Read>) = match bytes[..] {
        [0x1f, 0x8b, ..] => ("gzip", Box::new(MultiGzDecoder::new(&bytes[..]))),
        [b'B', b'Z', b'h', ..] => ("bzip2", Box::new(MultiBzDecoder::new(&bytes[..]))),
        _ => return Ok(bytes),
    };
    let limit = limits::unpacked_bytes(bytes.len());
    let mut unpacked = Vec::new();
    decoder.take(limit + 1).read_to_end(&mut unpacked).map_err(|error| {
        problem(format!("the {format} data is damaged or cut short: {error}")).with_hint("download it again")
    })?;
    if unpacked.len() as u64 > limit { Err(limits::unpacks_too_far(limit)) } else { Ok(unpacked) }
}

fn parse_text(text: String, options: &ImportOptions, report: &mut ImportReport) -> Result<Source, Problem> {
    let buildings = options.buildings;
    match text::trim(&text).chars().next() {
        Some('<') => match xml::root(&text)?.as_str() {
            "osm" => Ok(Source::Streets(osm_xml::read(&text, buildings)?.into_streets(report))),
            "osmChange" => Err(osm_xml::only_changes()),
            "graphml" => graphml::read(&text, &options.roads, report).map(Source::Streets),
            root => Err(problem(format!("is an XML <{root}> document, not a map")).with_hint(FORMATS_HINT)),
        },
        Some('{') if overpass::is_overpass(&text) => {
            Ok(Source::Streets(overpass::read(&text, buildings)?.into_streets(report)))
        }
        Some('{' | '[' | geojson::RECORD_SEPARATOR) => geojson::read(text, report).map(Source::Features),
        Some(_) => Err(problem("is in no map format that unet reads").with_hint(FORMATS_HINT)),
        None => Err(problem("is empty")),
    }
}
