//! What a sweep prints.

use super::figures::{self, Record};
use super::statistics::Estimate;
use super::{Cell, Sweep};
use crate::terminal::{counted, one_line};

const VIOLATIONS_SHOWN: usize = 5;
const HEADLINE_FIGURES: [&str; 5] =
    ["completed", "max_delay_s", "mean_delay_s", "min_separation_m", "messages"];

/// It calls the runs safe only if UAVs flew in each, and their separation was checked.
pub fn verdict(sweep: &Sweep, records: &[Record]) -> String {
    let runs = counted(records.len(), "run");
    let count = |test: fn(&Record) -> bool| records.iter().filter(|record| test(record)).count();
    let violated = count(|record| !record.held());
    if violated > 0 {
        let first = records.iter().zip(0..).filter_map(|(record, run)| {
            let violation = record.summary.violations.first()?;
            Some(format!("\n  {}: {}", sweep.describe(run), one_line(&violation.message)))
        });
        let first: String = first.take(VIOLATIONS_SHOWN).collect();
        let more = if violated > VIOLATIONS_SHOWN {
            format!("\n  and more, in {}", super::RUNS)
        } else {
            String::new()
        };
        return format!("VIOLATED in {violated} of {runs}.{first}{more}");
    }
    match (
        count(|record| !record.summary.separation_checked),
        count(|record| record.summary.peak_airborne == 0),
    ) {
        (0, 0) => format!("SAFE: every property held in {runs}."),
        (0, idle) => format!("No property was violated in {runs}, but nothing flew in {idle} of them."),
        (unchecked, _) => {
            format!(
                "No property was violated in {runs}, but separation was not checked in {unchecked} of them."
            )
        }
    }
}

/// One row for each cell.
pub fn means(sweep: &Sweep, cells: &[Cell<'_>]) -> String {
    let mut shown = figures::named(&HEADLINE_FIGURES);
    shown.retain(|figure| cells.iter().any(|cell| cell.estimate(figure).is_some()));
    let keys = sweep.axes.iter().map(|axis| axis.key.as_str());
    let header =
        keys.chain(["violated"]).chain(shown.iter().map(|figure| figure.name)).map(String::from).collect();
    let rows = cells.iter().map(|cell| {
        let values = cell.values.iter().map(|value| value.to_string()).chain([cell.violated().to_string()]);
        values.chain(shown.iter().map(|figure| estimate(cell.estimate(figure)))).collect()
    });
    columns([header].into_iter().chain(rows).collect())
}

/// To two significant digits of the interval, or without one, to four of the mean.
pub fn estimate(estimate: Option<Estimate>) -> String {
    let Some(Estimate { mean, ci95 }) = estimate else { return "-".into() };
    let decimals =
        |value: f64, digits: f64| (digits - 1.0 - libm::log10(value).floor()).clamp(0.0, 4.0) as usize;
    let decimals = match ci95.filter(|&ci95| ci95 > 0.0) {
        Some(ci95) => decimals(ci95, 2.0).max(usize::from(mean.abs() < 1000.0)),
        None if mean.fract() == 0.0 => 0,
        None => decimals(mean.abs(), 4.0),
    };
    format!("{mean:.decimals$}{}", ci95.map(|ci95| format!(" ± {ci95:.decimals$}")).unwrap_or_default())
}

/// Rows of equal length, as lines of aligned columns.
pub fn columns(rows: Vec<Vec<String>>) -> String {
    let rows: Vec<Vec<String>> =
        rows.iter().map(|row| row.iter().map(|text| one_line(text)).collect()).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let line = |row: &Vec<String>| {
        let padded = row
            .iter()
            .zip(&widths)
            .map(|(text, width)| text.clone() + &" ".repeat(width + 3 - text.chars().count()));
        format!("{}\n", padded.collect::<String>().trim_end())
    };
    rows.iter().map(line).collect()
}
