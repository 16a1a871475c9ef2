//! Waiting for a child's pipes.
//!
//! Waking a core that has gone idle takes longer than most replies do. So a wait begins by yielding, which
//! keeps the core awake. On a busy machine that hands the core to other work for long, so there it stops.

use std::thread;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollTimeout, poll};

/// An interpreter answers most events within this time.
const QUICK_REPLY: Duration = Duration::from_micros(200);
/// A yield that lasts longer has probably gone to other work.
const LONG_YIELD: Duration = Duration::from_micros(500);
/// How many waits it takes to pay off one long yield.
const DEBT_OF_A_LONG_YIELD: u32 = 250;
/// A few are let pass, since a child is slow too when it begins or ends a run.
const MOST_DEBT: u32 = 4 * DEBT_OF_A_LONG_YIELD;

#[derive(Default)]
pub(super) struct Waiter {
    debt: u32,
}

impl Waiter {
    /// Returns when a pipe is ready, or the time is up.
    pub fn await_any(&mut self, pipes: &mut [PollFd<'_>], patience: Duration) -> nix::Result<()> {
        self.debt = self.debt.saturating_sub(1);
        let began = Instant::now();
        while self.debt < MOST_DEBT && began.elapsed() < QUICK_REPLY {
            if poll(pipes, PollTimeout::ZERO)? > 0 {
                return Ok(());
            }
            thread::yield_now();
            if began.elapsed() > LONG_YIELD {
                self.debt += DEBT_OF_A_LONG_YIELD;
            }
        }
        // The timeout is cut to whole milliseconds.
        let timeout = PollTimeout::try_from(patience + Duration::from_millis(1));
        poll(pipes, timeout.unwrap_or(PollTimeout::MAX)).map(drop)
    }
}
