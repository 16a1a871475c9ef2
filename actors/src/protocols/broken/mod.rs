//! Protocols with one mistake each, to show that `unet explore` finds such mistakes. Never fly them in
//! earnest.
//!
//! Each passes a run with one router and no faults. Most are `hold-commit` with one side changed.

/// Implements these methods of a side by calling `self.real`, the same side of `hold-commit`.
macro_rules! unchanged {
    ($($method:ident),+) => { $(unchanged!(@ $method);)+ };
    (@ negotiate) => {
        fn negotiate(&mut self, attempt: crate::Attempt, cx: &mut RouterContext<'_, Self>) {
            self.real.negotiate(attempt, &mut cx.inner());
        }
    };
    (@ forget) => {
        fn forget(&mut self, booking: BookingId, cx: &mut RouterContext<'_, Self>) {
            self.real.forget(booking, &mut cx.inner());
        }
    };
    (@ release) => {
        fn release(&mut self, booking: BookingId, sectors: &[SectorId], cx: &mut RouterContext<'_, Self>) {
            self.real.release(booking, sectors, &mut cx.inner());
        }
    };
    (@ router_message) => {
        fn message(&mut self, from: ActorId, message: Message, cx: &mut RouterContext<'_, Self>) {
            self.real.message(from, message, &mut cx.inner());
        }
    };
    (@ router_timer) => {
        fn timer(&mut self, timer: Self::Timer, cx: &mut RouterContext<'_, Self>) {
            self.real.timer(timer, &mut cx.inner());
        }
    };
    (@ recover) => {
        fn recover(&mut self, saved: &crate::Saved<'_>, cx: &mut SnetContext<'_, Self>) {
            self.real.recover(saved, &mut cx.inner());
        }
    };
    (@ snet_timer) => {
        fn timer(&mut self, timer: Self::Timer, cx: &mut SnetContext<'_, Self>) {
            self.real.timer(timer, &mut cx.inner());
        }
    };
}

mod routers;
pub mod sessions;
mod snets;
mod trusted_lease;

use super::hold_commit::{Router, Snet};
use crate::Protocols;

pub(super) fn register(protocols: Protocols) -> Protocols {
    let protocols = protocols
        .with::<Router, snets::VolatileHolds>("broken/volatile-holds")
        .with::<Router, snets::UnsyncedCommit>("broken/unsynced-commit")
        .with::<Router, snets::LateCommit>("broken/late-commit")
        .with::<Router, snets::DoubleRelease>("broken/double-release")
        .with::<Router, snets::UncheckedHold>("broken/unchecked-hold")
        .with::<Router, snets::DroppedHandoff>("broken/dropped-handoff")
        .with::<routers::EarlyLaunch, Snet>("broken/early-launch")
        .with::<routers::StaleReply, Snet>("broken/stale-reply")
        .with::<routers::EagerReroute, Snet>("broken/eager-reroute")
        .with::<routers::UnconfirmedRelease, Snet>("broken/unconfirmed-release")
        .with::<trusted_lease::Router, trusted_lease::Snet>("broken/trusted-lease");
    sessions::register(protocols)
}
