//! The built-in negotiation protocols. They use the public protocol interface and nothing more.

pub mod hold_commit;

use crate::Protocols;

pub(crate) fn register(protocols: Protocols) -> Protocols {
    protocols.with::<hold_commit::Router, hold_commit::Snet>("hold-commit")
}
