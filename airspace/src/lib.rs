//! Route networks, junction geometry, conflict windows and map import for unet.

pub mod import;
pub mod projection;
pub mod sectors;
pub mod spec;
pub mod text;
