//! `runs.csv`, `means.csv` and `differences.csv`.

use std::io::{self, Write};

use super::figures::{self, Figure};
use super::statistics::Estimate;
use super::{Cell, Sweep, comparison};
use crate::cell;

struct Table<'a>(csv::Writer<&'a mut dyn Write>);

impl Table<'_> {
    /// Each row opens with the varied keys or their values.
    fn row(
        &mut self,
        varied: &[&str],
        middle: &[&str],
        rest: impl Iterator<Item = String>,
    ) -> io::Result<()> {
        let opening = varied.iter().chain(middle).map(|text| cell::text(text).into_owned());
        Ok(self.0.write_record(opening.chain(rest))?)
    }
}

fn keys(sweep: &Sweep) -> Vec<&str> {
    sweep.axes.iter().map(|axis| axis.key.as_str()).collect()
}

/// To six decimals, without trailing zeros.
fn number(value: Option<f64>) -> String {
    let text = value.map(|value| format!("{value:.6}")).unwrap_or_default();
    match text.trim_end_matches('0').trim_end_matches('.') {
        "-0" => "0".into(),
        trimmed => trimmed.into(),
    }
}

fn estimate_names() -> impl Iterator<Item = String> {
    figures::ALL.iter().flat_map(|figure| ["mean", "ci95"].map(|part| format!("{}_{part}", figure.name)))
}

fn estimates(of: impl Fn(&Figure) -> Option<Estimate>) -> impl Iterator<Item = String> {
    let parts = |found: Option<Estimate>| [found.map(|found| found.mean), found.and_then(|found| found.ci95)];
    figures::ALL.iter().map(of).flat_map(parts).map(number)
}

pub fn runs(out: &mut dyn Write, sweep: &Sweep, cells: &[Cell<'_>]) -> io::Result<()> {
    let mut table = Table(csv::Writer::from_writer(out));
    let names = figures::ALL.iter().map(|figure| figure.name.to_owned());
    table.row(&keys(sweep), &["seed", "held", "digest"], names)?;
    for cell in cells {
        for (record, seed) in cell.records.iter().zip(&sweep.seeds) {
            let middle = [&*seed.to_string(), &record.held().to_string(), &record.summary.digest];
            table.row(
                &cell.values,
                &middle,
                figures::ALL.iter().map(|figure| number((figure.of)(record))),
            )?;
        }
    }
    table.0.flush()
}

pub fn means(out: &mut dyn Write, sweep: &Sweep, cells: &[Cell<'_>]) -> io::Result<()> {
    let mut table = Table(csv::Writer::from_writer(out));
    table.row(&keys(sweep), &["runs", "violated"], estimate_names())?;
    for cell in cells {
        let middle = [&*cell.records.len().to_string(), &cell.violated().to_string()];
        table.row(&cell.values, &middle, estimates(|figure| cell.estimate(figure)))?;
    }
    table.0.flush()
}

/// Each group's cells against its first.
pub fn differences(out: &mut dyn Write, sweep: &Sweep, groups: &[&[Cell<'_>]]) -> io::Result<()> {
    let mut table = Table(csv::Writer::from_writer(out));
    table.row(&keys(sweep), &["baseline"], estimate_names())?;
    for (baseline, others) in groups.iter().filter_map(|group| group.split_first()) {
        for cell in others {
            let difference = |figure: &Figure| comparison::difference(cell, baseline, figure);
            table.row(&cell.values, &[comparison::protocol(baseline)], estimates(difference))?;
        }
    }
    table.0.flush()
}
