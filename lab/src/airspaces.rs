//! Laying out each airspace once for all the runs that share it.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use unet_airspace::Airspace;
use unet_sim::Setup;
use unet_sim::scenario::KeyError;

/// The airspaces that were used lately.
pub struct AirspaceCache {
    capacity: usize,
    /// The one used last is last.
    entries: Mutex<Vec<Arc<Entry>>>,
}

struct Entry {
    /// A setup that has this airspace, without its flights.
    key: Setup,
    /// Held while it is laid out, so that parallel runs wait for one airspace instead of each making its own.
    building: Mutex<()>,
    built: OnceLock<Result<Arc<Airspace>, KeyError>>,
}

/// Compares all that [`unet_sim::airspace`] reads.
fn same_airspace(one: &Setup, other: &Setup) -> bool {
    one.scenario.airspace == other.scenario.airspace
        && one.scenario.landing == other.scenario.landing
        && one.scenario.fleet.needs() == other.scenario.fleet.needs()
        && one.scenario.performance() == other.scenario.performance()
        && (Arc::ptr_eq(&one.network, &other.network) || one.network == other.network)
}

impl AirspaceCache {
    pub fn new(capacity: usize) -> Self {
        assert!(capacity > 0, "a cache keeps at least one airspace");
        Self { capacity, entries: Mutex::default() }
    }

    pub fn get(&self, setup: &Setup) -> Result<Arc<Airspace>, KeyError> {
        let entry = self.entry(setup);
        // A thread of rayon's pool must not wait here. Laying out takes parallel work, and a thread that
        // waits for that work may take up another run meanwhile, which would then wait for itself.
        let may_wait = rayon::current_thread_index().is_none();
        let _building = may_wait.then(|| entry.building.lock());
        if let Some(built) = entry.built.get() {
            return built.clone();
        }
        let built = unet_sim::airspace(setup);
        entry.built.get_or_init(|| built).clone()
    }

    fn entry(&self, setup: &Setup) -> Arc<Entry> {
        let mut entries = self.entries.lock().unwrap_or_else(PoisonError::into_inner);
        let entry = match entries.iter().position(|entry| same_airspace(&entry.key, setup)) {
            Some(place) => entries.remove(place),
            None => {
                let key = Setup {
                    scenario: setup.scenario.clone(),
                    network: Arc::clone(&setup.network),
                    ..Setup::default()
                };
                Arc::new(Entry { key, building: Mutex::default(), built: OnceLock::new() })
            }
        };
        if entries.len() == self.capacity {
            entries.remove(0);
        }
        entries.push(Arc::clone(&entry));
        entry
    }
}

#[cfg(test)]
mod tests {
    use unet_sim::scenario::Source;

    use super::*;

    #[test]
    fn runs_share_an_airspace_until_it_differs_or_is_the_longest_unused() {
        let cache = AirspaceCache::new(2);
        let get = |keys: &str| {
            let source = Source::parse("test", &format!("network.preset = 'paper'\n{keys}")).unwrap();
            cache.get(&source.resolve().unwrap().setup).unwrap()
        };
        let plain = get("");
        let with_pads = get("airspace.pads = true");
        assert!(!Arc::ptr_eq(&plain, &with_pads));
        assert!(Arc::ptr_eq(&plain, &get("links.loss = 0.1")));
        get("airspace.lanes = 'stacked'");
        assert!(Arc::ptr_eq(&plain, &get("")));
        assert!(!Arc::ptr_eq(&with_pads, &get("airspace.pads = true")));
    }
}
