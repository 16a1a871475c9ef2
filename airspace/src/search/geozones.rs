//! Keeping a search out of the geozones. They are published, so a router needs no sNet to tell it of them.

use unet_protocol::{EdgeId, NodeId, Refusal, Span, Step, Time, Times};

use super::junction::JunctionOptions;
use super::lattice::{Lattice, Motion};
use super::policy::{Avoid, Goal, Routing};
use crate::Airspace;

/// In looking for the zone that is to blame, an edge in one counts as this much longer.
const PENALTY_MM: i64 = 1_000_000_000;

/// How long a flight will wait for a zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Patience {
    since: Time,
    longest_wait: Span,
}

impl Patience {
    /// When a zone is shut to the flight. A spell that is too long to wait out shuts it for good.
    fn spells(self, air: &Airspace, zone: usize) -> impl Iterator<Item = (Time, Time)> {
        air.restrictions().spells(zone).iter().map(move |&(from, until)| {
            let is_too_long = until - from.max(self.since) > self.longest_wait;
            (from, if is_too_long { Time::NEVER } else { until })
        })
    }

    /// Adds to the times taken on each stretch those at which it would lead into a zone.
    pub fn bar(self, air: &Airspace, lattice: &Lattice, taken: &mut [Times]) {
        if air.restrictions().is_empty() {
            return;
        }
        for (stretch, taken) in lattice.stretches.iter().zip(taken) {
            let mut barred = Vec::new();
            let mut bar = |delay: Span, step: Step| {
                for zone in air.restrictions().of_motion(air.geometry(), step, lattice.profile) {
                    let end = delay + air.duration(step, lattice.profile);
                    // What is shut for good stays so, however long the way to it.
                    let last = |until: Time| if until == Time::NEVER { until } else { until - delay };
                    barred.extend(self.spells(air, zone).map(|(from, until)| (from - end, last(until))));
                }
            };
            match stretch.motion {
                Motion::Wait { edge, level, .. } => {
                    bar(Span::ZERO, Step::Hover { edge, level, span: Span::ZERO })
                }
                Motion::Fly { ref steps, .. } => {
                    for &(delay, step) in steps {
                        bar(delay, step);
                        if let Some(escape) = air.standby(step) {
                            bar(delay + air.duration(step, lattice.profile), escape);
                        }
                    }
                }
            }
            *taken = taken.union(&barred.into());
        }
    }
}

impl JunctionOptions {
    /// Where a zone may be in the way of the usual crossing, any level will do, the lanes' own first.
    pub(super) fn pass_geozones(&mut self, air: &Airspace) {
        let restrictions = air.restrictions();
        let is_touched = |&usual: &Step| !restrictions.of_step(air.geometry(), usual).is_empty();
        if !restrictions.is_empty() && self.crossings.first().is_some_and(is_touched) {
            self.crossings = air.geometry().movement(self.from, self.to).all_crossings();
            self.crossings.sort_by_key(|crossing| !matches!(crossing, Step::Cross { level: 0, .. }));
        }
    }
}

impl Goal<'_> {
    pub(super) fn patience(&self) -> Patience {
        Patience { since: self.request.not_before, longest_wait: self.longest_wait }
    }

    fn avoids_zone(&self, air: &Airspace, avoid: Avoid, zone: usize) -> bool {
        // The other routings keep their first start time, and only lengthen the horizon, four times over.
        let tried = if self.policy.routing == Routing::Shortest { Span::ZERO } else { self.horizon / 4 };
        self.patience().spells(air, zone).any(|(from, until)| {
            let is_too_late =
                avoid == Avoid::Permanent && until == Time::NEVER && from <= self.earliest + tried;
            is_too_late || self.avoids(avoid, from, until)
        })
    }

    /// The first zone that keeps a route off an edge.
    pub(super) fn zone_on(&self, air: &Airspace, avoid: Avoid, edge: EdgeId) -> Option<usize> {
        let zones = air.restrictions().of_edge(edge)?;
        let is_first = self.request.airborne.is_none() && air.graph().tail(edge) == self.request.origin;
        let is_last = air.graph().head(edge) == self.request.destination;
        let before = if is_first { &zones.take_off[..] } else { &[] };
        let after = if is_last { &zones.landing } else { &zones.onward };
        before
            .iter()
            .chain(&zones.lane)
            .chain(after)
            .copied()
            .find(|&zone| self.avoids_zone(air, avoid, zone))
    }

    pub(super) fn can_swap_at(&self, air: &Airspace, station: NodeId) -> bool {
        let zones = air.restrictions().of_station(station);
        !zones.iter().any(|&zone| self.avoids_zone(air, Avoid::Permanent, zone))
    }

    /// For a flight that has no way to go: the refusal that names a zone, if one is the cause.
    /// That is the first zone on the route that has the fewest edges in any.
    pub fn geozone_refusal(&self, air: &Airspace) -> Option<Refusal> {
        if air.restrictions().is_empty() {
            return None;
        }
        let zone_on = |edge| self.zone_on(air, Avoid::Permanent, edge);
        let cost = |edge| {
            let penalty_mm = if zone_on(edge).is_some() { PENALTY_MM } else { 0 };
            self.may_use(air, Avoid::Permanent, edge).then(|| air.graph().length_mm(edge) + penalty_mm)
        };
        let route = air.routes().cheapest(self.request.origin, self.request.destination, self.salt, cost)?;
        let zone = route.into_iter().find_map(zone_on)?;
        Some(Refusal::Geozone { name: air.graph().spec().geozone_name(zone) })
    }
}
