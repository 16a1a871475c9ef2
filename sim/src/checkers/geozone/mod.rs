//! No UAV is in a geozone while that is in force.
//!
//! This works from true motion and the zones' shapes alone. No fault excuses an entry.

#[cfg(test)]
mod tests;
mod volume;

use std::collections::BTreeSet;
use std::sync::Arc;

use unet_protocol::{Event, FlightId, Lookup, Note, Span, Time, Waypoint, What};

pub(super) use self::volume::Volumes;
use super::{Checker, Finding};
use crate::engine::RunConfig;
use crate::scenario::Scenario;

pub(super) struct GeozoneChecker {
    config: Arc<RunConfig>,
    volumes: Volumes,
    /// When each zone is in force.
    spells: Vec<Vec<(Time, Time)>>,
    /// Where each airborne UAV last was.
    last: Lookup<FlightId, Waypoint>,
    /// Each flight is reported once for each zone. The volumes of one zone share its name.
    reported: BTreeSet<(FlightId, String)>,
}

impl GeozoneChecker {
    /// The first share of a leg at which it is in a zone that is then in force.
    fn entry(&self, zone: usize, from: &Waypoint, to: &Waypoint) -> Option<f64> {
        let share =
            |time: Time| ((time - from.at).secs() / (to.at - from.at).secs().max(1e-9)).clamp(0.0, 1.0);
        let leg = [from.point.metres(), to.point.metres()];
        let ground = self.config.rules.air.ground();
        let meanwhile = self.spells[zone].iter().filter(|&&(start, end)| start < to.at && from.at < end);
        let entries = meanwhile.filter_map(|&(start, end)| {
            self.volumes.entry(ground, zone, leg, [share(start), share(end)], 0.0)
        });
        entries.reduce(f64::min)
    }

    fn flew(&mut self, flight: FlightId, from: &Waypoint, to: &Waypoint, found: &mut Vec<Finding>) {
        let leg @ [start, end] = [from.point.metres(), to.point.metres()];
        let entered = |zone| Some((self.entry(zone, from, to)?, zone));
        let mut entries: Vec<_> = self.volumes.around(leg, 0.0).filter_map(entered).collect();
        entries.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (share, zone) in entries {
            let name = self.config.setup.network.geozone_name(zone);
            let at = from.at + Span::from_secs((to.at - from.at).secs() * share);
            let finding = Finding::new(&[flight], at, format!("was in {name}")).near(start.lerp(end, share));
            if self.reported.insert((flight, name)) {
                found.push(finding);
            }
        }
    }
}

impl Checker for GeozoneChecker {
    fn new(config: &Arc<RunConfig>) -> Option<Self> {
        let network = &config.setup.network;
        (!network.geozones.is_empty()).then(|| Self {
            config: config.clone(),
            volumes: Volumes::new(network),
            spells: network.geozones.iter().map(|zone| zone.in_force()).collect(),
            last: Lookup::default(),
            reported: BTreeSet::new(),
        })
    }

    fn why_unchecked() -> &'static str {
        "no zones"
    }

    fn failure(_: &Scenario) -> String {
        "a UAV was in a geozone that forbids flight".into()
    }

    fn event(&mut self, event: &Event, found: &mut Vec<Finding>) {
        match (&event.what, event.actor.flight()) {
            (What::Moved(waypoint), Some(flight)) => {
                if let Some(last) = self.last.insert(flight, *waypoint) {
                    self.flew(flight, &last, waypoint, found);
                }
            }
            (What::Note(Note::Down { .. }), Some(flight)) => {
                self.last.remove(&flight);
            }
            _ => {}
        }
    }
}
