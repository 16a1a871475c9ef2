//! Which GPS errors most likely lie behind a large offset.
//!
//! An autopilot that keeps up is offset by its last error. One that is short of speed or acceleration needs
//! an error that lasts, and may overshoot. So the answer is learned by flying it, with the cross-entropy
//! method: runs are *tilted*, or weighted by exp(tilt × offset), ever more steeply, and each rung of this
//! ladder gives the errors to try on the next.
//!
//! A chance is handled as its *rarity*, the negative of its logarithm.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use glam::DVec3;
use unet_protocol::{Stream, stream};

use super::navigation::{Navigation, Term};

/// How many fixes before an offset the errors are looked at. Those between follow their neighbours.
const LAGS: [usize; 21] =
    [0, 1, 2, 3, 4, 6, 8, 11, 16, 22, 32, 45, 64, 90, 128, 181, 256, 362, 512, 724, 1024];
/// Each rung adds a standard deviation, so the last is beyond any chance that is told from zero.
const RUNGS: usize = 12;
const TRIALS: usize = 1500;
/// A ladder ends where a rung rests on fewer trials than this, in effect.
const LEAST_TRIALS: f64 = 40.0;

/// The responses that have been learned, for all the runs of a scenario to share.
#[derive(Default)]
pub struct Responses(Mutex<Vec<Arc<Response>>>);

impl Responses {
    pub(super) fn of(&self, navigation: Navigation) -> Arc<Response> {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(response) = known.iter().find(|response| response.navigation == navigation) {
            return response.clone();
        }
        let response = Arc::new(Response::new(navigation));
        known.push(response.clone());
        response
    }
}

pub(super) struct Response {
    navigation: Navigation,
    /// After this many fixes it no longer matters where the UAV was. It is one of `LAGS`.
    pub memory: usize,
    /// No offset is likelier than it would be if offsets were normal with this deviation.
    pub spread_m: f64,
    /// For each of `LAGS`, as an age: the fixes since the launch. A UAV starts with the whole of its error.
    ladders: [OnceLock<Ladder>; LAGS.len()],
}

impl Response {
    fn new(navigation: Navigation) -> Self {
        let mut response =
            Self { navigation, memory: memory(&navigation), spread_m: 0.0, ladders: Default::default() };
        if navigation.sigma_m > 0.0 {
            let rungs = &response.ladder(response.memory).rungs[1..];
            let spreads = rungs.iter().map(|rung| rung.offset_m / (2.0 * rung.rarity).sqrt());
            response.spread_m = spreads.fold(navigation.sigma_m, f64::max);
        }
        response
    }

    /// For the offset that follows the fix of this age.
    pub fn ladder(&self, age: usize) -> &Ladder {
        let knots = LAGS.partition_point(|&lag| lag <= age.min(self.memory));
        self.ladders[knots - 1].get_or_init(|| Ladder::learn(&self.navigation, &LAGS[..knots]))
    }

    /// Adds the terms that tilt the offset that follows the fix of this age, each times `share`.
    pub fn add_terms(&self, age: usize, tilt: f64, share: f64, terms: &mut Vec<Term>) {
        let ladder = self.ladder(age);
        let (below, above, part) = ladder.between(tilt);
        for (knot, (low, high)) in below.coefficients.iter().zip(&above.coefficients).enumerate() {
            let is_launch = knot + 1 == below.coefficients.len() && age < self.memory;
            let fix = if is_launch { 0 } else { age - LAGS[knot] };
            terms.push((fix, share * (low + (high - low) * part)));
        }
    }
}

/// The fixes that it takes two airframes with the same errors to join up, from four deviations apart.
fn memory(navigation: &Navigation) -> usize {
    let mut random = stream(0, "memory", 0);
    let mut offsets = Vec::new();
    let mut displaced = Vec::new();
    let mut forgets = |lag: usize| {
        let mut aims = vec![DVec3::ZERO; lag + 1];
        (0..32).all(|_| {
            navigation.draw(&[], DVec3::X, &mut random, &mut aims);
            navigation.fly(&aims, &mut offsets);
            navigation.fly_from(offsets[0] + DVec3::X * 4.0 * navigation.sigma_m, &aims, &mut displaced);
            offsets[lag].distance(displaced[lag]) <= 0.005 * navigation.sigma_m
        })
    };
    LAGS[1..].iter().copied().find(|&lag| forgets(lag)).unwrap_or(LAGS[LAGS.len() - 1])
}

struct Rung {
    /// For each metre of offset.
    tilt: f64,
    /// The mean offset under that tilt, and the rarity of so large a one.
    offset_m: f64,
    rarity: f64,
    /// For the aim at each lag. Tilting the aims by these is the nearest thing to tilting the offset.
    coefficients: Vec<f64>,
}

pub(super) struct Ladder {
    /// At least two, the first of which has no tilt.
    rungs: Vec<Rung>,
    /// The correlation of the offset with the one before.
    pub persistence: f64,
}

impl Ladder {
    fn learn(navigation: &Navigation, lags: &[usize]) -> Self {
        let knots = Knots::new(navigation, lags);
        let mut random = stream(0, "ladder", lags.len() as u64);
        let none = vec![0.0; lags.len()];
        let mut fit = knots.fit(0.0, &none, &mut random);
        let mut rungs = vec![Rung { tilt: 0.0, offset_m: 0.0, rarity: 0.0, coefficients: none }];
        let persistence = fit.persistence;
        while rungs.len() <= RUNGS {
            let last = &rungs[rungs.len() - 1];
            let step = 1.0 / fit.deviation_m;
            let tilt = last.tilt + step;
            // The slope of a mean against the tilt is its covariance with the offset.
            let guess = fit.means.iter().zip(&fit.covariances).map(|(mean, slope)| mean + step * slope);
            fit = knots.fit(tilt, &guess.collect::<Vec<_>>(), &mut random);
            if rungs.len() > 1 && (fit.trials < LEAST_TRIALS || fit.offset_m <= last.offset_m) {
                break;
            }
            // The slope of the rarity against the offset is the tilt.
            let rarity = last.rarity + (fit.offset_m - last.offset_m) * (last.tilt + tilt) / 2.0;
            let coefficients = knots.coefficients(&fit.means);
            rungs.push(Rung { tilt, offset_m: fit.offset_m, rarity, coefficients });
        }
        Self { rungs, persistence }
    }

    /// The rungs to interpolate between, and how far. Past the top, everything grows in proportion.
    fn between(&self, tilt: f64) -> (&Rung, &Rung, f64) {
        let (below, above) = match self.rungs[1..].iter().position(|rung| rung.tilt >= tilt) {
            Some(index) => (&self.rungs[index], &self.rungs[index + 1]),
            None => (&self.rungs[0], &self.rungs[self.rungs.len() - 1]),
        };
        (below, above, (tilt - below.tilt) / (above.tilt - below.tilt))
    }

    /// The mean offset under this tilt, and its rarity.
    pub fn offset_and_rarity(&self, tilt: f64) -> (f64, f64) {
        let (below, above, part) = self.between(tilt);
        let offset_m = below.offset_m + (above.offset_m - below.offset_m) * part;
        let from = if part > 1.0 { above } else { below };
        (offset_m, from.rarity + (offset_m - from.offset_m) * (from.tilt + tilt) / 2.0)
    }
}

/// The aims at some lags, as independent *innovations*: what each adds to the next older, in deviations.
struct Knots<'a> {
    navigation: &'a Navigation,
    lags: &'a [usize],
    /// For each lag, the share of the next older aim that it keeps, and the deviation that it adds.
    steps: Vec<(f64, f64)>,
}

/// The moments of trials that are weighted to one tilt.
struct Fit {
    /// How many equally weighted trials would tell as much.
    trials: f64,
    offset_m: f64,
    deviation_m: f64,
    persistence: f64,
    /// Each innovation's mean, and its covariance with the offset.
    means: Vec<f64>,
    covariances: Vec<f64>,
}

struct Trial {
    weight: f64,
    offset_m: f64,
    offset_before_m: f64,
    innovations: Vec<f64>,
}

impl<'a> Knots<'a> {
    fn new(navigation: &'a Navigation, lags: &'a [usize]) -> Self {
        let kept = lags.windows(2).map(|pair| libm::pow(navigation.kept, (pair[1] - pair[0]) as f64));
        let steps = kept.chain([0.0]).map(|kept| (kept, (1.0 - kept * kept).sqrt())).collect();
        Self { navigation, lags, steps }
    }

    /// Writes Σ mean × innovation as a sum of the aims.
    fn coefficients(&self, means: &[f64]) -> Vec<f64> {
        let mut from_newer = 0.0;
        let coefficient = |(mean, (kept, added)): (&f64, &(f64, f64))| {
            let own = mean / added;
            own - std::mem::replace(&mut from_newer, own * kept)
        };
        means.iter().zip(&self.steps).map(coefficient).collect()
    }

    /// Flights along x whose innovations have these means. Their weights add up to 1.
    fn trials(&self, tilt: f64, means: &[f64], random: &mut Stream) -> Vec<Trial> {
        let age = self.lags[self.lags.len() - 1];
        let terms: Vec<Term> = self.lags.iter().map(|lag| age - lag).zip(self.coefficients(means)).collect();
        let mut aims = vec![DVec3::ZERO; age + 1];
        let mut offsets = Vec::new();
        let mut trials = Vec::new();
        for _ in 0..TRIALS {
            self.navigation.draw(&terms, DVec3::X, random, &mut aims);
            self.navigation.fly(&aims, &mut offsets);
            let aim = |knot: usize| self.lags.get(knot).map_or(0.0, |lag| aims[age - lag].x);
            let steps = self.steps.iter().enumerate();
            let innovations: Vec<f64> =
                steps.map(|(knot, (kept, added))| (aim(knot) - kept * aim(knot + 1)) / added).collect();
            let pushed: f64 = innovations.iter().zip(means).map(|(value, mean)| value * mean).sum();
            let offset_m = offsets[age + 1].x;
            let weight = libm::exp(tilt * offset_m - pushed);
            trials.push(Trial { weight, offset_m, offset_before_m: offsets[age].x, innovations });
        }
        let total: f64 = trials.iter().map(|trial| trial.weight).sum();
        for trial in &mut trials {
            trial.weight /= total;
        }
        trials
    }

    fn fit(&self, tilt: f64, guess: &[f64], random: &mut Stream) -> Fit {
        let trials = self.trials(tilt, guess, random);
        let mean = |of: &dyn Fn(&Trial) -> f64| trials.iter().map(|it| it.weight * of(it)).sum::<f64>();
        let offset_m = mean(&|trial| trial.offset_m);
        let covariance = |of: &dyn Fn(&Trial) -> f64| mean(&|trial| (trial.offset_m - offset_m) * of(trial));
        let variance = covariance(&|trial| trial.offset_m);
        // The unweighted mean is known to be the guess, so only what the weights change is left to chance.
        let change = |knot: usize| -> f64 {
            trials.iter().map(|trial| (trial.weight - 1.0 / TRIALS as f64) * trial.innovations[knot]).sum()
        };
        Fit {
            trials: 1.0 / mean(&|trial| trial.weight),
            offset_m,
            deviation_m: variance.sqrt(),
            persistence: (covariance(&|trial| trial.offset_before_m) / variance).clamp(-0.5, 1.0),
            means: guess.iter().enumerate().map(|(knot, guess)| guess + change(knot)).collect(),
            covariances: (0..guess.len()).map(|knot| covariance(&|trial| trial.innovations[knot])).collect(),
        }
    }
}
