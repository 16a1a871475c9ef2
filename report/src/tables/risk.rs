//! `risk-places.csv` and `risk-margins.csv`.

use std::io::{self, Write};

use unet_lab::risk::{MarginSearch, Rate, Risk};

use super::escape;

pub fn places(out: &mut dyn Write, risk: &Risk) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(out);
    table.write_record(["place", "kind", "nodes", "x_m", "y_m", "losses_share", "collisions_share"])?;
    for place in &risk.places {
        let names =
            [&place.place, place.kind, &place.nodes.join(" ")].map(|name| escape::text(name).into_owned());
        let position = [place.x_m, place.y_m].map(|metres| format!("{metres:.1}"));
        let shares = [place.shares.losses_share, place.shares.collisions_share].map(scientific);
        table.write_record([&names[..], &position, &shares].concat())?;
    }
    table.flush()
}

pub fn margins(out: &mut dyn Write, search: &MarginSearch) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(out);
    let mut header: Vec<String> =
        ["margin_m", "meets", "completed", "mean_delay_s", "mean_time_to_arrival_s"].map(String::from).into();
    for hazard in ["losses", "collisions"] {
        header.extend(["", "_low", "_high"].map(|end| format!("{hazard}_per_flight_hour{end}")));
    }
    table.write_record(header)?;
    for trial in &search.trials {
        let figures = &trial.figures;
        let mut row = vec![figures.margin_m.to_string(), trial.meets.to_string()];
        let means = [Some(figures.completed), Some(figures.mean_delay_s), figures.mean_time_to_arrival_s];
        row.extend(means.map(|mean| mean.map(|mean| format!("{mean:.3}")).unwrap_or_default()));
        row.extend([&figures.losses, &figures.collisions].into_iter().flat_map(Rate::hourly).map(scientific));
        table.write_record(row)?;
    }
    table.flush()
}

fn scientific(value: f64) -> String {
    format!("{value:.4e}")
}
