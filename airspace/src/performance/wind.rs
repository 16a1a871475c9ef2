//! The scenario's `[weather]`, and the speeds over the ground that can be held in it.

use glam::{DVec2, DVec3};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use unet_protocol::Refusal;

/// Plans leave airspeed for a gust of this many standard deviations. A stronger one against the UAV comes
/// for one second in 700, and is over before it has fallen far behind.
const GUST_SIGMAS: f64 = 3.0;
/// They also leave this share of the UAV's speed, so that rounding cannot make it late.
const SPARE: f64 = 0.01;
/// A UAV must make this much headway straight into the wind, or a quarter of its speed if that is less.
const LEAST_HEADWAY_MPS: f64 = 1.0;

/// The wind, which blows throughout the run and is known to the planners.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct WeatherSettings {
    /// The air's mean velocity, towards the east and the north. `[6, 0]` is a west wind.
    pub wind_mps: [f64; 2],
    /// The standard deviation of the gusts, on each of those two axes.
    pub gust_mps: f64,
}

impl WeatherSettings {
    pub fn is_calm(&self) -> bool {
        *self == Self::default()
    }
}

/// The weather, as a fleet with this reserve of airspeed meets it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wind {
    mean: DVec3,
    gust_mps: f64,
    airspeed_reserve: f64,
}

impl Wind {
    /// `None` in a calm.
    pub fn new(weather: WeatherSettings, airspeed_reserve: f64) -> Option<Self> {
        let mean = DVec2::from(weather.wind_mps).extend(0.0);
        (!weather.is_calm()).then_some(Self { mean, gust_mps: weather.gust_mps, airspeed_reserve })
    }

    pub fn mean(self) -> DVec3 {
        self.mean
    }

    /// The airspeed that plans may count on, for a UAV that cruises at this speed.
    fn usable_mps(self, cruise_mps: f64) -> f64 {
        cruise_mps * (1.0 + self.airspeed_reserve - SPARE) - GUST_SIGMAS * self.gust_mps
    }

    /// The least usable airspeed with which it can fly in every direction.
    fn needed_mps(self, cruise_mps: f64) -> f64 {
        self.mean.length() + LEAST_HEADWAY_MPS.min(cruise_mps / 4.0)
    }

    /// Why a UAV with this speed of its own may not fly, if it may not.
    pub fn refusal(self, own_mps: f64) -> Option<Refusal> {
        let shortfall_mps = self.needed_mps(own_mps) - self.usable_mps(own_mps);
        let has_mps = own_mps * (1.0 + self.airspeed_reserve);
        let [has_mmps, needs_mmps] = [has_mps, has_mps + shortfall_mps].map(|mps| (mps * 1e3).round() as u32);
        (shortfall_mps > 0.0).then_some(Refusal::Wind { has_mmps, needs_mmps })
    }

    /// The speed over the ground, up to `wanted_mps`, that a UAV can hold in a direction, which is a unit
    /// vector. One that is asked to exceed its own speed has its share of that speed in reserve.
    pub(crate) fn held_mps(self, direction: DVec3, wanted_mps: f64, own_mps: f64) -> f64 {
        if (direction * wanted_mps - self.mean).length() <= self.usable_mps(wanted_mps.max(own_mps)) {
            return wanted_mps;
        }
        // A UAV that is refused must still have steps of some finite length.
        let airspeed_mps = self.usable_mps(own_mps).max(self.needed_mps(own_mps));
        // The wind triangle: what the crosswind leaves of the airspeed, and the tailwind.
        let tailwind_mps = direction.dot(self.mean);
        let crosswind_squared = self.mean.length_squared() - tailwind_mps * tailwind_mps;
        wanted_mps.min(tailwind_mps + (airspeed_mps * airspeed_mps - crosswind_squared).sqrt())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn breeze() -> Wind {
        Wind::new(WeatherSettings { wind_mps: [6.0, 0.0], gust_mps: 1.5 }, 0.5).unwrap()
    }

    /// At 10 m/s it has 15 through the air, less 4.5 for gusts and 0.1 to spare.
    #[test]
    fn the_speed_over_the_ground_follows_the_wind_triangle() {
        for (direction, held_mps) in
            [(DVec3::X, 10.0), (DVec3::NEG_X, 4.4), (DVec3::Y, 8.495), (DVec3::Z, 8.495)]
        {
            assert!((breeze().held_mps(direction, 10.0, 10.0) - held_mps).abs() < 0.001, "{direction}");
        }
        assert_eq!(breeze().held_mps(DVec3::NEG_X, 3.0, 10.0), 3.0);
        assert_eq!(breeze().held_mps(DVec3::NEG_X, 30.0, 10.0), 30.0);
        assert!((breeze().held_mps(DVec3::NEG_X, 15.0, 10.0) - 4.4).abs() < 0.001);
    }

    #[test]
    fn a_uav_that_can_make_no_headway_is_refused() {
        assert_eq!(breeze().refusal(8.0), None);
        assert_eq!(breeze().refusal(4.0), Some(Refusal::Wind { has_mmps: 6000, needs_mmps: 11_540 }));
        assert!(breeze().held_mps(DVec3::NEG_X, 4.0, 4.0) > 0.9);
    }
}
