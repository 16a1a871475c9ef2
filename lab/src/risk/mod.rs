//! The risk of a scenario under GPS error: how often pairs of its UAVs lose separation, and collide.
//!
//! `unet_sim::encounters` gives the expected counts for one run's traffic. Here a `survey` does that for
//! several seeds, `rate` turns the results into bounds, and `margin` searches for the least margin that meets
//! a target. `omissions` says what the figures leave out.

mod margin;
mod omissions;
mod rate;
mod survey;

use std::collections::BTreeMap;
use std::num::NonZero;

use serde::Serialize;
use unet_airspace::Graph;
pub use unet_sim::encounters::Geometry;
use unet_sim::encounters::{self, Expectation};
use unet_sim::scenario::Source;

pub use self::margin::{MarginSearch, Target, Trial};
pub use self::omissions::Omission;
pub use self::rate::Rate;
pub use self::survey::Figures;
use self::survey::{Survey, Surveyor};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::load::{self, Loaded};

/// How to assess a scenario.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// How many seeds to fly. `None` is as many as it takes for narrow bounds, within a budget.
    pub runs: Option<u32>,
    /// How many runs at once. `None` is one for each core. The result is the same.
    pub jobs: Option<NonZero<usize>>,
    pub target: Target,
}

/// `risk.json`
#[derive(Clone, Debug, Serialize)]
pub struct Risk {
    pub scenario: String,
    pub map: Option<String>,
    pub overrides: Vec<String>,
    pub seed: u64,
    pub protocol: String,
    pub release: String,
    /// The seeds flown.
    pub runs: usize,
    #[serde(flatten)]
    pub figures: Figures,
    /// Worst first.
    pub places: Vec<Place>,
    pub encounters: Vec<EncounterKind>,
    pub observed: Observed,
    pub left_out: Vec<Omission>,
    pub target: Option<MarginSearch>,
}

/// The parts of the expected losses and collisions that something has, from 0 to 1.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Shares {
    pub losses_share: f64,
    pub collisions_share: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct Place {
    /// In words.
    pub place: String,
    /// `junction` or `street`.
    pub kind: &'static str,
    /// The junction's id, or those of the street's ends.
    pub nodes: Vec<String>,
    pub x_m: f64,
    pub y_m: f64,
    #[serde(flatten)]
    pub shares: Shares,
}

#[derive(Clone, Debug, Serialize)]
pub struct EncounterKind {
    pub kind: Geometry,
    #[serde(flatten)]
    pub shares: Shares,
}

/// What happened in a plain run with the scenario's own seed.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Observed {
    pub losses: u64,
    pub collisions: u64,
    pub alarms: u64,
}

impl Place {
    fn new(graph: &Graph, place: encounters::Place, shares: Shares) -> Self {
        let (kind, place, nodes, position) = match place {
            encounters::Place::Junction(node) => {
                ("junction", graph.describe_node(node), vec![node], graph.position(node))
            }
            encounters::Place::Street(edge) => {
                let line = graph.centre_line(edge);
                let middle = line[(line.len() - 1) / 2].midpoint(line[line.len() / 2]);
                let ends = vec![graph.tail(edge), graph.head(edge)];
                ("street", graph.describe_street(edge), ends, middle)
            }
        };
        let nodes = nodes.into_iter().map(|node| graph.name(node).to_owned()).collect();
        Self { place, kind, nodes, x_m: position.x, y_m: position.y, shares }
    }
}

impl Risk {
    /// False if a target was given, and no margin meets it.
    pub fn can_meet_target(&self) -> bool {
        self.target.as_ref().is_none_or(|search| search.margin_m.is_some())
    }
}

pub fn assess(source: &Source, plan: &Plan, context: &Context) -> Result<Risk> {
    plan.target.check()?;
    if plan.runs.is_some_and(|runs| !(2..=survey::MOST_RUNS).contains(&runs)) {
        return Err(Error::new(format!("--runs: give from 2 to {}", survey::MOST_RUNS)));
    }
    let Loaded { resolved, airspace } = load::load(source, context)?;
    let setup = resolved.setup;
    if !setup.scenario.airspace.has_geometry() {
        let error = Error::new(format!("{}: it has no geometry, so separation has no meaning", setup.title));
        return Err(error.hint("set airspace.spacing=exact, or airspace.junctions to anything but unflown"));
    }
    let surveyor = Surveyor::new(source, setup.scenario.seed, plan.jobs, context);
    let plain = surveyor.fly_plainly(&setup, &airspace)?;
    let survey = surveyor.survey(None, plan.runs)?;
    let figures = survey.figures().ok_or_else(|| {
        Error::new(format!("{}: nothing flew, so there is no risk to estimate", setup.title))
            .hint("`unet run` gives each flight's reason")
    })?;
    let left_out = omissions::list(&survey, &figures, &plain);
    let target = margin::search(&surveyor, &survey, &figures, &left_out, plan.target)?;
    let observed = plain.observed();
    let plain = plain.summary;

    let place = |(place, shares)| Place::new(airspace.graph(), place, shares);
    let kinds = ranked(&survey, |expected| &expected.geometries).into_iter();
    Ok(Risk {
        scenario: plain.scenario,
        map: plain.map,
        overrides: plain.overrides,
        seed: plain.seed,
        protocol: plain.protocol,
        release: plain.release,
        runs: survey.runs.len(),
        figures,
        places: ranked(&survey, |expected| &expected.places).into_iter().map(place).collect(),
        encounters: kinds.map(|(kind, shares)| EncounterKind { kind, shares }).collect(),
        observed,
        left_out,
        target,
    })
}

/// Each key's shares over all the runs, the greatest sum of the two first.
fn ranked<K: Copy + Ord>(survey: &Survey, parts: fn(&Expectation) -> &BTreeMap<K, f64>) -> Vec<(K, Shares)> {
    let losses: f64 = survey.runs.iter().map(|run| run.losses.pairs).sum();
    let collisions: f64 = survey.runs.iter().map(|run| run.collisions.pairs).sum();
    let mut shares: BTreeMap<K, Shares> = BTreeMap::new();
    for run in &survey.runs {
        for (&key, pairs) in parts(&run.losses) {
            shares.entry(key).or_default().losses_share += pairs / losses;
        }
        for (&key, pairs) in parts(&run.collisions) {
            shares.entry(key).or_default().collisions_share += pairs / collisions;
        }
    }
    let sum = |shares: &Shares| shares.losses_share + shares.collisions_share;
    let mut ranked: Vec<_> = shares.into_iter().collect();
    ranked.sort_by(|a, b| sum(&b.1).total_cmp(&sum(&a.1)));
    ranked
}
