//! The weather and the faults that one UAV is exposed to, and what they add up to at each fix.

use glam::{DVec2, DVec3};
use rand::RngExt;
use unet_protocol::{FlightId, Note, Span, Time, mix, stream};

use super::noise::Noise;
use crate::engine::RunConfig;
use crate::engine::schedule::Episode;
use crate::scenario::faults::{Fault, UavFault};

const GUST_CORRELATION_S: f64 = 5.0;

/// The sum of the weather and the faults in force.
///
/// It derives no `PartialEq`, which would hide the compiler's warning of a field that nothing reads.
#[derive(Clone, Copy, Debug)]
pub(super) struct Conditions {
    pub gps_error: DVec3,
    pub wind: DVec3,
    /// The share of its airspeed that a UAV has left.
    pub thrust: f64,
    /// The share of its charge that its battery keeps at this fix.
    pub charge_kept: Option<f64>,
    pub rogue: bool,
}

impl Conditions {
    pub const CALM: Self =
        Self { gps_error: DVec3::ZERO, wind: DVec3::ZERO, thrust: 1.0, charge_kept: None, rogue: false };
}

/// One fault's state for one UAV.
struct Exposed {
    place: usize,
    fault: UavFault,
    since: Option<Time>,
    /// How much of a bias has crept in, from 0 to 1.
    crept: f64,
    noise: Option<Box<Noise>>,
}

pub(crate) struct Exposure {
    flight: FlightId,
    faults: Vec<Exposed>,
    /// The weather's, from the first fix on.
    gusts: Option<Box<Noise>>,
    pub launch: Option<Time>,
}

impl Exposure {
    pub fn new(config: &RunConfig, flight: FlightId) -> Self {
        let exposed = |place: usize| {
            let Fault::Uav(fault) = config.schedule.episodes[place].fault else {
                unreachable!("it is no UAV's fault")
            };
            Exposed { place, fault, since: None, crept: 0.0, noise: None }
        };
        Self {
            flight,
            faults: config.schedule.uavs.of(flight.into()).map(exposed).collect(),
            gusts: None,
            launch: None,
        }
    }

    fn strikes(episode: &Episode, now: Time, launch: Option<Time>, position: DVec3) -> bool {
        episode.is_active(now, launch) && episode.area.as_ref().is_none_or(|area| area.contains(position))
    }

    /// The first fault in force here that `pick` takes, with the scenario's entry for it.
    fn find<T>(
        &self,
        config: &RunConfig,
        now: Time,
        position: DVec3,
        pick: impl Fn(UavFault) -> Option<T>,
    ) -> Option<(u32, T)> {
        self.faults.iter().find_map(|exposed| {
            let picked = pick(exposed.fault)?;
            let episode = &config.schedule.episodes[exposed.place];
            Self::strikes(episode, now, self.launch, position).then_some((episode.index, picked))
        })
    }

    /// The scenario's entry that leaves this position without coverage.
    pub fn coverage_hole(&self, config: &RunConfig, now: Time, position: DVec3) -> Option<u32> {
        let (index, ()) =
            self.find(config, now, position, |fault| (fault == UavFault::CoverageHole).then_some(()))?;
        Some(index)
    }

    /// The scenario's entry that delays a start now, and by how long.
    pub fn late_start(&self, config: &RunConfig, now: Time, position: DVec3) -> Option<(u32, Span)> {
        let lateness = |fault| if let UavFault::LateStart { by } = fault { Some(by) } else { None };
        self.find(config, now, position, lateness)
    }

    /// The scenario's own wind, `step` after it was last asked for.
    fn weather(&mut self, config: &RunConfig, step: Span) -> DVec3 {
        let scenario = &config.setup.scenario;
        let mut wind = DVec2::from(scenario.weather.wind_mps);
        if scenario.weather.gust_mps > 0.0 {
            let started = || {
                let random = stream(scenario.seed, "gusts", config.setup.salt(self.flight.into()));
                Box::new(Noise::new(random, scenario.weather.gust_mps, GUST_CORRELATION_S))
            };
            wind += self.gusts.get_or_insert_with(started).advance(step).truncate();
        }
        wind.extend(0.0)
    }

    /// Moves every fault on by `step`, to `now`.
    pub(super) fn conditions(
        &mut self,
        config: &RunConfig,
        now: Time,
        step: Span,
        position: DVec3,
        mut note: impl FnMut(Note),
    ) -> Conditions {
        let mut sum = Conditions { wind: self.weather(config, step), ..Conditions::CALM };
        for exposed in &mut self.faults {
            let episode = &config.schedule.episodes[exposed.place];
            let acts_in_flight = !matches!(exposed.fault, UavFault::LateStart { .. });
            let active = acts_in_flight && Self::strikes(episode, now, self.launch, position);
            if active != exposed.since.is_some() {
                exposed.since = active.then_some(now);
                exposed.noise = None;
                note(Note::Fault { index: episode.index, active });
                note(Note::Touched { index: episode.index, flight: self.flight });
            }
            if active || exposed.crept > 0.0 {
                exposed.add(config, self.flight, now, step, &mut sum);
            }
        }
        sum
    }
}

impl Exposed {
    fn add(&mut self, config: &RunConfig, flight: FlightId, now: Time, step: Span, sum: &mut Conditions) {
        let scenario = &config.setup.scenario;
        let since = self.since.unwrap_or(now);
        let random = || {
            let entry = config.schedule.episodes[self.place].index;
            let source = mix(mix(config.setup.salt(flight.into()), entry.into()), since.micros() as u64);
            stream(scenario.seed, "UAV fault", source)
        };
        let mut noise = |sigma, correlation_s| {
            let started = || Box::new(Noise::new(random(), sigma, correlation_s));
            self.noise.get_or_insert_with(started).advance(step)
        };
        match self.fault {
            UavFault::GpsJump { error_m } => sum.gps_error += error_m,
            UavFault::GpsDegraded { sigma_m } => sum.gps_error += noise(sigma_m, scenario.gps.correlation_s),
            UavFault::GpsBias { error_m } => {
                let creep = step.secs() / scenario.gps.correlation_s;
                self.crept = (self.crept + if self.since.is_some() { creep } else { -creep }).clamp(0.0, 1.0);
                sum.gps_error += error_m * self.crept;
            }
            UavFault::GpsOutage { drift_mps } => {
                let (north, east) = libm::sincos(random().random::<f64>() * std::f64::consts::TAU);
                sum.gps_error += DVec3::new(east, north, 0.0) * drift_mps * (now - since).secs();
            }
            UavFault::Wind { steady_mps, gust_mps } => {
                let gust = gust_mps.map_or(DVec2::ZERO, |sigma| noise(sigma, GUST_CORRELATION_S).truncate());
                sum.wind += (steady_mps + gust).extend(0.0);
            }
            UavFault::LostThrust { remaining } => sum.thrust *= remaining,
            UavFault::Battery { remaining } => {
                if since == now {
                    sum.charge_kept = Some(sum.charge_kept.unwrap_or(1.0) * remaining);
                }
            }
            UavFault::Rogue => sum.rogue = true,
            // These act on messages and on the start, not on the airframe.
            UavFault::CoverageHole | UavFault::LateStart { .. } => {}
        }
    }
}
