//! A run's page, from the verdict down.

use std::io::{self, Write};

use base64::Engine;
use unet_protocol::Span;
use unet_sim::Setup;
use unet_sim::delays::{Bottleneck, DelayTotals, Place};
use unet_sim::summary::Summary;

use super::data::{Data, TROUBLED_FIRST};
use super::{RunPage, charts};
use crate::narrate::waits;
use crate::pages::bottlenecks;
use crate::pages::html::{self, Heading, Html, Tone, grouped, html};
use crate::summaries;

const MOST_ROWS: usize = 200;

/// The viewer's modules, each after those that it imports.
const MODULES: &[&str] = &[
    include_str!("../../../viewer/dom.js"),
    include_str!("../../../viewer/data.js"),
    include_str!("../../../viewer/clock.js"),
    include_str!("../../../viewer/player.js"),
    include_str!("../../../viewer/glyphs.js"),
    include_str!("../../../viewer/camera.js"),
    include_str!("../../../viewer/ground.js"),
    include_str!("../../../viewer/geozones.js"),
    include_str!("../../../viewer/map.js"),
    include_str!("../../../viewer/timeline.js"),
    include_str!("../../../viewer/plot.js"),
    include_str!("../../../viewer/sequence.js"),
    include_str!("../../../viewer/waits.js"),
    include_str!("../../../viewer/flight.js"),
    include_str!("../../../viewer/junction.js"),
    include_str!("../../../viewer/edge.js"),
    include_str!("../../../viewer/inspector.js"),
    include_str!("../../../viewer/main.js"),
];

/// A page that is one file cannot import, so the modules become one. Each import is on a line of its own.
fn script() -> Html {
    let lines = MODULES.iter().flat_map(|module| module.lines()).filter(|line| !line.starts_with("import "));
    Html::trusted(lines.collect::<Vec<_>>().join("\n"))
}

pub fn write(
    out: &mut dyn Write,
    page: &RunPage<'_>,
    summary: &Summary,
    delays: &DelayTotals,
    data: Data,
) -> io::Result<()> {
    let setup = page.setup;
    let credit = setup.network.attribution.clone().unwrap_or_default();
    let viewer = html!(
        r#"<style>{}</style><section class="card" id="viewer" data-credit="{}">{}</section>"#,
        Html::trusted(include_str!("../../../viewer/viewer.css")),
        &credit,
        Html::trusted(include_str!("../../../viewer/viewer.html")),
    );
    let encoded = Html::trusted(base64::engine::general_purpose::STANDARD.encode(&data.deflated));
    let body = [
        tiles(setup, summary),
        viewer,
        bottlenecks(page, delays),
        html::section("Charts", html::figures(&charts::all(page, summary, delays)?)),
        faults(summary),
        own_figures(summary),
        run_and_checks(summary),
        html::section("About this page", about(page, summary, &data)),
        html!(r#"<script type="text/plain" id="data">{}</script>"#, encoded),
        html!(r#"<script type="module">{}</script>"#, script()),
    ];
    html::page(out, heading(setup, summary), &body)
}

fn heading(setup: &Setup, summary: &Summary) -> Heading {
    let (tone, verdict) = match summary {
        _ if !summary.held() => (Tone::Bad, "Violated"),
        Summary { peak_airborne: 0, .. } => (Tone::Open, "Nothing flew"),
        Summary { separation_checked: false, .. } => (Tone::Open, "Separation not checked"),
        _ if summaries::shortfall::of_run(summary).is_some() => (Tone::Open, "Safe, with incidents"),
        _ => (Tone::Good, "Safe"),
    };
    let sentence = html::sentence(&summaries::run::headline(setup, summary));
    let mut remarks = Vec::new();
    if let Some(first) = summary.violations.first() {
        remarks.push(html!(r##"{}. <a href="#violation=1">Show it</a>"##, html::capitalised(&first.message)));
    }
    if !summary.inside_envelope && summary.separation_checked {
        remarks.push(html!(
            "<b>Outside the guaranteed envelope.</b> \
             Separation is not promised under this scenario's spacing, GPS error or faults{}.",
            if summary.held() { ", so another seed may lose it" } else { "" }
        ));
    }
    let notes = summaries::room::notes(setup, summary);
    remarks.extend(notes.iter().map(|note| html!("{}.", html::capitalised(note))));
    remarks.extend(setup.map_warnings.iter().map(|warning| html::warning(warning)));
    let subject = format!("{}, seed {}, {}", summary.scenario, summary.seed, summary.protocol);
    Heading { command: "run", subject, tone, verdict: verdict.into(), sentence, remarks }
}

fn tiles(setup: &Setup, summary: &Summary) -> Html {
    let others = summary.outcomes.iter().filter(|(name, _)| *name != "completed");
    let others: String = others.map(|(name, &count)| format!(", {} {name}", grouped(count))).collect();
    let closest = match summary.min_separation_m {
        _ if !summary.separation_checked => "not checked".into(),
        Some(least_m) => format!("{least_m:.2} m"),
        None => "none".into(),
    };
    let height = summary.max_height_m.map_or("none".into(), |height_m| format!("{height_m:.1} m"));
    let above_sea = summary.max_altitude_m.map(|z| format!("; {z:.1} m above sea level")).unwrap_or_default();
    let lost = grouped(summary.messages_lost);
    let copies = grouped(summary.messages_duplicated);
    let handoffs = grouped(summary.handoffs);
    let reroutes = grouped(summary.reroutes);
    html::tiles([
        (
            "Flights completed",
            grouped(summary.completed()),
            format!("of {}{others}", grouped(summary.requested)),
        ),
        (
            "Closest approach",
            closest,
            format!("separation is {}", setup.scenario.airspace.separation_in_words()),
        ),
        ("Greatest height", height, format!("above the ground{above_sea}")),
        (
            "Longest delay",
            format!("{:.1} s", summary.max_delay_s),
            format!("mean {:.1} s", summary.mean_delay_s),
        ),
        (
            "Most airborne",
            grouped(summary.peak_airborne),
            format!("{:.1} flight-hours in all", summary.flight_seconds / 3600.0),
        ),
        ("Handoffs", handoffs, format!("and {reroutes} rerouted in flight")),
        ("Messages", grouped(summary.messages), format!("{lost} lost, {copies} duplicated")),
    ])
}

fn bottlenecks(page: &RunPage<'_>, delays: &DelayTotals) -> Html {
    let graph = page.air.graph();
    let places: Vec<_> = delays.bottlenecks(graph).take(bottlenecks::MAPPED).collect();
    if places.is_empty() {
        return Html::default();
    }
    let total_s = grouped(delays.total_s().round() as u64);
    let lead = format!("Flights were delayed for {total_s} s in all: {}.", waits::shares(delays.shares()));
    let link = |place: &Bottleneck| match place.at {
        Place::Street(edge) => Some(format!("#edge={}", edge.index() + 1)),
        Place::Junction(node) => Some(format!("#node={}", percent_encoded(graph.name(node)))),
    };
    bottlenecks::section(&lead, &bottlenecks::map(graph, &places), &places, link)
}

fn percent_encoded(text: &str) -> String {
    let encoded = |byte: u8| match byte.is_ascii_alphanumeric() {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    text.bytes().map(encoded).collect()
}

fn run_and_checks(summary: &Summary) -> Html {
    let rows = [summaries::run::what_was_run(summary), summaries::run::what_was_checked(summary)].concat();
    html::section(
        "What was run and checked",
        html!(r#"<div class="card prose" id="run">{}</div>"#, lines(rows)),
    )
}

fn own_figures(summary: &Summary) -> Html {
    let rows = summaries::own::rows(summary);
    if rows.is_empty() {
        return Html::default();
    }
    html::section("Operators and metrics", html!(r#"<div class="card prose">{}</div>"#, lines(rows)))
}

fn lines(rows: summaries::run::Rows) -> Html {
    let line = |(label, text): (&str, String)| match label {
        "" => html!("<p>{}</p>", text),
        _ => html!("<p><b>{}</b>: {}</p>", html::capitalised(label), text),
    };
    rows.into_iter().map(line).collect()
}

fn faults(summary: &Summary) -> Html {
    if summary.faults.is_empty() {
        return Html::default();
    }
    let rows = summary.faults.iter().take(MOST_ROWS);
    let rows = rows.map(|count| vec![count.fault.clone(), grouped(count.began), grouped(count.flights)]);
    let title = match summary.faults.len() {
        0..=MOST_ROWS => "Faults".into(),
        all => format!("The first {MOST_ROWS} of {} faults", grouped(all as u64)),
    };
    html::section(&title, html::table(&["Fault", "Times begun at an actor", "Flights touched"], rows))
}

fn about(page: &RunPage<'_>, summary: &Summary, data: &Data) -> Html {
    let shown = grouped(data.flights.len() as u64);
    let all = grouped(page.stats.len() as u64);
    let mut lines = Vec::new();
    if data.flights.len() == page.stats.len() {
        lines.push(format!("No flight was thinned out: the map holds all {all}."));
    } else {
        lines.push(format!(
            "Thinned: to keep the page small, the map, junctions and bookings hold {shown} of the {all} \
             flights. They are every flight in a listed violation, then any others that came too close, \
             up to {} that met trouble, and an even sample of the rest. The verdict, figures, timeline and \
             charts count all.",
            grouped(TROUBLED_FIRST as u64)
        ));
    }
    lines.push(String::from(
        "Positions are rounded to 0.1 m and times to 1 ms. Sequence diagrams count, and do not draw, the \
         position reports and repeated contacts that arrived once.",
    ));
    let widest_gap = page.incidents.faults.iter().map(|fault| fault.gap).max().unwrap_or(Span::ZERO);
    if widest_gap > Span::ZERO {
        lines.push(format!(
            "The timeline joins a fault's spells that are up to {} s apart.",
            widest_gap.secs()
        ));
    }
    if let Some(credit) = &page.setup.network.attribution {
        lines.push(format!("Map data: {credit}."));
    }
    lines.push(format!("Digest {}.", summary.digest));
    let lines: Html = lines.into_iter().map(|line| html!("<p>{}</p>", line)).collect();
    html!(r#"<div class="card prose" id="about">{}</div>{}"#, lines, all_figures(summary))
}

/// The summary's single numbers, under their names in `summary.json`.
fn all_figures(summary: &Summary) -> Html {
    let fields = serde_json::to_value(summary).unwrap_or_default();
    let numbers = fields.as_object().into_iter().flatten().filter(|(_, value)| value.is_number());
    let line = |(name, value): (&String, &serde_json::Value)| match value.as_u64() {
        Some(count) => format!("{name:28}{count:>12}\n"),
        None => format!("{name:28}{:>16.3}\n", value.as_f64().unwrap_or_default()),
    };
    html::listing("Every figure of the run", &numbers.map(line).collect::<String>())
}
