//! The published airspace of unet: the route network, its lanes and junctions, conflict windows,
//! the reservation book, route search and map import. Nothing here knows of actors or links.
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
mod alternatives;
pub mod assumptions;
mod book;
mod crossing;
mod graph;
mod heights;
pub mod import;
mod layout;
mod name;
mod obstacles;
pub mod obstruction;
pub mod panics;
pub mod projection;
mod route;
pub mod search;
pub mod sectors;
pub mod settings;
mod shape;
mod sites;
mod slots;
pub mod spec;
mod stations;
pub mod text;
mod traffic;
#[cfg(test)]
mod variant_tests;
mod ways;
mod window;
mod zones;

pub use airspace::{Airspace, UnknownSite};
pub use book::{Asker, Book};
pub use graph::Graph;
pub use layout::Junction;
pub use name::Name;
pub use shape::Cursor;
pub use zones::gap;
