//! The scenario's `[airspace]` and `[landing]` tables.
//!
//! The keys' doc comments are their descriptions in the schema. A long one is a `#[doc]` string, since a
//! second line of comment would put a line break there.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::name::Name;

/// How lanes and junctions are laid out, and how flights are kept apart.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct AirspaceSettings {
    /// Two UAVs closer than this have lost separation.
    pub separation_m: f64,
    #[doc = "Two UAVs that differ in height by this much keep their separation, and `separation_m` is \
             measured sideways: the protected volume is a cylinder. Default: it is a sphere."]
    pub vertical_separation_m: Option<f64>,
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
    #[doc = "The lanes' height above the ground. Default: four times the planning distance, or less to \
             leave room under `max_height_m`."]
    pub altitude_m: Option<f64>,
    /// Whether a junction's levels lie below the lanes as well as above, where there is room.
    pub levels_below: bool,
    #[doc = "The track across a junction. Default: straight if junctions are on-demand or flat, \
             else through the centre."]
    pub crossing: Option<Crossing>,
    /// UAVs change level on slopes of this angle. Default: 30 if junctions are ramps, else vertically.
    pub ramp_deg: Option<f64>,
    /// How the two directions share a street, unless its edges say otherwise.
    pub lanes: Lanes,
    /// Whether flights take off from the ground and land on it, instead of starting and ending in a lane.
    pub pads: bool,
    /// A UAV closer than this to an obstacle is too close. Flights are planned `margin_m` farther off.
    pub clearance_m: f64,
    #[doc = "The most above the ground that a lane is raised to clear obstacles. Default: \
             `max_height_m`; without that 120, or three altitudes if more."]
    pub ceiling_m: Option<f64>,
    /// No UAV may fly higher above the ground. Everything is planned `margin_m` lower. Default: no limit.
    pub max_height_m: Option<f64>,
}

/// Under a height limit, levels close up to this many vertical planning distances. The tenth to spare keeps
/// a UAV that rounds a corner clear of the next level.
const LEAST_LEVEL_GAP: f64 = 1.1;
/// The levels above the lanes at a crossroads: three to cross on, and two to hold on.
const CROSSROADS_LEVELS: f64 = 5.0;

impl Default for AirspaceSettings {
    fn default() -> Self {
        Self {
            separation_m: 10.0,
            vertical_separation_m: None,
            margin_m: 0.0,
            collision_m: 1.0,
            spacing: Spacing::Exact,
            t_min_s: 5.0,
            junctions: Junctions::Levels,
            altitude_m: None,
            levels_below: false,
            crossing: None,
            ramp_deg: None,
            lanes: Lanes::SideBySide,
            pads: false,
            clearance_m: 5.0,
            ceiling_m: None,
            max_height_m: None,
        }
    }
}

impl AirspaceSettings {
    /// The distance at which flights are planned.
    pub fn planning_m(&self) -> f64 {
        self.separation_m + 2.0 * self.margin_m
    }

    /// The same, for one UAV straight above another.
    pub fn vertical_planning_m(&self) -> f64 {
        self.vertical_separation_m.unwrap_or(self.separation_m) + 2.0 * self.margin_m
    }

    /// The separation, to follow "closer than".
    pub fn separation_in_words(&self) -> String {
        match self.vertical_separation_m {
            Some(vertical_m) => {
                format!("{} m sideways and {vertical_m} m in height at once", self.separation_m)
            }
            None => format!("{} m", self.separation_m),
        }
    }

    /// The greatest height above the ground that is planned, if there is a limit.
    pub fn top_m(&self) -> Option<f64> {
        self.max_height_m.map(|limit_m| limit_m - self.margin_m)
    }

    /// The least height above the ground that is planned, but for the ways up from it and down to it.
    /// Low lanes give up some of the clearance, so that escapes can still lead beneath them.
    pub fn bottom_m(&self) -> f64 {
        (self.clearance_m + self.margin_m).min(self.altitude_m() / 2.0).max(self.margin_m)
    }

    /// The lanes' height above the ground, where no obstacle raises them.
    pub fn altitude_m(&self) -> f64 {
        self.altitude_m.unwrap_or_else(|| {
            let usual_m = 4.0 * self.planning_m();
            let Some(top_m) = self.top_m() else { return usual_m };
            // Lanes come down to make room for the levels, but keep a level for escapes beneath them.
            let gap_m = LEAST_LEVEL_GAP * self.vertical_planning_m();
            (top_m - CROSSROADS_LEVELS * gap_m).max(2.0 * gap_m).min(usual_m).min(top_m)
        })
    }

    pub fn ceiling_m(&self) -> f64 {
        self.ceiling_m.or(self.max_height_m).unwrap_or((3.0 * self.altitude_m()).max(120.0))
    }

    /// Levels are two planning distances apart, which is the paper's d_min. Exact spacing does not rely on
    /// that, so under a limit they close up until a crossroads has all of its own.
    pub(crate) fn level_gap_m(&self) -> f64 {
        let usual_m = 2.0 * self.vertical_planning_m();
        match self.top_m() {
            Some(top_m) if self.spacing == Spacing::Exact => {
                let fitting_m = (top_m - self.altitude_m()) / CROSSROADS_LEVELS;
                fitting_m.max(LEAST_LEVEL_GAP * self.vertical_planning_m()).min(usual_m)
            }
            _ => usual_m,
        }
    }

    /// How far beneath the lanes a UAV flies to ground that is not straight below it.
    pub(crate) fn escape_drop_m(&self) -> f64 {
        self.level_gap_m().min(self.altitude_m() / 2.0)
    }

    /// How far from its lines a UAV may be when it rounds a corner. Opposite lanes are √2 planning distances
    /// apart, so two UAVs can cut towards each other and still pass.
    pub(crate) fn corner_cut_m(&self) -> f64 {
        0.15 * self.planning_m()
    }

    pub fn crosses_straight(&self) -> bool {
        let usually = matches!(self.junctions, Junctions::OnDemand | Junctions::Flat);
        self.crossing.map_or(usually, |crossing| crossing == Crossing::Straight)
    }

    /// The ground that a ramp covers for each metre of height.
    /// `None` where UAVs change level vertically, or never.
    pub(crate) fn ramp_run(&self) -> Option<f64> {
        let degrees = match self.junctions {
            Junctions::Unflown | Junctions::Flat => None,
            Junctions::Ramps => self.ramp_deg.or(Some(30.0)),
            Junctions::Levels | Junctions::OnDemand => self.ramp_deg,
        };
        degrees.map(|degrees| 1.0 / libm::tan(degrees.to_radians()))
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Crossing {
    /// From the port to the node and on to the next port, as in the paper.
    Centre,
    /// Straight from port to port.
    Straight,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Lanes {
    /// Each direction keeps to the right of the centre line.
    SideBySide,
    /// Both directions take turns on the centre line.
    Single,
    /// Both follow the centre line, one a level above the other.
    Stacked,
}

/// Where UAVs land in an emergency, or to swap their batteries.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct LandingSettings {
    /// The nodes that have a landing site on the ground beneath. Default: every node.
    pub sites: Vec<Name>,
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
    pub node: Name,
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
