//! The chance that GPS error brings the UAVs of one run together.
//!
//! A UAV steers its measured position onto its plan, so GPS error adds an *offset* to the track that it would
//! fly without. The run is therefore flown once without the error, and the offsets many times:
//!
//! 1. `traffic` keeps the tracks, and finds the pairs that come near each other.
//! 2. `navigation` draws a UAV's errors, and turns them into offsets with the airframe's own autopilot.
//! 3. `response` learns which errors most likely lie behind an offset of each size.
//! 4. `encounter` finds each pair's *openings*: the moments at which offsets could bring the two together.
//! 5. `sampler` draws errors that are pushed towards an opening, and weighs each result by how much likelier
//!    the push made it. This is importance sampling.
//!
//! Steps 3 and 4 approximate, but they only choose where to look. The estimate is unbiased whatever they
//! choose, apart from the encounters that are left out as negligible.

mod encounter;
mod navigation;
mod places;
mod response;
mod sampler;
#[cfg(test)]
mod tests;
mod traffic;
mod volume;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rand::RngExt;
use unet_airspace::Airspace;
use unet_protocol::{Stream, stream};

use self::encounter::Encounter;
pub use self::encounter::Geometry;
pub use self::navigation::FixTiming;
pub use self::places::Place;
use self::places::Places;
pub use self::response::Responses;
use self::sampler::Sampler;
use self::traffic::{Meeting, Traffic};
pub use self::traffic::{Tracker, without_gps_error};
pub use self::volume::Hazard;
use self::volume::Volume;
use crate::{RunError, Setup};

/// No expected count below this is told from zero.
pub const FLOOR: f64 = 1e-30;
/// The most that the encounters which are left out may add, as a share of the rest.
const NEGLIGIBLE: f64 = 1e-3;
/// The first search is for encounters with a chance above e to the minus this.
const FIRST_RARITY: f64 = 15.0;
/// The samples that tell how many are needed. They are not counted, so that stopping cannot bias the result.
const PILOT_SAMPLES: usize = 500;
const LEAST_SAMPLES: usize = 1500;
/// Sampling aims for this relative standard error, within this many GPS fixes.
const PRECISION: f64 = 0.04;
const MOST_FIXES: f64 = 3e6;

/// How many pairs of a run's flights are expected to meet a hazard.
#[derive(Clone, Debug, Default)]
pub struct Expectation {
    pub pairs: f64,
    /// The sum of the squares of what each sample added to `pairs`.
    pub squares: f64,
    /// A generous approximation that needs no samples.
    pub bound: f64,
    /// `pairs` by where, and by how the two were flying.
    pub places: BTreeMap<Place, f64>,
    pub geometries: BTreeMap<Geometry, f64>,
    /// The work that it took: the GPS fixes drawn.
    pub fixes: u64,
}

/// One run's traffic, ready to be sampled.
pub struct Encounters<'a> {
    setup: &'a Setup,
    traffic: Traffic,
    places: Places<'a>,
    cancel: &'a AtomicBool,
}

impl<'a> Encounters<'a> {
    /// `setup` has its GPS error, and `tracker` watched it fly [`without_gps_error`].
    pub fn new(
        setup: &'a Setup,
        air: &'a Arc<Airspace>,
        tracker: Tracker,
        timing: FixTiming,
        responses: &Responses,
        cancel: &'a AtomicBool,
    ) -> Self {
        Self {
            setup,
            traffic: Traffic::new(tracker, timing, setup, &crate::rules(setup, air), responses),
            places: Places::new(air),
            cancel,
        }
    }

    /// A hash of the tracks and of the GPS error along them.
    pub fn fingerprint(&self) -> u64 {
        self.traffic.fingerprint()
    }

    pub fn expect(&self, hazard: Hazard) -> Result<Expectation, RunError> {
        let volume = Volume::of(hazard, &self.setup.scenario.airspace);
        let candidates = self.candidates(volume)?;
        let bound = candidates.iter().map(|candidate| candidate.bound).sum();
        if bound < FLOOR {
            return Ok(Expectation { bound, ..Expectation::default() });
        }
        let mut random = stream(self.setup.scenario.seed, "risk", hazard as u64);
        let pilot = self.sample(&candidates, volume, PILOT_SAMPLES, &mut random)?;
        let affordable = MOST_FIXES / pilot.fixes.max(1) as f64 * PILOT_SAMPLES as f64;
        let needed = match pilot.squares > 0.0 {
            true => PILOT_SAMPLES as f64 * pilot.squares / (pilot.pairs * pilot.pairs),
            false => f64::INFINITY,
        } / (PRECISION * PRECISION);
        let samples = (needed.min(affordable) as usize).max(LEAST_SAMPLES);
        let found = self.sample(&candidates, volume, samples, &mut random)?;
        Ok(Expectation { bound, fixes: found.fixes + pilot.fixes, ..found })
    }

    fn check_cancelled(&self) -> Result<(), RunError> {
        if self.cancel.load(Ordering::Relaxed) { Err(RunError::Cancelled) } else { Ok(()) }
    }

    /// The pairs that matter. The search widens until all that lies beyond it is negligible, even if every
    /// UAV had ten openings just out of reach at every fix.
    fn candidates(&self, volume: Volume) -> Result<Vec<Candidate>, RunError> {
        let openings = 10.0 * self.traffic.fixes().max(1.0);
        let mut rarity = FIRST_RARITY;
        loop {
            let mut candidates = Vec::new();
            for meeting in self.traffic.meetings(volume, rarity) {
                self.check_cancelled()?;
                if let Some(encounter) = Encounter::new(&self.traffic, meeting, volume) {
                    let (chance, bound) = encounter.rough_chance_and_bound();
                    candidates.push(Candidate { meeting, chance, bound });
                }
            }
            let total: f64 = candidates.iter().map(|candidate| candidate.chance).sum();
            let needed = libm::log(openings / (NEGLIGIBLE * total.max(FLOOR)));
            if needed <= rarity {
                return Ok(candidates);
            }
            rarity = needed.min(2.5 * rarity);
        }
    }

    /// Shares the samples out among the pairs, at even steps along their summed shares from a random start.
    fn sample(
        &self,
        candidates: &[Candidate],
        volume: Volume,
        samples: usize,
        random: &mut Stream,
    ) -> Result<Expectation, RunError> {
        let shares: f64 = candidates.iter().map(|candidate| sampler::hedged(candidate.chance)).sum();
        let mut found = Expectation::default();
        let mut due: f64 = random.random();
        for candidate in candidates {
            let expected_samples = samples as f64 * sampler::hedged(candidate.chance) / shares;
            due += expected_samples;
            if due < 1.0 {
                continue;
            }
            let encounter = Encounter::new(&self.traffic, candidate.meeting, volume);
            let encounter = encounter.expect("a candidate has an opening");
            let mut sampler = Sampler::new(&encounter);
            while due >= 1.0 {
                self.check_cancelled()?;
                due -= 1.0;
                found.fixes += sampler.fixes();
                if let Some(hit) = sampler.draw(random) {
                    self.count(&mut found, &encounter, hit.secs, hit.weight / expected_samples);
                }
            }
        }
        Ok(found)
    }

    fn count(&self, found: &mut Expectation, encounter: &Encounter<'_>, secs: f64, pairs: f64) {
        found.pairs += pairs;
        found.squares += pairs * pairs;
        let (position, geometry) = encounter.situation(secs);
        *found.geometries.entry(geometry).or_default() += pairs;
        if let Some(place) = self.places.at(position) {
            *found.places.entry(place).or_default() += pairs;
        }
    }
}

/// A pair that is worth sampling. Its encounter is made again when needed, since a city has millions.
struct Candidate {
    meeting: Meeting,
    chance: f64,
    bound: f64,
}
