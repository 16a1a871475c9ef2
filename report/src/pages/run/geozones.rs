//! The geozones, as the viewer draws them.

use serde_json::{Value, json};
use unet_airspace::spec::{Datum, Geozone};

pub fn geozones(zones: &[Geozone]) -> Value {
    let rounded = |corner: &[f64; 2]| corner.map(|metres| (metres * 10.0).round() / 10.0);
    let drawn = |zone: &Geozone| {
        let rings: Vec<Vec<_>> = zone.rings().map(|ring| ring.iter().map(rounded).collect()).collect();
        json!({
            "name": zone.name,
            "heights": heights(zone),
            "rings": rings,
            "centre": zone.centre_m,
            "radius": zone.radius_m.unwrap_or(0.0),
            "spells": zone.in_force(),
        })
    };
    zones.iter().map(drawn).collect()
}

fn heights(zone: &Geozone) -> String {
    let limit = |height_m: f64, datum| match datum {
        Datum::Ground => format!("{height_m:.0} m"),
        Datum::Sea => format!("{height_m:.0} m AMSL"),
    };
    let lower = zone.lower_m.map(|height_m| limit(height_m, zone.lower_above));
    let upper = zone.upper_m.map(|height_m| limit(height_m, zone.upper_above));
    match (lower, upper) {
        (Some(lower), Some(upper)) => format!("{lower} to {upper}"),
        (Some(lower), None) => format!("above {lower}"),
        (None, Some(upper)) => format!("up to {upper}"),
        (None, None) => "every height".into(),
    }
}
