//! GeoJSON, one feature to a line. The importer reads the network back, so the two change together.

use std::io::{self, Write};
use std::time::{Duration, UNIX_EPOCH};

use serde_json::{Value, json};
use unet_airspace::projection::Projection;
use unet_airspace::spec::NetworkSpec;
use unet_protocol::{NodeId, Time};
use unet_sim::Setup;

use super::flights::{ExportedFlight, FlightReader};
use super::{hull, rounded};

/// A run has no date, and map viewers need one: 2020-01-01T00:00:00Z. kepler.gl knows a time by its number of
/// digits, so the Unix epoch would not do.
const DAY_ONE_MS: i64 = 1_577_836_800_000;
/// The end of the year 9999, past which there is no RFC 3339 date.
const LAST_MS: i64 = 253_402_300_799_999;
const SECTOR_MARGIN_M: f64 = 10.0;

/// The network, its sectors and the tracks, as RFC 7946 has them.
pub fn write(
    out: &mut dyn Write,
    setup: &Setup,
    projection: &Projection,
    flights: &mut FlightReader,
) -> io::Result<()> {
    let mut collection = Collection::start(out, &setup.network, projection)?;
    collection.sectors(&setup.network)?;
    collection.network(&setup.network)?;
    collection.tracks(setup, flights, false)?;
    collection.finish()
}

/// The tracks alone, with the time as a fourth coordinate.
/// kepler.gl animates a file only if every feature has one, and strict readers of GeoJSON refuse it.
pub fn write_trips(
    out: &mut dyn Write,
    setup: &Setup,
    projection: &Projection,
    flights: &mut FlightReader,
) -> io::Result<()> {
    let mut collection = Collection::start(out, &setup.network, projection)?;
    collection.tracks(setup, flights, true)?;
    collection.finish()
}

struct Collection<'a> {
    out: &'a mut dyn Write,
    projection: &'a Projection,
    separator: &'static str,
}

impl<'a> Collection<'a> {
    fn start(out: &'a mut dyn Write, network: &NetworkSpec, projection: &'a Projection) -> io::Result<Self> {
        let origin = json!([projection.origin().lon, projection.origin().lat]);
        write!(out, r#"{{"type":"FeatureCollection","unet_origin":{origin},"#)?;
        if let Some(attribution) = &network.attribution {
            write!(out, r#""attribution":{},"#, inert(&json!(attribution)))?;
        }
        write!(out, r#""features":["#)?;
        Ok(Self { out, projection, separator: "\n" })
    }

    fn finish(self) -> io::Result<()> {
        writeln!(self.out, "\n]}}")
    }

    fn feature(&mut self, properties: &Value, geometry: &Value) -> io::Result<()> {
        let separator = std::mem::replace(&mut self.separator, ",\n");
        let properties = inert(properties);
        write!(self.out, r#"{separator}{{"type":"Feature","properties":{properties},"geometry":{geometry}}}"#)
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
        for edge in &network.edges {
            let [from, to] = [edge.from, edge.to].map(|node| &network.nodes[node as usize].id);
            let sector = &network.sectors[edge.sector as usize];
            let properties = json!({
                "kind": "edge",
                "from": from,
                "to": to,
                "sector": sector,
                "speed_mps": edge.speed_mps,
                "lanes": edge.lanes,
            });
            let positions: Vec<_> = network.line(edge).map(|point| self.position(point)).collect();
            self.feature(&properties, &json!({"type": "LineString", "coordinates": positions}))?;
        }
        for node in &network.nodes {
            let properties = json!({"kind": "node", "id": node.id, "terminal": node.terminal});
            self.feature(
                &properties,
                &json!({"type": "Point", "coordinates": self.position(node.position)}),
            )?;
        }
        Ok(())
    }

    fn tracks(&mut self, setup: &Setup, flights: &mut FlightReader, as_trips: bool) -> io::Result<()> {
        while let Some(mut flight) = flights.next()? {
            // A line needs two positions.
            if let [only] = flight.track[..] {
                flight.track.push(only);
            }
            let Some(mut properties) = describe(setup, &flight) else { continue };
            let positions = flight.track.iter().map(|at| self.position(at.point.metres().to_array()));
            let times = flight.track.iter().map(|waypoint| waypoint.at);
            let coordinates: Value = if as_trips {
                positions.zip(times).map(|([lon, lat, z], at)| json!([lon, lat, z, unix_ms(at)])).collect()
            } else {
                properties["times_s"] = times.map(Time::secs).collect();
                positions.collect()
            };
            self.feature(&properties, &json!({"type": "LineString", "coordinates": coordinates}))?;
        }
        Ok(())
    }
}

fn describe(setup: &Setup, flight: &ExportedFlight) -> Option<Value> {
    let request = &setup.flights[flight.id.index()];
    let node = |node: Option<NodeId>| node.map(|node| &setup.network.nodes[node.index()].id);
    let date = |at| humantime::format_rfc3339_millis(UNIX_EPOCH + Duration::from_millis(unix_ms(at)));
    Some(json!({
        "kind": "track",
        "flight": request.name,
        "row": flight.number(),
        "origin": node(request.origin),
        "destination": node(request.destination),
        "outcome": flight.outcome.map(|outcome| outcome.name()),
        "start": date(flight.track.first()?.at).to_string(),
        "end": date(flight.track.last()?.at).to_string(),
    }))
}

fn unix_ms(at: Time) -> u64 {
    (DAY_ONE_MS + at.micros() / 1000).clamp(0, LAST_MS) as u64
}

/// JSON that cannot close a `<script>` element, since notebooks and map libraries paste
/// such files into pages.
fn inert(value: &Value) -> String {
    value.to_string().replace('<', "\\u003c")
}
