//! The `network.terrain` key: putting a network on the ground that its files give.

use std::borrow::Cow;
use std::path::PathBuf;

use glam::DVec3;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};
use unet_airspace::import::{self, Elevation};
use unet_airspace::projection::Projection;
use unet_airspace::sectors;
use unet_airspace::spec::{EdgeSpec, NetworkSpec};
use unet_airspace::text::InputError;

use super::{KeyError, NetworkSettings, Source};

pub(super) const KEY: &str = "network.terrain";
/// An extract's streets run on past the box that it was cut to, and terrain that was cut to the same box ends
/// there. So a map may lose this share of its length.
const MOST_LEFT_OUT: f64 = 0.1;
/// A map's street counts as covered if the files reach this far beyond it, where its lanes are.
const LANES_WITHIN_M: f64 = 30.0;

/// One file's path, or a list of them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Paths {
    One(String),
    Several(Vec<String>),
}

impl Paths {
    pub fn as_slice(&self) -> &[String] {
        match self {
            Self::One(path) => std::slice::from_ref(path),
            Self::Several(paths) => paths,
        }
    }

    pub(super) fn as_mut_slice(&mut self) -> &mut [String] {
        match self {
            Self::One(path) => std::slice::from_mut(path),
            Self::Several(paths) => paths,
        }
    }
}

impl JsonSchema for Paths {
    fn schema_name() -> Cow<'static, str> {
        "Paths".into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": ["string", "array"], "items": { "type": "string" } })
    }
}

/// The files that the key names, which must exist.
pub(super) fn paths(source: &Source, settings: &NetworkSettings) -> Result<Vec<PathBuf>, InputError> {
    let written = settings.terrain.as_ref().map_or(&[][..], Paths::as_slice);
    if !written.is_empty() && settings.ground.is_some() {
        let error = KeyError::new(KEY, "it cannot stand with `ground`");
        return Err(source.locate(error.hint("give the files, or the grid written out")));
    }
    written.iter().map(|path| source.path(KEY, path)).collect()
}

fn length_m(network: &NetworkSpec, edge: &EdgeSpec) -> f64 {
    let line = || network.line(edge).map(DVec3::from);
    line().zip(line().skip(1)).map(|(from, to)| from.distance(to)).sum()
}

fn total_length_m(network: &NetworkSpec) -> f64 {
    network.edges.iter().map(|edge| length_m(network, edge)).sum()
}

/// Reads the files, and stands the network on them. Gives the warnings.
pub(super) fn read(
    source: &Source,
    settings: &NetworkSettings,
    paths: &[PathBuf],
    projection: &Projection,
    network: &mut NetworkSpec,
) -> Result<Vec<String>, InputError> {
    let is_map = settings.map.is_some();
    let border_m = if is_map { LANES_WITHIN_M } else { 0.0 };
    let Elevation { terrain, gaps, mut warnings } = import::elevation(paths, network, projection, border_m)?;
    if let Some(&place) = gaps.iter().flatten().next() {
        let whole_m = total_length_m(network);
        network.keep_largest_part(&Vec::from_iter(gaps.iter().map(Option::is_none)));
        let left_out = 1.0 - total_length_m(network) / whole_m;
        let share = format!("{:.1}% of the streets", 100.0 * left_out);
        let example = format!("longitude {:.4}, latitude {:.4}", place.lon, place.lat);
        if !is_map || left_out > MOST_LEFT_OUT {
            let cause =
                format!("it does not cover the network: {share} are beyond it, or cut off, as at {example}");
            let hint = format!(
                "list a file that has heights there, such as the SRTM tile {}",
                import::srtm_tile(place)
            );
            return Err(source.locate(KeyError::new(KEY, cause).hint(hint)));
        }
        warnings.push(format!("{share} are left out: the terrain does not cover them, as at {example}"));
        if let Some(count) = settings.sectors {
            sectors::cut(network, count)
                .map_err(|error| source.locate(KeyError::new("network.sectors", error.to_string())))?;
        }
    }
    network.stand_on(terrain.into());
    Ok(warnings)
}
