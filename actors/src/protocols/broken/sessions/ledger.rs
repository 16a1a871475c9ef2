//! An sNet's durable position in each session: a log of changes, compacted into a checkpoint.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use unet_protocol::ActorId;

use super::bug::Bug;
use super::message::Position;
use super::snet::Snet;
use crate::{Saved, SnetContext};

const CHECKPOINT: &str = "checkpoint";
const LOG: &str = "log/";
/// The log is compacted when it has this many records.
const LOG_LIMIT: u64 = 32;

pub struct Ledger {
    bug: Bug,
    state: State,
    /// The index of the first record that the checkpoint does not cover.
    log_start: u64,
}

/// What a checkpoint holds.
#[derive(Default, Serialize, Deserialize)]
struct State {
    positions: BTreeMap<ActorId, Position>,
    /// The index of the next record.
    log_end: u64,
}

#[derive(Serialize, Deserialize)]
struct Record {
    index: u64,
    router: ActorId,
    position: Position,
}

impl Ledger {
    pub fn new(bug: Bug) -> Self {
        Self { bug, state: State::default(), log_start: 0 }
    }

    pub fn position(&self, router: ActorId) -> Position {
        self.state.positions.get(&router).cloned().unwrap_or_default()
    }

    pub fn highest_epoch(&self) -> u64 {
        self.state.positions.values().map(|position| position.epoch).max().unwrap_or_default()
    }

    pub fn record(&mut self, router: ActorId, position: &Position, cx: &mut SnetContext<'_, Snet>) {
        let mut record = Record { index: self.state.log_end, router, position: position.clone() };
        if self.bug == Bug::DenialsNotLogged {
            record.position.denied.clear();
        }
        cx.save(&self.key(record.index), &record);
        self.state.positions.insert(router, position.clone());
        self.state.log_end += 1;
        if self.state.log_end - self.log_start >= LOG_LIMIT {
            self.compact(cx);
        }
    }

    /// Replays the log over the checkpoint, and starts afresh with an empty log.
    pub fn recover(&mut self, saved: &Saved<'_>, cx: &mut SnetContext<'_, Snet>) {
        self.state = saved.get(CHECKPOINT).unwrap_or_default();
        let covered = self.state.log_end;
        let keys: Vec<&str> = saved.keys().filter(|key| key.starts_with(LOG)).collect();
        let records = keys.iter().filter_map(|key| saved.get::<Record>(key));
        for record in records.filter(|record| record.index >= covered) {
            self.state.positions.insert(record.router, record.position);
            self.state.log_end = self.state.log_end.max(record.index + 1);
        }
        if self.bug == Bug::EraseBeforeCheckpoint {
            keys.iter().for_each(|key| cx.erase(key));
            // The checkpoint is large, so it waits until the rush after a restart is over.
            cx.set_timer(cx.timeout(), &());
            self.log_start = self.state.log_end;
            return;
        }
        self.checkpoint(cx);
        keys.iter().for_each(|key| cx.erase(key));
    }

    pub fn compact(&mut self, cx: &mut SnetContext<'_, Snet>) {
        let covered = self.log_start..self.state.log_end;
        self.checkpoint(cx);
        for index in covered {
            let key = if self.bug == Bug::EraseWrongKey { format!("{LOG}{index}") } else { self.key(index) };
            cx.erase(&key);
        }
    }

    fn checkpoint(&mut self, cx: &mut SnetContext<'_, Snet>) {
        cx.save(CHECKPOINT, &self.state);
        self.log_start = self.state.log_end;
    }

    /// Padded, so that the order of the keys is that of the records.
    fn key(&self, index: u64) -> String {
        match self.bug {
            Bug::UnpaddedLogKeys => format!("{LOG}{index}"),
            _ => format!("{LOG}{index:020}"),
        }
    }
}
