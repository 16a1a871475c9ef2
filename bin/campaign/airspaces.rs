//! Laying out each airspace once for all the runs that share it.

use std::sync::{Arc, Mutex, PoisonError};

use unet_airspace::Airspace;
use unet_sim::Setup;
use unet_sim::scenario::{KeyError, Scenario};

/// Runs that share an airspace are neighbours, so a few are enough.
const KEPT: usize = 4;

/// The airspaces built lately, the latest last.
#[derive(Default)]
pub struct Airspaces(Mutex<Vec<(Scenario, Arc<Airspace>)>>);

impl Airspaces {
    pub fn get(&self, setup: &Setup) -> Result<Arc<Airspace>, KeyError> {
        let Scenario { airspace, landing, fleet, .. } = &setup.scenario;
        let key = Scenario {
            airspace: airspace.clone(),
            landing: landing.clone(),
            fleet: fleet.clone(),
            ..Default::default()
        };
        let same_network = |air: &Airspace| {
            Arc::ptr_eq(air.graph().spec(), &setup.network) || *air.graph().spec() == setup.network
        };
        // Held while building, so that parallel runs wait for one airspace instead of each making its own.
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, air)) = kept.iter().find(|(known, air)| *known == key && same_network(air)) {
            return Ok(Arc::clone(air));
        }
        let air = unet_sim::airspace(setup)?;
        if kept.len() == KEPT {
            kept.remove(0);
        }
        kept.push((key, Arc::clone(&air)));
        Ok(air)
    }
}
