//! The page's data: blocks, deflated as one stream.
//! The first is the scene, the second has the plans that conflict, and five follow for each flight.

use std::collections::BTreeSet;
use std::io::{self, Write};

use flate2::Compression;
use flate2::write::ZlibEncoder;
use glam::DVec3;
use serde_json::{Value, json};
use unet_protocol::{EdgeId, NodeId, Time};
use unet_sim::delays::{DelayTotals, Place};
use unet_sim::faults::FaultSpec;
use unet_sim::summary::Summary;

use super::pack::{Packed, actor_code, decimetres};
use super::track::advance;
use super::{RunPage, charts, geozones, plans};

/// Deflated bytes. Base 64 adds a third, which leaves room for the charts within 25 MB.
pub const BUDGET: usize = 17_000_000;
/// A limit on the browser's memory too, where the data deflates very well.
const MOST_INFLATION: usize = 6;
/// How many flights that met trouble go before the even sample.
pub const TROUBLED_FIRST: usize = 1000;

pub struct Data {
    pub deflated: Vec<u8>,
    /// The indexes of the flights in it.
    pub flights: Vec<usize>,
}

/// Packs flights, the most wanted first, until the budget is spent.
/// Those in violations do not wait for a budget.
pub fn pack(
    page: &mut RunPage<'_>,
    summary: &Summary,
    delays: &DelayTotals,
    budget: usize,
) -> io::Result<Data> {
    let mut stream = ZlibEncoder::new(Vec::new(), Compression::new(2));
    let mut block = Packed::default();
    block.block(&serde_json::to_vec(&scene(page, summary, delays))?);
    block.block(&serde_json::to_vec(&plans::in_conflict(page, summary)?)?);
    stream.write_all(&block.0)?;
    // A network that is large enough to spend the budget by itself still gets some traffic.
    let budget = budget.max(stream.get_ref().len() + budget / 4);
    let (mut flights, needed) = by_importance(page, summary);
    for (count, &flight) in flights.iter().enumerate() {
        let spent = stream.get_ref().len().max(stream.total_in() as usize / MOST_INFLATION);
        if count >= needed && spent >= budget {
            flights.truncate(count);
            break;
        }
        let stats = &page.stats[flight];
        let mut blocks = Packed(page.spool.get(stats.packed.as_slice())?);
        blocks.block(&page.spool.get(&stats.log)?);
        stream.write_all(&blocks.0)?;
    }
    Ok(Data { deflated: stream.finish()?, flights })
}

/// The flight that came closest to another.
fn closest(page: &RunPage<'_>) -> Option<(usize, usize)> {
    let approaches =
        page.stats.iter().enumerate().filter_map(|(flight, stats)| Some((flight, stats.nearest?)));
    let (flight, approach) = approaches.min_by(|a, b| a.1.distance.total_cmp(&b.1.distance))?;
    Some((flight, approach.other.index()))
}

/// Every flight, and how many of the first cannot be left out.
fn by_importance(page: &RunPage<'_>, summary: &Summary) -> (Vec<usize>, usize) {
    let named: BTreeSet<&String> =
        summary.violations.iter().flat_map(|violation| &violation.flights).collect();
    let pair = closest(page);
    // Reversing the bits of an index spreads any leading part of the order evenly over the run.
    let mut order: Vec<usize> = (0..page.stats.len()).collect();
    order.sort_by_key(|flight| flight.reverse_bits());
    // The summary lists only so many violations, but each flight knows its own closest approach.
    let limit_m = charts::limit_m(page);
    let too_close =
        |flight: usize| page.stats[flight].nearest.is_some_and(|nearest| nearest.distance < limit_m);
    let (mut flights, mut rest): (Vec<_>, Vec<_>) = order.into_iter().partition(|&flight| {
        named.contains(&page.setup.flights[flight].name)
            || pair.is_some_and(|(a, b)| flight == a || flight == b)
    });
    let needed = flights.len();
    flights.extend(rest.extract_if(.., |&mut flight| too_close(flight)));
    flights.extend(rest.extract_if(.., |&mut flight| page.stats[flight].troubled).take(TROUBLED_FIRST));
    flights.append(&mut rest);
    (flights, needed)
}

/// Each point as its step from the last, in decimetres.
fn line(points: impl Iterator<Item = DVec3>) -> Vec<i64> {
    let mut last = [0; 3];
    points.flat_map(|point| advance(&mut last, decimetres(point))).collect()
}

/// Everything but the flights. `viewer/data.js` gives its types.
fn scene(page: &RunPage<'_>, summary: &Summary, delays: &DelayTotals) -> impl serde::Serialize {
    let RunPage { setup, air, incidents, .. } = page;
    let graph = air.graph();
    let node = |node: NodeId| {
        let junction = air.junction(node);
        let numbers = -junction.below..junction.levels - junction.below;
        let levels: Vec<_> = numbers.map(|level| (level, air.level_height(node, level) as f32)).collect();
        let terminal = setup.network.nodes[node.index()].terminal;
        let caused_s = delays.caused_at(Place::Junction(node)) as f32;
        let position = decimetres(graph.position(node));
        (
            graph.name(node),
            position,
            junction.radius_m as f32,
            levels,
            terminal,
            graph.junction_name(node),
            caused_s,
        )
    };
    let edge = |edge: EdgeId| {
        let lane = line(air.lane(edge).iter().map(|point| point.metres()));
        let totals = delays.edges[edge.index()];
        (
            graph.tail(edge),
            graph.head(edge),
            graph.sector(edge),
            totals.flights,
            lane,
            graph.is_flown(edge),
            graph.street_name(edge),
            (totals.delay_s - totals.junction_delay_s) as f32,
        )
    };
    let obstacles = setup
        .network
        .obstacles
        .iter()
        .map(|obstacle| line(obstacle.outline.iter().map(|&[x, y]| DVec3::new(x, y, obstacle.height_m))));
    let traffic = charts::traffic(page);
    let closures = incidents.closures.iter().map(|(closure, fault)| {
        json!({ "edges": closure.edges, "from": closure.from, "until": closure.until, "fault": fault })
    });
    let outages = incidents
        .outages
        .iter()
        .map(|(&actor, down)| json!({ "party": actor_code(actor), "spells": down.intervals }));
    let faults = setup.scenario.faults.iter().enumerate().map(|(index, spec)| fault(page, index, spec));
    let facts = json!({
        "start": traffic.start,
        "end": traffic.end,
        "separation": setup.scenario.airspace.separation_m,
        "reportInterval": setup.scenario.gps.report_interval_s,
        "onClock": setup.clock.is_some(),
        "requested": setup.flights.len(),
        "sectors": setup.network.sectors,
        "words": page.words.in_order(),
        "airborne": traffic.airborne,
        "lost": traffic.lost,
        "faults": Value::from_iter(faults),
        "closures": Value::from_iter(closures),
        "geozones": geozones::geozones(&setup.network.geozones),
        "outages": Value::from_iter(outages),
        "moves": summary.moves,
        "violations": summary.violations,
        "closest": closest(page).map(|pair| pair.0),
    });
    // A region's network would take many times the memory as a `Value`.
    (
        facts,
        Vec::from_iter(graph.nodes().map(node)),
        Vec::from_iter(graph.edges().map(edge)),
        Vec::from_iter(obstacles),
    )
}

fn fault(page: &RunPage<'_>, index: usize, spec: &FaultSpec) -> Value {
    let graph = page.air.graph();
    let area = spec.area.as_ref().map(|area| {
        let node = area.node.as_ref().and_then(|name| graph.node_named(&name.0));
        let centre = node.map(|node| graph.position(node).truncate().to_array()).or(area.centre_m);
        json!({ "centre": centre, "radius": area.radius_m, "polygons": area.polygons_m })
    });
    // Only a fault that starts by the clock is known to be in force while it touches nothing.
    let by_the_clock = spec.on.is_none() && spec.after_launch_s.is_none() && spec.rate_per_hour.is_none();
    let window = by_the_clock.then(|| {
        let until = spec.for_s.map(|lasts| spec.at_s.unwrap_or(0.0) + lasts);
        [spec.at_s.map_or(Time::DAWN, Time::from_secs), until.map_or(Time::NEVER, Time::from_secs)]
    });
    let intervals = &page.incidents.faults[index].intervals;
    json!({
        "kind": spec.kind,
        "name": spec.describe(index),
        "spells": intervals,
        "window": window,
        "area": area,
    })
}
