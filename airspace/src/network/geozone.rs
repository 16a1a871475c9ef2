//! A geozone as plain data: a volume in which flight is forbidden, always or at times.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use unet_protocol::Time;

/// A volume that no UAV may enter while it is in force: a polygon or a circle, between two heights.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Geozone {
    /// What refusals and violations call it.
    pub name: String,
    /// A polygon's corners, each `[x, y]`.
    pub outline_m: Vec<[f64; 2]>,
    /// The polygons that are cut out of it.
    pub holes_m: Vec<Vec<[f64; 2]>>,
    /// Or a circle's centre.
    pub centre_m: Option<[f64; 2]>,
    /// The circle's radius.
    pub radius_m: Option<f64>,
    /// The height of its floor. Default: it reaches the ground.
    pub lower_m: Option<f64>,
    /// What `lower_m` is measured from.
    pub lower_above: Datum,
    /// The height of its top. Default: it has none.
    pub upper_m: Option<f64>,
    /// What `upper_m` is measured from.
    pub upper_above: Datum,
    /// When it is in force. Default: always.
    pub spells: Vec<Spell>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Datum {
    /// The ground beneath the UAV.
    #[default]
    Ground,
    /// Sea level, which is z = 0.
    Sea,
}

/// A time during which a zone is in force.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Spell {
    /// When every UAV must be out.
    pub from_s: f64,
    /// When a UAV may enter again. Default: never.
    pub until_s: Option<f64>,
}

impl Geozone {
    /// Its centre and radius, unless it is a polygon.
    pub fn circle(&self) -> Option<([f64; 2], f64)> {
        self.centre_m.zip(self.radius_m)
    }

    /// A polygon's outline, then its holes.
    pub fn rings(&self) -> impl Iterator<Item = &[[f64; 2]]> {
        [&self.outline_m].into_iter().chain(&self.holes_m).map(Vec::as_slice)
    }

    /// The start and the end of each time that it is in force.
    pub fn in_force(&self) -> Vec<(Time, Time)> {
        if self.spells.is_empty() {
            return vec![(Time::DAWN, Time::NEVER)];
        }
        let times = |spell: &Spell| {
            let from = if spell.from_s > 0.0 { Time::from_secs(spell.from_s) } else { Time::DAWN };
            (from, spell.until_s.map_or(Time::NEVER, Time::from_secs))
        };
        self.spells.iter().map(times).collect()
    }
}
