//! The least margin that meets a target.

use std::collections::BTreeMap;
use std::f64::consts::SQRT_2;

use serde::Serialize;

use super::omissions::{self, Omission};
use super::rate::Rate;
use super::survey::{Figures, Survey, Surveyor};
use crate::error::{Error, ErrorKind, Result};
use crate::text::counted;

/// Margins are whole numbers of steps.
const STEPS_PER_M: f64 = 10.0;
/// Past a margin of this many deviations, GPS noise adds no risk that can be told from zero.
const MOST_SIGMAS: f64 = 12.0;
/// After this many guesses from the normal tail, it halves what is left instead.
const GUESSES: usize = 5;
const LOWEST_TARGET: f64 = 1e-20;

const ONLY_COUNTED: &str = "What faults and gusts do is only counted, so no bound is lower than the hours \
                            flown can show. Leave them out to find the margin for GPS error alone.";
const SHORTER_TRIPS: &str = "Without pads, a larger margin shortens each trip at both ends. So the change in \
                             the time to arrival is not all of its cost: set airspace.pads.";

/// The most pairs for each flight hour. A margin meets it if the upper 95% bounds do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Target {
    pub losses: Option<f64>,
    pub collisions: Option<f64>,
}

impl Target {
    pub(super) fn check(self) -> Result<()> {
        for (name, rate) in [("losses", self.losses), ("collisions", self.collisions)] {
            if rate.is_some_and(|rate| !(rate.is_finite() && rate >= LOWEST_TARGET)) {
                let cause = format!("give a rate for each flight hour of {LOWEST_TARGET:e} or more");
                return Err(Error::new(format!("--target-{name}: {cause}")).hint("write it as 1e-7"));
            }
        }
        Ok(())
    }

    pub fn is_met_by(self, figures: &Figures) -> bool {
        self.losses.is_none_or(|most| figures.losses.per_flight_hour_high <= most)
            && self.collisions.is_none_or(|most| figures.collisions.per_flight_hour_high <= most)
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Trial {
    pub meets: bool,
    #[serde(flatten)]
    pub figures: Figures,
}

#[derive(Clone, Debug, Serialize)]
pub struct MarginSearch {
    #[serde(flatten)]
    pub target: Target,
    /// It meets the target, and a tenth of a metre less does not. `None` if none does.
    pub margin_m: Option<f64>,
    /// With that margin, less with the scenario's own, on the same seeds.
    pub added_delay_s: Option<f64>,
    pub added_time_to_arrival_s: Option<f64>,
    /// What else to know of that margin, or why there is none.
    pub remarks: Vec<String>,
    /// In order of margin, the scenario's own among them.
    pub trials: Vec<Trial>,
}

/// The steps that the least margin may still be, and what is known of the others.
struct Bracket {
    /// All below this fail.
    low: u32,
    /// This one meets the target, cannot be flown, or is too large to help.
    high: u32,
    /// The least margin that is known to meet it.
    best: Option<Figures>,
    /// Why `high` cannot be flown.
    obstacle: Option<String>,
}

/// `None` if there is no target. The search takes the risk to fall as the margin grows.
pub(super) fn search(
    surveyor: &Surveyor<'_>,
    survey: &Survey,
    own: &Figures,
    left_out: &[Omission],
    target: Target,
) -> Result<Option<MarginSearch>> {
    if target == Target::default() {
        return Ok(None);
    }
    let sigma_m = omissions::worst_sigma_m(&survey.scenario);
    let is_disturbed = omissions::is_disturbed(&survey.scenario);
    if sigma_m == 0.0 && !is_disturbed {
        return Err(Error::new("with perfect GPS, any margin meets any target").hint("set gps.sigma_m"));
    }
    let most_m = own.margin_m.max(MOST_SIGMAS * sigma_m);
    let mut bracket =
        Bracket { low: 0, high: (most_m * STEPS_PER_M).ceil() as u32 + 1, best: None, obstacle: None };
    let mut trials = BTreeMap::new();
    let mut latest = own.clone();
    let mut best_survey = None;
    bracket.narrow(own, target);
    while bracket.low < bracket.high {
        let wanted = match trials.len() < GUESSES && bracket.obstacle.is_none() {
            true => (guess_m(survey, &latest, target) * STEPS_PER_M).ceil() as u32,
            false => bracket.low.midpoint(bracket.high),
        };
        let step = wanted.clamp(bracket.low, bracket.high - 1);
        let margin_m = f64::from(step) / STEPS_PER_M;
        match fly(surveyor, margin_m, survey)? {
            Ok((figures, flown)) => {
                bracket.narrow(&figures, target);
                if target.is_met_by(&figures) {
                    best_survey = Some(flown);
                }
                trials.insert(step, figures.clone());
                latest = figures;
            }
            // Too little margin can be why, as when an sNet admits only UAVs whose GPS is within it.
            Err(_) if margin_m < own.margin_m => bracket.low = step + 1,
            Err(cause) => {
                bracket.high = step;
                bracket.obstacle = Some(format!("A margin of {margin_m} m cannot be flown: {cause}."));
            }
        }
    }
    let flown = trials.into_values().chain([own.clone()]);
    let mut trials: Vec<_> =
        flown.map(|figures| Trial { meets: target.is_met_by(&figures), figures }).collect();
    trials.sort_by(|a, b| a.figures.margin_m.total_cmp(&b.figures.margin_m));
    let best = bracket.best;
    let remarks = match (&best, best_survey) {
        (Some(figures), Some(flown)) => remarks(surveyor, &flown, figures, survey, left_out)?,
        (Some(_), None) => Vec::new(),
        (None, _) => bracket.obstacle.into_iter().chain(is_disturbed.then(|| ONLY_COUNTED.into())).collect(),
    };
    let arrivals = best.as_ref().and_then(|best| best.mean_time_to_arrival_s).zip(own.mean_time_to_arrival_s);
    Ok(Some(MarginSearch {
        target,
        margin_m: best.as_ref().map(|best| best.margin_m),
        added_delay_s: best.as_ref().map(|best| best.mean_delay_s - own.mean_delay_s),
        added_time_to_arrival_s: arrivals.map(|(best_s, own_s)| best_s - own_s),
        remarks,
        trials,
    }))
}

impl Bracket {
    /// The scenario's own margin may lie between two steps.
    fn narrow(&mut self, figures: &Figures, target: Target) {
        let steps = figures.margin_m * STEPS_PER_M;
        if target.is_met_by(figures) {
            self.high = (steps - 1e-6).ceil() as u32;
            self.best = Some(figures.clone());
        } else {
            self.low = (steps + 1e-6).floor() as u32 + 1;
        }
    }
}

/// A margin's figures and the runs behind them, or why it cannot be flown.
type Flown = Result<(Figures, Survey), String>;

fn fly(surveyor: &Surveyor<'_>, margin_m: f64, own: &Survey) -> Result<Flown> {
    match surveyor.load(Some(margin_m), 0) {
        Err(error) if error.kind == ErrorKind::Failed => return Ok(Err(error.message)),
        loaded => loaded?,
    };
    let survey = surveyor.survey(Some(margin_m), Some(own.runs.len() as u32))?;
    let Some(figures) = survey.figures() else { return Ok(Err("nothing flew".into())) };
    Ok(Ok((figures, survey)))
}

/// What is left out with the least margin, and is not said of the scenario's own already. The sNets'
/// tolerance follows the margin, so a smaller one may bring alarms.
fn remarks(
    surveyor: &Surveyor<'_>,
    least: &Survey,
    figures: &Figures,
    own: &Survey,
    said: &[Omission],
) -> Result<Vec<String>> {
    let mut remarks = Vec::new();
    let lost = least.runs[0].summary.unflown_edges.saturating_sub(own.runs[0].summary.unflown_edges);
    if lost > 0 {
        remarks.push(format!("That margin leaves no room for {}.", counted(lost, "more edge")));
    }
    let flattened = |survey: &Survey| {
        let lost = survey.runs[0].summary.lost_levels;
        lost.no_circle + lost.no_headroom
    };
    let lost = flattened(least).saturating_sub(flattened(own));
    if lost > 0 {
        remarks.push(format!("That margin takes levels from {}.", counted(lost, "more junction")));
    }
    if !own.scenario.airspace.pads && figures.margin_m > own.scenario.airspace.margin_m {
        remarks.push(SHORTER_TRIPS.into());
    }
    let (setup, air) = surveyor.load(Some(figures.margin_m), 0)?;
    let plain = surveyor.fly_plainly(&setup, &air)?;
    for omission in omissions::list(least, figures, &plain) {
        if said.iter().all(|known| known.text != omission.text) {
            remarks.push(format!("With that margin: {}", omission.text));
        }
    }
    Ok(remarks)
}

/// The margin at which the target would just be met, if the risk fell as exp(−z²/2) with the z deviations
/// that two UAVs at the planning distance have to spare. A metre of margin gives them two.
fn guess_m(survey: &Survey, from: &Figures, target: Target) -> f64 {
    let airspace = &survey.scenario.airspace;
    let spread_m = SQRT_2 * omissions::worst_sigma_m(&survey.scenario);
    let guess = |most: Option<f64>, rate: &Rate, spare_without_margin_m: f64| {
        // A rate that is too low to estimate says nothing of the slope. With no room to spare, it is about 1.
        let (spare_m, known) = match rate.upper_bound_only {
            true => (0.0, 1.0),
            false => (spare_without_margin_m + 2.0 * from.margin_m, rate.per_flight_hour_high),
        };
        let needed_m2 = spare_m * spare_m + 2.0 * spread_m * spread_m * libm::log(known / most?);
        Some((needed_m2.max(0.0).sqrt() - spare_without_margin_m) / 2.0)
    };
    let least_m = airspace.vertical_separation_m.unwrap_or(f64::INFINITY).min(airspace.separation_m);
    let between_m = (least_m - airspace.collision_m).max(0.0);
    let losses = guess(target.losses, &from.losses, 0.0);
    let collisions = guess(target.collisions, &from.collisions, between_m);
    losses.into_iter().chain(collisions).fold(0.0, f64::max)
}
