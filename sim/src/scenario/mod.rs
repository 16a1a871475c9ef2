//! Scenario files, and how they resolve to a [`Setup`](crate::Setup).
//!
//! ```
//! use unet_sim::scenario::{Source, to_toml};
//!
//! let mut source = Source::parse("example", "network.preset = 'paper'")?;
//! source.set("demand.flights=3")?;
//! let setup = source.resolve()?.setup;
//! assert_eq!(setup.flights.len(), 3);
//!
//! // Clones share imported networks, so another seed only draws the demand again.
//! let other = source.clone().with_seed(2).resolve()?.setup;
//! assert!(std::sync::Arc::ptr_eq(&setup.network, &other.network));
//!
//! let again = Source::parse("example", &to_toml(&other))?.resolve()?.setup;
//! assert_eq!(again.flights, other.flights);
//! # Ok::<(), unet_airspace::text::InputError>(())
//! ```

mod area;
pub mod changes;
mod clock;
mod conform;
mod demand;
mod document;
pub mod faults;
mod fleet;
pub(crate) mod geozones;
mod heights;
mod keys;
pub mod limits;
mod names;
pub(crate) mod network;
mod overrides;
mod paper;
mod resolve;
mod schema;
mod setup;
mod source;
mod terms;
mod terrain;
#[cfg(test)]
pub(crate) mod tests;
pub mod words;
mod write;

pub(crate) use self::area::Region;
pub use self::clock::Clock;
pub(crate) use self::demand::check_routes;
pub use self::fleet::Vehicle;
pub use self::keys::*;
pub(crate) use self::names::{ActorSet, Names};
pub use self::resolve::Resolved;
pub(crate) use self::resolve::ends_in_time;
pub use self::schema::schema;
pub(crate) use self::setup::file_name;
pub use self::setup::{Flight, Setup};
pub use self::source::Source;
pub(crate) use self::terms::terms;
pub use self::write::to_toml;
pub use crate::error::KeyError;

/// The steps of a key, written as `faults[2].target` or `faults.2.target`.
fn steps(key: &str) -> impl Iterator<Item = &str> {
    key.split(['.', '[', ']']).map(str::trim).filter(|step| !step.is_empty())
}
