//! Route networks, junction geometry, conflict windows and map import for unet.

pub mod spec;
