//! GeoJSON, one feature to a line. The importer reads the network back, so the two change together.

use std::io::{self, Write};

use serde_json::{Value, json};
use unet_airspace::Graph;
use unet_airspace::projection::Projection;
use unet_airspace::spec::NetworkSpec;
use unet_airspace::terrain::Ground;
use unet_protocol::{NodeId, Span, Time};
use unet_sim::Setup;
use unet_sim::delays::{ByCause, DelayTotals, Place};

use super::flights::{ExportedFlight, FlightReader};
use super::{hull, rounded};
use crate::narrate::times;

/// Map viewers need a date, so a run whose requests have none starts at 2020-01-01T00:00:00Z. kepler.gl knows
/// a time by its number of digits, so the Unix epoch would not do.
const DAY_ONE_S: i64 = 1_577_836_800;
const SECTOR_MARGIN_M: f64 = 10.0;

/// Takes features, with their properties and geometry as GeoJSON has them.
pub trait Sink {
    fn feature(&mut self, properties: &Value, geometry: &Value) -> io::Result<()>;
}

/// Writes one FeatureCollection of the features that `fill` gives.
pub fn write(
    out: &mut dyn Write,
    network: &NetworkSpec,
    projection: &Projection,
    fill: impl FnOnce(&mut dyn Sink) -> io::Result<()>,
) -> io::Result<()> {
    let origin = json!([projection.origin().lon, projection.origin().lat]);
    write!(out, r#"{{"type":"FeatureCollection","unet_origin":{origin},"#)?;
    if let Some(attribution) = &network.attribution {
        write!(out, r#""attribution":{},"#, inert(&json!(attribution)))?;
    }
    write!(out, r#""features":["#)?;
    fill(&mut Lines { out, separator: "\n" })?;
    writeln!(out, "\n]}}")
}

struct Lines<'a> {
    out: &'a mut dyn Write,
    separator: &'static str,
}

impl Sink for Lines<'_> {
    fn feature(&mut self, properties: &Value, geometry: &Value) -> io::Result<()> {
        let separator = std::mem::replace(&mut self.separator, ",\n");
        let properties = inert(properties);
        write!(self.out, r#"{separator}{{"type":"Feature","properties":{properties},"geometry":{geometry}}}"#)
    }
}

/// Turns a run into features.
pub struct Collection<'a> {
    pub sink: &'a mut dyn Sink,
    pub projection: &'a Projection,
    pub graph: &'a Graph,
    pub delays: &'a DelayTotals,
}

impl Collection<'_> {
    /// The network, its sectors and the tracks, as RFC 7946 has them.
    pub fn everything(mut self, setup: &Setup, flights: &mut FlightReader) -> io::Result<()> {
        self.sectors(&setup.network)?;
        self.network(&setup.network)?;
        self.tracks(setup, flights, false)
    }

    /// The tracks alone, with the time as a fourth coordinate.
    /// kepler.gl animates a file only if every feature has one, and strict readers of GeoJSON refuse it.
    pub fn trips(mut self, setup: &Setup, flights: &mut FlightReader) -> io::Result<()> {
        self.tracks(setup, flights, true)
    }

    fn feature(&mut self, properties: &Value, geometry: &Value) -> io::Result<()> {
        self.sink.feature(properties, geometry)
    }

    /// Nine decimals are 0.1 mm, so a place read back rounds to the same millimetre.
    fn place(&self, point: [f64; 2]) -> [f64; 2] {
        let place = self.projection.to_degrees(point);
        [place.lon, place.lat].map(|degrees| rounded(degrees, 9))
    }

    fn position(&self, [x, y, z]: [f64; 3]) -> [f64; 3] {
        let [lon, lat] = self.place([x, y]);
        [lon, lat, rounded(z, 4)]
    }

    fn polygon(&self, outline: &[[f64; 2]]) -> Value {
        let mut ring: Vec<_> =
            outline.iter().chain(outline.first()).map(|&point| self.place(point)).collect();
        if hull::twice_area(outline) < 0.0 {
            ring.reverse();
        }
        if outline.len() < 3 { Value::Null } else { json!({"type": "Polygon", "coordinates": [ring]}) }
    }

    /// In their order, which breaks ties between sNets.
    fn sectors(&mut self, network: &NetworkSpec) -> io::Result<()> {
        let mut points = vec![Vec::new(); network.sectors.len()];
        for edge in &network.edges {
            points[edge.sector as usize].extend(network.line(edge).map(|[x, y, _]| [x, y]));
        }
        for (name, points) in network.sectors.iter().zip(points) {
            let outline = self.polygon(&hull::around(points, SECTOR_MARGIN_M));
            self.feature(&json!({"kind": "sector", "sector": name}), &outline)?;
        }
        Ok(())
    }

    fn network(&mut self, network: &NetworkSpec) -> io::Result<()> {
        for obstacle in &network.obstacles {
            let properties =
                json!({"kind": "obstacle", "name": obstacle.name, "height_m": obstacle.height_m});
            self.feature(&properties, &self.polygon(&obstacle.outline))?;
        }
        for (edge, totals) in network.edges.iter().zip(&self.delays.edges) {
            let [from, to] = [edge.from, edge.to].map(|node| &network.nodes[node as usize].id);
            let sector = &network.sectors[edge.sector as usize];
            let properties = json!({
                "kind": "edge",
                "from": from,
                "to": to,
                "sector": sector,
                "speed_mps": edge.speed_mps,
                "lanes": edge.lanes,
                "name": edge.name,
                "flights": totals.flights,
                "caused_delay_s": rounded(totals.delay_s, 6),
                "junction_delay_s": rounded(totals.junction_delay_s, 6),
            });
            let positions: Vec<_> = network.line(edge).map(|point| self.position(point)).collect();
            self.feature(&properties, &json!({"type": "LineString", "coordinates": positions}))?;
        }
        for (node, id) in network.nodes.iter().zip(self.graph.nodes()) {
            let properties = json!({
                "kind": "node",
                "id": node.id,
                "terminal": node.terminal,
                "name": self.graph.streets_at_junction(id),
                "caused_delay_s": rounded(self.delays.caused_at(Place::Junction(id)), 6),
            });
            self.feature(
                &properties,
                &json!({"type": "Point", "coordinates": self.position(node.position)}),
            )?;
        }
        Ok(())
    }

    fn tracks(&mut self, setup: &Setup, flights: &mut FlightReader, as_trips: bool) -> io::Result<()> {
        let ground = setup.network.terrain.is_some().then(|| Ground::new(&setup.network));
        while let Some(mut flight) = flights.next()? {
            // A line needs two positions.
            if let [only] = flight.track[..] {
                flight.track.push(only);
            }
            let Some(mut properties) = describe(setup, &flight, self.delays.flights[flight.id.index()])
            else {
                continue;
            };
            let positions = flight.track.iter().map(|at| self.position(at.point.metres().to_array()));
            let times = flight.track.iter().map(|waypoint| waypoint.at);
            let coordinates: Value = if as_trips {
                positions
                    .zip(times)
                    .map(|([lon, lat, z], at)| json!([lon, lat, z, unix_ms(setup, at)]))
                    .collect()
            } else {
                properties["times_s"] = times.map(Time::secs).collect();
                if let Some(ground) = &ground {
                    properties["heights_m"] =
                        flight.track.iter().map(|at| rounded(ground.above(at.point.metres()), 2)).collect();
                }
                positions.collect()
            };
            self.feature(&properties, &json!({"type": "LineString", "coordinates": coordinates}))?;
        }
        Ok(())
    }
}

fn describe(setup: &Setup, flight: &ExportedFlight, delay: ByCause<Span>) -> Option<Value> {
    let request = &setup.flights[flight.id.index()];
    let node = |node: Option<NodeId>| node.map(|node| &setup.network.nodes[node.index()].id);
    let date = |at| times::utc(unix_ms(setup, at));
    Some(json!({
        "kind": "track",
        "flight": request.name,
        "row": flight.number(),
        "origin": node(request.origin),
        "destination": node(request.destination),
        "outcome": flight.outcome.map(|outcome| outcome.name()),
        "start": date(flight.track.first()?.at),
        "end": date(flight.track.last()?.at),
        "delay_s": delay.traffic + delay.closure + delay.negotiation,
        "traffic_delay_s": delay.traffic,
        "closure_delay_s": delay.closure,
        "negotiation_delay_s": delay.negotiation,
    }))
}

fn unix_ms(setup: &Setup, at: Time) -> u64 {
    times::unix_ms(setup.clock.and_then(|clock| clock.unix_s).unwrap_or(DAY_ONE_S), at)
}

/// JSON that cannot close a `<script>` element, since notebooks and map libraries paste
/// such files into pages.
fn inert(value: &Value) -> String {
    value.to_string().replace('<', "\\u003c")
}
