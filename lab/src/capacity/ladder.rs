//! The rates that are tried, and the search among them for the last that is sustained.

use std::ops::RangeInclusive;

use crate::error::Result;

/// So each rate is 9% above the last.
pub(super) const RUNGS_PER_DOUBLING: i32 = 8;

/// Rung 0 is one request a second. Three digits are enough to type a rate again.
pub(super) fn rate_per_s(rung: i32) -> f64 {
    let exact = libm::exp2(f64::from(rung) / f64::from(RUNGS_PER_DOUBLING));
    format!("{exact:.2e}").parse().expect("a number reads back")
}

pub(super) fn nearest_rung(rate_per_s: f64) -> i32 {
    (libm::log2(rate_per_s) * f64::from(RUNGS_PER_DOUBLING)).round() as i32
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Limit {
    /// This rung is sustained, and the next is not.
    After(i32),
    BelowAll,
    AboveAll,
}

/// Strides from `start` until the answer changes, and then bisects. A run far above the limit is slow, so
/// no stride upwards more than doubles the rate.
pub(super) fn find_limit(
    rungs: RangeInclusive<i32>,
    start: i32,
    first_stride: i32,
    mut is_sustained: impl FnMut(i32) -> Result<bool>,
) -> Result<Limit> {
    let (lowest, highest) = rungs.into_inner();
    let mut good = None;
    let mut bad = None;
    let mut rung = start.clamp(lowest, highest);
    let mut stride = first_stride;
    loop {
        if is_sustained(rung)? {
            good = Some(rung);
        } else {
            bad = Some(rung);
        }
        rung = match (good, bad) {
            (Some(good), Some(bad)) if good + 1 == bad => return Ok(Limit::After(good)),
            (Some(good), Some(bad)) => good + (bad - good) / 2,
            (Some(_), None) if rung == highest => return Ok(Limit::AboveAll),
            (Some(_), None) => (rung + stride.min(RUNGS_PER_DOUBLING)).min(highest),
            (None, _) if rung == lowest => return Ok(Limit::BelowAll),
            (None, _) => (rung - stride).max(lowest),
        };
        stride = stride.saturating_mul(2);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_is_found_from_anywhere_and_no_rate_is_over_twice_one_that_passed() {
        for (limit, start, stride) in
            [(6, 0, 8), (6, 6, 1), (-37, 5, 8), (30, -2, 1), (-80, 0, 8), (79, 0, 1)]
        {
            let mut tried = Vec::new();
            let found = find_limit(-80..=80, start, stride, |rung| {
                tried.push(rung);
                Ok(rung <= limit)
            });
            assert_eq!(found.unwrap(), Limit::After(limit));
            assert!(tried.iter().all(|&rung| rung <= start.max(limit + RUNGS_PER_DOUBLING)), "{tried:?}");
        }
        assert_eq!(find_limit(-9..=9, 0, 8, |_| Ok(true)).unwrap(), Limit::AboveAll);
        assert_eq!(find_limit(-9..=9, 0, 8, |_| Ok(false)).unwrap(), Limit::BelowAll);
    }

    #[test]
    fn rates_have_three_digits() {
        assert_eq!([-80, 0, 7, 8].map(rate_per_s), [0.000977, 1.0, 1.83, 2.0]);
        assert_eq!(nearest_rung(1.81), 7);
    }
}
