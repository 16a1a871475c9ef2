//! A run's charts. They count every flight, whether or not the map shows it.

use std::cmp::Reverse;
use std::io;

use unet_airspace::Graph;
use unet_protocol::{EdgeId, Time};
use unet_sim::delays::DelayTotals;
use unet_sim::summary::Summary;

use super::RunPage;
use crate::pages::chart::{self, Axis, COLOURS, Figure, Layer, Mark, RED};
use crate::pages::html::grouped;

const BUCKETS: usize = 400;
const BINS: f64 = 40.0;
const MOST_DOTS: usize = 1500;
const MOST_BARS: usize = 12;
/// The separation checker's allowance for rounding.
const TOLERANCE_M: f64 = 0.002;

/// The run, cut into equal buckets of time.
pub struct Traffic {
    pub start: f64,
    pub end: f64,
    /// The most at once.
    pub airborne: Vec<i64>,
    pub lost: Vec<u64>,
}

pub fn traffic(page: &RunPage<'_>) -> Traffic {
    let [start, end] = page.span.unwrap_or_default().map(Time::secs);
    let start = start.floor();
    let end = end.ceil().max(start + 1.0);
    let bucket = |secs: f64| (((secs - start) / (end - start) * BUCKETS as f64) as usize).min(BUCKETS - 1);
    let flown = page.stats.iter().filter_map(|stats| stats.airborne);
    let mut changes: Vec<(Time, i64)> = flown.flat_map(|[up, down]| [(up, 1), (down, -1)]).collect();
    changes.sort_unstable();
    let mut changes = changes.into_iter().peekable();
    let mut count = 0;
    let most = |index| {
        let mut most = count;
        while let Some((_, change)) = changes.next_if(|(at, _)| bucket(at.secs()) == index) {
            count += change;
            most = most.max(count);
        }
        most
    };
    let airborne = (0..BUCKETS).map(most).collect();
    let mut lost = vec![0; BUCKETS];
    // A second's losses are spread over the buckets that it covers, or a short run would show stripes.
    for (&second, &count) in &page.incidents.losses {
        let first = bucket(second as f64);
        let after = bucket(second as f64 + 1.0).max(first + 1);
        for lost in &mut lost[first..after] {
            *lost += count;
        }
    }
    Traffic { start, end, airborne, lost }
}

/// Two UAVs closer than this have lost separation.
pub fn limit_m(page: &RunPage<'_>) -> f64 {
    least_separation_m(page) - TOLERANCE_M
}

/// The radius of the largest sphere inside the protected volume.
pub fn least_separation_m(page: &RunPage<'_>) -> f64 {
    let airspace = &page.setup.scenario.airspace;
    airspace.separation_m.min(airspace.vertical_separation_m.unwrap_or(f64::INFINITY))
}

pub fn all(page: &RunPage<'_>, summary: &Summary, totals: &DelayTotals) -> io::Result<Vec<Figure>> {
    let mut figures = vec![delays(page, summary)?, delays_over_time(page)?, airborne(page)?];
    if summary.separation_checked {
        figures.push(approaches(page)?);
    }
    figures.extend([snets(summary)?, edges(page, totals)?]);
    Ok(figures)
}

fn figure(title: &str, caption: String, svg: String) -> io::Result<Figure> {
    Ok(Figure { title: title.into(), caption, svg, file: None })
}

/// Bars for the bins that are not empty, and the tallest one's count.
fn histogram(values: impl Iterator<Item = f64>, width: f64) -> (Vec<[(f64, f64); 2]>, f64) {
    let mut counts = std::collections::BTreeMap::new();
    for value in values {
        *counts.entry((value / width) as u32).or_insert(0.0) += 1.0;
    }
    let bar =
        |(&bin, &count)| [((f64::from(bin) + 0.06) * width, 0.0), ((f64::from(bin) + 0.94) * width, count)];
    (counts.iter().map(bar).collect(), counts.values().copied().fold(0.0, f64::max))
}

fn upright(at: f64, top: f64, name: &str) -> Layer {
    Mark::Dashes(vec![(at, 0.0), (at, top.max(1.0) * 1.08)]).coloured(COLOURS[6]).named(name)
}

fn delays(page: &RunPage<'_>, summary: &Summary) -> io::Result<Figure> {
    let delays = || page.stats.iter().filter_map(|stats| Some(stats.delay?.secs()));
    let width = chart::round_step(summary.max_delay_s.max(1.0) / BINS);
    let (bars, most) = histogram(delays(), width);
    let mean = upright(summary.mean_delay_s, most, &format!("mean, {:.1} s", summary.mean_delay_s));
    let svg = chart::draw(
        Axis::over("Delay, STA − ETA (s)", 0.0..summary.max_delay_s.max(1.0) + width, 0.0),
        Axis::counting("Flights", most),
        vec![Mark::Bars(bars).coloured(COLOURS[0]), mean],
    )?;
    figure(
        "Delay",
        format!(
            "How long each of the {} flights that started had to wait.",
            grouped(delays().count() as u64)
        ),
        svg,
    )
}

fn delays_over_time(page: &RunPage<'_>) -> io::Result<Figure> {
    let flights = page.setup.flights.iter().zip(&page.stats);
    let all: Vec<_> =
        flights.filter_map(|(flight, stats)| Some((flight.eta.secs(), stats.delay?.secs()))).collect();
    let every = all.len().div_ceil(MOST_DOTS).max(1);
    let mean = |group: &[(f64, f64)]| {
        let sum = group.iter().fold((0.0, 0.0), |sum, point| (sum.0 + point.0, sum.1 + point.1));
        (sum.0 / group.len() as f64, sum.1 / group.len() as f64)
    };
    let group = all.len().div_ceil(20).max(5);
    let [first, last] = [all.first(), all.last()].map(|point| point.map_or(0.0, |point| point.0));
    let svg = chart::draw(
        Axis::of_time("ETA", first..last, page.setup.clock),
        Axis::up_to("Delay (s)", all.iter().map(|point| point.1).fold(0.0, f64::max)),
        vec![
            Mark::Dots(all.iter().copied().step_by(every).collect()).coloured(COLOURS[0]).named("a flight"),
            Mark::Line(all.chunks(group).map(mean).collect())
                .coloured(COLOURS[1])
                .named(&format!("mean of {group} in a row")),
        ],
    )?;
    let sample = if every > 1 {
        format!(" One flight in {every} has a dot; the means count all.")
    } else {
        String::new()
    };
    figure("Delay through the run", format!("A rising line is a queue that grows.{sample}"), svg)
}

fn airborne(page: &RunPage<'_>) -> io::Result<Figure> {
    let Traffic { start, end, airborne, .. } = traffic(page);
    let width = (end - start) / BUCKETS as f64;
    let points = airborne
        .iter()
        .zip(0..)
        .map(|(&count, bucket)| (start + (f64::from(bucket) + 0.5) * width, count as f64));
    let svg = chart::draw(
        Axis::of_time("Time", start..end, page.setup.clock),
        Axis::counting("UAVs airborne", airborne.iter().copied().max().unwrap_or(0) as f64),
        vec![Mark::Area(points.collect()).coloured(COLOURS[0])],
    )?;
    figure("Airborne", format!("The most UAVs in the network at once, in each {width:.1} s."), svg)
}

fn approaches(page: &RunPage<'_>) -> io::Result<Figure> {
    let separation_m = least_separation_m(page);
    let reach_m = page.reach_m();
    let distances = || page.stats.iter().filter_map(|stats| Some(stats.nearest?.distance + TOLERANCE_M));
    let bins = |lost| {
        histogram(distances().filter(|&distance| (distance < separation_m) == lost), separation_m / 10.0)
    };
    let (kept, most_kept) = bins(false);
    let (lost, most_lost) = bins(true);
    let most = most_kept.max(most_lost);
    let limit = upright(separation_m, most, &format!("separation, {separation_m} m"));
    let mut layers = vec![Mark::Bars(kept).coloured(COLOURS[0]), limit];
    if !lost.is_empty() {
        layers.push(Mark::Bars(lost).coloured(RED).named("too close"));
    }
    let svg = chart::draw(
        Axis::over("Closest approach (m)", 0.0..reach_m, 0.0),
        Axis::counting("Flights", most),
        layers,
    )?;
    let alone = page.stats.iter().filter(|stats| stats.airborne.is_some() && stats.nearest.is_none()).count();
    let mut caption = String::from("Each flight's least true distance to any other.");
    if alone > 0 {
        caption += &format!(" Not shown: {} with none within {reach_m:.0} m.", grouped(alone as u64));
    }
    figure("Closest approaches", caption, svg)
}

/// The largest bars, and words that say if there were more.
fn busiest<T>(mut loads: Vec<(T, u64)>, name: impl Fn(T) -> String) -> (Vec<(String, u64)>, String) {
    let more = format!(" The {MOST_BARS} busiest of {}.", grouped(loads.len() as u64));
    let more = if loads.len() > MOST_BARS { more } else { String::new() };
    loads.sort_by_key(|load| Reverse(load.1));
    (loads.into_iter().take(MOST_BARS).map(|(which, load)| (name(which), load)).collect(), more)
}

fn snets(summary: &Summary) -> io::Result<Figure> {
    let loads = summary.snets.iter().map(|snet| (&snet.name, snet.messages)).collect();
    let (bars, more) = busiest(loads, |name| format!("sNet {name}"));
    figure(
        "Load per sNet",
        format!("Position reports included.{more}"),
        chart::ranking("Messages received", &bars)?,
    )
}

/// The nearest of the four points of the compass, from an edge's first node to its last.
fn heading(graph: &Graph, edge: EdgeId) -> &'static str {
    let way = graph.position(graph.head(edge)) - graph.position(graph.tail(edge));
    match (way.x > way.y, way.x > -way.y) {
        (true, true) => "east",
        (true, false) => "south",
        (false, true) => "north",
        (false, false) => "west",
    }
}

fn edges(page: &RunPage<'_>, totals: &DelayTotals) -> io::Result<Figure> {
    let graph = page.air.graph();
    let name = |edge: EdgeId| match graph.street_name(edge) {
        Some(street) => format!("{street}, {}", heading(graph, edge)),
        None => format!("{} → {}", graph.name(graph.tail(edge)), graph.name(graph.head(edge))),
    };
    let loads = graph.edges().zip(totals.edges.iter().map(|edge| edge.flights));
    let (bars, more) = busiest(loads.collect(), name);
    let caption = format!("The flights that flew it.{more} The map can shade every edge by its load.");
    figure("Load per edge", caption, chart::ranking("Flights", &bars)?)
}
