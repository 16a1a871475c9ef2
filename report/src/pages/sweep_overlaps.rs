//! Keeping series visible where they coincide, as protocols that fly the same plans do.

use super::chart::Points;

pub const REMARK: &str = " Where series coincide, their marks stand side by side and their line is striped.";

/// Shares of the plot's height and width: within this, one mark or line hides another.
const MARK_HEIGHT: f64 = 0.025;
const LINE_HEIGHT: f64 = 0.008;
const MARK_WIDTH: f64 = 0.022;
/// The length of a stripe, as a share of the width.
const STRIPE: f64 = 0.02;

pub struct Overlaps {
    /// Each series' means, in order of their places.
    series: Vec<Points>,
    width: f64,
    height: f64,
}

impl Overlaps {
    pub fn new(series: Vec<Points>, height: f64) -> Self {
        let places = || series.iter().flatten().map(|mean| mean.0);
        let width = places().fold(f64::MIN, f64::max) - places().fold(f64::MAX, f64::min);
        Self { series, width, height }
    }

    pub fn exist(&self) -> bool {
        let is_moved = |(nth, means): (usize, &Points)| means.iter().any(|at| self.aside(nth, at.0) != 0.0);
        self.series.iter().enumerate().any(is_moved)
    }

    fn mean(&self, nth: usize, place: f64) -> Option<f64> {
        let means = &self.series[nth];
        means.binary_search_by(|mean| mean.0.total_cmp(&place)).ok().map(|index| means[index].1)
    }

    /// The nth series' rank among those that are this near it at all of these places, and their number.
    fn rank(&self, nth: usize, places: &[f64], share: f64) -> (usize, usize) {
        let is_near = |other: usize, place: f64| {
            let means = self.mean(nth, place).zip(self.mean(other, place));
            means.is_some_and(|(ours, theirs)| (ours - theirs).abs() <= share * self.height)
        };
        let near = (0..self.series.len()).filter(|&other| places.iter().all(|&place| is_near(other, place)));
        (near.clone().filter(|&other| other < nth).count(), near.count().max(1))
    }

    /// How far from its place the nth series' mark stands.
    pub fn aside(&self, nth: usize, place: f64) -> f64 {
        let (rank, count) = self.rank(nth, &[place], MARK_HEIGHT);
        (rank as f64 - (count - 1) as f64 / 2.0) * MARK_WIDTH * self.width
    }

    /// The nth series' line, in pieces. Series that coincide take turns along it.
    pub fn lines(&self, nth: usize) -> Vec<Points> {
        let mut pieces = Vec::new();
        for leg in self.series[nth].windows(2) {
            let [(x0, y0), (x1, y1)] = [leg[0], leg[1]];
            let (rank, count) = self.rank(nth, &[x0, x1], LINE_HEIGHT);
            let turns = ((x1 - x0) / (STRIPE * self.width * count as f64)).ceil().max(1.0) as usize;
            let stripes = if count == 1 { 1 } else { count * turns };
            let point = |stripe: usize| {
                let share = stripe as f64 / stripes as f64;
                (x0 + (x1 - x0) * share, y0 + (y1 - y0) * share)
            };
            pieces.extend((rank..stripes).step_by(count).map(|nth| vec![point(nth), point(nth + 1)]));
        }
        pieces
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_series_that_coincide_are_moved_and_striped() {
        let line = |value| vec![(0.0, value), (1.0, value)];
        let overlaps = Overlaps::new(vec![line(1.0), line(5.0), line(1.0)], 5.0);
        assert_eq!([0, 1, 2].map(|nth| overlaps.aside(nth, 1.0)), [-0.011, 0.0, 0.011]);
        assert_eq!(overlaps.lines(1), [line(5.0)]);
        let [first, third] = [0, 2].map(|nth| overlaps.lines(nth));
        assert!(first.len() == 25 && first.iter().zip(&third).all(|(ours, theirs)| ours[1] == theirs[0]));
        assert!(overlaps.exist() && !Overlaps::new(vec![line(1.0), line(5.0)], 5.0).exist());
    }
}
