//! How a UAV flies: its speeds, and how quickly it can change them.

use std::num::NonZeroU32;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// How fast a UAV flies, in millimetres a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Profile {
    pub speed_mmps: u32,
    pub climb_mmps: u32,
    /// The most that it flies along an edge with a speed of its own. `None` is whatever the edge asks.
    pub top_mmps: Option<NonZeroU32>,
    /// The most that its velocity changes in a second. `None` is a point mass, which turns at once.
    pub accel_mmps2: Option<NonZeroU32>,
}

fn millimetres(metres: f64) -> u32 {
    ((metres * 1e3).round() as u32).max(1)
}

impl Profile {
    pub fn new(speed_mps: f64, climb_mps: f64) -> Self {
        Self {
            speed_mmps: millimetres(speed_mps),
            climb_mmps: millimetres(climb_mps),
            top_mmps: None,
            accel_mmps2: None,
        }
    }

    pub fn with_top_speed(self, top_mps: Option<f64>) -> Self {
        Self { top_mmps: top_mps.and_then(|mps| NonZeroU32::new(millimetres(mps))), ..self }
    }

    pub fn with_accel(self, accel_mps2: Option<f64>) -> Self {
        Self { accel_mmps2: accel_mps2.and_then(|mps2| NonZeroU32::new(millimetres(mps2))), ..self }
    }

    /// How it flies where it is asked for this speed. Its own speed is always within its reach.
    pub fn asked_for(self, speed_mps: f64) -> Self {
        let most = self.top_mmps.map_or(u32::MAX, |top| top.get().max(self.speed_mmps));
        Self { speed_mmps: millimetres(speed_mps).min(most), ..self }
    }

    pub fn speed_mps(self) -> f64 {
        f64::from(self.speed_mmps) / 1e3
    }

    pub fn climb_mps(self) -> f64 {
        f64::from(self.climb_mmps) / 1e3
    }

    pub fn accel_mps2(self) -> Option<f64> {
        self.accel_mmps2.map(|mmps2| f64::from(mmps2.get()) / 1e3)
    }

    /// The four fifths of its acceleration that plans use.
    pub fn planned_accel_mps2(self) -> Option<f64> {
        self.accel_mps2().map(|mps2| 0.8 * mps2)
    }

    /// The rest, with which it corrects for GPS errors and gusts, even in a turn.
    pub fn spare_accel_mps2(self) -> Option<f64> {
        Some(self.accel_mps2()? - self.planned_accel_mps2()?)
    }
}

/// A profile in JSON.
#[derive(Serialize, Deserialize)]
struct Named {
    speed_mmps: u32,
    climb_mmps: u32,
    #[serde(default)]
    top_mmps: Option<NonZeroU32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    accel_mmps2: Option<NonZeroU32>,
}

/// What follows the two speeds on the wire. The first two variants encode as an `Option` of the top speed
/// does, which is what the traces of point masses hold.
#[derive(Serialize, Deserialize)]
enum Limits {
    None,
    TopSpeed(NonZeroU32),
    Acceleration { top_mmps: Option<NonZeroU32>, accel_mmps2: NonZeroU32 },
}

impl Serialize for Profile {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let Self { speed_mmps, climb_mmps, top_mmps, accel_mmps2 } = *self;
        if to.is_human_readable() {
            return Named { speed_mmps, climb_mmps, top_mmps, accel_mmps2 }.serialize(to);
        }
        let limits = match accel_mmps2 {
            None => top_mmps.map_or(Limits::None, Limits::TopSpeed),
            Some(accel_mmps2) => Limits::Acceleration { top_mmps, accel_mmps2 },
        };
        (speed_mmps, climb_mmps, limits).serialize(to)
    }
}

impl<'de> Deserialize<'de> for Profile {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        if from.is_human_readable() {
            let Named { speed_mmps, climb_mmps, top_mmps, accel_mmps2 } = Named::deserialize(from)?;
            return Ok(Self { speed_mmps, climb_mmps, top_mmps, accel_mmps2 });
        }
        let (speed_mmps, climb_mmps, limits) = Deserialize::deserialize(from)?;
        let (top_mmps, accel_mmps2) = match limits {
            Limits::None => (None, None),
            Limits::TopSpeed(top_mmps) => (Some(top_mmps), None),
            Limits::Acceleration { top_mmps, accel_mmps2 } => (top_mmps, Some(accel_mmps2)),
        };
        Ok(Self { speed_mmps, climb_mmps, top_mmps, accel_mmps2 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire;

    #[test]
    fn a_point_mass_is_stored_as_two_speeds_and_an_option_and_every_profile_comes_back() {
        for top_mps in [None, Some(12.0)] {
            let point_mass = Profile::new(10.0, 3.0).with_top_speed(top_mps);
            assert_eq!(wire::encode(&point_mass), wire::encode(&(10_000u32, 3000u32, point_mass.top_mmps)));
            assert!(!serde_json::to_string(&point_mass).unwrap().contains("accel"));
            for profile in [point_mass, point_mass.with_accel(Some(3.0))] {
                assert_eq!(wire::decode::<Profile>(&wire::encode(&profile)).unwrap(), profile);
                let json = serde_json::to_string(&profile).unwrap();
                assert_eq!(serde_json::from_str::<Profile>(&json).unwrap(), profile);
            }
        }
    }
}
