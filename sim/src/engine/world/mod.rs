//! The physical world of one UAV: its true motion, its GPS, and the faults that it flies through.

mod airframe;
mod autopilot;
mod exposure;
mod noise;
mod pace;
mod path;

pub(crate) use airframe::{Airframe, Happened, fix_period};
pub(crate) use autopilot::Autopilot;
pub(crate) use exposure::Exposure;
