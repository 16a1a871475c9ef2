//! Means and their confidence intervals.
//! All of it is computed with `libm`, so tables are the same on any machine.

use std::f64::consts::FRAC_PI_2;

/// Events are rare up to this many in all. The mean of more is about normal.
const MOST_RARE_EVENTS: f64 = 500.0;

/// The mean of a sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub mean: f64,
    /// The ends of the mean's 95% confidence interval. `None` if one value is too few for one.
    pub interval: Option<[f64; 2]>,
}

impl Estimate {
    /// With Student's interval. `None` for an empty sample.
    pub fn of(sample: &[f64]) -> Option<Self> {
        let first = *sample.first()?;
        let count = sample.len() as f64;
        // Measured from the first value, a sample of equal values has exactly that mean and no spread.
        let mean = first + sample.iter().map(|value| value - first).sum::<f64>() / count;
        let half = || t_95(sample.len() - 1) * (squares(sample, mean) / (count - 1.0) / count).sqrt();
        let interval = (sample.len() > 1).then(half).map(|half| [mean - half, mean + half]);
        Some(Self { mean, interval })
    }

    /// For an amount, such as a delay. If no value is negative, the interval stops at zero.
    pub fn of_amounts(sample: &[f64]) -> Option<Self> {
        let mut estimate = Self::of(sample)?;
        if let Some([low, _]) = &mut estimate.interval
            && sample.iter().all(|&value| value >= 0.0)
        {
            *low = low.max(0.0);
        }
        Some(estimate)
    }

    /// For counts of events. Rare ones get the exact Poisson interval. That takes them to be independent, so
    /// if they come in clusters it is widened to hold Student's.
    pub fn of_counts(sample: &[f64]) -> Option<Self> {
        let student = Self::of_amounts(sample)?;
        if !are_rare(sample) {
            return Some(student);
        }
        let exact = poisson_95(sample.iter().sum::<f64>() as u32).map(|end| end / sample.len() as f64);
        let exact = Self { interval: Some(exact), ..student };
        Some(if are_clustered(sample, student.mean) { exact.holding(student) } else { exact })
    }

    /// This less an independent `other`. Each end takes the two distances that work towards it in quadrature,
    /// which keeps the skew of both intervals.
    pub fn less(self, other: Self) -> Self {
        let mean = self.mean - other.mean;
        let interval = self.interval.zip(other.interval).map(|([low, high], [other_low, other_high])| {
            let below = libm::hypot(self.mean - low, other_high - other.mean);
            let above = libm::hypot(high - self.mean, other.mean - other_low);
            [mean - below, mean + above]
        });
        Self { mean, interval }
    }

    /// With its interval widened to hold the other's.
    pub fn holding(self, other: Self) -> Self {
        let both = self.interval.zip(other.interval);
        let widest = both.map(|(ours, theirs)| [ours[0].min(theirs[0]), ours[1].max(theirs[1])]);
        Self { interval: widest.or(self.interval).or(other.interval), ..self }
    }

    /// From the mean to the farther end of the interval.
    pub fn ci95(&self) -> Option<f64> {
        self.interval.map(|[low, high]| (self.mean - low).max(high - self.mean))
    }
}

fn squares(sample: &[f64], mean: f64) -> f64 {
    sample.iter().map(|value| (value - mean) * (value - mean)).sum()
}

pub(super) fn are_rare(counts: &[f64]) -> bool {
    counts.iter().sum::<f64>() <= MOST_RARE_EVENTS
}

/// Whether the counts vary more than Poisson counts do 19 times in 20. For those, the squares over the mean
/// follow χ², whose quantile here is Wilson and Hilferty's. One event alone is no cluster.
fn are_clustered(counts: &[f64], mean: f64) -> bool {
    let freedom = counts.len() as f64 - 1.0;
    let variance = 2.0 / (9.0 * freedom);
    let root = 1.0 - variance + 1.645 * variance.sqrt();
    freedom > 0.0 && squares(counts, mean) > mean * freedom * root * root * root
}

/// Garwood's interval for the mean of a Poisson count: at each end, a count as extreme as this one has a
/// chance of 2.5%. The count must be rare, or the series underflows.
pub(crate) fn poisson_95(count: u32) -> [f64; 2] {
    let chance_of_at_most = |most: u32, mean: f64| {
        let mut term = libm::exp(-mean);
        let mut sum = term;
        for events in 1..=most {
            term *= mean / f64::from(events);
            sum += term;
        }
        sum
    };
    let beyond = f64::from(count) * 1.25 + 10.0;
    let mean_where = |most, chance| bisect(beyond, |mean| chance_of_at_most(most, mean) > chance);
    [count.checked_sub(1).map_or(0.0, |fewer| mean_where(fewer, 0.975)), mean_where(count, 0.025)]
}

/// The point between 0 and `high` at which `is_short` stops holding.
fn bisect(mut high: f64, is_short: impl Fn(f64) -> bool) -> f64 {
    let mut low = 0.0;
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        if is_short(middle) {
            low = middle;
        } else {
            high = middle;
        }
    }
    low
}

/// The t that |T| stays below with probability 0.95.
fn t_95(freedom: usize) -> f64 {
    let nu = freedom as f64;
    if freedom > 1000 {
        // The expansion about the normal quantile, which is good to 1e-8 here.
        let z = 1.959_963_984_540_054;
        let zz = z * z;
        return z + z * (zz + 1.0) / (4.0 * nu) + z * ((5.0 * zz + 16.0) * zz + 3.0) / (96.0 * nu * nu);
    }
    nu.sqrt() * libm::tan(bisect(FRAC_PI_2, |theta| within(theta, freedom) < 0.95))
}

/// P(|T| < √ν tan θ). With that substitution the density is proportional to cos^(ν−1) θ, and integrating by
/// parts lowers the power by two at a time, which leaves a finite series.
fn within(theta: f64, freedom: usize) -> f64 {
    let sin = libm::sin(theta);
    let cos = libm::cos(theta);
    let odd = freedom % 2;
    let mut term = if odd == 1 { cos } else { 1.0 };
    let mut series = 0.0;
    for power in (odd..freedom - 1).step_by(2) {
        series += term;
        term *= cos * cos * (power + 1) as f64 / (power + 2) as f64;
    }
    if odd == 1 { (theta + sin * series) / FRAC_PI_2 } else { sin * series }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_are_those_of_the_published_tables() {
        let tables = [
            (1, 12.7062),
            (2, 4.3027),
            (3, 3.1824),
            (6, 2.4469),
            (29, 2.0452),
            (1000, 1.9623),
            (1_000_000, 1.9600),
        ];
        for (freedom, t) in tables {
            assert!((t_95(freedom) - t).abs() < 5e-5, "{freedom}: {}", t_95(freedom));
        }
        assert!((0.0..3e-6).contains(&(t_95(1000) - t_95(1001))));
    }

    #[test]
    fn an_interval_needs_two_values() {
        assert_eq!(Estimate::of(&[]), None);
        assert_eq!(Estimate::of(&[4.0]), Some(Estimate { mean: 4.0, interval: None }));
        assert_eq!(Estimate::of(&[0.1; 3]), Some(Estimate { mean: 0.1, interval: Some([0.1; 2]) }));
        let estimate = Estimate::of(&[1.0, 2.0, 3.0]).unwrap();
        assert!(estimate.mean == 2.0 && (estimate.ci95().unwrap() - 4.3027 / 3f64.sqrt()).abs() < 1e-4);
    }

    #[test]
    fn poisson_intervals_are_those_of_the_chi_squared_quantiles() {
        for (count, low, high) in
            [(0, 0.0, 3.6889), (1, 0.0253, 5.5716), (10, 4.7954, 18.3904), (500, 457.1286, 545.8)]
        {
            let ends = poisson_95(count);
            assert!((ends[0] - low).abs() < 1e-3 && (ends[1] / high - 1.0).abs() < 1e-4, "{ends:?}");
        }
    }

    #[test]
    fn rare_counts_get_the_exact_interval_unless_they_cluster() {
        let ends = |sample: &[f64]| Estimate::of_counts(sample).unwrap().interval.unwrap();
        assert_eq!(ends(&[0.0]), poisson_95(0));
        assert_eq!(ends(&[0.0, 1.0, 0.0, 0.0]), poisson_95(1).map(|end| end / 4.0));
        let [low, high] = ends(&[0.0, 40.0, 0.0, 0.0]);
        assert!(low == 0.0 && high > 41.0, "{low} {high}");
        assert_eq!(ends(&[1000.0; 3]), [1000.0; 2]);
    }

    #[test]
    fn only_a_difference_reaches_below_zero() {
        assert_eq!(Estimate::of_amounts(&[0.0, 0.0, 9.0]).unwrap().interval.unwrap()[0], 0.0);
        let none = Estimate::of_counts(&[0.0]).unwrap();
        assert_eq!(none.less(none).interval, Some([-poisson_95(0)[1], poisson_95(0)[1]]));
    }
}
