//! Charts as SVG, in one style for pages and papers.

use std::io;
use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::prelude::*;

use unet_lab::text::one_line;
use unet_protocol::Time;
use unet_sim::scenario::Clock;

/// plotters places everything on whole units, so charts are drawn at twice the size that they are shown.
const SIZE: (u32, u32) = (1120, 720);
const FONT: &str = "Helvetica, Arial, sans-serif";
const INK: RGBColor = RGBColor(0x1f, 0x29, 0x37);
pub const RED: RGBColor = RGBColor(0xd1, 0x24, 0x2f);
/// After Okabe and Ito: told apart with any colour vision.
pub const COLOURS: [RGBColor; 7] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x44, 0x44, 0x44),
];
/// The least room for each name down the side of a chart.
const ROW: u32 = 36;
const LONGEST_NAME: usize = 30;
const DAY_S: f64 = 86_400.0;
/// The steps that are round on a clock.
const CLOCK_STEPS_S: [f64; 14] =
    [1.0, 5.0, 15.0, 30.0, 60.0, 120.0, 300.0, 600.0, 900.0, 1800.0, 3600.0, 7200.0, 21_600.0, 43_200.0];

pub struct Figure {
    pub title: String,
    pub caption: String,
    pub svg: String,
    /// Its name, if it is also saved by itself.
    pub file: Option<String>,
}

#[derive(Clone)]
pub struct Axis {
    label: String,
    range: Range<f64>,
    ticks: Vec<(f64, String)>,
}

/// The least of 1, 2 or 5 times a power of ten that is at least `least`.
pub fn round_step(least: f64) -> f64 {
    let power = libm::pow(10.0, libm::log10(least.max(1e-9)).floor());
    [1.0, 2.0, 5.0].into_iter().map(|digit| digit * power).find(|&step| step >= least).unwrap_or(10.0 * power)
}

impl Axis {
    /// Exactly this range, with round ticks no closer than `finest`.
    pub fn over(label: &str, range: Range<f64>, finest: f64) -> Self {
        let range = range.start..if range.end > range.start { range.end } else { range.start + 1.0 };
        let step = round_step(((range.end - range.start) / 7.0).max(finest));
        let decimals = (-libm::log10(step).floor()).max(0.0) as usize;
        let multiples = (range.start / step - 1e-9).ceil() as i64..=(range.end / step + 1e-9).floor() as i64;
        let ticks =
            multiples.map(|multiple| multiple as f64 * step).map(|at| (at, format!("{at:.decimals$}")));
        Self { label: one_line(label), ticks: ticks.collect(), range }
    }

    /// From zero to a little above `most`.
    pub fn up_to(label: &str, most: f64) -> Self {
        Self::over(label, 0.0..most * 1.08, 0.0)
    }

    pub fn counting(label: &str, most: f64) -> Self {
        Self::over(label, 0.0..most * 1.08, 1.0)
    }

    /// For values that are given as their logarithms.
    pub fn powers_of_ten(label: &str, powers: Range<f64>) -> Self {
        let mut axis = Self::over(label, powers, 1.0);
        for (power, name) in &mut axis.ticks {
            *name = if *power == 0.0 { "1".into() } else { format!("1e{power}") };
        }
        axis
    }

    /// A range of a run's time, in seconds or else on its clock.
    pub fn of_time(label: &str, range: Range<f64>, clock: Option<Clock>) -> Self {
        let in_seconds = Self::over(&format!("{label} (s)"), range, 0.0);
        let Some(clock) = clock else { return in_seconds };
        let range = in_seconds.range;
        let least_s = (range.end - range.start) / 5.0;
        let step_s = CLOCK_STEPS_S.into_iter().find(|&step_s| step_s >= least_s);
        let step_s = step_s.unwrap_or_else(|| round_step(least_s / DAY_S) * DAY_S);
        let tick = |multiple: i64| {
            let at = multiple as f64 * step_s;
            let mut name = clock.time_of_day(Time::from_secs(at), 0);
            if step_s >= 60.0 {
                name.replace_range("00:00".len().."00:00:00".len(), "");
            }
            (at, name)
        };
        let multiples = (range.start / step_s).ceil() as i64..=(range.end / step_s).floor() as i64;
        Self { label: one_line(label), ticks: multiples.map(tick).collect(), range }
    }

    /// The nth name is at n.
    pub fn named(label: &str, names: impl IntoIterator<Item = String>) -> Self {
        let ticks: Vec<_> =
            names.into_iter().zip(0..).map(|(name, at)| (f64::from(at), short(&name))).collect();
        Self { label: one_line(label), range: -0.6..ticks.len().max(1) as f64 - 0.4, ticks }
    }

    /// The room that its ticks' names take beside an upright axis.
    fn width(&self) -> u32 {
        let longest = self.ticks.iter().map(|tick| tick.1.chars().count()).max().unwrap_or(0);
        16 * longest as u32 + if self.label.is_empty() { 30 } else { 75 }
    }
}

/// Cut in the middle, since names often differ only at their ends.
fn short(name: &str) -> String {
    let letters: Vec<char> = one_line(name).chars().collect();
    if letters.len() <= LONGEST_NAME {
        return letters.into_iter().collect();
    }
    let half = LONGEST_NAME / 2;
    letters[..half - 1].iter().chain(&['…']).chain(&letters[letters.len() - half..]).collect()
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let share = (value - self.range.start) / (self.range.end - self.range.start);
        first + (share * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        self.ticks.iter().map(|tick| tick.0).filter(|_| !hint.weight().allow_light_points()).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        self.ticks.iter().find(|tick| tick.0 == *value).map(|tick| tick.1.clone()).unwrap_or_default()
    }
}

pub type Points = Vec<(f64, f64)>;

pub struct Mean {
    pub at: (f64, f64),
    /// The ends of its confidence interval.
    pub interval: Option<[(f64, f64); 2]>,
}

pub enum Mark {
    /// Rectangles, each by two opposite corners.
    Bars(Vec<[(f64, f64); 2]>),
    /// A pale rectangle, by two opposite corners.
    Band([(f64, f64); 2]),
    /// A line, shaded down to zero.
    Area(Points),
    Line(Points),
    Dashes(Points),
    /// Single observations.
    Dots(Points),
    /// Marked with the nth shape.
    Means(Vec<Mean>, usize),
}

pub struct Layer {
    pub mark: Mark,
    pub colour: RGBColor,
    /// For the legend.
    pub name: Option<String>,
}

impl Mark {
    pub fn coloured(self, colour: RGBColor) -> Layer {
        Layer { mark: self, colour, name: None }
    }
}

impl Layer {
    pub fn named(self, name: &str) -> Self {
        Self { name: Some(one_line(name)), ..self }
    }
}

/// Bars from the top down, each with its name.
pub fn ranking(label: &str, bars: &[(String, u64)]) -> io::Result<String> {
    let most = bars.iter().map(|bar| bar.1).max().unwrap_or(0);
    let corners = bars
        .iter()
        .rev()
        .zip(0..)
        .map(|(bar, at)| [(0.0, f64::from(at) - 0.33), (bar.1 as f64, f64::from(at) + 0.33)]);
    let names = Axis::named("", bars.iter().rev().map(|bar| bar.0.clone()));
    draw(Axis::counting(label, most as f64), names, vec![Mark::Bars(corners.collect()).coloured(COLOURS[0])])
}

/// Circle, square, triangle, diamond, inverted triangle: series stay apart in black and white.
fn shape(nth: usize) -> Vec<(i32, i32)> {
    match nth % 5 {
        0 => (0..16)
            .map(|step| libm::sincos(f64::from(step) * std::f64::consts::TAU / 16.0))
            .map(|(y, x)| ((x * 10.0).round() as i32, (y * 10.0).round() as i32))
            .collect(),
        1 => vec![(-9, -9), (9, -9), (9, 9), (-9, 9)],
        2 => vec![(0, -12), (11, 8), (-11, 8)],
        3 => vec![(0, -12), (12, 0), (0, 12), (-12, 0)],
        _ => vec![(0, 12), (11, -8), (-11, -8)],
    }
}

type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Axis, Axis>>;
type Drawn = Result<(), DrawingAreaErrorKind<io::Error>>;

pub fn draw(x: Axis, y: Axis, layers: Vec<Layer>) -> io::Result<String> {
    let mut svg = String::new();
    let legend = legend(&layers);
    let height =
        SIZE.1.max(130 + ROW * y.ticks.len() as u32) + legend.last().map_or(0, |(_, (_, y))| *y as u32);
    let root = SVGBackend::with_string(&mut svg, (SIZE.0, height)).into_drawing_area();
    draw_on(&root, x, y, &layers, &legend).map_err(io::Error::other)?;
    drop(root);
    let size = |width, height| format!(r#"width="{width}" height="{height}""#);
    Ok(svg.replacen(&size(SIZE.0, height), &size(SIZE.0 / 2, height / 2), 1))
}

/// Where each named layer's key goes: in rows above the plot, where it can hide no data.
fn legend(layers: &[Layer]) -> Vec<(&Layer, (i32, i32))> {
    let left = 130;
    let mut keys = Vec::new();
    let mut x = left;
    let mut y = 28;
    for layer in layers {
        let Some(name) = &layer.name else { continue };
        let width = 80 + 15 * name.chars().count() as i32;
        if x > left && x + width > SIZE.0 as i32 {
            x = left;
            y += 38;
        }
        keys.push((layer, (x, y)));
        x += width;
    }
    keys
}

fn draw_on(
    root: &DrawingArea<SVGBackend<'_>, plotters::coord::Shift>,
    x: Axis,
    y: Axis,
    layers: &[Layer],
    legend: &[(&Layer, (i32, i32))],
) -> Drawn {
    let font = |size: u32| (FONT, size).into_font().color(&INK);
    root.fill(&WHITE)?;
    let labels = [x.label.clone(), y.label.clone()];
    let mut chart = ChartBuilder::on(root)
        .margin(12)
        .margin_top(legend.last().map_or(24, |(_, (_, y))| y + 34))
        .margin_right(44)
        .x_label_area_size(96)
        .y_label_area_size(y.width())
        .build_cartesian_2d(x, y)?;
    chart
        .configure_mesh()
        .x_desc(&labels[0])
        .y_desc(&labels[1])
        .bold_line_style(RGBColor(0xe8, 0xeb, 0xef).stroke_width(2))
        .axis_style(INK.stroke_width(2))
        .set_all_tick_mark_size(8)
        .label_style(font(35))
        .axis_desc_style(font(38))
        .draw()?;
    layers.iter().try_for_each(|layer| draw_layer(&mut chart, layer))?;
    for &(layer, at) in legend {
        let origin = || EmptyElement::at(at);
        let colour = layer.colour;
        match layer.mark {
            Mark::Means(_, nth) => {
                root.draw(&(EmptyElement::at((at.0 + 18, at.1)) + Polygon::new(shape(nth), colour)))?
            }
            Mark::Bars(_) => {
                root.draw(&(origin() + Rectangle::new([(8, -10), (30, 10)], colour.filled())))?
            }
            Mark::Dots(_) => root.draw(&(origin() + Circle::new((18, 0), 6, colour.mix(0.6).filled())))?,
            _ => root.draw(&(origin() + PathElement::new([(0, 0), (36, 0)], colour.stroke_width(4))))?,
        }
        root.draw(&(origin() + Text::new(layer.name.clone().unwrap_or_default(), (46, -11), font(35))))?;
    }
    root.present()
}

fn draw_layer(chart: &mut Chart<'_, '_>, &Layer { ref mark, colour, .. }: &Layer) -> Drawn {
    let line = colour.stroke_width(4);
    match mark {
        Mark::Bars(bars) => {
            chart.draw_series(bars.iter().map(|&bar| Rectangle::new(bar, colour.filled())))?
        }
        Mark::Band(corners) => chart.draw_series([Rectangle::new(*corners, colour.mix(0.15).filled())])?,
        Mark::Area(points) => {
            chart.draw_series(AreaSeries::new(points.clone(), 0.0, colour.mix(0.15)).border_style(line))?
        }
        Mark::Line(points) => chart.draw_series(LineSeries::new(points.clone(), line))?,
        Mark::Dashes(points) => chart.draw_series(DashedLineSeries::new(points.clone(), 14, 9, line))?,
        Mark::Dots(points) => {
            chart.draw_series(points.iter().map(|&at| Circle::new(at, 5, colour.mix(0.35).filled())))?
        }
        Mark::Means(means, nth) => {
            for ends in means.iter().filter_map(|mean| mean.interval) {
                let across = if ends[0].0 == ends[1].0 { [(-11, 0), (11, 0)] } else { [(0, -11), (0, 11)] };
                let cap = |end| EmptyElement::at(end) + PathElement::new(across, colour.stroke_width(3));
                chart.draw_series([PathElement::new(ends, colour.stroke_width(3))])?;
                chart.draw_series(ends.map(cap))?;
            }
            chart.draw_series(
                means.iter().map(|mean| EmptyElement::at(mean.at) + Polygon::new(shape(*nth), colour)),
            )?
        }
    };
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_an_empty_range_has_some() {
        let names = |axis: Axis| axis.ticks.into_iter().map(|tick| tick.1).collect::<Vec<_>>().join(" ");
        assert_eq!(names(Axis::over("", 0.1..0.5, 0.0)), "0.1 0.2 0.3 0.4 0.5");
        assert_eq!(names(Axis::over("", -30.0..250.0, 0.0)), "0 50 100 150 200 250");
        assert_eq!(names(Axis::counting("", 0.0)), "0 1");
        let morning = Axis::of_time("", 28_770.0..31_654.0, Some(Clock::default()));
        assert_eq!(names(morning), "08:00 08:10 08:20 08:30 08:40");
    }

    #[test]
    fn names_stay_text() {
        let svg = ranking("<b>", &[("</svg><script>\u{1}".into(), 3)]).unwrap();
        assert!(svg.contains(r"&lt;/svg&gt;&lt;script&gt;\u{1}") && svg.contains("&lt;b&gt;"), "{svg}");
    }
}
