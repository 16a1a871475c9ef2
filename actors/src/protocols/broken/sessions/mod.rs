//! A negotiation protocol made of ordered sessions, with twenty bugs that can be planted in it one at a time.
//!
//! A router asks the sNets for their free times outside any session. All that changes a book is a numbered
//! command in the session between that router and that sNet, which obeys each command once and in order, and
//! acknowledges them cumulatively. So a `book` can never overtake or outlive its `free`. A restarted router
//! takes a new epoch, which shuts out all that it sent before. No clock is read.

mod bug;
mod handoff;
mod ledger;
mod message;
mod router;
mod session;
mod snet;
mod variant;

use self::bug::Bug;
pub use self::bug::VARIANTS;
use self::router::Router;
use self::snet::Snet;
use self::variant::Variant;
use crate::Protocols;

/// Adds the protocol with the bug `VARIANTS[N]`.
pub fn add<const N: usize>(protocols: Protocols, name: &str) -> Protocols {
    protocols.with::<Variant<Router, N>, Variant<Snet, N>>(name)
}

/// Adds one bug each of four kinds: a long life, a sequence of faults, a shape, and messages without bound.
pub(super) fn register(protocols: Protocols) -> Protocols {
    let protocols = add::<{ Bug::ByteSequence as usize }>(protocols, "broken/byte-sequence");
    let protocols = add::<{ Bug::OldEpochSaved as usize }>(protocols, "broken/old-epoch");
    let protocols = add::<{ Bug::HandoffOncePerFlight as usize }>(protocols, "broken/seen-flights");
    add::<{ Bug::TimerPerCommand as usize }>(protocols, "broken/ticks")
}
