//! A host's inputs, in the one order that every hosting agrees on.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use unet_actors::Timer;
use unet_protocol::{ActorId, Message, Span, Time};

use super::directory::Header;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Key {
    pub time: Time,
    /// The sender in the high half, and its sequence number in the low.
    order: u64,
}

impl Key {
    pub fn new(time: Time, sender: ActorId, sequence: u32) -> Self {
        Self { time, order: u64::from(sender.bits()) << 32 | u64::from(sequence) }
    }

    /// Before every key at this time.
    pub fn first_at(time: Time) -> Self {
        Self { time, order: 0 }
    }
}

#[derive(Debug)]
pub(crate) enum Work {
    Deliver {
        from: ActorId,
        sent: Time,
        copy: bool,
        message: Message,
        header: Option<Box<Header>>,
    },
    /// A UAV's next GPS fix.
    Tick,
    /// `life` counts an actor's crashes. What it set going in an earlier life is ignored.
    Timer {
        life: u32,
        timer: Timer,
    },
    Start,
    /// A UAV's late start.
    Launch,
    /// A write has become durable.
    Flush {
        life: u32,
    },
    /// A slow actor has finished with a message.
    Serve {
        life: u32,
    },
    /// A fault, by its place in the schedule, begins or ends. A closure begins when it is announced.
    Fault {
        place: usize,
        active: bool,
    },
    /// One of an sNet's sectors may be due to move.
    Change,
    /// The transfer of a sector that was last served in this life is overdue.
    Resend {
        life: u32,
        tries: u32,
    },
}

#[derive(Debug)]
pub(crate) struct Scheduled {
    pub key: Key,
    pub to: ActorId,
    pub work: Work,
}

/// Numbers what one actor schedules.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sequence(u32);

impl Sequence {
    pub fn key(&mut self, sender: ActorId, now: Time, after: Span) -> Key {
        self.0 = self.0.wrapping_add(1);
        Key::new(now + after, sender, self.0)
    }
}

/// The heap holds only keys, which keeps it in the cache.
#[derive(Default)]
pub(crate) struct Queue {
    heap: BinaryHeap<Reverse<(Key, u32)>>,
    slots: Vec<Option<(ActorId, Work)>>,
    free: Vec<u32>,
}

impl Queue {
    pub fn push(&mut self, Scheduled { key, to, work }: Scheduled) {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() as u32 - 1
        });
        self.slots[slot as usize] = Some((to, work));
        self.heap.push(Reverse((key, slot)));
    }

    pub fn next_key(&self) -> Option<Key> {
        self.heap.peek().map(|Reverse((key, _))| *key)
    }

    pub fn pop(&mut self) -> Option<Scheduled> {
        let Reverse((key, slot)) = self.heap.pop()?;
        self.free.push(slot);
        let (to, work) = self.slots[slot as usize].take()?;
        Some(Scheduled { key, to, work })
    }

    pub fn len(&self) -> usize {
        self.heap.len()
    }
}
