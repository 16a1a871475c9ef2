//! Each kind of work's folder of results: which tables, pages and other files go in it.
//!
//! A folder's files are replaced together, or not at all.

pub mod capacity;
pub mod exploration;
pub mod minimal;
pub mod risk;
pub mod run;
mod shared_folder;
pub mod sweep;
pub mod tracks;
