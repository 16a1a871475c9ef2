//! Route networks, junction geometry, conflict windows and map import for unet.

pub mod import;
mod name;
pub mod projection;
pub mod search;
pub mod sectors;
pub mod settings;
pub mod spec;
pub mod text;

pub use name::Name;
