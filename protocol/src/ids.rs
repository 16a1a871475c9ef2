//! Ids. Each is an index from zero; the names that users see are kept beside the network and the demand.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

macro_rules! index {
    ($($(#[$doc:meta])* $name:ident),*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(pub u32);

        impl $name {
            /// The number, as an index into a list.
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}
index! {
    /// A junction or a street's end.
    NodeId,
    /// One direction of a street.
    EdgeId,
    /// A sector, and the sNet that runs it.
    SectorId,
    /// A router.
    RouterId,
    /// A request, and the UAV that makes it.
    FlightId
}

/// Whether a user's name for a metric or a column can stand as it is in a key, a heading and a file's name.
pub fn is_plain_name(name: &str) -> bool {
    (1..=40).contains(&name.len())
        && name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'))
}

/// One attempt by one router to book one flight, and the booking that comes of it. Never reused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BookingId {
    /// The flight that it is for.
    pub flight: FlightId,
    /// The router that made the attempt.
    pub router: RouterId,
    /// Grows with each of the router's attempts, across its restarts too.
    pub serial: u64,
}

impl BookingId {
    #[doc(hidden)]
    pub const fn new(flight: FlightId, router: RouterId, serial: u64) -> Self {
        Self { flight, router, serial }
    }
}

/// Who sends or receives a message. A sector's, router's or flight's id converts into one.
// UAVs sort last. With no latency, one request is therefore settled before the next one at that instant
// is delivered, which is first come, first served.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ActorId(u32);

/// What an [`ActorId`] stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// The simulated world, which starts actors and brings about faults.
    World,
    Snet(SectorId),
    Router(RouterId),
    Uav(FlightId),
}

const INDEX_BITS: u32 = 30;

impl ActorId {
    #[doc(hidden)]
    pub const WORLD: Self = Self(0);

    #[doc(hidden)]
    pub const fn role(self) -> Role {
        let index = self.0 & ((1 << INDEX_BITS) - 1);
        match self.0 >> INDEX_BITS {
            0 => Role::World,
            1 => Role::Snet(SectorId(index)),
            2 => Role::Router(RouterId(index)),
            _ => Role::Uav(FlightId(index)),
        }
    }

    /// The flight, if this is a UAV.
    pub const fn flight(self) -> Option<FlightId> {
        if let Role::Uav(flight) = self.role() { Some(flight) } else { None }
    }

    /// The sector, if this is an sNet.
    pub const fn sector(self) -> Option<SectorId> {
        if let Role::Snet(sector) = self.role() { Some(sector) } else { None }
    }

    /// The router, if this is one.
    pub const fn router(self) -> Option<RouterId> {
        if let Role::Router(router) = self.role() { Some(router) } else { None }
    }

    #[doc(hidden)]
    pub const fn bits(self) -> u32 {
        self.0
    }
}

impl From<SectorId> for ActorId {
    fn from(sector: SectorId) -> Self {
        Self(1 << INDEX_BITS | sector.0)
    }
}

impl From<RouterId> for ActorId {
    fn from(router: RouterId) -> Self {
        Self(2 << INDEX_BITS | router.0)
    }
}

impl From<FlightId> for ActorId {
    fn from(flight: FlightId) -> Self {
        Self(3 << INDEX_BITS | flight.0)
    }
}

impl std::fmt::Debug for ActorId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.role().fmt(f)
    }
}

impl Serialize for ActorId {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        self.role().serialize(to)
    }
}

impl<'de> Deserialize<'de> for ActorId {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Ok(match Role::deserialize(from)? {
            Role::World => Self::WORLD,
            Role::Snet(sector) => sector.into(),
            Role::Router(router) => router.into(),
            Role::Uav(flight) => flight.into(),
        })
    }
}
