//! A sweep's figures: one key along an axis, and a series for each combination of the others.

use std::io;

use super::chart::{self, Axis, COLOURS, Figure, Layer, Mark, Mean};
use super::html::capitalised;
use crate::sweep::figures::{self, Figure as Column};
use crate::sweep::{Cell, Sweep, comparison};

/// The columns of `runs.csv` that may get a figure, and what each is called on one.
const LABELS: [(&str, &str); 21] = [
    ("max_delay_s", "Maximum delay (s)"),
    ("mean_delay_s", "Mean delay (s)"),
    ("mean_time_to_arrival_s", "Mean time from ETA to arrival (s)"),
    ("completed", "Flights completed"),
    ("min_separation_m", "Closest approach (m)"),
    ("separation_losses", "Losses of separation (pairs)"),
    ("collisions", "Collisions (pairs)"),
    ("refused", "Flights refused"),
    ("timed_out", "Flights timed out"),
    ("mean_negotiation_s", "Mean negotiation time (s)"),
    ("max_negotiation_s", "Maximum negotiation time (s)"),
    ("negotiation_messages", "Negotiation messages"),
    ("retries", "Booking attempts retried"),
    ("router_fairness", "Fairness among routers (Jain's index)"),
    ("peak_airborne", "Most UAVs airborne"),
    ("energy_wh", "Energy used (Wh)"),
    ("reroutes", "Reroutes in flight"),
    ("emergency_landings", "Emergency landings"),
    ("alarms", "Conformance alarms"),
    ("false_alarms", "False alarms"),
    ("mean_time_to_detect_s", "Mean time to detect (s)"),
];
/// The first few are drawn even if every cell agrees.
const ALWAYS: usize = 2;
/// Series past one for each colour go on further panels.
const MOST_PANELS: usize = 4;
const MOST_DOTS: usize = 2000;
const MOST_NAMES: usize = 40;

/// Whether a figure's file may have this name.
pub fn is_figure(name: &str) -> bool {
    LABELS.iter().any(|(column, _)| (0..MOST_PANELS).any(|panel| name == file_name(column, panel)))
}

fn file_name(column: &str, panel: usize) -> String {
    if panel == 0 { format!("{column}.svg") } else { format!("{column}-{}.svg", panel + 1) }
}

pub fn label(column: &str) -> &str {
    LABELS.iter().find(|(name, _)| *name == column).map_or(column, |(_, label)| label)
}

/// A scenario key in words, and its unit.
fn in_words(key: &str) -> (String, &'static str) {
    const UNITS: [(&str, &str); 8] = [
        ("_per_hour", "1/h"),
        ("_per_s", "1/s"),
        ("_mps", "m/s"),
        ("_ppm", "ppm"),
        ("_wh", "Wh"),
        ("_ms", "ms"),
        ("_s", "s"),
        ("_m", "m"),
    ];
    let split = UNITS.iter().find_map(|&(suffix, unit)| Some((key.strip_suffix(suffix)?, unit)));
    let (stem, unit) = split.unwrap_or((key, ""));
    let words = match stem.split_once('.') {
        Some(("airspace", "t_min")) => return ("T_min".into(), unit),
        Some(("airspace" | "demand" | "fleet" | "network", rest)) => rest.into(),
        Some(("gps", rest)) => format!("GPS {rest}"),
        Some(("links", rest)) => format!("link {rest}"),
        Some(("snet", rest)) => return (format!("sNet {}", rest.replace('_', " ")), unit),
        _ => stem.to_owned(),
    };
    (capitalised(&words).replace(['.', '_'], " "), unit)
}

fn numbers(values: &[String]) -> Option<Vec<f64>> {
    values.iter().map(|value| value.parse().ok().filter(|number: &f64| number.abs() < 1e15)).collect()
}

struct Series<'a> {
    name: String,
    /// With each one's place on the axis, in order.
    cells: Vec<(f64, &'a Cell<'a>)>,
}

struct Layout<'a> {
    axis: Axis,
    /// Names go down the side, where there is room for them, and no line joins them.
    named: bool,
    /// The least distance between two places.
    pitch: f64,
    series: Vec<Series<'a>>,
    /// What a reader must know of the axis.
    remark: &'static str,
}

impl<'a> Layout<'a> {
    /// The key with the most values goes along the axis. Numbers come before names, and protocols last.
    fn new(sweep: &Sweep, cells: &'a [Cell<'a>]) -> Self {
        let rank = |index: &usize| {
            let axis = &sweep.axes[*index];
            (
                axis.values.len() > 1,
                numbers(&axis.values).is_some(),
                axis.key != comparison::KEY,
                axis.values.len(),
            )
        };
        let along = (0..sweep.axes.len()).rev().max_by_key(rank);
        let only = [sweep.scenario.clone()];
        let (key, values) =
            along.map_or(("", &only[..]), |index| (&sweep.axes[index].key, &sweep.axes[index].values));
        let (mut layout, places) = Self::scale(key, values);
        let mut by_name = std::collections::BTreeMap::new();
        for cell in cells {
            let value = along.and_then(|index| values.iter().position(|value| value == cell.values[index]));
            let Some(&place) = places.get(value.unwrap_or(0)) else { continue };
            let name = series_name(sweep, cell, along);
            let index = *by_name.entry(name.clone()).or_insert(layout.series.len());
            layout
                .series
                .extend((index == layout.series.len()).then_some(Series { name, cells: Vec::new() }));
            layout.series[index].cells.push((place, cell));
        }
        layout.series.iter_mut().for_each(|series| series.cells.sort_by(|a, b| a.0.total_cmp(&b.0)));
        layout
    }

    /// A layout with no series yet, and the place of each value.
    fn scale(key: &str, values: &[String]) -> (Self, Vec<f64>) {
        let (words, unit) = in_words(key);
        let label = if unit.is_empty() { words } else { format!("{words} ({unit})") };
        let layout = |axis, named, pitch, remark| Self { axis, named, pitch, series: Vec::new(), remark };
        let Some(places) = numbers(values).filter(|places| places.len() > 1) else {
            let shown = &values[..values.len().min(MOST_NAMES)];
            let remark = if shown.len() < values.len() { " Further values are in means.csv." } else { "" };
            let axis = Axis::named(&label, shown.iter().rev().cloned());
            return (
                layout(axis, true, 1.0, remark),
                (0..shown.len()).rev().map(|place| place as f64).collect(),
            );
        };
        let mut sorted = places.clone();
        sorted.sort_by(f64::total_cmp);
        let (first, last) = (sorted[0], sorted[sorted.len() - 1]);
        let pitch = sorted.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min);
        // Values such as 1, 10, 100 would crowd one end of a linear axis.
        if places.len() <= 8 && pitch < (last - first) / 40.0 {
            let rank = |place: &f64| sorted.partition_point(|other| other < place) as f64;
            let axis = Axis::named(&label, sorted.iter().map(f64::to_string));
            return (
                layout(axis, false, 1.0, " The values are spaced evenly, not to scale."),
                places.iter().map(rank).collect(),
            );
        }
        let margin = (last - first) * 0.07;
        let finest = if places.iter().all(|place| place.fract() == 0.0) { 1.0 } else { 0.0 };
        (
            layout(
                Axis::over(&label, first - margin..last + margin, finest),
                false,
                pitch.min(5.0 * margin),
                "",
            ),
            places,
        )
    }

    fn layers(&self, panel: &[Series<'_>], column: &Column) -> Vec<Layer> {
        let runs: usize =
            panel.iter().flat_map(|series| &series.cells).map(|(_, cell)| cell.records.len()).sum();
        let turn = |(place, value): (f64, f64)| if self.named { (value, place) } else { (place, value) };
        let (mut beneath, mut above) = (Vec::new(), Vec::new());
        for (nth, Series { name, cells }) in panel.iter().enumerate() {
            // Series that share a name stand side by side. On a scale, each mean stays at its true place.
            let aside = if self.named {
                ((panel.len() - 1) as f64 / 2.0 - nth as f64) * 0.7 / panel.len() as f64
            } else {
                0.0
            };
            let beside =
                if self.named { -0.22 / panel.len() as f64 } else { self.pitch * (0.08 + 0.03 * nth as f64) };
            let dots = cells.iter().flat_map(|&(place, cell)| {
                let values = cell.records.iter().step_by(runs.div_ceil(MOST_DOTS)).filter_map(column.of);
                values.map(move |value| turn((place + aside + beside, value)))
            });
            let means: Vec<Mean> = cells
                .iter()
                .filter_map(|&(place, cell)| {
                    let (estimate, at) = (cell.estimate(column)?, |value| turn((place + aside, value)));
                    let interval =
                        estimate.ci95.map(|half| [estimate.mean - half, estimate.mean + half].map(at));
                    Some(Mean { at: at(estimate.mean), interval })
                })
                .collect();
            beneath.push(Mark::Dots(dots.collect()).coloured(COLOURS[nth]));
            beneath.extend(
                (!self.named)
                    .then(|| Mark::Line(means.iter().map(|mean| mean.at).collect()).coloured(COLOURS[nth])),
            );
            let means = Mark::Means(means, nth).coloured(COLOURS[nth]);
            above.push(if name.is_empty() { means } else { means.named(name) });
        }
        beneath.into_iter().chain(above).collect()
    }

    fn draw(&self, panel: &[Series<'_>], column: &Column) -> io::Result<String> {
        let cells = || panel.iter().flat_map(|series| &series.cells).map(|(_, cell)| cell);
        let ends = cells()
            .filter_map(|cell| cell.estimate(column))
            .flat_map(|estimate| [-1.0, 1.0].map(|side| estimate.mean + side * estimate.ci95.unwrap_or(0.0)));
        let values = cells().flat_map(|cell| cell.records).filter_map(column.of).chain(ends);
        let (low, high) =
            values.fold((0.0, 0.0), |(low, high): (f64, f64), value| (low.min(value), high.max(value)));
        let measured = Axis::over(label(column.name), low * 1.08..high * 1.08, 0.0);
        let (x, y) = if self.named { (measured, self.axis.clone()) } else { (self.axis.clone(), measured) };
        chart::draw(x, y, self.layers(panel, column))
    }
}

/// Such as "T_min = 5 s, hold-commit".
fn series_name(sweep: &Sweep, cell: &Cell<'_>, along: Option<usize>) -> String {
    let others = sweep.axes.iter().zip(&cell.values).enumerate().filter(|(index, _)| Some(*index) != along);
    let part = |(_, (axis, value)): (usize, (&crate::sweep::Axis, &&str))| match in_words(&axis.key) {
        _ if axis.key == comparison::KEY => value.to_string(),
        (words, unit) => format!("{words} = {value} {unit}").trim_end().into(),
    };
    others.map(part).collect::<Vec<_>>().join(", ")
}

/// A figure for each column in which the cells differ.
pub fn all(sweep: &Sweep, cells: &[Cell<'_>]) -> io::Result<Vec<Figure>> {
    let (layout, mut drawn) = (Layout::new(sweep, cells), Vec::new());
    let legend = match sweep.seeds.len() {
        1 => "One run at each point, so there is no interval.".into(),
        seeds => format!(
            "Means of {seeds} seeds with 95% confidence intervals. The dots beside each are single runs."
        ),
    };
    let sampled = cells.len() * sweep.seeds.len() > MOST_DOTS;
    let sampled = if sampled { " Not every run may have a dot." } else { "" };
    let left_out = layout.series.len() > MOST_PANELS * COLOURS.len();
    let left_out = if left_out { " Further series are in means.csv." } else { "" };
    for (index, column) in figures::named(&LABELS.map(|(name, _)| name)).iter().enumerate() {
        let mut means = cells.iter().filter_map(|cell| Some(cell.estimate(column)?.mean));
        let Some(first) = means.next() else { continue };
        if index >= ALWAYS && means.all(|mean| (mean - first).abs() < 1e-3) {
            continue;
        }
        for (number, panel) in layout.series.chunks(COLOURS.len()).take(MOST_PANELS).enumerate() {
            drawn.push(Figure {
                title: label(column.name).split(" (").next().unwrap_or_default().into(),
                caption: format!("{legend}{sampled}{}{left_out}", layout.remark),
                svg: layout.draw(panel, column)?,
                file: Some(file_name(column.name, number)),
            });
        }
    }
    Ok(drawn)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_become_words_and_units() {
        assert_eq!(in_words("demand.arrival_probability"), ("Arrival probability".into(), ""));
        assert_eq!(in_words("demand.rate_per_s"), ("Rate".into(), "1/s"));
        assert_eq!(in_words("links.latency_ms"), ("Link latency".into(), "ms"));
        assert_eq!(in_words("gps.sigma_m"), ("GPS sigma".into(), "m"));
    }

    #[test]
    fn values_are_placed_to_scale_unless_they_would_crowd() {
        let places = |values: &[&str]| {
            Layout::scale("k", &Vec::from_iter(values.iter().map(|value| value.to_string()))).1
        };
        assert_eq!(places(&["0.5", "0.1", "0.2"]), [0.5, 0.1, 0.2]);
        assert_eq!(places(&["1000", "1", "10"]), [2.0, 0.0, 1.0]);
        assert_eq!(places(&["exact", "fixed"]), [1.0, 0.0]);
    }
}
