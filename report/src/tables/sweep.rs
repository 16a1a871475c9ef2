//! `runs.csv`, `means.csv` and `differences.csv`.

use std::io::{self, Write};

use unet_lab::sweep::metrics::{self, Metric};
use unet_lab::sweep::statistics::Estimate;
use unet_lab::sweep::{Combination, Sweep, comparison};

use super::escape;

struct Table<'a>(csv::Writer<&'a mut dyn Write>);

impl Table<'_> {
    /// Each row opens with the varied keys or their values.
    fn row(
        &mut self,
        varied: &[&str],
        middle: &[&str],
        rest: impl Iterator<Item = String>,
    ) -> io::Result<()> {
        let opening = varied.iter().chain(middle).map(|text| escape::text(text).into_owned());
        Ok(self.0.write_record(opening.chain(rest))?)
    }
}

/// To six decimals, without trailing zeros.
fn number(value: Option<f64>) -> String {
    let text = value.map(|value| format!("{value:.6}")).unwrap_or_default();
    match text.trim_end_matches('0').trim_end_matches('.') {
        "-0" => "0".into(),
        trimmed => trimmed.into(),
    }
}

/// Scripts may count columns, so the intervals' ends come after all the means.
fn estimate_names() -> impl Iterator<Item = String> {
    [["mean", "ci95"], ["low", "high"]].into_iter().flat_map(|parts| {
        metrics::ALL.iter().flat_map(move |metric| parts.map(|part| format!("{}_{part}", metric.name)))
    })
}

fn estimates(of: impl Fn(&Metric) -> Option<Estimate>) -> impl Iterator<Item = String> {
    let mut means = Vec::new();
    let mut ends = Vec::new();
    for found in metrics::ALL.iter().map(of) {
        means.extend([found.map(|found| found.mean), found.and_then(|found| found.ci95())]);
        ends.extend(found.and_then(|found| found.interval).map_or([None; 2], |ends| ends.map(Some)));
    }
    means.into_iter().chain(ends).map(number)
}

pub fn runs(out: &mut dyn Write, sweep: &Sweep, combinations: &[Combination<'_>]) -> io::Result<()> {
    let mut table = Table(csv::Writer::from_writer(out));
    let names = metrics::ALL.iter().map(|metric| metric.name.to_owned());
    table.row(&sweep.keys(), &["seed", "held", "digest"], names)?;
    for combination in combinations {
        for (record, seed) in combination.records.iter().zip(&sweep.seeds) {
            let middle = [&*seed.to_string(), &record.held().to_string(), &record.summary.digest];
            table.row(
                &combination.values,
                &middle,
                metrics::ALL.iter().map(|metric| number((metric.of)(record))),
            )?;
        }
    }
    table.0.flush()
}

pub fn means(out: &mut dyn Write, sweep: &Sweep, combinations: &[Combination<'_>]) -> io::Result<()> {
    let mut table = Table(csv::Writer::from_writer(out));
    table.row(&sweep.keys(), &["runs", "violated"], estimate_names())?;
    for combination in combinations {
        let middle = [&*combination.records.len().to_string(), &combination.violated().to_string()];
        table.row(&combination.values, &middle, estimates(|metric| combination.estimate(metric)))?;
    }
    table.0.flush()
}

/// Each group's combinations against its first.
pub fn differences(out: &mut dyn Write, sweep: &Sweep, groups: &[&[Combination<'_>]]) -> io::Result<()> {
    let mut table = Table(csv::Writer::from_writer(out));
    table.row(&sweep.keys(), &["baseline"], estimate_names())?;
    for (baseline, others) in groups.iter().filter_map(|group| group.split_first()) {
        for combination in others {
            let difference = |metric: &Metric| comparison::difference(combination, baseline, metric);
            table.row(&combination.values, &[comparison::protocol(baseline)], estimates(difference))?;
        }
    }
    table.0.flush()
}
