//! The options of a flight that is still on the ground.

use unet_protocol::{Refusal, SectorId, Span};

use super::Goal;
use super::lattice::Lattice;
use crate::Airspace;

/// The lattice; and each route's first sNet, with the distance that the flight would fly, shortest first.
pub(super) fn lattice(air: &Airspace, goal: &Goal) -> Result<(Lattice, Vec<(SectorId, u32)>), Refusal> {
    let mut lattice = Lattice::new(goal.request.craft.profile);
    let ground = lattice.start((goal.earliest, goal.earliest + goal.horizon), Vec::new(), Span::ZERO);
    let destination = lattice.end(Span::ZERO);
    let mut admissions: Vec<(SectorId, u32)> = Vec::new();
    for route in goal.routes(air, goal.request.origin)? {
        let first = *route.first().ok_or(Refusal::Unreachable)?;
        let steps = air.steps_along(&route);
        let distance_m = air.distance_m(&steps).ceil() as u32;
        // The first sNet judges the shortest route. A longer one is only offered within range.
        if admissions.is_empty() || goal.request.craft.range_m.is_none_or(|range_m| distance_m <= range_m) {
            admissions.push((air.graph.sector(first), distance_m));
            lattice.fly(air, ground, destination, steps);
        }
    }
    Ok((lattice, admissions))
}
