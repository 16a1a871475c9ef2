//! The virtual clock, world, faults, checkers, traces and scenarios of unet.
