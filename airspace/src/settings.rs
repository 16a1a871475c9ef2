//! The scenario's `[airspace]` and `[landing]` tables.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How lanes and junctions are laid out, and how flights are kept apart.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct AirspaceSettings {
    /// Two UAVs closer than this have lost separation.
    pub separation_m: f64,
    /// Each UAV's allowed position error. Flights are planned `separation_m + 2 × margin_m` apart.
    pub margin_m: f64,
    /// Two UAVs closer than this have collided.
    pub collision_m: f64,
    /// The rule that keeps bookings apart.
    pub spacing: Spacing,
    /// With fixed spacing, the least time between two entries into one edge.
    pub t_min_s: f64,
    /// How UAVs pass from one lane to the next.
    pub junctions: Junctions,
    /// The lanes' height above the ground. Default: four times the planning distance.
    pub altitude_m: Option<f64>,
}

impl Default for AirspaceSettings {
    fn default() -> Self {
        Self {
            separation_m: 10.0,
            margin_m: 0.0,
            collision_m: 1.0,
            spacing: Spacing::Exact,
            t_min_s: 5.0,
            junctions: Junctions::Levels,
            altitude_m: None,
        }
    }
}

impl AirspaceSettings {
    /// The distance at which flights are planned.
    pub fn planning_m(&self) -> f64 {
        self.separation_m + 2.0 * self.margin_m
    }

    pub(crate) fn crosses_straight(&self) -> bool {
        matches!(self.junctions, Junctions::OnDemand | Junctions::Flat)
    }

    /// The paper's experiment spaces entries in time and has no geometry to keep UAVs apart in.
    pub fn has_geometry(&self) -> bool {
        (self.junctions, self.spacing) != (Junctions::Unflown, Spacing::Fixed)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Spacing {
    /// Conflict windows computed from the geometry.
    Exact,
    /// The paper's rule: entries into one edge are at least `t_min_s` apart.
    Fixed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Junctions {
    /// The paper's junction: up to the incoming edge's level, across through the centre, and down.
    Levels,
    /// The paper's experiment: UAVs fly the centre lines from node to node.
    Unflown,
    /// Straight through at the height of the lanes unless that conflicts, else on the nearest free level.
    OnDemand,
    /// As `levels`, but climbing and descending on slopes within the circle.
    Ramps,
    /// No levels: straight through, after hovering at the end of the lane until the way is free.
    Flat,
}

/// Where UAVs land in an emergency, or to swap their batteries.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct LandingSettings {
    /// The nodes that have a landing site on the ground beneath. Default: every node.
    pub sites: Vec<crate::Name>,
    /// How many UAVs a site holds at once.
    pub capacity: u32,
    /// How long a landed UAV takes up its place.
    pub dwell_s: f64,
    /// Where flights beyond their range stop for a full battery.
    pub stations: Vec<StationEntry>,
}

/// A battery-swap station.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StationEntry {
    /// The node that it lies beneath.
    pub node: crate::Name,
    /// Its capacity: how many UAVs it serves at once.
    #[serde(default = "StationEntry::usual_bays")]
    pub bays: u8,
    /// How long a UAV stands in its bay.
    #[serde(default = "StationEntry::usual_swap_s")]
    pub swap_s: f64,
}

impl StationEntry {
    fn usual_bays() -> u8 {
        4
    }

    fn usual_swap_s() -> f64 {
        60.0
    }
}

impl Default for LandingSettings {
    fn default() -> Self {
        Self { sites: Vec::new(), capacity: 16, dwell_s: 120.0, stations: Vec::new() }
    }
}
