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

mod conform;
mod document;
mod keys;
pub(crate) mod limits;
pub(crate) mod network;
mod overrides;
mod paper;
mod resolve;
mod schema;
mod source;
#[cfg(test)]
pub(crate) mod tests;
pub mod words;
mod write;

pub use keys::*;
pub use resolve::Resolved;
pub(crate) use resolve::ends_in_time;
pub use schema::schema;
pub use source::Source;
pub use write::to_toml;

/// A value that cannot be used. [`Source::locate`] finds its file and line from the key.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{key}: {cause}")]
pub struct KeyError {
    /// Such as `faults[2].target`, counting from 0.
    pub key: String,
    pub cause: String,
    pub hint: Option<String>,
}

impl KeyError {
    pub fn new(key: impl Into<String>, cause: impl Into<String>) -> Self {
        Self { key: key.into(), cause: cause.into(), hint: None }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    /// The same error, seen from the table or list that holds the key. `outer` is a name or `[index]`.
    fn within(self, outer: &str) -> Self {
        let dot = if self.key.is_empty() || self.key.starts_with('[') { "" } else { "." };
        Self { key: format!("{outer}{dot}{}", self.key), ..self }
    }
}

/// The steps of a key, written as `faults[2].target` or `faults.2.target`.
fn steps(key: &str) -> impl Iterator<Item = &str> {
    key.split(['.', '[', ']']).map(str::trim).filter(|step| !step.is_empty())
}
