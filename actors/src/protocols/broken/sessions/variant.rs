//! Gives each protocol name a type of its own, which passes everything to the one router or sNet.

use unet_protocol::{ActorId, BookingId, Care, SectorId};

use super::bug::{Bug, VARIANTS};
use crate::{Attempt, RouterContext, RouterSide, Saved, SnetContext, SnetSide};

/// A side of the protocol with the bug `VARIANTS[N]`.
pub struct Variant<S, const N: usize>(S);

impl<S: From<Bug>, const N: usize> Default for Variant<S, N> {
    fn default() -> Self {
        Self(S::from(VARIANTS[N].1))
    }
}

impl<S: RouterSide, const N: usize> RouterSide for Variant<S, N> {
    type Message = S::Message;
    type Timer = S::Timer;

    fn negotiate(&mut self, attempt: Attempt, cx: &mut RouterContext<'_, Self>) {
        self.0.negotiate(attempt, &mut cx.inner());
    }

    fn forget(&mut self, booking: BookingId, cx: &mut RouterContext<'_, Self>) {
        self.0.forget(booking, &mut cx.inner());
    }

    fn release(&mut self, booking: BookingId, snets: &[SectorId], cx: &mut RouterContext<'_, Self>) {
        self.0.release(booking, snets, &mut cx.inner());
    }

    fn message(&mut self, from: ActorId, message: S::Message, cx: &mut RouterContext<'_, Self>) {
        self.0.message(from, message, &mut cx.inner());
    }

    fn timer(&mut self, timer: S::Timer, cx: &mut RouterContext<'_, Self>) {
        self.0.timer(timer, &mut cx.inner());
    }

    fn recover(&mut self, saved: &Saved<'_>, cx: &mut RouterContext<'_, Self>) {
        self.0.recover(saved, &mut cx.inner());
    }
}

impl<S: SnetSide, const N: usize> SnetSide for Variant<S, N> {
    type Message = S::Message;
    type Timer = S::Timer;

    fn message(&mut self, from: ActorId, message: S::Message, cx: &mut SnetContext<'_, Self>) {
        self.0.message(from, message, &mut cx.inner());
    }

    fn timer(&mut self, timer: S::Timer, cx: &mut SnetContext<'_, Self>) {
        self.0.timer(timer, &mut cx.inner());
    }

    fn recover(&mut self, saved: &Saved<'_>, cx: &mut SnetContext<'_, Self>) {
        self.0.recover(saved, &mut cx.inner());
    }

    fn hand_over(&mut self, care: Care, to: SectorId, cx: &mut SnetContext<'_, Self>) {
        self.0.hand_over(care, to, &mut cx.inner());
    }
}
