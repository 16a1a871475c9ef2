//! The router's end of its session with one sNet.

use std::collections::VecDeque;

use unet_protocol::SectorId;

use super::bug::Bug;
use super::message::{Command, Frame, Message, Position, WINDOW};
use super::router::Router;
use crate::RouterContext;

/// The most `book`s that may await an acknowledgement.
const CREDITS: usize = 16;
/// A session that nobody has needed for this many ticks falls silent. An attempt is over by then.
const PATIENCE_TICKS: u32 = 32;
/// With [`Bug::RetryLimit`], how often a command is repeated.
const RETRY_LIMIT_TICKS: u32 = 100;

pub struct Session {
    bug: Bug,
    snet: SectorId,
    epoch: u64,
    next: u64,
    unacknowledged: VecDeque<Queued>,
    credits: usize,
    patience: u32,
}

struct Queued {
    frame: Frame,
    /// The ticks since it was first sent, if it has been.
    age: Option<u32>,
}

/// A command that the sNet has obeyed.
pub struct Outcome {
    pub command: Command,
    pub is_denied: bool,
}

impl Session {
    pub fn new(bug: Bug, snet: SectorId, epoch: u64) -> Self {
        Self { bug, snet, epoch, next: 0, unacknowledged: VecDeque::new(), credits: CREDITS, patience: 0 }
    }

    pub fn has_credit(&self) -> bool {
        self.credits > 0
    }

    pub fn is_busy(&self) -> bool {
        self.patience > 0 && !self.unacknowledged.is_empty()
    }

    /// Somebody waits for this session, so it is to go on repeating.
    pub fn wake(&mut self) {
        self.patience = PATIENCE_TICKS;
    }

    pub fn push(&mut self, command: Command, cx: &mut RouterContext<'_, Router>) {
        if matches!(command, Command::Book { .. }) {
            self.credits -= 1;
        }
        let frame = Frame { epoch: self.epoch, sequence: self.next, command };
        self.next += 1;
        self.unacknowledged.push_back(Queued { frame, age: None });
        self.wake();
        self.fill_window(cx);
    }

    /// Takes out the commands that an acknowledgement covers, and sends those that now fit in the window.
    pub fn acknowledge(&mut self, position: &Position, cx: &mut RouterContext<'_, Router>) -> Vec<Outcome> {
        let mut outcomes = Vec::new();
        if position.epoch != self.epoch {
            return outcomes;
        }
        let is_covered = |queued: &mut Queued| queued.frame.sequence < position.next;
        while let Some(Queued { frame, .. }) = self.unacknowledged.pop_front_if(is_covered) {
            let is_denied = position.denied.contains(&frame.sequence);
            let keeps_credit = self.bug == Bug::DenialKeepsCredit && is_denied;
            if matches!(frame.command, Command::Book { .. }) && !keeps_credit {
                self.credits += 1;
            }
            outcomes.push(Outcome { command: frame.command, is_denied });
        }
        self.fill_window(cx);
        outcomes
    }

    /// Repeats what has waited for at least a whole tick.
    pub fn tick(&mut self, cx: &mut RouterContext<'_, Router>) {
        if !self.is_busy() {
            return;
        }
        self.patience -= 1;
        for queued in &mut self.unacknowledged {
            let Some(age) = &mut queued.age else { break };
            if *age > 0 {
                cx.send(self.snet, &on_the_wire(self.bug, &queued.frame));
            }
            *age = age.saturating_add(1);
        }
        if self.bug == Bug::RetryLimit {
            self.unacknowledged.retain(|queued| queued.age <= Some(RETRY_LIMIT_TICKS));
            self.fill_window(cx);
        }
    }

    fn fill_window(&mut self, cx: &mut RouterContext<'_, Router>) {
        let window = self.unacknowledged.iter_mut().take(WINDOW as usize);
        for queued in window.filter(|queued| queued.age.is_none()) {
            cx.send(self.snet, &on_the_wire(self.bug, &queued.frame));
            queued.age = Some(0);
        }
    }
}

fn on_the_wire(bug: Bug, frame: &Frame) -> Message {
    let mut frame = frame.clone();
    if bug == Bug::ByteSequence {
        frame.sequence %= 256;
    }
    Message::Command(frame)
}
