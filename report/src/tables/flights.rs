//! `flights.csv` and `details.csv`.

use std::collections::BTreeSet;
use std::io::{self, Write};

use unet_airspace::Graph;
use unet_protocol::{NodeId, Outcome, Time};
use unet_sim::Setup;
use unet_sim::delays::DelayTotals;
use unet_sim::summary::FlightRecord;

use super::escape;
use crate::narrate::times::as_requested;

pub fn flights(out: &mut dyn Write, setup: &Setup, records: &[FlightRecord]) -> io::Result<()> {
    let id = |node: &NodeId| setup.network.nodes[node.index()].id.as_str();
    let header = ["flight", "origin", "destination", "eta_s", "sta_s", "arrival_s", "outcome", "route"];
    let rows = setup.flights.iter().zip(records).map(|(flight, record)| {
        [
            flight.name.clone(),
            or_empty(flight.origin.as_ref().map(id)),
            or_empty(flight.destination.as_ref().map(id)),
            flight.eta.to_string(),
            or_empty(record.sta),
            or_empty(record.arrival),
            outcome(record).into(),
            record.route.iter().map(id).collect::<Vec<_>>().join(" "),
        ]
    });
    write(out, header, rows)
}

pub fn details(
    out: &mut dyn Write,
    setup: &Setup,
    graph: &Graph,
    records: &[FlightRecord],
    delays: &DelayTotals,
) -> io::Result<()> {
    let header = [
        "flight",
        "outcome",
        "reason",
        "delay_s",
        "negotiation_s",
        "reroutes",
        "energy_wh",
        "traffic_delay_s",
        "closure_delay_s",
        "negotiation_delay_s",
        "origin_name",
        "destination_name",
        "eta_time",
        "sta_time",
        "arrival_time",
    ];
    let streets = |node: Option<NodeId>| or_empty(node.and_then(|node| graph.streets_at_junction(node)));
    let on_clock =
        |time: Option<Time>| or_empty(setup.clock.zip(time).map(|(clock, at)| as_requested(clock, at)));
    let rows = setup.flights.iter().zip(records).zip(&delays.flights).map(|((flight, record), delay)| {
        [
            flight.name.clone(),
            outcome(record).into(),
            record.reason.to_string(),
            or_empty(record.sta.map(|sta| sta - flight.eta)),
            or_empty(record.negotiation),
            record.reroutes.to_string(),
            format!("{:.3}", record.energy_wh),
            or_empty(record.sta.and(Some(delay.traffic))),
            or_empty(record.sta.and(Some(delay.closure))),
            or_empty(record.sta.and(Some(delay.negotiation))),
            streets(flight.origin),
            streets(flight.destination),
            on_clock(Some(flight.eta)),
            on_clock(record.sta),
            on_clock(record.arrival),
        ]
    });
    let further: BTreeSet<_> = setup.flights.iter().flat_map(|flight| flight.columns.keys()).collect();
    let rows = rows.zip(&setup.flights).map(|(row, flight)| {
        row.into_iter().chain(further.iter().map(|&name| or_empty(flight.columns.get(name))))
    });
    let header =
        header.map(String::from).into_iter().chain(further.iter().map(|name| format!("columns.{name}")));
    write_rows(out, header, rows)
}

pub fn outcome(record: &FlightRecord) -> &'static str {
    record.outcome.map_or("unsettled", Outcome::name)
}

fn or_empty(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

pub(super) fn write<const N: usize>(
    out: &mut dyn Write,
    header: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> io::Result<()> {
    write_rows(out, header.into_iter().map(String::from), rows.map(IntoIterator::into_iter))
}

fn write_rows(
    out: &mut dyn Write,
    header: impl Iterator<Item = String>,
    rows: impl Iterator<Item = impl Iterator<Item = String>>,
) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(out);
    table.write_record(header)?;
    for row in rows {
        table.write_record(row.map(|text| escape::text(&text).into_owned()))?;
    }
    table.flush()
}
