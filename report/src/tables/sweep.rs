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

/// Scripts may count columns, so the protocols' own metrics come after all else.
struct Columns {
    own: Vec<Metric>,
}

impl Columns {
    fn new<'a>(combinations: impl IntoIterator<Item = &'a Combination<'a>>) -> Self {
        Self { own: metrics::own(combinations.into_iter().flat_map(|combination| combination.records)) }
    }

    fn metrics(&self) -> impl Iterator<Item = &Metric> {
        metrics::ALL.iter().chain(&self.own)
    }

    fn estimate_names(&self) -> impl Iterator<Item = String> {
        estimate_names(metrics::ALL).chain(estimate_names(&self.own))
    }

    fn estimates(&self, of: impl Fn(&Metric) -> Option<Estimate>) -> impl Iterator<Item = String> {
        let values = [estimates(metrics::ALL, &of), estimates(&self.own, &of)].concat();
        values.into_iter().map(number)
    }
}

/// For the same reason, the intervals' ends come after all the means.
fn estimate_names(metrics: &[Metric]) -> impl Iterator<Item = String> {
    [["mean", "ci95"], ["low", "high"]].into_iter().flat_map(move |parts| {
        metrics.iter().flat_map(move |metric| parts.map(|part| format!("{}_{part}", metric.name)))
    })
}

fn estimates(metrics: &[Metric], of: impl Fn(&Metric) -> Option<Estimate>) -> Vec<Option<f64>> {
    let mut means = Vec::new();
    let mut ends = Vec::new();
    for found in metrics.iter().map(of) {
        means.extend([found.map(|found| found.mean), found.and_then(|found| found.ci95())]);
        ends.extend(found.and_then(|found| found.interval).map_or([None; 2], |ends| ends.map(Some)));
    }
    [means, ends].concat()
}

pub fn runs(out: &mut dyn Write, sweep: &Sweep, combinations: &[Combination<'_>]) -> io::Result<()> {
    let mut table = Table(csv::Writer::from_writer(out));
    let columns = Columns::new(combinations);
    let names = columns.metrics().map(|metric| metric.name.to_string());
    table.row(&sweep.keys(), &["seed", "held", "digest"], names)?;
    for combination in combinations {
        for (record, seed) in combination.records.iter().zip(&sweep.seeds) {
            let middle = [&*seed.to_string(), &record.held().to_string(), &record.summary.digest];
            table.row(
                &combination.values,
                &middle,
                columns.metrics().map(|metric| number(metric.of(record))),
            )?;
        }
    }
    table.0.flush()
}

pub fn means(out: &mut dyn Write, sweep: &Sweep, combinations: &[Combination<'_>]) -> io::Result<()> {
    let mut table = Table(csv::Writer::from_writer(out));
    let columns = Columns::new(combinations);
    table.row(&sweep.keys(), &["runs", "violated"], columns.estimate_names())?;
    for combination in combinations {
        let middle = [&*combination.records.len().to_string(), &combination.violated().to_string()];
        table.row(&combination.values, &middle, columns.estimates(|metric| combination.estimate(metric)))?;
    }
    table.0.flush()
}

/// Each group's combinations against its first.
pub fn differences(out: &mut dyn Write, sweep: &Sweep, groups: &[&[Combination<'_>]]) -> io::Result<()> {
    let mut table = Table(csv::Writer::from_writer(out));
    let columns = Columns::new(groups.iter().copied().flatten());
    table.row(&sweep.keys(), &["baseline"], columns.estimate_names())?;
    for (baseline, others) in groups.iter().filter_map(|group| group.split_first()) {
        for combination in others {
            let difference = |metric: &Metric| comparison::difference(combination, baseline, metric);
            table.row(
                &combination.values,
                &[comparison::protocol(baseline)],
                columns.estimates(difference),
            )?;
        }
    }
    table.0.flush()
}
