//! A JSON file with places in it, for formats that are GeoJSON only in part.

use std::path::Path;

use serde_json::Value;

use super::crs::Crs;
use super::geojson::{BETWEEN_DOCUMENTS, crs_name, json_problem, with_nan_as_null};
use super::{refuse_archives, unpacked};
use crate::import::archive::{Archive, ZIP_MARK};
use crate::import::report::ImportReport;
use crate::import::{Problem, in_file, problem};
use crate::spec::LonLat;
use crate::text::{self, InputError};

/// The documents in a file, which is most often one.
pub fn json_documents(path: &Path) -> Result<Vec<Value>, InputError> {
    in_file(path, || {
        let mut bytes = unpacked(path)?;
        if bytes.starts_with(ZIP_MARK) {
            bytes = only_json(&Archive::new(&bytes)?)?;
        }
        refuse_archives(&bytes)?;
        let text = with_nan_as_null(&text::decode(bytes).replace(BETWEEN_DOCUMENTS, " "));
        match text::trim(&text).chars().next() {
            None => return Err(problem("is empty")),
            Some('{' | '[') => {}
            Some(_) => return Err(problem("is not JSON")),
        }
        let documents = serde_json::Deserializer::from_str(&text).into_iter();
        documents.collect::<Result<_, _>>().map_err(|error| json_problem("JSON", &error))
    })
}

fn only_json(archive: &Archive<'_>) -> Result<Vec<u8>, Problem> {
    match &archive.members(&["json", "geojson"])?[..] {
        [member] => archive.read(member),
        members => Err(problem(format!("the archive holds {} JSON files", members.len()))
            .with_hint("unpack it, and name the one that you need")),
    }
}

/// The system that some coordinates are in. Its errors name no file.
pub struct CoordinateSystem(Crs);

impl CoordinateSystem {
    /// From GeoJSON's `crs` member. Null is WGS 84.
    pub fn new(crs: &Value) -> Result<Self, InputError> {
        Crs::named(&crs_name(crs)).map(Self)
    }

    pub fn lon_lat(&self, x: f64, y: f64) -> Result<LonLat, InputError> {
        self.0.lon_lat(x, y)
    }

    /// The doubts that all the positions together raise.
    pub fn warnings(&self) -> Result<Vec<String>, InputError> {
        let mut report = ImportReport::default();
        self.0.finish(&mut report)?;
        Ok(report.warnings)
    }
}
