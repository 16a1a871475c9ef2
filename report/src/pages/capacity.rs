//! The page of a search for capacity.

use std::io;

use unet_lab::Result;
use unet_lab::capacity::{Capacity, Trial};
use unet_lab::output::Folder;
use unet_lab::text::counted;

use super::bottlenecks;
use super::chart::{self, Axis, COLOURS, Figure, Layer, Mark, Points};
use super::html::{self, Heading, Html, Tone, grouped};
use crate::files::{CAPACITY_DELAY, CAPACITY_MAP, CAPACITY_THROUGHPUT, REPORT};
use crate::narrate::waits::{self, percent};
use crate::summaries::capacity::{self as summary, rate};

const DEMAND: &str = "Demand (requests a second)";
/// Waits are drawn up to this many times the limit. An overload's would flatten the rest of the curve.
const WAITS_SHOWN: f64 = 5.0;

/// Stages the page and its figures.
pub fn write(folder: &Folder, capacity: &Capacity) -> Result<()> {
    let curves = [throughput(capacity), delay(capacity)].into_iter().collect::<io::Result<Vec<_>>>();
    let mut figures = curves.map_err(|cause| folder.failed(REPORT, cause))?;
    let mut body = vec![tiles(capacity), html::section("Against demand", html::figures(&figures))];
    if !capacity.bottlenecks.is_empty() {
        let map = bottlenecks::map(capacity.airspace.graph(), &capacity.bottlenecks);
        let map = Figure { file: Some(CAPACITY_MAP.into()), ..map };
        let lead = format!(
            "The delay just above the limit, added up over the {}: {}.",
            counted(capacity.seeds.len(), "seed"),
            waits::shares(capacity.delay_shares)
        );
        body.push(bottlenecks::section(&lead, &map, &capacity.bottlenecks, |_| None));
        figures.push(map);
    }
    body.push(html::section("Every run", runs(capacity)));
    super::stage(folder, heading(capacity), &body, &figures)
}

fn heading(capacity: &Capacity) -> Heading {
    let violations = summary::violations(capacity);
    let (tone, verdict) = match violations {
        Some(_) => (Tone::Bad, "Violated"),
        None if !capacity.settled => (Tone::Open, "Capacity, for runs this short"),
        None if capacity.runs.iter().all(|run| run.separation_checked) => (Tone::Good, "Capacity"),
        None => (Tone::Open, "Capacity, with separation not checked"),
    };
    let mut remarks: Vec<Html> = violations.iter().chain(&capacity.remarks).map(Html::from).collect();
    remarks.extend(capacity.map_warnings.iter().map(|warning| html::warning(warning)));
    let subject = [&capacity.scenario, &capacity.protocol].into_iter().chain(&capacity.overrides);
    Heading {
        command: "capacity",
        subject: subject.cloned().collect::<Vec<_>>().join(", "),
        tone,
        verdict: verdict.into(),
        sentence: summary::headline(capacity),
        remarks,
    }
}

fn tiles(capacity: &Capacity) -> Html {
    let interval = format!("{} to {}", rate(capacity.rate_low_per_s), rate(capacity.rate_high_per_s));
    let most = capacity.runs.iter().map(|run| run.throughput_per_s).fold(0.0, f64::max);
    let (share, place) = match capacity.bottlenecks.first() {
        Some(worst) => (percent(worst.share), format!("of the delay, at {}", worst.place)),
        None => ("none".into(), "all the delay is the negotiation's".into()),
    };
    let runs = format!("of {} requests; {}", grouped(capacity.flights as u64), summary::checks(capacity));
    html::tiles([
        ("Rate sustained", format!("{} /s", rate(capacity.rate_per_s)), interval),
        ("Most throughput", format!("{} /s", rate(most)), "in any run, whatever the wait".into()),
        ("First bottleneck", share, place),
        ("Runs", grouped(capacity.runs.len() as u64), runs),
    ])
}

/// A line through the mean at each rate, and a dot for each run.
fn curve(capacity: &Capacity, of: fn(&Trial) -> f64) -> (Points, Points) {
    let mut dots: Points = capacity.runs.iter().map(|run| (run.rate_per_s, of(run))).collect();
    dots.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mean =
        |same: &[(f64, f64)]| (same[0].0, same.iter().map(|dot| dot.1).sum::<f64>() / same.len() as f64);
    (dots.chunk_by(|a, b| a.0 == b.0).map(mean).collect(), dots)
}

fn highest_rate(capacity: &Capacity) -> f64 {
    capacity.runs.iter().map(|run| run.rate_per_s).fold(0.0, f64::max)
}

/// The rate sustained, within the band of its interval.
fn limit(capacity: &Capacity, top: f64) -> [Layer; 2] {
    let high = capacity.rate_high_per_s.min(highest_rate(capacity));
    let upright = vec![(capacity.rate_per_s, 0.0), (capacity.rate_per_s, top)];
    [
        Mark::Band([(capacity.rate_low_per_s, 0.0), (high, top)]).coloured(COLOURS[1]),
        Mark::Line(upright).coloured(COLOURS[1]).named(&format!("capacity, {}", rate(capacity.rate_per_s))),
    ]
}

fn throughput(capacity: &Capacity) -> io::Result<Figure> {
    let (line, dots) = curve(capacity, |run| run.throughput_per_s);
    let highest = highest_rate(capacity);
    let top = dots.iter().map(|dot| dot.1).fold(highest, f64::max);
    let mut layers = Vec::from(limit(capacity, top * 1.08));
    layers.extend([
        Mark::Dashes(vec![(0.0, 0.0), (highest, highest)]).coloured(COLOURS[6]).named("all that is asked"),
        Mark::Line(line).coloured(COLOURS[0]).named("mean"),
        Mark::Dots(dots).coloured(COLOURS[0]).named("a run"),
    ]);
    Ok(Figure {
        title: "Throughput".into(),
        caption:
            "Flights that start while requests keep coming. Where the line falls below the dashes, a queue \
                  grows. The band is the capacity's 95% interval."
                .into(),
        svg: chart::draw(Axis::up_to(DEMAND, highest), Axis::up_to("Starts a second", top), layers)?,
        file: Some(CAPACITY_THROUGHPUT.into()),
    })
}

fn delay(capacity: &Capacity) -> io::Result<Figure> {
    let (line, mut dots) = curve(capacity, |run| run.mean_wait_s);
    let highest = highest_rate(capacity);
    let longest_s = dots.iter().map(|dot| dot.1).fold(capacity.max_wait_s, f64::max);
    let top_s = longest_s.min(WAITS_SHOWN * capacity.max_wait_s);
    dots.retain(|dot| dot.1 <= top_s * 1.08);
    let allowed = vec![(0.0, capacity.max_wait_s), (highest * 1.08, capacity.max_wait_s)];
    let mut layers = Vec::from(limit(capacity, top_s * 1.08));
    layers.extend([
        Mark::Dashes(allowed).coloured(COLOURS[6]).named(&format!("limit, {} s", capacity.max_wait_s)),
        Mark::Line(up_to(line, top_s * 1.08)).coloured(COLOURS[0]).named("mean"),
        Mark::Dots(dots).coloured(COLOURS[0]).named("a run"),
    ]);
    let mut caption = String::from("A flight's delay and hovering, on average over a run.");
    if longest_s > top_s * 1.08 {
        caption += &format!(" Beyond the top, it reaches {longest_s:.0} s.");
    }
    Ok(Figure {
        title: "Delay".into(),
        caption,
        svg: chart::draw(Axis::up_to(DEMAND, highest), Axis::up_to("Mean wait (s)", top_s), layers)?,
        file: Some(CAPACITY_DELAY.into()),
    })
}

/// A line, as far as where it first rises above `top`.
fn up_to(mut line: Points, top: f64) -> Points {
    let Some(first_above) = line.iter().position(|point| point.1 > top) else { return line };
    let beyond = line[first_above];
    line.truncate(first_above);
    if let Some(&last) = line.last() {
        line.push((last.0 + (beyond.0 - last.0) * (top - last.1) / (beyond.1 - last.1), top));
    }
    line
}

fn runs(capacity: &Capacity) -> Html {
    let header = [
        "Demand (/s)",
        "Seed",
        "Sustained",
        "Throughput (/s)",
        "Mean wait (s)",
        "Longest delay (s)",
        "Completed",
        "Timed out",
        "Violation",
    ];
    let mut runs: Vec<_> = capacity.runs.iter().collect();
    runs.sort_by(|a, b| a.rate_per_s.total_cmp(&b.rate_per_s));
    let rows = runs.into_iter().map(|run| {
        vec![
            rate(run.rate_per_s),
            run.seed.to_string(),
            if run.sustained { "yes" } else { "no" }.into(),
            rate(run.throughput_per_s),
            format!("{:.1}", run.mean_wait_s),
            format!("{:.1}", run.max_delay_s),
            grouped(run.completed),
            grouped(run.unserved),
            run.violation.clone().unwrap_or_else(|| "none".into()),
        ]
    });
    html::table(&header, rows)
}
