//! The route network on the ground: as plain data, as a graph, cut into sectors, and searched for routes.
//!
//! Nothing here knows of lanes, heights or time.

mod alternatives;
mod geozone;
mod given;
mod graph;
mod labels;
mod landmarks;
pub mod projection;
pub mod sectors;
mod shortest;
pub mod spec;
mod traffic;
mod trim;

pub use self::graph::Graph;
pub(crate) use self::landmarks::Landmarks;
pub(crate) use self::shortest::RouteFinder;
