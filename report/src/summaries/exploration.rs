//! An exploration's verdict, what its runs reached, and any failure.

use std::io::{self, Write};

use unet_lab::campaign::Complete;
use unet_lab::explore::{Coverage, Exploration, FIRST_ENDURANCE_RUN, Figures, Findings, Record, Repeat};
use unet_lab::program::Programs;
use unet_lab::text::{counted, one_line};
use unet_protocol::Outcome;
use unet_sim::summary::Property;

use super::minimal;

const WIDTH: usize = 110;
const LABEL_WIDTH: usize = 11;

/// Such as "hold-commit on paper-flown, seed 1".
pub fn subject(exploration: &Exploration) -> String {
    format!("{} on {}, seed {}", exploration.protocol, exploration.scenario, exploration.seed)
}

pub fn write(
    out: &mut dyn Write,
    complete: &Complete<Exploration>,
    findings: &Findings,
    programs: &Programs,
) -> io::Result<()> {
    let subject = one_line(&subject(&complete.campaign));
    let runs = complete.records.len();
    let Some(found) = &findings.minimal else {
        writeln!(out, "PASSED: every property held in {} of {subject}.\n", counted(runs, "run"))?;
        write_figures(out, &complete.campaign, &Record::figures(&complete.records))?;
        return write_coverage(out, &findings.coverage);
    };
    writeln!(out, "FAILED in run {runs} of {subject}: {}.\n", found.failure.name())?;
    write_coverage(out, &findings.coverage)?;
    writeln!(out)?;
    minimal::write(out, found, &complete.folder, programs)
}

/// How the flights fared, and what the verdict does and does not cover.
fn write_figures(out: &mut dyn Write, exploration: &Exploration, figures: &Figures) -> io::Result<()> {
    // The runs of release 0.1.0 kept none.
    if figures.requested == 0 {
        return Ok(());
    }
    let checked = figures.checked.iter().chain(&[Property::Determinism]).map(|property| property.name());
    let repeats =
        figures.repeated.iter().map(|(way, &runs)| format!("{} {}", counted(runs, "run"), way.words()));
    let rows = [
        ("flights", flights(figures)),
        ("fairness", fairness(figures)),
        ("cost", cost(exploration, figures)),
        ("made twice", repeats.collect()),
        ("checked", checked.collect()),
        ("not checked", not_checked(exploration, figures)),
    ];
    for (label, items) in rows {
        write_list(out, label, &Vec::from_iter(&items))?;
    }
    writeln!(out)
}

fn flights(figures: &Figures) -> Vec<String> {
    let count = |outcome: Outcome| figures.outcomes.get(outcome.name()).copied().unwrap_or(0);
    let mut items = vec![format!("{} of {} completed", count(Outcome::Completed), figures.requested)];
    items.push(format!("{} refused", count(Outcome::Refused)));
    let is_listed =
        |name: &str| [Outcome::Completed, Outcome::Refused].iter().any(|outcome| outcome.name() == name);
    let others = figures.outcomes.iter().filter(|(name, _)| !is_listed(name));
    items.extend(others.map(|(name, count)| format!("{count} {name}")));
    items.push(format!("up to {} in a run", figures.most_requested));
    items
}

fn fairness(figures: &Figures) -> Vec<String> {
    let between_routers = match figures.mean_fairness() {
        Some(index) => format!("{index:.2} between the routers' delays on average (1 is even)"),
        None => "no run had flights from two routers".into(),
    };
    vec![between_routers, format!("at most {:.0} s until a clearance", figures.max_negotiation_s)]
}

fn cost(exploration: &Exploration, figures: &Figures) -> Vec<String> {
    let mean = figures.negotiation_messages as f64 / figures.requested as f64;
    let calm =
        exploration.calm_messages.map(|calm| format!(" ({calm} for a short one alone, with no fault)"));
    vec![
        format!("{mean:.0} messages a flight{}", calm.unwrap_or_default()),
        format!("at most {} saved at one actor", counted(figures.store_bytes, "byte")),
    ]
}

fn not_checked(exploration: &Exploration, figures: &Figures) -> Vec<String> {
    let unchecked = Property::ALL.iter().filter(|property| !figures.checked.contains(property));
    let mut items: Vec<_> =
        unchecked.map(|property| format!("{} ({})", property.name(), property.why_unchecked())).collect();
    if figures.growth_runs == 0 {
        items.push(format!("growth of the store (needs {} runs and free demand)", FIRST_ENDURANCE_RUN + 1));
    }
    if !figures.repeated.contains_key(&Repeat::FreshProcess) {
        items.push("determinism in a fresh process".into());
    }
    if !exploration.scope.outside_envelope {
        items.push("GPS errors and wind and failing UAVs (needs --outside-envelope)".into());
    }
    let pinned = exploration.scope.pinned.iter().filter(|&key| key != "router.protocol");
    items.extend(pinned.map(|key| format!("other values of {key}")));
    items.extend(super::run::NEVER_CHECKED.split(", ").map(String::from));
    items.push("the protocol's memory and the size of its messages".into());
    items
}

fn write_coverage(out: &mut dyn Write, coverage: &Coverage) -> io::Result<()> {
    for (label, counts) in [("messages", &coverage.messages), ("states", &coverage.states)] {
        let (reached, never): (Vec<_>, Vec<_>) = counts.keys().partition(|&name| counts[name] > 0);
        write_list(out, label, &reached)?;
        write_list(out, "  never", &never)?;
    }
    Ok(())
}

/// A label, and names in lines beside it.
fn write_list(out: &mut dyn Write, label: &str, names: &[&String]) -> io::Result<()> {
    if names.is_empty() {
        return Ok(());
    }
    let mut line = format!("{label:LABEL_WIDTH$}");
    for (index, name) in names.iter().enumerate() {
        let name = one_line(name);
        if index > 0 && line.len() + name.len() + 2 > WIDTH {
            writeln!(out, "{line}")?;
            line = " ".repeat(LABEL_WIDTH);
        }
        let comma = if index + 1 < names.len() { "," } else { "" };
        line += &format!(" {name}{comma}");
    }
    writeln!(out, "{line}")
}
