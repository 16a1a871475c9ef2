//! From each seed's last sustained run, and the run after it, to one rate with an interval.

use unet_sim::delays::ByCause;

use super::Trial;
use crate::sweep::statistics::Estimate;

/// A wait of nothing has no logarithm.
const LEAST_WAIT_S: f64 = 1e-3;
/// A queue whose delay grows by this factor, from the second quarter of a run to the last, has not settled.
const GROWTH: f64 = 1.5;
/// A network is full of traffic for most of a run that lasts this many flight times.
const FLIGHT_TIMES: f64 = 3.0;

/// One seed's two runs on either side of its limit.
pub(super) struct Bracket<'a> {
    pub below: &'a Trial,
    pub above: &'a Trial,
}

impl Bracket<'_> {
    /// The logarithm of the rate at which the wait reaches the limit, and how far off that may be.
    /// Near the limit, a wait grows about as a power of the rate.
    fn crossing(&self, max_wait_s: f64) -> (f64, f64) {
        let low = libm::log(self.below.rate_per_s);
        let step = libm::log(self.above.rate_per_s) - low;
        if self.above.unserved > 0 || self.above.mean_wait_s <= max_wait_s {
            // It failed outright, which may happen anywhere between the two.
            return (low + step / 2.0, step / 2.0);
        }
        let [below, above, limit] = [self.below.mean_wait_s, self.above.mean_wait_s, max_wait_s]
            .map(|wait_s| libm::log(wait_s.max(LEAST_WAIT_S)));
        (low + step * (limit - below) / (above - below).max(f64::MIN_POSITIVE), 0.0)
    }

    pub fn rate_per_s(&self, max_wait_s: f64) -> f64 {
        libm::exp(self.crossing(max_wait_s).0)
    }
}

/// The seeds' geometric mean, between the ends of its 95% interval. There must be two seeds or more.
pub(super) fn rate_and_interval(brackets: &[Bracket<'_>], max_wait_s: f64) -> [f64; 3] {
    let crossings: Vec<_> = brackets.iter().map(|bracket| bracket.crossing(max_wait_s)).collect();
    let logarithms: Vec<f64> = crossings.iter().map(|crossing| crossing.0).collect();
    let estimate = Estimate::of(&logarithms).expect("there are seeds");
    let doubt = crossings.iter().map(|crossing| crossing.1).sum::<f64>() / crossings.len() as f64;
    let reach = estimate.ci95().expect("there are two seeds") + doubt;
    [estimate.mean - reach, estimate.mean, estimate.mean + reach].map(libm::exp)
}

/// Over each seed's last sustained run.
fn mean(brackets: &[Bracket<'_>], of: fn(&Trial) -> f64) -> f64 {
    brackets.iter().map(|bracket| of(bracket.below)).sum::<f64>() / brackets.len() as f64
}

pub(super) fn refused_share(brackets: &[Bracket<'_>]) -> f64 {
    mean(brackets, |run| run.refused as f64 / run.requested as f64)
}

/// Why the runs are too short to show what a lasting demand would meet, if they are.
pub(super) fn unsettled(brackets: &[Bracket<'_>]) -> Option<String> {
    let lasts_s = mean(brackets, |run| run.requested as f64 / run.rate_per_s);
    let flight_s = mean(brackets, |run| run.mean_flight_s);
    let early_s = mean(brackets, |run| run.delay_by_quarter_s[1]);
    let late_s = mean(brackets, |run| run.delay_by_quarter_s[3]);
    let cause = if lasts_s < FLIGHT_TIMES * flight_s {
        format!(
            "The requests last {lasts_s:.0} s and a flight {flight_s:.0} s, so the network is hardly full"
        )
    } else if late_s > GROWTH * early_s && late_s > early_s + 1.0 {
        format!(
            "Delay still grows, from {early_s:.0} s in a run's second quarter to {late_s:.0} s in its last"
        )
    } else {
        return None;
    };
    Some(format!("{cause}. Longer runs would give a lower rate: raise demand.flights."))
}

/// What else the figure must not hide.
pub(super) fn remarks(brackets: &[Bracket<'_>], delay_shares: ByCause<f64>) -> Vec<String> {
    let mut remarks = Vec::new();
    let fell_short =
        mean(brackets, |run| (run.requested - run.refused - run.completed) as f64 / run.requested as f64);
    if fell_short > 0.0 {
        let percent = 100.0 * fell_short;
        remarks.push(format!("At this rate, {percent:.1}% of the flights started and were not completed."));
    }
    if brackets.iter().any(|bracket| bracket.above.unserved > 0) {
        remarks.push("Just above this rate, requests time out.".into());
    }
    if delay_shares.closure > 0.5 {
        let text = "Closures cause most of the delay. They keep their times, so this rate says more of how \
                    many requests fall within them than of what the network can carry.";
        remarks.push(text.into());
    }
    remarks
}
