//! The styles of run: which dimensions each has, and how often.

use super::dimensions::{
    BEYOND, CROWD, Dimension, FAULTS, FLEET, JOINERS, LAST, LONG_DEMAND, LONG_FAULTS, MARATHON,
    OVERLOAD_DEMAND, OVERLOAD_FAULTS, PATIENCE, RIVALS, RUSH, SEQUENCES, SETTINGS, STAMPEDE, STREAM, TERMS,
    TIMING, TRIPS, WIDER_SETTINGS,
};
use super::networks::{ROAD, SHAPES};
use super::variation::FEW_SECTORS;

pub(super) struct Style {
    pub name: &'static str,
    /// The share of its runs that are on a generated network, with the shapes and the longest road of those.
    pub generated: f64,
    pub shapes: &'static [&'static str],
    pub most_sectors: usize,
    /// The factor on the shares of the geometry's dimensions.
    pub geometry: f64,
    /// In order, each table with a factor on its shares. A dimension that is always on stays so.
    pub tables: &'static [(&'static [Dimension], f64)],
}

impl Style {
    /// Whether its runs are so small that any fault may last through all of one.
    pub fn is_small(&self) -> bool {
        OPENING.contains(&self)
    }
}

impl PartialEq for Style {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

/// A few flights on the scenario's network, under independent faults.
///
/// A stored exploration of release 0.1.0 names its failing run only by number, so this style must go on
/// drawing the same runs.
pub(super) const PLAIN: Style = Style {
    name: "style: plain",
    generated: 0.0,
    shapes: &[],
    most_sectors: 0,
    geometry: 1.0,
    tables: &[
        (SETTINGS, 1.0),
        (TRIPS, 1.0),
        (FLEET, 1.0),
        (JOINERS, 1.0),
        (TERMS, 1.0),
        (FAULTS, 1.0),
        (BEYOND, 1.0),
    ],
};

/// A race and nothing else. A protocol that loses it needs no fault to fail, so it comes first.
pub(super) const RACE: Style = Style {
    name: "style: race",
    geometry: 0.0,
    tables: &[(RIVALS, 1.0), (STAMPEDE, 1.0), (FAULTS, 0.0)],
    ..PLAIN
};

/// A plain run in which a dozen flights and several routers race each other.
const DENSE: Style = Style {
    name: "style: dense",
    tables: &[
        (SETTINGS, 1.0),
        (RIVALS, 1.0),
        (RUSH, 1.0),
        (FLEET, 1.0),
        (JOINERS, 1.0),
        (TERMS, 1.0),
        (FAULTS, 1.0),
        (BEYOND, 1.0),
    ],
    ..PLAIN
};

/// A few flights on any network, under faults that come in patterns.
pub(super) const SHORT: Style = Style {
    name: "style: short",
    generated: 0.75,
    shapes: &SHAPES,
    most_sectors: usize::MAX,
    geometry: 0.6,
    tables: &[
        (SETTINGS, 1.0),
        (WIDER_SETTINGS, 1.0),
        (CROWD, 1.0),
        (TRIPS, 1.0),
        (FLEET, 0.7),
        (JOINERS, 0.7),
        (TIMING, 1.0),
        (TERMS, 1.0),
        (PATIENCE, 1.0),
        (FAULTS, 0.55),
        (SEQUENCES, 1.0),
        (BEYOND, 1.0),
        (LAST, 1.0),
    ],
};

/// Hundreds of flights, so that counters wrap and tables fill.
pub(super) const LONG: Style = Style {
    name: "style: long",
    generated: 0.9,
    shapes: &SHAPES,
    most_sectors: FEW_SECTORS - 1,
    geometry: 0.3,
    tables: &[
        (SETTINGS, 0.8),
        (WIDER_SETTINGS, 0.5),
        (LONG_DEMAND, 1.0),
        (STREAM, 1.0),
        (FLEET, 0.3),
        (TERMS, 0.5),
        (FAULTS, 0.3),
        (SEQUENCES, 0.6),
        (LONG_FAULTS, 1.0),
        (BEYOND, 0.5),
        (LAST, 1.0),
    ],
};

const OVERLOAD: Style = Style {
    name: "style: overload",
    generated: 0.6,
    shapes: &SHAPES,
    most_sectors: FEW_SECTORS - 1,
    geometry: 0.0,
    tables: &[(SETTINGS, 0.8), (OVERLOAD_DEMAND, 1.0), (STREAM, 0.0), (FAULTS, 0.0), (OVERLOAD_FAULTS, 1.0)],
};

/// Thousands of flights over hours, which tell a store that grows with each from one that fills up.
pub(super) const ENDURANCE: Style = Style {
    name: "style: endurance",
    generated: 1.0,
    shapes: &[ROAD],
    most_sectors: 2,
    geometry: 0.0,
    tables: &[(MARATHON, 1.0), (FAULTS, 0.0)],
};

/// What is sampled after the race, in turn. Most bugs need a race, but a race can hide one that needs a quiet
/// sky.
pub(super) const OPENING: &[&Style] = &[&DENSE, &DENSE, &DENSE, &PLAIN];

/// What is sampled after the opening, each with its weight.
pub(super) const WIDE: &[(&Style, f64)] = &[(&PLAIN, 0.14), (&SHORT, 0.6), (&LONG, 0.2), (&OVERLOAD, 0.06)];
