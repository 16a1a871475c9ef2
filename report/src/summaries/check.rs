//! What a valid scenario holds, and where its network breaks the paper's geometric assumptions.

use std::io::{self, Write};

use serde_json::{Value, json};
use unet_airspace::assumptions::{Assumptions, CloseLanes};
use unet_airspace::obstruction::Obstruction;
use unet_airspace::settings::Spacing;
use unet_airspace::{Stray, ZoneEffect};
use unet_lab::load::Loaded;
use unet_lab::text::{counted, one_line};
use unet_protocol::FlightId;
use unet_sim::scenario::Resolved;
use unet_sim::{Flight, Setup};

/// How many entries of each list the text shows.
const SHOWN: usize = 3;

pub struct Check<'a> {
    resolved: &'a Resolved,
    assumptions: Assumptions,
    obstruction: Obstruction,
    geozones: Vec<ZoneEffect>,
    stray: Option<Stray>,
    /// The slowest UAV needs the longest T_min.
    slowest_mps: f64,
}

impl<'a> Check<'a> {
    pub fn of(Loaded { resolved, airspace }: &'a Loaded) -> Self {
        let setup = &resolved.setup;
        let crafts = (0..setup.flights.len() as u32).map(|index| setup.vehicle(FlightId(index)).craft);
        let speeds = crafts.map(|craft| craft.profile.speed_mps());
        let slowest_mps = speeds.reduce(f64::min).unwrap_or(setup.scenario.fleet.speed_mps);
        let assumptions = airspace.assumptions(slowest_mps);
        Self {
            resolved,
            assumptions,
            obstruction: airspace.obstruction(),
            geozones: airspace.geozone_effects(),
            stray: airspace.stray(),
            slowest_mps,
        }
    }

    /// With the worst few places.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        write_scenario(out, self.resolved)?;
        if let Some(Stray { edge: [from, to], distance_m }) = &self.stray {
            let edge = one_line(&format!("edge {from} to {to}"));
            writeln!(out, "lanes    at most {distance_m:.1} m from their streets, on {edge}")?;
        }
        write_obstruction(out, &self.resolved.setup, &self.obstruction)?;
        write_geozones(out, &self.geozones)?;
        write_assumptions(out, &self.assumptions)?;
        write_t_min(out, &self.resolved.setup, self.assumptions.t_min_s, self.slowest_mps)
    }

    /// With every place.
    pub fn json(&self) -> Value {
        let Setup { network, flights, .. } = &self.resolved.setup;
        let refused = refusals(flights).map(|(flight, reason)| json!({ "flight": flight, "reason": reason }));
        json!({
            "nodes": network.nodes.len(),
            "edges": network.edges.len(),
            "sectors": network.sectors,
            "import": self.resolved.import,
            "requested": flights.len(),
            "last_eta_s": flights.last().map(|flight| flight.eta),
            "refused": refused.collect::<Vec<_>>(),
            "warnings": self.resolved.warnings,
            "slowest_mps": self.slowest_mps,
            "assumptions": self.assumptions,
            "obstruction": self.obstruction,
            "geozones": self.geozones,
            "lane_stray": self.stray,
        })
    }
}

fn refusals(flights: &[Flight]) -> impl Iterator<Item = (&str, &str)> {
    flights.iter().filter_map(|flight| Some((flight.name.as_str(), flight.refused.as_deref()?)))
}

fn write_scenario(out: &mut dyn Write, resolved: &Resolved) -> io::Result<()> {
    let Setup { title, scenario, network, flights, .. } = &resolved.setup;
    writeln!(out, "{title} is valid.\n")?;
    let sizes = [
        (network.nodes.len(), "node"),
        (network.edges.len(), "directed edge"),
        (network.sectors.len(), "sector"),
    ];
    writeln!(out, "network  {}", sizes.map(|(count, noun)| counted(count, noun)).join(", "))?;
    if let Some(report) = &resolved.import {
        writeln!(out, "map      {}", report.to_string().replace('\n', "\n         "))?;
    }
    write!(out, "demand   {}", counted(flights.len(), "request"))?;
    if let Some((first, last)) = flights.first().zip(flights.last()) {
        write!(out, ", with ETAs from {} s to {} s", first.eta.secs(), last.eta.secs())?;
    }
    writeln!(out)?;
    let refused = refusals(flights).map(|(flight, reason)| format!("flight {flight} is refused: {reason}"));
    write_few(out, "         ", refused.collect())?;
    writeln!(out, "faults   {}", scenario.faults.len())
}

fn write_obstruction(out: &mut dyn Write, setup: &Setup, found: &Obstruction) -> io::Result<()> {
    let mut bounds = Vec::new();
    if found.obstacles > 0 {
        bounds.push(format!("clear of {}", counted(found.obstacles, "obstacle")));
    }
    if !setup.network.geozones.is_empty() {
        bounds.push("under or over geozones".into());
    }
    if setup.network.terrain.is_some() {
        bounds.push("above the terrain".into());
    }
    if let Some(limit_m) = setup.scenario.airspace.max_height_m {
        bounds.push(format!("within {limit_m} m of the ground"));
    }
    if bounds.is_empty() {
        return Ok(());
    }
    writeln!(out, "\nTo keep {}", bounds.join(", and "))?;
    let unflown = found.unflown.iter().map(|one| format!("edge {}: {}", one.edge.join(" to "), one.reason));
    let raised = found.raised.iter().map(|one| format!("node {}: by {:.1} m", one.node, one.lift_m));
    let nodes = |ids: &[String]| ids.iter().map(|id| format!("node {id}")).collect();
    let changes: [(&str, Vec<String>); 6] = [
        ("Directed edges not flown", unflown.collect()),
        ("Junctions raised, with their lanes", raised.collect()),
        ("Landing sites moved aside", nodes(&found.moved_sites)),
        ("Landing sites dropped", nodes(&found.dropped_sites)),
        ("Pads dropped", nodes(&found.dropped_pads)),
        ("Battery stations dropped", nodes(&found.dropped_stations)),
    ];
    if changes.iter().all(|(_, places)| places.is_empty()) {
        return writeln!(out, "Nothing had to change.");
    }
    for (change, places) in changes {
        if !places.is_empty() {
            writeln!(out, "{change}: {}", places.len())?;
            write_few(out, "     ", places)?;
        }
    }
    Ok(())
}

fn write_geozones(out: &mut dyn Write, zones: &[ZoneEffect]) -> io::Result<()> {
    if zones.is_empty() {
        return Ok(());
    }
    writeln!(out, "\nGeozones near the network that forbid flight: {}", zones.len())?;
    let line = |zone: &ZoneEffect| {
        let when = if zone.is_permanent { "" } else { " at times" };
        format!("{} closes {}{when}", zone.zone, counted(zone.closed_edges, "directed edge"))
    };
    write_few(out, "     ", zones.iter().map(line).collect())
}

fn write_assumptions(out: &mut dyn Write, found: &Assumptions) -> io::Result<()> {
    let lanes = |CloseLanes { edges: [one, other], distance_m }: &CloseLanes| {
        format!("edge {} and edge {}: {distance_m:.1} m apart", one.join(" to "), other.join(" to "))
    };
    let uneven = found
        .uneven_ports
        .iter()
        .map(|at| format!("node {}: {:.1} m up and down", at.node, at.height_range_m));
    let tight = found.tight_junctions.iter().map(|node| format!("node {node}: crossed flat instead"));
    let assumptions: [(&str, Vec<String>); 4] = [
        ("Edges with no node in common keep apart", found.close_edges.iter().map(lanes).collect()),
        (
            "Edges of one node keep apart outside its circle",
            found.close_outside_circle.iter().map(lanes).collect(),
        ),
        ("A node's ports lie in one horizontal plane", uneven.collect()),
        ("Each node has room for its boundary circle", tight.collect()),
    ];
    writeln!(out, "\nThe paper's assumptions")?;
    for ((assumption, places), number) in assumptions.into_iter().zip(1..) {
        let finding = if places.is_empty() {
            "holds".into()
        } else {
            format!("broken in {}", counted(places.len(), "place"))
        };
        writeln!(out, "{number}. {assumption}: {finding}")?;
        write_few(out, "     ", places)?;
    }
    writeln!(out, "5. T_min suits the sharpest turn: it must be at least {:.1} s", found.t_min_s)?;
    let turns = found
        .turns
        .iter()
        .map(|turn| format!("{}: {:.1}° asks {:.1} s", turn.place, turn.degrees, turn.t_min_s));
    write_few(out, "     ", turns.collect())
}

fn write_t_min(out: &mut dyn Write, setup: &Setup, needed_s: f64, speed_mps: f64) -> io::Result<()> {
    let airspace = &setup.scenario.airspace;
    if airspace.spacing != Spacing::Fixed {
        return writeln!(out, "\nThis scenario's exact spacing needs none of these.");
    }
    let given_s = airspace.t_min_s;
    let planning_m = airspace.planning_m();
    let enough = if given_s >= needed_s { "is enough only where 1 to 4 hold" } else { "is too short" };
    writeln!(
        out,
        "\nThis scenario's fixed spacing of {given_s} s {enough}, for {planning_m} m at {speed_mps} m/s."
    )
}

fn write_few(out: &mut dyn Write, indent: &str, lines: Vec<String>) -> io::Result<()> {
    lines.iter().take(SHOWN).try_for_each(|line| writeln!(out, "{indent}{}", one_line(line)))?;
    match lines.len().saturating_sub(SHOWN) {
        0 => Ok(()),
        more => writeln!(out, "{indent}and {more} more, which --json lists"),
    }
}
