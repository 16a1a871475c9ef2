//! `delays.csv`, `bottlenecks.csv` and `edges.csv`.

use std::collections::BTreeMap;
use std::io::{self, Write};

use unet_airspace::Graph;
use unet_protocol::FlightId;
use unet_sim::Setup;
use unet_sim::delays::{Bottleneck, DelayTotals, Place, Wait};

use super::escape;
use super::flights::write;
use crate::narrate::waits::detail;

/// `delays.csv`, which is written as the flights start.
pub struct WaitTable<'a, W: Write> {
    table: csv::Writer<W>,
    setup: &'a Setup,
    graph: &'a Graph,
    /// The two cells of each place that has come up.
    places: BTreeMap<Place, [String; 2]>,
}

impl<'a, W: Write> WaitTable<'a, W> {
    pub fn new(out: W, setup: &'a Setup, graph: &'a Graph) -> io::Result<Self> {
        let mut table = csv::Writer::from_writer(out);
        table.write_record([
            "flight",
            "from_s",
            "delay_s",
            "cause",
            "place",
            "nodes",
            "other_flight",
            "detail",
        ])?;
        Ok(Self { table, setup, graph, places: BTreeMap::new() })
    }

    pub fn add(&mut self, flight: FlightId, waits: &[Wait]) -> io::Result<()> {
        let (setup, graph) = (self.setup, self.graph);
        let name = |flight: FlightId| setup.flights[flight.index()].name.as_str();
        for wait @ &Wait { from, length, cause, .. } in waits {
            let [place, nodes] = match cause.site().map(|site| site.place(graph)) {
                Some(place) => {
                    let cells = self.places.entry(place).or_insert_with(|| {
                        let ids: Vec<_> =
                            place.nodes(graph).into_iter().map(|node| graph.name(node)).collect();
                        [place.describe(graph), ids.join(" ")]
                    });
                    [cells[0].as_str(), cells[1].as_str()]
                }
                None => ["", ""],
            };
            let detail = detail(setup, wait).unwrap_or_default();
            let other = cause.flight().map_or("", name);
            let row = [
                name(flight),
                &from.to_string(),
                &length.to_string(),
                cause.name(),
                place,
                nodes,
                other,
                &detail,
            ];
            for cell in row {
                self.table.write_field(escape::text(cell).as_bytes())?;
            }
            self.table.write_record(None::<&[u8]>)?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.table.flush()
    }
}

pub fn bottlenecks(out: &mut dyn Write, places: impl Iterator<Item = Bottleneck>) -> io::Result<()> {
    let header = [
        "place",
        "kind",
        "nodes",
        "x_m",
        "y_m",
        "delay_s",
        "share",
        "closure_s",
        "flights",
        "flights_delayed",
    ];
    let rows = places.map(|place| {
        [
            place.place,
            place.kind.into(),
            place.nodes.join(" "),
            format!("{:.3}", place.x_m),
            format!("{:.3}", place.y_m),
            format!("{:.6}", place.delay_s),
            format!("{:.6}", place.share),
            format!("{:.6}", place.closure_s),
            place.flights.to_string(),
            place.flights_delayed.to_string(),
        ]
    });
    write(out, header, rows)
}

pub fn edges(out: &mut dyn Write, graph: &Graph, totals: &DelayTotals) -> io::Result<()> {
    let header =
        ["from", "to", "name", "sector", "length_m", "flights", "caused_delay_s", "junction_delay_s"];
    let rows = graph.edges().zip(&totals.edges).map(|(edge, totals)| {
        [
            graph.name(graph.tail(edge)).into(),
            graph.name(graph.head(edge)).into(),
            graph.street_name(edge).unwrap_or_default().into(),
            graph.spec().sectors[graph.sector(edge).index()].clone(),
            format!("{:.3}", graph.length_mm(edge) as f64 / 1e3),
            totals.flights.to_string(),
            format!("{:.6}", totals.delay_s),
            format!("{:.6}", totals.junction_delay_s),
        ]
    });
    write(out, header, rows)
}
