//! The published airspace of unet: the route network, its lanes and junctions, conflict windows,
//! the reservation book, route search and map import. Nothing here knows of actors or links.
//!
//! Each of these uses only those before it:
//!
//! 1. `network`: the streets as data and as a graph, their sectors, and shortest routes. [`terrain`] is
//!    the ground beneath them.
//! 2. `geometry`: where and when a UAV is on each step, and which steps conflict. It takes the speeds that
//!    can be held in a wind, and energy, from [`performance`].
//! 3. [`Airspace`]: those two put together, as every actor sees them.
//! 4. `booking`, an sNet's reservations, and [`search`], a router's search for a plan.
//!
//! [`import`] turns maps into networks.
//!
//! This crate is an internal part of `unet`. Only what `unet` re-exports is stable.
//!
//! ```
//! use unet_airspace::{Airspace, spec::NetworkSpec};
//! use unet_protocol::NodeId;
//!
//! let network = NetworkSpec::streets(&[[0.0, 0.0], [100.0, 0.0], [100.0, 100.0]], &[(0, 1, 0), (1, 2, 0)]);
//! let air = Airspace::new(network.into(), &Default::default(), &Default::default(), false).unwrap();
//! assert_eq!(air.shortest(NodeId(0), NodeId(2), 1, &|_| true).unwrap().len(), 2);
//! ```

mod airspace;
mod booking;
mod cursor;
mod error;
mod geometry;
pub mod import;
mod name;
mod network;
pub mod panics;
pub mod performance;
pub mod search;
pub mod settings;
pub mod terrain;
pub mod text;

pub use airspace::{Airspace, FleetNeeds};
pub use booking::{Asker, Book, Clash, History};
pub use cursor::Cursor;
pub use error::UnknownSite;
pub use geometry::restrictions::ZoneEffect;
pub use geometry::{
    Junction, LostLevels, Stray, accel_over_a_second, assumptions, distance_to_segment, gap, leave_plan,
    nearest_share, obstruction, position_at, run_up_m, simplify,
};
pub use name::Name;
pub use network::{Graph, projection, sectors, spec};
