//! The places that cause delay, as a ranking and a map.

use std::collections::BTreeSet;

use glam::{DVec2, DVec3};
use unet_airspace::Graph;
use unet_protocol::EdgeId;
use unet_sim::delays::{Bottleneck, Place};

use super::chart::{self, Figure};
use super::html::{self, Html, grouped, html};
use crate::narrate::waits::percent;

/// How many places are ranked and numbered, and how many are drawn.
const RANKED: usize = 10;
pub const MAPPED: usize = 50;
/// Like a chart, the map is drawn in whole units, at twice the size that it is shown.
const SIZE: DVec2 = DVec2::new(1120.0, 800.0);
const MARGIN: f64 = 60.0;
const RED: &str = "#c9352f";
const LARGEST_RADIUS: f64 = 30.0;
const BADGE_RADIUS: f64 = 16.0;

/// `link` gives the address of a place on the page, if it has one.
pub fn section(
    lead: &str,
    map: &Figure,
    places: &[Bottleneck],
    link: impl Fn(&Bottleneck) -> Option<String>,
) -> Html {
    let header = ["", "Place", "Delay caused", "Share", "Flights delayed", "Flights through"];
    let rows = places.iter().take(RANKED).zip(1..).map(|(place, rank): (_, u64)| {
        let name = html::capitalised(&place.place);
        let name = match link(place) {
            Some(address) => html!(r#"<a href="{}">{}</a>"#, address, name),
            None => name.into(),
        };
        let mut delay = format!("{} s", grouped(place.delay_s.round() as u64));
        if place.closure_s > 0.0 {
            delay += &format!(", {} while closed", percent(place.closure_s / place.delay_s));
        }
        let figures = [delay, percent(place.share), grouped(place.flights_delayed), grouped(place.flights)];
        [rank.to_string().into(), name].into_iter().chain(figures.map(Html::from)).collect::<Vec<Html>>()
    });
    let content = html!(
        r#"<p class="lead">{}</p><div class="ranking" id="bottlenecks">{}{}</div>"#,
        lead,
        html::table(&header, rows),
        html::figures(std::slice::from_ref(map))
    );
    html::section("Bottlenecks", content)
}

/// The network in grey, and over it these places, the worst first. There must be some.
pub fn map(graph: &Graph, places: &[Bottleneck]) -> Figure {
    let view = View::of(graph);
    let places = &places[..places.len().min(MAPPED)];
    let size = |place: &Bottleneck| (place.delay_s / places[0].delay_s).sqrt();
    let centre = |place: &Bottleneck| view.place(DVec3::new(place.x_m, place.y_m, 0.0));
    let mark = |place: &Bottleneck| {
        let title = html!("<title>{}: {}</title>", &place.place, percent(place.share));
        match place.at {
            Place::Street(edge) => {
                let width = 3.0 + 15.0 * size(place);
                let opacity = 0.2 + 0.7 * size(place);
                let line = path(&view.line(graph, edge));
                let style = format!(r#"fill="none" stroke-width="{width:.0}" stroke-opacity="{opacity:.2}""#);
                format!(r#"<path d="{line}" {style}>{title}</path>"#)
            }
            Place::Junction(_) => {
                let DVec2 { x, y } = centre(place);
                let radius = (LARGEST_RADIUS * size(place)).max(4.0);
                format!(r#"<circle cx="{x}" cy="{y}" r="{radius:.0}" fill-opacity=".5">{title}</circle>"#)
            }
        }
    };
    let marks: String = places.iter().rev().map(mark).collect();
    let ranked = places.iter().take(RANKED).map(|place| (centre(place), LARGEST_RADIUS * size(place)));
    let svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{}" height="{}" viewBox="0 0 {} {}" role="img"
aria-label="A map of the places that cause delay" font-family="Helvetica, Arial, sans-serif" font-size="22"
stroke-linecap="round" stroke-linejoin="round"><rect width="100%" height="100%" fill="#fff"/>
{}<g fill="{RED}" stroke="{RED}" stroke-opacity=".8" stroke-width="2">{marks}</g>{}{}</svg>"##,
        SIZE.x / 2.0,
        SIZE.y / 2.0,
        SIZE.x,
        SIZE.y,
        streets(graph, &view),
        badges(&ranked.collect::<Vec<_>>()),
        footer(graph, &view),
    );
    let caption = "Discs are junctions and lines are streets, the larger the more delay. Numbers are ranks.";
    Figure { title: "Where delay is caused".into(), caption: caption.into(), svg, file: None }
}

/// From metres to the map's units.
struct View {
    middle: DVec2,
    scale: f64,
}

impl View {
    fn of(graph: &Graph) -> Self {
        let points = || graph.edges().flat_map(|edge| graph.centre_line(edge)).map(DVec3::truncate);
        let least = points().fold(DVec2::INFINITY, DVec2::min);
        let most = points().fold(DVec2::NEG_INFINITY, DVec2::max);
        let scale = ((SIZE - 2.0 * MARGIN) / (most - least).max(DVec2::ONE)).min_element();
        Self { middle: least.midpoint(most), scale }
    }

    fn place(&self, point: DVec3) -> DVec2 {
        (SIZE / 2.0 + (point.truncate() - self.middle) * DVec2::new(self.scale, -self.scale)).round()
    }

    fn line(&self, graph: &Graph, edge: EdgeId) -> Vec<[i32; 2]> {
        let line = graph.centre_line(edge).into_iter();
        let mut line: Vec<_> =
            line.map(|point| self.place(point).to_array().map(|unit| unit as i32)).collect();
        line.dedup();
        line
    }
}

/// A line of one point still shows, as a dot.
fn path(line: &[[i32; 2]]) -> String {
    let steps =
        line.windows(2).map(|pair| format!(" {} {}", pair[1][0] - pair[0][0], pair[1][1] - pair[0][1]));
    format!("M{} {}l0 0{}", line[0][0], line[0][1], steps.collect::<String>())
}

/// Each line is drawn once, however many edges come to the same units.
fn streets(graph: &Graph, view: &View) -> String {
    let either_way = |line: Vec<[i32; 2]>| line.iter().rev().copied().collect::<Vec<_>>().min(line);
    let lines = graph.edges().map(|edge| view.line(graph, edge)).filter(|line| line.len() > 1);
    let lines: BTreeSet<_> = lines.map(either_way).collect();
    let width = if lines.len() > 500 { 1.5 } else { 4.0 };
    let all: String = lines.iter().map(|line| path(line)).collect();
    format!(r##"<path d="{all}" fill="none" stroke="#c3cad4" stroke-width="{width}"/>"##)
}

/// Each rank goes beside its place, at the first spot where it lies on no other rank or ranked place.
fn badges(places: &[(DVec2, f64)]) -> String {
    let mut taken = places.to_vec();
    let mut svg = String::new();
    for (&(centre, radius), rank) in places.iter().zip(1..) {
        let mut spots = (0..72).map(|step| {
            let (sin, cos) = libm::sincos(f64::from(step) * std::f64::consts::TAU / 12.0 - 0.8);
            let away = radius + BADGE_RADIUS * (1.2 + 2.0 * f64::from(step / 12));
            (centre + DVec2::new(cos, sin) * away).round()
        });
        let is_free = |spot: &DVec2| {
            taken.iter().all(|(other, radius)| other.distance(*spot) > radius + 1.1 * BADGE_RADIUS)
        };
        let spot = spots.find(is_free).unwrap_or(centre);
        taken.push((spot, BADGE_RADIUS));
        let DVec2 { x, y } = spot;
        svg = format!(
            r##"<path d="M{} {}L{x} {y}" stroke="#1f2937" stroke-width="1.5"/>{svg}
<circle cx="{x}" cy="{y}" r="{BADGE_RADIUS}" fill="#1f2937"/>
<text x="{x}" y="{}" text-anchor="middle" fill="#fff" font-size="20">{rank}</text>"##,
            centre.x,
            centre.y,
            y + 7.0
        );
    }
    svg
}

/// The scale, and the network's credit.
fn footer(graph: &Graph, view: &View) -> Html {
    let metres = chart::round_step(100.0 / view.scale);
    let length = if metres < 1000.0 { format!("{metres} m") } else { format!("{} km", metres / 1000.0) };
    html!(
        r##"<path d="M12 782v8h{}v-8" fill="none" stroke="#1f2937" stroke-width="2"/>
<g fill="#5b6675"><text x="22" y="780">{}</text><text x="1110" y="790" text-anchor="end">{}</text></g>"##,
        format!("{:.0}", metres * view.scale),
        length,
        graph.spec().attribution.as_deref().unwrap_or_default()
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rank_is_not_put_on_another_places_disc() {
        let small = (DVec2::new(100.0, 100.0), 4.0);
        let first_choice = r#"<circle cx="116" cy="83""#;
        assert!(badges(&[small]).contains(first_choice));
        assert!(!badges(&[small, (DVec2::new(120.0, 80.0), 20.0)]).contains(first_choice));
    }
}
