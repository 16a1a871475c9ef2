//! How high a run flew, and what its airspace had no room for.

use unet_lab::text::counted;
use unet_sim::Setup;
use unet_sim::summary::{LostLevels, Summary};

/// The limit in the European Union. That of the United States, 400 ft, is 2 m higher.
const USUAL_LIMIT_M: f64 = 120.0;

pub(crate) fn greatest_height(summary: &Summary) -> String {
    match (summary.max_height_m, summary.max_altitude_m) {
        (Some(height_m), Some(altitude_m)) => {
            format!("at most {height_m:.1} m above the ground, and {altitude_m:.1} m above sea level")
        }
        (Some(height_m), None) => format!("at most {height_m:.1} m above the ground"),
        (None, _) => "not measured".into(),
    }
}

pub(crate) fn notes(setup: &Setup, summary: &Summary) -> Vec<String> {
    let mut notes = Vec::new();
    if setup.scenario.airspace.max_height_m.is_none()
        && let Some(height_m) = summary.max_height_m.filter(|&height_m| height_m > USUAL_LIMIT_M)
    {
        notes.push(format!(
            "UAVs flew up to {height_m:.1} m above the ground, past the usual limit of {USUAL_LIMIT_M} m; \
             airspace.max_height_m sets one"
        ));
    }
    let LostLevels { junctions, no_circle, no_headroom, .. } = summary.lost_levels;
    let junctions = counted(junctions, "junction");
    if no_circle > 0 {
        notes.push(format!("no levels at {no_circle} of {junctions}, for lack of room for a circle"));
    }
    if no_headroom > 0 {
        notes.push(format!("fewer levels than streets at {no_headroom} of {junctions}, for lack of height"));
    }
    if summary.unflown_edges > 0 {
        let edges = counted(summary.unflown_edges, "directed edge");
        notes.push(format!("no room to fly {edges}; `unet check` says why"));
    }
    notes
}
