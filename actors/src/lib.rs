//! The sNet, router and UAV state machines and negotiation protocols of unet.

pub mod settings;
