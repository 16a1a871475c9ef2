//! The sNet: it obeys each router's commands once and in order.

use std::collections::BTreeMap;

use unet_protocol::{ActorId, Care, Claim, SectorId};

use super::bug::Bug;
use super::handoff::Handoffs;
use super::ledger::Ledger;
use super::message::{Command, Frame, Message, Position, WINDOW};
use crate::{Saved, SnetContext, SnetSide};

type Context<'a> = SnetContext<'a, Snet>;

pub struct Snet {
    bug: Bug,
    ledger: Ledger,
    /// Each router's commands that came before their turn, by epoch and sequence number.
    early: BTreeMap<ActorId, BTreeMap<(u64, u64), Command>>,
    handoffs: Handoffs,
}

impl From<Bug> for Snet {
    fn from(bug: Bug) -> Self {
        Self { bug, ledger: Ledger::new(bug), early: BTreeMap::new(), handoffs: Handoffs::new(bug) }
    }
}

impl SnetSide for Snet {
    type Message = Message;
    /// Time to compact the log.
    type Timer = ();

    fn message(&mut self, from: ActorId, message: Message, cx: &mut Context<'_>) {
        match message {
            Message::Ask(booking, question) => {
                let answer = cx.answer(&question);
                cx.send(from, &Message::Answer(booking, answer));
            }
            Message::Command(frame) => self.receive(from, frame, cx),
            Message::Pass(care) => self.handoffs.take(from, care, cx),
            Message::Taken(care) => cx.drop_care(&care),
            Message::Answer(..) | Message::Ack(_) => {}
        }
    }

    fn timer(&mut self, (): (), cx: &mut Context<'_>) {
        self.ledger.compact(cx);
    }

    fn recover(&mut self, saved: &Saved<'_>, cx: &mut Context<'_>) {
        self.ledger.recover(saved, cx);
    }

    fn hand_over(&mut self, care: Care, to: SectorId, cx: &mut Context<'_>) {
        cx.send(to, &Message::Pass(care));
    }
}

impl Snet {
    fn receive(&mut self, router: ActorId, mut frame: Frame, cx: &mut Context<'_>) {
        let mut position = self.ledger.position(router);
        let fence = match self.bug {
            Bug::OneEpochForAll => self.ledger.highest_epoch(),
            _ => position.epoch,
        };
        if frame.epoch < fence {
            return;
        }
        if frame.epoch > position.epoch {
            position = Position { epoch: frame.epoch, ..Position::default() };
            self.ledger.record(router, &position, cx);
        }
        if self.bug == Bug::ByteSequence {
            let ahead = (frame.sequence as u8).wrapping_sub(position.next as u8) as i8;
            frame.sequence = position.next.saturating_add_signed(ahead.into());
        }
        let mut early = self.early.remove(&router).unwrap_or_default();
        early.insert((frame.epoch, frame.sequence), frame.command);
        early.retain(|&place, _| place >= (position.epoch, position.next));
        while let Some(command) = early.remove(&(position.epoch, position.next)) {
            self.obey(command, &mut position, cx);
            self.ledger.record(router, &position, cx);
        }
        self.early.insert(router, early);
        cx.send(router, &Message::Ack(position));
    }

    /// A crash before the new position is durable has the command obeyed again, which does no harm.
    fn obey(&self, command: Command, position: &mut Position, cx: &mut Context<'_>) {
        match command {
            // Its router has given the attempt up by now, so nobody waits for a verdict.
            Command::Book { deadline: Some(deadline), .. } if deadline < cx.now() => {}
            Command::Book { claim, .. } => {
                if self.reserve(&claim, cx) {
                    cx.persist(claim.booking);
                } else {
                    position.denied.insert(position.next);
                }
            }
            Command::Free(booking) => cx.free(booking),
        }
        position.next += 1;
        position.denied.retain(|sequence| sequence + WINDOW >= position.next);
    }

    fn reserve(&self, claim: &Claim, cx: &mut Context<'_>) -> bool {
        let is_reserved = cx.reserve(claim);
        if self.bug == Bug::PriorityBarges && !is_reserved && claim.displaces {
            // Those in its way have just been told to give way.
            cx.reserve_unchecked(claim);
            return true;
        }
        is_reserved
    }
}
