//! The built-in negotiation protocols. They use the public protocol interface and nothing more.

mod broken;
pub mod chain;
pub mod hold_commit;
pub mod optimistic;
mod release;

pub use self::broken::sessions;
use crate::Protocols;

impl Protocols {
    /// The protocols that come with unet.
    pub fn builtin() -> Self {
        let sound = Self::empty()
            .with::<hold_commit::Router, hold_commit::Snet>("hold-commit")
            .with::<chain::Router, chain::Snet>("chain")
            .with::<optimistic::Router, optimistic::Snet>("optimistic");
        broken::register(sound)
    }
}
