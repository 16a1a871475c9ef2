//! Positions.

use glam::DVec3;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

const PER_METRE: f64 = 10_000.0;

/// A position in local coordinates (east, north, up), kept to 0.1 mm so that it compares and prints exactly.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Point([i64; 3]);

/// Adding a half and truncating rounds without a call into the maths library.
#[inline]
fn units(metres: f64) -> i64 {
    (metres * PER_METRE + 0.5f64.copysign(metres)) as i64
}

impl Point {
    #[inline]
    pub fn from_metres(metres: DVec3) -> Self {
        Self([units(metres.x), units(metres.y), units(metres.z)])
    }

    #[inline]
    pub fn metres(self) -> DVec3 {
        DVec3::from_array(self.0.map(|units| units as f64)) / PER_METRE
    }

    /// The point straight above or below, at this height in metres.
    #[inline]
    pub fn at_height(self, z: f64) -> Self {
        Self([self.0[0], self.0[1], units(z)])
    }
}

impl std::fmt::Debug for Point {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.metres().to_array().fmt(f)
    }
}

/// Metres in JSON, tenths of a millimetre on the wire.
impl Serialize for Point {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        if to.is_human_readable() { self.metres().to_array().serialize(to) } else { self.0.serialize(to) }
    }
}

impl<'de> Deserialize<'de> for Point {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        if from.is_human_readable() {
            <[f64; 3]>::deserialize(from).map(|metres| Self::from_metres(metres.into()))
        } else {
            <[i64; 3]>::deserialize(from).map(Self)
        }
    }
}
