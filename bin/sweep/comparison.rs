//! Protocols side by side, on the same demand and faults.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::figures::{self, Figure, Record};
use super::statistics::Estimate;
use super::{Cell, DIFFERENCES, Sweep, printed, tables};
use crate::campaign::Campaign;
use crate::commands::Verdict;
use crate::context::Context;
use crate::error::Result;
use crate::terminal::one_line;

pub const KEY: &str = "router.protocol";
/// The figures in which protocols differ most.
pub const FIGURES: [&str; 10] = [
    "completed",
    "refused",
    "timed_out",
    "mean_delay_s",
    "max_delay_s",
    "mean_negotiation_s",
    "max_negotiation_s",
    "negotiation_messages",
    "retries",
    "router_fairness",
];

/// A sweep whose last axis is the protocol.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub struct Comparison(pub Sweep);

pub fn protocol<'a>(cell: &Cell<'a>) -> &'a str {
    cell.values.last().copied().unwrap_or_default()
}

/// A cell's figure less the baseline's, seed by seed. Pairing takes out the spread that the demand gives both.
pub fn difference(cell: &Cell<'_>, baseline: &Cell<'_>, figure: &Figure) -> Option<Estimate> {
    let pairs = cell.records.iter().zip(baseline.records);
    Estimate::of(pairs.filter_map(|(ours, theirs)| Some((figure.of)(ours)? - (figure.of)(theirs)?)))
}

impl Comparison {
    /// One column for each protocol, under the values that the other keys have in this group.
    fn table(&self, group: &[Cell<'_>]) -> String {
        let others = self.0.axes.iter().zip(&group[0].values).filter(|(axis, _)| axis.key != KEY);
        let title: String =
            others.map(|(axis, value)| one_line(&format!("{}={value}", axis.key)) + "\n").collect();
        let row = |label: &str, text: &dyn Fn(&Cell<'_>) -> String| {
            [label.to_owned()].into_iter().chain(group.iter().map(text)).collect()
        };
        let mut rows = vec![
            row("", &|cell| protocol(cell).into()),
            row("violated", &|cell| cell.violated().to_string()),
        ];
        let figure_row = |figure: &Figure| row(figure.name, &|cell| printed::estimate(cell.estimate(figure)));
        rows.extend(figures::named(&FIGURES).iter().map(figure_row));
        title + &printed::columns(rows)
    }
}

impl Campaign for Comparison {
    const COMMAND: &'static str = "compare";
    type Record = Record;

    fn runs(&self) -> u64 {
        self.0.runs()
    }

    fn held(record: &Record) -> bool {
        record.held()
    }

    fn writes(name: &str) -> bool {
        Sweep::writes(name)
    }

    fn conclude(&self, records: &[Record], out: &Path, _: &Context) -> Result<Verdict> {
        let (sweep, cells) = (&self.0, self.0.cells(records));
        let groups: Vec<_> = cells.chunks(sweep.axes.last().map_or(1, |axis| axis.values.len())).collect();
        let folder = sweep.stage(&cells, out)?;
        folder.write(DIFFERENCES, |out| tables::differences(out, sweep, &groups))?;
        crate::report::grid::write(&folder, Self::COMMAND, sweep, records)?;
        let mut text = groups.iter().map(|group| self.table(group)).collect::<Vec<_>>().join("\n");
        if records.iter().all(|record| record.summary.routers.len() < 2) {
            text += "\nOne router has none to compete with: for fairness, add --set router.count=3.";
        }
        sweep.publish(folder, records, &text, out)
    }
}
