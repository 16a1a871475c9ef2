//! The page of a sweep or a comparison.

pub use super::grid_figures::is_figure;
use super::grid_figures::{self, label};
use super::html::{self, Heading, Html, Tone, grouped, html};
use crate::error::Result;
use crate::output::Folder;
use crate::results::REPORT;
use crate::sweep::figures::{self, Figure as Column, Record};
use crate::sweep::statistics::Estimate;
use crate::sweep::{Cell, MEANS, Sweep, comparison, printed};
use crate::terminal::counted;

const MOST_ROWS: usize = 500;
const COLUMNS: [&str; 7] = [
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
    let cells = sweep.cells(records);
    let figures = grid_figures::all(sweep, &cells).map_err(|cause| folder.failed(REPORT, cause))?;
    let means = table(sweep, cells.iter().map(|cell| (cell, None)));
    let mut body = vec![
        tiles(sweep, records),
        html::section("Figures", html::figures(&figures)),
        html::section("Means, ± the 95% confidence interval", means),
    ];
    if let Some(protocols) =
        sweep.axes.last().filter(|axis| axis.key == comparison::KEY && axis.values.len() > 1)
    {
        let groups = cells.chunks(protocols.values.len());
        let pairs = groups.flat_map(|group| group[1..].iter().map(|cell| (cell, group.first())));
        body.push(html::section(
            &format!("Differences from {}, seed by seed", protocols.values[0]),
            table(sweep, pairs),
        ));
    }
    super::stage(folder, heading(command, sweep, records), &body, &figures)
}

fn heading(command: &'static str, sweep: &Sweep, records: &[Record]) -> Heading {
    let count = |test: fn(&Record) -> bool| records.iter().filter(|record| test(record)).count();
    let (tone, verdict) = match () {
        () if count(|record| !record.held()) > 0 => (Tone::Bad, "Violated"),
        () if count(|record| !record.summary.separation_checked) > 0 => {
            (Tone::Open, "Separation not checked")
        }
        () if count(|record| record.summary.peak_airborne == 0) > 0 => (Tone::Open, "Some runs flew nothing"),
        () => (Tone::Good, "Safe"),
    };
    let printed = printed::verdict(sweep, records);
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
    Heading { command, subject: sweep.scenario.clone(), tone, verdict: verdict.into(), sentence, remarks }
}

fn tiles(sweep: &Sweep, records: &[Record]) -> Html {
    let summaries = || records.iter().map(|record| &record.summary);
    let (completed, requested) =
        summaries().fold((0, 0), |sum, run| (sum.0 + run.completed(), sum.1 + run.requested));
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

/// A row for each cell: its means, or with a baseline its differences from that.
fn table<'a>(sweep: &Sweep, rows: impl Iterator<Item = (&'a Cell<'a>, Option<&'a Cell<'a>>)>) -> Html {
    let rows: Vec<_> = rows.take(MOST_ROWS + 1).collect();
    let estimate = |(cell, baseline): &(&Cell<'_>, Option<&Cell<'_>>), column: &Column| -> Option<Estimate> {
        baseline
            .map_or_else(|| cell.estimate(column), |baseline| comparison::difference(cell, baseline, column))
    };
    let mut columns = figures::named(&COLUMNS);
    columns.retain(|column| rows.iter().any(|row| estimate(row, column).is_some()));
    let keys = sweep.axes.iter().map(|axis| axis.key.as_str());
    let header: Vec<_> =
        keys.chain(["Runs violated"]).chain(columns.iter().map(|column| label(column.name))).collect();
    let cells = rows.iter().take(MOST_ROWS).map(|row| {
        let values = row.0.values.iter().map(|value| value.to_string()).chain([row.0.violated().to_string()]);
        values.chain(columns.iter().map(|column| printed::estimate(estimate(row, column)))).collect()
    });
    let more = (rows.len() > MOST_ROWS).then(|| {
        html!("<p>These are the first {} rows. All means are in {}.</p>", MOST_ROWS.to_string(), MEANS)
    });
    [html::table(&header, cells)].into_iter().chain(more).collect()
}
