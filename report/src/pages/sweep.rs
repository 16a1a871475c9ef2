//! The page of a sweep or a comparison.

use super::html::{self, Heading, Html, Tone, grouped, html};
pub use super::sweep_figures::is_figure;
use super::sweep_figures::{self, label};
use crate::files::{MEANS, REPORT};
use crate::summaries::risk::significant;
use crate::summaries::sweep as summary;
use unet_lab::error::Result;
use unet_lab::output::Folder;
use unet_lab::sweep::metrics::{self, Metric, Record};
use unet_lab::sweep::statistics::Estimate;
use unet_lab::sweep::{Combination, Sweep, comparison};
use unet_lab::text::counted;

const MOST_ROWS: usize = 500;
const METRICS: [&str; 7] = [
    "completed",
    "max_delay_s",
    "mean_delay_s",
    "min_separation_m",
    "mean_negotiation_s",
    "negotiation_messages",
    "retries",
];

/// Stages the page and its figures.
pub fn write(folder: &Folder, command: &'static str, sweep: &Sweep, records: &[Record]) -> Result<()> {
    let combinations = sweep.combinations(records);
    let figures = sweep_figures::all(sweep, &combinations).map_err(|cause| folder.failed(REPORT, cause))?;
    let means = table(sweep, combinations.iter().map(|combination| (combination, None)));
    let mut body = vec![
        tiles(sweep, records),
        html::section("Figures", html::figures(&figures)),
        html::section("Means, with 95% confidence intervals", means),
    ];
    if records.iter().any(|record| record.summary.separation_checked) {
        body.push(html::section("For each flight hour", hourly(sweep, &combinations)));
    }
    if let Some(protocols) =
        sweep.factors.last().filter(|factor| factor.key == comparison::KEY && factor.values.len() > 1)
    {
        let groups = combinations.chunks(protocols.values.len());
        let pairs =
            groups.flat_map(|group| group[1..].iter().map(|combination| (combination, group.first())));
        body.push(html::section(
            &format!("Differences from {}, seed by seed", protocols.values[0]),
            table(sweep, pairs),
        ));
    }
    super::stage(folder, heading(command, sweep, records), &body, &figures)
}

fn heading(command: &'static str, sweep: &Sweep, records: &[Record]) -> Heading {
    let count = |test: fn(&Record) -> bool| records.iter().filter(|record| test(record)).count();
    let (tone, verdict) = if count(|record| !record.held()) > 0 {
        (Tone::Bad, "Violated")
    } else if count(|record| !record.summary.separation_checked) > 0 {
        (Tone::Open, "Separation not checked")
    } else if count(|record| record.summary.peak_airborne == 0) > 0 {
        (Tone::Open, "Some runs flew nothing")
    } else if crate::summaries::shortfall::of_runs(records).is_some() {
        (Tone::Open, "Safe, with incidents")
    } else {
        (Tone::Good, "Safe")
    };
    let printed = summary::verdict(sweep, records);
    let mut lines = printed.lines();
    let sentence =
        html::sentence(lines.next().unwrap_or_default()).replace("VIOLATED", "A property was violated");
    let mut remarks: Vec<Html> = lines.map(Html::from).collect();
    let outside = count(|record| record.summary.separation_checked && !record.summary.inside_envelope);
    if outside > 0 {
        let words =
            format!("Separation is not promised in {outside} of the {}.", counted(records.len(), "run"));
        remarks.push(html!("<b>Outside the guaranteed envelope.</b> {}", words));
    }
    remarks.extend(sweep.map_warnings.iter().map(|warning| html::warning(warning)));
    Heading {
        command,
        subject: summary::subject(sweep, records),
        tone,
        verdict: verdict.into(),
        sentence,
        remarks,
    }
}

fn tiles(sweep: &Sweep, records: &[Record]) -> Html {
    let summaries = || records.iter().map(|record| &record.summary);
    let completed = summaries().map(|run| run.completed()).sum();
    let requested = summaries().map(|run| run.requested).sum();
    let closest = match summaries().filter_map(|run| run.min_separation_m).reduce(f64::min) {
        Some(least_m) => format!("{least_m:.2} m"),
        None if summaries().any(|run| run.separation_checked) => "none".into(),
        None => "not checked".into(),
    };
    let longest_s = summaries().map(|run| run.max_delay_s).fold(0.0, f64::max);
    let shape = format!(
        "{} × {}",
        counted(records.len() / sweep.seeds.len(), "combination"),
        counted(sweep.seeds.len(), "seed")
    );
    html::tiles([
        ("Runs", grouped(records.len() as u64), shape),
        ("Flights completed", grouped(completed), format!("of {}", grouped(requested))),
        ("Closest approach", closest, "in any run".into()),
        ("Longest delay", format!("{longest_s:.1} s"), "in any run".into()),
    ])
}

/// The rates of losses and collisions, which have an upper bound even where none was seen.
fn hourly(sweep: &Sweep, combinations: &[Combination<'_>]) -> Html {
    let shown = metrics::named(&["separation_losses", "collisions"]);
    let mut header = sweep.keys();
    header.push("Flight hours");
    header.extend(shown.iter().map(|metric| label(&metric.name)));
    let rows = combinations.iter().take(MOST_ROWS).map(|combination| {
        let mut texts: Vec<String> = combination.values.iter().map(|value| value.to_string()).collect();
        texts.push(significant(combination.flight_hours()));
        texts.extend(shown.iter().map(|metric| summary::estimate(combination.per_flight_hour(metric))));
        texts
    });
    html::table(&header, rows)
}

/// A row for each combination: its means, or with a baseline its differences from that.
fn table<'a>(
    sweep: &Sweep,
    rows: impl Iterator<Item = (&'a Combination<'a>, Option<&'a Combination<'a>>)>,
) -> Html {
    let rows: Vec<_> = rows.take(MOST_ROWS + 1).collect();
    let estimate = |(combination, baseline): &(&Combination<'_>, Option<&Combination<'_>>),
                    metric: &Metric|
     -> Option<Estimate> {
        baseline.map_or_else(
            || combination.estimate(metric),
            |baseline| comparison::difference(combination, baseline, metric),
        )
    };
    let mut shown = summary::with_troubles(&METRICS, rows.iter().map(|row| row.0));
    shown.retain(|metric| rows.iter().any(|row| estimate(row, metric).is_some()));
    let mut header = sweep.keys();
    header.push("Runs violated");
    header.extend(shown.iter().map(|metric| label(&metric.name)));
    let texts = rows.iter().take(MOST_ROWS).map(|row @ (combination, _)| {
        let mut texts: Vec<String> = combination.values.iter().map(|value| value.to_string()).collect();
        texts.push(combination.violated().to_string());
        texts.extend(shown.iter().map(|metric| summary::estimate(estimate(row, metric))));
        texts
    });
    let table = html::table(&header, texts);
    if rows.len() <= MOST_ROWS {
        return table;
    }
    html!("{}<p>These are the first {} rows. All means are in {}.</p>", table, MOST_ROWS.to_string(), MEANS)
}
