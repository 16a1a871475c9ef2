//! The verdict and the means of a sweep or a comparison.

use std::path::Path;

use unet_lab::campaign::Complete;
use unet_lab::sweep::comparison::{self, Comparison};
use unet_lab::sweep::metrics::{self, Metric, Record};
use unet_lab::sweep::statistics::Estimate;
use unet_lab::sweep::{Combination, Sweep};
use unet_lab::text::{counted, one_line};

use super::risk::significant;
use super::shortfall;
use crate::files;

const VIOLATIONS_SHOWN: usize = 5;
const HEADLINE_METRICS: [&str; 5] =
    ["completed", "max_delay_s", "mean_delay_s", "min_separation_m", "messages"];

/// These join a table if any run has some, since they say why it failed or what it left undone.
const TROUBLE_METRICS: [&str; 6] =
    ["separation_losses", "collisions", "refused", "timed_out", "off_target", "closure_entries"];

/// The metrics in which protocols differ most.
const COMPARED_METRICS: [&str; 10] = [
    "completed",
    "refused",
    "timed_out",
    "mean_delay_s",
    "max_delay_s",
    "mean_negotiation_s",
    "max_negotiation_s",
    "negotiation_messages",
    "retries",
    "router_fairness",
];

/// It lists the files in the sweep's folder, so those are written first.
pub fn of_sweep(complete: &Complete<Sweep>) -> String {
    let sweep = &complete.campaign;
    let table = means(sweep, &sweep.combinations(&complete.records));
    framed(&table, sweep, &complete.records, &complete.folder)
}

/// As [`of_sweep`], with a table for each group of combinations that differ only in their protocol.
pub fn of_comparison(complete: &Complete<Comparison>) -> String {
    let sweep = &complete.campaign.0;
    let combinations = sweep.combinations(&complete.records);
    let groups = complete.campaign.groups(&combinations);
    let tables: Vec<String> = groups.iter().map(|group| protocols(sweep, group)).collect();
    let mut text = tables.join("\n");
    if complete.records.iter().all(|record| record.summary.routers.len() < 2) {
        text += "\nOne router has none to compete with: for fairness, add --set router.count=3.";
    }
    framed(&text, sweep, &complete.records, &complete.folder)
}

/// Puts the verdict above a table, and its caption and the files written below it.
fn framed(table: &str, sweep: &Sweep, records: &[Record], folder: &Path) -> String {
    format!(
        "{}\n\n{table}\n{}: means over {}, with 95% confidence intervals.\n{}Wrote {}.",
        verdict(sweep, records),
        one_line(&subject(sweep, records)),
        counted(sweep.seeds.len(), "seed"),
        no_collision(sweep, records).unwrap_or_default(),
        super::written(&files::OF_SWEEP, folder),
    )
}

/// If no run had a collision, a line on how little that shows.
fn no_collision(sweep: &Sweep, records: &[Record]) -> Option<String> {
    let collisions = metrics::named(&["collisions"]).remove(0);
    if records.iter().any(|record| collisions.of(record) != Some(0.0)) {
        return None;
    }
    let combinations = sweep.combinations(records);
    let least_flown = combinations.iter().min_by(|a, b| a.flight_hours().total_cmp(&b.flight_hours()))?;
    let [_, high] = least_flown.per_flight_hour(&collisions)?.interval?;
    Some(format!(
        "No collision in {} flight hours{} shows only a rate below {} an hour. `unet risk` reaches lower.\n",
        significant(least_flown.flight_hours()),
        if combinations.len() > 1 { " or more for each combination" } else { "" },
        significant(high),
    ))
}

/// The scenario, with whichever of the map, protocol, overrides and release all of its runs share.
pub(crate) fn subject(sweep: &Sweep, records: &[Record]) -> String {
    let facts = |record: &Record| {
        let run = &record.summary;
        let mut facts = vec![run.protocol.clone()];
        facts.extend(run.map.iter().map(|map| format!("map {map}")));
        facts.extend(run.overrides.iter().cloned());
        facts.push(format!("unet {}", run.release));
        facts
    };
    // The records of release 0.1.0 do not say.
    let Some(first) = records.first().filter(|first| !first.summary.release.is_empty()) else {
        return sweep.scenario.clone();
    };
    let mut shared = facts(first);
    for record in records {
        let own = facts(record);
        shared.retain(|fact| own.contains(fact));
    }
    format!("{} ({})", sweep.scenario, shared.join(", "))
}

/// It calls the runs safe only if UAVs flew in each, and their separation was checked.
pub fn verdict(sweep: &Sweep, records: &[Record]) -> String {
    let runs = counted(records.len(), "run");
    let count = |test: fn(&Record) -> bool| records.iter().filter(|record| test(record)).count();
    let shortfall = shortfall::of_runs(records).map(|sentence| format!(" {sentence}")).unwrap_or_default();
    let violated = count(|record| !record.held());
    if violated > 0 {
        let first = records.iter().zip(0..).filter_map(|(record, run)| {
            let violation = record.summary.violations.first()?;
            Some(format!("\n  {}: {}", sweep.describe(run), one_line(&violation.message)))
        });
        let first: String = first.take(VIOLATIONS_SHOWN).collect();
        let more = if violated > VIOLATIONS_SHOWN {
            format!("\n  and more, in {}", files::RUNS)
        } else {
            String::new()
        };
        return format!("VIOLATED in {violated} of {runs}.{shortfall}{first}{more}");
    }
    let unchecked = count(|record| !record.summary.separation_checked);
    let idle = count(|record| record.summary.peak_airborne == 0);
    let verdict = if unchecked > 0 {
        format!("No property was violated in {runs}, but separation was not checked in {unchecked} of them.")
    } else if idle > 0 {
        format!("No property was violated in {runs}, but nothing flew in {idle} of them.")
    } else {
        format!("SAFE: every property held in {runs}.")
    };
    verdict + &shortfall
}

/// These metrics, each that shows some trouble in these combinations, and those that the user defined.
pub(crate) fn with_troubles<'a>(
    names: &[&str],
    combinations: impl Iterator<Item = &'a Combination<'a>> + Clone,
) -> Vec<Metric> {
    let occurs = |metric: &Metric| {
        combinations.clone().any(|combination| combination.estimate(metric).is_some_and(|it| it.mean > 0.0))
    };
    let troubles =
        metrics::named(&TROUBLE_METRICS).into_iter().filter(|metric| !names.contains(&&*metric.name));
    let mut shown = metrics::named(names);
    shown.extend(troubles.filter(occurs));
    shown.extend(metrics::named(&["operator_fairness"]).into_iter().filter(occurs));
    shown.extend(metrics::own(combinations.flat_map(|combination| combination.records)));
    shown
}

/// One row for each combination.
fn means(sweep: &Sweep, combinations: &[Combination<'_>]) -> String {
    let mut shown = with_troubles(&HEADLINE_METRICS, combinations.iter());
    shown.retain(|metric| combinations.iter().any(|combination| combination.estimate(metric).is_some()));
    let mut header = sweep.keys();
    header.push("violated");
    header.extend(shown.iter().map(|metric| &*metric.name));
    let mut rows = vec![header.into_iter().map(String::from).collect()];
    for combination in combinations {
        let mut row: Vec<String> = combination.values.iter().map(|value| value.to_string()).collect();
        row.push(combination.violated().to_string());
        row.extend(shown.iter().map(|metric| estimate(combination.estimate(metric))));
        rows.push(row);
    }
    columns(rows)
}

/// One column for each protocol, under the values that the other keys have in this group.
fn protocols(sweep: &Sweep, group: &[Combination<'_>]) -> String {
    let mut title = String::new();
    for (key, value) in sweep.keys().into_iter().zip(&group[0].values) {
        if key != comparison::KEY {
            title += &one_line(&format!("{key}={value}"));
            title += "\n";
        }
    }
    let row = |label: &str, text: &dyn Fn(&Combination<'_>) -> String| {
        [label.to_owned()].into_iter().chain(group.iter().map(text)).collect()
    };
    let mut rows = vec![
        row("", &|combination| comparison::protocol(combination).into()),
        row("violated", &|combination| combination.violated().to_string()),
    ];
    for metric in with_troubles(&COMPARED_METRICS, group.iter()) {
        rows.push(row(&metric.name, &|combination| estimate(combination.estimate(&metric))));
    }
    title + &columns(rows)
}

/// To two significant digits of the interval, or without one, to four of the mean.
/// An interval that is not centred on the mean is given by its ends.
pub fn estimate(estimate: Option<Estimate>) -> String {
    let Some(estimate @ Estimate { mean, interval }) = estimate else { return "-".into() };
    let ci95 = estimate.ci95();
    let decimals =
        |value: f64, digits: f64| (digits - 1.0 - libm::log10(value).floor()).clamp(0.0, 4.0) as usize;
    let decimals = match ci95.filter(|&ci95| ci95 > 0.0) {
        Some(ci95) => decimals(ci95, 2.0).max(usize::from(mean.abs() < 1000.0)),
        None if mean.fract() == 0.0 => 0,
        None => decimals(mean.abs(), 4.0),
    };
    match interval.zip(ci95) {
        Some(([low, high], ci95)) if high - low < 1.99 * ci95 => {
            format!("{mean:.decimals$} ({low:.decimals$} to {high:.decimals$})")
        }
        Some((_, ci95)) => format!("{mean:.decimals$} ± {ci95:.decimals$}"),
        None => format!("{mean:.decimals$}"),
    }
}

/// Rows of equal length, as lines of aligned columns.
pub(super) fn columns(rows: Vec<Vec<String>>) -> String {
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
