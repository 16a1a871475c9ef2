//! Which steps conflict: `zones` say which can come close at all, and `window` says at what times they do.

mod volume;
mod window;
mod zones;

pub(crate) use self::window::{Windows, windows};
pub(crate) use self::zones::{ZoneId, Zones};
