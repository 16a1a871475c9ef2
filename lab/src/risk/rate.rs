//! From the expected counts of several runs to a rate with 95% bounds.

use serde::Serialize;
use unet_sim::encounters::{Expectation, FLOOR};

use crate::sweep::statistics::{Estimate, poisson_95};

/// With fewer hits than this in effect, the spread between the runs is not to be trusted alone.
const FEW_HITS: f64 = 100.0;

/// What the seeds that were not flown may hold.
#[derive(Clone, Copy)]
pub(super) enum Unseen {
    /// Nothing takes a UAV off its plan.
    Impossible,
    /// An encounter with this chance of the hazard.
    Chance(f64),
}

/// Pairs of flights, with 95% bounds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Rate {
    pub per_run: f64,
    pub per_run_low: f64,
    pub per_run_high: f64,
    pub per_flight_hour: f64,
    pub per_flight_hour_low: f64,
    pub per_flight_hour_high: f64,
    /// There is no estimate, and the upper bound stands in its place.
    pub upper_bound_only: bool,
}

impl Rate {
    /// `flight_hours` are those of one run.
    pub(super) fn of(runs: &[&Expectation], unseen: Unseen, flight_hours: f64) -> Self {
        let count = runs.len() as f64;
        let pairs: Vec<f64> = runs.iter().map(|run| run.pairs).collect();
        let estimate = Estimate::of(&pairs).expect("a survey has runs");
        let (least, beyond) = match unseen {
            Unseen::Impossible => (0.0, 0.0),
            // What no run had may still come this often.
            Unseen::Chance(chance) => (FLOOR, chance * poisson_95(0)[1] / count),
        };
        let [low, high] = match estimate.mean > 0.0 {
            true => bounds(estimate, runs),
            false => [0.0, runs.iter().map(|run| run.bound).sum::<f64>() / count],
        };
        let high = (high + beyond).max(least);
        let (per_run, low) = if estimate.mean > least { (estimate.mean, low) } else { (high, 0.0) };
        Self {
            per_run,
            per_run_low: low,
            per_run_high: high,
            per_flight_hour: per_run / flight_hours,
            per_flight_hour_low: low / flight_hours,
            per_flight_hour_high: high / flight_hours,
            upper_bound_only: estimate.mean <= least && high > 0.0,
        }
    }

    /// The estimate for a flight hour, and its lower and upper bounds.
    pub fn hourly(&self) -> [f64; 3] {
        [self.per_flight_hour, self.per_flight_hour_low, self.per_flight_hour_high]
    }

    /// The same for a run.
    pub fn each_run(&self) -> [f64; 3] {
        [self.per_run, self.per_run_low, self.per_run_high]
    }

    /// Whether more runs might give an estimate where there is only a bound.
    pub(super) fn lacks_samples(&self) -> bool {
        self.upper_bound_only && self.per_run > FLOOR
    }
}

/// Student's interval for the logarithm of the mean, which stays above zero and leans the way that the runs
/// do. If it rests on few hits, it is at least as wide as that of a Poisson count of as many.
fn bounds(estimate: Estimate, runs: &[&Expectation]) -> [f64; 2] {
    let mean = estimate.mean;
    let factor = libm::exp(estimate.ci95().expect("a survey has two runs or more") / mean);
    let mut factors = [1.0 / factor, factor];
    let total = mean * runs.len() as f64;
    let hits = (total * total / runs.iter().map(|run| run.squares).sum::<f64>()).round().max(1.0);
    if hits < FEW_HITS {
        let [low, high] = poisson_95(hits as u32);
        factors = [factors[0].min(low / hits), factors[1].max(high / hits)];
    }
    factors.map(|factor| mean * factor)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each run's count comes from this many equal hits.
    fn rate(pairs: &[f64], hits: f64, bound: f64, unseen: Unseen) -> Rate {
        let run =
            |&pairs: &f64| Expectation { pairs, squares: pairs * pairs / hits, bound, ..Default::default() };
        let runs: Vec<_> = pairs.iter().map(run).collect();
        Rate::of(&runs.iter().collect::<Vec<_>>(), unseen, 2.0)
    }

    #[test]
    fn a_lack_of_samples_never_reads_as_zero() {
        let unsampled = rate(&[0.0; 8], 1.0, 0.25, Unseen::Chance(0.0));
        assert!(unsampled.upper_bound_only && unsampled.lacks_samples());
        assert_eq!([unsampled.per_run_low, unsampled.per_run, unsampled.per_flight_hour], [0.0, 0.25, 0.125]);
        assert_eq!(rate(&[0.0; 8], 1.0, 0.0, Unseen::Chance(0.0)).per_run, FLOOR);
        assert_eq!(rate(&[0.0; 8], 1.0, 0.0, Unseen::Chance(1.0)).per_run, poisson_95(0)[1] / 8.0);
        assert_eq!(rate(&[0.0; 8], 1.0, 0.0, Unseen::Impossible).per_run_high, 0.0);
    }

    #[test]
    fn runs_that_agree_by_chance_on_a_few_hits_get_wide_bounds() {
        let few = rate(&[1e-6; 2], 1.0, 1.0, Unseen::Chance(0.0));
        assert!(few.per_run_low < 2e-7 && few.per_run_high > 3e-6, "{few:?}");
        let many = rate(&[1e-6, 1.01e-6, 0.99e-6], 1e4, 1.0, Unseen::Chance(0.0));
        assert!((many.per_run_high / 1.025e-6 - 1.0).abs() < 1e-3, "{many:?}");
    }
}
