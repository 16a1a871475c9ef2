//! Scenario files, and how they resolve to a [`Setup`](crate::Setup).

mod keys;

pub use keys::*;

/// A value that cannot be used. The loader finds its file and line from the key.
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
}

/// The JSON Schema of scenario files.
pub fn schema() -> serde_json::Value {
    schemars::schema_for!(Scenario).to_value()
}
