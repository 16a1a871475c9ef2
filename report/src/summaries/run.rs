//! The readable summary of a run, verdict first.

use std::collections::BTreeSet;
use std::io::{self, Write};

use unet_lab::text::{counted, one_line};
use unet_protocol::{Outcome, Time};
use unet_sim::Setup;
use unet_sim::summary::{FlightRecord, Property, Summary};

use super::{own, room, shortfall};
use crate::files;
use crate::tables::flights::outcome;

const VIOLATIONS_SHOWN: usize = 5;
/// What a user may take for granted, and no checker looks at.
pub(super) const NEVER_CHECKED: &str =
    "acceleration, the need for a diversion, which sNets hold a flight's booking and care";

pub fn write(
    out: &mut dyn Write,
    setup: &Setup,
    summary: &Summary,
    records: &[FlightRecord],
) -> io::Result<()> {
    writeln!(out, "{}", headline(setup, summary))?;
    for violation in summary.violations.iter().take(VIOLATIONS_SHOWN) {
        writeln!(out, "  {}", one_line(&violation.message))?;
    }
    if summary.violations.len() > VIOLATIONS_SHOWN {
        writeln!(out, "  and more, in {}", files::SUMMARY)?;
    }
    writeln!(out)?;
    let rows = [
        what_was_run(summary),
        flights(setup, summary, records),
        figures(setup, summary),
        acceleration(setup, summary),
        costs(setup, summary),
        moves(summary),
        own::rows(summary),
        incidents(summary),
        room::notes(setup, summary).into_iter().map(|note| ("note", note)).collect(),
        what_was_checked(summary),
    ]
    .concat();
    rows.iter().try_for_each(|(label, text)| writeln!(out, "{label:12}{}", one_line(text)))
}

/// The verdict, and then what it must not hide.
pub fn headline(setup: &Setup, summary: &Summary) -> String {
    let mut verdict = verdict(setup, summary);
    if summary.checked.is_empty() {
        verdict += &format!(
            " That is the verdict of unet {}, which checked neither service nor closures.",
            one_line(&summary.release)
        );
    }
    match shortfall::of_run(summary) {
        Some(shortfall) => format!("{verdict} {shortfall}"),
        None => verdict,
    }
}

/// One sentence, which calls a run safe only if UAVs flew and their separation was checked.
fn verdict(setup: &Setup, summary: &Summary) -> String {
    let separation = setup.scenario.airspace.separation_in_words();
    let broken: BTreeSet<Property> = summary.violations.iter().map(|violation| violation.property).collect();
    let broken = broken.into_iter().map(|property| match property {
        Property::Separation => format!(
            "{} came closer than {separation} ({} collided)",
            counted(summary.separation_losses, "pair"),
            summary.collisions
        ),
        other => other.failure(&setup.scenario),
    });
    if !summary.held() {
        format!("VIOLATED: {}.", broken.collect::<Vec<_>>().join("; "))
    } else if summary.peak_airborne == 0 {
        "Nothing flew, so separation was not put to the test.".into()
    } else if !summary.separation_checked {
        "Separation not checked: unflown junctions with fixed spacing have no geometry. \
         The other properties held."
            .into()
    } else {
        format!("SAFE: no two UAVs came closer than {separation}, and every other property held.")
    }
}

pub(crate) type Rows = Vec<(&'static str, String)>;

/// All that it takes to make the run again.
pub(crate) fn what_was_run(summary: &Summary) -> Rows {
    let mut rows = vec![("scenario", format!("{}, seed {}", summary.scenario, summary.seed))];
    if !summary.overrides.is_empty() {
        rows.push(("overrides", summary.overrides.join("  ")));
    }
    rows.push(("map", summary.map.clone().unwrap_or_else(|| "written in the scenario".into())));
    rows.push(("protocol", summary.protocol.clone()));
    rows.push(("release", format!("unet {}", summary.release)));
    rows
}

pub(crate) fn what_was_checked(summary: &Summary) -> Rows {
    // An old trace does not say.
    if summary.checked.is_empty() {
        return Rows::new();
    }
    let checked: Vec<_> = summary.checked.iter().map(|property| property.name()).collect();
    let unchecked = Property::ALL.iter().filter(|property| !summary.checked.contains(property));
    let mut unchecked: Vec<_> =
        unchecked.map(|property| format!("{} ({})", property.name(), property.why_unchecked())).collect();
    unchecked.push(NEVER_CHECKED.into());
    vec![("checked", checked.join(", ")), ("not checked", unchecked.join(", "))]
}

/// The outcomes, with an example of each that is not a completion.
fn flights(setup: &Setup, summary: &Summary, records: &[FlightRecord]) -> Rows {
    let mut rows = vec![("flights", format!("{} of {} completed", summary.completed(), summary.requested))];
    for (name, count) in summary.outcomes.iter().filter(|(name, _)| *name != Outcome::Completed.name()) {
        let first = setup.flights.iter().zip(records).find(|(_, record)| outcome(record) == name);
        let such_as = if *count > 1 { "such as " } else { "" };
        let example =
            first.map(|(flight, record)| format!(", {such_as}flight {}: {}", flight.name, record.reason));
        rows.push(("", format!("{count} {name}{}", example.unwrap_or_default())));
    }
    rows
}

fn figures(setup: &Setup, summary: &Summary) -> Rows {
    let Summary { max_delay_s, mean_delay_s, flight_seconds, peak_airborne, duration_s, .. } = summary;
    let mut delay = format!("{max_delay_s:.1} s at most, {mean_delay_s:.1} s on average");
    if let Some(mean_s) = summary.mean_time_to_arrival_s {
        delay += &format!("; {mean_s:.1} s from ETA to arrival");
    }
    let separation = match summary.min_separation_m {
        _ if !summary.separation_checked => "not checked".into(),
        Some(least) => format!("{least:.2} m at the closest"),
        None => format!("no two UAVs came near {} m", setup.scenario.airspace.separation_m),
    };
    let handoffs = counted(summary.handoffs, "handoff");
    let period = match setup.clock {
        Some(clock) => format!("until {}", clock.time_of_day(Time::from_secs(*duration_s), 0)),
        None => format!("in {duration_s:.0} s"),
    };
    let traffic = format!(
        "{flight_seconds:.0} flight-seconds {period}, {peak_airborne} airborne at most, \
         {handoffs}"
    );
    let Summary { messages, messages_lost, messages_duplicated, .. } = summary;
    vec![
        ("delay", delay),
        ("separation", separation),
        ("height", room::greatest_height(summary)),
        ("traffic", traffic),
        ("messages", format!("{messages}, {messages_lost} lost, {messages_duplicated} duplicated")),
        ("digest", summary.digest.clone()),
    ]
}

fn acceleration(setup: &Setup, summary: &Summary) -> Rows {
    let Some(accel_mps2) = summary.max_accel_mps2 else { return Rows::new() };
    let mut text = format!("{accel_mps2:.1} m/s² at most, as planned");
    if setup.scenario.fleet.needs().run_up_m.is_none() {
        text += "; without fleet.accel_mps2, UAVs turn at once";
    }
    vec![("accel", text)]
}

/// Energy where hovering or swaps make it worth a look, and each sNet's takings where there are operators.
fn costs(setup: &Setup, summary: &Summary) -> Rows {
    let Summary { energy_wh, hover_seconds, battery_swaps, .. } = *summary;
    let mut rows = Rows::new();
    if hover_seconds > 0.0 || battery_swaps > 0 {
        let swaps = counted(battery_swaps, "battery swap");
        rows.push(("energy", format!("{energy_wh:.0} Wh, {hover_seconds:.0} s of hovering, {swaps}")));
    }
    if setup.scenario.operators.is_empty() && summary.moves.is_empty() {
        return rows;
    }
    for (index, snet) in summary.snets.iter().enumerate() {
        let flights = counted(snet.flights, "flight");
        let km = snet.flown_km;
        let text = format!("{}: {flights}, {km:.1} km, revenue {:.2}", snet.name, snet.revenue);
        rows.push((if index == 0 { "sNets" } else { "" }, text));
    }
    rows
}

/// The sectors that changed hands, or were due to.
fn moves(summary: &Summary) -> Rows {
    let mut moves: Vec<_> = summary.moves.iter().collect();
    moves.sort_by(|a, b| a.due_s.total_cmp(&b.due_s));
    let rows = moves.into_iter().enumerate().map(|(index, made)| {
        let bookings = counted(made.bookings, "booking");
        let uavs = counted(made.uavs, "UAV");
        let how = match made.taken_s {
            Some(taken_s) => format!("at {taken_s:.2} s, with {bookings} and {uavs}"),
            None => format!("was due at {} s, and never taken", made.due_s),
        };
        let text = format!("sector {} from sNet {} to {} {how}", made.sector, made.from, made.to);
        (if index == 0 { "moves" } else { "" }, text)
    });
    rows.collect()
}

/// Only what happened at all.
fn incidents(summary: &Summary) -> Rows {
    let counts = [
        ("crashes", summary.crashes),
        ("retries", summary.retries),
        ("rebookings", summary.rebookings),
        ("reroutes", summary.reroutes),
        ("emergency landings", summary.emergency_landings),
        ("links lost", summary.links_lost),
        ("alarms", summary.alarms),
        ("false alarms", summary.false_alarms),
        ("entries into closed edges", summary.closure_entries.len() as u64),
        ("bookings left behind", summary.bookings_left),
    ];
    let counts: Vec<String> =
        counts.iter().filter(|row| row.1 > 0).map(|(what, count)| format!("{what} {count}")).collect();
    let mut rows = Rows::new();
    if !counts.is_empty() {
        rows.push(("incidents", counts.join(", ")));
    }
    let idle = summary.faults.iter().filter(|fault| fault.began == 0 && fault.flights == 0);
    rows.extend(idle.map(|fault| ("note", format!("this never struck: {}", fault.fault))));
    if !summary.inside_envelope {
        rows.push((
            "note",
            "this scenario is outside the envelope within which separation is guaranteed".into(),
        ));
    }
    rows
}
