//! A sweep's figures: one key along an axis, and a series for each combination of the others.

use std::io;

use super::chart::{self, Axis, COLOURS, Figure, Layer, Mark, Mean, Points};
use super::html::capitalised;
use super::sweep_overlaps::{self, Overlaps};
use unet_lab::sweep::metrics::{self, Metric};
use unet_lab::sweep::{Combination, Factor, Sweep, comparison};

/// The columns of `runs.csv` that may get a figure, and what each is called on one.
const LABELS: [(&str, &str); 22] = [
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
    ("operator_fairness", "Fairness among operators (Jain's index)"),
    ("peak_airborne", "Most UAVs airborne"),
    ("energy_wh", "Energy used (Wh)"),
    ("reroutes", "Reroutes in flight"),
    ("emergency_landings", "Emergency landings"),
    ("alarms", "Conformance alarms"),
    ("false_alarms", "False alarms"),
    ("mean_time_to_detect_s", "Mean time to detect (s)"),
];
/// The first few are drawn even if every combination agrees.
const ALWAYS: usize = 2;
/// Series past one for each colour go on further panels.
const MOST_PANELS: usize = 4;
/// Of a protocol's own metrics.
const MOST_OWN: usize = 20;
const MOST_DOTS: usize = 2000;
const MOST_NAMES: usize = 40;

/// Whether a figure's file may have this name.
pub fn is_figure(name: &str) -> bool {
    let stem = name.strip_suffix(".svg").unwrap_or_default();
    let metric = stem.split('-').next().unwrap_or_default();
    let is_drawn = metrics::is_own(metric) || LABELS.iter().any(|(known, _)| *known == metric);
    is_drawn && (0..MOST_PANELS).any(|panel| name == file_name(metric, panel))
}

fn file_name(metric: &str, panel: usize) -> String {
    if panel == 0 { format!("{metric}.svg") } else { format!("{metric}-{}.svg", panel + 1) }
}

pub fn label(metric: &str) -> &str {
    LABELS.iter().find(|(name, _)| *name == metric).map_or(metric, |(_, label)| label)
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
    combinations: Vec<(f64, &'a Combination<'a>)>,
}

impl Series<'_> {
    fn means(&self, metric: &Metric) -> Points {
        let mean = |&(place, combination): &(f64, &Combination<'_>)| {
            Some((place, combination.estimate(metric)?.mean))
        };
        self.combinations.iter().filter_map(mean).collect()
    }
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
    fn new(sweep: &Sweep, combinations: &'a [Combination<'a>]) -> Self {
        let rank = |index: &usize| {
            let Factor { key, values } = &sweep.factors[*index];
            (values.len() > 1, numbers(values).is_some(), key != comparison::KEY, values.len())
        };
        let along = (0..sweep.factors.len()).rev().max_by_key(rank);
        let only = [sweep.scenario.clone()];
        let (key, values) =
            along.map_or(("", &only[..]), |index| (&sweep.factors[index].key, &sweep.factors[index].values));
        let (mut layout, places) = Self::scale(key, values);
        let mut by_name = std::collections::BTreeMap::new();
        for combination in combinations {
            let value =
                along.and_then(|index| values.iter().position(|value| value == combination.values[index]));
            let Some(&place) = places.get(value.unwrap_or(0)) else { continue };
            let name = series_name(sweep, combination, along);
            let index = *by_name.entry(name.clone()).or_insert(layout.series.len());
            if index == layout.series.len() {
                layout.series.push(Series { name, combinations: Vec::new() });
            }
            layout.series[index].combinations.push((place, combination));
        }
        for series in &mut layout.series {
            series.combinations.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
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
        let first = sorted[0];
        let last = sorted[sorted.len() - 1];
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
        let axis = Axis::over(&label, first - margin..last + margin, finest);
        (layout(axis, false, pitch.min(5.0 * margin), ""), places)
    }

    fn layers(&self, panel: &[Series<'_>], metric: &Metric, overlaps: &Overlaps) -> Vec<Layer> {
        let runs: usize = panel
            .iter()
            .flat_map(|series| &series.combinations)
            .map(|(_, combination)| combination.records.len())
            .sum();
        let turn = |(place, value): (f64, f64)| if self.named { (value, place) } else { (place, value) };
        let mut beneath = Vec::new();
        let mut above = Vec::new();
        for (nth, Series { name, combinations }) in panel.iter().enumerate() {
            // Series that share a name stand side by side. On a scale, only those that coincide do.
            let aside = |place: f64| match self.named {
                true => ((panel.len() - 1) as f64 / 2.0 - nth as f64) * 0.7 / panel.len() as f64,
                false => overlaps.aside(nth, place),
            };
            let beside =
                if self.named { -0.22 / panel.len() as f64 } else { self.pitch * (0.08 + 0.03 * nth as f64) };
            let dots = combinations.iter().flat_map(|&(place, combination)| {
                let values = combination
                    .records
                    .iter()
                    .step_by(runs.div_ceil(MOST_DOTS))
                    .filter_map(|record| metric.of(record));
                let place = place + beside + if self.named { aside(place) } else { 0.0 };
                values.map(move |value| turn((place, value)))
            });
            let means: Vec<Mean> = combinations
                .iter()
                .filter_map(|&(place, combination)| {
                    let estimate = combination.estimate(metric)?;
                    let at = |value| turn((place + aside(place), value));
                    Some(Mean { at: at(estimate.mean), interval: estimate.interval.map(|ends| ends.map(at)) })
                })
                .collect();
            beneath.push(Mark::Dots(dots.collect()).coloured(COLOURS[nth]));
            if !self.named {
                let lines = overlaps.lines(nth).into_iter();
                beneath.extend(lines.map(|line| Mark::Line(line).coloured(COLOURS[nth])));
            }
            let means = Mark::Means(means, nth).coloured(COLOURS[nth]);
            above.push(if name.is_empty() { means } else { means.named(name) });
        }
        beneath.into_iter().chain(above).collect()
    }

    /// The figure, and what a reader must know of it.
    fn draw(&self, panel: &[Series<'_>], metric: &Metric) -> io::Result<(String, &'static str)> {
        let combinations =
            || panel.iter().flat_map(|series| &series.combinations).map(|(_, combination)| combination);
        let ends = combinations().filter_map(|combination| combination.estimate(metric)?.interval).flatten();
        let values = combinations()
            .flat_map(|combination| combination.records)
            .filter_map(|record| metric.of(record))
            .chain(ends);
        let (low, high) =
            values.fold((0.0, 0.0), |(low, high): (f64, f64), value| (low.min(value), high.max(value)));
        let overlaps = Overlaps::new(panel.iter().map(|series| series.means(metric)).collect(), high - low);
        let remark = if !self.named && overlaps.exist() { sweep_overlaps::REMARK } else { "" };
        let measured = Axis::over(label(&metric.name), low * 1.08..high * 1.08, 0.0);
        let (x, y) = if self.named { (measured, self.axis.clone()) } else { (self.axis.clone(), measured) };
        Ok((chart::draw(x, y, self.layers(panel, metric, &overlaps))?, remark))
    }
}

/// Such as "T_min = 5 s, hold-commit".
fn series_name(sweep: &Sweep, combination: &Combination<'_>, along: Option<usize>) -> String {
    let mut parts = Vec::new();
    for (index, (key, value)) in sweep.keys().into_iter().zip(&combination.values).enumerate() {
        if Some(index) == along {
            continue;
        }
        if key == comparison::KEY {
            parts.push(value.to_string());
        } else {
            let (words, unit) = in_words(key);
            parts.push(format!("{words} = {value} {unit}").trim_end().into());
        }
    }
    parts.join(", ")
}

/// A figure for each metric in which the combinations differ.
pub fn all(sweep: &Sweep, combinations: &[Combination<'_>]) -> io::Result<Vec<Figure>> {
    let layout = Layout::new(sweep, combinations);
    let mut drawn = Vec::new();
    let legend = match sweep.seeds.len() {
        1 => "One run at each point, so only counts of mishaps have an interval.".into(),
        seeds => format!(
            "Means of {seeds} seeds with 95% confidence intervals. The dots beside each are single runs."
        ),
    };
    let sampled = combinations.len() * sweep.seeds.len() > MOST_DOTS;
    let sampled = if sampled { " Not every run may have a dot." } else { "" };
    let left_out = layout.series.len() > MOST_PANELS * COLOURS.len();
    let left_out = if left_out { " Further series are in means.csv." } else { "" };
    let mut shown = metrics::named(&LABELS.map(|(name, _)| name));
    let own = metrics::own(combinations.iter().flat_map(|combination| combination.records));
    shown.extend(own.into_iter().take(MOST_OWN));
    for (index, metric) in shown.iter().enumerate() {
        let mut means =
            combinations.iter().filter_map(|combination| Some(combination.estimate(metric)?.mean));
        let Some(first) = means.next() else { continue };
        if index >= ALWAYS && means.all(|mean| (mean - first).abs() < 1e-3) {
            continue;
        }
        for (number, panel) in layout.series.chunks(COLOURS.len()).take(MOST_PANELS).enumerate() {
            let (svg, overlap) = layout.draw(panel, metric)?;
            drawn.push(Figure {
                title: label(&metric.name).split(" (").next().unwrap_or_default().into(),
                caption: format!("{legend}{sampled}{}{overlap}{left_out}", layout.remark),
                svg,
                file: Some(file_name(&metric.name, number)),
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
