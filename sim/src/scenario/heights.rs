//! What the keys for the ground and the height limit must agree on.

use std::sync::Arc;

use unet_airspace::settings::AirspaceSettings;
use unet_airspace::spec::{NetworkSpec, Terrain};

use super::KeyError;
use super::network::GIVE_AN_ORIGIN;

/// Checks that the lanes fit under the limit.
pub(super) fn validate(airspace: &AirspaceSettings) -> Result<(), KeyError> {
    let Some((limit_m, top_m)) = airspace.max_height_m.zip(airspace.top_m()) else { return Ok(()) };
    let margin_m = airspace.margin_m;
    if top_m <= margin_m {
        let cause = format!("{limit_m} m leaves no room for a margin of {margin_m} m above and below a UAV");
        return Err(KeyError::new("airspace.max_height_m", cause).hint("raise it, or lower `margin_m`"));
    }
    if airspace.altitude_m() > top_m {
        let cause = format!("with a margin of {margin_m} m, lanes this high pass the limit of {limit_m} m");
        return Err(KeyError::new("airspace.altitude_m", cause)
            .hint(format!("use at most {top_m}, or leave it out to have it fitted")));
    }
    Ok(())
}

/// Puts a network on the terrain of `network.ground`.
pub(super) fn stand_on_written(network: &mut NetworkSpec, terrain: &Arc<Terrain>) -> Result<(), KeyError> {
    if !terrain.is_rectangle() {
        return Err(KeyError::new("network.ground.z_m", "these are not the rows of a grid")
            .hint("give at least two rows, all with the same number of heights, and at least two"));
    }
    if network.origin.is_none() {
        let cause = "the grid is in degrees, and the network has no place on the globe";
        return Err(KeyError::new("network.ground", cause).hint(GIVE_AN_ORIGIN));
    }
    network.stand_on(terrain.clone());
    let Some(index) = network.edge_beyond_terrain() else { return Ok(()) };
    let edge = &network.edges[index];
    let [from, to] = [edge.from, edge.to].map(|node| &network.nodes[node as usize].id);
    Err(KeyError::new("network.ground", format!("it does not cover the edge from {from} to {to}"))
        .hint("its columns run east from `lon`, and its rows south from `lat`"))
}
