//! A GeoPackage 1.3, with one layer for each kind of feature that the GeoJSON export has.

use std::collections::BTreeSet;
use std::io::{self, Write};

use rusqlite::types::Value as Cell;
use rusqlite::{Connection, params, params_from_iter};
use serde_json::{Map, Value};

use super::geojson::Sink;

/// The EPSG code of longitude and latitude on WGS 84.
const WGS_84: i32 = 4326;

/// The tables and rows that the standard asks of every file. Its application id spells "GPKG".
const PREAMBLE: &str = r#"
PRAGMA application_id = 1196444487;
PRAGMA user_version = 10300;
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
BEGIN;
CREATE TABLE gpkg_spatial_ref_sys (
    srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization TEXT NOT NULL,
    organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
CREATE TABLE gpkg_contents (
    table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE,
    description TEXT DEFAULT '',
    last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
    min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE,
    srs_id INTEGER REFERENCES gpkg_spatial_ref_sys (srs_id));
CREATE TABLE gpkg_geometry_columns (
    table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents (table_name), column_name TEXT NOT NULL,
    geometry_type_name TEXT NOT NULL, srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys (srs_id),
    z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name));
INSERT INTO gpkg_spatial_ref_sys VALUES
    ('Undefined Cartesian', -1, 'NONE', -1, 'undefined', NULL),
    ('Undefined geographic', 0, 'NONE', 0, 'undefined', NULL),
    ('WGS 84', 4326, 'EPSG', 4326,
     'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],'
     || 'UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]', NULL);
"#;

/// Builds the database in a temporary file from the features that `fill` gives, and copies it to `out`.
pub fn write(
    out: &mut dyn Write,
    credit: Option<&str>,
    fill: impl FnOnce(&mut dyn Sink) -> io::Result<()>,
) -> io::Result<()> {
    let file = tempfile::NamedTempFile::new()?;
    let database = Connection::open(file.path()).map_err(io::Error::other)?;
    database.execute_batch(PREAMBLE).map_err(io::Error::other)?;
    fill(&mut Layers { database: &database, credit: credit.unwrap_or_default(), made: BTreeSet::new() })?;
    database.execute_batch("COMMIT").map_err(io::Error::other)?;
    io::copy(&mut file.reopen()?, out).map(drop)
}

struct Layers<'a> {
    database: &'a Connection,
    credit: &'a str,
    made: BTreeSet<String>,
}

impl Sink for Layers<'_> {
    fn feature(&mut self, properties: &Value, geometry: &Value) -> io::Result<()> {
        let layer = format!("{}s", properties["kind"].as_str().expect("a feature has a kind"));
        let properties = properties.as_object().expect("properties are an object");
        if self.made.insert(layer.clone()) {
            self.add_layer(&layer, properties, Shape::of(geometry)).map_err(io::Error::other)?;
        }
        self.add_row(&layer, properties, geometry).map_err(io::Error::other)
    }
}

impl Layers<'_> {
    /// Every feature of a kind has the same properties, whose names are ours.
    fn add_layer(&self, layer: &str, properties: &Map<String, Value>, shape: Shape) -> rusqlite::Result<()> {
        let column = |(name, value): (&String, &Value)| format!(r#", "{name}" {}"#, column_type(name, value));
        let columns: String = properties.iter().map(column).collect();
        let key = "fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL";
        self.database
            .execute(&format!("CREATE TABLE {layer} ({key}, geom {}{columns})", shape.name()), [])?;
        // A fixed date of change, so that one run always gives the same bytes.
        self.database.execute(
            "INSERT INTO gpkg_contents (table_name, data_type, identifier, description, last_change, srs_id)
             VALUES (?1, 'features', ?1, ?2, '2020-01-01T00:00:00.000Z', ?3)",
            params![layer, self.credit, WGS_84],
        )?;
        self.database.execute(
            "INSERT INTO gpkg_geometry_columns VALUES (?1, 'geom', ?2, ?3, ?4, 0)",
            params![layer, shape.name(), WGS_84, shape != Shape::Polygon],
        )?;
        Ok(())
    }

    fn add_row(
        &self,
        layer: &str,
        properties: &Map<String, Value>,
        geometry: &Value,
    ) -> rusqlite::Result<()> {
        let shape = if geometry.is_null() { Cell::Null } else { Cell::Blob(encode(geometry)) };
        let cells = [shape].into_iter().chain(properties.values().map(cell));
        let insert = format!("INSERT INTO {layer} VALUES (NULL, ?{})", ", ?".repeat(properties.len()));
        self.database.execute(&insert, params_from_iter(cells)).map(drop)
    }
}

/// Where the first value is null, a name that ends in a unit shows a number.
fn column_type(name: &str, value: &Value) -> &'static str {
    match value {
        Value::Bool(_) => "BOOLEAN",
        Value::Number(number) if !number.is_f64() => "INTEGER",
        Value::Number(_) => "REAL",
        Value::Null if ["_m", "_s", "_mps"].iter().any(|unit| name.ends_with(unit)) => "REAL",
        _ if ["start", "end"].contains(&name) => "DATETIME",
        _ => "TEXT",
    }
}

fn cell(value: &Value) -> Cell {
    match value {
        Value::Null => Cell::Null,
        Value::Bool(flag) => Cell::Integer((*flag).into()),
        Value::Number(number) => number.as_i64().map_or_else(|| number.as_f64().into(), Cell::Integer),
        Value::String(text) => Cell::Text(text.clone()),
        list => Cell::Text(list.to_string()),
    }
}

/// Each with its code in well-known binary, where 1000 more means that it has heights.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Point = 1001,
    LineString = 1002,
    Polygon = 3,
}

impl Shape {
    /// Only an outline can be missing.
    fn of(geometry: &Value) -> Self {
        match geometry["type"].as_str() {
            Some("Point") => Self::Point,
            Some("LineString") => Self::LineString,
            _ => Self::Polygon,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Point => "POINT",
            Self::LineString => "LINESTRING",
            Self::Polygon => "POLYGON",
        }
    }
}

/// The standard's header, with no envelope, and then well-known binary. Both are little-endian.
fn encode(geometry: &Value) -> Vec<u8> {
    let mut bytes = vec![b'G', b'P', 0, 1];
    bytes.extend(WGS_84.to_le_bytes());
    bytes.push(1);
    bytes.extend((Shape::of(geometry) as u32).to_le_bytes());
    add_coordinates(&geometry["coordinates"], &mut bytes);
    bytes
}

/// A position is its numbers. A list of positions, or of rings, starts with its length.
fn add_coordinates(list: &Value, bytes: &mut Vec<u8>) {
    let items = list.as_array().expect("coordinates are lists");
    if items.iter().all(Value::is_number) {
        bytes.extend(items.iter().filter_map(Value::as_f64).flat_map(f64::to_le_bytes));
    } else {
        bytes.extend((items.len() as u32).to_le_bytes());
        items.iter().for_each(|item| add_coordinates(item, bytes));
    }
}
