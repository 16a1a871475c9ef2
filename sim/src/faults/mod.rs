//! Faults.

mod spec;

pub use spec::{Area, FaultKind, FaultSpec, Trigger};
