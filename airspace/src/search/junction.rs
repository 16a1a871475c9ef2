//! Laying routes out in a lattice, with the choices that a flight has at each junction.

use smallvec::SmallVec;
use unet_protocol::{EdgeId, Span, Step};

use super::Policy;
use super::lattice::{Lattice, PlaceId};
use super::route::Route;
use crate::Airspace;
use crate::settings::Junctions;

/// The ways from the end of one lane to the start of the next.
pub(super) struct JunctionOptions {
    pub from: EdgeId,
    pub to: EdgeId,
    /// Best first. None if junctions are unflown.
    pub crossings: SmallVec<[Step; 6]>,
    /// The levels of the holding points that it may wait at.
    pub holds: SmallVec<[i8; 2]>,
    /// The longest wait at one of those, or before a flat junction.
    pub longest_wait: Span,
}

impl JunctionOptions {
    /// The options on a planned route. Without a policy, only the usual way.
    pub fn new(air: &Airspace, policy: Option<&Policy>, from: EdgeId, to: EdgeId) -> Self {
        let mut options = Self::plain(from, to, air.geometry().movement(from, to).crossings());
        options.pass_geozones(air);
        match policy {
            None => options.crossings.truncate(1),
            Some(policy) => {
                options.longest_wait = policy.max_hold;
                if policy.holding {
                    options.holds = air.geometry().layout.holding_levels(air.graph().head(from));
                }
            }
        }
        options
    }

    /// By way of any bay of the station there.
    pub fn swap(air: &Airspace, from: EdgeId, to: EdgeId) -> Self {
        Self::plain(from, to, air.geometry().swaps(from, to).collect())
    }

    fn plain(from: EdgeId, to: EdgeId, crossings: SmallVec<[Step; 6]>) -> Self {
        Self { from, to, crossings, holds: SmallVec::new(), longest_wait: Span::ZERO }
    }

    fn hovers_before(&self, air: &Airspace) -> bool {
        air.settings().junctions == Junctions::Flat && self.longest_wait > Span::ZERO
    }

    fn has_choice(&self, air: &Airspace) -> bool {
        self.crossings.len() > 1 || !self.holds.is_empty() || self.hovers_before(air)
    }

    pub fn lay(&self, air: &Airspace, lattice: &mut Lattice, here: PlaceId, port: PlaceId) {
        let &Self { from, longest_wait, .. } = self;
        let mut ready = here;
        let mut holds = self.holds.clone();
        if self.hovers_before(air) && air.geometry().has_run_ups() {
            // It must brake first, so the port is a holding point like those above it.
            holds.insert(0, 0);
        } else if self.hovers_before(air) {
            ready = lattice.place();
            lattice.wait(here, ready, from, 0, longest_wait);
        }
        if self.crossings.is_empty() {
            lattice.fly(air, ready, port, []);
        }
        for &crossing in &self.crossings {
            lattice.fly(air, ready, port, [crossing]);
        }
        for level in holds {
            let arrived = lattice.place();
            lattice.fly(air, here, arrived, [Step::Climb { edge: from, level }]);
            self.lay_hold(air, lattice, level, arrived, port);
        }
    }

    /// From a holding point, after any wait there.
    pub fn lay_hold(&self, air: &Airspace, lattice: &mut Lattice, level: i8, here: PlaceId, port: PlaceId) {
        let waited = lattice.place();
        lattice.wait(here, waited, self.from, level, self.longest_wait);
        lattice.fly(air, waited, port, [Step::Rejoin { from: self.from, to: self.to, level }]);
    }
}

/// Lays out `first`, then a route to its landing, between two places. Steps with no choice make one stretch.
pub(super) fn lay_route(
    air: &Airspace,
    policy: Option<&Policy>,
    lattice: &mut Lattice,
    (mut here, end): (PlaceId, PlaceId),
    first: Option<Step>,
    route: &Route,
) {
    let mut steps = Vec::with_capacity(2 * route.edges.len() + 1);
    steps.extend(first);
    for (index, &edge) in route.edges.iter().enumerate() {
        if index > 0 {
            let before = route.edges[index - 1];
            let options = if route.swaps.contains(&index) {
                JunctionOptions::swap(air, before, edge)
            } else {
                JunctionOptions::new(air, policy, before, edge)
            };
            if options.has_choice(air) {
                let arrived = lattice.place();
                let port = lattice.place();
                lattice.fly(air, here, arrived, steps.drain(..));
                options.lay(air, lattice, arrived, port);
                here = port;
            } else {
                steps.extend(options.crossings);
            }
        }
        steps.push(Step::Lane(edge));
    }
    if let Some(&last) = route.edges.last() {
        steps.extend(air.geometry().landing(last));
    }
    lattice.fly(air, here, end, steps);
}
