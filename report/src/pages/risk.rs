//! The page of `unet risk`.

use std::io;

use unet_lab::Result;
use unet_lab::output::Folder;
use unet_lab::risk::{Figures, MarginSearch, Rate, Risk, Shares};
use unet_lab::text::counted;

use super::chart::{self, Axis, COLOURS, Figure, Layer, Mark, Mean};
use super::html::{self, Heading, Html, Tone, html};
use crate::files::{REPORT, RISK_PLACES};
use crate::summaries::risk::{self as summary, percent, significant};

const PLACES: &str = "risk-places.svg";
const ENCOUNTERS: &str = "risk-encounters.svg";
const MARGINS: &str = "risk-margins.svg";
const DELAYS: &str = "risk-delays.svg";
pub const FIGURES: [&str; 4] = [PLACES, ENCOUNTERS, MARGINS, DELAYS];

const PLACES_DRAWN: usize = 12;
const PLACES_LISTED: usize = 50;

/// Stages the page and its figures.
pub fn write(folder: &Folder, risk: &Risk) -> Result<()> {
    let undrawn = |cause| folder.failed(REPORT, cause);
    let mut body = vec![tiles(risk)];
    let mut figures = Vec::new();
    if let Some(search) = &risk.target {
        figures = margin_figures(search).map_err(undrawn)?;
        let remarks: Html = search.remarks.iter().map(|remark| html!("<p>{}</p>", remark)).collect();
        let words =
            html!(r#"<div class="card prose"><p>{}</p>{}</div>"#, summary::conclusion(risk, search), remarks);
        let table = html::table(&summary::TRIAL_COLUMNS, summary::trials(search));
        body.push(html::section("The least margin", html!("{}{}", words, table)));
        body.push(html::figures(&figures));
    }
    if !risk.places.is_empty() {
        let rankings = rankings(risk).map_err(undrawn)?;
        body.push(html::section("Where the risk lies", html::figures(&rankings)));
        body.push(places(risk));
        figures.extend(rankings);
    }
    super::stage(folder, heading(risk), &body, &figures)
}

/// It is green only if the scenario meets a target as it is, and has nothing that the estimate leaves out.
fn heading(risk: &Risk) -> Heading {
    let is_partial = risk.left_out.iter().any(|omission| omission.is_particular());
    let (tone, verdict) = match risk.target.as_ref().map(|search| search.target.is_met_by(&risk.figures)) {
        None => (Tone::Open, "Risk under GPS error"),
        Some(false) => (Tone::Bad, "The scenario does not meet the target"),
        Some(true) if is_partial => (Tone::Open, "Within the target, apart from what is left out"),
        Some(true) => (Tone::Good, "Within the target"),
    };
    Heading {
        command: "risk",
        subject: summary::subject(risk),
        tone,
        verdict: verdict.into(),
        sentence: summary::headline(risk),
        remarks: risk.left_out.iter().map(|omission| html!("<b>Limit.</b> {}", &omission.text)).collect(),
    }
}

fn tiles(risk: &Risk) -> Html {
    let tile = |label, rate: &Rate, values: [f64; 3]| {
        let [mean, low, high] = values.map(significant);
        match rate.upper_bound_only {
            true => (label, format!("under {high}"), "too rare to estimate".into()),
            false => (label, mean, format!("95%: {low} to {high}")),
        }
    };
    let figures = &risk.figures;
    let Figures { losses, collisions, .. } = figures;
    html::tiles([
        tile("Losses per flight hour", losses, losses.hourly()),
        tile("Collisions per flight hour", collisions, collisions.hourly()),
        tile("Losses per run", losses, losses.each_run()),
        tile("Collisions per run", collisions, collisions.each_run()),
        ("Flight hours per run", significant(figures.flight_hours), counted(risk.runs, "run") + " flown"),
        ("Mean delay", format!("{:.1} s", figures.mean_delay_s), format!("margin {} m", figures.margin_m)),
    ])
}

fn places(risk: &Risk) -> Html {
    let rows = risk.places.iter().take(PLACES_LISTED).map(|place| {
        let shares = [place.shares.losses_share, place.shares.collisions_share].map(percent);
        [[place.place.clone(), format!("{:.0}, {:.0}", place.x_m, place.y_m)], shares].concat()
    });
    let table = html::table(&["Place", "East, north (m)", "Share of losses", "Share of collisions"], rows);
    if risk.places.len() <= PLACES_LISTED {
        return table;
    }
    html!("{}<p>These are the worst {}. All are in {}.</p>", table, PLACES_LISTED.to_string(), RISK_PLACES)
}

fn figure(file: &str, title: &str, caption: &str, svg: String) -> Figure {
    Figure { title: title.into(), caption: caption.into(), svg, file: Some(file.into()) }
}

fn rankings(risk: &Risk) -> io::Result<Vec<Figure>> {
    let places = risk.places.iter().take(PLACES_DRAWN).map(|place| (place.place.as_str(), place.shares));
    let kinds = risk.encounters.iter().map(|kind| (kind.kind.into(), kind.shares));
    Ok(vec![
        figure(PLACES, "Places", "The worst junctions and streets.", ranking(places.collect())?),
        figure(ENCOUNTERS, "Encounters", "How the two UAVs were flying.", ranking(kinds.collect())?),
    ])
}

/// A pair of bars for each row, from the top down.
fn ranking(rows: Vec<(&str, Shares)>) -> io::Result<String> {
    let bars = |share: fn(&Shares) -> f64, side: f64| {
        let bar = |((_, shares), at): (&(&str, Shares), u32)| {
            [(0.0, f64::from(at)), (100.0 * share(shares), f64::from(at) + side)]
        };
        Mark::Bars(rows.iter().rev().zip(0..).map(bar).collect())
    };
    let most = rows.iter().map(|(_, it)| it.losses_share.max(it.collisions_share)).fold(0.0, f64::max);
    let layers = vec![
        bars(|shares| shares.losses_share, 0.36).coloured(COLOURS[0]).named("Losses"),
        bars(|shares| shares.collisions_share, -0.36).coloured(COLOURS[1]).named("Collisions"),
    ];
    let names = Axis::named("", rows.iter().rev().map(|row| row.0.to_owned()));
    chart::draw(Axis::up_to("Share (%)", 100.0 * most), names, layers)
}

fn margin_figures(search: &MarginSearch) -> io::Result<Vec<Figure>> {
    let trials: Vec<&Figures> = search.trials.iter().map(|trial| &trial.figures).collect();
    let widest_m = trials.iter().map(|trial| trial.margin_m).fold(0.1, f64::max);
    let span = -0.04 * widest_m..1.06 * widest_m;
    let margins = Axis::over("Margin (m)", span.clone(), 0.0);

    let delays: Vec<_> = trials.iter().map(|trial| (trial.margin_m, trial.mean_delay_s)).collect();
    let longest_s = delays.iter().map(|delay| delay.1).fold(0.0, f64::max);
    let marks = delays.iter().map(|&at| Mean { at, interval: None }).collect();
    let delays = vec![Mark::Line(delays).coloured(COLOURS[2]), Mark::Means(marks, 2).coloured(COLOURS[2])];
    let delays = chart::draw(margins.clone(), Axis::up_to("Mean delay (s)", longest_s), delays)?;

    let mut powers = Vec::new();
    let mut layers = vec![
        rate_layer(&trials, 0, |trial| &trial.losses, &mut powers).named("Losses"),
        rate_layer(&trials, 1, |trial| &trial.collisions, &mut powers).named("Collisions"),
    ];
    for (nth, target) in [search.target.losses, search.target.collisions].into_iter().enumerate() {
        let Some(power) = target.map(libm::log10) else { continue };
        powers.push(power);
        layers.push(Mark::Dashes(vec![(span.start, power), (span.end, power)]).coloured(COLOURS[nth]));
    }
    let lowest = powers.iter().copied().fold(f64::INFINITY, f64::min);
    let highest = powers.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let rates = Axis::powers_of_ten("Pairs per flight hour", lowest - 0.7..highest + 0.7);
    let caption = "With 95% bounds. A dashed line is the target. Rates too low to estimate are not drawn.";
    Ok(vec![
        figure(MARGINS, "Risk against margin", caption, chart::draw(margins, rates, layers)?),
        figure(DELAYS, "Delay against margin", "Every margin is flown with the same seeds.", delays),
    ])
}

/// One hazard's rates as powers of ten, which are also added to `powers`. No line joins them, since the true
/// curve bulges above it.
fn rate_layer(trials: &[&Figures], nth: usize, rate: fn(&Figures) -> &Rate, powers: &mut Vec<f64>) -> Layer {
    let mut means = Vec::new();
    for trial in trials.iter().filter(|trial| rate(trial).per_run_low > 0.0) {
        let [at, low, high] = rate(trial).hourly().map(|rate| (trial.margin_m, libm::log10(rate)));
        powers.extend([low.1, high.1]);
        means.push(Mean { at, interval: Some([low, high]) });
    }
    Mark::Means(means, nth).coloured(COLOURS[nth])
}
