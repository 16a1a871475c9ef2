//! Sets of instants: the interval arithmetic behind booking.

use serde::{Deserialize, Serialize};

use crate::{Span, Time};

/// A set of instants, as sorted, separate intervals that include both ends.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(from = "Vec<(Time, Time)>")]
pub struct Times(Vec<(Time, Time)>);

impl From<Vec<(Time, Time)>> for Times {
    fn from(mut intervals: Vec<(Time, Time)>) -> Self {
        intervals.retain(|(first, last)| first <= last);
        intervals.sort_unstable_by_key(|interval| interval.0);
        intervals.dedup_by(|next, kept| {
            let joins = next.0 <= kept.1 + Span::TICK;
            if joins {
                kept.1 = kept.1.max(next.1);
            }
            joins
        });
        Self(intervals)
    }
}

impl FromIterator<(Time, Time)> for Times {
    fn from_iter<I: IntoIterator<Item = (Time, Time)>>(intervals: I) -> Self {
        Vec::from_iter(intervals).into()
    }
}

impl Times {
    pub fn between(first: Time, last: Time) -> Self {
        vec![(first, last)].into()
    }

    pub fn intervals(&self) -> &[(Time, Time)] {
        &self.0
    }

    pub fn first(&self) -> Option<Time> {
        self.0.first().map(|interval| interval.0)
    }

    pub fn last(&self) -> Option<Time> {
        self.0.last().map(|interval| interval.1)
    }

    /// The interval that holds `time`.
    pub fn around(&self, time: Time) -> Option<(Time, Time)> {
        let found = self.0.get(self.0.partition_point(|interval| interval.1 < time))?;
        (found.0 <= time).then_some(*found)
    }

    pub fn contains(&self, time: Time) -> bool {
        self.around(time).is_some()
    }

    pub fn shifted(&self, by: Span) -> Self {
        Self(self.0.iter().map(|&(first, last)| (first + by, last + by)).collect())
    }

    pub fn union(&self, other: &Self) -> Self {
        self.0.iter().chain(&other.0).copied().collect()
    }

    pub fn without(&self, other: &Self) -> Self {
        let mut left = Vec::new();
        for &(mut first, last) in &self.0 {
            let cuts = &other.0[other.0.partition_point(|cut| cut.1 < first)..];
            for cut in cuts.iter().take_while(|cut| cut.0 <= last) {
                if first < cut.0 {
                    left.push((first, cut.0 - Span::TICK));
                }
                first = cut.1 + Span::TICK;
            }
            if first <= last {
                left.push((first, last));
            }
        }
        Self(left)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    #[test]
    fn the_arithmetic_agrees_with_testing_each_instant() {
        let mut random = crate::stream(1, "times", 0);
        for _ in 0..500 {
            let [a, b]: [Vec<(Time, Time)>; 2] = [(); 2].map(|()| {
                let starts = [(); 4].map(|()| Time::from_micros(random.random_range(0..40)));
                starts.iter().map(|&at| (at, at + Span::from_micros(random.random_range(-1..8)))).collect()
            });
            let holds = |set: &[(Time, Time)], t| set.iter().any(|&(first, last)| first <= t && t <= last);
            let (x, y) = (Times::from(a.clone()), Times::from(b.clone()));
            for t in (-1..50).map(Time::from_micros) {
                assert_eq!(x.union(&y).contains(t), holds(&a, t) || holds(&b, t));
                assert_eq!(x.without(&y).contains(t), holds(&a, t) && !holds(&b, t));
            }
        }
    }
}
